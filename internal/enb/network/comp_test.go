package network

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/internal/stack"
)

func TestMode10ArrivesWholeAndWiresharkReadsIt(t *testing.T) {
	var pdus []wireshark.PDU
	cell := gridtest.Cell(7, 25, 2)
	for frame := range cell.MBSFN {
		cell.MBSFN[frame] = 1 << 3
	}
	d := DefaultDedicated(cell, 10)
	d.CSI.Aperiodic, d.CodebookRestriction, d.CSIRS.PC = 31, 0b100101, -5
	d.CSI.Sets = [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{0b11}}, {Period: 40, Bits: [2]uint64{1 << 39}}}
	d.CSI.Periodic.Second = lte.CSITiming{Enabled: true, ConfigIndex: 9}
	b := newBench(t, func(n *Config, ue *stack.Config) {
		n.Cell, n.Dedicated = *cell, d
		n.Coordination = Coordination{TypeC: true, FourProcesses: true, DiscoveryZP: true, AperiodicZP: true}
		require.NoError(t, n.EnableEPDCCH("both"))
		ue.Capabilities = stack.DefaultCapabilities()
	})
	b.captureDCCH(&pdus)
	b.attach().run(100)
	confirmed, _ := b.ue.Configs()
	want := b.ue.connection.coordinate(b.ue.cell, 0, b.ue.cell.cfg.Dedicated)
	require.Equal(t, want.CoMP, confirmed.PHY.CoMP)

	assertDissected(t, pdus, map[string][]string{
		"transmissionMode_r10": {"tm10-v1130"}, "qcl_Operation": {"typeB"}, "qcl_Operation_v1530": {"typeC"},
		"scramblingIdentity_r11": {": 107", ": 207", ": 307"}, "scramblingIdentity2_r11": {": 407"}, "qcl_ScramblingIdentity_r11": {": 7"},
		"resourceConfigList_r11": {"3100", "3180", "0c00"}, "zeroTxPowerResourceConfigList_r12": {"6000"},
		"crs_PortsCount_r11": {"n2", "n4"}, "crs_FreqShift_r11": {": 1"}, "pdsch_Start_r11": {"assigned", "n3"}, "pdsch_Start_v1530": {"n3"},
		"qcl_CSI_RS_ConfigNZPId_r11": {": 1", ": 2"}, "qcl_CSI_RS_ConfigNZPId_v1530": {": 1", ": 2"}, "re_MappingQCL_ConfigId_r11": {": 3", ": 4"},
		"csi_ProcessId_r11": {": 4"}, "csi_IM_ConfigId_r11": {": 3"}, "ri_Ref_CSI_ProcessId_r11": {": 1", ": 2"}, "p_C_r11": {": -5"},
		"codebookSubsetRestriction_r11": {"decimal value 37"}, "cqi_ReportModeAperiodic_r11": {"rm31"}, "trigger10_r11": {"True", "False"},
		"cqi_pmi_ConfigIndex_r11": {": 35", ": 26", ": 36"}, "cqi_pmi_ConfigIndex2_r11": {": 14"},
		// What the UE claims.
		"supportedCSI_Proc_r11": {"n4"}, "qcl_TypeC_Operation_r15": {"supported"},
	})
}
