package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

var everyModulation = lte.ModulationConfig{
	QAM1024: true, Scaling: 5, AltTBS: lte.Alt33A | lte.Alt33B | lte.Alt37A,
	Uplink256: lte.Uplink256{Format0: [2]bool{true, true}}, MUST: lte.MUSTConfig{Layers: 3, HasPA: true, PA: -4.77},
}

func benchOfCategory(t *testing.T, category int) *bench {
	t.Helper()
	return newBench(t, func(n *Config, ue *stack.Config) {
		n.Cell = *gridtest.Cell(1, 25, 2)
		n.Dedicated = DefaultDedicated(&n.Cell, 4)
		n.Dedicated.Modulation = everyModulation
		ue.Capabilities = stack.DefaultCapabilities()
		ue.Capabilities.SetCategory(category)
	})
}

func TestTheModulationArrivesWholeAndWiresharkReadsIt(t *testing.T) {
	b := benchOfCategory(t, 20)
	var pdus []wireshark.PDU
	b.captureDCCH(&pdus)
	b.attach().run(100)
	assert.Equal(t, everyModulation, b.phy.Modulation)
	plain := DefaultDedicated(&b.cell.cfg.Cell, 4)
	bySet := plain
	bySet.QAM256, bySet.CSI.Sets = true, [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{1}}, {Period: 40, Bits: [2]uint64{2}}}
	bySet.Modulation = lte.ModulationConfig{CQISet: 2, AltTBS: lte.Alt26A, Uplink256: lte.Uplink256{Format4: [2]bool{false, true}, BySet: true}, MUST: lte.MUSTConfig{Layers: 1, HasPA: true, PA: -3}}
	for _, d := range []lte.Dedicated{bySet, plain} {
		require.True(t, b.ue.Reconfigure(d))
		b.run(50)
		assert.Equal(t, d.Table(), b.phy.Table())
		assert.Equal(t, d.Modulation, b.phy.Modulation)
	}

	assertDissected(t, pdus, map[string][]string{
		"dl_1024QAM_r15": {"supported"}, "ul_256QAM_r14": {"supported"}, "altMCS_Table_r15": {"supported"}, "must_TM234_UpTo2Tx_r14": {"supported"},
		"altCQI_Table_1024QAM_r15": {"allSubframes"}, "altCQI_Table_r12": {"csi-SubframeSet2"}, "altMCS_TableScalingConfig_r15": {"oDot625"},
		"tbsIndexAlt_r12": {"a26", "a33"}, "tbsIndexAlt2_r14": {"b33"}, "tbs_IndexAlt3_r15": {"a37"},
		"dci_Format0_r14": {"True"}, "dci_Format4_r14": {"False"}, "subframeSet2_DCI_Format4_r14": {"True"}, "subframeSet1_DCI_Format4_r14": {"False"},
		"k_max_r14": {"l1", "l3"}, "p_a_must_r14": {"dB-4dot77"}, "must_Config_r14": {"release"}, "enable256QAM_r14": {"release"},
	})
}

func TestAUEGetsOnlyTheModulationThatItClaims(t *testing.T) {
	b := benchOfCategory(t, 4)
	b.attach().run(100)
	assert.Equal(t, lte.Table256, b.phy.Table())
	assert.Equal(t, lte.Alt33A|lte.Alt33B, b.phy.Modulation.AltTBS)
	b = benchOfCategory(t, 3)
	b.attach().run(100)
	assert.Equal(t, lte.Table64, b.phy.Table())
	assert.Zero(t, b.phy.Modulation.Uplink256)
}

func TestCQITablesThatCannotBeAreNamed(t *testing.T) {
	serving := benchOfCategory(t, 20).cell.Serving()
	for want, m := range map[string]*msg.PhysicalConfigDedicated{
		"exclude each other": {
			CqiReportConfigPCellV1250: &msg.CQIReportConfigV1250{AltCQITableR12: "allSubframes"},
			CqiReportConfigV1530:      &msg.CQIReportConfigV1530{AltCQITable1024QAMR15: "allSubframes"},
		},
		"spare":                           {CqiReportConfigV1530: &msg.CQIReportConfigV1530{AltCQITable1024QAMR15: "spare1"}},
		"needs csi-SubframePatternConfig": {CqiReportConfigPCellV1250: &msg.CQIReportConfigV1250{AltCQITableR12: "csi-SubframeSet1"}},
		"ce-PDSCH-64QAM-Config-r15":       {PdschConfigDedicatedV1530: &msg.PDSCHConfigDedicatedV1530{CePDSCH64QAMConfigR15: "on"}},
	} {
		_, err := rrc.DefaultConfig(serving).Apply(serving, &msg.RadioResourceConfigDedicated{PhysicalConfigDedicated: m})
		assert.ErrorContains(t, err, want)
	}
}
