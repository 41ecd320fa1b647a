package lte

import "github.com/lteue/lteue/phy"

// Infinite stands for the value "infinity" of a timer, rate or count.
const Infinite = -1

// Common is RadioResourceConfigCommonSIB of TS 36.331, with what else of SIB1
// and SIB2 the MAC and PHY need. Times are in subframes, powers in dB or dBm.
type Common struct {
	RACH  RACHConfig
	PRACH PRACHConfig
	// ReferenceSignalPower and PB are PDSCH-ConfigCommon.
	ReferenceSignalPower, PB int
	PUSCH                    PUSCHCommon
	PUCCH                    PUCCHCommon
	SRS                      SRSCommon
	Power                    PowerCommon
	// PagingCycle is defaultPagingCycle in frames; nB is PagingCycle·PagingDensity/32.
	PagingCycle, PagingDensity int
	// ModificationCoefficient times PagingCycle is the BCCH modification period.
	ModificationCoefficient int
	TimeAlignmentTimer      int
	// UplinkEARFCN is ul-CarrierFreq, or 0 for the band's default spacing.
	UplinkEARFCN int
	BR           BRCommon
	// Departures is not signalled: it comes from what the user says of the eNB.
	Departures Departures
}

// RACHConfig is RACH-ConfigCommon.
type RACHConfig struct {
	// Preambles is numberOfRA-Preambles, of which the first GroupA form group A.
	// GroupA equals Preambles when there is no group B.
	Preambles, GroupA int
	MessageSizeGroupA int     // bits
	PowerOffsetGroupB float64 // may be minus infinity
	RampingStep       int
	InitialTarget     int // preambleInitialReceivedTargetPower
	MaxTransmissions  int // preambleTransMax
	RARWindow         int
	ContentionTimer   int
	MaxMsg3           int // maxHARQ-Msg3Tx
}

// PRACHConfig is PRACH-ConfigSIB.
type PRACHConfig struct {
	RootSequence, ConfigIndex, ZeroCorrelationZone, FrequencyOffset int
	HighSpeed                                                       bool
}

// PUSCHCommon is PUSCH-ConfigCommon.
type PUSCHCommon struct {
	Subbands, HoppingOffset       int
	IntraSubframeHopping          bool
	Enable64QAM                   bool
	GroupHopping, SequenceHopping bool
	GroupAssignment, CyclicShift  int
	// Category5Only is set if SIB2 has enable64QAM without enable64QAM-v1270.
	Category5Only bool
}

// Allows64QAM reports whether a UE of some ue-Category may use 64QAM, if it has it.
func (c *PUSCHCommon) Allows64QAM(category int) bool {
	return c.Enable64QAM && (!c.Category5Only || category == 5 || category == 8)
}

// PUCCHCommon is PUCCH-ConfigCommon.
type PUCCHCommon struct {
	DeltaShift int // 1 to 3
	CQIPRBs    int // nRB-CQI
	NCS        int // nCS-AN
	N1         int // n1PUCCH-AN
}

// SRSCommon is SoundingRS-UL-ConfigCommon.
type SRSCommon struct {
	Enabled                         bool
	BandwidthConfig, SubframeConfig int
	SimultaneousAck, MaxUpPTS       bool
}

// PowerCommon is UplinkPowerControlCommon, with p-Max of SIB1 (23 if absent).
type PowerCommon struct {
	PMax             int
	P0PUSCH, P0PUCCH int
	Alpha            float64
	// DeltaF is deltaFList-PUCCH for formats 1, 1b, 2, 2a and 2b.
	DeltaF        [5]int
	DeltaFFormat3 int
	// DeltaFFormat4 and DeltaFFormat5 are 0 if they are not signalled.
	DeltaFFormat4, DeltaFFormat5 int
	// DeltaFSelection is deltaF-PUCCH-Format1bCS, or 0 if it is not signalled.
	DeltaFSelection   int
	DeltaPreambleMsg3 int // in dB: twice the signalled value
}

// PagingSubframes lists, by i_s, the paging occasions of a paging frame (TS 36.304 7.2). The list must not be changed.
func PagingSubframes(duplex phy.Duplex, density int) []int {
	return pagingSubframes[duplex][max(density/32, 1)]
}

var pagingSubframes = [2][5][]int{
	phy.FDD: {1: {9}, 2: {4, 9}, 4: {0, 4, 5, 9}},
	phy.TDD: {1: {0}, 2: {0, 5}, 4: {0, 1, 5, 6}},
}
