// Package resample changes the sample rate of a signal by any ratio, which may drift from call to call.
package resample

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
)

const (
	// attenuation, in dB, bounds both the ripple in the band and whatever folds into it.
	attenuation = 62
	// phasesPerCycle keeps the error of interpolating between neighbouring phases below the filter's own.
	phasesPerCycle = 128
	maxTaps        = 1 << 12
	maxStep        = 1 << 10
	maxPosition    = 1 << 40

	// The kernel makes outputBlock outputs at a time and takes tapBlock taps at a time. It reads a window that holds
	// windowSize real parts and then the imaginary parts, at positions in fixed point.
	outputBlock  = 8
	tapBlock     = 16
	windowSize   = 1<<14 + tapBlock
	fractionBits = 32
	// cachedInputs is how far a call of the kernel advances, so that the window stays in the first-level cache.
	cachedInputs = 1024
)

// Resampler is a polyphase filter. It keeps nothing of the signal between calls, so one serves any number of channels,
// but it holds scratch space, so it serves one goroutine.
type Resampler struct {
	taps, phases int
	// bank has a row for each phase, with the taps at its middle. Each block of taps is followed by their slopes.
	bank   []float32
	window []float32
}

// New designs a resampler that keeps the given two-sided bandwidth around DC. All three are in Hz. The bandwidth must be
// below both rates; the closer it is, the longer the filter. What lies outside it may hold aliases.
func New(inRate, outRate, bandwidth float64) (*Resampler, error) {
	narrow := min(inRate, outRate)
	transition := (narrow - bandwidth) / inRate
	length := (attenuation-7.95)/(14.36*transition) + 1 // Kaiser's estimate
	if !(bandwidth > 0 && transition > 0 && length <= maxTaps && inRate <= maxStep*outRate) {
		return nil, fmt.Errorf("cannot keep %g Hz when resampling from %g to %g samples/s: "+
			"both rates must exceed the bandwidth by a thousandth of the input rate or more", bandwidth, inRate, outRate)
	}
	r := &Resampler{
		taps:   int(math.Ceil(length/tapBlock)) * tapBlock,
		window: simd.Aligned[float32](2 * windowSize),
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
			at := 2*(p*r.taps+k) - k%tapBlock
			r.bank[at], r.bank[at+tapBlock] = float32((here+next)/2), float32((next-here)/(1<<fractionBits))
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
// step is near inRate/outRate; one that is absurd gives silence. The signal is taken to be zero outside src. dst must not
// overlap src.
func (r *Resampler) Resample(dst, src []complex64, pos, step float64) {
	if !(step >= 0 && step <= maxStep && math.Abs(pos) <= maxPosition) {
		clear(dst)
		return
	}
	chunk := max(int(cachedInputs/max(step, 1))/outputBlock, 1) * outputBlock
	whole := len(dst) / outputBlock * outputBlock
	for i := 0; i < whole; i += chunk {
		r.blocks(dst[i:min(i+chunk, whole)], src, pos+float64(i)*step, step)
	}
	if whole < len(dst) {
		var tail [outputBlock]complex64
		r.blocks(tail[:], src, pos+float64(whole)*step, step)
		copy(dst[whole:], tail[:])
	}
}

// blocks is Resample for whole blocks of outputs whose inputs fit in the window.
func (r *Resampler) blocks(dst, src []complex64, pos, step float64) {
	fixed := func(x float64) int { return int(math.Round(x * (1 << fractionBits))) }
	whole := math.Floor(pos)
	first, start, stride := int(whole)+1-r.Reach(), fixed(pos-whole), fixed(step)
	n := (start+(len(dst)-1)*stride)>>fractionBits + r.taps

	window := vec.Planar{Re: r.window[:windowSize], Im: r.window[windowSize:]}.Slice(0, n)
	lo, hi := max(first, 0), min(first+n, len(src))
	if hi-lo < n {
		window.Clear()
	}
	if lo < hi {
		vec.Split(window.Slice(lo-first, hi-first), src[lo:])
	}
	filter(dst, r.window, r.bank, r.taps, r.phases, start, stride)
}
