package stack

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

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
