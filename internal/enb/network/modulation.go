package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// limitModulation leaves what the UE has claimed. One without 1024QAM gets 256QAM in its place.
func (c Capabilities) limitModulation(d *lte.Dedicated) {
	m := &d.Modulation
	if m.QAM1024 && !c.Has("dl-1024QAM-r15") {
		d.SetTable(lte.Table256)
	}
	d.QAM256 = d.QAM256 && c.Downlink256QAM
	m.CQISet = either(d.Table() == lte.Table64, 0, m.CQISet)
	m.Scaling = either(c.Has("altMCS-Table-r15"), m.Scaling, 0)
	m.AltTBS &= either(c.Has("alternativeTBS-Indices-r12"), lte.Alt26A|lte.Alt33A, 0) |
		either(c.Has("alternativeTBS-Index-r14"), lte.Alt33B, 0) | either(m.QAM1024, lte.Alt37A, 0)
	m.Uplink256 = either(c.Has("ul-256QAM-r14") || c.Has("ul-256QAM-perCC-r14"), m.Uplink256, lte.Uplink256{})
	if m.Uplink256.Any() && d.SecondPower != nil {
		// The second set is the one that other cells' downlink disturbs.
		m.Uplink256.Format0[1], m.Uplink256.Format4[1], m.Uplink256.BySet = false, false, true
	}
	m.MUST = either(c.Has(mustClaim(d.TransmissionMode)), m.MUST, lte.MUSTConfig{})
}

func mustClaim(mode int) string {
	switch {
	case mode < 8:
		return "must-TM234-UpTo2Tx-r14"
	case mode < 10:
		return "must-TM89-UpToOneInterferingLayer-r14"
	}
	return "must-TM10-UpToOneInterferingLayer-r14"
}

// signalModulation adds each IE that has, or had, something to say. It follows whatever else fills those IEs.
func signalModulation(m *msg.PhysicalConfigDedicated, was, d *lte.Dedicated) {
	c, old := &d.Modulation, &was.Modulation
	if d.QAM256 || was.QAM256 {
		extend(&m.CqiReportConfigPCellV1250).AltCQITableR12 = either(d.QAM256, rrc.CQISetNames[c.CQISet], "")
	}
	if c.QAM1024 || old.QAM1024 {
		extend(&m.CqiReportConfigV1530).AltCQITable1024QAMR15 = either(c.QAM1024, rrc.CQISetNames[c.CQISet], "")
	}
	used := c.AltTBS | old.AltTBS
	if r12 := lte.Alt26A | lte.Alt33A; used&r12 != 0 {
		extend(&m.PdschConfigDedicatedV1280).TbsIndexAltR12 = map[lte.AltTBS]uper.Enum{lte.Alt26A: "a26", lte.Alt33A: "a33"}[c.AltTBS&r12]
	}
	if used&lte.Alt33B != 0 {
		extend(&m.PdschConfigDedicatedV1430).TbsIndexAlt2R14 = either[uper.Enum](c.AltTBS&lte.Alt33B != 0, "b33", "")
	}
	if used&lte.Alt37A != 0 || c.Scaling != 0 || old.Scaling != 0 {
		r15 := extend(&m.PdschConfigDedicatedV1530)
		r15.TbsIndexAlt3R15, r15.AltMCSTableScalingConfigR15 = either[uper.Enum](c.AltTBS&lte.Alt37A != 0, "a37", ""), rrc.ScalingNames[c.Scaling]
	}
	if c.Uplink256 != old.Uplink256 {
		r14 := extend(&m.PuschConfigDedicatedV1430)
		r14.Enable256QAMR14, r14.UlDMRSIFDMAR14 = enable256QAM(c.Uplink256), d.PUSCH.IFDMA
	}
	if c.MUST != old.MUST {
		m.MustConfigR14 = &msg.PhysicalConfigDedicatedMustConfigR14{Release: c.MUST.Layers == 0}
		if c.MUST.Layers != 0 {
			m.MustConfigR14.Setup = &msg.PhysicalConfigDedicatedMustConfigR14Setup{
				KMaxR14: named("l", int(c.MUST.Layers)), PAMustR14: either(c.MUST.HasPA, uper.Numbered("dB", c.MUST.PA), ""),
			}
		}
	}
}

func enable256QAM(u lte.Uplink256) *msg.Enable256QAMR14 {
	switch {
	case u == lte.Uplink256{}:
		return &msg.Enable256QAMR14{Release: true}
	case u.BySet:
		return &msg.Enable256QAMR14{Setup: &msg.Enable256QAMR14Setup{TpcSubframeSetConfiguredR14: &msg.Enable256QAMR14SetupTpcSubframeSetConfiguredR14{
			SubframeSet1DCIFormat0R14: u.Format0[0], SubframeSet1DCIFormat4R14: u.Format4[0], SubframeSet2DCIFormat0R14: u.Format0[1], SubframeSet2DCIFormat4R14: u.Format4[1],
		}}}
	}
	return &msg.Enable256QAMR14{Setup: &msg.Enable256QAMR14Setup{
		TpcSubframeSetNotConfiguredR14: &msg.Enable256QAMR14SetupTpcSubframeSetNotConfiguredR14{DciFormat0R14: u.Format0[0], DciFormat4R14: u.Format4[0]},
	}}
}

// scellModulation returns the PCell's configuration without its sets of subframes, which an SCell does not share.
func scellModulation(c lte.ModulationConfig, hasUplink bool) lte.ModulationConfig {
	u := c.Uplink256
	c.CQISet, c.Uplink256 = 0, lte.Uplink256{}
	if hasUplink {
		c.Uplink256.Format0, c.Uplink256.Format4 = [...]bool{u.Format0[0], u.Format0[0]}, [...]bool{u.Format4[0], u.Format4[0]}
	}
	return c
}

// signalSCellModulation is signalModulation for an SCell, which had is nil for if it is new.
func signalSCellModulation(m *msg.PhysicalConfigDedicatedSCellR10, had *lte.SCell, d *lte.Dedicated) {
	same, was := msg.PhysicalConfigDedicated{CqiReportConfigPCellV1250: m.CqiReportConfigSCellV1250}, new(lte.Dedicated)
	if had != nil {
		was = &had.Dedicated
	}
	signalModulation(&same, was, d)
	m.CqiReportConfigSCellV1250, m.PdschConfigDedicatedV1280, m.PdschConfigDedicatedV1530 = same.CqiReportConfigPCellV1250, same.PdschConfigDedicatedV1280, same.PdschConfigDedicatedV1530
	if r15 := same.CqiReportConfigV1530; r15 != nil {
		extend(&m.CqiReportConfigSCellR15).AltCQITable1024QAMR15 = r15.AltCQITable1024QAMR15
	}
	if r14 := same.PdschConfigDedicatedV1430; r14 != nil {
		extend(&m.PdschConfigDedicatedSCellV1430).TbsIndexAlt2R14 = r14.TbsIndexAlt2R14
	}
	if r14 := same.PuschConfigDedicatedV1430; r14 != nil {
		extend(&m.PuschConfigDedicatedV1430).Enable256QAMR14 = r14.Enable256QAMR14
	}
	if must := same.MustConfigR14; must != nil {
		m.MustConfigR14 = &msg.PhysicalConfigDedicatedSCellR10MustConfigR14{
			Release: must.Release, Setup: (*msg.PhysicalConfigDedicatedSCellR10MustConfigR14Setup)(must.Setup),
		}
	}
}
