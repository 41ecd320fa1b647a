package lte

import "github.com/lteue/lteue/phy"

// NarrowbandPRBs is the width of a narrowband (TS 36.211 5.2.4, 6.2.7).
const NarrowbandPRBs = 6

// Narrowbands returns N_NB of a bandwidth.
func Narrowbands(bandwidth int) int { return bandwidth / NarrowbandPRBs }

// NarrowbandStart returns the first PRB of a narrowband. They are numbered from 0, and from 1 only in RRC's messages.
func NarrowbandStart(bandwidth, narrowband int) int {
	count := Narrowbands(bandwidth)
	start := NarrowbandPRBs*narrowband + bandwidth/2 - NarrowbandPRBs*count/2
	if bandwidth%2 == 1 && 2*narrowband >= count {
		start++
	}
	return start
}

// NarrowbandOf returns the narrowband that holds a PRB, or -1 if none does.
func NarrowbandOf(bandwidth, prb int) int {
	for narrowband := range Narrowbands(bandwidth) {
		if start := NarrowbandStart(bandwidth, narrowband); prb >= start && prb < start+NarrowbandPRBs {
			return narrowband
		}
	}
	return -1
}

// NarrowbandSet returns the PRBs of a narrowband.
func NarrowbandSet(bandwidth, narrowband int) (set PRBSet) {
	for i := range NarrowbandPRBs {
		set.Add(NarrowbandStart(bandwidth, narrowband) + i)
	}
	return set
}

// Hopping is how a repeated transmission moves between narrowbands. Its zero value stays in one.
type Hopping struct {
	// Interval is N_NB^ch in subframes, Narrowbands counts those that are visited, and Offset is f_NB,hop.
	Interval, Narrowbands, Offset int
}

// DownlinkBlock numbers the block of some length that holds subframe t, where blocks are aligned as for the downlink's
// hopping and scrambling: in TDD they begin with subframe 2 (TS 36.211 6.3.1, 6.4.1, 6.8B.5).
func (c *Cell) DownlinkBlock(t TTI, length int) int64 {
	if c.Duplex == phy.TDD {
		t += TTI(length - 2)
	}
	return int64(t) / int64(length)
}

// BlockLength returns N_acc: for how many subframes a BL/CE UE's PDSCH keeps its scrambling and, unless it carries an SI
// message, its redundancy version (TS 36.211 6.3.1, TS 36.213 7.1.7.1).
func (c *Cell) BlockLength(a *Assignment) int {
	switch {
	case a.BR.Mode != ModeB && a.Kind != KindPaging:
		return 1
	case c.Duplex == phy.TDD:
		return 10
	}
	return 4
}

// ScramblingSubframe returns the subframe number in c_init of any PDSCH, and of its UE-specific reference signals
// (TS 36.211 6.3.1, 6.10.3.1).
func (c *Cell) ScramblingSubframe(t TTI, a *Assignment) int {
	length := c.BlockLength(a)
	if a.BR.Count == 0 || length == 1 {
		return t.Subframe()
	}
	return int(c.DownlinkBlock(t, length) * int64(length) % 10)
}

// DownlinkHop returns the narrowband in subframe t of a PDSCH or MPDCCH that was in another in subframe start.
func (c *Cell) DownlinkHop(h Hopping, first int, start, t TTI) int {
	if h.Interval == 0 {
		return first
	}
	hops := int(c.DownlinkBlock(t, h.Interval) - c.DownlinkBlock(start, h.Interval))
	return (first + hops%h.Narrowbands*h.Offset) % Narrowbands(c.PRB)
}

// UplinkHop is DownlinkHop for the PUSCH (TS 36.211 5.3.4).
func (c *Cell) UplinkHop(h Hopping, first int, start, t TTI) int {
	if h.Interval == 0 {
		return first
	}
	hops := int(t/TTI(h.Interval) - start/TTI(h.Interval))
	return (first + hops%2*h.Offset) % Narrowbands(c.ULPRB())
}

// HoppedPRBs returns the PRBs that a BL/CE assignment has in subframe t.
func (c *Cell) HoppedPRBs(a *Assignment, t TTI) (set PRBSet) {
	if a.BR.Hopping.Interval == 0 {
		return a.PRBs[0]
	}
	for first := range Narrowbands(c.PRB) {
		hopped := c.DownlinkHop(a.BR.Hopping, first, a.At.Start, t)
		if flexible := a.BR.Flexible.Narrowbands; flexible != 0 {
			if flexible>>first&1 != 0 {
				set.Join(c.FlexiblePRBs(&a.BR, hopped))
			}
			continue
		}
		from, to := NarrowbandStart(c.PRB, first), NarrowbandStart(c.PRB, hopped)
		for i := range NarrowbandPRBs {
			if a.PRBs[0].Has(from + i) {
				set.Add(to + i)
			}
		}
	}
	return set
}

// bitmapPeriod is the length of the longer bitmap of valid subframes.
const bitmapPeriod = 40

// ValidDownlink reports whether a subframe is a BL/CE DL subframe (TS 36.213 7.1, TS 36.211 6.8B.1).
func (c *Cell) ValidDownlink(t TTI) bool { return c.ValidDownlinkFor(false, t) }

// ValidDownlinkFor is ValidDownlink for a search space and its PDSCHs. plain says that its r_max is 1.
func (c *Cell) ValidDownlinkFor(plain bool, t TTI) bool {
	switch {
	case !c.Frame().HasDownlink(t):
		return false
	case c.BR.Subframes == 0:
		return !c.IsMBSFN(t) && (c.Frame().Kind(t) != Special || c.DwPTSCarriesBR(plain))
	}
	return c.BR.Subframes>>(t%bitmapPeriod)&1 != 0
}

// DwPTSCarriesBR reports whether special subframes are long enough for an MPDCCH, and so for its PDSCH. A plain one,
// of r_max 1, needs fewer symbols (TS 36.211 Tables 6.8A.1-1 and 6.8B.1-1, TS 36.213 7.1.7).
func (c *Cell) DwPTSCarriesBR(plain bool) bool {
	shortest := [...]int{phy.NormalCP: 11, phy.ExtendedCP: 8}[c.CP]
	if plain {
		shortest = 6
	}
	return specialSubframes[c.CP][c.TDD.SpecialSubframe].dwPTS >= shortest
}

// ValidUplink reports whether a subframe is a BL/CE UL subframe (TS 36.213 8.0).
func (c *Cell) ValidUplink(t TTI) bool {
	if c.Duplex == phy.TDD {
		return c.Frame().HasUplink(t) && (c.BR.Subframes == 0 || c.BR.Subframes>>(t%bitmapPeriod)&1 != 0)
	}
	return c.BR.UplinkSubframes == 0 || c.BR.UplinkSubframes>>t.Subframe()&1 != 0
}

// DownlinkSpan places so many repetitions in the BL/CE DL subframes from t on.
func (c *Cell) DownlinkSpan(t TTI, repetitions int) Timing {
	return c.DownlinkSpanFor(false, t, repetitions)
}

// DownlinkSpanFor is DownlinkSpan in the subframes of ValidDownlinkFor.
func (c *Cell) DownlinkSpanFor(plain bool, t TTI, repetitions int) Timing {
	return span(t, repetitions, func(t TTI) bool { return c.ValidDownlinkFor(plain, t) })
}

// UplinkSpan places so many repetitions in the BL/CE UL subframes from t on.
func (c *Cell) UplinkSpan(t TTI, repetitions int) Timing { return span(t, repetitions, c.ValidUplink) }

// span gives up after the longest period of any pattern, in a cell that has no valid subframe.
func span(t TTI, repetitions int, valid func(TTI) bool) Timing {
	const longestPattern = 10 * len(MBSFNPattern{})
	next := func(from TTI) TTI {
		for skipped := range TTI(longestPattern) {
			if valid(from + skipped) {
				return from + skipped
			}
		}
		return from
	}
	start := next(t)
	end := start
	for range repetitions - 1 {
		end = next(end + 1)
	}
	return Timing{Start: start, Repetitions: int(end - start)}
}

// DataStart returns the first symbol of the MPDCCH, and of a PDSCH other than SIB1-BR's (TS 36.213 7.1.6.4A, 9.1.5.1).
func (c *Cell) DataStart(t TTI, mode CEMode) int {
	if mode == ModeA && (c.Frame().Kind(t) == Special || c.IsMBSFN(t)) {
		return min(c.BR.StartSymbol, 2)
	}
	return c.BR.StartSymbol
}
