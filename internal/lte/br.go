package lte

// CEMode is a coverage enhancement mode of TS 36.213 12. The zero value is that of an ordinary UE.
type CEMode uint8

// The modes.
const (
	ModeA CEMode = iota + 1
	ModeB
)

func (m CEMode) String() string { return [...]string{"", "A", "B"}[m] }

// MaxCELevels counts the PRACH coverage enhancement levels.
const MaxCELevels = 4

// ModeOfLevel returns the mode that a UE assumes after a preamble at some level, until RRC gives one (TS 36.213 12).
func ModeOfLevel(level int) CEMode { return ModeA + CEMode(level/2) }

// ByMode holds a value for each CE mode.
type ByMode struct{ A, B int }

// In returns the value for a mode.
func (b ByMode) In(mode CEMode) int {
	if mode == ModeB {
		return b.B
	}
	return b.A
}

// BRCapability is what a bandwidth-reduced UE is. Its zero value is an ordinary UE.
type BRCapability struct {
	// Category is 1 for M1, and 2 for M2.
	Category int
	// HalfDuplex is type B of TS 36.211 6.2.5. It concerns FDD alone.
	HalfDuplex bool
	// ModeB is set if the UE has CE mode B beside mode A.
	ModeB bool
}

// SoftBits returns N_soft (TS 36.306 Table 4.1A-1).
func (c BRCapability) SoftBits() int { return [...]int{0, 25344, 73152}[c.Category] }

// Repetition is what a BL/CE UE's PDSCH or PUSCH has beyond an ordinary one. Its zero value is an ordinary one.
type Repetition struct {
	// Mode decides the blocks of scrambling and of redundancy versions.
	Mode CEMode
	// Count is N_rep, from 1: the valid subframes among those of the Timing.
	Count   int
	Hopping Hopping
	// PlainMPDCCH is set for a PDSCH whose search space has no repetition, and so has more special subframes.
	PlainMPDCCH bool
	// AckDelay is k of a PDSCH's HARQ-ACK in subframes, or 0 for the usual one. Bundle counts the TBs that share that
	// HARQ-ACK so far, or is 0 without bundling (TS 36.213 7.3.1).
	AckDelay, Bundle uint8
	Flexible         FlexibleStart
	SubPRB           SubPRB
}

// Coverage is the state of a BL/CE UE that decides its formats and repetitions.
type Coverage struct {
	// Level is that of the latest preamble, and Mode is ce-Mode or else follows from Level.
	Level int
	Mode  CEMode
}

// MaxSIMessages is maxSI-Message of TS 36.331.
const MaxSIMessages = 32

// BRCell is what the MIB and SIB1-BR say of a cell's service to BL/CE UEs. Its zero value is a cell with none.
type BRCell struct {
	// SIB1 is schedulingInfoSIB1-BR, 1 to 18.
	SIB1 int
	// RepeatsPBCH is not signalled (TS 36.211 6.6.4).
	RepeatsPBCH bool
	// StartSymbol is startSymbolBR, or 0 until SIB1-BR has given it and the rest.
	StartSymbol int
	// Subframes is fdd-DownlinkOrTddSubframeBitmapBR with bit i for the i-th of every 40 subframes, and UplinkSubframes
	// is fdd-UplinkSubframeBitmapBR with bit i for subframe i. Each is 0 if absent.
	Subframes       uint64
	UplinkSubframes uint16
	// These are freqHoppingParametersDL.
	HoppingNarrowbands, HoppingOffset int
	HoppingInterval                   ByMode
	// SIHopping is si-HoppingConfigCommon, which concerns paging too.
	SIHopping bool
	// SIWindow is in subframes, and SIRepetition is the distance in frames between those that carry an SI message.
	SIWindow, SIRepetition int
	// SI ends at the first entry without a Period.
	SI [MaxSIMessages]SIMessage
}

// SIMessage schedules an SI-BR message. Period is in frames.
type SIMessage struct{ Period, Narrowband, Bits uint16 }

// Hopping returns that of an MPDCCH or PDSCH in some mode, if it is enabled.
func (c *BRCell) Hopping(mode CEMode, enabled bool) Hopping {
	if !enabled || c.HoppingNarrowbands == 0 {
		return Hopping{}
	}
	return Hopping{Interval: c.HoppingInterval.In(mode), Narrowbands: c.HoppingNarrowbands, Offset: c.HoppingOffset}
}

// CommonHopping returns that of SI messages and paging (TS 36.211 6.4.1).
func (c *BRCell) CommonHopping() Hopping {
	if c.HoppingInterval.B != 0 {
		return c.Hopping(ModeB, c.SIHopping)
	}
	return c.Hopping(ModeA, c.SIHopping)
}

// BRCommon is what SIB2 adds for BL/CE UEs.
type BRCommon struct {
	// Levels has LevelCount entries.
	Levels     [MaxCELevels]CELevel
	LevelCount int
	// MaxPreambles is preambleTransMax-CE, and PRACHHoppingOffset is in PRBs.
	MaxPreambles, PRACHHoppingOffset int
	// RAStartHalves is twice mpdcch-startSF-CSS-RA.
	RAStartHalves int
	// PagingNarrowbands is paging-narrowBands, and PagingRepetitions is mpdcch-NumRepetition-Paging.
	PagingNarrowbands, PagingRepetitions int
	// PagingDivisor is T/nB by nB-v1310, or 0 if Common.PagingDensity holds.
	PagingDivisor int
	// These are pdsch- and pusch-maxNumRepetitionCEmodeA and B, each 0 if absent.
	MaxPDSCHRepetitions, MaxPUSCHRepetitions ByMode
	// UplinkHoppingInterval is that of PUSCH and PUCCH, and PUSCHHoppingOffset is in narrowbands.
	UplinkHoppingInterval ByMode
	PUSCHHoppingOffset    int
	// UnicastHopping is unicastFreqHoppingInd: Msg3 is to say whether the UE can hop.
	UnicastHopping bool
}

// PUSCHHopping returns that of a PUSCH in some mode, if it is enabled.
func (c *BRCommon) PUSCHHopping(mode CEMode, enabled bool) Hopping {
	if !enabled {
		return Hopping{}
	}
	return Hopping{Interval: c.UplinkHoppingInterval.In(mode), Narrowbands: 2, Offset: c.PUSCHHoppingOffset}
}

// CELevel is RACH-CE-LevelInfo and PRACH-ParametersCE of one level.
type CELevel struct {
	// Threshold is the RSRP in dBm below which the level is chosen. Level 0 has none.
	Threshold                   int
	FirstPreamble, LastPreamble int
	RARWindow, ContentionTimer  int
	RARHopping                  bool
	// ConfigIndex and FrequencyOffset take the place of those of PRACHConfig. StartPeriod is prach-StartingSubframe, or 0.
	ConfigIndex, FrequencyOffset, StartPeriod int
	// Attempts is maxNumPreambleAttemptCE, or 0, and Repetitions is numRepetitionPerPreambleAttempt.
	Attempts, Repetitions int
	PRACHHopping          bool
	// Narrowbands is mpdcch-NarrowbandsToMonitor; if it names one, both are that. MPDCCHRepetitions is r_max there.
	Narrowbands       [2]int
	MPDCCHRepetitions int
	// N1PUCCH is the level's entry of n1PUCCH-AN-InfoList, and Msg4Repetitions its pucch-NumRepetitionCE-Msg4.
	N1PUCCH, Msg4Repetitions int
}

// BRDedicated is what PhysicalConfigDedicated adds for BL/CE UEs. The MPDCCH's PRB sets are in Dedicated.EPDCCH.
type BRDedicated struct {
	// Mode is ce-Mode, or 0 if it is released.
	Mode CEMode
	// These are mpdcch-config. MaxRepetitions is r_max, or 0 if that is released. StartHalves is twice mpdcch-StartSF-UESS.
	Narrowband, MaxRepetitions, StartHalves, CSIRepetitions int
	Hopping                                                 bool
	// PUSCHHopping is pusch-HoppingConfig.
	PUSCHHopping bool
	// These are pucch-NumRepetitionCE, or 0.
	Format1Repetitions, Format2Repetitions int
	// With HasN1PUCCH, N1PUCCH is n1PUCCH-AN-r13, which takes the place of the CE level's.
	HasN1PUCCH bool
	N1PUCCH    int
	// WidePDSCH and WidePUSCH are ce-PDSCH-MaxBandwidth and ce-PUSCH-MaxBandwidth of 5 MHz, which need category M2.
	WidePDSCH, WidePUSCH bool
	BROptions
}

// AckRepetitions returns N_PUCCH,rep of a HARQ-ACK (TS 36.213 10.2).
func (d *BRDedicated) AckRepetitions(common *BRCommon, level int) int {
	if own := d.Format1(); own != 0 {
		return own
	}
	return max(common.Levels[level].Msg4Repetitions, 1)
}

// EPDCCHConfig is EPDCCH-Config. With BRDedicated.MaxRepetitions its sets are those of the MPDCCH.
type EPDCCHConfig struct {
	// Subframes is subframePatternConfig, or zero. StartSymbol is 0 if the CFI gives it.
	Subframes   SubframeSet
	StartSymbol int
	// Sets is by setConfigId.
	Sets [2]EPDCCHSet
}

// HasEPDCCH reports whether there are sets that are not those of an MPDCCH.
func (d *Dedicated) HasEPDCCH() bool {
	return d.EPDCCH.Sets[0].PRBs+d.EPDCCH.Sets[1].PRBs > 0 && d.BR.MaxRepetitions == 0
}

// EPDCCHSet is EPDCCH-SetConfig.
type EPDCCHSet struct {
	// PRBs is 2, 4 or 8, or 6 for an MPDCCH's set of 2+4, or 0 if the set is released.
	PRBs int
	// Assignment is the combinatorial index resourceBlockAssignment.
	Assignment                uint64
	Localised                 bool
	ScramblingID, PUCCHOffset int
	// Mapping is re-MappingQCL-ConfigId, and SecondZP is csi-RS-ConfigZPId2, or 0. Only mode 10 has them.
	Mapping, SecondZP int
}
