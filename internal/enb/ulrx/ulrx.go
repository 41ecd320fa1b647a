// Package ulrx is the uplink receiver of the simulated cell. It works on samples alone.
package ulrx

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// Expect is what the eNB expects of one UE in the latest subframe.
type Expect struct {
	// UplinkSubframe is what the UE would send if it had missed nothing, without the contents: PUSCH has no Data,
	// Acks no OK, and CSI only its sizes. SR is set on every occasion. TTI, Aligned and Preamble are ignored.
	lte.UplinkSubframe
	// Dedicated is nil for the default configuration.
	Dedicated *lte.Dedicated
	// Buffer combines the transmissions of PUSCH's block. The caller resets it for new data.
	// SecondBuffer is for codeword 1.
	Buffer, SecondBuffer *transport.SoftBuffer
	// Reports describes an aperiodic report by cell and process. It replaces CSI.CQIBits once PUSCH's RI field has been read.
	Reports []ReportSizes
	// On, if set, is the SCell that has the PUSCH. All else is of the PCell, whose Receiver takes the Expect.
	On *SCell
	// Erase throws away so many of the block's soft bits that this transmission alone cannot be decoded.
	Erase, EraseSecond bool
	// Sleeps says that DRX may keep the UE from reporting on PUCCH.
	Sleeps bool
	// Displaced says that an aperiodic report may have displaced the periodic one, and then given way to an SR.
	Displaced bool
}

// Measurement describes the signal of one channel.
type Measurement struct {
	// SNR is that of a subcarrier on one antenna in dB, and Power that of the whole channel in dBFS.
	SNR, Power float64
	// Delay is how late the signal arrives, in T_s.
	Delay float64
}

// Heard is what came of an Expect. Its slices are valid until the next Receive.
type Heard struct {
	// Plan is the likeliest use of the subframe, and Detected is set if its PUSCH or PUCCH was there.
	Plan     uplink.Plan
	Detected bool
	// Simultaneous is set if a PUCCH was there beside the PUSCH.
	Simultaneous bool
	// SecondPort is set if the PUCCH was also on its resource of port p1, with the same contents.
	SecondPort bool
	Measurement

	// LayerSINR is that of the layers behind the MMSE filter, in dB, for a PUSCH that has several.
	LayerSINR float64
	// DeltaTF is Δ_TF of TS 36.213 5.1.1.1: the dB that the UE has added for the format of its PUSCH, or for PUCCH format 4 or 5.
	DeltaTF float64
	// OK is set if Data, which lies in the Buffer, passed its CRC.
	OK   bool
	Data []byte
	// SecondOK and SecondData are the same for codeword 1.
	SecondOK   bool
	SecondData []byte
	// Acks follows Expect.Acks, with Assigned clear for DTX. Where the feedback is ambiguous, OK is clear.
	Acks []lte.Ack
	// SCellAcks holds the same for each SCell, by ServCellIndex.
	SCellAcks [lte.CellIndices][]lte.Ack
	// HasAck is clear if the UE sent no HARQ-ACK at all, which is DTX beyond doubt.
	HasAck bool
	SR     bool
	// HasCSI is set if CSI holds a report.
	HasCSI bool
	CSI    lte.CSIReport
	// CSICells, unless it is empty, holds the cells that have been chosen from Expect.Periodic.
	CSICells lte.CellSet
	// ClearRI is set if PUSCH has an RI field that is clearly no data.
	ClearRI bool

	// Sounded is set if the sounding signal was found.
	Sounded bool
	SRS     Measurement
	// Covariance is HᴴH of its ports, if it has several, summed over its band.
	Covariance Matrix
}

// grid holds a subframe's subcarriers by symbol, scaled so that their powers add up to that of the samples.
type grid [lte.MaxSymbols][]complex64

func newGrids(prbs, antennas int) []grid {
	grids := make([]grid, antennas)
	for a := range grids {
		for l := range grids[a] {
			grids[a][l] = simd.Aligned[complex64](prbs * lte.SubcarriersPerRB)
		}
	}
	return grids
}

// Receiver receives the uplink of one cell.
type Receiver struct {
	setup    *uplink.Setup
	defaults lte.Dedicated
	plan     *fft.Plan
	bins     []complex64
	tti      lte.TTI
	grids    []grid
	// floor is a noise power below which a subcarrier holds only rounding errors and leakage.
	floor float64

	access  *accessDetector
	shared  *sharedReceiver
	control controlReceiver
	// large is nil until a UE has PUCCH format 4 or 5.
	large      *largeReceiver
	estimator  *estimator
	hypotheses hypotheses
	heard      Heard
	acks       [lte.MaxAckSet]lte.Ack
	scells     scellAcks
}

// New returns a Receiver for samples at an FFT size times 15 kHz.
func New(cell *lte.Cell, common *lte.Common, rate float64, antennas int) (*Receiver, error) {
	setup, err := uplink.NewSetup(cell, common)
	if err != nil {
		return nil, err
	}
	size, ok := scfdma.Size(cell, rate)
	if !ok || antennas < 1 || antennas > lte.MaxAntennas {
		return nil, fmt.Errorf("cannot receive %d blocks on %d antennas at %g samples/s: use 1 to %d antennas and an LTE rate",
			cell.ULPRB(), antennas, rate, lte.MaxAntennas)
	}
	r := &Receiver{
		setup: setup, defaults: lte.DefaultDedicated(cell.Ports), plan: fft.Must(size), bins: simd.Aligned[complex64](size),
		grids: newGrids(cell.ULPRB(), antennas), access: newAccessDetector(setup.PRACH, size, antennas),
		shared: newSharedReceiver(cell.ULPRB(), antennas), estimator: newEstimator(cell.ULPRB(), antennas),
		control: newControlReceiver(cell.ULPRB(), antennas),
	}
	return r, nil
}

// Subframe takes one subframe of samples from each antenna, and returns the preambles whose reception ends in it.
// It is called for every subframe in order. In TDD the samples start N_TA,offset before the downlink's subframe.
func (r *Receiver) Subframe(t lte.TTI, samples [][]complex64) []Preamble {
	r.tti, r.floor = t, 0
	r.control.subframes++
	if r.setup.Cell.Frame().Kind(t) != lte.Downlink {
		for a := range r.grids {
			r.demodulate(&r.grids[a], samples[a])
		}
	}
	return r.access.subframe(t, samples)
}

// PRACH returns the start of the opportunities that ended in the latest subframe and their power in dBFS, if any did.
func (r *Receiver) PRACH() (start lte.TTI, power float64, ok bool) {
	return r.access.start, units.Decibels(r.access.power), r.access.ended
}

// dynamicRange leads from the mean power of a symbol's subcarriers to the floor.
const dynamicRange = 1e-6

func (r *Receiver) demodulate(g *grid, samples []complex64) {
	// The window opens within the prefix, so that a UE may also be a little early.
	const earlyTs = 40
	cell, size := &r.setup.Cell, float64(r.plan.Len())
	clock, lowest := scfdma.Clock{PerTs: size / scfdma.SymbolTs}, scfdma.Frequency(cell, 0)
	for l := range 2 * lte.SlotSymbols(cell.UplinkCP) {
		body := scfdma.SymbolSpan(cell.UplinkCP, l).Body
		first := clock.Index(body - earlyTs)
		early := 2 * math.Pi * (float64(body)*clock.PerTs - float64(first)) / size
		vec.Rotate(r.bins, samples[first:], vec.Rotation{Gain: float32(1 / size), Step: -2 * math.Pi * lowest / size})
		r.plan.Forward(r.bins, r.bins)
		vec.Rotate(g[l], r.bins, vec.Rotation{Gain: 1, Phase: early * lowest, Step: early})
		r.floor = max(r.floor, dynamicRange*float64(vec.Power(g[l])))
	}
}

// Receive listens for one UE in the latest subframe. The result is never nil, and valid until the next call.
func (r *Receiver) Receive(e *Expect) (*Heard, error) {
	d := e.Dedicated
	if d == nil {
		d = &r.defaults
	}
	h := &r.heard
	*h = Heard{}
	if err := r.setup.Check(d); err != nil {
		return h, err
	}
	defer r.restore(r.takeIdentities(d, e.PUSCH))
	sf := e.UplinkSubframe
	sf.TTI, sf.Aligned, sf.Preamble = r.tti, true, nil
	beside := sf.PUSCH != nil && d.PUCCH.SimultaneousPUSCH && !sf.WithoutUCI
	if sf.PUSCH != nil && e.Sleeps && !beside {
		sf.Inactive = r.lacksSRS(d)
	}
	var joined lte.CellSet
	if len(sf.Periodic) > 0 && sf.PUSCH != nil && !beside {
		joined = r.joinReports(e, d, &sf)
	}
	candidates, err := r.hypotheses.list(r.setup, d, sf, e, beside)
	if err == nil {
		err = r.receiveAmong(e, d, candidates)
		h.CSICells |= joined
	}
	if err == nil && beside {
		err = r.receiveBeside(e, d, sf)
	}
	if err == nil && h.Plan.SRSCount > 0 {
		r.receiveSRS(h.Plan.SRS[0])
	}
	return h, err
}

// lacksSRS reports whether a periodic SRS is due and is not there, as outside DRX's active time. PUSCH can then be longer.
func (r *Receiver) lacksSRS(d *lte.Dedicated) bool {
	due, n := r.setup.SRS.At(&d.SRS, r.tti)
	if n == 0 {
		return false
	}
	r.receiveSRS(due[0])
	sounded := r.heard.Sounded
	r.heard.Sounded = false
	return !sounded
}

// receiveAmong finds the likeliest of some hypotheses, and what follows from it.
func (r *Receiver) receiveAmong(e *Expect, d *lte.Dedicated, candidates []hypothesis) (err error) {
	var best *hypothesis
	if candidates[0].plan.Channel == uplink.PUSCH {
		best, err = r.receivePUSCHOn(e, d, candidates)
	} else {
		best, err = r.receivePUCCH(e, candidates)
	}
	if err != nil {
		return err
	}
	h := &r.heard
	h.Plan = best.plan
	r.readAcks(e, d, best)
	h.SR, h.HasAck = h.Plan.SR, h.Detected && h.Plan.HARQAck.Acks() > 0
	return nil
}

// receiveBeside adds the PUSCH to a PUCCH that has been listened for, which has shown where a periodic report is.
func (r *Receiver) receiveBeside(e *Expect, d *lte.Dedicated, sf lte.UplinkSubframe) error {
	h := &r.heard
	control, acks, onSCells := *h, r.acks, r.scells.acks
	sf.Acks, sf.Configured, sf.SR = nil, nil, control.SR || control.Plan.HARQAck.Count > 0
	sf.Periodic = nil
	if control.HasCSI || control.Plan.Format > pucch.Format3 && d.PUCCH.Codebook.CSIOnLarge {
		sf.CSI = nil
	}
	sf.Inactive = r.lacksSRS(d)
	plan, err := choose(r.setup, d, &sf, e.On)
	if err != nil {
		return err
	}
	*h, r.hypotheses.found = Heard{}, append(r.hypotheses.found[:0], hypothesis{plan: plan})
	err = r.receiveAmong(e, d, r.hypotheses.found)
	r.acks, h.SR, h.HasAck, h.Simultaneous = acks, control.SR, control.HasAck, control.Detected
	r.scells.acks, h.SecondPort = onSCells, control.SecondPort
	if control.HasCSI {
		h.HasCSI, h.CSI, h.CSICells = true, control.CSI, control.CSICells
	}
	return err
}
