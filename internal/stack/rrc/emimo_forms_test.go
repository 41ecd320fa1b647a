package rrc

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// Forms of FD-MIMO's configuration that TS 36.331 allows, and the simulated network does not send.

var wideCell = &Serving{Cell: lte.Cell{Cell: phy.Cell{PRB: 100, Ports: 2, PHICHSixths: 6}}}

func allOnes(n int) uper.Bits { return uper.Bits(strings.Repeat("1", n)) }

// eightPortProcess has NZP CSI-RS 1 and CSI-IM 1.
func eightPortProcess(id int) msg.CSIProcessR11 {
	return msg.CSIProcessR11{
		CsiProcessIdR11: id, CsiRSConfigNZPIdR11: 1, CsiIMConfigIdR11: 1, PCAndCBSRListR11: []msg.PCAndCBSRR11{{CodebookSubsetRestrictionR11: allOnes(109)}},
		CqiReportBothProcR11:      &msg.CQIReportBothProcR11{PmiRIReportR11: "setup"},
		CqiReportAperiodicProcR11: &msg.CQIReportAperiodicProcR11{CqiReportModeAperiodicR11: "rm32-v1250", Trigger01R11: true},
	}
}

// withProcesses adds CSI processes to a configuration in mode 10 with three NZP CSI-RS of eight ports.
func withProcesses(c Config, processes ...msg.CSIProcessR11) (Config, error) {
	m := &physical{
		AntennaInfoR10: &msg.PhysicalConfigDedicatedAntennaInfoR10{ExplicitValueR10: &msg.AntennaInfoDedicatedR10{
			TransmissionModeR10: "tm10-v1130", UeTransmitAntennaSelection: msg.AntennaInfoDedicatedR10UeTransmitAntennaSelection{Release: true},
		}},
		CsiRSConfigZPToAddModListR11: []msg.CSIRSConfigZPR11{{CsiRSConfigZPIdR11: 1, ResourceConfigListR11: allOnes(10) + "000000", SubframeConfigR11: 1}},
		PdschConfigDedicatedV1130: &msg.PDSCHConfigDedicatedV1130{
			ReMappingQCLConfigToAddModListR11: []msg.PDSCHREMappingQCLConfigR11{{PdschREMappingQCLConfigIdR11: 1, CsiRSConfigZPIdR11: 1}},
		},
		CqiReportConfigV1130: &msg.CQIReportConfigV1130{CqiReportBothR11: msg.CQIReportBothR11{
			CsiIMConfigToAddModListR11: []msg.CSIIMConfigR11{{CsiIMConfigIdR11: 1, ResourceConfigR11: 4, SubframeConfigR11: 1}},
			CsiProcessToAddModListR11:  processes,
		}},
	}
	for i := range 3 {
		m.CsiRSConfigNZPToAddModListR11 = append(m.CsiRSConfigNZPToAddModListR11,
			msg.CSIRSConfigNZPR11{CsiRSConfigNZPIdR11: 1 + i, AntennaPortsCountR11: "an8", ResourceConfigR11: i, SubframeConfigR11: 1})
	}
	return c.Apply(wideCell, &resources{PhysicalConfigDedicated: m})
}

// With class A, p-C-AndCBSRList-r11 and csi-IM-ConfigId-r11 have to be present and are ignored (TS 36.331 CSI-Process).
func TestClassAOverridesTheMandatoryFieldsOfAProcess(t *testing.T) {
	entry := msg.PCAndCBSRR13{CbsrSelectionR13: msg.PCAndCBSRR13CbsrSelectionR13{NonPrecodedR13: &msg.PCAndCBSRR13CbsrSelectionR13NonPrecodedR13{
		CodebookSubsetRestriction1R13: allOnes(2*4*2*4 + 8), CodebookSubsetRestriction2R13: allOnes(12),
	}}}
	process := eightPortProcess(1)
	process.CsiIMConfigIdR11 = 3
	process.EMIMOTypeR13 = &msg.CSIRSConfigEMIMOR13{Setup: &msg.CSIRSConfigEMIMOR13Setup{NonPrecodedR13: &msg.CSIRSConfigNonPrecodedR13{
		PCAndCBSRListR13: []msg.PCAndCBSRR13{entry, entry}, CsiIMConfigIdListR13: []int{1}, CodebookConfigR13: 1,
		CodebookConfigN1R13: "n2", CodebookConfigN2R13: "n2", CodebookOverSamplingRateConfigO1R13: "n4", CodebookOverSamplingRateConfigO2R13: "n4",
	}}}
	c := DefaultConfig(wideCell)
	for _, want := range []string{"with eMIMO-Type", "which is Need ON"} {
		var err error
		c, err = withProcesses(c, process)
		require.NoError(t, err, want)
		p := c.PHY.CoMP.Processes[0]
		assert.Equal(t, []any{true, 1, 1}, []any{p.HasSets, p.Sets[0].IM, p.Sets[1].IM}, want)
		process.EMIMOTypeR13 = nil
	}
}

// In TS 36.213 7.2, multi-shot CSI-RS are csi-RS-ConfigNZPId and csi-RS-ConfigNZPIdListExt, and the CRI counts the activated ones.
func TestMultiShotActivationNeedsNoListOfItsOwn(t *testing.T) {
	process, activation := eightPortProcess(1), &msg.CSIRSConfigNZPActivationR14{CsiRSNZPModeR14: "semiPersistent", ActivatedResourcesR14: 2}
	process.EMIMOTypeR13 = &msg.CSIRSConfigEMIMOR13{Setup: &msg.CSIRSConfigEMIMOR13Setup{
		BeamformedR13: &msg.CSIRSConfigBeamformedR13{CsiRSConfigNZPIdListExtR13: []int{2, 3}},
	}}
	process.EMIMOTypeV1480 = &msg.CSIRSConfigEMIMOV1480{Setup: &msg.CSIRSConfigEMIMOV1480Setup{
		BeamformedV1480: &msg.CSIRSConfigBeamformedV1430{CsiRSNZPActivationR14: activation},
	}}
	c, err := withProcesses(DefaultConfig(wideCell), process)
	require.NoError(t, err)
	link := csi.NewLink(&wideCell.Cell)
	link.Configure(&c.PHY, 2)
	link.Activate(lte.CSIRSActivation{0b101})
	request := new(lte.NewPUSCH(&lte.Grant{CSIRequest: true}, 8))
	for child := range link.Processes() {
		sizes, _, ok := child.Expect(8, request)
		require.True(t, ok)
		assert.Equal(t, 1+1, sizes.RIBits, "TS 36.212 Table 5.2.2.6.2-3D")
		assert.Equal(t, 2, child.Read(8, request, &lte.CSIReport{RI: [lte.MaxRIBits]uint8{1}}).Entry)
	}
	assert.Equal(t, 2, new(c.PHY.ProcessView(0, 0)).ResourceSignals(2).Resource)

	activation.CsiRSNZPModeR14 = "aperiodic"
	_, err = withProcesses(DefaultConfig(wideCell), process)
	assert.ErrorContains(t, err, "aperiodic CSI-RS need csi-RS-ConfigNZP-ApList")
}

func TestARequestForTooManyBitsIsRefused(t *testing.T) {
	c := DefaultConfig(wideCell)
	for id := 1; id <= lte.MaxCSIProcesses; id++ {
		process := eightPortProcess(id)
		process.AdvancedCodebookEnabledR14 = new(true)
		var err error
		c, err = withProcesses(c, process)
		require.NoError(t, err)
		// Mode 3-2 at rank 2 on 13 subbands: the CQIs, i1,1-1, i1,1-2 and the RPI, and 12 bits of i2 for each.
		assert.Equal(t, id*(2*(4+2*13)+4+2+2+12*13), csi.LargestAnswer(&wideCell.Cell, &c.PHY, 1))
		a := applier{Config: &c, cell: &wideCell.Cell}
		a.checkTriggers()
		assert.Len(t, a.problems, id/4, "%d processes", id)
	}
}
