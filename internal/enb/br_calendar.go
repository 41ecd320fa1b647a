package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// calendarSpan exceeds the longest chain of an MPDCCH, its PDSCH and its HARQ-ACK in any TDD configuration.
const calendarSpan = 4096

// calendar holds the PRBs that BL/CE UEs have in the coming subframes.
type calendar struct {
	subframes [calendarSpan]booking
	// draft holds what commit will add. An MPDCCH's part comes first, and has so many entries.
	draft  []draftEntry
	mpdcch int
}

type booking struct{ downlink, uplink lte.PRBSet }

type draftEntry struct {
	tti lte.TTI
	booking
}

func (c *calendar) at(t lte.TTI) *booking { return &c.subframes[t%calendarSpan] }

func (c *calendar) forget(t lte.TTI) { *c.at(t) = booking{} }

// draft adds PRBs of a subframe to the draft, and reports whether they are free.
func (b *brCell) draft(t lte.TTI, wanted booking) bool {
	c := &b.calendar
	c.draft = append(c.draft, draftEntry{t, wanted})
	taken := *c.at(t)
	if ordinary := b.grid.booked(t); ordinary != nil {
		taken.uplink.Join(ordinary.pusch)
	}
	return t < b.now+calendarSpan-2*lte.ReplyDelay && !wanted.downlink.Meets(taken.downlink) && !wanted.uplink.Meets(taken.uplink)
}

// redraft takes back all but so many entries.
func (c *calendar) redraft(entries int) { c.draft = c.draft[:entries] }

// restart begins a draft that has no MPDCCH.
func (c *calendar) restart() { c.draft, c.mpdcch = c.draft[:0], 0 }

func (b *brCell) commit() {
	for _, entry := range b.calendar.draft {
		at := b.calendar.at(entry.tti)
		at.downlink.Join(entry.downlink)
		at.uplink.Join(entry.uplink)
		if ordinary := b.grid.booked(entry.tti); ordinary != nil {
			ordinary.taken.Join(entry.uplink)
		}
	}
}

// worth returns the share of a whole subframe's REs that some PRBs have in a subframe.
func (b *brCell) worth(t lte.TTI, prbs lte.PRBSet) float64 {
	start := b.cell.BR.StartSymbol
	share := float64(max(b.cell.DownlinkSymbols(t)-start, 0)) / float64(b.cell.Symbols()-start)
	switch {
	case !prbs.Meets(b.centre()):
		return share
	case t.Subframe() == 0 || len(pbch.Copies(&b.cell.Cell, t.Subframe())) > 0:
		return 0.3 * share
	case t.Subframe() == 5:
		return 0.8 * share
	}
	return share
}

// draftMPDCCH starts a draft with a candidate, and returns how many whole subframes that is worth.
func (b *brCell) draftMPDCCH(space *mpdcch.Space, c *mpdcch.Candidate) (worth float64, free bool) {
	b.calendar.redraft(0)
	for t := c.At.Start; t <= c.At.End(); t++ {
		prbs := space.PRBs(*c, t)
		if prbs.Count() == 0 {
			continue
		}
		if !b.draft(t, booking{downlink: prbs}) {
			return 0, false
		}
		worth += b.worth(t, prbs)
	}
	b.calendar.mpdcch = len(b.calendar.draft)
	return worth, true
}

// draftPDSCH has the draft hold its MPDCCH and an assignment, and reports whether that is free and sent at all.
func (b *brCell) draftPDSCH(a *lte.Assignment) bool {
	b.calendar.redraft(b.calendar.mpdcch)
	for t := a.At.Start; t <= a.At.End(); t++ {
		if brpdsch.Sent(b.cell, a, t) && !b.draft(t, booking{downlink: b.cell.HoppedPRBs(a, t)}) {
			return false
		}
	}
	return len(b.calendar.draft) > b.calendar.mpdcch
}

// draftPUSCH adds a grant, and reports whether that is free and sent at all.
func (b *brCell) draftPUSCH(g *lte.Grant) bool {
	before := len(b.calendar.draft)
	for t := g.Sent.Start; t <= g.Sent.End(); t++ {
		if one, sent := b.setup.BR.Repetition(g, t); sent && !b.draft(t, booking{uplink: span(one.Start, one.Start+one.Length)}) {
			return false
		}
	}
	return len(b.calendar.draft) > before
}

// draftAck adds a HARQ-ACK, which has its PRB to itself but for SRs. At least half of it must be clear of the PRACH.
func (b *brCell) draftAck(at lte.Timing, repetitions, resource int) bool {
	before := len(b.calendar.draft)
	for t := at.Start; t <= at.End(); t++ {
		prb, exists := b.pucchPRB(pucch.Format1a, resource, t)
		sent := b.setup.BR.Within(at, t) && !b.setup.BR.MeetsPRACH(t, prb, 1)
		if !exists || sent && !b.draft(t, booking{uplink: span(prb, prb+1)}) {
			return false
		}
	}
	return 2*(len(b.calendar.draft)-before) >= repetitions
}

// pucchPRB returns where a resource is in a subframe. The cell's two CE modes hop alike.
func (b *brCell) pucchPRB(format pucch.Format, resource int, t lte.TTI) (prb int, exists bool) {
	pattern, err := pucch.Lay(b.cell, &b.setup.Common, format, resource, false)
	return b.setup.BR.PUCCHPRB(pattern.PRB, lte.ModeA, t), err == nil
}

// periodicPRBs returns those that SRs and CSI reports can have in a subframe.
func (b *brCell) periodicPRBs(t lte.TTI) (prbs lte.PRBSet) {
	prb, _ := b.pucchPRB(pucch.Format1, 0, t)
	prbs.Add(prb)
	if b.cell.PRB > lte.NarrowbandPRBs {
		prbs.Add(b.cell.PRB - 1 - prb)
	}
	return prbs
}

// uplinkTaken returns the PRBs of a subframe that no other UE may be granted.
func (b *brCell) uplinkTaken(t lte.TTI) lte.PRBSet {
	taken := b.calendar.at(t).uplink
	taken.Join(b.periodicPRBs(t))
	taken.Join(b.setup.BR.PRACH(t))
	return taken
}

// prbRun is the PRBs of a narrowband that are clear of all PUCCH there, and in the narrowband that it hops to.
type prbRun struct{ narrowband, first, length, merit int }

// findRuns lists the runs, those first that are long and clear of the PRACH.
func (b *brCell) findRuns() {
	const prachCycle = 40
	prbs, count := b.cell.PRB, lte.Narrowbands(b.cell.PRB)
	control := b.grid.pucch
	var prach lte.PRBSet
	for t := range lte.TTI(prachCycle) {
		control.Join(b.periodicPRBs(t))
		prach.Join(b.setup.BR.PRACH(t))
	}
	for narrowband := count - 1; narrowband >= 0; narrowband-- {
		starts := [2]int{lte.NarrowbandStart(prbs, narrowband), lte.NarrowbandStart(prbs, narrowband)}
		if b.rrc.Config().BR.Hopping {
			starts[1] = lte.NarrowbandStart(prbs, (narrowband+b.setup.Common.BR.PUSCHHoppingOffset)%count)
		}
		var taken lte.PRBSet
		for i := range lte.NarrowbandPRBs {
			if control.Has(starts[0]+i) || control.Has(starts[1]+i) {
				taken.Add(i)
			}
		}
		run := prbRun{narrowband: narrowband}
		run.first, run.length = longestRun(taken, lte.NarrowbandPRBs)
		for i := run.first; i < run.first+run.length; i++ {
			if !prach.Has(starts[0]+i) && !prach.Has(starts[1]+i) {
				run.merit++
			}
		}
		b.runs = append(b.runs, run)
	}
	slices.SortStableFunc(b.runs, func(x, y prbRun) int { return y.merit - x.merit })
	b.control = control
	b.findWideRun(control)
}

// findWideRun finds the most groups of uplink allocation type 4 that are clear of some PRBs (TS 36.213 8.1.5).
func (b *brCell) findWideRun(taken lte.PRBSet) {
	m := dci.BR{Format: dci.Format60A, WidePUSCH: true}
	for _, groups := range [...]int{3, 4, 5, 6, 8} {
		for first := range 2 * lte.Narrowbands(b.cell.PRB) {
			exists := m.SetWideGrant(b.cell, first, groups)
			g, err := m.Grant(b.cell, lte.Identity{}, dci.Repeating{})
			if exists && err == nil && !taken.Meets(span(g.Start, g.Start+g.Length)) {
				b.wide.first, b.wide.groups = first, groups
			}
		}
	}
}
