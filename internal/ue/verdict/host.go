package verdict

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/rt/event"
)

// Overloaded blames the host for a failure of the link if it missed enough deadlines to explain one, and otherwise returns that failure.
func Overloaded(link *event.Failure, t event.Timing) *event.Failure {
	const oneIn, saturated = 10, 0.9
	if link == nil || link.Cause == event.CauseUsage || oneIn*max(t.Late, t.ShedBlocks+t.ShedIterations) <= t.Replies {
		return link
	}
	f := failure("overloaded", fmt.Sprintf("the host cannot keep up: of %d subframes %d ended late and %d were not fully decoded, at a load of %.0f %%; so %s",
		t.Replies, t.Late, t.ShedBlocks+t.ShedIterations, 100*t.Load, link.Evidence),
		"the host stalls, as other programs or the CPU's governor are in the way: run `lteue doctor`, and heed this run's notes on priority",
		"the cell is too wide for this CPU: use fewer PRB, or --antennas 1")
	if t.Load > saturated {
		slices.Reverse(f.Advice)
	}
	return f
}
