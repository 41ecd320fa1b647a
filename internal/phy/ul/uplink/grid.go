package uplink

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// Radio describes the radio that sends the bursts.
type Radio struct {
	// Rate is the sample rate, and Downlink and Uplink are the carriers, all in Hz. Carriers of 0 are taken to be equal.
	Rate, Downlink, Uplink float64
	// Offset is how far the carriers lie from the centres of the radio's streams, in Hz.
	Offset float64
	// GainRange is how many dB of analogue gain may be asked for, above what the radio starts with.
	GainRange float64
	// ReceiveOffset is dBm less dBFS at the receiver. If it is 0, the path loss at the first transmission is taken to be typical.
	ReceiveOffset float64
	// Unbounded says that samples beyond full scale reach the eNB unharmed, so that a loud sum need not be scaled down.
	Unbounded bool
	// Antennas counts those that transmit: 1, which 0 stands for too, 2 or 4.
	Antennas int
}

// Burst is what the radio sends for one subframe.
type Burst struct {
	// Samples is empty for silence. A lone UE's preamble can outlast the subframe.
	Samples []complex64
	// Further holds as many samples for each antenna after the first. It is empty for silence too.
	Further [][]complex64
	// At is the index of the first sample. Bursts never overlap.
	At int64
	// Gain is the wanted analogue gain in dB, above what the radio started with.
	Gain float64
	// BackOff is the dB by which the whole burst was scaled down, because it would have clipped.
	BackOff float64
}

// Peak returns the largest real or imaginary part on any antenna.
func (b *Burst) Peak() float32 {
	peak := vec.Peak(b.Samples)
	for _, samples := range b.Further {
		peak = max(peak, vec.Peak(samples))
	}
	return peak
}

// Scale multiplies all antennas by one factor, which keeps their precoding.
func (b *Burst) Scale(factor float32) {
	vec.Scale(b.Samples, b.Samples, complex(factor, 0))
	for _, samples := range b.Further {
		vec.Scale(samples, samples, complex(factor, 0))
	}
}

// Grid is the uplink of one cell: it sums what its UEs send, and makes the radio's samples. A subframe is
//
//	grid.Begin(t, reference)
//	transmitter.Transmit(subframe) // for each UE that has something to send, or is Due
//	burst := grid.Finish()
//
// A Grid and its Transmitters serve one goroutine.
type Grid struct {
	setup  *Setup
	radio  Radio
	timing frameTiming
	levels levels

	// members lists the open Transmitters, and earliest the least delay that each can next send with.
	members  []*Transmitter
	earliest []float32
	// first is the least of earliest, unless stale is set.
	first float32
	stale bool

	// open is set from a good Begin to Finish.
	open   bool
	mapper *mapper
	// synthesisers has one for each antenna, and further the room for Burst.Further.
	synthesisers []*synthesiser
	further      [lte.MaxUplinkAntennas - 1][]complex64
	transmission Transmission
	layout       pusch.Layouts
	burst        Burst
	// trial is the subframe that a headroom is worked out for, which would otherwise be allocated.
	trial lte.UplinkSubframe
}

// NewGrid returns the uplink of a cell, without UEs.
func NewGrid(cell *lte.Cell, common *lte.Common, radio Radio) (*Grid, error) {
	setup, err := NewSetup(cell, common)
	if err != nil {
		return nil, err
	}
	if radio.Downlink == 0 || radio.Uplink == 0 {
		radio.Downlink, radio.Uplink = 1, 1
	}
	radio.GainRange = max(radio.GainRange, 0)
	radio.Antennas = max(radio.Antennas, 1)
	if radio.Antennas > lte.MaxUplinkAntennas {
		return nil, fmt.Errorf("cannot transmit on %d antennas: use 1, 2 or 4", radio.Antennas)
	}
	g := &Grid{setup: setup, radio: radio, levels: levels{radio: radio}, mapper: newMapper(setup, radio.Antennas)}
	for antenna := range radio.Antennas {
		s, err := newSynthesiser(setup, radio, antenna)
		if err != nil {
			return nil, err
		}
		g.synthesisers = append(g.synthesisers, s)
	}
	g.levels.calibrate(setup, 0)
	return g, nil
}

// Antennas returns how many transmit.
func (g *Grid) Antennas() int { return g.radio.Antennas }

// SetCommon applies changed system information, between two subframes.
func (g *Grid) SetCommon(common *lte.Common) error {
	if *common == g.setup.Common {
		return nil
	}
	setup, err := NewSetup(&g.setup.Cell, common)
	if err != nil {
		return err
	}
	g.setup = setup
	g.mapper.use(setup)
	for _, s := range g.synthesisers {
		s.prepare(setup.PRACH.Span)
	}
	return nil
}

// Realign says that the sample count has slipped, so that the uplink must follow the next Reference at once.
func (g *Grid) Realign() { g.timing.slipped = true }

// Begin starts subframe t. It is called for every subframe in order, whether or not any UE sends.
// An error costs only this subframe, in which no UE sends anything.
func (g *Grid) Begin(t lte.TTI, ref Reference) error {
	g.mapper.reset()
	g.levels.load = load{}
	g.open = math.Abs(ref.ClockError) <= maxClockError && math.Abs(ref.Offset) < g.radio.Rate/2 && math.Abs(ref.Sample) < 1<<53
	if !g.open {
		return fmt.Errorf("cannot transmit in %s by the downlink reference %+v: the receiver has lost the cell", t, ref)
	}
	g.timing.follow(t, ref, g.radio.Rate, g.setup.Cell.PRB)
	start := g.timing.origin - float64(g.setup.Cell.Frame().TimingOffset)*g.timing.perTs
	// One oscillator makes both carriers, so their errors are in proportion.
	shift := g.radio.Offset + (ref.Offset-g.radio.Offset)*g.radio.Uplink/g.radio.Downlink
	for _, s := range g.synthesisers {
		s.begin(t, start, g.timing.perTs, shift)
	}
	return nil
}

// Finish returns the subframe's burst, which is valid until the next Finish. What reaches into the time at
// which another UE may start the next subframe is held back, and sent as part of the next burst.
func (g *Grid) Finish() *Burst {
	b := &g.burst
	*b = Burst{Gain: g.levels.gain}
	if !g.open {
		return b
	}
	g.open = false
	groups := g.mapper.groups
	if len(groups) > 0 {
		var carried float64
		for _, s := range g.synthesisers {
			carried += s.tailPower()
		}
		b.Gain = g.levels.setGain(carried)
	}
	next := g.nextStart()
	peak := g.synthesisers[0].finish(b, groups, next)
	// All antennas have the same groups and timing, and so the same stretch of samples.
	for i, s := range g.synthesisers[1:] {
		own := Burst{Gain: b.Gain}
		s.finish(&own, groups, next)
		if len(own.Samples) > 0 {
			g.further[i] = own.Samples
			b.Further, peak = g.further[:i+1], unknownPeak
		}
	}
	g.levels.limit(b, peak)
	return b
}

// NextSample returns the earliest index at which the burst of the next subframe can start, as far as the UEs' timing is known.
func (g *Grid) NextSample() int64 {
	if len(g.earliest) == 0 {
		return math.MaxInt64
	}
	s := g.synthesisers[0]
	return int64(math.Round(s.start + (lte.SubframeTs+float64(slices.Min(g.earliest)))*s.perTs))
}

// nextStart returns the earliest time in T_s, from the start of this subframe, at which the next can overlap it.
// A lone UE never overlaps itself: it gives up the start of the later subframe (TS 36.213 4.2.3).
func (g *Grid) nextStart() float64 {
	if len(g.members) < 2 {
		return math.Inf(1)
	}
	if g.stale {
		g.first, g.stale = slices.Min(g.earliest), false
	}
	return lte.SubframeTs + float64(g.first)
}

// NewTransmitter returns the transmitter of one more UE, with the default dedicated configuration.
func (g *Grid) NewTransmitter() *Transmitter {
	t := &Transmitter{grid: g, member: len(g.members), dedicated: lte.DefaultDedicated(g.setup.Cell.Ports), busyUntil: -1}
	t.power = powerControl{grid: g, dedicated: &t.dedicated}
	g.members, g.earliest, g.stale = append(g.members, t), append(g.earliest, 0), true
	if len(g.members) > 1 {
		for _, s := range g.synthesisers {
			s.share()
		}
	}
	return t
}

func (g *Grid) remove(t *Transmitter) {
	last := len(g.members) - 1
	moved := g.members[last]
	moved.member = t.member
	g.members[t.member], g.earliest[t.member] = moved, g.earliest[last]
	g.members[last] = nil
	g.members, g.earliest, g.stale = g.members[:last], g.earliest[:last], true
}

func (g *Grid) setEarliest(t *Transmitter, delay float64) {
	if g.earliest[t.member] != float32(delay) {
		g.earliest[t.member], g.stale = float32(delay), true
	}
}
