package stack

import (
	"reflect"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// BRCapabilities claims all that works for a UE of category M1 or M2.
func BRCapabilities(br lte.BRCapability) Capabilities {
	c := Capabilities{Version: capabilitiesVersion, Category: 1, CategoryM: br.Category, HalfDuplex: br.HalfDuplex, ModeB: br.ModeB, Features: namesOf(brClaims)}
	// TS 36.331 Table B.1-1: RLC UM with short sequence numbers (3, 7), DRX (4, 5), prioritised bit rates (6), eight bearers (20), SPS (29).
	for _, group := range []int{3, 4, 5, 6, 7, 20, 29} {
		c.FeatureGroups |= 1 << (32 - group)
	}
	return c
}

// BR returns what the UE is as a bandwidth-reduced one.
func (c Capabilities) BR() lte.BRCapability {
	return lte.BRCapability{Category: c.CategoryM, HalfDuplex: c.HalfDuplex, ModeB: c.ModeB}
}

// extension returns the link of some type in a message's chain of non-critical extensions, and makes those that are missing.
func extension[T any](message any) *T {
	for link := reflect.ValueOf(message); ; {
		if found, ok := reflect.TypeAssert[*T](link); ok {
			return found
		}
		link = link.Elem().FieldByName("NonCriticalExtension")
		if link.IsNil() {
			link.Set(reflect.New(link.Type().Elem()))
		}
	}
}

// claimBR adds what makes a UE of category M1, or of M2 beside that (TS 36.306 4.3.29 and Table 4.1A-7).
func (c Capabilities) claimBR(m *msg.UEEUTRACapability, duplex phy.Duplex) {
	m.RfParameters.SupportedBandListEUTRA[0].HalfDuplex = c.HalfDuplex && duplex == phy.FDD
	v1310 := extension[msg.UEEUTRACapabilityV1310IEs](m)
	v1310.UeCategoryDLV1310, v1310.UeCategoryULV1310 = "m1", "m1"
	v1310.CeParametersR13 = &msg.CEParametersR13{CeModeAR13: supported, CeModeBR13: enumIf(c.ModeB, supported)}
	extension[msg.UEEUTRACapabilityV1350IEs](m).CeParametersV1350.UnicastFrequencyHoppingR13 = supported
	late := extension[msg.UEEUTRACapabilityV940IEs](m).LateNonCriticalExtension
	extension[msg.UEEUTRACapabilityV1370IEs](late).CeParametersV1370 = &msg.CEParametersV1370{Tm9CEModeAR13: supported}
	extension[msg.UEEUTRACapabilityV1380IEs](late).CeParametersV1380.Tm6CEModeAR13 = supported
	if c.CategoryM == 2 {
		v1430 := extension[msg.UEEUTRACapabilityV1430IEs](m)
		v1430.UeCategoryDLV1430, v1430.UeCategoryULV1430, v1430.PhyLayerParametersV1430.CePDSCHPUSCHMaxBandwidthR14 = "m2", "m2", "bw5"
	}
	c.claimFeatures(m)
}

// brClaims is claims for a UE of category M1 or M2.
var brClaims = []claim{
	{"ce-tm9-in-mode-b", 13, func(m claimant) {
		late := extension[msg.UEEUTRACapabilityV940IEs](m.message).LateNonCriticalExtension
		extension[msg.UEEUTRACapabilityV1370IEs](late).CeParametersV1370.Tm9CEModeBR13 = enumIf(m.ModeB, supported)
	}},
	{"ce-large-tbs", 14, func(m claimant) { m.v1430().CePUSCHNBMaxTBSR14 = supported }},
	{"ce-ten-processes", 14, func(m claimant) { m.v1430().CePDSCHTenProcessesR14 = supported }},
	{"ce-ack-delay-and-bundling", 14, func(m claimant) {
		halfDuplex := enumIf(m.message.RfParameters.SupportedBandListEUTRA[0].HalfDuplex, supported)
		m.v1430().CeSchedulingEnhancementR14, m.v1430().CeHARQAckBundlingR14 = halfDuplex, halfDuplex
	}},
	{"ce-enhancement", 14, func(m claimant) { m.v1430().CePDSCHPUSCHEnhancementR14 = supported }},
	{"ce-long-pucch", 14, func(m claimant) { m.v1430().CePUCCHEnhancementR14 = enumIf(m.ModeB, supported) }},
	{"ce-64qam", 15, func(m claimant) { m.ceR15().CePDSCH64QAMR15, m.ceR15().CeCQIAlternativeTableR15 = supported, supported }},
	{"ce-flexible-start", 15, func(m claimant) {
		ce, modeB := m.ceR15(), enumIf(m.ModeB, supported)
		ce.CePDSCHFlexibleStartPRBCEModeAR15, ce.CePUSCHFlexibleStartPRBCEModeAR15 = supported, supported
		ce.CePDSCHFlexibleStartPRBCEModeBR15, ce.CePUSCHFlexibleStartPRBCEModeBR15 = modeB, modeB
	}},
	{"ce-sub-prb", 15, func(m claimant) { m.ceR15().CePUSCHSubPRBAllocationR15 = supported }},
	{"ce-uplink-acks", 15, func(m claimant) { m.ceR15().CeULHARQACKFeedbackR15 = supported }},
}

func (m claimant) ceR15() *msg.PhyLayerParametersV1530CeCapabilitiesR15 {
	return present(&present(&extension[msg.UEEUTRACapabilityV1530IEs](m.message).PhyLayerParametersV1530).CeCapabilitiesR15)
}

func enumIf(present bool, value uper.Enum) uper.Enum {
	if present {
		return value
	}
	return ""
}

// addPagingInfo lets the eNB page a bandwidth-reduced UE on the MPDCCH (TS 36.331 5.6.3.3).
func (c Capabilities) addPagingInfo(m *dedicated) {
	if c.CategoryM == 0 {
		return
	}
	r8 := m.UeCapabilityInformation.CriticalExtensions.C1.UeCapabilityInformationR8
	extension[msg.UECapabilityInformationV1250IEs](r8).UeRadioPagingInfoR12 = &msg.UERadioPagingInfoR12{
		UeCategoryDLV1310: "m1", CeModeAR13: "true", CeModeBR13: enumIf(c.ModeB, "true"),
	}
}

// addModeB tells the eNB of CE mode B before it has asked for the capabilities (TS 36.331 5.3.3.4).
func (c Capabilities) addModeB(m *msg.RRCConnectionSetupCompleteR8IEs) {
	if c.ModeB {
		extension[msg.RRCConnectionSetupCompleteV1320IEs](m).CeModeBR13 = supported
	}
}
