package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/rf"
)

const (
	// callTimeout is how long one call to the driver may wait, and so how soon Close is noticed.
	callTimeout  = 100 * time.Millisecond
	maxRestarts  = 3
	restartLimit = 5 * time.Second
	// longestQueue ends the dropping of stale samples on a device whose clock is not that of its stamps.
	longestQueue = 5 * time.Second
)

// receiver is the state of the goroutine that reads.
type receiver struct {
	started bool
	next    int64 // the index after the last sample from the device
	// The last stamp and its index. Measuring each stamp from the one before keeps rounding
	// from showing as gaps, whatever the rate and the phase of the device's clock.
	anchored    bool
	anchorNS    int64
	anchorIndex int64
	broken      bool                  // samples were lost, and only a stamp can say how many
	retuned     bool                  // the coming gap is meant
	err         atomic.Pointer[error] // set once the radio is lost

	staleBefore atomic.Int64 // in the device's nanoseconds; 0 when nothing is stale
	dropped     int64        // of the samples before staleBefore
	staleQueue  atomic.Bool
	// staleSamples are still to be dropped from a queue that the restart has not emptied.
	staleSamples int64
}

// Read implements rf.Radio. It restarts a stream that has died, and returns ErrLost if that does not help.
func (r *Radio) Read(buffers [][]complex64) (n int, at int64, err error) {
	if len(buffers) != r.options.Channels || len(buffers[0]) == 0 {
		return 0, 0, fmt.Errorf("%s: Read needs %d buffers that are not empty", r.name(), r.options.Channels)
	}
	if unsettled := r.leveller.unsettled.Swap(false); unsettled && r.leveller.automatic.Load() {
		if err := r.settle(); err != nil {
			return 0, 0, err
		}
	}
	n, err = r.receive(buffers)
	if err != nil {
		return 0, 0, err
	}
	return n, r.receiver.next - int64(n), nil
}

// receive gets samples that end at the receiver's next index.
func (r *Radio) receive(buffers [][]complex64) (int, error) {
	c := &r.receiver
	if stale := c.staleQueue.Swap(false); stale {
		c.retuned, c.staleSamples = true, r.buffering.retained
		// Any other failure shows in the reads below.
		if err := r.restart(); errors.Is(err, errHung) {
			return 0, r.giveUp(err)
		}
	}
	var cause error
	for restarts := 0; ; restarts++ {
		n, err := r.await(buffers)
		if err == nil || errors.Is(err, rf.ErrClosed) || errors.Is(err, ErrLost) {
			return n, err
		}
		cause = cmp.Or(cause, err)
		if restarts == maxRestarts {
			return 0, r.giveUp(cause)
		}
		r.counts.restarts.Add(1)
		r.log(slog.LevelWarn, "%s: %v; restarting its stream", r.name(), err)
		if err := r.restart(); errors.Is(err, errHung) {
			return 0, r.giveUp(err)
		}
	}
}

func (r *Radio) giveUp(cause error) error {
	err := fmt.Errorf("%w (%s: %w): check its cable and power, and plug it in again", ErrLost, r.name(), cause)
	r.receiver.err.Store(&err)
	return err
}

// await reads until samples come, the stream fails, or it has been dead for the timeout.
func (r *Radio) await(buffers [][]complex64) (int, error) {
	r.life.RLock()
	defer r.life.RUnlock()
	c, s := &r.receiver, r.streams[rf.Receive]
	var since time.Time
	for !r.closed.Load() {
		if err := c.err.Load(); err != nil {
			return 0, *err
		}
		got := s.read(buffers, len(buffers[0]), min(callTimeout, r.options.Timeout))
		switch {
		case got.code > len(buffers[0]):
			return 0, errors.New("the driver returned more samples than were asked for")
		case got.code > 0 && c.staleSamples > 0:
			c.staleSamples -= int64(got.code)
			since = time.Time{}
		case got.code > 0:
			if wanted := r.place(got); wanted {
				r.level(buffers, got.code)
				r.followBurst()
				return got.code, nil
			}
			since = time.Time{}
		case got.code == codeOverflow, got.code == codeCorruption:
			c.broken = true
			if c.started && !c.retuned {
				r.counts.overflows.Add(1)
			}
		case got.code != 0 && got.code != codeTimeout:
			return 0, fmt.Errorf("reading failed: %s", s.reason())
		}
		if since.IsZero() {
			since = time.Now()
		} else if time.Since(since) > r.options.Timeout+startLead {
			return 0, fmt.Errorf("no samples came for %v", r.options.Timeout)
		}
	}
	return 0, rf.ErrClosed
}

// place gives samples their index, and reports whether they are wanted.
func (r *Radio) place(got result) bool {
	c := &r.receiver
	at := c.next
	stamped := got.flags&flagHasTime != 0 && !r.untimed
	switch {
	case stamped && c.anchored:
		at = c.anchorIndex + r.samplesIn(got.ns-c.anchorNS)
	case stamped && c.started:
		at = min(r.samplesIn(got.ns), c.next-1)
	case stamped:
		at = r.samplesIn(got.ns)
	case c.broken && c.started:
		at = min(0, c.next-1)
	}
	if stale := r.passStale(got, stamped); stale {
		return false
	}
	switch {
	case c.started && at > c.next && !c.retuned:
		r.counts.gaps.Add(1)
		r.counts.lost.Add(at - c.next)
	case c.started && at < c.next:
		if !c.retuned {
			r.counts.timeBases.Add(1)
		}
		r.endBurst()
		r.transmitter.forget()
	}
	if stamped {
		c.anchored, c.anchorNS, c.anchorIndex = true, got.ns, at
	}
	c.started, c.next, c.retuned = true, at+int64(got.code), false
	c.broken = got.flags&flagEndAbrupt != 0
	return true
}

// passStale reports whether samples date from before the last retune. They may be of any age, since a
// survey leaves the stream unread while it searches.
func (r *Radio) passStale(got result, stamped bool) bool {
	c := &r.receiver
	limit := c.staleBefore.Load()
	if limit == 0 {
		return false
	}
	// A jump back is a new time base, in which the limit means nothing.
	sameBase := !c.anchored || got.ns >= c.anchorNS
	if stamped && got.ns < limit && sameBase && c.dropped < r.samplesIn(longestQueue.Nanoseconds()) {
		c.retuned = true
		c.dropped += int64(got.code)
		return true
	}
	c.dropped = 0
	c.staleBefore.CompareAndSwap(limit, 0)
	return false
}

func (r *Radio) samplesIn(ns int64) int64 { return int64(math.Round(float64(ns) * r.rate / 1e9)) }

// stampOf returns the device's time of a sample index.
func (r *Radio) stampOf(index int64) int64 {
	return r.receiver.anchorNS + int64(math.Round(float64(index-r.receiver.anchorIndex)*1e9/r.rate))
}
