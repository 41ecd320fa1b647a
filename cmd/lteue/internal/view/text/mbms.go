package text

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/rt/event"
)

func describeMBMS(e *event.MBMS) string {
	source := "SC-PTM"
	if e.Area != nil {
		source = fmt.Sprint("MBSFN area ", *e.Area)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %s has %s", nameCell(e.PCI, e.EARFCN), source, Plural(len(e.Services), "service"))
	for _, s := range e.Services {
		fmt.Fprintf(&text, "\n                  TMGI %s of %s", s.ID, s.PLMN)
		if s.Session != nil {
			fmt.Fprintf(&text, ", session %d", *s.Session)
		}
		if s.PMCH != nil && s.LCID != nil && s.MCS != nil {
			fmt.Fprintf(&text, ": PMCH %d, LCID %d, MCS %d", *s.PMCH, *s.LCID, *s.MCS)
		} else {
			fmt.Fprintf(&text, ": G-RNTI %#x", s.GRNTI)
		}
	}
	return text.String()
}

func describeMBMSCounts(c *event.Counts) []string {
	if c.MBMSTBs+c.MBMSLost == 0 {
		return nil
	}
	return []string{fmt.Sprintf("MBMS: %s, %d lost, %s, %d bytes", Plural(c.MBMSTBs, "TB"), c.MBMSLost, Plural(c.MBMSPackets, "packet"), c.MBMSBytes)}
}
