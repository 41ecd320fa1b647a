package mac

import "github.com/lteue/lteue/internal/lte"

// In TDD configurations 2 to 5, the PHICH of a PUSCH in UpPTS comes only three subframes before the retransmission
// (TS 36.213 Table 8-2h), which is after Uplink has made that subframe.

// awaitsLatePHICH reports whether a process of special subframe t has its PHICH still to come.
func (e *Entity) awaitsLatePHICH(t lte.TTI) bool {
	c := &e.servingCell
	for p := range c.allProcesses {
		if !p.empty() && e.Cell.Frame().Retransmission(p.sent) == t && e.phichSubframe(c, p) > e.now {
			return true
		}
	}
	return false
}

// AfterPHICH completes the latest result of Uplink, which AwaitsPHICH, in the next subframe.
func (e *Entity) AfterPHICH() {
	c, out := &e.servingCell, &e.subframe
	if out.AwaitsPHICH && e.uplinkFrame(c).UpPTS {
		out.PUSCH = e.transmit(c, out.TTI, e.plan(c, out.TTI))
	}
	out.AwaitsPHICH = false
}

// resetUpPTS empties the processes of UpPTS, when those come or go. The last may have served FDD's bundles.
func (e *Entity) resetUpPTS() {
	e.processes[lte.MaxUplinkProcesses].flush()
	e.processes[lte.MaxUplinkProcesses].bundled = false
	for p := range e.allProcesses {
		if !p.empty() && e.Cell.Frame().Kind(p.sent) == lte.Special {
			p.flush()
		}
	}
}
