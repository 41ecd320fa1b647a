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
)

// canvas collects the symbols of a burst and turns them into the radio's samples.
type canvas struct {
	rate float64
	// size is the FFT size of a symbol.
	size               int
	symbols, preambles *scfdma.Modulator
	samples            []complex64

	// At a rate that no FFT gives, symbols go to inner, which has pad T_s of room at each end, and are resampled.
	resampler *resample.Resampler
	inner     []complex64
	pad       int

	// clock counts the radio's samples from origin, and draws is the clock of what symbols are drawn into.
	clock, draws scfdma.Clock
	origin       int64
	// first and last are the times in T_s that have been drawn.
	first, last int
	peak        float32
	// free is the sample after the previous burst.
	free int64
}

func newCanvas(s *Setup, rate float64) (*canvas, error) {
	subcarriers := s.Cell.ULPRB() * lte.SubcarriersPerRB
	bandwidth := float64(subcarriers) * lte.SubcarrierSpacing
	if !(rate > bandwidth && rate <= maxRate) {
		return nil, fmt.Errorf("cannot send %d blocks at %g samples/s: use a rate between %g and %g", s.Cell.ULPRB(), rate, 1.1*bandwidth, maxRate)
	}
	c := &canvas{rate: rate, free: math.MinInt64}
	var direct bool
	if c.size, direct = scfdma.Size(&s.Cell, rate); !direct {
		for c.size = 128; 2*c.size < 3*subcarriers; {
			c.size *= 2
		}
		var err error
		if c.resampler, err = resample.New(float64(c.size)*lte.SubcarrierSpacing, rate, bandwidth); err != nil {
			return nil, err
		}
		// The filter's reach, and the radio's sample to which a burst's edge is rounded.
		c.pad = (c.resampler.Reach()+2)*scfdma.SymbolTs/c.size + int(lte.BasicRate/rate)
	}
	c.symbols = scfdma.NewModulator(c.size)
	c.prepare(s.PRACH.Span)
	return c, nil
}

// prepare makes room for a subframe and for a preamble.
func (c *canvas) prepare(preamble scfdma.Span) {
	longest := max(preamble.End, lte.SubframeTs)
	c.preambles = scfdma.NewModulator(c.size * preamble.Period / scfdma.SymbolTs)
	c.samples = simd.Aligned[complex64](int(float64(longest)*c.rate/lte.BasicRate*(1+maxClockError)) + 3)
	if c.resampler != nil {
		c.inner = simd.Aligned[complex64]((longest+2*c.pad)*c.size/scfdma.SymbolTs + 2)
	}
}

// begin starts a subframe at a fractional sample, with its carrier shifted by some Hz.
func (c *canvas) begin(start, perTs, shift float64) {
	origin := int64(math.Floor(start))
	// The phase runs on from burst to burst, as an oscillator's would.
	phase := math.Mod(c.clock.Phase+c.clock.Step*float64(origin-c.origin), 2*math.Pi)
	c.clock = scfdma.Clock{Start: start - float64(origin), PerTs: perTs, Phase: phase, Step: 2 * math.Pi * shift / c.rate}
	c.origin, c.draws, c.first, c.last, c.peak = origin, c.clock, 0, 0, 0
	if c.resampler != nil {
		perTs := float64(c.size) / scfdma.SymbolTs
		c.draws = scfdma.Clock{Start: float64(c.pad) * perTs, PerTs: perTs}
	}
}

// draw adds a symbol or preamble that begins where the one before ended.
func (c *canvas) draw(values []complex64, lowest float64, gain float32, span scfdma.Span) {
	modulator, dst := c.symbols, c.samples
	if span.Period != scfdma.SymbolTs {
		modulator = c.preambles
	}
	// The filter looks beyond both ends of the burst, so the outer symbols are continued there.
	if c.last == 0 {
		c.first, span.Begin = span.Begin, span.Begin-c.pad
	}
	c.last, span.End = span.End, span.End+c.pad
	if c.resampler != nil {
		dst = c.inner
	}
	c.peak = max(c.peak, modulator.Modulate(dst, values, lowest, gain, span, &c.draws))
}

// finish returns the burst and its first index, without any part that the previous burst covers (TS 36.213 4.2.3).
func (c *canvas) finish() ([]complex64, int64) {
	from, to := c.clock.Index(c.first), c.clock.Index(c.last)
	// A burst that ends before the previous one did belongs to a new time base.
	if c.origin+int64(from) < c.free && c.free < c.origin+int64(to) {
		from = int(c.free - c.origin)
	}
	c.free = c.origin + int64(to)
	out := c.samples[from:to]
	if c.resampler != nil {
		step := c.draws.PerTs / c.clock.PerTs
		c.resampler.Resample(out, c.inner, c.draws.Start+(float64(from)-c.clock.Start)*step, step)
		vec.Rotate(out, out, vec.Rotation{Gain: 1, Phase: c.clock.Phase + c.clock.Step*float64(from), Step: c.clock.Step})
		c.peak = vec.Peak(out)
	}
	// The level leaves room for all but the rarest peaks.
	if c.peak > 1 {
		vec.Scale(out, out, complex(0.999/c.peak, 0))
	}
	return out, c.origin + int64(from)
}
