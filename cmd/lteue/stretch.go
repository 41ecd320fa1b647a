package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rf"
)

// mostSamples bounds a stretch, over all antennas, at 256 MiB.
const mostSamples = 32 << 20

// stretch takes consecutive samples from a radio into memory.
type stretch struct {
	skip, duration time.Duration
	swapIQ         bool
}

// take returns the samples of each antenna, and what the user should know of them. With level set, it sets the gain first.
func (s *stretch) take(ctx context.Context, radio rf.Radio, isFile, level bool) (samples [][]complex64, notes []string, err error) {
	// A front end's DC and IQ corrections need this long to settle.
	const settling = 200 * time.Millisecond
	info := radio.Info()
	count := func(d time.Duration) int { return int(min(d.Seconds()*info.Rate, math.MaxInt64/2)) }
	want := count(s.duration)
	if info.Length > 0 {
		want = min(want, int(info.Length))
	}
	if most := mostSamples / info.Channels; want > most {
		want = most
		notes = append(notes, fmt.Sprintf("At most %.3g s are measured at this sample rate.", float64(want)/info.Rate))
	}
	defer context.AfterFunc(ctx, func() { _ = radio.Close() })() // which ends a read that waits
	r := &stretchReader{ctx: ctx, radio: radio}
	skip := s.skip
	if amplifier, ok := radio.(rf.Amplifier); ok && level {
		err = r.level(amplifier, count(settling/4))
	}
	if info.RealTime {
		skip += settling
	}
	if err == nil {
		_, err = r.pass(count(skip))
	}
	if errors.Is(err, io.EOF) {
		return nil, nil, fmt.Errorf("%s ends within the %v of --skip", info.Name, s.skip)
	}
	if err == nil {
		samples, err = r.gather(want)
	}
	switch {
	case ctx.Err() != nil:
		return nil, nil, verdict.Interrupted(isFile)
	case err != nil:
		return nil, nil, verdict.RadioError(err, isFile)
	case r.gaps > 0:
		notes = append(notes, fmt.Sprintf("Samples were lost %d times, so the longest run without a gap is measured.", r.gaps))
	}
	return samples, append(notes, s.condition(samples)...), nil
}

// condition scrubs the samples, swaps their parts if asked, and says what is wrong with them.
func (s *stretch) condition(samples [][]complex64) (notes []string) {
	bad := 0
	for _, x := range samples {
		bad += vec.Scrub(x)
		for i := 0; s.swapIQ && i < len(x); i++ {
			x[i] = complex(imag(x[i]), real(x[i]))
		}
	}
	if bad > 0 {
		notes = append(notes, fmt.Sprintf("%d samples were not finite, and count as zeros.", bad))
	}
	if len(samples[0]) == 0 {
		return notes
	}
	if warning, clipped := verdict.Clipping(samples[0][:min(len(samples[0]), 1<<20)]); clipped {
		notes = append(notes, "The input clips, which adds to the EVM: "+warning)
	}
	return notes
}

type stretchReader struct {
	ctx     context.Context
	radio   rf.Radio
	scratch [][]complex64
	gaps    int
}

// read returns up to so many samples, which are valid until the next call.
func (r *stretchReader) read(most int) (samples [][]complex64, at int64, err error) {
	const longest = 1 << 14
	for len(r.scratch) < r.radio.Info().Channels {
		r.scratch = append(r.scratch, make([]complex64, longest))
	}
	if err := r.ctx.Err(); err != nil {
		return nil, 0, err
	}
	cut := func(n int) [][]complex64 {
		for i, x := range r.scratch {
			r.scratch[i] = x[:n]
		}
		return r.scratch
	}
	n, at, err := r.radio.Read(cut(min(most, longest)))
	return cut(n), at, err
}

// pass reads past so many samples, and returns their peak.
func (r *stretchReader) pass(count int) (peak float32, err error) {
	for count > 0 {
		samples, _, err := r.read(count)
		if err != nil {
			return 0, err
		}
		for _, x := range samples {
			peak = max(peak, vec.Peak(x))
		}
		count -= len(samples[0])
	}
	return peak, nil
}

// level sets the gain, once, so that the peaks keep some headroom. A change during the stretch would count as an error.
func (r *stretchReader) level(amplifier rf.Amplifier, glance int) error {
	const headroom, tolerance, tries = 9, 3, 6
	for range tries {
		// The first glance may hold samples from before the last change.
		if _, err := r.pass(glance); err != nil {
			return err
		}
		peak, err := r.pass(glance)
		if err != nil {
			return err
		}
		gain := amplifier.Gain(rf.Receive)
		wanted := min(max(gain.Value-headroom-units.Decibels(peak*peak), gain.Min), gain.Max)
		if !(math.Abs(wanted-gain.Value) > tolerance) {
			break
		}
		if _, err := amplifier.SetGain(rf.Receive, wanted); err != nil {
			return err
		}
	}
	return nil
}

// gather reads so many samples, or up to the end, and returns the longest run of them that has no gap.
func (r *stretchReader) gather(count int) ([][]complex64, error) {
	store := make([][]complex64, r.radio.Info().Channels)
	for i := range store {
		store[i] = make([]complex64, 0, count)
	}
	var next int64
	var runStart, from, to int
	for len(store[0]) < count {
		samples, at, err := r.read(count - len(store[0]))
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		if len(store[0]) > 0 && at != next {
			runStart = len(store[0])
			r.gaps++
		}
		next = at + int64(len(samples[0]))
		for i, x := range samples {
			store[i] = append(store[i], x...)
		}
		if len(store[0])-runStart > to-from {
			from, to = runStart, len(store[0])
		}
	}
	for i, x := range store {
		store[i] = x[from:to]
	}
	return store, nil
}
