package lte

import "github.com/lteue/lteue/mac"

// HighestMode is the last transmission mode.
const HighestMode = 10

// Dedicated is PhysicalConfigDedicated of TS 36.331 with every delta applied.
type Dedicated struct {
	// TransmissionMode is 1 to 10.
	TransmissionMode int
	// CodebookRestriction has bit i set if precoder a_i of TS 36.213 7.2 may be reported.
	// With eight ports it has the 53 bits of the first index, and SecondRestriction the bits from a_53 on.
	CodebookRestriction, SecondRestriction uint64
	// PA is p-a in dB.
	PA float64
	// QAM256 selects the MCS and CQI tables of altCQI-Table-r12.
	QAM256     bool
	Modulation ModulationConfig
	// MaxLayers is maxLayersMIMO, or 0.
	MaxLayers int
	// LongCovers is dmrs-tableAlt: modes 9 and 10 may then have covers of length 4, and ports 11 and 13 alone.
	LongCovers bool
	Blind      BlindRepetitions
	CFI        SemiStaticCFI
	// BetaAck, BetaRI and BetaCQI are the indices of PUSCH-ConfigDedicated.
	BetaAck, BetaRI, BetaCQI int
	// LongAck is by the codewords of PUSCH, less one.
	LongAck [MaxCodewords]LongAckOffset
	// AckMultiplexing is tdd-AckNackFeedbackMode.
	AckMultiplexing bool
	PUCCH           PUCCHDedicated
	PUSCH           PUSCHDedicated
	Power           PowerDedicated
	TPCPUCCH        TPCConfig
	TPCPUSCH        TPCConfig
	CSI             CSIConfig
	// Measured is measSubframePatternPCell, or zero if the link may be measured in any subframe.
	Measured SubframeSet
	CSIRS    CSIRSConfig
	// CoMP is nil unless it has something.
	CoMP         *CoMP
	SRS          SRSDedicated
	SR           SRConfig
	AperiodicSRS AperiodicSRS
	// Format4SRS and SecondPort may be nil.
	Format4SRS       *Format4SRS
	SecondPort       *SecondPort
	AntennaSelection AntennaSelection
	VirtualCell      VirtualCell
	// Neighbours comes beside PhysicalConfigDedicated.
	Neighbours CRSAssistance
	// CIF is cif-Presence: the DCIs in this cell's UE-specific search space have a carrier indicator.
	CIF bool
	// SPS comes beside PhysicalConfigDedicated, and concerns the MAC too.
	SPS    SPSConfig
	EPDCCH EPDCCHConfig
	Timing TimingConfig
	// SetChoice goes with CSI.Sets.
	SetChoice CSISetChoice
	EIMTA     EIMTAConfig
	// SecondPower is nil unless there are two sets of subframes for power control. It is never changed in place.
	SecondPower *SecondPowerSet
	// SecondOffsets is nil unless the second of those sets has its own for UCI on PUSCH. It is never changed in place either.
	SecondOffsets *SecondOffsets
	BR            BRDedicated
}

// DefaultDedicated returns the configuration of TS 36.331 9.2.4.
func DefaultDedicated(ports int) Dedicated {
	return Dedicated{
		TransmissionMode:    min(ports, 2),
		CodebookRestriction: ^uint64(0), SecondRestriction: ^uint64(0),
		BetaAck: 10, BetaRI: 12, BetaCQI: 15,
		Power: PowerDedicated{Accumulation: true, SRSOffset: 7, FilterCoefficient: 4},
	}
}

// ShareBetaOffsets gives an SCell's configuration the offsets of UCI on PUSCH, which only the PCell's has.
func (d *Dedicated) ShareBetaOffsets(pcell *Dedicated) {
	d.BetaAck, d.BetaRI, d.BetaCQI = pcell.BetaAck, pcell.BetaRI, pcell.BetaCQI
	d.LongAck = pcell.LongAck
	d.PUSCH.MC, d.SecondOffsets = pcell.PUSCH.MC, pcell.SecondOffsets
}

// TBsInMode returns how many transport blocks a subframe can hold in a
// transmission mode, which is K_MIMO of TS 36.212 5.1.4.1.2.
func TBsInMode(mode int) int {
	switch mode {
	case 3, 4, 8, 9, 10:
		return 2
	}
	return 1
}

// PowerDedicated is UplinkPowerControlDedicated.
type PowerDedicated struct {
	P0PUSCH, P0PUCCH             int
	DeltaMCS, Accumulation       bool
	SRSOffset, FilterCoefficient int
	// AperiodicSRSOffset is pSRS-OffsetAp less its default of 7.
	AperiodicSRSOffset int
}

// TPCConfig is TPC-PDCCH-Config. RNTI is 0 when it is released.
type TPCConfig struct {
	RNTI     RNTI
	Index    int // from 1
	Format3A bool
}

// SRSDedicated is SoundingRS-UL-ConfigDedicated.
type SRSDedicated struct {
	Enabled                               bool
	Bandwidth, HoppingBandwidth, Position int
	Indefinite                            bool
	// FourCombs is transmissionCombNum n4, which also has twelve cyclic shifts.
	FourCombs bool
	// Ports is 2 or 4, or 0 for one. ExtraUpPTS is srs-UpPtsAdd: the 2 or 4 symbols before UpPTS that the SRS lies in, or 0.
	Ports, ExtraUpPTS              uint8
	ConfigIndex, Comb, CyclicShift int
}

// SRConfig is SchedulingRequestConfig.
type SRConfig struct {
	Enabled                                 bool
	Resource, ConfigIndex, MaxTransmissions int
}

// Schedule is TS 36.213 Table 10.1.5-1. The period is 0 for an index beyond it.
func (c SRConfig) Schedule() (period, offset int) {
	offset = c.ConfigIndex
	for _, period := range [...]int{5, 10, 20, 40, 80, 2, 1} {
		if offset < period {
			return period, offset
		}
		offset -= period
	}
	return 0, 0
}

// Period returns the subframes between SR instances.
func (c SRConfig) Period() int {
	period, _ := c.Schedule()
	return period
}

// Occasion reports whether a subframe is an SR instance.
func (c SRConfig) Occasion(t TTI) bool {
	period, offset := c.Schedule()
	return c.Enabled && period > 0 && t.InPeriod()%period == offset
}

// MACConfig is MAC-MainConfig. Timers are in subframes, or Infinite.
type MACConfig struct {
	MaxTransmissions     int // maxHARQ-Tx
	PeriodicBSR, RetxBSR int
	TimeAlignmentTimer   int
	PHR                  PHRConfig
	// SRProhibit is sr-ProhibitTimer in SR periods.
	SRProhibit int
	// ChannelSRProhibit is logicalChannelSR-ProhibitTimer, or 0.
	ChannelSRProhibit int
	// Bundling is ttiBundling, and EnhancedBundles e-HARQ-Pattern.
	Bundling, EnhancedBundles bool
	// ExtendedBSR is extendedBSR-Sizes.
	ExtendedBSR bool
	Skip        SkipUplink
	DRX         DRXConfig
	// Gaps comes in measConfig.
	Gaps Gaps

	// SCells is by ServCellIndex. A change replaces an SCell, and never alters it in place.
	SCells [CellIndices]*SCell
	// SCellDeactivation is sCellDeactivationTimer, or 0 for none. STAGTimers holds each timeAlignmentTimerSTAG by
	// STAG-Id, and 0 for a group that does not exist.
	SCellDeactivation int
	STAGTimers        [MaxTAGs]int
	Dormancy          DormantTimers
}

// Aggregates reports whether there is an SCell.
func (c *MACConfig) Aggregates() bool { return c.SCells != [CellIndices]*SCell{} }

// Channel is LogicalChannelConfig, with the fields that other people's layers cannot set.
type Channel struct {
	mac.Channel
	// Ungrouped keeps the channel out of buffer status reports: it has no logicalChannelGroup.
	Ungrouped bool
	// SRMask is logicalChannelSR-Mask: while a grant is configured, the channel's data waits for it.
	SRMask bool
	// SRProhibit is logicalChannelSR-Prohibit: its data waits a while for a grant before it asks for one.
	SRProhibit bool
}

// PHRConfig is phr-Config.
type PHRConfig struct {
	Enabled            bool
	Periodic, Prohibit int
	PathlossChange     int // dB, or Infinite
	// Extended is extendedPHR, and Extended2 is extendedPHR2, which can report on a PUCCH SCell too.
	Extended, Extended2 bool
}

// DefaultMAC returns the configuration of TS 36.331 9.2.2 with SIB2's alignment timer.
func DefaultMAC(timeAlignmentTimer int) MACConfig {
	return MACConfig{MaxTransmissions: 5, PeriodicBSR: Infinite, RetxBSR: 2560, TimeAlignmentTimer: timeAlignmentTimer}
}
