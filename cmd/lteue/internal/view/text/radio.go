package text

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

// describeRadio returns the summary's lines about a real radio.
func describeRadio(s *event.Summary) (lines []string) {
	var radio event.Radio
	if s.Radio != nil {
		radio = *s.Radio
		lines = append(lines, fmt.Sprintf("Radio: receive gain %g dB, %s with %s lost, %s, %s, %s, %d ms clipped", radio.ReceiveGain,
			Plural(radio.Gaps, "gap"), Plural(radio.LostSamples, "sample"), Plural(radio.Restarts, "restart"),
			Plural(radio.Late, "late burst"), Plural(radio.Underruns, "underrun"), 10*radio.Clipped))
	}
	if s.RSRPdBm != 0 {
		lines = append(lines, fmt.Sprintf("Calibrated: RSRP %.1f dBm", s.RSRPdBm))
	}
	if w := s.Trial; w != nil && s.Radio != nil {
		lines = append(lines, fmt.Sprintf("Sweep: preamble %d worked with --tx-delay %d --tx-gain %g, and a timing advance of %d",
			w.Preambles, radio.Delay+w.Delay, radio.TransmitGain+w.Gain, w.TimingAdvance))
	}
	return lines
}
