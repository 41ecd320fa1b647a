// Package stream keeps the stretch of a radio's samples that the receiver still needs.
//
// Samples are numbered from 0, and Seconds gives their air time. A window holds exactly what it was asked to fill, so nothing that reads it can depend on
// how the radio cut up its reads.
package stream

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
)

const (
	// A window holds fullSpan seconds or fewSamples, whichever is more, if they fit in sampleBudget (40 MiB) over all
	// antennas, and leastSpan in any case.
	fullSpan, leastSpan = 0.1, 0.015
	fewSamples          = 1 << 19
	sampleBudget        = 5 << 20
	// longestRead bounds what must be set aside when a read turns out to follow a gap.
	longestRead = 1 << 16
	// longestGap, in seconds, is the period of the SFN. A longer gap is not filled with zeros: see Interrupted.
	longestGap = 10.24
	// maxGaps bounds the gaps that are told apart. Beyond it, the last ones merge.
	maxGaps = 64
)

// Read is the method of rf.Radio.
type Read func(buffers [][]complex64) (n int, at int64, err error)

type span struct{ from, to int64 }

// Window holds the samples of each antenna of one stream from Start up to End.
type Window struct {
	*shared
	// antennas is this stream's part of the store.
	antennas, view [][]complex64
}

// shared is what the streams of one radio have in common: filling or discarding in one window does so in all.
type shared struct {
	// Format1Time keeps time as the runs in recordings of format 1 did, so that they replay: a gap beyond longestGap
	// takes no time, and the window's carriers take every jump of the SFN for a loss.
	Format1Time bool
	// Bounded promises that no sample needs scrubbing.
	Bounded bool

	rate float64
	// store holds the samples from base on. Only its pages that have been used take up memory.
	store            [][]complex64
	base, start, end int64
	fresh            [][]complex64

	promise promise

	origin          int64
	started, closed bool
	gaps            []span
	// The samples read after a gap wait in held until the zeros that stand for it have been asked for.
	zeros          int64
	held           [][]complex64
	heldFrom       int
	lost, scrubbed int64

	// The latest gap beyond longestGap begins at the index interruption. The samples that no zeros stand for add up
	// to skipped from there on, and to skippedBefore until there.
	interruption           int64
	skipped, skippedBefore float64
}

// New returns an empty window for a radio with a sample rate in Hz.
func New(rate float64, antennas int) *Window { return NewStreams(rate, antennas)[0] }

// NewStreams returns a window for each stream of a radio that gives the channels of them all in one read.
func NewStreams(rate float64, antennas ...int) (windows []*Window) {
	const highestRate = 1e9 // keeps the allocation bounded; the search refuses such rates
	bounded := min(rate, highestRate)
	capacity := max(min(max(int(bounded*fullSpan), fewSamples), sampleBudget/max(slices.Max(antennas), 1)), int(bounded*leastSpan))
	all := &shared{rate: rate, gaps: make([]span, 0, maxGaps), interruption: math.MinInt64}
	for _, count := range antennas {
		w := &Window{shared: all, view: make([][]complex64, count)}
		for range count {
			w.antennas = append(w.antennas, simd.Aligned[complex64](capacity))
			all.held = append(all.held, make([]complex64, 0, longestRead))
		}
		all.store, windows = append(all.store, w.antennas...), append(windows, w)
	}
	all.fresh = make([][]complex64, len(all.store))
	return windows
}

// Share returns the same window for another thread, which may read it at the same time.
func (w *Window) Share() *Window {
	return &Window{shared: w.shared, antennas: w.antennas, view: make([][]complex64, len(w.view))}
}

// Rate returns the sample rate in Hz.
func (w *Window) Rate() float64 { return w.rate }

// Antennas returns the number of channels.
func (w *Window) Antennas() int { return len(w.antennas) }

// Capacity returns the most samples that the window can hold for each antenna.
func (w *Window) Capacity() int64 { return int64(len(w.store[0])) }

// Start returns the index of the oldest sample.
func (w *Window) Start() int64 { return w.start }

// End returns the index after the newest sample.
func (w *Window) End() int64 { return w.end }

// Closed reports whether the recording has ended, so that End is final.
func (w *Window) Closed() bool { return w.closed }

// Seconds returns the air time of an index in or near the window: the count of all samples before it, read or lost.
func (w *Window) Seconds(index float64) float64 {
	if index < float64(w.interruption) {
		return (index + w.skippedBefore) / w.rate
	}
	return (index + w.skipped) / w.rate
}

// Interrupted reports whether a gap that is too long to be filled begins in the given span. Only a window's worth of
// zeros stands for it, so no timing carries across.
func (w *Window) Interrupted(from, to int64) bool {
	return from <= w.interruption && w.interruption < to
}

// Origin returns what to add to an index to get the radio's stamp. It changes with a new time base or an interruption.
func (w *Window) Origin() int64 { return w.origin }

// Lost returns how many samples the radio's stamps have shown to be missing.
func (w *Window) Lost() int64 { return w.lost }

// Scrubbed returns how many samples were not finite, or absurdly large, and became zeros.
func (w *Window) Scrubbed() int64 { return w.scrubbed }

// Samples returns one antenna's samples between two indices that lie in the window. They are valid until the next Fill.
func (w *Window) Samples(antenna int, from, to int64) []complex64 {
	return w.antennas[antenna][from-w.base : to-w.base]
}

// View returns what the window has of the given span, for each antenna. It is valid until the next Fill or View.
func (w *Window) View(from, to int64) [][]complex64 {
	from = min(max(from, w.start), w.end)
	for a := range w.view {
		w.view[a] = w.Samples(a, from, max(min(to, w.end), from))
	}
	return w.view
}

// slices returns a span of every stream's antennas.
func (w *shared) slices(from, to int64) [][]complex64 {
	for a, store := range w.store {
		w.fresh[a] = store[from-w.base : to-w.base]
	}
	return w.fresh
}

// HasGap reports whether any of the given span is zeros that stand for lost samples.
func (w *Window) HasGap(from, to int64) bool {
	for _, gap := range w.gaps {
		if gap.from < to && from < gap.to {
			return true
		}
	}
	return false
}

// Discard gives up the samples before an index.
func (w *Window) Discard(before int64) {
	w.start = min(max(w.start, before), w.end)
	w.gaps = slices.DeleteFunc(w.gaps, func(gap span) bool { return gap.to <= w.start })
}

// Fill reads until End reaches the given index or the recording ends. It may be called again after an error.
func (w *Window) Fill(to int64, read Read) error {
	if err := w.takePromise(); err != nil {
		return err
	}
	if err := w.makeRoom(to); err != nil {
		return err
	}
	return w.readTo(to, read)
}

func (w *Window) makeRoom(to int64) error {
	if to <= w.end || w.closed {
		return nil
	}
	if to-w.start > w.Capacity() {
		return fmt.Errorf("%d samples are needed at once, but at most %d are kept", to-w.start, w.Capacity())
	}
	// Moving back to the front early keeps the same few pages in the cache.
	const seldom = 6
	if to-w.base > w.Capacity() || w.start-w.base >= seldom*(w.end-w.start) {
		for _, store := range w.store {
			copy(store, store[w.start-w.base:w.end-w.base])
		}
		w.base = w.start
	}
	return nil
}

func (w *Window) readTo(to int64, read Read) error {
	for w.end < to && !w.closed {
		if w.zeros > 0 || len(w.held[0]) > 0 {
			w.bridge(to)
		} else if err := w.read(min(to, w.end+longestRead), read); err != nil {
			return err
		}
	}
	return nil
}

func (w *Window) read(to int64, read Read) error {
	n, at, err := read(w.slices(w.end, to))
	switch {
	case errors.Is(err, io.EOF):
		w.closed = true
		return nil
	case err != nil:
		return err
	case n <= 0 || int64(n) > to-w.end:
		return fmt.Errorf("the radio returned %d samples when asked for %d", n, to-w.end)
	}
	fresh := w.slices(w.end, w.end+int64(n))
	for _, x := range fresh {
		if !w.Bounded {
			w.scrubbed += int64(vec.Scrub(x))
		}
	}
	missing := at - w.origin - w.end
	long := float64(missing) > longestGap*w.rate
	if !w.started || missing < 0 || long && w.Format1Time {
		w.origin, w.started, missing = at-w.end, true, 0
	}
	if missing == 0 {
		w.end += int64(n)
		return nil
	}
	for a, x := range fresh {
		w.held[a] = append(w.held[a], x...)
	}
	w.zeros, w.heldFrom = missing, 0
	w.lost += min(missing, math.MaxInt64-w.lost)
	if long {
		w.zeros = min(missing, max(w.Capacity(), int64(fullSpan*w.rate)))
		w.origin += missing - w.zeros
		w.interruption, w.skippedBefore = w.end, w.skipped
		w.skipped += float64(missing - w.zeros)
	}
	if len(w.gaps) < maxGaps {
		w.gaps = append(w.gaps, span{from: w.end})
	}
	w.gaps[len(w.gaps)-1].to = w.end + w.zeros
	return nil
}

// bridge appends the zeros of a gap, or else the samples that came after it, up to an index.
func (w *Window) bridge(to int64) {
	if n := min(w.zeros, to-w.end); n > 0 {
		for _, x := range w.slices(w.end, w.end+n) {
			clear(x)
		}
		w.zeros -= n
		w.end += n
		return
	}
	var n int
	for a, x := range w.slices(w.end, to) {
		n = copy(x, w.held[a][w.heldFrom:])
		if w.heldFrom+n == len(w.held[a]) {
			w.held[a] = w.held[a][:0]
		}
	}
	w.heldFrom += n
	w.end += int64(n)
}
