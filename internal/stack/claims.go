package stack

import (
	"fmt"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

const supported uper.Enum = "supported"

// claim is an optional feature of TS 36.306 4.3. A recording stores its name, so a released row never changes what it writes.
type claim struct {
	name    string
	release int
	write   func(m claimant)
}

// claims has those beyond the fields of Capabilities. A row writes nothing if the category or the radio lacks what it needs.
var claims = []claim{
	{"dmrs-occ", 10, func(m claimant) { m.group(101) }},
	{"ifdma-dmrs", 14, func(m claimant) {
		m.inModes9And10(func(_ *msg.MIMOUEParametersPerTMR13, r14 *msg.MIMOUEParametersPerTMV1430) {
			r14.UlDmrsEnhancementsR14 = supported
		})
	}},
	{"uplink-mimo", 10, claimant.uplinkMIMO},
	{"pucch-two-ports", 11, func(m claimant) {
		m.v1020().TwoAntennaPortsForPUCCHR10 = enumIf(m.TransmitAntennas > 1, supported)
		m.v1130().TxDivPUCCH1bChSelectR11 = enumIf(m.TransmitAntennas > 1, supported)
	}},
	{"antenna-selection", 8, func(m claimant) { m.message.PhyLayerParameters.UeTxAntennaSelectionSupported = m.TransmitAntennas > 1 }},
	{"srs-antenna-switching", 15, claimant.srsSwitching},
	{"srs-enhancements", 13, func(m claimant) {
		m.mimoR13().SrsEnhancementsR13, m.mimoR13().SrsEnhancementsTDDR13 = supported, supported
	}},
	{"uplink-comp", 11, func(m claimant) { m.v1130().UlCoMPR11 = supported }},

	{"enhanced-bundles", 12, func(m claimant) {
		m.v1250().EHARQPatternFDDR12, m.v1250().NoResourceRestrictionForTTIBundlingR12 = supported, supported
	}},
	{"max-layers", 12, func(m claimant) {
		late := extension[msg.UEEUTRACapabilityV940IEs](m.message).LateNonCriticalExtension
		if lte.Layers(m.Category) > 2 {
			extension[msg.UEEUTRACapabilityV12b0IEs](late).RfParametersV12b0 = &msg.RFParametersV12b0{MaxLayersMIMOIndicationR12: supported}
		}
	}},
	{"fewer-candidates", 13, func(m claimant) {
		blind := present(&m.v1310().SupportedBlindDecodingR13)
		blind.PdcchCandidateReductionsR13, blind.SkipMonitoringDCIFormat01AR13 = supported, supported
	}},
	{"long-covers", 15, func(m claimant) {
		m.inModes9And10(func(r13 *msg.MIMOUEParametersPerTMR13, _ *msg.MIMOUEParametersPerTMV1430) {
			r13.DmrsEnhancementsR13 = supported
		})
		v1550 := extension[msg.UEEUTRACapabilityV1550IEs](m.message)
		v1550.PhyLayerParametersV1550.DmrsOverheadReductionR15 = enumIf(lte.Layers(m.Category) > 2, supported)
	}},

	{"tm10", 11, claimant.csiProcesses},
	{"qcl-type-c", 15, func(m claimant) {
		m.eachBandV1530(func(band *msg.BandParametersV1530, _ msg.BandParametersR10) { band.QclTypeCOperationR15 = supported })
	}},
	{"two-point-csi", 15, func(m claimant) {
		m.eachBandV1530(func(band *msg.BandParametersV1530, _ msg.BandParametersR10) {
			band.QclCRIBasedCSIReportingR15 = supported
		})
	}},
	{"csi-subframe-sets", 12, func(m claimant) { m.v1250().CsiSubframeSetR12 = supported }},

	{"four-port-codebook", 12, func(m claimant) { m.v1250().Enhanced4TxCodebookR12 = supported }},
	{"csi-mode-3-2", 12, func(m claimant) { m.v1250().PuschFeedbackModeR12 = supported }},
	{"csi-modes-1-0-and-1-1", 13, func(m claimant) { m.v1310().AperiodicCSIReportingR13 = "01" }},
	{"fd-mimo", 14, claimant.fdMIMO},
	{"aperiodic-csi-rs", 14, claimant.aperiodicCSIRS},

	{"1024qam", 15, claimant.downlink1024QAM},
	{"uplink-256qam", 14, claimant.uplink256QAM},
	{"alternative-tbs", 14, func(m claimant) {
		v1280 := extension[msg.UEEUTRACapabilityV1280IEs](m.message)
		present(&v1280.PhyLayerParametersV1280).AlternativeTBSIndicesR12 = supported
		m.v1430().AlternativeTBSIndexR14 = enumIf(m.Downlink256QAM, supported)
	}},
	{"6-bit-mcs", 15, func(m claimant) {
		present(&extension[msg.UEEUTRACapabilityV1530IEs](m.message).PhyLayerParametersV1530).AltMCSTableR15 = supported
	}},
	{"must", 14, claimant.must},

	{"ack-with-csi-on-format-3", 11, func(m claimant) { m.v1130().MultiACKCSIReportingR11 = supported }},
	{"pucch-formats-4-and-5", 13, func(m claimant) {
		phy := m.v1310()
		phy.PucchFormat4R13, phy.PucchFormat5R13, phy.UciPUSCHExtR13, phy.SpatialBundlingHARQACKR13 = supported, supported, supported, supported
		phy.CodebookHARQACKR13 = "11"
	}},
	{"pucch-scell", 13, func(m claimant) { m.v1310().PucchSCellR13 = enumIf(m.uplinks() > 1, supported) }},

	{"blind-repetitions", 15, func(m claimant) {
		urllc := present(&present(&extension[msg.UEEUTRACapabilityV1530IEs](m.message).PhyLayerParametersV1530).UrllcCapabilitiesR15)
		urllc.PdschRepSubframeR15, urllc.SemiStaticCFIR15, urllc.SemiStaticCFIPatternR15 = supported, supported, supported
	}},
	{"uplink-sps", 14, func(m claimant) {
		main := present(&extension[msg.UEEUTRACapabilityV1430IEs](m.message).MacParametersV1430)
		main.ShortSPSIntervalFDDR14, main.ShortSPSIntervalTDDR14, main.MultipleUplinkSPSR14 = supported, supported, supported
		main.SkipUplinkSPSR14, main.SkipUplinkDynamicR14 = supported, supported
	}},
	{"dormant-scells", 15, func(m claimant) {
		main := present(&extension[msg.UEEUTRACapabilityV1530IEs](m.message).MacParametersV1530)
		main.DormantSCellStateR15, main.DirectSCellActivationR15, main.DirectSCellHibernationR15 = supported, supported, supported
	}},

	{"mixed-frames", 13, claimant.mixedFrames},
	{"ssp10", 14, func(m claimant) {
		m.v1430().TddSpecialSubframeR14, m.v1430().DmrsLessUpPTSR14 = supported, supported
		present(&extension[msg.UEEUTRACapabilityV1450IEs](m.message).PhyLayerParametersV1450).CrsLessDwPTSR14 = supported
	}},
	{"eimta", 12, func(m claimant) {
		phy := m.v1250()
		phy.PhyTDDReConfigTDDPCellR12, phy.PhyTDDReConfigFDDPCellR12, phy.PuschSRSPowerControlSubframeSetR12 = supported, supported, supported
	}},
}

// namesOf returns the value of Capabilities.Features that has every row.
func namesOf(rows []claim) string {
	var names []string
	for _, row := range rows {
		names = append(names, row.name)
	}
	return strings.Join(names, " ")
}

// rows returns those that the UE's kind can have.
func (c Capabilities) rows() []claim {
	if c.CategoryM != 0 {
		return brClaims
	}
	return claims
}

func (c Capabilities) checkFeatures() error {
	for name := range strings.FieldsSeq(c.Features) {
		if !slices.ContainsFunc(c.rows(), func(row claim) bool { return row.name == name }) {
			return fmt.Errorf("the capability %q is unknown to this lteue: upgrade it", name)
		}
	}
	return nil
}

// claimFeatures adds them to a message whose band combinations are complete.
func (c Capabilities) claimFeatures(m *msg.UEEUTRACapability) {
	release, names := 12+c.CategoryM, strings.Fields(c.Features) // categories M1 and M2 came with Releases 13 and 14
	for _, row := range c.rows() {
		if slices.Contains(names, row.name) {
			row.write(claimant{c, m})
			release = max(release, row.release)
		}
	}
	m.AccessStratumRelease = uper.Enum(fmt.Sprint("rel", release))
}

// claimant is a message that is being written. Its methods named after versions give their PhyLayerParameters.
type claimant struct {
	Capabilities
	message *msg.UEEUTRACapability
}

// present returns an optional field, which it makes if need be.
func present[T any](field **T) *T {
	if *field == nil {
		*field = new(T)
	}
	return *field
}

func (m claimant) v1020() *msg.PhyLayerParametersV1020 {
	return present(&extension[msg.UEEUTRACapabilityV1020IEs](m.message).PhyLayerParametersV1020)
}

func (m claimant) v1130() *msg.PhyLayerParametersV1130 {
	return present(&extension[msg.UEEUTRACapabilityV1130IEs](m.message).PhyLayerParametersV1130)
}

func (m claimant) v1250() *msg.PhyLayerParametersV1250 {
	return present(&extension[msg.UEEUTRACapabilityV1250IEs](m.message).PhyLayerParametersV1250)
}

func (m claimant) v1310() *msg.PhyLayerParametersV1310 {
	return present(&extension[msg.UEEUTRACapabilityV1310IEs](m.message).PhyLayerParametersV1310)
}

func (m claimant) v1430() *msg.PhyLayerParametersV1430 {
	return &extension[msg.UEEUTRACapabilityV1430IEs](m.message).PhyLayerParametersV1430
}

// group sets one of TS 36.331 Table C.1-1.
func (m claimant) group(number int) {
	groups := &extension[msg.UEEUTRACapabilityV1020IEs](m.message).FeatureGroupIndRel10R10
	*groups = uper.BitsOf(groups.Uint()|1<<(132-number), 32)
}

func (m claimant) combinations() [][]msg.BandParametersR10 {
	return extension[msg.UEEUTRACapabilityV1020IEs](m.message).RfParametersV1020.SupportedBandCombinationR10
}

// uplinks returns the most that a band combination has.
func (m claimant) uplinks() (most int) {
	for _, combination := range m.combinations() {
		count := 0
		for _, band := range combination {
			count += uplinksIn(band)
		}
		most = max(most, count)
	}
	return most
}

func uplinksIn(band msg.BandParametersR10) int {
	if len(band.BandParametersULR10) == 0 {
		return 0
	}
	return map[uper.Enum]int{"a": 1, "b": 2, "c": 2, "d": 3, "e": 4, "f": 5}[band.BandParametersULR10[0].CaBandwidthClassULR10]
}

// eachBand lets a function fill a later release's entry for each band of each combination. The lists go by position.
func eachBand[Combination, Band any](m claimant, list *[]Combination, bands func(*Combination) *[]Band, fill func(*Band, msg.BandParametersR10)) {
	if *list == nil {
		*list = make([]Combination, len(m.combinations()))
	}
	for i, combination := range m.combinations() {
		entries := bands(&(*list)[i])
		if *entries == nil {
			*entries = make([]Band, len(combination))
		}
		for j, band := range combination {
			fill(&(*entries)[j], band)
		}
	}
}

func (m claimant) eachBandV1430(fill func(*msg.BandParametersV1430, msg.BandParametersR10)) {
	rf := present(&extension[msg.UEEUTRACapabilityV1430IEs](m.message).RfParametersV1430)
	bands := func(c *msg.BandCombinationParametersV1430) *[]msg.BandParametersV1430 {
		return &c.BandParameterListV1430
	}
	eachBand(m, &rf.SupportedBandCombinationV1430, bands, fill)
}

func (m claimant) eachBandV1530(fill func(*msg.BandParametersV1530, msg.BandParametersR10)) {
	rf := present(&extension[msg.UEEUTRACapabilityV1530IEs](m.message).RfParametersV1530)
	bands := func(c *msg.BandCombinationParametersV1530) *[]msg.BandParametersV1530 {
		return &c.BandParameterListV1530
	}
	eachBand(m, &rf.SupportedBandCombinationV1530, bands, fill)
}

func (m claimant) uplinkMIMO() {
	for _, combination := range m.combinations() {
		for _, band := range combination {
			for i := range band.BandParametersULR10 {
				band.BandParametersULR10[i].SupportedMIMOCapabilityULR10 = layerNames[m.TransmitAntennas]
			}
		}
	}
}

var layerNames = map[int]uper.Enum{2: "twoLayers", 4: "fourLayers", 8: "eightLayers"}

func (m claimant) csiProcesses() {
	rf := &extension[msg.UEEUTRACapabilityV1130IEs](m.message).RfParametersV1130
	bands := func(c *msg.BandCombinationParametersV1130) *[]msg.BandParametersV1130 { return &c.BandParameterListR11 }
	eachBand(m, &rf.SupportedBandCombinationV1130, bands, func(band *msg.BandParametersV1130, _ msg.BandParametersR10) {
		band.SupportedCSIProcR11 = "n4"
	})
}

func (m claimant) mimoR13() *msg.MIMOUEParametersR13 {
	v1320 := extension[msg.UEEUTRACapabilityV1320IEs](m.message)
	return present(&present(&v1320.PhyLayerParametersV1320).MimoUEParametersR13)
}

// inModes9And10 claims the same for both.
func (m claimant) inModes9And10(fill func(*msg.MIMOUEParametersPerTMR13, *msg.MIMOUEParametersPerTMV1430)) {
	r13, r14 := m.mimoR13(), present(&m.v1430().MimoUEParametersV1430)
	fill(present(&r13.ParametersTM9R13), present(&r14.ParametersTM9V1430))
	fill(present(&r13.ParametersTM10R13), present(&r14.ParametersTM10V1430))
}

func (m claimant) fdMIMO() {
	m.mimoR13().InterferenceMeasRestrictionR13 = supported
	m.inModes9And10(func(r13 *msg.MIMOUEParametersPerTMR13, r14 *msg.MIMOUEParametersPerTMV1430) {
		r13.NonPrecodedR13 = &msg.MIMONonPrecodedCapabilitiesR13{Config1R13: supported, Config2R13: supported, Config3R13: supported, Config4R13: supported}
		r13.BeamformedR13 = &msg.MIMOUEBeamformedCapabilitiesR13{
			AltCodebookR13: supported, MimoBeamformedCapabilitiesR13: []msg.MIMOBeamformedCapabilitiesR13{{KMaxR13: 8, NMaxListR13: "1111111"}},
		}
		r13.ChannelMeasRestrictionR13 = supported
		r14.CsiReportingNPR14, r14.DensityReductionNPR14, r14.DensityReductionBFR14 = supported, supported, supported
		r14.CsiReportingAdvancedR14 = supported
	})
}

func (m claimant) aperiodicCSIRS() {
	m.inModes9And10(func(_ *msg.MIMOUEParametersPerTMR13, r14 *msg.MIMOUEParametersPerTMV1430) {
		r14.NzpCSIRSAperiodicInfoR14 = &msg.MIMOUEParametersPerTMV1430NzpCSIRSAperiodicInfoR14{NMaxProcR14: 5, NMaxResourceR14: "n1"}
		r14.NzpCSIRSPeriodicInfoR14 = &msg.MIMOUEParametersPerTMV1430NzpCSIRSPeriodicInfoR14{NMaxResourceR14: "n4"}
		r14.ZpCSIRSAperiodicInfoR14 = supported
	})
}

func (m claimant) downlink1024QAM() {
	if lte.OrderOfCategory(m.Category) >= 10 {
		m.eachBandV1530(func(band *msg.BandParametersV1530, _ msg.BandParametersR10) { band.Dl1024QAMR15 = supported })
	}
}

func (m claimant) uplink256QAM() {
	category := m.categoryWithUplink256QAM()
	if category == "" {
		return
	}
	extension[msg.UEEUTRACapabilityV1430IEs](m.message).UeCategoryULV1430 = category
	m.eachBandV1430(func(band *msg.BandParametersV1430, r10 msg.BandParametersR10) {
		band.Ul256QAMR14 = enumIf(uplinksIn(r10) == 1, supported)
		if uplinksIn(r10) > 1 {
			band.Ul256QAMPerCCInfoListR14 = slices.Repeat([]msg.UL256QAMPerCCInfoR14{{Ul256QAMPerCCR14: supported}}, uplinksIn(r10))
		}
	})
}

func (m claimant) must() {
	rf := present(&extension[msg.UEEUTRACapabilityV1450IEs](m.message).RfParametersV1450)
	bands := func(c *msg.BandCombinationParametersV1450) *[]msg.BandParametersV1450 {
		return &c.BandParameterListV1450
	}
	eachBand(m, &rf.SupportedBandCombinationV1450, bands, func(band *msg.BandParametersV1450, _ msg.BandParametersR10) {
		band.MustCapabilityPerBandR14 = &msg.MUSTParametersR14{
			MustTM234UpTo2TxR14: supported, MustTM89UpToOneInterferingLayerR14: supported, MustTM10UpToOneInterferingLayerR14: supported,
			MustTM89UpToThreeInterferingLayersR14: supported, MustTM10UpToThreeInterferingLayersR14: supported,
		}
	})
}
