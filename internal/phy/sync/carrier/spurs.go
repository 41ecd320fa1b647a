package carrier

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

const (
	maxSpurs = 4
	// spurSpan is how many seconds are searched for spurs, with bins of about spurBin Hz.
	spurSpan, spurBin = 0.012, 2e3
	// A spur's main lobe reaches spurLobe bins to each side.
	spurLobe = 3
)

// spur is a steady tone that a radio adds. The FFT would smear it over tens of subcarriers, so it is subtracted first.
type spur struct {
	// step is its turn in one sample, and value is its phasor at the index at.
	step, at float64
	value    complex128
	count    float64
}

// findSpurs returns the tones in x, other than DC, that are stronger than one of so many subcarriers.
func findSpurs(x []complex64, rate float64, subcarriers int) (spurs []spur) {
	const fewestBlocks, contrast = 4, 8
	size := 128
	for fft.Supported(2*size) && rate/float64(2*size) > spurBin/2 {
		size *= 2
	}
	x = x[:min(len(x), int(spurSpan*rate))]
	if len(x) < fewestBlocks*size {
		return nil
	}
	power, turns := spectrum(x, size)
	bin := func(i int) *float32 { return &power[i&(size-1)] }
	blank := func(centre int) {
		for i := -spurLobe; i <= spurLobe; i++ {
			*bin(centre + i) = 0
		}
	}
	blank(0)
	var total float32
	for _, v := range power {
		total += v
	}
	// An idle cell's spectrum has a peak every third subcarrier, so a spur must stand above most of several such.
	reach := max(int(8*lte.SubcarrierSpacing/rate*float64(size)), 8*spurLobe)
	for range maxSpurs {
		peak := slices.Index(power, slices.Max(power))
		var near []float32
		for i := spurLobe + 1; i <= reach; i++ {
			near = append(near, *bin(peak - i), *bin(peak + i))
		}
		slices.Sort(near)
		if peak < 0 || power[peak] <= max(contrast*near[len(near)*17/20], total/float32(subcarriers)) {
			break
		}
		// From one block to the next, the middle of a bin turns by half a cycle for each bin from DC.
		fraction := math.Remainder(cmplx.Phase(complex128(turns[peak]))/math.Pi-float64(peak), 2)
		spurs = append(spurs, spur{step: math.Remainder(2*math.Pi*(float64(peak)+fraction)/float64(size), 2*math.Pi)})
		total -= power[peak]
		blank(peak)
	}
	return spurs
}

// spectrum sums, over blocks that overlap by half, each bin's power and its product with the conjugate of the last block's.
func spectrum(x []complex64, size int) (power []float32, turns []complex64) {
	plan := fft.Must(size)
	power, turns = make([]float32, size), make([]complex64, size)
	taper, block, last := make([]complex64, size), make([]complex64, size), make([]complex64, size)
	for i := range taper {
		taper[i] = complex(float32(1-math.Cos(2*math.Pi*float64(i)/float64(size))), 0)
	}
	gain := complex(float32(1/(float64(vec.Peak(x))+1e-30)), 0)
	vec.Scale(taper, taper, gain)
	for ; len(x) >= size; x = x[size/2:] {
		vec.Mul(block, x, taper)
		plan.Forward(block, block)
		vec.AddNorm(power, block)
		vec.MulConj(last, block, last)
		vec.Add(turns, turns, last)
		block, last = last, block
	}
	return power, turns
}

// subtract takes the spur out of x, which starts at an index. The cell adds the given variance to the spur's mean
// over x, which is therefore averaged with earlier ones for as long as they agree. wave is scratch space.
func (s *spur) subtract(x, wave []complex64, first int64, variance float64) {
	const memory, surprising = 16, 20
	wave = wave[:len(x)]
	for i := range wave {
		wave[i] = 1
	}
	half := float64(len(x)-1) / 2
	vec.Rotate(wave, wave, vec.Rotation{Gain: 1, Phase: -s.step * half, Step: s.step})
	measured, elapsed := complex128(vec.Dot(x, wave))/complex(float64(len(x)), 0), float64(first)+half-s.at
	expected, follows := measured, s.count > 0 && elapsed > 0 && elapsed < 2*float64(len(x))
	if s.count > 0 {
		expected = s.value * cmplx.Rect(1, s.step*elapsed)
	}
	if !(norm(measured-expected) < surprising*variance) {
		s.count = 0
	}
	s.count = min(s.count+1, memory)
	if follows {
		s.step += cmplx.Phase(measured*cmplx.Conj(expected)) / elapsed / (s.count * s.count)
	}
	s.value, s.at = expected+(measured-expected)/complex(s.count, 0), float64(first)+half
	vec.AddScaled(x, wave, -complex64(s.value))
}

// spurRemover holds the spurs of each antenna, and room for a subframe without them.
type spurRemover struct {
	spurs       [lte.MaxAntennas][]spur
	clean, wave []complex64
}

// find looks at the samples of each antenna. Later calls of remove take at most longest samples.
func (r *spurRemover) find(samples [][]complex64, rate float64, subcarriers, longest int) {
	for a, x := range samples {
		r.spurs[a] = findSpurs(x, rate, subcarriers)
		if r.spurs[a] != nil && r.clean == nil {
			r.clean, r.wave = make([]complex64, longest), make([]complex64, longest)
		}
	}
}

// remove returns a copy of an antenna's samples from an index on, less its spurs.
func (r *spurRemover) remove(antenna int, x []complex64, first int64, variance float64) []complex64 {
	clean := r.clean[:copy(r.clean, x)]
	for i := range r.spurs[antenna] {
		r.spurs[antenna][i].subtract(clean, r.wave, first, variance)
	}
	return clean
}
