// Package pace relates a real-time radio's samples to the wall clock, and keeps the account of the deadlines.
package pace

import (
	"math"
	"time"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/rt/event"
)

const (
	// drift is more than any two crystals differ by.
	drift = 200e-6
	// A worker that waits for over idleWait in each of idleSteps steps is not behind. If it
	// seems to be, by over doubtfulLag, the radio has lost samples unannounced or runs slow.
	idleWait, idleSteps, doubtfulLag = 250 * time.Microsecond, 3, 500 * time.Microsecond
	// catchUpSteps bounds the subframes after a search that are not timed, while its backlog is worked off.
	catchUpSteps = 200
)

// Pace follows one worker. All times are those of realtime.Now.
type Pace struct {
	perSample float64 // nanoseconds
	budget    time.Duration

	// The sample before the stamp next arrived at arrival, going by the promptest reads so far.
	next    int64
	arrival time.Duration
	started bool

	// These describe the present step.
	began, waited, lag time.Duration
	read, replied      bool
	// idle counts the steps in a row that waited and lagged, and leastLag is their best.
	idle     int
	leastLag time.Duration
	// untimed counts down the steps of catching up.
	untimed int

	totals       event.Timing
	whole, since account
}

// account is a stretch of timed subframes.
type account struct {
	replies         realtime.Histogram
	margin          time.Duration
	elapsed, waited time.Duration
}

// New returns a Pace for a sample rate. A subframe's reply is due a budget after its last sample.
func New(rate float64, budget time.Duration) *Pace {
	return &Pace{perSample: float64(time.Second) / rate, budget: budget, untimed: catchUpSteps}
}

// Begin starts a step.
func (p *Pace) Begin(now time.Duration) { p.began, p.waited, p.read, p.replied = now, 0, false, false }

// Read takes note of a read that lasted from one time to another, and gave n samples from a stamp on.
func (p *Pace) Read(from, to time.Duration, stamp int64, n int) {
	end, expected := stamp+int64(n), to
	if p.started && stamp >= p.next {
		expected = p.arrival + time.Duration(min(float64(end-p.next)*p.perSample*(1+drift), float64(time.Hour)))
	}
	p.next, p.arrival, p.started = end, min(expected, to), true
	p.waited, p.lag, p.read = p.waited+to-from, to-p.arrival, true
}

// Due returns when the sample of a stamp is at the antenna.
func (p *Pace) Due(stamp int64) time.Duration {
	return p.arrival + time.Duration(float64(stamp-p.next)*p.perSample)
}

// Deadline returns when the present subframe's reply is due.
func (p *Pace) Deadline() time.Duration { return p.arrival + p.budget }

// Replied times the present subframe, unless that has been done, by a reply that was due at some time.
func (p *Pace) Replied(now, due time.Duration) {
	if p.replied || p.untimed > 0 || !p.read {
		return
	}
	p.replied = true
	p.totals.Replies++
	if now > due {
		p.totals.Late++
	}
	p.whole.add(now-p.arrival, due-now)
	p.since.add(now-p.arrival, due-now)
}

func (a *account) add(reply, margin time.Duration) {
	if a.replies.Count() == 0 || margin < a.margin {
		a.margin = margin
	}
	a.replies.Add(reply)
}

// CatchUp excuses the present step, which prepares for the subframes to come, and those that it delays.
func (p *Pace) CatchUp() { p.untimed, p.read = catchUpSteps, false }

// Lagging reports whether the worker is still catching up, and has not given up on that.
func (p *Pace) Lagging(now time.Duration) bool { return p.untimed > 0 && now-p.arrival > 2*doubtfulLag }

// Shed counts a subframe whose TBs were given so few iterations that one failed, or none at all.
func (p *Pace) Shed(iterations int) {
	if iterations == 0 {
		p.totals.ShedBlocks++
	} else {
		p.totals.ShedIterations++
	}
}

// End closes a step, which was a subframe of a cell or else part of a search.
func (p *Pace) End(now time.Duration, subframe bool) {
	switch {
	case !subframe:
		p.CatchUp()
	case p.untimed > 0 && p.read && p.lag < doubtfulLag:
		p.untimed = 0
	case p.untimed > 0:
		p.untimed--
	default:
		p.Replied(now, p.Deadline())
		for _, a := range [...]*account{&p.whole, &p.since} {
			a.elapsed, a.waited = a.elapsed+now-p.began, a.waited+p.waited
		}
	}
	p.doubt()
}

func (p *Pace) doubt() {
	if p.waited < idleWait || p.lag < doubtfulLag {
		p.idle = 0
		return
	}
	p.idle++
	if p.idle == 1 || p.lag < p.leastLag {
		p.leastLag = p.lag
	}
	if p.idle == idleSteps {
		p.arrival, p.idle = p.arrival+p.leastLag, 0
	}
}

// Recent returns the timing since it was last called.
func (p *Pace) Recent() event.Timing {
	timing := p.since.report(p.totals)
	p.since = account{}
	return timing
}

// Whole returns the timing of the run, and its histogram.
func (p *Pace) Whole() (timing event.Timing, histogram []event.Bucket) {
	for edge, count := range p.whole.replies.Bars() {
		histogram = append(histogram, event.Bucket{Below: milliseconds(edge), Count: count})
	}
	return p.whole.report(p.totals), histogram
}

func (a *account) report(t event.Timing) event.Timing {
	if h := &a.replies; h.Count() > 0 {
		t.Median, t.P99, t.P999 = milliseconds(h.Quantile(0.5)), milliseconds(h.Quantile(0.99)), milliseconds(h.Quantile(0.999))
		t.Max, t.Margin = milliseconds(h.Max()), milliseconds(a.margin)
		t.Load = math.Round(1000-1000*float64(a.waited)/float64(max(a.elapsed, 1))) / 1000
	}
	return t
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
