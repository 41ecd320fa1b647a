// Package resample changes the sample rate of a signal by any ratio, which may drift from call to call.
package resample

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/simd"
)

const (
	// attenuation, in dB, bounds both the ripple in the band and whatever folds into it.
	attenuation = 62
	// phasesPerCycle keeps the error of interpolating between neighbouring phases below the filter's own.
	phasesPerCycle = 128
	maxTaps        = 1 << 14
)

// Resampler is a polyphase filter. It keeps nothing of the signal between calls, so one serves any number of channels,
// but it holds scratch space, so it serves one goroutine.
type Resampler struct {
	taps, phases int
	// bank has, for each phase, its taps and then their differences to the next phase.
	bank []float32
}

// New designs a resampler that keeps the given two-sided bandwidth around DC. All three are in Hz. The bandwidth must be
// below both rates; the closer it is, the longer the filter. What lies outside it may hold aliases.
func New(inRate, outRate, bandwidth float64) (*Resampler, error) {
	narrow := min(inRate, outRate)
	transition := (narrow - bandwidth) / inRate
	length := (attenuation-7.95)/(14.36*transition) + 1 // Kaiser's estimate
	if !(bandwidth > 0 && transition > 0 && length <= maxTaps) {
		return nil, fmt.Errorf("cannot keep %g Hz when resampling from %g to %g samples/s: "+
			"both rates must be clearly above the bandwidth, and less than 1000 times apart", bandwidth, inRate, outRate)
	}
	r := &Resampler{
		taps:   int(math.Ceil(length/simd.MaxLanes)) * simd.MaxLanes,
		phases: int(math.Ceil(phasesPerCycle * narrow / 2 / inRate)),
	}
	r.design(narrow / inRate)
	return r, nil
}

// design fills the bank with a Kaiser-windowed sinc that passes the given share of the input band.
func (r *Resampler) design(share float64) {
	const beta = 0.1102 * (attenuation - 8.7)
	response := func(t float64) float64 {
		u, x := t/float64(r.Reach()), math.Pi*share*t
		window := share * besselI0(beta*math.Sqrt(1-u*u)) / besselI0(beta)
		if x == 0 {
			return window
		}
		return window * math.Sin(x) / x
	}
	r.bank = simd.Aligned[float32](2 * r.phases * r.taps)
	for k := range r.taps {
		t := float64(k + 1 - r.Reach())
		here := response(t)
		for p := range r.phases {
			next := response(t - float64(p+1)/float64(r.phases))
			r.bank[2*p*r.taps+k], r.bank[(2*p+1)*r.taps+k] = float32(here), float32(next-here)
			here = next
		}
	}
}

func besselI0(x float64) float64 {
	sum, term := 1.0, 1.0
	for k := 1.0; term > 1e-9*sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}

// Reach returns how far the filter looks: the output at position t needs the inputs from ⌊t⌋-Reach+1 to ⌊t⌋+Reach.
func (r *Resampler) Reach() int { return r.taps / 2 }

// Resample sets dst[i] to the signal at position pos+i·step, counted in samples of src, with no delay and unit gain.
// step is near inRate/outRate. The signal is taken to be zero outside src. dst must not overlap src.
func (r *Resampler) Resample(dst, src []complex64, pos, step float64) {
	for i := range dst {
		t := pos + float64(i)*step
		whole := math.Floor(t)
		phase := (t - whole) * float64(r.phases)
		p := min(int(phase), r.phases-1)
		row, frac := r.bank[2*p*r.taps:], float32(phase-float64(p))
		var re, im float32
		first := int(whole) + 1 - r.Reach()
		for k := max(0, -first); k < min(r.taps, len(src)-first); k++ {
			h := row[k] + frac*row[r.taps+k]
			re += h * real(src[first+k])
			im += h * imag(src[first+k])
		}
		dst[i] = complex(re, im)
	}
}
