package uplink

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
)

const (
	// maxClockError bounds how much longer than nominal a burst can be.
	maxClockError = 1e-3
	// maxRate is above that of any radio, and bounds the memory of a burst.
	maxRate = 250e6
	// maxDelay bounds, in T_s, how far from the cell's subframe a UE can start it, either way.
	maxDelay = maxAdvance - minAdvance + 2*jump
)

// synthesiser turns the timing groups of a subframe into the samples of one antenna, and sums them.
type synthesiser struct {
	radio   Radio
	antenna int
	// size is the FFT size of a symbol, and longest the T_s of a subframe or a preamble.
	size, longest      int
	symbols, preambles *scfdma.Modulator
	// sum becomes the burst. part holds one group on its way there, and is nil until the cell has had two UEs.
	sum, part []complex64

	// At a rate that no FFT gives, symbols go to inner, which has pad T_s of room at each end, and are resampled.
	resampler *resample.Resampler
	inner     []complex64
	pad       int

	// Subframe tti starts at the fractional sample start. The carrier has phase at sample phaseAt, and turns by step a sample.
	tti          lte.TTI
	start, perTs float64
	phase, step  float64
	phaseAt      int64

	// tail has been held back from the previous subframe.
	tail Burst
	// free is the sample after the latest burst, which was that of subframe sent.
	free int64
	sent lte.TTI
}

func newSynthesiser(setup *Setup, radio Radio, antenna int) (*synthesiser, error) {
	prbs, rate := setup.Cell.ULPRB(), radio.Rate
	subcarriers := prbs * lte.SubcarriersPerRB
	bandwidth := float64(subcarriers) * lte.SubcarrierSpacing
	if !(rate > bandwidth && rate <= maxRate) {
		return nil, fmt.Errorf("cannot send %d PRB at %g samples/s: use a rate between %g and %g", prbs, rate, 1.1*bandwidth, maxRate)
	}
	size, direct := scfdma.Size(&setup.Cell, rate)
	s := &synthesiser{radio: radio, antenna: antenna, size: size, free: math.MinInt64}
	if !direct {
		s.size = 128
		for 2*s.size < 3*subcarriers {
			s.size *= 2
		}
		var err error
		s.resampler, err = resample.New(float64(s.size)*lte.SubcarrierSpacing, rate, bandwidth)
		if err != nil {
			return nil, err
		}
		// The filter's reach, and the radio's sample to which a burst's edge is rounded.
		s.pad = (s.resampler.Reach()+2)*scfdma.SymbolTs/s.size + int(lte.BasicRate/rate)
	}
	s.symbols = scfdma.NewModulator(s.size)
	s.prepare(setup.PRACH.Span)
	return s, nil
}

// prepare makes room for a subframe and for a preamble.
func (s *synthesiser) prepare(preamble scfdma.Span) {
	s.longest = max(s.longest, preamble.End, lte.SubframeTs)
	s.preambles = scfdma.NewModulator(s.size * preamble.Period / scfdma.SymbolTs)
	if s.resampler != nil {
		s.inner = simd.Aligned[complex64]((s.longest+2*s.pad)*s.size/scfdma.SymbolTs + 2)
	}
	s.sum = s.grow(s.sum, s.longest)
	if s.part != nil {
		s.share()
	}
}

// share makes room for UEs with any delays.
func (s *synthesiser) share() {
	widest := s.longest + 2*maxDelay
	s.sum, s.part = s.grow(s.sum, widest), s.grow(s.part, widest)
	s.tail.Samples = s.grow(s.tail.Samples, widest)[:len(s.tail.Samples)]
}

// grow returns a buffer for so many T_s that starts with the samples of the old one.
func (s *synthesiser) grow(old []complex64, ts int) []complex64 {
	n := int(float64(ts)*s.radio.Rate/lte.BasicRate*(1+maxClockError)) + 4
	if cap(old) >= n {
		return old[:cap(old)]
	}
	buffer := simd.Aligned[complex64](n)
	copy(buffer, old)
	return buffer
}

// begin starts a subframe at a fractional sample, with its carrier shifted by some Hz.
func (s *synthesiser) begin(t lte.TTI, start, perTs, shift float64) {
	// After a gap or a jump in time, a tail no longer belongs to what follows.
	tail := &s.tail
	from := (float64(tail.At) - start) / perTs
	if t != s.tti+1 || from < -maxDelay || from+float64(len(tail.Samples))/perTs > float64(s.longest+maxDelay) {
		tail.Samples = tail.Samples[:0]
	}
	// The phase runs on from burst to burst, as an oscillator's would.
	at := int64(math.Floor(start))
	s.phase = math.Mod(s.phase+s.step*float64(at-s.phaseAt), 2*math.Pi)
	s.phaseAt, s.step = at, 2*math.Pi*shift/s.radio.Rate
	s.tti, s.start, s.perTs = t, start, perTs
}

// tailPower returns the mean power of the tail, before any analogue gain.
func (s *synthesiser) tailPower() float64 {
	if len(s.tail.Samples) == 0 {
		return 0
	}
	return float64(vec.Power(s.tail.Samples)) * linear(s.tail.Gain)
}

// finish sets a burst's samples for its Gain, and returns their peak. What lies after next, in T_s, becomes the tail.
func (s *synthesiser) finish(b *Burst, groups []*group, next float64) (peak float32) {
	if len(groups) == 0 && len(s.tail.Samples) == 0 {
		return 0
	}
	base := s.base(groups)
	from, to, peak := s.add(groups, base, b.Gain)

	// A short overlap is taken from the next cyclic prefix instead, which spares the radio a burst of a few samples.
	s.tail.Samples = s.tail.Samples[:0]
	if cut := s.start - float64(base) + next*s.perTs; float64(to)-cut > groupSpread*s.perTs+1 {
		held := max(int(math.Round(cut)), from)
		s.tail = Burst{Samples: append(s.tail.Samples, s.sum[held:to]...), At: base + int64(held), Gain: b.Gain}
		to, peak = held, unknownPeak
	}
	// What the previous burst covers is left out (TS 36.213 4.2.3), unless time has been counted anew since.
	const frameTs = 10 * lte.SubframeTs
	if s.free > base+int64(from) && s.tti > s.sent && float64(s.free-base) < frameTs*s.perTs {
		from = min(int(s.free-base), to)
	}
	if from == to {
		return 0
	}
	b.Samples, b.At = s.sum[from:to], base+int64(from)
	s.free, s.sent = base+int64(to), s.tti
	return peak
}

// unknownPeak stands for a peak that was not found on the way.
const unknownPeak = -1

func (s *synthesiser) groupStart(g *group) float64 {
	return s.start + (g.reference+float64(g.shift()))*s.perTs
}

// base returns the index of the sample that sum is to start with.
func (s *synthesiser) base(groups []*group) int64 {
	base := int64(math.MaxInt64)
	if len(s.tail.Samples) > 0 {
		base = s.tail.At
	}
	for _, g := range groups {
		base = min(base, int64(math.Floor(s.groupStart(g))))
	}
	return base
}

// add sums the groups and the tail, for some analogue gain. It returns the part of sum that they fill.
func (s *synthesiser) add(groups []*group, base int64, gain float64) (from, to int, peak float32) {
	// include widens the filled part, with silence.
	include := func(first, end int) []complex64 {
		if from == to {
			from, to = first, first
		}
		clear(s.sum[min(first, from):from])
		clear(s.sum[to:max(end, to)])
		from, to, peak = min(from, first), max(to, end), unknownPeak
		return s.sum[first:end]
	}
	scale := float32(math.Sqrt(linear(-gain)))
	for i, g := range groups {
		if i == 0 {
			from, to, peak = s.modulate(s.sum, g, base, scale)
			continue
		}
		first, end, _ := s.modulate(s.part, g, base, scale)
		sum := include(first, end)
		vec.Add(sum, sum, s.part[first:end])
	}
	if tail := &s.tail; len(tail.Samples) > 0 {
		first := int(tail.At - base)
		vec.AddScaled(include(first, first+len(tail.Samples)), tail.Samples, complex(float32(math.Sqrt(linear(tail.Gain-gain))), 0))
	}
	return from, to, peak
}

// modulate writes a group's samples to the part of dst that it returns. dst starts with sample base.
func (s *synthesiser) modulate(dst []complex64, g *group, base int64, scale float32) (from, to int, peak float32) {
	clock := scfdma.Clock{Start: s.groupStart(g) - float64(base), PerTs: s.perTs, Phase: s.phase + s.step*float64(base-s.phaseAt), Step: s.step}
	rows := g.used(s.antenna)
	from, to = clock.Index(rows[0].span.Begin), clock.Index(rows[len(rows)-1].span.End)
	if s.resampler == nil {
		return from, to, s.modulateRows(dst, g, scale, &clock)
	}
	perTs := float64(s.size) / scfdma.SymbolTs
	inner := scfdma.Clock{Start: float64(s.pad) * perTs, PerTs: perTs}
	s.modulateRows(s.inner, g, scale, &inner)
	out, step := dst[from:to], inner.PerTs/clock.PerTs
	s.resampler.Resample(out, s.inner, inner.Start+(float64(from)-clock.Start)*step, step)
	vec.Rotate(out, out, vec.Rotation{Gain: 1, Phase: clock.Phase + clock.Step*float64(from), Step: clock.Step})
	return from, to, unknownPeak
}

func (s *synthesiser) modulateRows(dst []complex64, g *group, scale float32, clock *scfdma.Clock) (peak float32) {
	modulator, shift := s.symbols, g.shift()
	if g.prach.set {
		modulator = s.preambles
	}
	for i, r := range g.used(s.antenna) {
		// The resampler's filter looks beyond both ends of the burst, so the outer symbols are continued there.
		span := r.span
		span.Body -= shift
		span.End += s.pad
		if i == 0 {
			span.Begin -= s.pad
		}
		if r.end == 0 { // another antenna has the symbol
			clear(dst[clock.Index(span.Begin):clock.Index(span.End)])
			continue
		}
		peak = max(peak, modulator.Modulate(dst, r.values[r.first:r.end], g.lowest+float64(r.first), scale, span, clock))
	}
	return peak
}
