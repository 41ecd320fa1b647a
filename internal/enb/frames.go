package enb

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// HARQ among cells whose frames differ, and eIMTA (TS 36.213 8.0, 10.2, 13).

// mostULProcesses counts those of an FDD cell that a TDD cell schedules.
const mostULProcesses = 10

// hasDownlink reports whether the present subframe has a control region, be it a flexible one.
func (c *cellContext) hasDownlink() bool { return c.cell.Kind(c.now) != lte.Uplink }

// hasUplink reports whether a subframe can have a PUSCH.
func (c *cellContext) hasUplink(t lte.TTI) bool {
	kind := c.cell.Kind(t)
	return kind == lte.Uplink || kind == lte.Paired || kind == lte.Special && c.servesUpPTS(t)
}

// grantable returns the subframes that a grant in the present one can be for, under the cell's UL-reference configuration.
func (c *cellContext) grantable() (subframes [2]lte.TTI, count int) {
	return c.uplinkFrame.GrantedSubframes(c.now, bothSubframes)
}

// harq returns the timing by which the UE's HARQ-ACKs are expected.
func (u *ueContext) harq() lte.HARQTiming { return u.moved.On(u.cell) }

// ackSubframe returns the uplink subframe that answers the present one, and its place there.
func (u *ueContext) ackSubframe() (t lte.TTI, position int, ok bool) {
	return u.harq().Downlink.AckSubframe(max(u.now, u.lastRepetition))
}

// agreesOnTiming reports whether the present subframe is answered at one time under any configuration that the UE may have.
// eIMTA's HARQ reference is taken up when it is offered, as soon as no HARQ-ACK is owed under the timing before.
func (u *ueContext) agreesOnTiming() bool {
	likely, other := u.configs()
	confirmed, offered := likely.PHY.Timing, cmp.Or(other, likely).PHY.Timing
	if wanted := cmp.Or(confirmed, offered); wanted != u.moved {
		for t := max(u.now-lte.ReplyDelay+1, 0); t <= u.expected.last; t++ {
			if x := u.expected.find(t); x != nil && x.assigned > 0 {
				return false
			}
		}
		u.moved = wanted
	}
	if confirmed == offered {
		return true
	}
	before, _, _ := confirmed.On(u.cell).Downlink.AckSubframe(u.now)
	after, _, _ := offered.On(u.cell).Downlink.AckSubframe(u.now)
	return before == after
}

// processes counts the downlink's HARQ processes that the UE has under any configuration that it may have.
func (u *ueContext) processes() int {
	likely, other := u.configs()
	return min(likely.PHY.Timing.On(u.cell).Downlink.DownlinkProcesses, cmp.Or(other, likely).PHY.Timing.On(u.cell).Downlink.DownlinkProcesses)
}

// assignable counts the assignments that uplink subframe t answers, with those that may yet come after the present subframe.
// Only a cell whose timing has moved has those.
func (u *ueContext) assignable(t lte.TTI) int {
	count := u.expected.at(t).assigned
	if _, other := u.configs(); other != nil && other.PHY.Timing != u.config().PHY.Timing {
		return count
	}
	timing := u.pcell().harq()
	for _, delay := range u.harq().Delays(t) {
		if t-lte.TTI(delay) > u.now && timing.TDD && (timing.Moved || u.pcell().aggregation != nil && u.enb.mixed) {
			count++
		}
	}
	return count
}

// phichTwin returns the PUSCH subframe of the cell with the PHICH that shares its resources with this cell's subframe t.
// ok is false if that cell has none for it, so that the UE takes an ACK (8.3).
func (c *cellContext) phichTwin(t lte.TTI) (twin lte.TTI, ok bool) {
	by := c.scheduler.frame
	if by == c.uplinkFrame {
		return t, true
	}
	const shortest, longest = 4, 7
	answer := t + lte.TTI(c.uplinkFrame.PHICHDelay[t.Subframe()])
	for twin := max(answer-longest, 0); twin <= answer-shortest; twin++ {
		if twin+lte.TTI(by.PHICHDelay[twin.Subframe()]) == answer && by.PHICHIndex(twin) == c.uplinkFrame.PHICHIndex(t) {
			return twin, true
		}
	}
	return 0, false
}

// eimtaLead is how long before its period a configuration is chosen, so that no grant has been given for that.
const eimtaLead = 20

// adaptToTraffic chooses, once a period, the UL/DL configuration of each TDD cell: SIB1's, unless data waits for the downlink.
// Then it is the HARQ reference, or the middle between the two if the uplink is loaded too.
func (e *ENB) adaptToTraffic(t lte.TTI) {
	config := &e.Cells[0].rrc.Config().Dedicated.EIMTA
	first := t + eimtaLead
	if config.RNTI == 0 || first.Subframe() != 0 || (first-10).SFN()%int(config.Frames) != 0 {
		return
	}
	down, up := 0, 0
	for _, u := range e.Cells[0].ues.active {
		if u.settled() && u.config().PHY.EIMTA.RNTI != 0 && u.misses < silentAfter && !u.ordered() {
			down, up = down+u.backlog(), up+u.bsr.demand
		}
	}
	for _, c := range e.Cells {
		reference := c.rrc.Config().Dedicated.Timing.Reference
		if reference == 0 {
			continue
		}
		var store [lte.TDDConfigurations]lte.Structure
		choices := between(store[:0], c.cell.Structure(), reference)
		chosen := choices[0]
		switch {
		case down > sparseBytes && up > sparseBytes:
			chosen = choices[(len(choices)-1)/2]
		case down > sparseBytes:
			chosen = reference
		}
		for frame := range lte.TTI(config.Frames) {
			c.cell.Flexible.Set(first+10*frame, chosen, 0)
		}
		e.Stats.EIMTA[chosen.Assignment()]++
	}
}

// ordered reports whether any of the UE's cells awaits a preamble, whose subframe may be a flexible one.
func (u *ueContext) ordered() bool {
	for cell := range u.servingCells {
		if cell.order.pending {
			return true
		}
	}
	return false
}

// between appends the configurations that eIMTA may indicate, by rising share of the downlink.
func between(dst []lte.Structure, own, reference lte.Structure) []lte.Structure {
	for assignment := range lte.TDDConfigurations {
		if s := lte.TDDStructure(assignment); s.Covers(own) && reference.Covers(s) {
			dst = append(dst, s)
		}
	}
	slices.SortFunc(dst, func(a, b lte.Structure) int { return cmp.Compare(b.Frame().UplinkCount(10), a.Frame().UplinkCount(10)) })
	return dst
}

// commanded returns the first subframe that a command of eIMTA in the present one is for, if a UE looks for that.
func (c *Cell) commanded() (first lte.TTI, ok bool) {
	first, ok = c.rrc.Config().Dedicated.EIMTA.Commanded(c.now)
	return first, ok && c == c.enb.Cells[0] && slices.ContainsFunc(c.ues.all, func(u *ueContext) bool { return u.config().PHY.EIMTA.RNTI != 0 })
}

// sendCommand tells the configurations of the next period. A staged loss of PDCCHs strikes it too.
func (c *Cell) sendCommand() {
	first, ok := c.commanded()
	if !ok {
		return
	}
	var configurations [dci.MaxConfigurations]int
	for _, cell := range c.enb.Cells {
		if own := cell.rrc.Config().Dedicated.EIMTA.Cell; own != nil {
			configurations[own.Index-1] = cmp.Or(cell.cell.Flexible.At(first).Structure, cell.cell.Structure()).Assignment()
		}
	}
	rnti := c.rrc.Config().Dedicated.EIMTA.RNTI
	if at, ok := c.control.findCommon(rnti, dci.Format1C); ok && !c.strikes(c.faults.LostGrants, &c.stats.Injected.LostGrants) {
		var payload [dci.MaxBits]byte
		c.check(c.tx.PDCCH(dci.PackEIMTA(payload[:0], c.cell, configurations[:]...), rnti, at.Candidate))
		c.control.free -= at.Level
	}
}
