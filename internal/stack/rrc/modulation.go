package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// ScalingNames holds the values of altMCS-TableScalingConfig by lte.ModulationConfig.Scaling.
var ScalingNames = [...]uper.Enum{4: "oDot5", 5: "oDot625", 6: "oDot75", 7: "oDot875"}

// CQISetNames holds those of altCQI-Table by lte.ModulationConfig.CQISet.
var CQISetNames = [...]uper.Enum{"allSubframes", "csi-SubframeSet1", "csi-SubframeSet2"}

// modulation applies the tables of CQI, MCS and TBS, and MUST. It follows the transmission mode and the CSI subframe sets.
func (a *applier) modulation(m *msg.PhysicalConfigDedicated) {
	c := &a.PHY.Modulation
	a.cqiTables(m)
	alternative := func(among, chosen lte.AltTBS) { c.AltTBS = c.AltTBS&^among | chosen }
	if r12 := m.PdschConfigDedicatedV1280; r12 != nil {
		alternative(lte.Alt26A|lte.Alt33A, map[uper.Enum]lte.AltTBS{"a26": lte.Alt26A, "a33": lte.Alt33A}[r12.TbsIndexAltR12])
	}
	if r14 := m.PdschConfigDedicatedV1430; r14 != nil {
		alternative(lte.Alt33B, map[uper.Enum]lte.AltTBS{"b33": lte.Alt33B}[r14.TbsIndexAlt2R14])
	}
	if r15 := m.PdschConfigDedicatedV1530; r15 != nil {
		a.refuseOthers(uper.Tree(r15), "tbs-IndexAlt3-r15", "altMCS-TableScalingConfig-r15")
		alternative(lte.Alt37A, map[uper.Enum]lte.AltTBS{"a37": lte.Alt37A}[r15.TbsIndexAlt3R15])
		c.Scaling = indexOfName(ScalingNames[:], r15.AltMCSTableScalingConfigR15)
	}
	if r14 := m.PuschConfigDedicatedV1430; r14 != nil && r14.Enable256QAMR14 != nil {
		c.Uplink256 = uplink256(r14.Enable256QAMR14.Setup)
	}
	if must := m.MustConfigR14; must != nil {
		superposition(&c.MUST, must.Setup)
	}
	a.require(a.cell.BR.SIB1 == 0 || *c == lte.ModulationConfig{}, "TS 36.306 4.1A",
		"a BL/CE UE has no 1024QAM, uplink 256QAM, alternative MCS or TBS, or MUST")
}

// superposition applies must-Config, whose p-a-must stays when it is absent.
func superposition(c *lte.MUSTConfig, m *msg.PhysicalConfigDedicatedMustConfigR14Setup) {
	if m == nil {
		*c = lte.MUSTConfig{}
		return
	}
	c.Layers = uint8(Number(m.KMaxR14))
	if m.PAMustR14 != "" {
		c.HasPA = true
		c.PA, _ = m.PAMustR14.Number()
	}
}

// indexOfName returns 0 for a name that is absent.
func indexOfName(names []uper.Enum, name uper.Enum) uint8 {
	for i, known := range names {
		if known == name {
			return uint8(i)
		}
	}
	return 0
}

// cqiTables applies altCQI-Table-r12 and altCQI-Table-1024QAM-r15. Each is released by its absence from its own IE.
func (a *applier) cqiTables(m *msg.PhysicalConfigDedicated) {
	const clause = "TS 36.331 6.3.2"
	d, c := &a.PHY, &a.PHY.Modulation
	var value uper.Enum
	if r12 := m.CqiReportConfigPCellV1250; r12 != nil {
		value, d.QAM256 = r12.AltCQITableR12, r12.AltCQITableR12 != ""
	}
	if r15 := m.CqiReportConfigV1530; r15 != nil {
		value, c.QAM1024 = cmp.Or(r15.AltCQITable1024QAMR15, value), r15.AltCQITable1024QAMR15 != ""
	}
	if value != "" || d.Table() == lte.Table64 {
		c.CQISet = indexOfName(CQISetNames[:], value)
	}
	a.require(value != "spare1", clause, "altCQI-Table has a spare value")
	if !a.require(!d.QAM256 || !c.QAM1024, clause, "altCQI-Table-r12 and altCQI-Table-1024QAM-r15 exclude each other") {
		d.QAM256 = false
	}
	a.require(value == "" || c.CQISet == 0 || d.CSI.HasSets() && d.TransmissionMode <= 9, clause,
		"altCQI-Table is for %s, which needs csi-SubframePatternConfig and a transmission mode up to 9", value)
}

func uplink256(m *msg.Enable256QAMR14Setup) lte.Uplink256 {
	switch {
	case m == nil:
	case m.TpcSubframeSetConfiguredR14 != nil:
		s := m.TpcSubframeSetConfiguredR14
		return lte.Uplink256{
			Format0: [...]bool{s.SubframeSet1DCIFormat0R14, s.SubframeSet2DCIFormat0R14},
			Format4: [...]bool{s.SubframeSet1DCIFormat4R14, s.SubframeSet2DCIFormat4R14}, BySet: true,
		}
	case m.TpcSubframeSetNotConfiguredR14 != nil:
		s := m.TpcSubframeSetNotConfiguredR14
		return lte.Uplink256{Format0: [...]bool{s.DciFormat0R14, s.DciFormat0R14}, Format4: [...]bool{s.DciFormat4R14, s.DciFormat4R14}}
	}
	return lte.Uplink256{}
}

// scellModulation gives an SCell's fields the form that they have for the PCell.
func (a *applier) scellModulation(m *msg.PhysicalConfigDedicatedSCellR10, same *msg.PhysicalConfigDedicated) {
	same.PdschConfigDedicatedV1280 = m.PdschConfigDedicatedV1280
	if r14 := m.PdschConfigDedicatedSCellV1430; r14 != nil {
		same.PdschConfigDedicatedV1430 = &msg.PDSCHConfigDedicatedV1430{TbsIndexAlt2R14: r14.TbsIndexAlt2R14}
	}
	if r14 := m.PuschConfigDedicatedV1430; r14 != nil {
		// Here its absence releases it.
		same.PuschConfigDedicatedV1430 = &msg.PUSCHConfigDedicatedV1430{Enable256QAMR14: cmp.Or(r14.Enable256QAMR14, &msg.Enable256QAMR14{Release: true})}
	}
	if r15 := m.CqiReportConfigSCellR15; r15 != nil {
		a.refuseOthers(uper.Tree(r15), "altCQI-Table-1024QAM-r15", "cqi-ReportPeriodicSCell-r15")
		same.CqiReportConfigV1530 = &msg.CQIReportConfigV1530{AltCQITable1024QAMR15: r15.AltCQITable1024QAMR15}
	}
	if must := m.MustConfigR14; must != nil {
		same.MustConfigR14 = &msg.PhysicalConfigDedicatedMustConfigR14{
			Release: must.Release, Setup: (*msg.PhysicalConfigDedicatedMustConfigR14Setup)(must.Setup),
		}
	}
}
