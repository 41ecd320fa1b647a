package pace_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/pace"
)

const (
	us, ms   = time.Microsecond, time.Millisecond
	subframe = 1000 // samples
)

// rig is a worker and a radio on a made-up clock.
type rig struct {
	*pace.Pace
	now time.Duration
	// The next subframe has a stamp, and is complete at ready. period is how long the radio takes for one.
	stamp         int64
	ready, period time.Duration
}

func newRig() *rig {
	r := &rig{Pace: pace.New(1e6, 3*ms), now: time.Hour, ready: time.Hour + ms, period: ms}
	r.run(1, 0) // it ends the catching up
	return r
}

func (r *rig) run(subframes int, work time.Duration) event.Timing {
	for range subframes {
		from := r.now
		r.Begin(from)
		r.now = max(r.now, r.ready)
		r.Read(from, r.now, r.stamp, subframe)
		r.now, r.stamp, r.ready = r.now+work, r.stamp+subframe, r.ready+r.period
		r.End(r.now, true)
	}
	return r.Recent()
}

func TestSteadyWork(t *testing.T) {
	r := newRig()
	assert.Equal(t, event.Timing{Replies: 100, Median: 0.4, P99: 0.4, P999: 0.4, Max: 0.4, Margin: 2.6, Load: 0.398}, r.run(100, 400*us))
	assert.Zero(t, testing.AllocsPerRun(10, func() { r.run(10, 400*us) }))
}

func TestStallMakesRepliesLateUntilItIsWorkedOff(t *testing.T) {
	r := newRig()
	r.run(1, 6*ms)
	after := r.run(20, 500*us)
	assert.EqualValues(t, 1+5, after.Late, "5.5, 5, 4.5, 4 and 3.5 ms")
	assert.InDelta(t, 5.5, after.Max, 0.01)
	assert.InDelta(t, 2.5, r.run(20, 500*us).Margin, 0.01)
	whole, histogram := r.Whole()
	assert.InDelta(t, -3, whole.Margin, 0.01)
	assert.EqualValues(t, 41, whole.Replies)
	assert.Equal(t, event.Bucket{Below: 7, Count: 1}, histogram[len(histogram)-1])
}

func TestOverloadIsNeverTakenForTheRadiosPace(t *testing.T) {
	assert.InDelta(t, 201, newRig().run(1000, 1200*us).Max, 0.5)
}

func TestRadiosOwnWaysAreNoLateness(t *testing.T) {
	for name, mishap := range map[string]func(*rig){
		"a slow crystal":       func(r *rig) { r.period += 100 },
		"a fast crystal":       func(r *rig) { r.period -= 100 },
		"a gap":                func(r *rig) { r.stamp, r.ready = r.stamp+50*subframe, r.ready+50*ms },
		"an unannounced gap":   func(r *rig) { r.ready += 50 * ms },
		"a new time base":      func(r *rig) { r.stamp, r.ready = -1e9, r.ready+time.Second },
		"a jump of its stamps": func(r *rig) { r.stamp += 1 << 60 },
	} {
		r := newRig()
		mishap(r)
		r.run(3, 400*us)
		assert.InDelta(t, 0.4, r.run(100_000, 400*us).Max, 0.01, name)
	}
}

func TestBacklogOfASearchIsNotTimed(t *testing.T) {
	r := newRig()
	r.now += 30 * ms
	r.End(r.now, false)
	r.run(10, 200*us)
	assert.True(t, r.Lagging(r.now))
	assert.Zero(t, r.run(100, 200*us).Late)
	assert.False(t, r.Lagging(r.now))

	r.CatchUp()
	r.now += 30 * ms
	assert.Positive(t, r.run(300, ms).Late, "a host that never catches up is timed in the end")
}
