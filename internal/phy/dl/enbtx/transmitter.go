// Package enbtx builds a cell's downlink subframes and modulates them (TS 36.211 6).
package enbtx

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

// fftStep is what an FFT size must be a multiple of for every cyclic prefix to have a whole number of samples.
const fftStep = 128

// basicFFT is the FFT size at which a sample lasts T_s.
const basicFFT = 2048

// Why a channel cannot be added.
var (
	ErrNoDownlink = errors.New("no subframe with a downlink has begun")
	ErrOverlap    = errors.New("a resource block already carries another PDSCH")
)

// Transmitter builds one subframe at a time: Begin, then any of the channels, then Modulate.
// A reference signal has unit power in the grid.
type Transmitter struct {
	// NoPBCH leaves the MIB out.
	NoPBCH bool

	cell *lte.Cell
	// ports is the first of antennas.
	ports, antennas []*grid.Grid
	pilots          *crs.Table
	pbch            *pbch.Channel
	control         *control.Mapper
	shared          *pdsch.Mapper
	plan            *fft.Plan
	// multicast is nil until the first PMCH, and mbsfnStart is 0 in a subframe without one.
	multicast  *pmch.Mapper
	mbsfnStart int
	repeated

	tti lte.TTI
	// symbols is the length of the control region, or 0 if the subframe has none.
	symbols int
	used    [2]lte.PRBSet
	source  *rand.PCG
	random  *rand.Rand
	filler  []byte
}

// NewTransmitter returns a Transmitter whose sample rate is fftSize times 15 kHz.
func NewTransmitter(cell *lte.Cell, fftSize int) (*Transmitter, error) {
	if err := cell.Validate(); err != nil {
		return nil, err
	}
	if fftSize <= cell.Subcarriers() || fftSize%fftStep != 0 || !fft.Supported(fftSize) {
		return nil, fmt.Errorf("an FFT of %d points cannot carry %d PRB: use a multiple of %d above %d with no prime factor beyond 5",
			fftSize, cell.PRB, fftStep, cell.Subcarriers())
	}
	source, ports := new(rand.PCG), grid.NewSet(cell.Ports, cell.PRB)
	return &Transmitter{
		cell: cell, ports: ports, antennas: ports, pilots: crs.New(cell.Cell), pbch: pbch.New(cell.Cell),
		control: control.NewMapper(cell), shared: pdsch.NewMapper(cell), plan: fft.Must(fftSize),
		source: source, random: rand.New(source), filler: make([]byte, 4*cell.Symbols()*cell.Subcarriers()),
	}, nil
}

// UseAntennas gives the cell so many antennas in all, up to eight. Those beyond its ports carry only beams and CSI reference signals.
func (tx *Transmitter) UseAntennas(n int) {
	tx.antennas = append(tx.antennas, grid.NewSet(n-len(tx.antennas), tx.cell.PRB)...)
}

// Begin starts a subframe with its reference and synchronisation signals, PBCH and PCFICH. controlSymbols must lie in
// control.SymbolRange, except in an uplink subframe of TDD, which stays empty.
func (tx *Transmitter) Begin(t lte.TTI, controlSymbols int) error {
	for _, g := range tx.antennas {
		g.Clear()
	}
	tx.tti, tx.symbols, tx.mbsfnStart, tx.used = t, 0, 0, [2]lte.PRBSet{}
	withPilots := tx.cell.DownlinkSymbols(t)
	if withPilots == 0 {
		return nil
	}
	if err := tx.control.Begin(tx.ports, t, controlSymbols); err != nil {
		return err
	}
	tx.symbols = controlSymbols
	if tx.cell.IsMBSFN(t) {
		withPilots = controlSymbols
	}
	for port, g := range tx.ports {
		tx.pilots.Put(g, port, t.Subframe(), withPilots)
	}
	syncsig.Put(tx.ports[0], &tx.cell.Cell, t.Subframe())
	if !tx.NoPBCH {
		tx.putPBCH()
	}
	return nil
}

// PHICH adds an acknowledgement, at a power in dB beside that of the PDCCH.
func (tx *Transmitter) PHICH(resource lte.PHICHResource, ack bool, power float64) error {
	if tx.symbols == 0 {
		return ErrNoDownlink
	}
	return tx.control.PHICH(resource, ack, float32(math.Pow(10, power/20)))
}

// Free reports whether PDCCH would accept a candidate.
func (tx *Transmitter) Free(at control.Candidate) bool { return tx.symbols > 0 && tx.control.Free(at) }

// PDCCH adds a DCI, given one bit a byte.
func (tx *Transmitter) PDCCH(payload []byte, rnti lte.RNTI, at control.Candidate) error {
	if tx.symbols == 0 {
		return ErrNoDownlink
	}
	return tx.control.PDCCH(payload, rnti, at)
}

// PDSCH adds the coded bits of an assignment: for each codeword as many as pdsch.Bits says, one in a byte.
// config.ControlSymbols is not read. Only port 8 may join PRBs that are in use, as a second user beside port 7.
func (tx *Transmitter) PDSCH(a *lte.Assignment, config pdsch.Config, coded [lte.MaxCodewords][]byte) error {
	return tx.PDSCHFrom(tx.symbols, a, config, coded)
}

// PDSCHFrom is PDSCH from a symbol that may lie beyond the control region, as pdsch-Start does (TS 36.213 7.1.6.4).
func (tx *Transmitter) PDSCHFrom(symbol int, a *lte.Assignment, config pdsch.Config, coded [lte.MaxCodewords][]byte) error {
	if tx.symbols == 0 {
		return ErrNoDownlink
	}
	used := tx.used
	for slot, set := range a.PRBs {
		for i, word := range set {
			if used[slot][i]&word != 0 && a.Port != 8 && !a.Interference.Present() {
				return ErrOverlap
			}
			used[slot][i] |= word
		}
	}
	config.ControlSymbols = symbol
	if err := tx.shared.Add(tx.antennas, tx.tti, a, config, coded); err != nil {
		return err
	}
	tx.used = used
	return nil
}

// Fill loads the cell: every CCE and resource block that is left gets random QPSK symbols, the PRBs at the power that
// config gives. The symbols depend only on the cell and the subframe.
func (tx *Transmitter) Fill(config pdsch.Config) error {
	if tx.symbols == 0 {
		return nil
	}
	tx.source.Seed(uint64(tx.tti), uint64(tx.cell.PCI))
	tx.control.Fill(tx.random)
	tx.reserveRepetitions()
	a := lte.Assignment{Precoding: lte.Precoding{Scheme: lte.TransmitDiversity, Layers: tx.cell.Ports}}
	if tx.cell.Ports == 1 {
		a.Scheme = lte.SinglePort
	}
	a.TBs[0] = lte.TransportBlock{Enabled: true, Modulation: 2}
	for slot, used := range tx.used {
		for prb := range tx.cell.PRB {
			if !used.Has(prb) {
				a.PRBs[slot].Add(prb)
			}
		}
	}
	bits := tx.filler[:pdsch.Bits(tx.cell, tx.tti, tx.symbols, &a)[0]]
	if len(bits) == 0 {
		return nil
	}
	for i := 0; i < len(bits); i += 8 {
		binary.LittleEndian.PutUint64(tx.filler[i:], tx.source.Uint64()&0x0101010101010101)
	}
	return tx.PDSCH(&a, config, [lte.MaxCodewords][]byte{bits})
}

// Grids returns the subframe so far, by antenna.
func (tx *Transmitter) Grids() []*grid.Grid { return tx.antennas }

// Samples returns the length of a subframe.
func (tx *Transmitter) Samples() int { return tx.plan.Len() * lte.SubframeTs / basicFFT }

// ElementPower returns the power that a resource element of unit power has in the samples. A symbol that is full of
// them has unit power.
func (tx *Transmitter) ElementPower() float64 { return 1 / float64(tx.cell.Subcarriers()) }

// Modulate writes Samples samples for each antenna.
func (tx *Transmitter) Modulate(dst [][]complex64) {
	for antenna := range tx.antennas {
		out := dst[antenna][:tx.Samples()]
		if tx.mbsfnStart > 0 {
			tx.modulateMBSFN(out, antenna)
		} else {
			clear(tx.modulateSymbols(out, antenna, tx.cell.CP, 0, tx.cell.DownlinkSymbols(tx.tti)))
		}
	}
}

// modulateSymbols writes an antenna's symbols from one up to another, and returns the samples after them.
func (tx *Transmitter) modulateSymbols(out []complex64, antenna int, cp phy.CyclicPrefix, from, to int) []complex64 {
	n, gain := tx.plan.Len(), complex(float32(math.Sqrt(tx.ElementPower())), 0)
	for symbol := from; symbol < to; symbol++ {
		prefix := lte.CyclicPrefixTs(cp, symbol) * n / basicFFT
		body := out[prefix:][:n]
		tx.plan.Modulate(body, tx.antennas[antenna][symbol])
		vec.Scale(body, body, gain)
		copy(out, body[n-prefix:])
		out = out[prefix+n:]
	}
	return out
}
