package quality

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// Report is the quality of a signal. docs/events.md describes the fields. A nil figure was not measured.
type Report struct {
	phy.Cell
	TDDConfiguration *int `json:"tdd_config,omitempty"`
	Subframes        int  `json:"subframes"`
	MeasuredPRBs     int  `json:"measured_prb"`

	EVM         *float64   `json:"evm_pct,omitempty"`
	Channels    []Channel  `json:"channels"`
	EVMByPRB    []*float64 `json:"evm_by_prb_pct"`
	EVMBySymbol []*float64 `json:"evm_by_symbol_pct"`
	UseByPRB    []Use      `json:"modulation_by_prb"`
	Resolved    int        `json:"resolved_prb_pairs"`
	Unresolved  int        `json:"unresolved_prb_pairs"`
	RhoRatio    *float64   `json:"rho_b_to_a_db,omitempty"`

	CFO            float64  `json:"cfo_hz"`
	FrequencyError float64  `json:"freq_error_hz"`
	WorstFrequency float64  `json:"worst_freq_error_hz"`
	FrequencyPPM   *float64 `json:"freq_error_ppm,omitempty"`
	ClockPPM       *float64 `json:"clock_ppm,omitempty"`

	CRSLevel   float64    `json:"crs_dbfs"`
	PortPowers []*float64 `json:"port_power_db"`
	PortDelays []*float64 `json:"port_delay_ns"`
	TAE        *float64   `json:"tae_ns,omitempty"`
	Flatness   []*float64 `json:"flatness_by_prb_db"`
	Ripple     float64    `json:"ripple_db"`

	IQOffset      float64  `json:"iq_offset_db"`
	GainImbalance *float64 `json:"iq_gain_db,omitempty"`
	Quadrature    *float64 `json:"iq_quadrature_deg,omitempty"`

	OccupiedBandwidth *float64 `json:"obw_hz,omitempty"`
	ACLR              []ACLR   `json:"aclr,omitempty"`

	Limits []Limit  `json:"limits"`
	Pass   bool     `json:"pass"`
	Notes  []string `json:"notes"`

	// These are for plots. Allocation has the use of each PRB in the busiest subframes, and nil for those not
	// measured. AllocationStart counts the subframes before them.
	Spectrum         Spectrum `json:"-"`
	ChannelBandwidth float64  `json:"-"`
	AllocationStart  int      `json:"-"`
	Allocation       [][]Use  `json:"-"`
}

// Channel is the quality of a physical channel or signal; for the PDSCH, of one modulation.
type Channel struct {
	Name       string  `json:"channel"`
	Modulation string  `json:"modulation,omitempty"`
	EVM        float64 `json:"evm_pct"`
	CentreEVM  float64 `json:"centre_evm_pct"`
	Power      float64 `json:"power_db"`
	Elements   int     `json:"elements"`
	// Points are the first symbols, at unit power.
	Points []complex64 `json:"-"`
}

// ACLR is the ratio of the cell's power to that in a neighbouring channel.
type ACLR struct {
	Offset float64 `json:"offset_hz"`
	Ratio  float64 `json:"db"`
}

// decibels is finite for any two powers.
func decibels(power, reference float64) float64 {
	const tiny = 1e-100
	return rounded(min(max(units.Decibels((power+tiny)/(reference+tiny)), -200), 200), 2)
}

func (a *analyser) report(subframes []subframe) *Report {
	subframes = whole(subframes)
	r := &Report{Cell: a.cell.Cell, Subframes: len(subframes), MeasuredPRBs: (a.high - a.low) / lte.SubcarriersPerRB}
	if a.cell.TDD.Known {
		r.TDDConfiguration = &a.cell.TDD.Assignment
	}
	a.addEVM(r)
	a.addFrequency(r, subframes)
	a.addPorts(r)
	r.IQOffset = decibels(a.leakage, a.power)
	if a.imageWeight > 0 {
		// I + jγ·exp(jφ)·Q has an image of β = (1 - γ·exp(jφ)) / (1 + γ·exp(jφ)).
		image := scaled(a.image, 1/a.imageWeight)
		q := (1 - image) / (1 + image)
		r.GainImbalance, r.Quadrature = new(decibels(norm(q), 1)), new(rounded(cmplx.Phase(q)*180/math.Pi, 2))
	}
	a.addSpectrum(r, subframes)
	a.judge(r)
	r.Notes = a.notes(r)
	return r
}

func (a *analyser) addEVM(r *Report) {
	r.EVM, r.Channels = a.pdschEVM(), []Channel{}
	r.Allocation, r.AllocationStart = a.busiest()
	for k := range kinds {
		c := &a.channels[k]
		if c.elements == 0 {
			continue
		}
		r.Channels = append(r.Channels, Channel{
			Name: kindNames[min(k, kindPDSCH)], Modulation: modulations[max(k-kindPDSCH, 0)].name,
			EVM: *c.evm.percent(), CentreEVM: rounded(100*math.Sqrt(c.evm[centre].value()), 3),
			Power: decibels(c.power.value(), 1), Elements: c.elements, Points: c.points,
		})
	}
	for prb, counts := range a.uses {
		r.EVMByPRB = append(r.EVMByPRB, a.byPRB[prb].percent())
		r.UseByPRB = append(r.UseByPRB, Use(slices.Index(counts[:], slices.Max(counts[:]))))
		r.Unresolved += counts[Unresolved]
		for _, count := range counts[Unresolved+1:] {
			r.Resolved += count
		}
	}
	for _, e := range a.bySymbol {
		r.EVMBySymbol = append(r.EVMBySymbol, e.percent())
	}
	if a.rhoRatio.weight > 0 {
		r.RhoRatio = new(decibels(a.rhoRatio.value(), 1))
	}
}

func (a *analyser) addFrequency(r *Report, subframes []subframe) {
	const raster = 100e3 // TS 36.104 5.7.2
	var carrier mean
	for _, sf := range subframes {
		carrier.add(sf.frequency, 1)
	}
	// The cell is meant to be at the centre of the input, or else on the channel raster.
	offset := carrier.value()
	wrong := offset
	if onRaster := math.Remainder(a.Frequency+offset, raster); a.Frequency > 0 && math.Abs(onRaster) < math.Abs(offset) {
		wrong = onRaster
	}
	var worst float64
	for _, sf := range subframes {
		if own := sf.frequency - offset + wrong; math.Abs(own) > math.Abs(worst) {
			worst = own
		}
	}
	r.CFO, r.FrequencyError, r.WorstFrequency = rounded(offset, 2), rounded(wrong, 2), rounded(worst, 2)
	if a.Frequency > 0 {
		r.FrequencyPPM = new(rounded(wrong/a.Frequency*1e6, 4))
	}
	if len(subframes) > 1 {
		r.ClockPPM = new(rounded(a.clock*1e6, 3))
	}
}

func (a *analyser) addPorts(r *Report) {
	level := a.levels[0].value()
	r.CRSLevel = decibels(level, 1)
	r.PortPowers, r.PortDelays = make([]*float64, a.cell.Ports), make([]*float64, a.cell.Ports)
	var delays, gains []float64
	for port := range a.cell.Ports {
		// A port that is heard only now and then is noise.
		if a.delays[port].weight > a.delays[0].weight/2 {
			delay := rounded(a.delays[port].value()*1e9, 1)
			r.PortPowers[port], r.PortDelays[port] = new(decibels(a.levels[port].value(), level)), &delay
			delays = append(delays, delay)
		}
	}
	if len(delays) > 1 {
		r.TAE = new(rounded(slices.Max(delays)-slices.Min(delays), 1))
	}
	r.Flatness = make([]*float64, a.cell.PRB)
	for prb, power := range a.flatness {
		if power.weight > 0 {
			gain := decibels(power.value(), level)
			r.Flatness[prb], gains = &gain, append(gains, gain)
		}
	}
	if gains != nil {
		r.Ripple = rounded(slices.Max(gains)-slices.Min(gains), 2)
	}
}

// notes say what the figures include, and what is missing from them.
func (a *analyser) notes(r *Report) []string {
	// poorEVM is that of the CRS at which QPSK begins to be misread.
	const poorEVM = 25
	notes := []string{"Every figure includes the receiving radio's own error, and the path to it: use a cable, and lock both radios to one reference."}
	note := func(applies bool, format string, arguments ...any) {
		if applies {
			notes = append(notes, fmt.Sprintf(format, arguments...))
		}
	}
	poor := a.channels[kindCRS].elements == 0 || *a.channels[kindCRS].evm.percent() > poorEVM
	note(poor, "The CRS have an EVM above %d %%, as noise, other cells, fading or echoes give: PRBs in use may be missed, and the EVM of data reads too low.", poorEVM)
	note(a.narrow(), "The sample rate holds only the central %d of %d PRB: PCFICH, PHICH and PDCCH are not measured.", r.MeasuredPRBs, r.PRB)
	note(r.Subframes < periodLength, "Only %d subframes were measured, and TS 36.104 E.7 asks for %d.", r.Subframes, periodLength)
	note(a.missed > 0, "%d subframes had no clear CRS and are left out: the cell stopped or faded, or samples were lost.", a.missed)
	note(a.withoutCFI > 0, "%d subframes had no valid PCFICH: their control region is not measured.", a.withoutCFI)
	note(r.Duplex == phy.TDD && !a.cell.TDD.Known, "The subframes with CRS match no TDD configuration: PHICH and PDCCH are not measured.")
	note(r.Resolved+r.Unresolved == 0, "No PDSCH was seen: load the cell, or send a test model.")
	causes := "too much noise or distortion for their modulation, or beamforming (TM7 to TM10)"
	if r.Ports > 1 && len(a.Samples) == 1 {
		causes = "spatial multiplexing, which cannot be measured on one antenna; " + causes
	} else if r.Ports == 4 {
		causes = "spatial multiplexing on four ports, which is not measured; " + causes
	}
	note(r.Unresolved > 0, "%d of %d PRB pairs in use fit no constellation and are left out of the EVM. The causes may be %s.", r.Unresolved, r.Resolved+r.Unresolved, causes)
	for port, power := range r.PortPowers {
		note(power == nil, "Port %d does not reach the receiver: its power and time alignment are not measured.", port)
	}
	note(a.Frequency == 0, "The carrier frequency is unknown, so the frequency error is not held against its limit.")
	note(r.OccupiedBandwidth == nil, "The occupied bandwidth needs a sample rate above %s.", units.FormatRate(r.ChannelBandwidth))
	note(r.ACLR == nil, "ACLR needs a sample rate of %s or more.", units.FormatRate(2*r.ChannelBandwidth+float64(a.cell.Subcarriers())*lte.SubcarrierSpacing))
	note(r.ACLR != nil && r.Resolved+r.Unresolved < r.Subframes*r.PRB*9/10, "The cell is not fully loaded, as the limit of ACLR assumes.")
	return notes
}
