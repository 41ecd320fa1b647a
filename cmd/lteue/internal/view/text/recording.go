package text

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

// describeRecording says what a run saved, or how it compared with the recorded one.
func describeRecording(s *event.Summary) (lines []string) {
	if r := s.Recording; r != nil {
		line := fmt.Sprintf("Saved: %s, %s", r.Path, Plural(r.Samples, "sample"))
		if r.Lost > 0 {
			line += fmt.Sprintf("; the disk was too slow for %d more", r.Lost)
		}
		lines = append(lines, line)
	}
	r := s.Replay
	if r == nil || s.Failure != nil {
		return lines
	}
	line := fmt.Sprintf("Replay: %s and the stage %s are as recorded", Plural(r.PDUs, "downlink PDU"), r.Stage)
	if r.Strict {
		line = fmt.Sprintf("Replay: %s as recorded, each in its subframe", Plural(r.PDUs, "PDU"))
	}
	if r.Keyless {
		line += "; only the PHY and MAC were run"
	}
	if !r.Whole {
		line += "; that is not the whole run"
	}
	if r.Cause != "" {
		line += fmt.Sprintf("; the recorded run failed (%s)", r.Cause)
	}
	return append(lines, line)
}
