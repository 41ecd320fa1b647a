package lte

import (
	"math/bits"

	"github.com/lteue/lteue/phy"
)

// ResourceList holds up to four PUCCH resources, among which a DCI's TPC field chooses.
type ResourceList struct {
	Count  int
	Values [4]int
}

// At returns the resource that a field names, or the last if the list is shorter.
func (l *ResourceList) At(field int) int { return l.Values[min(field, max(l.Count, 1)-1)&3] }

// PUCCHDedicated is PUCCH-ConfigDedicated beyond tdd-AckNackFeedbackMode.
type PUCCHDedicated struct {
	// Repetitions is N_ANRep, or 0, and RepetitionResource is n1PUCCH-AN-Rep.
	Repetitions, RepetitionResource int
	// Format3 is n3PUCCH-AN-List, and empty unless pucch-Format is format3.
	Format3 ResourceList
	// Selection is n1PUCCH-AN-CS-List: the resources for an SCell's first TB, and for its second.
	Selection [2]ResourceList
	// Release10Selection is set if pucch-Format is channelSelection. On one TDD cell it multiplexes by TS 36.213 Tables 10.1.3-5 to -7.
	Release10Selection bool
	// SimultaneousPUSCH sends PUCCH beside PUSCH.
	SimultaneousPUSCH bool
	// With Large, Format3 is set too: it takes the UCI that is short enough.
	Large    LargePUCCH
	Codebook CodebookConfig
}

// SRSTrigger says what has asked for an aperiodic SRS (TS 36.213 8.2).
type SRSTrigger uint8

// The triggers. Each has a set of parameters of its own.
const (
	NoTrigger SRSTrigger = iota
	ByGrant
	ByAssignment
	// ByFormat4 is the first of the three sets of DCI format 4, and SRSTriggers follows the last.
	ByFormat4
	SRSTriggers = ByFormat4 + 3
)

// AperiodicSRS is SoundingRS-UL-ConfigDedicatedAperiodic: the SRS of each trigger, which share a ConfigIndex.
type AperiodicSRS [2]SRSDedicated

// Enabled reports whether the DCIs of the UE-specific search space have the SRS request field.
func (a *AperiodicSRS) Enabled() bool { return a[0].Enabled }

// SPSConfig is SPS-Config. A direction without an Interval is released.
type SPSConfig struct {
	RNTI     RNTI
	Downlink SPSDownlink
	Uplink   SPSUplink
	// Indexed is nil without a UL-SPS-V-RNTI or a configuration for it. It is never changed in place.
	Indexed *IndexedSPS
}

// MaxSPSIndex is the highest sps-ConfigIndex.
const MaxSPSIndex = 8

// IndexedSPS is the uplink's part of SPS-Config-v1430: the UL-SPS-V-RNTI, and its configurations by sps-ConfigIndex less one.
type IndexedSPS struct {
	RNTI   RNTI
	Uplink [MaxSPSIndex]SPSUplink
}

// UplinkAt returns the RNTI and the configuration of an sps-ConfigIndex, or for 0 those of the SPS C-RNTI.
func (c *SPSConfig) UplinkAt(index uint8) (RNTI, SPSUplink) {
	switch {
	case index == 0:
		return c.RNTI, c.Uplink
	case c.Indexed == nil:
		return 0, SPSUplink{}
	}
	return c.Indexed.RNTI, c.Indexed.Uplink[index-1]
}

// VRNTI returns the UL-SPS-V-RNTI, or 0.
func (c *SPSConfig) VRNTI() RNTI {
	rnti, _ := c.UplinkAt(1)
	return rnti
}

// Enabled reports whether there is an RNTI of either kind.
func (c *SPSConfig) Enabled() bool { return c.RNTI != 0 || c.VRNTI() != 0 }

// SkipUplink is skipUplinkTx: the grants on which a UE with nothing to send sends nothing.
type SkipUplink struct{ SPS, Dynamic bool }

// SPSDownlink is SPS-ConfigDL.
type SPSDownlink struct {
	Interval, Processes int
	Resources           ResourceList
}

// SPSUplink is SPS-ConfigUL.
type SPSUplink struct {
	Interval, ReleaseAfter int
	TwoIntervals           bool
	// With HasP0, P0Nominal and P0UE take the place of those of dynamic grants.
	HasP0           bool
	P0Nominal, P0UE int
	// FixedRV is fixedRV-NonAdaptive.
	FixedRV bool
	// Processes is numberOfConfUlSPS-Processes, which only asynchronous HARQ has.
	Processes int
}

// Process returns the HARQ process of an asynchronous configured grant that starts in subframe t (TS 36.321 5.4.1).
func (c *SPSUplink) Process(cell *Cell, t TTI) int {
	return t.InPeriod() / max(spsInterval(cell, c.Interval), 1) % max(c.Processes, 1)
}

// Short reports whether the interval is below a frame.
func (c SPSUplink) Short() bool { return c.Interval > 0 && c.Interval < 10 }

// Recurrence is the subframes of a configured assignment or grant (TS 36.321 5.10). Its zero value has none.
type Recurrence struct {
	Start            TTI
	Interval, Offset int
}

// Due reports whether a subframe is among them.
func (r Recurrence) Due(t TTI) bool {
	if r.Interval <= 0 || t < r.Start {
		return false
	}
	within := int(t-r.Start) % (2 * r.Interval)
	return within == 0 || within == r.Interval+r.Offset
}

// spsInterval rounds down to whole frames in TDD, unless it is shorter than one (TS 36.331 SPS-Config).
func spsInterval(cell *Cell, signalled int) int {
	if cell.Duplex == phy.TDD && signalled >= 10 {
		return signalled / 10 * 10
	}
	return signalled
}

// From returns the assignments that an activation in subframe t configures.
func (c *SPSDownlink) From(cell *Cell, t TTI) Recurrence {
	return Recurrence{Start: t, Interval: spsInterval(cell, c.Interval)}
}

// Process returns the HARQ process of a configured assignment (TS 36.321 5.3.1).
func (c *SPSDownlink) Process(cell *Cell, t TTI) int {
	return t.InPeriod() / max(spsInterval(cell, c.Interval), 1) % min(max(c.Processes, 1), cell.Frame().DownlinkProcesses)
}

// subframeOffsets is TS 36.321 Table 7.4-1, by TDD configuration and the subframe of the first grant.
var subframeOffsets = [TDDConfigurations][10]int{
	1: {2: 1, 3: -1, 7: 1, 8: -1}, 2: {2: 5, 7: -5}, 3: {2: 1, 3: 1, 4: -2}, 4: {2: 1, 3: -1},
}

// From returns the grants that an activation for uplink subframe t configures.
func (c SPSUplink) From(cell *Cell, t TTI) Recurrence {
	r := Recurrence{Start: t, Interval: spsInterval(cell, c.Interval)}
	if c.TwoIntervals && cell.Duplex == phy.TDD && !c.Short() {
		r.Offset = subframeOffsets[cell.TDD.Assignment][t.Subframe()]
	}
	return r
}

// DRXConfig is DRX-Config. It is released if LongCycle is 0, and has no short cycle if ShortCycle is.
type DRXConfig struct {
	// These timers count subframes that have a PDCCH.
	OnDuration, Inactivity, Retransmission int
	LongCycle, Offset                      int
	// ShortCycles is drxShortCycleTimer.
	ShortCycle, ShortCycles int
	// UplinkRetransmission is drx-ULRetransmissionTimer, for asynchronous HARQ.
	UplinkRetransmission int
}

// Gaps is measGapConfig. Its zero value has none.
type Gaps struct{ Period, Offset int }

const gapLength = 6

// Downlink reports whether a subframe lies in a gap (TS 36.331 5.5.2.9).
func (g Gaps) Downlink(t TTI) bool { return g.Period > 0 && g.within(t) < gapLength }

// Uplink also counts the subframe after a gap that began behind a downlink subframe, which the
// timing advance cuts into (TS 36.321 Annex A).
func (g Gaps) Uplink(frame *Frame, t TTI) bool {
	before := frame.Kind(t + SFNPeriod - gapLength - 1)
	return g.Downlink(t) || g.Period > 0 && g.within(t) == gapLength && (before == Paired || before == Downlink)
}

func (g Gaps) within(t TTI) int { return (t.InPeriod() + g.Period - g.Offset) % g.Period }

// BundleSize is TTI_BUNDLE_SIZE of TS 36.321 7.5.
const BundleSize = 4

// HasBundling reports whether a cell's frame has a timing for TTI bundles (TS 36.213 Table 8-1).
func (f *Frame) HasBundling() bool { return f.UplinkProcesses >= BundleSize }

// BundleRoundTrip returns the uplink subframes from a bundle to its retransmission: twice those of a single
// transmission, or with e-HARQ-Pattern three bundles (TS 36.213 8.0).
func (f *Frame) BundleRoundTrip(enhanced bool) int {
	if enhanced && f.Kind(0) == Paired {
		return 3 * BundleSize
	}
	return 2 * f.UplinkProcesses
}

// BundlePlace returns where a subframe lies in such a round trip. A bundle may start at any place, and is repeated from the same.
func (f *Frame) BundlePlace(t TTI, roundTrip int) int {
	return int(f.UplinkCount(t) % int64(roundTrip))
}

// Transmission returns CURRENT_TX_NB in subframe t of a TB that was first sent in another (TS 36.321 5.4.2.2).
// roundTrip is that of its bundles, or 0 if it has none.
func (f *Frame) Transmission(first, t TTI, roundTrip int) int {
	if f.Kind(first) == Special {
		return int(t-first) / upPTSRoundTrip
	}
	since := int(f.UplinkCount(t) - f.UplinkCount(first))
	if roundTrip > 0 {
		return since/roundTrip*BundleSize + since%roundTrip
	}
	return since / f.UplinkProcesses
}

// UplinkAfter returns the n-th uplink subframe after t.
func (f *Frame) UplinkAfter(t TTI, n int) TTI {
	for n > 0 {
		t++
		if f.HasUplink(t) {
			n--
		}
	}
	return t
}

// Binomial is 0 when k exceeds n. The combinatorial indices of TS 36.213 7.2.1 and 8.1.2 are sums of it.
func Binomial(n, k int) int {
	product := 1
	for i := range k {
		product = product * max(n-i, 0) / (i + 1)
	}
	return product
}

// CeilLog2 returns the bits of a field that tells n values apart.
func CeilLog2(n int) int { return bits.Len(uint(n - 1)) }
