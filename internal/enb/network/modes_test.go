package network

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/internal/stack"
)

func TestEachModeArrivesWholeAndWiresharkReadsIt(t *testing.T) {
	var pdus []wireshark.PDU
	attach := func(ports, mode int, change func(*lte.Dedicated)) {
		cell := gridtest.Cell(1, 25, ports)
		d := DefaultDedicated(cell, mode)
		change(&d)
		b := newBench(t, func(n *Config, ue *stack.Config) {
			n.Cell, n.Dedicated = *cell, d
			ue.Capabilities = stack.DefaultCapabilities()
			ue.Capabilities.Category, ue.Capabilities.Downlink256QAM = 5, false
		})
		b.captureDCCH(&pdus)
		b.attach().run(100)
		confirmed, _ := b.ue.Configs()
		require.Equal(t, d, confirmed.PHY)
	}
	attach(2, 5, func(d *lte.Dedicated) { d.CodebookRestriction = 0b0110 })
	attach(4, 6, func(d *lte.Dedicated) { d.CodebookRestriction = 0x8001 })
	attach(1, 7, func(*lte.Dedicated) {})
	attach(4, 8, func(d *lte.Dedicated) { d.CodebookRestriction = 0x1234_5678 })
	attach(2, 9, func(d *lte.Dedicated) { d.CSI.Periodic.SubbandCycles, d.CSI.Periodic.PeriodicityFactor = 3, 4 })
	attach(4, 9, func(d *lte.Dedicated) {
		d.CSIRS = lte.CSIRSConfig{Ports: 8, Resource: 3, Subframes: 77, PC: -6, ZeroPower: 0x8400, ZeroSubframes: 12}
		d.CodebookRestriction, d.SecondRestriction, d.CSI.Aperiodic, d.CSI.Periodic.Submode = 1, 1<<55|1, 22, 1
		d.CSI.Sets = [2]lte.SubframeSet{{Period: 40, Bits: [2]uint64{0b11}}, {Period: 40, Bits: [2]uint64{1 << 39}}}
		d.CSI.Periodic.Second = lte.CSITiming{Enabled: true, ConfigIndex: 9, HasRI: true, RIConfigIndex: 165}
	})

	assertDissected(t, pdus, map[string][]string{
		"transmissionMode": {"tm5", "tm6", "tm7", "tm8-v920"}, "transmissionMode_r10": {"tm9-v1020"},
		"n2TxAntenna_tm5": {"decimal value 6"}, "n4TxAntenna_tm6": {"8001"}, "n4TxAntenna_tm8_r9": {"12345678"},
		// a_108, a_53 and a_0, and three bits of padding.
		"codebookSubsetRestriction_r10": {"8000000000000100000000000008"},
		"pmi_RI_Report_r9":              {"setup"}, "antennaPortsCount_r10": {"an2", "an8"}, "resourceConfig_r10": {": 3"},
		"subframeConfig_r10": {": 77"}, "p_C_r10": {": -6"}, "zeroTxPowerResourceConfigList_r12": {"8400"}, "zeroTxPowerSubframeConfig_r12": {": 12"},
		"csi_ReportMode_r10": {"submode1"}, "periodicityFactor_r10": {"n4"}, "cqi_ReportModeAperiodic_r10": {"rm22"},
		"subframePatternFDD_r10": {"c000000000", "0000000001"}, "cqi_pmi_ConfigIndex2_r10": {": 9"}, "ri_ConfigIndex2_r10": {": 165"},
		// What the UE claims.
		"ue_Category": {": 5"}, "supportedMIMO_CapabilityDL_r10": {"fourLayers"}, "ue_SpecificRefSigsSupported": {"True"},
		"tm5_FDD_r9": {"supported"}, "enhancedDualLayerTDD_r9": {"supported"}, "tm9_With_8Tx_FDD_r10": {"supported"},
		"eutra_cap_feat_group_ind_102": {"- Supported"}, "eutra_cap_feat_group_ind_103": {"- Supported"},
		"eutra_cap_feat_group_ind_110": {"- Supported"}, "eutra_cap_feat_group_ind_111": {"Not supported"}, "eutra_cap_feat_group_ind_115": {"- Supported"},
	})
}
