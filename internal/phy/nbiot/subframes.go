package nbiot

import "github.com/lteue/lteue/internal/lte"

// sib1Schedules counts the values of schedulingInfoSIB1 that are not reserved.
const sib1Schedules = 12

// SIB1Subframes counts the subframes of one repetition of SIB1-NB, and SIB1Period those in which it does not change.
const (
	SIB1Subframes = 8
	SIB1Period    = 2560
)

// IsNPBCH reports whether a subframe of an anchor carrier has the NPBCH.
func IsNPBCH(t lte.TTI) bool { return t%10 == 0 }

// IsNPSS reports whether a subframe of an anchor carrier has the NPSS.
func IsNPSS(t lte.TTI) bool { return t%10 == 5 }

// IsNSSS reports whether a subframe of an anchor carrier has the NSSS.
func IsNSSS(t lte.TTI) bool { return t%20 == 9 }

// SIB1Bits returns the size of SIB1-NB's TB (TS 36.213 Table 16.4.1.5.2-1), or 0 if the MIB-NB has a reserved value.
func (m *MIB) SIB1Bits() int { return [...]int{208, 328, 440, 680, 0, 0}[m.SIB1&15/3] }

// SIB1Repetitions counts those in each SIB1Period (Table 16.4.1.3-3).
func (m *MIB) SIB1Repetitions() int { return 4 << (m.SIB1 % 3) }

// SIB1At returns which of SIB1-NB's subframes t is, if any (Table 16.4.1.3-4; TS 36.331 5.2.1.2a).
func (c *Cell) SIB1At(t lte.TTI) (index int, ok bool) {
	if t%10 != 4 || c.NonAnchor || c.SIB1 >= sib1Schedules {
		return 0, false
	}
	first := [...]int{16 * (c.PCI % 4), 16 * (c.PCI % 2), c.PCI % 2}[c.SIB1%3]
	frame := (t.SFN() + 256 - first) % (256 / c.SIB1Repetitions())
	return frame / 2, frame < 2*SIB1Subframes && frame%2 == 0
}

// Valid reports whether t is an NB-IoT downlink subframe (TS 36.213 16.4).
func (c *Cell) Valid(t lte.TTI) bool {
	if c.BitmapLength > 0 && c.Bitmap>>(t%lte.TTI(c.BitmapLength))&1 == 0 {
		return false
	}
	_, sib1 := c.SIB1At(t)
	return c.NonAnchor || !sib1 && !IsNPBCH(t) && !IsNPSS(t) && !IsNSSS(t)
}

// HasNRS reports whether a UE may count on the NRS in a subframe (TS 36.211 10.2.6).
func (c *Cell) HasNRS(t lte.TTI) bool {
	if !c.NonAnchor {
		switch t % 10 {
		case 0, 4:
			return true
		case 9:
			return !IsNSSS(t)
		case 1, 3:
			if !c.Mode.InBand() {
				return true
			}
		}
	}
	return c.Known && c.Valid(t)
}

// Subframes counts those of one repetition.
func (m SIMessage) Subframes() int {
	if m.Bits <= 120 {
		return 2
	}
	return 8
}

// SIAt returns which SI message, counted from 1, is sent in t, or 0; and which of its subframes t is (TS 36.331 5.2.3a).
func (c *Cell) SIAt(t lte.TTI) (message, index int) {
	if c.NonAnchor || c.SI[0].Period == 0 || !c.Valid(t) {
		return 0, 0
	}
	for n, m := range c.Messages() {
		period := 10 * m.Period
		into := (int(t%lte.TTI(period)) + period - (n*c.SIWindow+10*c.SIOffset)%period) % period
		if into >= c.SIWindow {
			continue
		}
		index = 0
		for u := max(t-lte.TTI(into%(10*m.Pattern)), 0); u < t && index < m.Subframes(); u++ {
			if c.Valid(u) {
				index++
			}
		}
		if index < m.Subframes() {
			return n + 1, index
		}
	}
	return 0, 0
}

// Carries reports whether a subframe can hold the NPDCCH of a search space with the given R_max, or an NPDSCH that it
// schedules. If not, they are postponed (TS 36.211 10.2.3.4).
func (c *Cell) Carries(t lte.TTI, rMax int) bool {
	if !c.Valid(t) || c.inGap(t, rMax) {
		return false
	}
	message, _ := c.SIAt(t)
	return message == 0 || c.NoRoomForSI
}

func (c *Cell) inGap(t lte.TTI, rMax int) bool {
	return c.Gap.Period > 0 && rMax >= c.Gap.Threshold && t.InPeriod()%c.Gap.Period < c.Gap.Duration
}

// longestWait bounds the search for a subframe, since system information may claim them all.
const longestWait = lte.SFNPeriod

// skip returns the subframe from t on that Carries accepts after n others, or lte.Never.
func (c *Cell) skip(t lte.TTI, n, rMax int) lte.TTI {
	for last := t; t-last < longestWait && t < lte.Never; t++ {
		if !c.Carries(t, rMax) {
			continue
		}
		if n == 0 {
			return t
		}
		last, n = t, n-1
	}
	return lte.Never
}

// Back returns the nth subframe before t that Carries accepts.
func (c *Cell) Back(t lte.TTI, n, rMax int) lte.TTI {
	for last := t; n > 0 && t > 0 && last-t < longestWait; {
		t--
		if c.Carries(t, rMax) {
			last, n = t, n-1
		}
	}
	return t
}
