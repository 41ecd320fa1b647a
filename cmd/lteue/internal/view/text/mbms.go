package text

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/rt/event"
)

// MBMSSource names the MBSFN area of some services, or SC-PTM.
func MBMSSource(e *event.MBMS) string {
	if e.Area != nil {
		return fmt.Sprint("MBSFN area ", *e.Area)
	}
	return "SC-PTM"
}

// MBMSChannel says where a service is sent.
func MBMSChannel(s *event.Service) string {
	if s.PMCH != nil && s.LCID != nil && s.MCS != nil {
		return fmt.Sprintf("PMCH %d, LCID %d, MCS %d", *s.PMCH, *s.LCID, *s.MCS)
	}
	return fmt.Sprintf("G-RNTI %#x", s.GRNTI)
}

func describeMBMS(e *event.MBMS) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s has %s", nameCell(e.PCI, e.EARFCN), MBMSSource(e), Plural(len(e.Services), "service"))
	for _, s := range e.Services {
		fmt.Fprintf(&text, "\n                  TMGI %s of %s", s.ID, s.PLMN)
		if s.Session != nil {
			fmt.Fprintf(&text, ", session %d", *s.Session)
		}
		text.WriteString(": " + MBMSChannel(&s))
	}
	return text.String()
}

func describeMBMSCounts(c *event.Counts) []string {
	if c.MBMSTBs+c.MBMSLost == 0 {
		return nil
	}
	return []string{fmt.Sprintf("MBMS: %s, %d lost, %s, %d bytes", Plural(c.MBMSTBs, "TB"), c.MBMSLost, Plural(c.MBMSPackets, "packet"), c.MBMSBytes)}
}
