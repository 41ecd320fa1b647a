package lte

import "github.com/lteue/lteue/phy"

// MaxSIB1BR is the last value of schedulingInfoSIB1-BR that is not reserved.
const MaxSIB1BR = 18

// SIB1BRPeriod is the subframes in which the repetitions of one SIB1-BR lie.
const SIB1BRPeriod = 80

// SIB1Repetitions is TS 36.213 Table 7.1.6-1.
func (c *BRCell) SIB1Repetitions() int { return 4 << ((c.SIB1 + 2) % 3) }

// SIB1Bits is TS 36.213 Table 7.1.7.2.7-1.
func (c *BRCell) SIB1Bits() int { return [...]int{0, 208, 256, 328, 504, 712, 936}[(c.SIB1+2)/3] }

// SIB1BR returns the narrowband that carries SIB1-BR in a subframe, if any does (TS 36.211 6.4.1).
func (c *Cell) SIB1BR(t TTI) (narrowband int, ok bool) {
	if c.BR.SIB1 == 0 {
		return 0, false
	}
	subframes := c.sib1BRSubframes()
	if subframes>>(t%20)&1 == 0 {
		return 0, false
	}
	before := 0
	for earlier := range t % SIB1BRPeriod {
		before += int(subframes >> (earlier % 20) & 1)
	}
	hops := 4
	switch {
	case c.PRB < 12:
		hops = 1
	case c.PRB <= 50:
		hops = 2
	}
	return c.OffCentreNarrowband(c.PCI + before%hops*(c.OffCentreNarrowbands()/hops)), true
}

// OffCentreNarrowbands returns N_NB^S of TS 36.211 6.4.1: above 15 PRB it leaves out the two at the centre.
func (c *Cell) OffCentreNarrowbands() int {
	if c.PRB > 15 {
		return Narrowbands(c.PRB) - 2
	}
	return Narrowbands(c.PRB)
}

// OffCentreNarrowband returns s_j, with j taken modulo their number.
func (c *Cell) OffCentreNarrowband(j int) int {
	count := c.OffCentreNarrowbands()
	j %= count
	if 2*j >= count {
		return j + Narrowbands(c.PRB) - count
	}
	return j
}

// sib1BRSubframes has bit i set for the i-th of every 20 subframes (TS 36.211 Tables 6.4.1-1 and -2).
func (c *Cell) sib1BRSubframes() uint32 {
	const both = 1 | 1<<10
	row := 0
	if c.PRB > 15 {
		row = 1 + (c.BR.SIB1+2)%3
	}
	return [2][4][2]uint32{
		phy.FDD: {{1 << 4, 1 << 14}, {1 << 4, 1 << 14}, {both << 4, both << 9}, {both<<4 | both<<9, both | both<<9}},
		phy.TDD: {{1 << 15, 1 << 15}, {1 << 15, 1 << 10}, {both << 5, both}, {both | both<<5, both | both<<5}},
	}[c.Duplex][row][c.PCI%2]
}

// SIWindowBR returns the SI message whose window holds a subframe, and where that began (TS 36.331 5.2.3a).
func (c *Cell) SIWindowBR(t TTI) (message int, start TTI, ok bool) {
	for i := 0; i < MaxSIMessages && c.BR.SI[i].Period != 0; i++ {
		period := 10 * int(c.BR.SI[i].Period)
		within := (t.InPeriod() + period - i*c.BR.SIWindow%period) % period
		if within < c.BR.SIWindow && TTI(within) <= t {
			return i, t - TTI(within), true
		}
	}
	return 0, 0, false
}

// SIBR returns the SI message that is due in a subframe, and its narrowband. SIB1-BR there displaces it.
func (c *Cell) SIBR(t TTI) (message, narrowband int, ok bool) {
	message, start, ok := c.SIWindowBR(t)
	if !ok || int(t-start)/10%c.BR.SIRepetition != 0 || !c.ValidDownlink(t) || c.Frame().Kind(t) == Special {
		return 0, 0, false
	}
	first := c.DownlinkSpan(start, 1).Start
	return message, c.DownlinkHop(c.BR.CommonHopping(), int(c.BR.SI[message].Narrowband), first, t), true
}

// BroadcastNarrowbands has bit i set if narrowband i carries SIB1-BR or an SI message in a subframe, so that any other
// PDSCH or MPDCCH there is dropped (TS 36.213 7.1.11, 9.1.5).
func (c *Cell) BroadcastNarrowbands(t TTI) (set uint16) {
	if narrowband, ok := c.SIB1BR(t); ok {
		set |= 1 << narrowband
	}
	if _, narrowband, ok := c.SIBR(t); ok {
		set |= 1 << narrowband
	}
	return set
}
