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
