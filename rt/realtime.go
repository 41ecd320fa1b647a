package rt

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/decode"
	"github.com/lteue/lteue/rt/internal/pace"
)

// Threads says where a run's work is done. Its zero value suits most hosts.
//
// On a real-time radio the workers get cores of their own and SCHED_FIFO. While such a run lasts, the
// process's other threads are kept off those cores, its memory is locked, GOMAXPROCS is raised and
// garbage is collected at chosen times. What the host forbids is told in a Notice, and done without.
type Threads struct {
	// CPUs names the workers' cores. The first reads the radio and writes the reply.
	CPUs []int
	// Workers counts the threads that decode, the first among them. The results do not depend on it. By default
	// there is one for each of CPUs, or else one, or on a real-time radio up to four if a core is left over.
	Workers int
	// Priority is that of SCHED_FIFO, from 1 to 99; 40 by default. A negative one leaves the ordinary policy.
	Priority int
}

func (t *Threads) validate() error {
	err := cmp.Or(
		suggest.Within("number of workers", cmp.Or(t.Workers, 1), 1, realtime.MaxThreads),
		suggest.Within("real-time priority", max(t.Priority, 1), 1, realtime.MaxPriority))
	for i, cpu := range t.CPUs {
		if slices.Contains(t.CPUs[:i], cpu) {
			return fmt.Errorf("core %d is named twice: give each worker a core of its own", cpu)
		}
		err = cmp.Or(err, suggest.Within("core", cpu, 0, realtime.MaxCPU))
	}
	return err
}

const (
	// replyBudget leads from the end of a subframe to the start of its reply.
	replyBudget = (lte.ReplyDelay - 1) * time.Millisecond
	// listenBudget is how far a run that never replies may fall behind: less than a driver's buffers hold.
	listenBudget = 10 * time.Millisecond
)

// deadlines is the worker's wall clock. It is nil unless the radio is real-time, and its methods then do nothing.
type deadlines struct {
	*pace.Pace
	clock *decode.Clock
	// unread counts the caller's looks since the radio last returned from a read.
	unread atomic.Int64
}

// keepDeadlines puts the clock into the turboBudget.
func keepDeadlines(rate float64, budget time.Duration, turboBudget *decode.Budget) *deadlines {
	d := &deadlines{Pace: pace.New(rate, budget)}
	d.clock = decode.NewClock(turboBudget.Decoder, realtime.Now, d.Deadline)
	turboBudget.Decoder, turboBudget.Policy = d.clock, d
	return d
}

// Iterations implements decode.Policy.
func (d *deadlines) Iterations(bits int) int {
	realtime.Busy()
	return d.clock.Iterations(bits)
}

func (d *deadlines) timed(read stream.Read) stream.Read {
	if d == nil {
		return read
	}
	return func(buffers [][]complex64) (n int, at int64, err error) {
		from := realtime.Now()
		if n, at, err = read(buffers); err == nil {
			d.unread.Store(0)
			d.Read(from, realtime.Now(), at, n)
		}
		return n, at, err
	}
}

// hangs is called every drainEvery, and reports whether the radio has been silent for a time and then some.
func (d *deadlines) hangs(patience time.Duration) bool {
	const restartTime = 5 * time.Second // in which a radio may revive its stream, or give its own verdict
	return d != nil && time.Duration(d.unread.Add(1))*drainEvery > patience+restartTime
}

func (d *deadlines) begin() {
	if d != nil {
		d.Begin(realtime.Now())
	}
}

func (d *deadlines) end(subframe bool) {
	if d != nil {
		d.clock.End()
		d.End(realtime.Now(), subframe)
	}
}

// passed reports whether it is too late to send from a stamp on.
func (d *deadlines) passed(stamp int64) bool { return d != nil && realtime.Now() > d.Due(stamp) }

// replied notes that a burst from a stamp on is with the radio, or has been dropped.
func (d *deadlines) replied(stamp int64) {
	if d != nil {
		d.Replied(realtime.Now(), d.Due(stamp))
	}
}

// warnOfOverload returns a handler that adds a Notice, once a second at most, after a Status that shows new overload.
func warnOfOverload(handler func(event.Event)) func(event.Event) {
	var told event.Timing
	next := 0.0
	return func(e event.Event) {
		handler(e)
		s, ok := e.(*event.Status)
		if !ok || s.Time < next {
			return
		}
		late, cut, untried := s.Timing.Late-told.Late, s.Timing.ShedIterations-told.ShedIterations, s.Timing.ShedBlocks-told.ShedBlocks
		if late+cut+untried > 0 {
			told, next = s.Timing, s.Time+1
			handler(&event.Notice{Moment: s.Moment, Code: "overload", Text: fmt.Sprintf(
				"the host fell behind: %d subframes ended late, %d had too few turbo iterations and %d were not decoded", late, cut, untried)})
		}
	}
}
