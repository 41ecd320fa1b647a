package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
)

func resources(values ...int) (l lte.ResourceList) {
	l.Count = copy(l.Values[:], values)
	return l
}

// everySRS gives each trigger a changed copy of one SRS.
func everySRS(d *lte.Dedicated, change func(*lte.SRSDedicated)) {
	s := lte.SRSDedicated{Enabled: true, ConfigIndex: 22, HoppingBandwidth: rrc.NoHopping, Bandwidth: 2, Position: 19}
	change(&s)
	d.SRS, d.AperiodicSRS, d.Format4SRS = s, lte.AperiodicSRS{s, s}, &lte.Format4SRS{s, s, s}
	d.SRS.Indefinite, d.Format4SRS[2].Position = true, 11
}

func TestAntennasArriveWholeAndWiresharkReadsThem(t *testing.T) {
	var plain lte.Dedicated
	b := newBench(t, func(n *Config, ue *stack.Config) {
		everyProcedure(n)
		n.Cell.TDD.SpecialSubframe, plain = 5, DefaultDedicated(&n.Cell, 3)
		ue.Capabilities = stack.DefaultCapabilities()
		ue.Capabilities.TransmitAntennas = 4
	})
	var pdus []wireshark.PDU
	b.captureDCCH(&pdus)
	b.attach().run(100)
	for i, change := range []func(d *lte.Dedicated){
		func(d *lte.Dedicated) {
			everySRS(d, func(s *lte.SRSDedicated) { s.Ports = 4 })
			d.PUCCH.Format3, d.SPS.RNTI, d.SPS.Downlink = resources(17), 0xabcd, lte.SPSDownlink{Interval: 20, Processes: 1, Resources: resources(41)}
			d.SecondPort = &lte.SecondPort{
				Format1a1b: true, SR: resources(61), CSI: resources(9), Format3: resources(18, 19), SPS: resources(62, 63, 64),
				DeltaTxD: lte.DeltaTxD{Format1: -2, Format3: -2, Selection: -1},
			}
			d.VirtualCell = lte.VirtualCell{HasPUSCH: true, PUSCH: 509, CyclicShift: 377, HasPUCCH: true, PUCCH: 503, N1: 71}
		},
		func(d *lte.Dedicated) {
			everySRS(d, func(s *lte.SRSDedicated) { s.Ports, s.FourCombs, s.Comb, s.CyclicShift = 2, true, 3, 11 })
			d.PUCCH.Release10Selection, d.SecondPort, d.AntennaSelection.Pairs = true, &lte.SecondPort{Selection: resources(1, 2, 3, 4)}, 3
			d.Power.SRSOffset, d.Power.AperiodicSRSOffset = 21, 25-rrc.DefaultAperiodicSRSOffset
		},
		func(d *lte.Dedicated) {
			everySRS(d, func(s *lte.SRSDedicated) { s.ExtraUpPTS, s.FourCombs, s.Comb, s.CyclicShift = 4, true, 2, 9 })
			d.PUCCH.Repetitions, d.SecondPort, d.AntennaSelection.OneOfFour = 2, &lte.SecondPort{Repetition: resources(78)}, true
		},
		func(d *lte.Dedicated) { d.AntennaSelection = lte.AntennaSelection{Enabled: true, ClosedLoop: true} },
		func(*lte.Dedicated) {},
	} {
		d := plain
		change(&d)
		require.True(t, b.ue.Reconfigure(d))
		b.run(50)
		assert.Equal(t, d, b.phy, i)
	}

	assertDissected(t, pdus, map[string][]string{
		"twoAntennaPortActivatedPUCCH_Format1a1b_r10": {"true"}, "sr_PUCCH_ResourceIndexP1_r10": {": 61"}, "cqi_PUCCH_ResourceIndexP1_r10": {": 9"},
		"n3PUCCH_AN_ListP1_r13": {"2 items"}, "n1PUCCH_AN_PersistentListP1_r10": {"3 items"}, "n1PUCCH_AN_CS_ListP1_r11": {"4 items"}, "n1PUCCH_AN_RepP1_r10": {": 78"},
		"deltaTxD_OffsetPUCCH_Format3_r10": {"dB-2"}, "deltaTxD_OffsetPUCCH_Format1bCS_r11": {"dB-1"},
		"nPUSCH_Identity_r11": {": 509"}, "nDMRS_CSH_Identity_r11": {": 377"}, "nPUCCH_Identity_r11": {": 503"}, "n1PUCCH_AN_r11": {": 71"},
		"srs_AntennaPort_r10": {"an4"}, "srs_AntennaPortAp_r10": {"an4"}, "srs_ConfigApDCI_Format4_r10": {"3 items"}, "pSRS_Offset_v1130": {"21"}, "pSRS_OffsetAp_v1130": {"25"},
		"transmissionComb_v1310": {": 3"}, "cyclicShiftAp_v1310": {"cs11"}, "transmissionCombNum_r13": {"n4"},
		"srs_UpPtsAdd_r13": {"sym4"}, "transmissionComb_r13": {": 2"}, "cyclicShiftAp_r13": {"cs9"},
		"ue_TransmitAntennaSelection": {"setup"}, "ue_TxAntennaSelection_SRS_2T4R_NrOfPairs_r15": {"three"}, "ue_TxAntennaSelection_SRS_1T4R_Config_r15_element": {"1T4R"},
		// What the UE claims.
		"ue_TxAntennaSelectionSupported": {"True"}, "twoAntennaPortsForPUCCH_r10": {"supported"}, "ul_CoMP_r11": {"supported"},
		"srs_EnhancementsTDD_r13": {"supported"}, "ue_TxAntennaSelection_SRS_1T4R_r15": {"supported"},
	})
}

func TestAUEWithOneAntennaGetsOnePort(t *testing.T) {
	b := newBench(t, func(n *Config, _ *stack.Config) {
		everyProcedure(n)
		everySRS(&n.Dedicated, func(s *lte.SRSDedicated) { s.Ports = 2 })
		n.Dedicated.SecondPort = &lte.SecondPort{Format1a1b: true}
	}).attach()
	b.run(100)
	antennas, what := b.phy.UplinkAntennas()
	assert.Equal(t, 1, antennas, what)
}
