package stack

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// Capabilities is what the UE claims (TS 36.306). A recording stores it, so that
// a later version of lteue claims the same when it replays that run.
type Capabilities struct {
	// Version names the way in which the other fields become a message.
	Version int `json:"version"`
	// Category is the highest UE category. From 2 on it has two layers, 5 has four and 8 has eight.
	Category int `json:"category"`
	// Downlink256QAM and Uplink64QAM need category 4 or more, but 5 always has the latter. Without Uplink64QAM, the
	// PHY must ignore the cell's Enable64QAM.
	Downlink256QAM bool `json:"dl_256qam"`
	Uplink64QAM    bool `json:"ul_64qam"`
	// FeatureGroups is featureGroupIndicators, with group 1 in the top bit.
	FeatureGroups uint32 `json:"feature_groups"`
	// Modes claims transmission modes 5, 7 and 8, and mode 9 with eight ports and without PMI reports. The rest of
	// mode 9 is in Release10Groups, which is featureGroupIndRel10 with group 101 in the top bit.
	Modes           bool   `json:"modes"`
	Release10Groups uint32 `json:"release_10_groups"`
	// NonContiguous claims PUSCH in two clusters, and PUCCH beside PUSCH.
	NonContiguous bool `json:"non_contiguous"`
	// EPDCCH claims that channel.
	EPDCCH bool `json:"epdcch,omitempty"`
	// These are those of lte.BRCapability.
	CategoryM  int  `json:"category_m,omitempty"`
	HalfDuplex bool `json:"half_duplex,omitempty"`
	ModeB      bool `json:"ce_mode_b,omitempty"`
	// CRSInterference claims that the CRS of the cells in neighCellsCRS-Info are cancelled.
	CRSInterference bool `json:"crs_interference"`
	// TransmitAntennas is 2 or 4, or 0 for one.
	TransmitAntennas int `json:"transmit_antennas,omitempty"`
	// Features names rows of claims, with spaces between them.
	Features string `json:"features,omitempty"`
}

const capabilitiesVersion = 1

// DefaultCapabilities claims all that works.
func DefaultCapabilities() Capabilities {
	c := Capabilities{
		Version: capabilitiesVersion, Category: 4, Downlink256QAM: true, Uplink64QAM: true, Modes: true, NonContiguous: true, EPDCCH: true,
		CRSInterference: true, Features: namesOf(claims),
	}
	// TS 36.331 Table B.1-1: hopping, power control and CSI modes (1, 2, 21), RLC UM
	// with short sequence numbers (3, 7), prioritised bit rates (6), eight bearers (20),
	// DRX (4, 5), TTI bundling (28), semi-persistent scheduling (29), events A4 and A5 (14) and periodic reports (16).
	for _, group := range []int{1, 2, 3, 4, 5, 6, 7, 14, 16, 20, 21, 28, 29} {
		c.FeatureGroups |= 1 << (32 - group)
	}
	// Table C.1-1: aperiodic SRS (102), mode 9 with each of its reports (103 to 110), and sets of subframes (115).
	for _, group := range []int{102, 103, 104, 105, 106, 107, 108, 109, 110, 115} {
		c.Release10Groups |= 1 << (132 - group)
	}
	return c
}

// ClaimOtherCarriers adds what needs a radio with several: inter-frequency handover (13), measurements (25) and event A6 (111).
func (c *Capabilities) ClaimOtherCarriers() {
	c.FeatureGroups |= 1<<(32-13) | 1<<(32-25)
	c.Release10Groups |= 1 << (132 - 111)
}

// Validate reports capabilities that this version cannot claim.
func (c Capabilities) Validate() error {
	switch {
	case c.Version != capabilitiesVersion:
		return fmt.Errorf("capabilities of version %d are unknown to this lteue, which has version %d: upgrade it", c.Version, capabilitiesVersion)
	case c.CategoryM < 0 || c.CategoryM > 2:
		return fmt.Errorf("UE category M%d does not exist", c.CategoryM)
	}
	return cmp.Or(c.checkCategory(), c.checkFeatures())
}

// message returns the capabilities of a Release 12 UE that has one band and one carrier.
func (c Capabilities) message(band int, duplex phy.Duplex) *msg.UEEUTRACapability {
	const maxShortBand = 64
	short := min(band, maxShortBand)
	gaps := []msg.BandInfoEUTRA{{InterFreqBandList: []msg.InterFreqBandInfo{{InterFreqNeedForGaps: true}}}}
	carrier := msg.BandParametersR10{
		BandEUTRAR10:        short,
		BandParametersULR10: []msg.CAMIMOParametersULR10{{CaBandwidthClassULR10: "a"}},
		BandParametersDLR10: []msg.CAMIMOParametersDLR10{{CaBandwidthClassDLR10: "a"}},
	}
	carrier.BandParametersDLR10[0].SupportedMIMOCapabilityDLR10 = layerNames[lte.Layers(c.Category)]
	v1090 := &msg.UEEUTRACapabilityV1090IEs{NonCriticalExtension: &msg.UEEUTRACapabilityV1130IEs{
		NonCriticalExtension: &msg.UEEUTRACapabilityV1170IEs{NonCriticalExtension: &msg.UEEUTRACapabilityV1180IEs{
			NonCriticalExtension: new(msg.UEEUTRACapabilityV11a0IEs),
		}},
	}}
	var v1130 msg.PhyLayerParametersV1130
	if duplex == phy.TDD {
		v1130.TddSpecialSubframeR11 = supported
	}
	if c.EPDCCH && c.CategoryM == 0 {
		v1130.EPDCCHR11 = supported
	}
	if c.CRSInterference && c.CategoryM == 0 {
		v1130.CrsInterfHandlR11 = supported
	}
	if v1130 != (msg.PhyLayerParametersV1130{}) {
		v1090.NonCriticalExtension.PhyLayerParametersV1130 = &v1130
	}
	v1020 := &msg.UEEUTRACapabilityV1020IEs{
		RfParametersV1020:       &msg.RFParametersV1020{SupportedBandCombinationR10: [][]msg.BandParametersR10{{carrier}}},
		MeasParametersV1020:     &msg.MeasParametersV1020{BandCombinationListEUTRAR10: gaps},
		FeatureGroupIndRel10R10: uper.BitsOf(uint64(c.Release10Groups), 32), // without it, the eNB may assume them all
		NonCriticalExtension:    &msg.UEEUTRACapabilityV1060IEs{NonCriticalExtension: v1090},
	}
	v9a0 := &msg.UEEUTRACapabilityV9a0IEs{FeatureGroupIndRel9AddR9: uper.BitsOf(0, 32)}
	v9d0, v920 := new(msg.UEEUTRACapabilityV9d0IEs), msg.PhyLayerParametersV920{}
	if c.Modes {
		v920 = msg.PhyLayerParametersV920{EnhancedDualLayerFDDR9: supported, EnhancedDualLayerTDDR9: supported}
		v9d0.PhyLayerParametersV9d0 = &msg.PhyLayerParametersV9d0{Tm5FDDR9: supported, Tm5TDDR9: supported}
		v1020.PhyLayerParametersV1020 = &msg.PhyLayerParametersV1020{Tm9With8TxFDDR10: supported, PmiDisablingR10: supported}
	}
	if c.NonContiguous {
		r10 := cmp.Or(v1020.PhyLayerParametersV1020, new(msg.PhyLayerParametersV1020))
		r10.SimultaneousPUCCHPUSCHR10, r10.MultiClusterPUSCHWithinCCR10 = supported, supported
		r10.NonContiguousULRAWithinCCListR10 = []msg.NonContiguousULRAWithinCCR10{{NonContiguousULRAWithinCCInfoR10: supported}}
		v1020.PhyLayerParametersV1020 = r10
	}
	if c.Modes || band > maxShortBand {
		v9a0.NonCriticalExtension = &msg.UEEUTRACapabilityV9c0IEs{NonCriticalExtension: v9d0}
	}
	if band > maxShortBand {
		v1090.RfParametersV1090 = &msg.RFParametersV1090{SupportedBandCombinationV1090: [][]msg.BandParametersV1090{{{BandEUTRAV1090: &band}}}}
		v9d0.NonCriticalExtension = &msg.UEEUTRACapabilityV9e0IEs{RfParametersV9e0: &msg.RFParametersV9e0{
			SupportedBandListEUTRAV9e0: []msg.SupportedBandEUTRAV9e0{{BandEUTRAV9e0: &band}},
		}}
	}
	return &msg.UEEUTRACapability{
		AccessStratumRelease:   "rel12",
		UeCategory:             c.Category,
		PhyLayerParameters:     msg.PhyLayerParameters{UeSpecificRefSigsSupported: c.Modes},
		RfParameters:           msg.RFParameters{SupportedBandListEUTRA: []msg.SupportedBandEUTRA{{BandEUTRA: short}}},
		MeasParameters:         msg.MeasParameters{BandListEUTRA: gaps},
		FeatureGroupIndicators: uper.BitsOf(uint64(c.FeatureGroups), 32),
		NonCriticalExtension: &msg.UEEUTRACapabilityV920IEs{
			PhyLayerParametersV920: v920,
			NonCriticalExtension:   &msg.UEEUTRACapabilityV940IEs{LateNonCriticalExtension: v9a0, NonCriticalExtension: v1020},
		},
	}
}
