package verdict

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

func placeOf(m event.Moment) string {
	return fmt.Sprintf("subframe %d.%d (%.3f s)", m.SFN, m.Subframe, m.Time)
}

// ReplayDiffers explains the first difference from a recorded run. altered is where the samples cease to be the
// recorded ones, or nil. keyed says that the difference could come of the keys.
func ReplayDiffers(at event.Moment, what string, altered *event.Moment, keyed bool) *event.Failure {
	f := failure(event.CauseReplayDiffers, fmt.Sprintf("the replay first differs in %s: %s", placeOf(at), what))
	switch {
	case altered != nil:
		f.Advice = []string{fmt.Sprintf("the samples are not the recorded ones from %s on: copy the recording again", placeOf(*altered))}
	case keyed:
		f.Advice = []string{
			"the keys are not those of the recorded run: check $LTEUE_K and $LTEUE_OPC, or unset them to replay below RLC",
			"this lteue behaves otherwise than the recorded one: compare the two with --pcap",
		}
	default:
		f.Advice = []string{"this lteue receives or behaves otherwise than the recorded one: compare the two with --pcap"}
	}
	return f
}

// SamplesAltered explains a recording whose samples have changed where that cost no PDU.
func SamplesAltered(at event.Moment) *event.Failure {
	return failure(event.CauseReplayDiffers, fmt.Sprintf("the replay first differs in %s: its samples are not the recorded ones, though the PDUs are", placeOf(at)),
		"copy the recording again; if it was changed on purpose, decode it with --listen")
}

// ReplayShort explains a replay that is like the recorded run, which did not reach the goal.
func ReplayShort(reached, goal event.Stage) *event.Failure {
	return failure(event.CauseNoAnswer, fmt.Sprintf("the recorded run ends at the stage %s, before %s", reached, goal), "record for longer, or ask for a lower stage")
}

// Incomplete explains the recording of a finished run that has lost the end of its samples, or else of its journal.
func Incomplete(name string, at event.Moment, samples bool) *event.Failure {
	part := "its journal ends"
	if samples {
		part = "its samples end"
	}
	return failure(event.CauseUnreadable, fmt.Sprintf("%s: the run was recorded to its end, but %s at %.3f s", name, part, at.Time),
		"a file was cut short afterwards: copy the recording again", "to decode what is left, give --listen")
}
