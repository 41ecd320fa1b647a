package lte

import (
	"strings"

	"github.com/lteue/lteue/phy"
)

// SubframeKind is a letter of TS 36.211 Table 4.2-2, or both directions at once.
type SubframeKind byte

// The kinds of subframe.
const (
	Paired   SubframeKind = 'F' // FDD: downlink and uplink
	Downlink SubframeKind = 'D'
	Special  SubframeKind = 'S'
	Uplink   SubframeKind = 'U'
)

// The most HARQ processes that any frame structure has (TS 36.213 7 and 8): a BL/CE UE has 16 in TDD configuration 5.
const (
	MaxDownlinkProcesses = 16
	MaxUplinkProcesses   = 8
)

// RedundancyVersions is the sequence of TS 36.321 5.3.1 and 5.4.2.2. It must not be changed.
var RedundancyVersions = [4]int{0, 2, 3, 1}

// MaxAckSet is the largest downlink association set (TS 36.213 Table 10.1.3A-1).
const MaxAckSet = 10

// Frame holds all that differs in timing between FDD and the seven TDD
// configurations. Its arrays are indexed by subframe number.
type Frame struct {
	Kinds string
	// ReplyDelay is the fewest subframes from a downlink subframe to an uplink one that depends on it.
	ReplyDelay int
	// AckSet lists, for an uplink subframe, how far back the downlink subframes
	// lie that it acknowledges (TS 36.213 Table 10.1.3.1-1).
	AckSet [10][]int
	// GrantDelay leads from a grant or PHICH to its PUSCH (TS 36.213 Table 8-2).
	GrantDelay [10]int
	// PHICHDelay leads from a PUSCH to its PHICH (TS 36.213 Table 9.1.2-1).
	PHICHDelay [10]int
	// PHICHFactor is m_i of TS 36.211 Table 6.9-1.
	PHICHFactor [10]int
	// DownlinkProcesses and UplinkProcesses count HARQ processes (TS 36.213 Tables 7-1 and 8-1).
	DownlinkProcesses, UplinkProcesses int
	// HasUplinkIndex is set where uplink subframes outnumber the grants' subframes.
	HasUplinkIndex bool
	// UpPTS is set if special subframes have a PUSCH. Configuration 6 then has an uplink index too, beside the DAI.
	UpPTS, IndexBesideDAI bool
	// TimingOffset is N_TA,offset of TS 36.211 8.1, in T_s.
	TimingOffset int
}

// TDDConfigurations counts the uplink-downlink configurations.
const TDDConfigurations = 7

var fddFrame = Frame{
	Kinds:             "FFFFFFFFFF",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{{4}, {4}, {4}, {4}, {4}, {4}, {4}, {4}, {4}, {4}},
	GrantDelay:        [10]int{4, 4, 4, 4, 4, 4, 4, 4, 4, 4},
	PHICHDelay:        [10]int{4, 4, 4, 4, 4, 4, 4, 4, 4, 4},
	PHICHFactor:       [10]int{1, 1, 1, 1, 1, 1, 1, 1, 1, 1},
	DownlinkProcesses: 8, UplinkProcesses: 8,
}

var tddFrames = [TDDConfigurations]Frame{{
	Kinds:             "DSUUUDSUUU",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{2: {6}, 4: {4}, 7: {6}, 9: {4}},
	GrantDelay:        [10]int{0: 4, 1: 6, 5: 4, 6: 6},
	PHICHDelay:        [10]int{2: 4, 3: 7, 4: 6, 7: 4, 8: 7, 9: 6},
	PHICHFactor:       [10]int{0: 2, 1: 1, 5: 2, 6: 1},
	DownlinkProcesses: 4, UplinkProcesses: 7, HasUplinkIndex: true, TimingOffset: 624,
}, {
	Kinds:             "DSUUDDSUUD",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{2: {7, 6}, 3: {4}, 7: {7, 6}, 8: {4}},
	GrantDelay:        [10]int{1: 6, 4: 4, 6: 6, 9: 4},
	PHICHDelay:        [10]int{2: 4, 3: 6, 7: 4, 8: 6},
	PHICHFactor:       [10]int{1: 1, 4: 1, 6: 1, 9: 1},
	DownlinkProcesses: 7, UplinkProcesses: 4, TimingOffset: 624,
}, {
	Kinds:             "DSUDDDSUDD",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{2: {8, 7, 4, 6}, 7: {8, 7, 4, 6}},
	GrantDelay:        [10]int{3: 4, 8: 4},
	PHICHDelay:        [10]int{2: 6, 7: 6},
	PHICHFactor:       [10]int{3: 1, 8: 1},
	DownlinkProcesses: 10, UplinkProcesses: 2, TimingOffset: 624,
}, {
	Kinds:             "DSUUUDDDDD",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{2: {7, 6, 11}, 3: {6, 5}, 4: {5, 4}},
	GrantDelay:        [10]int{0: 4, 8: 4, 9: 4},
	PHICHDelay:        [10]int{2: 6, 3: 6, 4: 6},
	PHICHFactor:       [10]int{0: 1, 8: 1, 9: 1},
	DownlinkProcesses: 9, UplinkProcesses: 3, TimingOffset: 624,
}, {
	Kinds:             "DSUUDDDDDD",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{2: {12, 8, 7, 11}, 3: {6, 5, 4, 7}},
	GrantDelay:        [10]int{8: 4, 9: 4},
	PHICHDelay:        [10]int{2: 6, 3: 6},
	PHICHFactor:       [10]int{8: 1, 9: 1},
	DownlinkProcesses: 12, UplinkProcesses: 2, TimingOffset: 624,
}, {
	Kinds:             "DSUDDDDDDD",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{2: {13, 12, 9, 8, 7, 5, 4, 11, 6}},
	GrantDelay:        [10]int{8: 4},
	PHICHDelay:        [10]int{2: 6},
	PHICHFactor:       [10]int{8: 1},
	DownlinkProcesses: 15, UplinkProcesses: 1, TimingOffset: 624,
}, {
	Kinds:             "DSUUUDSUUD",
	ReplyDelay:        ReplyDelay,
	AckSet:            [10][]int{2: {7}, 3: {7}, 4: {5}, 7: {7}, 8: {7}},
	GrantDelay:        [10]int{0: 7, 1: 7, 5: 7, 6: 7, 9: 5},
	PHICHDelay:        [10]int{2: 4, 3: 6, 4: 6, 7: 4, 8: 7},
	PHICHFactor:       [10]int{0: 1, 1: 1, 5: 1, 6: 1, 9: 1},
	DownlinkProcesses: 6, UplinkProcesses: 6, TimingOffset: 624,
}}

// unknownTDDFrame stands until SIB1 is read: only what all configurations share is downlink.
var unknownTDDFrame = Frame{
	Kinds:             "DSUUUDSUUU",
	ReplyDelay:        ReplyDelay,
	PHICHFactor:       [10]int{0: 1, 5: 1},
	DownlinkProcesses: 8, TimingOffset: 624,
}

// Kind returns the kind of a subframe.
func (f *Frame) Kind(t TTI) SubframeKind { return SubframeKind(f.Kinds[t.Subframe()]) }

// HasDownlink reports whether a subframe has a control region.
func (f *Frame) HasDownlink(t TTI) bool { return f.Kind(t) != Uplink }

// HasUplink reports whether a whole subframe is uplink.
func (f *Frame) HasUplink(t TTI) bool { return f.Kind(t) == Uplink || f.Kind(t) == Paired }

// SwitchPoints returns N_SP, the special subframes of a frame.
func (f *Frame) SwitchPoints() int { return strings.Count(f.Kinds, string(Special)) }

// AckSubframe returns the uplink subframe that acknowledges downlink subframe t,
// and t's position in that subframe's AckSet. ok is false if none does.
func (f *Frame) AckSubframe(t TTI) (ack TTI, position int, ok bool) {
	const longest = 13
	for delay := f.ReplyDelay; delay <= longest; delay++ {
		ack = t + TTI(delay)
		for position, k := range f.AckSet[ack.Subframe()] {
			if k == delay {
				return ack, position, true
			}
		}
	}
	return 0, 0, false
}

// UplinkCount returns how many whole uplink subframes precede t.
func (f *Frame) UplinkCount(t TTI) int64 {
	var perFrame, before int64
	for subframe := range TTI(10) {
		if f.HasUplink(subframe) {
			perFrame++
			if int(subframe) < t.Subframe() {
				before++
			}
		}
	}
	return int64(t/10)*perFrame + before
}

// UplinkProcess returns the synchronous HARQ process of an uplink subframe: they take turns. Those of UpPTS follow them.
func (f *Frame) UplinkProcess(t TTI) int {
	if f.Kind(t) == Special {
		return f.UplinkProcesses + t.Subframe()/5
	}
	return int(f.UplinkCount(t) % int64(f.UplinkProcesses))
}

// GrantedSubframes returns the uplink subframes that a grant in subframe t is for.
// Only with HasUplinkIndex or IndexBesideDAI does the grant's index count (TS 36.213 8).
func (f *Frame) GrantedSubframes(t TTI, uplinkIndex int) (subframes [2]TTI, count int) {
	delay, secondDelay := f.GrantDelay[t.Subframe()], 7
	switch {
	case f.IndexBesideDAI && f.HasPUSCH(t+6):
		secondDelay = 6
	case f.IndexBesideDAI:
		uplinkIndex &= 2
	case !f.HasUplinkIndex:
		uplinkIndex = 2
	}
	for i, k := range [2]int{delay, secondDelay} {
		if delay != 0 && uplinkIndex>>(1-i)&1 != 0 {
			subframes[count] = t + TTI(k)
			count++
		}
	}
	return subframes, count
}

// PHICHIndex returns I_PHICH of TS 36.213 9.1.2: 1 for the later of two PUSCH subframes that one subframe answers.
func (f *Frame) PHICHIndex(pusch TTI) int {
	if f.HasUplinkIndex && pusch%5 == 4 {
		return 1
	}
	return 0
}

// specialSubframes gives DwPTS and UpPTS in symbols (TS 36.211 Table 4.2-1), by downlink cyclic prefix.
var specialSubframes = [2][]struct{ dwPTS, upPTS int }{
	phy.NormalCP:   {{3, 1}, {9, 1}, {10, 1}, {11, 1}, {12, 1}, {3, 2}, {9, 2}, {10, 2}, {11, 2}, {6, 2}},
	phy.ExtendedCP: {{3, 1}, {8, 1}, {9, 1}, {10, 1}, {3, 2}, {8, 2}, {9, 2}, {5, 2}},
}

// SpecialSubframeConfigurations counts the special subframes that a cyclic prefix allows.
func SpecialSubframeConfigurations(cp phy.CyclicPrefix) int { return len(specialSubframes[cp]) }
