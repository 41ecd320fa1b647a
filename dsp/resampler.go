package dsp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/resample"
)

// ResamplerConfig describes a change of sample rate. It can gain fields.
type ResamplerConfig struct {
	// InRate and OutRate are in Hz, and within a factor of 100 of each other.
	InRate, OutRate float64
	// Bandwidth is the two-sided band around DC that is kept, in Hz; by default 80 % of the lower rate. The nearer it is to
	// that rate, the longer the filter. What lies outside it may hold aliases.
	Bandwidth float64
}

// A Resampler changes the rate of one stream by any ratio, with unit gain and errors at least 55 dB below the signal. It has no
// delay: output i is the signal at the time of input i·InRate/OutRate. It serves one goroutine at a time.
type Resampler struct {
	filter *resample.Resampler
	step   float64
	// held is the input from index first on, and made counts the outputs so far.
	held        []complex64
	first, made int64
}

// NewResampler designs the filter.
func NewResampler(config ResamplerConfig) (*Resampler, error) {
	const largestRatio = 100
	in, out := config.InRate, config.OutRate
	if !(in > 0 && in/out <= largestRatio && in/out >= 1.0/largestRatio) {
		return nil, fmt.Errorf("cannot resample from %g to %g samples/s: give positive rates within a factor of %d", in, out, largestRatio)
	}
	filter, err := resample.New(in, out, cmp.Or(config.Bandwidth, 0.8*min(in, out)))
	if err != nil {
		return nil, err
	}
	return &Resampler{filter: filter, step: in / out}, nil
}

// Append takes the next inputs, and appends to dst the outputs that they complete. The filter looks ahead, so the last few
// wait for more input or for Flush.
func (r *Resampler) Append(dst, src []complex64) []complex64 {
	r.held = append(r.held, src...)
	dst = r.emit(dst, len(r.held)-r.filter.Reach())
	used := min(max(int(r.position())-r.filter.Reach(), 0), len(r.held))
	r.held, r.first = slices.Delete(r.held, 0, used), r.first+int64(used)
	return dst
}

// Flush appends the remaining outputs, as if zeros followed the input, and starts a new stream.
func (r *Resampler) Flush(dst []complex64) []complex64 {
	dst = r.emit(dst, len(r.held))
	r.held, r.first, r.made = r.held[:0], 0, 0
	return dst
}

// position is that of the next output among the inputs that are held.
func (r *Resampler) position() float64 { return float64(r.made)*r.step - float64(r.first) }

// emit appends the outputs that lie before one of those inputs.
func (r *Resampler) emit(dst []complex64, end int) []complex64 {
	const rounding = 1e-6 // of an output that falls on the end itself
	n := max(int(math.Ceil((float64(end)-r.position())/r.step-rounding)), 0)
	dst = slices.Grow(dst, n)[:len(dst)+n]
	r.filter.Resample(dst[len(dst)-n:], r.held, r.position(), r.step)
	r.made += int64(n)
	return dst
}
