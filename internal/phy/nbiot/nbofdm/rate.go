package nbofdm

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

const (
	// Bandwidth is that of a carrier with its guard bands, in Hz.
	Bandwidth = 200e3
	// The rates that a radio may have.
	lowestRate, highestRate = 240e3, 62e6
)

func checkRate(rate float64) error {
	if !(rate >= lowestRate && rate <= highestRate) {
		return fmt.Errorf("NB-IoT needs between %g and %g samples a second, not %g", lowestRate, highestRate, rate)
	}
	return nil
}

// Input reads the first antenna of a window at another rate and frequency.
type Input struct {
	window    *stream.Window
	resampler *resample.Resampler
	step      float64
	rotated   []complex64
}

// NewInput prepares to read a band of some width at a rate.
func NewInput(window *stream.Window, rate, bandwidth float64) (*Input, error) {
	if err := checkRate(window.Rate()); err != nil {
		return nil, err
	}
	resampler, err := resample.New(window.Rate(), rate, min(bandwidth, 0.9*window.Rate()))
	return &Input{window: window, resampler: resampler, step: window.Rate() / rate}, err
}

// Need returns the index up to which Read looks for so many samples.
func (in *Input) Need(start float64, count int) int64 {
	return int64(start+float64(count)*in.step) + int64(in.resampler.Reach()) + 1
}

// Keep returns the index from which Read looks.
func (in *Input) Keep(start float64) int64 { return int64(start) - int64(in.resampler.Reach()) - 1 }

// Read fills dst from an index on, after a rotation whose phase is that at the index and whose step is for the window's rate.
// What the window lacks is silence.
func (in *Input) Read(dst []complex64, start float64, r vec.Rotation) {
	from, to := max(in.Keep(start), in.window.Start()), min(in.Need(start, len(dst)), in.window.End())
	if from >= to {
		clear(dst)
		return
	}
	in.rotated = slices.Grow(in.rotated[:0], int(to-from)+1)[:to-from]
	r.Phase += r.Step * (float64(from) - start)
	vec.Rotate(in.rotated, in.window.Samples(0, from, to), r)
	in.resampler.Resample(dst, in.rotated, start-float64(from), in.step)
}

// Output places consecutive subframes on a radio's time base.
type Output struct {
	rate      float64
	resampler *resample.Resampler
	// held is the end of the last subframe, and then the present one.
	held     []complex64
	sounding bool
	samples  []complex64
	// next is the index after the last burst, and turns the phase there.
	next  int64
	turns float64
}

// NewOutput prepares for a radio's rate.
func NewOutput(rate float64) (*Output, error) {
	if err := checkRate(rate); err != nil {
		return nil, err
	}
	// A wide radio also gets the neighbouring PRBs, and no images of them.
	resampler, err := resample.New(Rate, rate, max(Bandwidth, 0.7*min(rate, Rate)))
	if err != nil {
		return nil, err
	}
	return &Output{rate: rate, resampler: resampler, held: make([]complex64, 2*resampler.Reach()+2+Samples), next: math.MinInt64}, nil
}

// Place returns the burst for a subframe that lies between two indices, moved up by an offset in Hz, and the burst's index.
// The filter's reach of a subframe comes with the next one. A subframe is nil if silent, and so is a burst.
func (o *Output) Place(x []complex64, start, end, offset float64) (samples []complex64, at int64) {
	sounded := o.sounding
	o.sounding = x != nil
	if !sounded && x == nil {
		return nil, 0
	}
	tail := copy(o.held, o.held[Samples:])
	clear(o.held[tail+copy(o.held[tail:], x):])
	step := Samples / (end - start)
	lead := float64(o.resampler.Reach()) / step
	at = max(int64(math.Ceil(start-lead)), o.next)
	if sounded && float64(at-o.next)*step < 2*longestPrefix {
		at = o.next
	}
	count := max(int(int64(math.Ceil(end-lead))-at), 0)
	o.samples = slices.Grow(o.samples[:0], count+1)[:count]
	o.resampler.Resample(o.samples, o.held, float64(tail)+(float64(at)-start)*step, step)
	vec.Rotate(o.samples, o.samples, vec.Rotation{Gain: 1, Phase: 2 * math.Pi * o.turns, Step: 2 * math.Pi * offset / o.rate})
	o.next, o.turns = at+int64(count), math.Mod(o.turns+offset*float64(count)/o.rate, 1)
	return o.samples, at
}
