package cellsearch

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/phy"
)

// The baseband's sample rate, and lengths in its samples.
const (
	symbolLen   = 128
	baseRate    = symbolLen * lte.SubcarrierSpacing
	subframeLen = 1920
	halfLen     = 5 * subframeLen
)

// bandReach is the largest offset in Hz at which the baseband holds the whole PBCH.
const bandReach = DefaultOffset

// baseband is the centre of the input at baseRate, without DC or spurs and with unit power.
type baseband struct {
	x [][]complex64
	// centre is the frequency of the input that was moved to DC.
	centre, gain float64
	silent       bool

	rate      float64
	resampler *resample.Resampler
	shifted   []complex64
	notcher   *notcher
	plan      *fft.Plan
	scratch   [symbolLen]complex64
}

func newBaseband(rate float64) (*baseband, error) {
	b := &baseband{rate: rate, notcher: newNotcher(), plan: fft.Must(symbolLen)}
	if rate == baseRate {
		return b, nil
	}
	const width = (pbch.Subcarriers+1)*lte.SubcarrierSpacing + 2*bandReach
	var err error
	b.resampler, err = resample.New(rate, baseRate, min(width, 0.93*rate))
	if err != nil {
		return nil, fmt.Errorf("cannot search at this sample rate: %w", err)
	}
	return b, nil
}

// resized returns a slice of n elements that reuses the memory of s if it can.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func (b *baseband) len() int { return len(b.x[0]) }

// load takes in at most span seconds of samples.
func (b *baseband) load(samples [][]complex64, span, centre float64) {
	b.centre, b.x = centre, resized(b.x, len(samples))
	n := int(math.Round(min(float64(len(samples[0]))/b.rate, span) * baseRate))
	var power, whole float64
	for a, in := range samples {
		b.x[a] = resized(b.x[a], n)
		for first := 0; first < n; first += subframeLen {
			whole += b.convert(b.x[a][first:min(first+subframeLen, n)], in, first)
		}
		b.notcher.remove(b.x[a])
		power += float64(vec.Power(b.x[a])) / float64(len(samples))
	}
	// What is left of a constant input is rounding.
	b.silent = !(power > max(1e-30, 1e-12*whole*subframeLen/float64(n)))
	if b.silent {
		return
	}
	b.gain = 1 / math.Sqrt(power)
	for _, x := range b.x {
		vec.Scale(x, x, complex(float32(b.gain), 0))
	}
}

// convert fills dst, which starts at the baseband's sample first, and returns the power of the DC that it removed.
func (b *baseband) convert(dst, in []complex64, first int) float64 {
	step, reach := b.rate/baseRate, 0
	if b.resampler != nil {
		reach = b.resampler.Reach() + 1
	}
	from := max(int(float64(first)*step)-reach, 0)
	in = in[from:min(int(float64(first+len(dst))*step)+reach, len(in))]
	turn := -2 * math.Pi * b.centre / b.rate
	shift := vec.Rotation{Offset: vec.Sum(in) / complex(float32(len(in)), 0), Gain: 1, Phase: turn * float64(from), Step: turn}
	if b.resampler == nil {
		vec.Rotate(dst, in, shift)
	} else {
		b.shifted = resized(b.shifted, len(in))
		vec.Rotate(b.shifted, in, shift)
		b.resampler.Resample(dst, b.shifted, float64(first)*step-float64(from), step)
	}
	return vec.Norm(shift.Offset)
}

// track is where a cell's signal lies in the baseband.
type track struct {
	// origin is the sample at which a subframe 0 starts. Subframes are counted from it.
	origin float64
	// drift is the share by which a subframe is longer than it should be, and offset is in Hz.
	drift, offset float64
}

// at returns the sample that lies the given seconds into a subframe.
func (t track) at(subframe int, time float64) float64 {
	return t.origin + (float64(subframe)*subframeLen+time*baseRate)*(1+t.drift)
}

// subframes returns the range of subframes that lie in the baseband, give or take a cyclic prefix.
func (b *baseband) subframes(t track) (first, end int) {
	const slack = 16
	length := subframeLen * (1 + t.drift)
	return int(math.Ceil((-slack - t.origin) / length)), int(math.Floor((float64(b.len()) + slack - t.origin) / length))
}

// demodulate gives the central subcarriers of the symbol whose cyclic prefix ends at a sample, scaled so that their powers
// add up to that of the samples.
func (b *baseband) demodulate(dst vec.Planar, antenna int, at, offset float64, cp phy.CyclicPrefix) {
	first := math.Round(at - ofdm.CyclicPrefix(cp, 1)*baseRate/2)
	turn := -2 * math.Pi * offset / baseRate
	b.plan.Demodulate(dst, ofdm.Excerpt(b.scratch[:], b.x[antenna], int(first), 0),
		vec.Rotation{Gain: 1.0 / symbolLen, Phase: turn * first, Step: turn}, at-first)
}

// subtract is the reverse of demodulate: it takes a symbol and its cyclic prefix out of the baseband, and spoils symbol.
func (b *baseband) subtract(symbol vec.Planar, antenna int, at, offset, cpLength float64) {
	const longest = symbolLen + symbolLen/4
	var wave [longest]complex64
	whole, cpLen := math.Round(at), int(math.Round(cpLength*baseRate))
	ofdm.Advance(symbol, (whole-at)/baseRate)
	b.plan.Modulate(b.scratch[:], symbol)
	copy(wave[copy(wave[:], b.scratch[symbolLen-cpLen:]):], b.scratch[:])
	first := int(whole) - cpLen
	from, to := max(first, 0), min(int(whole)+symbolLen, b.len())
	if from >= to {
		return
	}
	part, turn := wave[from-first:to-first], 2*math.Pi*offset/baseRate
	vec.Rotate(part, part, vec.Rotation{Gain: 1, Phase: turn * float64(from), Step: turn})
	vec.AddScaled(b.x[antenna][from:to], part, -1)
}

// surprise returns minus the logarithm of a bound on the chance that the mean of count exponential variables exceeds
// its expectation by the given ratio.
func surprise(ratio float64, count int) float64 {
	if !(ratio > 1) {
		return 0
	}
	return float64(count) * (ratio - 1 - math.Log(ratio))
}
