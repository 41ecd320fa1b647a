package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func periodicSRS(comb int) *msg.SoundingRSULConfigDedicated {
	return &msg.SoundingRSULConfigDedicated{Setup: &msg.SoundingRSULConfigDedicatedSetup{
		SrsBandwidth: "bw0", SrsHoppingBandwidth: "hbw0", Duration: true, TransmissionComb: comb, CyclicShift: "cs2",
	}}
}

func fourCombs(comb *int) *msg.SoundingRSULConfigDedicatedV1310 {
	return &msg.SoundingRSULConfigDedicatedV1310{Setup: &msg.SoundingRSULConfigDedicatedV1310Setup{TransmissionCombV1310: comb, TransmissionCombNumR13: "n4"}}
}

func TestLaterFieldsOfSRSComeAndGoOnTheirOwn(t *testing.T) {
	s := labServing(t)
	c := DefaultConfig(s)
	apply := func(m physical) [4]int {
		t.Helper()
		var err error
		c, err = c.Apply(s, &resources{PhysicalConfigDedicated: &m})
		require.NoError(t, err)
		return [4]int{c.PHY.SRS.Comb, int(c.PHY.SRS.Ports), c.PHY.Power.SRSOffset, c.PHY.Power.AperiodicSRSOffset}
	}
	assert.Equal(t, [4]int{3, 2, 20, 26 - 7}, apply(physical{
		SoundingRSULConfigDedicated: periodicSRS(0), SoundingRSULConfigDedicatedV1310: fourCombs(new(3)),
		SoundingRSULConfigDedicatedV1020: &msg.SoundingRSULConfigDedicatedV1020{SrsAntennaPortR10: "an2"},
		UplinkPowerControlDedicatedV1130: &msg.UplinkPowerControlDedicatedV1130{PSRSOffsetV1130: new(20), PSRSOffsetApV1130: new(26)},
	}))
	assert.Equal(t, [4]int{3, 2, 20, 26 - 7}, apply(physical{
		SoundingRSULConfigDedicated: periodicSRS(1), UplinkPowerControlDedicated: &msg.UplinkPowerControlDedicated{PSRSOffset: 4},
	}), "the later fields stay")
	kept := c
	assert.Equal(t, [4]int{1, 2, 4, 0}, apply(physical{
		SoundingRSULConfigDedicatedV1310: &msg.SoundingRSULConfigDedicatedV1310{Release: true}, UplinkPowerControlDedicatedV1130: new(msg.UplinkPowerControlDedicatedV1130),
	}), "the earlier ones hold again")
	c = kept.ReleaseUplinkControl()
	assert.Equal(t, [4]int{0, 0, 20, 26 - 7}, apply(physical{SoundingRSULConfigDedicated: periodicSRS(0)}), "a release takes ports and combs along")
}

func TestTheSecondPortLosesWhatTheFirstDoes(t *testing.T) {
	s := labServing(t)
	sr := &msg.SchedulingRequestConfig{Setup: &msg.SchedulingRequestConfigSetup{DsrTransMax: "n4"}}
	c, err := DefaultConfig(s).Apply(s, &resources{PhysicalConfigDedicated: &physical{
		SchedulingRequestConfig: sr, SchedulingRequestConfigV1020: &msg.SchedulingRequestConfigV1020{SrPUCCHResourceIndexP1R10: new(5)},
	}})
	require.NoError(t, err)
	assert.Equal(t, &lte.SecondPort{SR: lte.ResourceList{Count: 1, Values: [4]int{5}}}, c.PHY.SecondPort)
	c, err = c.ReleaseUplinkControl().Apply(s, &resources{PhysicalConfigDedicated: &physical{SchedulingRequestConfig: sr}})
	require.NoError(t, err)
	assert.Nil(t, c.PHY.SecondPort)
}

func TestPortsAndCombsThatCannotBe(t *testing.T) {
	s, four := labServing(t), &msg.SoundingRSULConfigDedicatedV1020{SrsAntennaPortR10: "an4"}
	for want, m := range map[string]physical{
		"cannot have four combs": {SoundingRSULConfigDedicatedV1020: four, SoundingRSULConfigDedicatedV1310: fourCombs(nil)},
		"needs four combs":       {SoundingRSULConfigDedicatedV1310: &msg.SoundingRSULConfigDedicatedV1310{Setup: &msg.SoundingRSULConfigDedicatedV1310Setup{CyclicShiftV1310: "cs9"}}},
		"no room for 2 more symbols": {SoundingRSULConfigDedicatedUpPTsExtR13: &msg.SoundingRSULConfigDedicatedUpPTsExtR13{
			Setup: &msg.SoundingRSULConfigDedicatedUpPTsExtR13Setup{SrsUpPtsAddR13: "sym2", SrsAntennaPortR13: "an1"},
		}},
		"does not go with four antenna ports": {SoundingRSULConfigDedicatedV1020: four, AntennaInfoV1530: &msg.AntennaInfoDedicatedV1530{
			Setup: &msg.AntennaInfoDedicatedV1530Setup{UeTxAntennaSelectionSRS1T4RConfigR15: true},
		}},
		"sr-PUCCH-ResourceIndexP1 2047 lies outside": {SchedulingRequestConfigV1020: &msg.SchedulingRequestConfigV1020{SrPUCCHResourceIndexP1R10: new(2047)}},
	} {
		m.SoundingRSULConfigDedicated = periodicSRS(0)
		_, err := DefaultConfig(s).Apply(s, &resources{PhysicalConfigDedicated: &m})
		var fault *Fault
		require.ErrorAs(t, err, &fault, want)
		assert.ErrorContains(t, err, want)
	}
}

func TestCarrierSwitchingIsRefusedByName(t *testing.T) {
	s := labServing(t)
	for name, m := range map[string]physical{
		"typeA-SRS-TPC-PDCCH-Group-r14": {TypeASRSTPCPDCCHGroupR14: &msg.PhysicalConfigDedicatedTypeASRSTPCPDCCHGroupR14{
			Setup: []msg.SRSTPCPDCCHConfigR14{{Setup: &msg.SRSTPCPDCCHConfigR14Setup{FieldTypeFormat3BR14: 1}}},
		}},
	} {
		_, err := DefaultConfig(s).Apply(s, &resources{PhysicalConfigDedicated: &m})
		assert.ErrorContains(t, err, name)
	}
	_, err := DefaultConfig(s).with(s, func(a *applier) {
		a.scell(&msg.SCellToAddModR10{
			SCellIndexR10: 1, SrsSwitchFromServCellIndexR14: new(0), CellIdentificationR10: new(msg.SCellToAddModR10CellIdentificationR10),
			RadioResourceConfigCommonSCellR10: &msg.RadioResourceConfigCommonSCellR10{
				UlConfigurationR14: new(msg.RadioResourceConfigCommonSCellR10UlConfigurationR14), SoundingRSFlexibleTimingR14: "true",
			},
			RadioResourceConfigDedicatedSCellR10: &msg.RadioResourceConfigDedicatedSCellR10{PhysicalConfigDedicatedSCellR10: &msg.PhysicalConfigDedicatedSCellR10{
				TypeBSRSTPCPDCCHConfigR14: &msg.SRSTPCPDCCHConfigR14{Setup: &msg.SRSTPCPDCCHConfigR14Setup{FieldTypeFormat3BR14: 1}},
			}},
		})
	})
	for _, name := range []string{
		"srs-SwitchFromServCellIndex-r14", "ul-Configuration-r14", "soundingRS-FlexibleTiming-r14", "typeB-SRS-TPC-PDCCH-Config-r14",
	} {
		assert.ErrorContains(t, err, name)
	}
}
