package verdict

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Overloaded blames the host for a failure of the link if it missed enough deadlines to explain one, and otherwise returns that failure.
func Overloaded(link *event.Failure, t event.Timing) *event.Failure {
	const oneIn, saturated = 10, 0.9
	if link == nil || link.Cause == event.CauseUsage || oneIn*max(t.Late, t.ShedBlocks+t.ShedIterations) <= t.Replies {
		return link
	}
	f := failure(event.CauseOverloaded, fmt.Sprintf("the host cannot keep up: of %d subframes %d ended late and %d were not fully decoded, at a load of %.0f %%; so %s",
		t.Replies, t.Late, t.ShedBlocks+t.ShedIterations, 100*t.Load, link.Evidence),
		"the host stalls, as other programs or the CPU's governor are in the way: run `lteue doctor`, and heed this run's notes on priority",
		"the cell is too wide for this CPU: use fewer PRB, or --antennas 1")
	if t.Load > saturated {
		slices.Reverse(f.Advice)
	}
	return f
}

// Bursts is what became of a UE's transmissions.
type Bursts struct {
	// Missed counts those of the Total whose time had passed when they were written.
	Total, Missed int64
	// Radio has what the device reported afterwards. It may count a burst twice, and includes some of the Missed.
	Radio rf.Stats
}

// LateBursts puts the loss of most bursts before a symptom of the uplink, whose own advice, such as more gain,
// cannot help then. A smaller loss is added to the evidence.
func LateBursts(symptom *event.Failure, b Bursts) *event.Failure {
	const oneIn = 10
	lost := min(max(b.Missed, b.Radio.Late+b.Radio.Underruns), b.Total)
	if symptom == nil || symptom.Cause == event.CauseNoSI || !slices.Contains(symptoms, symptom.Cause) || oneIn*lost <= b.Total {
		return symptom
	}
	evidence := fmt.Sprintf("about %d of %d uplink bursts reached the radio too late to be sent", lost, b.Total)
	advice := []string{
		"the way to the radio and back takes too much of the 3 ms that a reply has: use a USB 3 port without a hub, or a direct cable to a radio on the network",
		"the host is slow to hand the samples over: run `lteue doctor`, and try a lower --rate or --antennas 1",
	}
	if 2*lost < b.Total {
		return failure(symptom.Cause, symptom.Evidence+"; "+evidence, slices.Concat(symptom.Advice, advice)...)
	}
	return failure(event.CauseLateBursts, evidence+"; so "+symptom.Evidence, advice...)
}
