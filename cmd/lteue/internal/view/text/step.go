package text

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

func describeStep(s *event.Step) string {
	text := fmt.Sprintf("%d %s: %s", s.Number, s.Action, s.State)
	if s.State != "started" {
		text += fmt.Sprintf(" after %d ms", s.Duration)
	}
	if s.Rate > 0 {
		text += fmt.Sprintf(", %.3g Mb/s", s.Rate/1e6)
	}
	if f := s.Flow; f != nil {
		text += fmt.Sprintf(", %d sent, %d received, %d lost", f.Sent, f.Received, f.Lost)
	}
	return text
}
