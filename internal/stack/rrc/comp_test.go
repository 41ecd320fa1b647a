package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// mode10 returns a configuration with two processes on one resource.
func mode10() *msg.PhysicalConfigDedicated {
	process := func(id int) msg.CSIProcessR11 {
		return msg.CSIProcessR11{
			CsiProcessIdR11: id, CsiRSConfigNZPIdR11: 3, CsiIMConfigIdR11: 2, PCAndCBSRListR11: []msg.PCAndCBSRR11{{PCR11: 4, CodebookSubsetRestrictionR11: "010001"}},
			CqiReportBothProcR11:      &msg.CQIReportBothProcR11{PmiRIReportR11: "setup"},
			CqiReportAperiodicProcR11: &msg.CQIReportAperiodicProcR11{CqiReportModeAperiodicR11: "rm31", Trigger01R11: true, Trigger11R11: true},
		}
	}
	return &msg.PhysicalConfigDedicated{
		AntennaInfoR10: &msg.PhysicalConfigDedicatedAntennaInfoR10{ExplicitValueR10: &msg.AntennaInfoDedicatedR10{
			TransmissionModeR10: "tm10-v1130", UeTransmitAntennaSelection: msg.AntennaInfoDedicatedR10UeTransmitAntennaSelection{Release: true},
		}},
		CsiRSConfigNZPToAddModListR11: []msg.CSIRSConfigNZPR11{{CsiRSConfigNZPIdR11: 3, AntennaPortsCountR11: "an2", SubframeConfigR11: 1, ScramblingIdentityR11: 9}},
		CsiRSConfigZPToAddModListR11:  []msg.CSIRSConfigZPR11{{CsiRSConfigZPIdR11: 4, ResourceConfigListR11: uper.BitsOf(0x2000, 16), SubframeConfigR11: 1}},
		PdschConfigDedicatedV1130: &msg.PDSCHConfigDedicatedV1130{QclOperation: "typeB", ReMappingQCLConfigToAddModListR11: []msg.PDSCHREMappingQCLConfigR11{{
			PdschREMappingQCLConfigIdR11: 1, CsiRSConfigZPIdR11: 4, QclCSIRSConfigNZPIdR11: new(3),
			OptionalSetOfFieldsR11: &msg.PDSCHREMappingQCLConfigR11OptionalSetOfFieldsR11{CrsPortsCountR11: "n4", CrsFreqShiftR11: 2, PdschStartR11: "n3"},
		}}},
		CqiReportConfigV1130: &msg.CQIReportConfigV1130{CqiReportBothR11: msg.CQIReportBothR11{
			CsiIMConfigToAddModListR11: []msg.CSIIMConfigR11{{CsiIMConfigIdR11: 2, ResourceConfigR11: 2, SubframeConfigR11: 5 + 6}},
			CsiProcessToAddModListR11:  []msg.CSIProcessR11{process(1), process(4)},
		}},
	}
}

func applyMode10(c Config, m *msg.PhysicalConfigDedicated) (Config, error) {
	s := &Serving{Cell: lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 2, PHICHSixths: 6}}}
	if c.PHY.TransmissionMode == 0 {
		c = DefaultConfig(s)
	}
	return c.Apply(s, &msg.RadioResourceConfigDedicated{PhysicalConfigDedicated: m})
}

func TestTheListsOfMode10ChangeByDeltas(t *testing.T) {
	first, err := applyMode10(Config{}, mode10())
	require.NoError(t, err)
	c := first.PHY.CoMP
	assert.Equal(t, lte.REMapping{ZP: 4, NZP: 3, CRSPorts: 4, CRSShift: 2, Start: 3}, c.Mappings[0][0])
	assert.Equal(t, lte.ProcessSet{IM: 2, PC: 4, CodebookRestriction: 0b010001, SecondRestriction: ^uint64(0), Triggers: 0b1010}, c.Processes[3].Sets[0])
	assert.True(t, first.PHY.WideCSIRequest())

	same, err := applyMode10(first, &msg.PhysicalConfigDedicated{PdschConfigDedicated: &msg.PDSCHConfigDedicated{PA: "dB-3"}})
	require.NoError(t, err)
	assert.Same(t, c, same.PHY.CoMP)

	zero := &msg.ZeroTxPowerCSIRSR12{ZeroTxPowerResourceConfigListR12: uper.BitsOf(0x0400, 16), ZeroTxPowerSubframeConfigR12: 7}
	next, err := applyMode10(first, &msg.PhysicalConfigDedicated{
		CqiReportConfigV1130:      &msg.CQIReportConfigV1130{CqiReportBothR11: msg.CQIReportBothR11{CsiProcessToReleaseListR11: []int{1}}},
		CsiRSConfigV1250:          &msg.CSIRSConfigV1250{ZeroTxPowerCSIRS2R12: &msg.ZeroTxPowerCSIRSConfR12{Setup: zero}},
		PdschConfigDedicatedV1530: &msg.PDSCHConfigDedicatedV1530{QclOperationV1530: "typeC"},
	})
	require.NoError(t, err)
	assert.Equal(t, [2]int{2, 1}, [2]int{first.PHY.CSIProcesses(), next.PHY.CSIProcesses()}, "the earlier configuration stays as it was")
	assert.Equal(t, lte.QCLTypeC, next.PHY.CoMP.QCL)
	assert.Equal(t, lte.ZPCSIRS{Enabled: true, Resources: 0x0400, Subframes: 7}, next.PHY.CoMP.SecondZP)

	released := next.ReleaseUplinkControl().PHY
	assert.Zero(t, released.CSIProcesses())
	assert.Equal(t, c.Mappings, released.CoMP.Mappings)
}

func TestFaultsOfMode10AreNamed(t *testing.T) {
	type message = *msg.PhysicalConfigDedicated
	set := func(m message) *msg.PDSCHREMappingQCLConfigR11 {
		return &m.PdschConfigDedicatedV1130.ReMappingQCLConfigToAddModListR11[0]
	}
	process := func(m message) *msg.CSIProcessR11 {
		return &m.CqiReportConfigV1130.CqiReportBothR11.CsiProcessToAddModListR11[1]
	}
	im := func(m message) *msg.CSIIMConfigR11 {
		return &m.CqiReportConfigV1130.CqiReportBothR11.CsiIMConfigToAddModListR11[0]
	}
	for want, change := range map[string]func(message){
		"CSI process 4 refers to NZP CSI-RS 1, which is not configured":      func(m message) { process(m).CsiRSConfigNZPIdR11 = 1 },
		"CSI process 4 refers to CSI-IM 1":                                   func(m message) { process(m).CsiIMConfigIdR11 = 1 },
		"CSI process 4 refers to CQI-ReportPeriodicProcExt 2":                func(m message) { process(m).CqiReportPeriodicProcIdR11 = new(2) },
		"CSI process 4 refers to the RI-reference process 2":                 func(m message) { process(m).CqiReportBothProcR11.RiRefCSIProcessIdR11 = new(2) },
		"CSI process 4 has the RI-reference process 4, which has one itself": func(m message) { process(m).CqiReportBothProcR11.RiRefCSIProcessIdR11 = new(4) },
		"differ in their aperiodic reporting modes": func(m message) {
			process(m).CqiReportBothProcR11.RiRefCSIProcessIdR11, process(m).CqiReportAperiodicProcR11.CqiReportModeAperiodicR11 = new(1), "rm12"
		},
		"codebookSubsetRestriction has 3 bits":                func(m message) { process(m).PCAndCBSRListR11[0].CodebookSubsetRestrictionR11 = "111" },
		"feCOMP-CSI-Enabled needs class B with two resources": func(m message) { process(m).FeCOMPCSIEnabledV1530 = new(true) },
		"PDSCH-RE-MappingQCL-Config 1 refers to ZP CSI-RS 1":  func(m message) { set(m).CsiRSConfigZPIdR11 = 1 },
		"has no qcl-CSI-RS-ConfigNZPId":                       func(m message) { set(m).QclCSIRSConfigNZPIdR11 = nil },
		"pdsch-Start 4 does not exist in a cell of 25 PRB":    func(m message) { set(m).OptionalSetOfFieldsR11.PdschStartR11 = "n4" },
		"CSI-IM 2 has configuration 10, which does not exist": func(m message) { im(m).ResourceConfigR11 = 10 },
		"CSI-IM 2 lies within none of the ZP CSI-RS":          func(m message) { im(m).SubframeConfigR11 = 2 },
		"NZP CSI-RS 3: CSI-RS configuration 7 does not exist with 8 ports": func(m message) {
			m.CsiRSConfigNZPToAddModListR11[0].AntennaPortsCountR11, m.CsiRSConfigNZPToAddModListR11[0].ResourceConfigR11 = "an8", 7
		},
	} {
		m := mode10()
		change(m)
		_, err := applyMode10(Config{}, m)
		assert.ErrorContains(t, err, want)
	}
}
