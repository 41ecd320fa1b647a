package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

func brServing(t *testing.T, prb int, duplex phy.Duplex) *Serving {
	t.Helper()
	s := labServing(t)
	s.Cell.BR.SIB1, s.Cell.PRB, s.Cell.UplinkPRB, s.Cell.Duplex = 1, prb, prb, duplex
	return s
}

func everyBROption() *resources {
	m := &physical{
		CePdschPuschEnhancementConfigR14: "on", PucchConfigDedicatedV1430: &msg.PUCCHConfigDedicatedV1430{PucchNumRepetitionCEFormat1R14: "r128"},
		PdschConfigDedicatedV1430: &msg.PDSCHConfigDedicatedV1430{CePDSCHTenProcessesR14: "on", CeHARQAckBundlingR14: "on", CeSchedulingEnhancementR14: "range2"},
		PuschConfigDedicatedV1430: &msg.PUSCHConfigDedicatedV1430{CePUSCHNBMaxTBSR14: "on"},
		PdschConfigDedicatedV1530: &msg.PDSCHConfigDedicatedV1530{CeCQIAlternativeTableConfigR15: "on", CePDSCH64QAMConfigR15: "on", CePDSCHFlexibleStartPRBAllocConfigR15: "on"},
		PuschConfigDedicatedV1530: new(msg.PUSCHConfigDedicatedV1530),
	}
	m.PuschConfigDedicatedV1530.CePUSCHFlexibleStartPRBAllocConfigR15.Setup = &msg.PUSCHConfigDedicatedV1530CePUSCHFlexibleStartPRBAllocConfigR15Setup{OffsetCEModeBR15: new(-1)}
	m.PuschConfigDedicatedV1530.CePUSCHSubPRBConfigR15 = &msg.PUSCHConfigDedicatedV1530CePUSCHSubPRBConfigR15{
		Setup: &msg.PUSCHConfigDedicatedV1530CePUSCHSubPRBConfigR15Setup{LocationCEModeBR15: new(5), SixToneCyclicShiftR15: 3, ThreeToneCyclicShiftR15: 1},
	}
	return &resources{PhysicalConfigDedicated: m, MacMainConfig: &msg.RadioResourceConfigDedicatedMacMainConfig{ExplicitValue: &msg.MACMainConfig{
		TimeAlignmentTimerDedicated: "infinity", MpdcchULHARQACKFeedbackConfigR15: new(true),
	}}}
}

func TestTheOptionsOfABLUEFollowTheirNeedCodes(t *testing.T) {
	s := brServing(t, 25, phy.FDD)
	c, err := DefaultConfig(s).Apply(s, everyBROption())
	require.NoError(t, err)
	want := lte.BROptions{
		LargeTBs: true, TenProcesses: true, AckBundling: true, AckDelays: 2, Enhanced: true, LongPUCCH: 128, QAM64: true, AlternativeCQI: true,
		FlexiblePDSCH: true, FlexiblePUSCH: true, PUSCHOffset: -1, UplinkAcks: true, SubPRB: true, SubPRBLocation: 5, ThreeToneShift: 1, SixToneShift: 3,
	}
	assert.Equal(t, want, c.PHY.BR.BROptions)

	c, err = c.Apply(s, &resources{PhysicalConfigDedicated: &physical{PdschConfigDedicatedV1430: new(msg.PDSCHConfigDedicatedV1430)}})
	require.NoError(t, err)
	want.Enhanced, want.TenProcesses, want.AckBundling, want.AckDelays = false, false, false, 0
	assert.Equal(t, want, c.PHY.BR.BROptions)
}

func TestAnOrdinaryUERefusesEachOptionOfABLUE(t *testing.T) {
	s := labServing(t)
	_, err := DefaultConfig(s).Apply(s, everyBROption())
	for _, name := range []string{
		"ce-pdsch-pusch-EnhancementConfig", "pucch-ConfigDedicated-v1430", "ce-PDSCH-TenProcesses", "ce-HARQ-AckBundling", "ce-SchedulingEnhancement", "ce-PUSCH-NB-MaxTBS",
		"ce-CQI-AlternativeTable", "ce-PDSCH-64QAM", "ce-PDSCH-FlexibleStartPRB", "pusch-ConfigDedicated-v1530", "mpdcch-UL-HARQ-ACK-Feedback",
	} {
		assert.ErrorContains(t, err, name)
	}
}

func TestWhatABLUECannotHaveIsNamed(t *testing.T) {
	sps := func(processes *int, mode *msg.PhysicalConfigDedicatedCeModeR13) *resources {
		r := &resources{SpsConfig: &msg.SPSConfig{SpsConfigUL: &msg.SPSConfigUL{Setup: &msg.SPSConfigULSetup{
			SemiPersistSchedIntervalUL: "sf20", ImplicitReleaseAfter: "e2", NumberOfConfUlSPSProcessesR13: processes,
		}}}}
		if mode != nil {
			r.PhysicalConfigDedicated = &physical{CeModeR13: mode}
		}
		return r
	}
	only := func(m physical) *resources { return &resources{PhysicalConfigDedicated: &m} }
	fdd := brServing(t, 25, phy.FDD)
	for want, c := range map[string]struct {
		s *Serving
		m *resources
	}{
		"are for half-duplex FDD":              {brServing(t, 25, phy.TDD), everyBROption()},
		"1.4 MHz has no flexible starting PRB": {brServing(t, 6, phy.FDD), everyBROption()},
		"needs numberOfConfUlSPS-Processes":    {fdd, sps(nil, nil)},
		"CE mode B has no semi-persistent":     {fdd, sps(new(2), &msg.PhysicalConfigDedicatedCeModeR13{Setup: "ce-ModeB"})},
		"ce-PDSCH-MaxBandwidth of 20 MHz":      {fdd, only(physical{PdschConfigDedicatedV1430: &msg.PDSCHConfigDedicatedV1430{CePDSCHMaxBandwidthR14: "bw20"}})},
		"antennaInfo-v1430":                    {fdd, only(physical{AntennaInfoV1430: &msg.AntennaInfoDedicatedV1430{CeUETxAntennaSelectionConfigR14: "on"}})},
		"pusch-EnhancementsConfig-r14": {labServing(t), only(physical{PuschEnhancementsConfigR14: &msg.PUSCHEnhancementsConfigR14{
			Setup: &msg.PUSCHEnhancementsConfigR14Setup{PuschHoppingOffsetPUSCHEnhR14: new(1)},
		}})},
	} {
		_, err := DefaultConfig(c.s).Apply(c.s, c.m)
		assert.ErrorContains(t, err, want)
	}
}
