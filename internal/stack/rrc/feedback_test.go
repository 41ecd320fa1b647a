package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func format4Config() *msg.PUCCHConfigDedicatedR13 {
	return &msg.PUCCHConfigDedicatedR13{
		CodebooksizeDeterminationR13: "dai", SpatialBundlingPUSCHR13: true, SimultaneousPUCCHPUSCHR13: "true", MaximumPayloadCoderateR13: new(4),
		PucchFormatR13: &msg.PUCCHConfigDedicatedR13PucchFormatR13{Format4R13: &msg.PUCCHConfigDedicatedR13PucchFormatR13Format4R13{
			Format4ResourceConfigurationR13: []msg.Format4ResourceR13{{}, {StartingPRBFormat4R13: 1}, {NumberOfPRBFormat4R13: 1}, {NumberOfPRBFormat4R13: 5}},
		}},
	}
}

func TestTheTablesOfFormat4(t *testing.T) {
	assert.Equal(t, [...]uint8{8, 15, 25, 35, 45, 60, 80}, CodeRates)
	assert.Equal(t, [...]uint8{1, 2, 3, 4, 5, 6, 8}, Format4PRBs)
}

func TestFormat4IsConfiguredAndReleased(t *testing.T) {
	s := labServing(t)
	format3 := &physical{PucchConfigDedicatedV1020: &msg.PUCCHConfigDedicatedV1020{
		PucchFormatR10: &msg.PUCCHConfigDedicatedV1020PucchFormatR10{Format3R10: &msg.PUCCHFormat3ConfR13{N3PUCCHANListR13: []int{3}}},
	}}
	_, err := DefaultConfig(s).Apply(s, &resources{PhysicalConfigDedicated: &physical{PucchConfigDedicatedR13: format4Config()}})
	require.ErrorContains(t, err, "PUCCH format 3 has no resources")
	before, err := DefaultConfig(s).Apply(s, &resources{PhysicalConfigDedicated: format3})
	require.NoError(t, err)

	c, err := before.Apply(s, &resources{PhysicalConfigDedicated: &physical{
		PucchConfigDedicatedR13: format4Config(),
		PuschConfigDedicatedR13: &msg.PUSCHConfigDedicatedR13{BetaOffsetACKIndexR13: 3, BetaOffset2ACKIndexR13: new(0), BetaOffsetCQIIndexR13: 2},
		CqiReportConfigV1130:    &msg.CQIReportConfigV1130{CqiReportPeriodicV1130: msg.CQIReportPeriodicV1130{SimultaneousAckNackAndCQIFormat3R11: "setup"}},
	}})
	require.NoError(t, err)
	assert.Equal(t, lte.PUCCHDedicated{
		Format3: before.PHY.PUCCH.Format3, SimultaneousPUSCH: true, Codebook: lte.CodebookConfig{ByDAI: true, SpatialPUSCH: true, CSIOnFormat3: true},
		Large: lte.LargePUCCH{Format: 4, CodeRate: 45, Resources: [...]lte.LargeResource{{PRBs: 1}, {FirstPRB: 1, PRBs: 1}, {PRBs: 2}, {PRBs: 6}}},
	}, c.PHY.PUCCH)
	assert.Equal(t, [...]int{3, 0}, [...]int{c.PHY.AckOffset(22, 1, c.PHY.BetaAck), c.PHY.AckOffset(23, 1, c.PHY.BetaAck)})

	// TS 36.331 6.3.2: "UE shall ignore pucch-ConfigDedicated-v1020 when pucch-ConfigDedicated-r13 is configured."
	same, err := c.Apply(s, &resources{PhysicalConfigDedicated: &physical{PucchConfigDedicatedV1020: new(msg.PUCCHConfigDedicatedV1020)}})
	require.NoError(t, err)
	assert.Equal(t, c.PHY.PUCCH, same.PHY.PUCCH)

	// The resources of format 3 can change by themselves.
	late := &msg.RRCConnectionReconfigurationV1370IEs{RadioResourceConfigDedicatedV1370: &msg.RadioResourceConfigDedicatedV1370{
		PhysicalConfigDedicatedV1370: &msg.PhysicalConfigDedicatedV1370{PucchConfigDedicatedV1370: &msg.PUCCHConfigDedicatedV1370{
			PucchFormatV1370: msg.PUCCHConfigDedicatedV1370PucchFormatV1370{Setup: &msg.PUCCHFormat3ConfR13{N3PUCCHANListR13: []int{7}}},
		}},
	}}
	alone := &msg.RRCConnectionReconfigurationR8IEs{NonCriticalExtension: withLateExtension(late)}
	moved, err := c.Reconfigure(s, alone)
	require.NoError(t, err)
	same.PHY.PUCCH.Format3 = resourceList([]int{7})
	assert.Equal(t, same.PHY.PUCCH, moved.PHY.PUCCH)
	_, err = before.Reconfigure(s, alone)
	require.ErrorContains(t, err, "pucch-ConfigDedicated-v1370 without PUCCH format 4 or 5")

	format3.PucchConfigDedicated = new(msg.PUCCHConfigDedicated)
	c, err = c.ReleaseUplinkControl().Apply(s, &resources{PhysicalConfigDedicated: format3})
	require.NoError(t, err)
	assert.Equal(t, before.PHY.PUCCH, c.PHY.PUCCH)

	for want, spoil := range map[string]func(*msg.PUCCHConfigDedicatedR13){
		"maximumPayloadCoderate 7 is reserved (TS 36.213 Table 10.1.1-1)": func(m *msg.PUCCHConfigDedicatedR13) { m.MaximumPayloadCoderateR13 = new(7) },
		"numberOfPRB-format4 7 is reserved": func(m *msg.PUCCHConfigDedicatedR13) {
			m.PucchFormatR13.Format4R13.Format4ResourceConfigurationR13[2].NumberOfPRBFormat4R13 = 7
		},
		"startingPRB-format4 109 lie outside": func(m *msg.PUCCHConfigDedicatedR13) {
			m.PucchFormatR13.Format4R13.Format4ResourceConfigurationR13[2].StartingPRBFormat4R13 = 109
		},
		"dai needs PUCCH format 3, 4 or 5": func(m *msg.PUCCHConfigDedicatedR13) { m.PucchFormatR13 = nil },
	} {
		m := format4Config()
		spoil(m)
		c, err := before.Apply(s, &resources{PhysicalConfigDedicated: &physical{PucchConfigDedicatedR13: m}})
		require.ErrorContains(t, err, want)
		assert.Zero(t, c.PHY.PUCCH.Large, want)
	}
}

func withLateExtension(m *msg.RRCConnectionReconfigurationV1370IEs) *msg.RRCConnectionReconfigurationV890IEs {
	v10l0 := &msg.RRCConnectionReconfigurationV10l0IEs{NonCriticalExtension: &msg.RRCConnectionReconfigurationV12f0IEs{NonCriticalExtension: m}}
	return &msg.RRCConnectionReconfigurationV890IEs{LateNonCriticalExtension: &msg.RRCConnectionReconfigurationV8m0IEs{
		NonCriticalExtension: &msg.RRCConnectionReconfigurationV10i0IEs{NonCriticalExtension: v10l0},
	}}
}

// TS 36.213 Table 8.6.3-1 has 1.0 for the index 15.
func TestTheLastOffsetOfHARQAckIsNotReserved(t *testing.T) {
	s := labServing(t)
	c, err := DefaultConfig(s).Apply(s, &resources{PhysicalConfigDedicated: &physical{
		PuschConfigDedicatedR13: &msg.PUSCHConfigDedicatedR13{BetaOffsetACKIndexR13: 15, BetaOffset2ACKIndexR13: new(15), BetaOffsetCQIIndexR13: 2},
	}})
	require.NoError(t, err)
	assert.Equal(t, [...]int{15, 15}, [...]int{c.PHY.BetaAck, c.PHY.AckOffset(23, 1, 0)})
}

func TestAPUCCHSCellSelectsItsChannelOnTwoPorts(t *testing.T) {
	s := labServing(t)
	pucch := &msg.PUCCHConfigDedicatedR13{PucchFormatR13: &msg.PUCCHConfigDedicatedR13PucchFormatR13{ChannelSelectionR13: new(msg.PUCCHConfigDedicatedR13PucchFormatR13ChannelSelectionR13)}}
	primary := &scellPhysical{PucchSCell: &msg.PhysicalConfigDedicatedSCellR10PucchSCell{Setup: &msg.PhysicalConfigDedicatedSCellR10PucchSCellSetup{PucchConfigDedicatedR13: pucch}}}
	second := new(msg.RadioResourceConfigDedicatedSCellV13c0)
	setup := present(&second.PhysicalConfigDedicatedSCellV13c0.PucchSCellV13c0.Setup)
	present(&setup.PucchConfigDedicatedV13c0.ChannelSelectionV13c0.N1PUCCHANCSV13c0.Setup).N1PUCCHANCSListP1V13c0 = []int{4, 5}
	v890 := withLateExtension(&msg.RRCConnectionReconfigurationV1370IEs{NonCriticalExtension: &msg.RRCConnectionReconfigurationV13c0IEs{
		SCellToAddModListExtV13c0: []msg.SCellToAddModV13c0{{}, {RadioResourceConfigDedicatedSCellV13c0: second}},
	}})
	v1130 := present(&present(&present(&v890.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
	present(&present(&v1130.NonCriticalExtension).NonCriticalExtension).SCellToAddModListExtR13 = []msg.SCellToAddModExtR13{
		extendedSCell(1, new(scellPhysical)), extendedSCell(2, primary),
	}
	c, err := DefaultConfig(s).Reconfigure(s, &msg.RRCConnectionReconfigurationR8IEs{NonCriticalExtension: v890})
	require.NoError(t, err)
	assert.Nil(t, c.MAC.SCells[1].Dedicated.SecondPort)
	assert.Equal(t, &lte.SecondPort{Selection: resourceList([]int{4, 5})}, c.MAC.SCells[2].Dedicated.SecondPort)
}

// present gives an optional field a value, and returns that.
func present[T any](field **T) *T {
	*field = orZero(*field)
	return *field
}

type scellPhysical = msg.PhysicalConfigDedicatedSCellR10

// extendedSCell returns an entry of Release 13's list for a cell that could have a PUCCH.
func extendedSCell(index int, m *scellPhysical) msg.SCellToAddModExtR13 {
	common := &msg.RadioResourceConfigCommonSCellR10{
		UlConfigurationR10:                 new(msg.RadioResourceConfigCommonSCellR10UlConfigurationR10),
		PucchConfigCommonR13:               &msg.PUCCHConfigCommon{DeltaPUCCHShift: "ds2", N1PUCCHAN: 9},
		UplinkPowerControlCommonSCellV1310: &msg.UplinkPowerControlCommonSCellV1310{P0NominalPUCCH: -100, DeltaFPUCCHFormat513: "deltaF9"},
	}
	common.NonULConfigurationR10.DlBandwidthR10 = "n25"
	return msg.SCellToAddModExtR13{
		SCellIndexR13: index, CellIdentificationR13: &msg.SCellToAddModExtR13CellIdentificationR13{DlCarrierFreqR13: 70000 + index},
		RadioResourceConfigCommonSCellR13: common, RadioResourceConfigDedicatedSCellR13: &msg.RadioResourceConfigDedicatedSCellR10{PhysicalConfigDedicatedSCellR10: m},
	}
}

func TestPUCCHGroupsByTheListsOfRelease13(t *testing.T) {
	s := labServing(t)
	reconfigure := func(c Config, release []int, add ...msg.SCellToAddModExtR13) (Config, error) {
		v1250 := &msg.RRCConnectionReconfigurationV1250IEs{NonCriticalExtension: &msg.RRCConnectionReconfigurationV1310IEs{SCellToReleaseListExtR13: release, SCellToAddModListExtR13: add}}
		v1020 := &msg.RRCConnectionReconfigurationV1020IEs{NonCriticalExtension: &msg.RRCConnectionReconfigurationV1130IEs{NonCriticalExtension: v1250}}
		return c.Reconfigure(s, &msg.RRCConnectionReconfigurationR8IEs{NonCriticalExtension: &msg.RRCConnectionReconfigurationV890IEs{
			NonCriticalExtension: &msg.RRCConnectionReconfigurationV920IEs{NonCriticalExtension: v1020},
		}})
	}
	type scheduling = msg.CrossCarrierSchedulingConfigR13SchedulingCellInfoR13
	primary := &scellPhysical{
		CrossCarrierSchedulingConfigR13: &msg.CrossCarrierSchedulingConfigR13{SchedulingCellInfoR13: scheduling{OwnR13: &msg.CrossCarrierSchedulingConfigR13SchedulingCellInfoR13OwnR13{CifPresenceR13: true}}},
		PucchSCell: &msg.PhysicalConfigDedicatedSCellR10PucchSCell{Setup: &msg.PhysicalConfigDedicatedSCellR10PucchSCellSetup{
			SchedulingRequestConfigR13:     &msg.SchedulingRequestConfigSCellR13{Setup: &msg.SchedulingRequestConfigSCellR13Setup{SrConfigIndexR13: 7, DsrTransMaxR13: "n8"}},
			TpcPDCCHConfigPUCCHSCellR13:    &msg.TPCPDCCHConfigSCellR13{Setup: &msg.TPCPDCCHConfigSCellR13Setup{TpcIndexPUCCHSCellR13: msg.TPCIndex{IndexOfFormat3: new(4)}}},
			UplinkPowerControlDedicatedR13: &msg.UplinkPowerControlDedicatedSCellV1310{P0UEPUCCH: -2},
		}},
	}
	scheduledBy := func(cell, cif int) *scellPhysical {
		other := &msg.CrossCarrierSchedulingConfigR13SchedulingCellInfoR13OtherR13{SchedulingCellIdR13: cell, PdschStartR13: 2, CifInSchedulingCellR13: cif}
		return &scellPhysical{PucchCellR13: "true", CrossCarrierSchedulingConfigR13: &msg.CrossCarrierSchedulingConfigR13{SchedulingCellInfoR13: scheduling{OtherR13: other}}}
	}
	member := &scellPhysical{PucchCellR13: "true"}
	c, err := reconfigure(DefaultConfig(s), []int{31}, extendedSCell(1, member), extendedSCell(5, primary), extendedSCell(6, new(scellPhysical)), extendedSCell(7, scheduledBy(5, 2)))
	require.NoError(t, err)
	own := c.MAC.PUCCHSCell()
	assert.Equal(t, [...]lte.CellSet{0b01000001, 0b10100010}, [...]lte.CellSet{c.MAC.PUCCHGroup(0), c.MAC.PUCCHGroup(5)})
	assert.Equal(t, [...]int{70005, 9, -100, 9, -2, 8, 4, 0, 2}, [...]int{
		own.EARFCN, own.Common.PUCCH.N1, own.Common.Power.P0PUCCH, own.Common.Power.DeltaFFormat5, own.Dedicated.Power.P0PUCCH,
		own.Dedicated.SR.MaxTransmissions, own.Dedicated.TPCPUCCH.Index, own.CIF(), c.MAC.SCells[7].CIF(),
	})
	assert.True(t, c.ReleaseTAG(0b10).MAC.SCells[5].Dedicated.SR.Enabled)
	assert.Zero(t, c.ReleaseTAG(1 << 5).MAC.SCells[5].Dedicated.SR)
	assert.Zero(t, c.ReleaseUplinkControl().MAC.SCells[5].Dedicated.SR)

	moved, err := reconfigure(c, []int{5, 7}, extendedSCell(2, primary))
	require.NoError(t, err)
	assert.Equal(t, [...]int{5, 2}, [...]int{c.MAC.SCells[1].PUCCHCell, moved.MAC.SCells[1].PUCCHCell}, "a cell follows the PUCCH to another SCell")

	bare := extendedSCell(2, primary)
	bare.RadioResourceConfigCommonSCellR13.PucchConfigCommonR13 = nil
	for want, add := range map[string]msg.SCellToAddModExtR13{
		"SCells 2 and 5 both have a PUCCH": extendedSCell(2, primary), "an SCellIndex above 7 is not supported": extendedSCell(8, member),
		"in the other PUCCH group": extendedSCell(1, scheduledBy(6, 1)), "have the carrier indicator 2": extendedSCell(1, scheduledBy(5, 2)),
		"pucch-ConfigCommon": bare,
	} {
		_, err := reconfigure(c, nil, add)
		assert.ErrorContains(t, err, want)
	}
	_, err = reconfigure(c, []int{5, 7})
	assert.ErrorContains(t, err, "SCell 1 has pucch-Cell, and no SCell has a PUCCH")
}
