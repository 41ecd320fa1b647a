package lte

import "math"

// Never is later than any subframe.
const Never TTI = 1 << 62

// Timer is a timer of MAC, RLC, RRC or NAS. It holds its deadline, so it costs nothing while it
// runs and it runs on through a gap. The zero value is stopped.
type Timer struct {
	// early is Never less the deadline.
	early TTI
}

// Start sets the deadline so many subframes from now, which may be Infinite.
func (t *Timer) Start(now TTI, subframes int) {
	t.early = Never - now - TTI(subframes)
	if subframes == Infinite {
		t.early = 1
	}
}

// Stop stops the timer.
func (t *Timer) Stop() { t.early = 0 }

// Running reports whether the timer has been started, and neither Stop nor Expires has ended it.
func (t Timer) Running() bool { return t.early != 0 }

// Active reports whether the timer is running and its deadline is yet to come.
func (t Timer) Active(now TTI) bool { return t.Running() && now < t.Deadline() }

// Deadline returns the subframe in which the timer expires, or Never if it is stopped.
func (t Timer) Deadline() TTI { return Never - t.early }

// Expires reports whether the deadline has come, and then stops the timer.
func (t *Timer) Expires(now TTI) bool {
	if now < t.Deadline() {
		return false
	}
	t.Stop()
	return true
}

// Clock counts the subframes of some layers, and knows the next in which any of them has work.
// Until then a subframe costs one comparison.
type Clock struct {
	Now TTI
	due TTI
}

// Tick advances a subframe and reports whether work is due. If so, each layer
// must do its work and then call WakeAt for each of its timers.
func (c *Clock) Tick() bool {
	c.Now++
	if c.Now < c.due {
		return false
	}
	c.due = Never
	return true
}

// Idle returns how many of the coming subframes have no work, and may be skipped by adding to Now.
func (c *Clock) Idle() int { return int(min(max(c.due-c.Now-1, 0), math.MaxInt32)) }

// Wake makes the next subframe due. A layer calls it for each input.
func (c *Clock) Wake() { c.due = 0 }

// WakeAt makes a subframe due.
func (c *Clock) WakeAt(t TTI) { c.due = min(c.due, t) }

// Woken reports whether there has been an input since the last subframe that was due.
func (c *Clock) Woken() bool { return c.due == 0 }
