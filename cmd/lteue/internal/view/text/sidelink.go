package text

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/rt/event"
)

func describeSidelinkSync(e *event.SidelinkSync) string {
	coverage := map[bool]string{false: "out of", true: "in"}[e.InCoverage]
	return fmt.Sprintf("SLSSID %d: DFN %d.%d, %d PRB, %v CP, %s coverage, offset %+.0f Hz, SNR %.1f dB", e.ID, e.SFN, e.Subframe, e.PRB, e.CP, coverage, Rounded(e.Offset, 0), e.SNR)
}

func describeSCI(e *event.SCI) string {
	text := fmt.Sprintf("%s SCI %d on PRB %d: MCS %d, RIV %d", map[bool]string{false: "<-", true: "->"}[e.Sent], e.Format, e.PRB, e.MCS, e.RIV)
	if s := e.SCI0; s != nil {
		text += fmt.Sprintf(", TRP %d, group %d", s.TRP, s.Group) + map[bool]string{true: ", hopping"}[s.Hopping]
	}
	if s := e.SCI1; s != nil {
		text += fmt.Sprintf(", priority %d, reservation %d ms, gap %d", s.Priority, s.Reservation, s.Gap) + map[bool]string{true: ", retransmission"}[s.Retransmission]
	}
	if !e.Sent {
		text += fmt.Sprintf(", SNR %.1f dB", e.SNR)
	}
	return text
}

func (s Style) describeSidelinkBlock(e *event.SidelinkBlock) string {
	const shown = 64
	text := fmt.Sprintf("%s on PRB %d+%d: %s", e.Channel, e.FirstPRB, e.PRBs, Plural(len(e.Hex)/2, "byte"))
	if e.Source != nil && e.Destination != nil {
		text += fmt.Sprintf(" from %#06x to %#06x", *e.Source, *e.Destination)
	}
	if len(e.Hex) > shown && !s.Verbose {
		return text + ": " + e.Hex[:shown] + "..."
	}
	return text + ": " + e.Hex
}

func describePSSCH(e *event.PSSCH) string {
	text := fmt.Sprintf("PSSCH on PRB %d+%d, MCS %d, %s, transmission %d, n_ssf %d", e.FirstPRB, e.PRBs, e.MCS, Plural(e.Bytes, "byte"), e.Transmission, e.Number)
	if e.Uplink {
		return text
	}
	return fmt.Sprintf("%s, SNR %.1f dB: %s", text, e.SNR, map[event.Outcome]string{event.Ack: "decoded", event.Nack: "failed", event.Duplicate: "duplicate"}[e.Outcome])
}

// describeSidelink returns the summary of a run without a cell, which is empty unless it had a sidelink.
func describeSidelink(s *event.Summary) []string {
	if s.SidelinkSyncs+s.SCIs+s.Discoveries+s.SidelinkSent == 0 {
		return nil
	}
	counts := []string{Plural(s.SidelinkSyncs, "MIB-SL"), Plural(s.SCIs, "SCI"), fmt.Sprintf("%d of %s decoded (%d bytes)", s.SidelinkTBs, Plural(s.SidelinkHeard, "TB"), s.SidelinkBytes)}
	if s.Discoveries > 0 {
		counts = append(counts, Plural(s.Discoveries, "discovery message"))
	}
	if s.SidelinkSent > 0 {
		counts = append(counts, Plural(s.SidelinkSent, "TB")+" sent")
	}
	lines := []string{fmt.Sprintf("\nReached %s in %.3f s of air time", s.Stage, s.Time), "Sidelink: " + strings.Join(counts, ", ")}
	return append(append(lines, describeTraffic(s)...), describeRadio(s)...)
}
