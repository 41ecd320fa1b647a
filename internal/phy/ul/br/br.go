// Package br says when and where a BL/CE UE sends the repetitions of its PUSCH and PUCCH (TS 36.211 5.2.5, 5.3, 5.4.3;
// TS 36.213 6.1.1, 8.0, 8.6.1). It has no state, and serves a receiver too.
package br

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/phy"
)

// Uplink is a cell's uplink for BL/CE UEs.
type Uplink struct {
	// Levels holds the PRACH of each CE level.
	Levels []*occasion.Level

	cell   *lte.Cell
	common *lte.Common
	// prach is that of the other UEs.
	prach *occasion.Schedule
}

// New checks a cell's configuration, which it does not copy.
func New(cell *lte.Cell, common *lte.Common) (*Uplink, error) {
	prach, err := occasion.New(cell, common.PRACH)
	if err != nil {
		return nil, err
	}
	u := &Uplink{cell: cell, common: common, prach: prach}
	for level := range common.BR.LevelCount {
		l, err := occasion.NewLevel(cell, common, level)
		if err != nil {
			return nil, err
		}
		u.Levels = append(u.Levels, l)
	}
	return u, nil
}

// Span places a PUSCH or PUCCH that is due in subframe t. Only one that is repeated keeps to the BL/CE UL subframes.
func (u *Uplink) Span(t lte.TTI, repetitions int) lte.Timing {
	if repetitions <= 1 {
		return lte.Timing{Start: t}
	}
	return u.cell.UplinkSpan(t, repetitions)
}

// End returns the last subframe of a Span.
func (u *Uplink) End(start lte.TTI, repetitions int) lte.TTI { return u.Span(start, repetitions).End() }

// Within reports whether a subframe has one of the repetitions of a Span.
func (u *Uplink) Within(span lte.Timing, t lte.TTI) bool {
	return t == span.Start || t > span.Start && t <= span.End() && u.cell.ValidUplink(t)
}

// PUSCHStart returns the first subframe of the PUSCH that an MPDCCH grants. uplinkIndex is that of format 6-0A in TDD
// configuration 0: of 11 this gives the earlier PUSCH, and 01 the later.
func (u *Uplink) PUSCHStart(mpdcchEnd lte.TTI, uplinkIndex, repetitions int) lte.TTI {
	const later, laterDelay = 1, 7
	frame, n := u.cell.Frame(), mpdcchEnd
	for frame.GrantDelay[n.Subframe()] == 0 && n < mpdcchEnd+10 {
		n++
	}
	delay := frame.GrantDelay[n.Subframe()]
	if frame.HasUplinkIndex && uplinkIndex == later {
		delay = laterDelay
	}
	return u.Span(n+lte.TTI(delay), repetitions).Start
}

// Msg3Start returns the first subframe of the PUSCH that an RAR grants.
func (u *Uplink) Msg3Start(rarEnd lte.TTI, delay bool, repetitions int) lte.TTI {
	const leastDelay = 6
	available := func(t lte.TTI) lte.TTI {
		for !u.cell.Frame().HasUplink(t) {
			t++
		}
		return u.Span(t, repetitions).Start
	}
	start := available(rarEnd + leastDelay)
	if delay {
		return available(start + lte.TTI(max(repetitions, 1)) + 1)
	}
	return start
}

// Block returns the first of the N_acc subframes that have the scrambling and the redundancy version of subframe t.
func (u *Uplink) Block(mode lte.CEMode, t lte.TTI) lte.TTI { return t - t%u.blockLength(mode) }

func (u *Uplink) blockLength(mode lte.CEMode) lte.TTI {
	if mode != lte.ModeB {
		return 1
	}
	return [...]lte.TTI{phy.FDD: 4, phy.TDD: 5}[u.cell.Duplex]
}

// Repetition returns a grant as an ordinary one for subframe t of g.Sent, with the PRBs and the redundancy version that
// it has there. It reports false if PUSCH is postponed or dropped in that subframe.
func (u *Uplink) Repetition(g *lte.Grant, t lte.TTI) (lte.Grant, bool) {
	one, length := *g, u.blockLength(g.BR.Mode)
	one.Hopping, one.CyclicShift = false, 0
	one.RV = lte.RedundancyVersions[(g.RV+int(t/length-g.Sent.Start/length))&3]
	prbs := u.cell.ULPRB()
	first, flexible := lte.NarrowbandOf(prbs, g.Start), g.BR.Flexible.Narrowbands != 0
	if flexible {
		first = bits.TrailingZeros16(g.BR.Flexible.Narrowbands)
	}
	if first >= 0 {
		one.Start += lte.NarrowbandStart(prbs, u.cell.UplinkHop(g.BR.Hopping, first, g.Sent.Start, t)) - lte.NarrowbandStart(prbs, first)
	}
	allocatable := one.Start+one.Length <= lte.NarrowbandStart(prbs, lte.Narrowbands(prbs)-1)+lte.NarrowbandPRBs
	for i := 0; flexible && one.Start != g.Start && i < one.Length; i++ { // TS 36.211 5.3.4
		allocatable = allocatable && lte.NarrowbandOf(prbs, one.Start+i) >= 0
	}
	return one, u.Within(g.Sent, t) && allocatable && !u.inGap(g, t) && !u.MeetsPRACH(t, one.Start, one.Length)
}

// inGap reports whether a long Msg3 pauses in a subframe. Other PUSCHs do only for a UE that says it needs that.
func (u *Uplink) inGap(g *lte.Grant, t lte.TTI) bool {
	const sending, gap = 256, 40
	return g.Kind == lte.KindTemporary && g.BR.Mode == lte.ModeB && u.cell.Duplex == phy.FDD && (t-g.Sent.Start)%(sending+gap) >= sending
}

// PUCCHPRB returns the PRB that a PUCCH has in both slots of a subframe, given those that another UE would have in each.
func (u *Uplink) PUCCHPRB(bySlot [2]int, mode lte.CEMode, t lte.TTI) int {
	return bySlot[t/lte.TTI(max(u.common.BR.UplinkHoppingInterval.In(mode), 1))%2]
}

// PRACH returns the PRBs of a subframe that belong to a PRACH, of whichever UEs.
func (u *Uplink) PRACH(t lte.TTI) (prbs lte.PRBSet) {
	const longestPreamble = 3
	add := func(opportunities [occasion.Max]occasion.Opportunity, n int) {
		for _, o := range opportunities[:n] {
			for i := range occasion.PRBs {
				prbs.Add(o.FirstPRB + i)
			}
		}
	}
	for start := max(t-longestPreamble+1, 0); start <= t; start++ {
		if u.prach.End(start) >= t {
			add(u.prach.At(start, 0))
		}
		for _, l := range u.Levels {
			if l.RepetitionEnd(start) >= t {
				add(l.At(start, 0))
			}
		}
	}
	return prbs
}

// MeetsPRACH reports whether a PUSCH or PUCCH on some PRBs is dropped in a subframe (TS 36.213 8.0, 10.1.1).
func (u *Uplink) MeetsPRACH(t lte.TTI, first, count int) bool {
	prach := u.PRACH(t)
	for prb := max(first, 0); prb < min(first+count, lte.MaxPRB); prb++ {
		if prach.Has(prb) {
			return true
		}
	}
	return false
}

// Tuning is where a transmitter stands in a subframe, and what it sends there. The zero value is silence.
type Tuning struct {
	// band is a narrowband or wideband from 1, or for a PRB outside them is negative. From ownBand on, it is a tuning
	// narrowband that starts so many PRBs above that.
	band             int
	pucch, shortened bool
}

// ForPUSCH returns the tuning of a PUSCH from some PRB on. With wide, the UE retunes only between widebands.
func (u *Uplink) ForPUSCH(prb int, wide bool) Tuning {
	const perWideband = 4
	narrowband := lte.NarrowbandOf(u.cell.ULPRB(), prb)
	switch {
	case narrowband < 0:
		return Tuning{band: -1 - prb}
	case wide:
		return Tuning{band: 1 + narrowband/perWideband}
	}
	return Tuning{band: 1 + narrowband}
}

// ownBand lies above every narrowband, even with a tuning narrowband that starts below PRB 0.
const ownBand = lte.MaxPRB

// ForGrant is ForPUSCH for the result of Repetition. With a flexible start, PRBs that no one narrowband holds have a
// tuning narrowband of their own (TS 36.211 5.2.5).
func (u *Uplink) ForGrant(g *lte.Grant, wide bool) Tuning {
	t := u.ForPUSCH(g.Start, wide)
	switch {
	case g.BR.Flexible.Narrowbands == 0 || t.band > 0 && u.Holds(t, g.Start, g.Length, wide):
		return t
	case g.BR.Mode == lte.ModeB:
		return Tuning{band: ownBand + g.Start + 1 - lte.NarrowbandPRBs/2}
	}
	return Tuning{band: ownBand + g.Start}
}

// ForPUCCH is ForPUSCH for a PUCCH.
func (u *Uplink) ForPUCCH(prb int, wide, shortened bool) Tuning {
	return Tuning{band: u.ForPUSCH(prb, wide).band, pucch: true, shortened: shortened}
}

// Holds reports whether some PRBs need no retuning from a PUSCH or PUCCH, if there is one.
func (u *Uplink) Holds(t Tuning, first, count int, wide bool) bool {
	if start := t.band - ownBand; start > -lte.NarrowbandPRBs {
		return first >= start && first+count <= start+lte.NarrowbandPRBs
	}
	return t.band == 0 || t.band == u.ForPUSCH(first, wide).band && t.band == u.ForPUSCH(first+count-1, wide).band
}

// Guard counts the symbols at each end of a subframe that are mapped, and not sent.
type Guard struct{ First, Last int }

// Blanks reports whether the guard takes one of so many symbols.
func (g Guard) Blanks(symbol, symbols int) bool { return symbol < g.First || symbol >= symbols-g.Last }

// Retuning returns the guard of a subframe between two others, for a UE that retunes in two symbols (TS 36.211 5.2.5).
func Retuning(before, now, after Tuning) Guard {
	return Guard{First: between(before, now).First, Last: between(now, after).Last}
}

// between returns the last symbols of one subframe and the first of the next.
func between(first, second Tuning) Guard {
	switch {
	case first.band == 0 || second.band == 0 || first.band == second.band:
		return Guard{}
	case first.pucch == second.pucch || first.shortened:
		return Guard{First: 1, Last: 1}
	case first.pucch:
		return Guard{First: 2}
	}
	return Guard{Last: 2}
}
