package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func withCodebooks(t *testing.T, mode, ports int, o Codebooks) *bench {
	return newBench(t, func(n *Config, ue *stack.Config) {
		n.Cell = *gridtest.Cell(7, 25, 2)
		n.Dedicated, n.Codebooks, ue.Capabilities = DefaultDedicated(&n.Cell, mode), o, stack.DefaultCapabilities()
		n.Dedicated.CSIRS.Ports = ports
		Unrestrict(&n.Cell, &n.Dedicated)
	})
}

func TestLaterCodebooksArriveWholeAndWiresharkReadsThem(t *testing.T) {
	var pdus []wireshark.PDU
	for _, c := range []struct {
		mode, ports int
		Codebooks
	}{
		{9, 4, Codebooks{FourPorts: true}},
		{9, 8, Codebooks{Array: ArrayFor(32), Advanced: true}},
		{9, 8, Codebooks{Array: ArrayFor(28), Sparse: true}},
		{9, 4, Codebooks{CRI: true, FourPorts: true}},
		{9, 2, Codebooks{CRI: true, MultiShot: true}},
		{9, 2, Codebooks{CRI: true, Aperiodic: true}},
		{10, 8, Codebooks{Array: ArrayFor(16)}},
		{10, 8, Codebooks{PortSelection: true}},
		{10, 2, Codebooks{CRI: true}},
		{10, 4, Codebooks{CRI: true, FeCoMP: true}},
	} {
		b := withCodebooks(t, c.mode, c.ports, c.Codebooks)
		b.captureDCCH(&pdus)
		b.attach().run(100)
		confirmed, _ := b.ue.Configs()
		want := b.ue.connection.coordinate(b.ue.cell, 0, b.ue.cell.cfg.Dedicated)
		require.Equal(t, want.CSI.EMIMO, confirmed.PHY.CSI.EMIMO, c)
		require.Equal(t, want.CoMP, confirmed.PHY.CoMP, c)
	}
	assertDissected(t, pdus, map[string][]string{
		"alternativeCodebookEnabledFor4TX_r12": {"True"}, "advancedCodebookEnabled_r14": {"True"}, "codebookConfig_r13": {": 2"},
		"cdmType_r13": {"cdm4"}, "cdmType_v1430": {"cdm8"}, "frequencyDensity_r14": {"d3"}, "transmissionComb_r14": {": 2"},
		"p_C_r13": {": -8"}, "codebookSubsetRestriction2_r13": {"bit length 56"}, "codebookSubsetRestriction3_r13": {"bit length 60"},
		"channelMeasRestriction_r13": {"on"}, "alternativeCodebookEnabledBeamformed_r13": {"true"}, "periodicityFactorWB_r13": {"n2"},
		"cri_ConfigIndex_r13": {": 0"}, "csi_RS_NZP_mode_r14": {"semiPersistent", "aperiodic"}, "activatedResources_r14": {": 1", ": 2"},
		"feCOMP_CSI_Enabled_v1530": {"True"},
		// What the UE claims.
		"qcl_CRI_BasedCSI_Reporting_r15": {"supported"},
		"enhanced_4TxCodebook_r12":       {"supported"}, "nonPrecoded_r13_element": nil, "csi_ReportingAdvanced_r14": {"supported"},
	})
}

func TestLaterCodebooksAreCheckedAndReleased(t *testing.T) {
	type physical = msg.PhysicalConfigDedicated
	classA := func(m *physical) *msg.CSIRSConfigNonPrecodedR13 {
		return m.CsiRSConfigV1310.EMIMOTypeR13.Setup.NonPrecodedR13
	}
	restriction := func(m *physical) *msg.PCAndCBSRR13CbsrSelectionR13NonPrecodedR13 {
		return classA(m).PCAndCBSRListR13[0].CbsrSelectionR13.NonPrecodedR13
	}
	array := Codebooks{Array: ArrayFor(16)}
	for _, c := range []struct {
		Codebooks
		edit func(*physical)
		says string
	}{
		{array, func(*physical) {}, ""},
		{array, func(m *physical) { restriction(m).CodebookSubsetRestriction1R13 += "1" }, "codebookSubsetRestriction1 has"},
		{array, func(m *physical) { restriction(m).CodebookSubsetRestriction2R13 = "1" }, "codebookSubsetRestriction2 has"},
		{array, func(m *physical) { classA(m).CsiRSConfigNZPEMIMOR13 = nil }, "ports"},
		{array, func(m *physical) { m.CsiRSConfigV1310 = nil }, "without eMIMO-Type-r13"},
		{array, func(m *physical) {
			m.CsiRSConfigV1430 = &msg.CSIRSConfigV1430{EMIMOHybridR14: &msg.CSIRSConfigEMIMOHybridR14{Setup: &msg.CSIRSConfigEMIMOHybridR14Setup{PeriodicityOffsetIndexR14: new(1)}}}
		}, "eMIMO-Hybrid"},
		{array, func(m *physical) { m.SemiOpenLoopR14 = new(true) }, "semiOpenLoop"},
		{Codebooks{CRI: true, Aperiodic: true}, func(m *physical) {
			m.CsiRSConfigV1480.EMIMOTypeV1480.Setup.BeamformedV1480.CsiRSNZPActivationR14.ActivatedResourcesR14 = 2
		}, "more than one activated resource"},
	} {
		serving := &rrc.Serving{Cell: *gridtest.Cell(7, 25, 2)}
		cell, config := &serving.Cell, rrc.DefaultConfig(serving)
		d, was := DefaultDedicated(cell, 9), config.PHY
		d.CSIRS.Ports = 8
		Unrestrict(cell, &d)
		plain := d
		c.add(cell, &d)
		apply := func(was, d *lte.Dedicated, edit func(*physical)) error {
			m := new(physical)
			signalMode(m, cell, d)
			signalCodebooks(m, cell, was, d)
			edit(m)
			data, err := uper.Encode(&msg.RadioResourceConfigDedicated{PhysicalConfigDedicated: m})
			require.NoError(t, err)
			return rrc.ApplyEncoded(serving, data, &config.PHY, &config.MAC)
		}
		if err := apply(&was, &d, c.edit); c.says != "" {
			assert.ErrorContains(t, err, c.says, c.says)
		} else if assert.NoError(t, err) {
			assert.Equal(t, d.CSI.EMIMO, config.PHY.CSI.EMIMO)
			require.NoError(t, apply(&d, &plain, c.edit))
			assert.Nil(t, config.PHY.CSI.EMIMO)
		}
	}
}
