package text

import (
	"fmt"

	"github.com/lteue/lteue/rt/event"
)

// describeTraffic returns the summary's lines about the built-in traffic, and about the simulated cell's side of it.
func describeTraffic(s *event.Summary) (lines []string) {
	far := s.FarEnd
	if far != nil && far.UplinkFirst > 0 {
		lines = append(lines, fmt.Sprintf("Uplink at the cell: SNR %.1f dB, %.1f %% initial BLER", far.UplinkSNR, 100-100*float64(far.UplinkFirstOK)/float64(far.UplinkFirst)))
	}
	if far != nil && far.Faults != (event.Faults{}) {
		f := &far.Faults
		lines = append(lines, fmt.Sprintf("Staged: %s, %s, %s, %s, %s", Plural(f.LostResponses, "lost RAR"), Plural(f.Collisions, "collision"),
			Plural(f.LostGrants, "lost grant"), Plural(f.MisreadNACKs, "misread NACK"), Plural(f.Damaged, "damaged TB")))
	}
	if p := s.Ping; p != nil {
		lines = append(lines, fmt.Sprintf("Ping: %d of %d answered, mean round trip %.1f ms", p.Received, p.Sent, p.RoundTrip)+describeUnsent(p))
	}
	if s.Received != nil {
		lines = append(lines, "UDP down: "+describeFlow(s.Received))
	}
	if far != nil && far.UDP != nil {
		lines = append(lines, "UDP up: "+describeFlow(far.UDP))
	} else if s.Sent != nil {
		lines = append(lines, "UDP up: "+Plural(s.Sent.Sent, "packet")+" sent"+describeUnsent(s.Sent))
	}
	return lines
}

func describeUnsent(f *event.Flow) string {
	if f.Unsent == 0 {
		return ""
	}
	return fmt.Sprintf("; %d more never left the queue", f.Unsent)
}

func describeFlow(f *event.Flow) string {
	return fmt.Sprintf("%.2f Mb/s, %s, %d lost, %d duplicated, %d corrupted", f.Rate/1e6, Plural(f.Received, "packet"), f.Lost, f.Duplicated, f.Corrupted)
}
