package lte

import "math/bits"

// The fixed identifiers of MBMS (TS 36.321 Table 7.1-1).
const (
	SCNotificationRNTI RNTI = 0xFFFA
	SCRNTI             RNTI = 0xFFFB
	MRNTI              RNTI = 0xFFFD
)

// MBMS is what SIB13 and SIB20 say. Its zero value is a cell without MBMS.
type MBMS struct {
	Areas []MBSFNArea
	// Notification is where the M-RNTI may be sent.
	Notification Occasion
	// SCMCCH is where the SC-RNTI may be sent. Its first subframe is that of the SC-N-RNTI.
	SCMCCH Occasion
}

// Occasion is a run of subframes that recurs. All are counted in subframes, and a Period of 0 means never.
type Occasion struct {
	Period, Offset, Length int
}

// Has reports whether a subframe is in the run.
func (o Occasion) Has(t TTI) bool {
	return o.Period > 0 && (t.InPeriod()+SFNPeriod-o.Offset)%o.Period < o.Length
}

// Starts reports whether a subframe is the first of the run.
func (o Occasion) Starts(t TTI) bool { return Occasion{o.Period, o.Offset, 1}.Has(t) }

// MBSFNArea is MBSFN-AreaInfo of TS 36.331.
type MBSFNArea struct {
	ID, NonMBSFNSymbols, NotificationIndicator, SignallingMCS int
	// The MCCH's frames are those at MCCHOffset in each MCCHPeriod. MCCHSubframes has bit i set for subframe i of them.
	MCCHPeriod, MCCHOffset int
	MCCHSubframes          uint16
}

// IsMCCH reports whether a subframe may carry the area's MCCH.
func (a *MBSFNArea) IsMCCH(t TTI) bool {
	return t.SFN()%a.MCCHPeriod == a.MCCHOffset && a.MCCHSubframes>>t.Subframe()&1 != 0
}

// StartsMCCH reports whether it is the first such subframe of its frame.
func (a *MBSFNArea) StartsMCCH(t TTI) bool {
	return a.IsMCCH(t) && bits.TrailingZeros16(a.MCCHSubframes) == t.Subframe()
}

// AreaConfig is MBSFNAreaConfiguration of TS 36.331. Its zero value has no subframes.
type AreaConfig struct {
	// Subframes is commonSF-Alloc, which the MCHs share in each Period of frames.
	Subframes MBSFNPattern
	Period    int
	MCHs      []MCH
}

// MCH is PMCH-Info of TS 36.331.
type MCH struct {
	// The MCH has the area's subframes from First up to End, counted from 0 in its period.
	First, End int
	MCS        int
	QAM256     bool
	// SchedulingPeriod is in frames.
	SchedulingPeriod int
	Sessions         []Session
}

// Session is a service on an MTCH or an SC-MTCH.
type Session struct {
	TMGI TMGI
	// ID is sessionId, or -1.
	ID int
	// LCID belongs to an MTCH, and GRNTI and PA, in dB, to an SC-MTCH.
	LCID  int
	GRNTI RNTI
	PA    float64
}

// TMGI names a service (TS 23.003 15.2).
type TMGI struct {
	Service int
	// PLMN reads as "001-01".
	PLMN string
}

// SCPTMConfig is SCPTMConfiguration of TS 36.331.
type SCPTMConfig struct {
	Sessions []Session
	PB       int
}

// Count returns how many of the pattern's subframes lie between two, which are counted as by TTI.InPeriod.
func (p *MBSFNPattern) Count(from, to int) (count int) {
	for frame := from / 10; frame <= to/10; frame++ {
		mask := p[frame%len(p)]
		if frame == from/10 {
			mask &^= 1<<(from%10) - 1
		}
		if frame == to/10 {
			mask &= 1<<(to%10) - 1
		}
		count += bits.OnesCount16(mask)
	}
	return count
}

// Locate returns the MCH that has a subframe, and the subframe's ordinal among those of that MCH in the present MCH
// scheduling period, as Stop MTCH counts (TS 36.321 6.1.3.7).
func (c *AreaConfig) Locate(t TTI) (mch, ordinal int, ok bool) {
	if c.Subframes[t.SFN()%len(c.Subframes)]>>t.Subframe()&1 == 0 {
		return 0, 0, false
	}
	now, period := t.InPeriod(), 10*c.Period
	place := c.Subframes.Count(now-now%period, now)
	for i := range c.MCHs {
		m := &c.MCHs[i]
		if place < m.First || place >= m.End {
			continue
		}
		start := now - now%(10*m.SchedulingPeriod)
		passed := min(max(c.Subframes.Count(start-start%period, start), m.First), m.End)
		return i, (now/period-start/period)*(m.End-m.First) + place - passed, true
	}
	return 0, 0, false
}
