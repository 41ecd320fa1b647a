package network

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// firstIdentities counts the NZP CSI-RS and CSI-IM resources that the lists of Release 11 hold.
const firstIdentities = 3

// signalLists adds to a message all of a configuration's lte.CoMP, and releases what only an earlier one has.
func signalLists(m *msg.PhysicalConfigDedicated, cell *lte.Cell, was, d *lte.Dedicated) {
	old, c := was.Lists(), d.Lists()
	signalZeroPower(m, old, c)
	if was.TransmissionMode != 10 && d.TransmissionMode != 10 {
		return
	}
	for i, n := range c.NZP[:firstIdentities] {
		if n.Ports > 0 {
			m.CsiRSConfigNZPToAddModListR11 = append(m.CsiRSConfigNZPToAddModListR11, nonZeroPower(cell, i+1, &n))
		} else if old.NZP[i].Ports > 0 {
			m.CsiRSConfigNZPToReleaseListR11 = append(m.CsiRSConfigNZPToReleaseListR11, i+1)
		}
	}
	m.PdschConfigDedicatedV1130 = parameterSets(cell, old, c)
	if c.QCL == lte.QCLTypeC || old.QCL == lte.QCLTypeC {
		m.PdschConfigDedicatedV1530 = cmp.Or(m.PdschConfigDedicatedV1530, new(msg.PDSCHConfigDedicatedV1530))
		m.PdschConfigDedicatedV1530.QclOperationV1530 = either[uper.Enum](c.QCL == lte.QCLTypeC, "typeC", "")
	}
	m.CqiReportConfigV1130 = processes(cell, old, d)
}

// signalSCellLists is signalLists for an SCell.
func signalSCellLists(m *msg.PhysicalConfigDedicatedSCellR10, cell *lte.Cell, was, d *lte.Dedicated) {
	same := msg.PhysicalConfigDedicated{PdschConfigDedicatedV1530: m.PdschConfigDedicatedV1530, CqiReportConfigV1130: m.CqiReportConfigV1130}
	signalLists(&same, cell, was, d)
	m.CsiRSConfigNZPToAddModListR11 = append(m.CsiRSConfigNZPToAddModListR11, same.CsiRSConfigNZPToAddModListR11...)
	m.CsiRSConfigNZPToReleaseListR11 = append(m.CsiRSConfigNZPToReleaseListR11, same.CsiRSConfigNZPToReleaseListR11...)
	m.CsiRSConfigZPToAddModListR11, m.CsiRSConfigZPToReleaseListR11 = same.CsiRSConfigZPToAddModListR11, same.CsiRSConfigZPToReleaseListR11
	m.CsiRSConfigV1250, m.CsiRSConfigZPApListR14, m.CqiReportConfigV1130 = same.CsiRSConfigV1250, same.CsiRSConfigZPApListR14, same.CqiReportConfigV1130
	m.PdschConfigDedicatedV1130, m.PdschConfigDedicatedV1530 = same.PdschConfigDedicatedV1130, same.PdschConfigDedicatedV1530
}

func zeroPowerBits(resources uint16) uper.Bits { return uper.BitsOf(uint64(resources), 16) }

func signalZeroPower(m *msg.PhysicalConfigDedicated, old, c *lte.CoMP) {
	for i, zero := range c.ZP {
		if zero.Enabled {
			m.CsiRSConfigZPToAddModListR11 = append(m.CsiRSConfigZPToAddModListR11, msg.CSIRSConfigZPR11{
				CsiRSConfigZPIdR11: i + 1, ResourceConfigListR11: zeroPowerBits(zero.Resources), SubframeConfigR11: zero.Subframes,
			})
		} else if old.ZP[i].Enabled {
			m.CsiRSConfigZPToReleaseListR11 = append(m.CsiRSConfigZPToReleaseListR11, i+1)
		}
	}
	if c.DiscoveryZP != old.DiscoveryZP {
		var list []msg.ZeroTxPowerCSIRSR12
		for _, zero := range c.DiscoveryZP {
			if zero.Enabled {
				list = append(list, msg.ZeroTxPowerCSIRSR12{ZeroTxPowerResourceConfigListR12: zeroPowerBits(zero.Resources), ZeroTxPowerSubframeConfigR12: zero.Subframes})
			}
		}
		m.CsiRSConfigV1250 = &msg.CSIRSConfigV1250{DsZeroTxPowerCSIRSR12: &msg.CSIRSConfigV1250DsZeroTxPowerCSIRSR12{
			Release: list == nil, Setup: either(list == nil, nil, &msg.CSIRSConfigV1250DsZeroTxPowerCSIRSR12Setup{ZeroTxPowerCSIRSListR12: list}),
		}}
	}
	if c.HasAperiodicZP || old.HasAperiodicZP {
		list := &msg.CSIRSConfigZPApListR14{Release: uper.Null(!c.HasAperiodicZP)}
		for i := 0; c.HasAperiodicZP && i < len(c.AperiodicZP); i++ {
			list.Setup = append(list.Setup, msg.CSIRSConfigZPR11{CsiRSConfigZPIdR11: i + 1, ResourceConfigListR11: zeroPowerBits(c.AperiodicZP[i])})
		}
		m.CsiRSConfigZPApListR14 = list
	}
}

// mbsfnOf returns the list for a pattern on a cell's carrier.
func mbsfnOf(cell lte.Cell, pattern lte.MBSFNPattern) []msg.MBSFNSubframeConfig {
	cell.MBSFN = pattern
	return mbsfn(&cell)
}

func nonZeroPower(cell *lte.Cell, id int, n *lte.NZPCSIRS) msg.CSIRSConfigNZPR11 {
	m := msg.CSIRSConfigNZPR11{
		CsiRSConfigNZPIdR11: id, AntennaPortsCountR11: named("an", n.Ports), ResourceConfigR11: n.Resource, SubframeConfigR11: n.Subframes,
		ScramblingIdentityR11: n.ScramblingID,
	}
	m.FrequencyDensityR14, m.TransmissionCombR14 = densityFields(n.Density)
	if n.CRS.Ports == 0 {
		return m
	}
	list := mbsfnOf(*cell, n.CRS.MBSFN)
	m.QclCRSInfoR11 = &msg.CSIRSConfigNZPR11QclCRSInfoR11{
		QclScramblingIdentityR11: n.CRS.PCI, CrsPortsCountR11: named("n", n.CRS.Ports),
		MbsfnSubframeConfigListR11: &msg.CSIRSConfigNZPR11QclCRSInfoR11MbsfnSubframeConfigListR11{
			Release: list == nil, Setup: either(list == nil, nil, &msg.CSIRSConfigNZPR11QclCRSInfoR11MbsfnSubframeConfigListR11Setup{SubframeConfigList: list}),
		},
	}
	return m
}

func parameterSets(cell *lte.Cell, old, c *lte.CoMP) *msg.PDSCHConfigDedicatedV1130 {
	m := &msg.PDSCHConfigDedicatedV1130{DmrsConfigPDSCHR11: &msg.DMRSConfigR11{Release: uper.Null(!c.HasDMRS)}}
	if c.HasDMRS {
		m.DmrsConfigPDSCHR11.Setup = &msg.DMRSConfigR11Setup{ScramblingIdentityR11: c.DMRS[0], ScramblingIdentity2R11: c.DMRS[1]}
	}
	for i := range c.Mappings {
		if set := &c.Mappings[i]; set[0].ZP > 0 {
			m.QclOperation = either[uper.Enum](c.QCL == lte.QCLTypeA, "typeA", "typeB")
			m.ReMappingQCLConfigToAddModListR11 = append(m.ReMappingQCLConfigToAddModListR11, parameterSet(cell, i+1, set, old.Mappings[i][1].ZP > 0))
		} else if old.Mappings[i][0].ZP > 0 {
			m.ReMappingQCLConfigToReleaseListR11 = append(m.ReMappingQCLConfigToReleaseListR11, i+1)
		}
	}
	return m
}

func parameterSet(cell *lte.Cell, id int, set *[lte.MaxCodewords]lte.REMapping, hadSecond bool) msg.PDSCHREMappingQCLConfigR11 {
	start := func(m *lte.REMapping) uper.Enum { return either(m.Start == 0, "assigned", named("n", m.Start)) }
	first, second := &set[0], &set[1]
	m := msg.PDSCHREMappingQCLConfigR11{
		PdschREMappingQCLConfigIdR11: id, CsiRSConfigZPIdR11: first.ZP, QclCSIRSConfigNZPIdR11: either(first.NZP == 0, nil, new(first.NZP)),
	}
	if first.CRSPorts > 0 {
		list := mbsfnOf(*cell, first.MBSFN)
		m.OptionalSetOfFieldsR11 = &msg.PDSCHREMappingQCLConfigR11OptionalSetOfFieldsR11{
			CrsPortsCountR11: named("n", first.CRSPorts), CrsFreqShiftR11: first.CRSShift, PdschStartR11: start(first),
			MbsfnSubframeConfigListR11: &msg.PDSCHREMappingQCLConfigR11OptionalSetOfFieldsR11MbsfnSubframeConfigListR11{
				Release: list == nil,
				Setup:   either(list == nil, nil, &msg.PDSCHREMappingQCLConfigR11OptionalSetOfFieldsR11MbsfnSubframeConfigListR11Setup{SubframeConfigList: list}),
			},
		}
	}
	if second.ZP > 0 {
		m.CodewordOneConfigV1530 = &msg.PDSCHREMappingQCLConfigR11CodewordOneConfigV1530{Setup: &msg.PDSCHREMappingQCLConfigR11CodewordOneConfigV1530Setup{
			CrsPortsCountV1530: named("n", second.CRSPorts), CrsFreqShiftV1530: second.CRSShift, MbsfnSubframeConfigListV1530: mbsfnOf(*cell, second.MBSFN),
			PdschStartV1530: start(second), CsiRSConfigZPIdV1530: second.ZP, QclCSIRSConfigNZPIdV1530: new(second.NZP),
		}}
	} else if hadSecond {
		m.CodewordOneConfigV1530 = &msg.PDSCHREMappingQCLConfigR11CodewordOneConfigV1530{Release: true}
	}
	return m
}

func processes(cell *lte.Cell, old *lte.CoMP, d *lte.Dedicated) *msg.CQIReportConfigV1130 {
	m, c := new(msg.CQIReportConfigV1130), d.Lists()
	periodic, both := &m.CqiReportPeriodicV1130, &m.CqiReportBothR11
	periodic.SimultaneousAckNackAndCQIFormat3R11 = either[uper.Enum](d.PUCCH.Codebook.CSIOnFormat3, "setup", "") // its absence would release it
	for i, p := range &c.Periodic {
		if p.Enabled {
			periodic.CqiReportPeriodicProcExtToAddModListR11 = append(periodic.CqiReportPeriodicProcExtToAddModListR11, periodicOfProcess(i+1, &p))
		} else if old.Periodic[i].Enabled {
			periodic.CqiReportPeriodicProcExtToReleaseListR11 = append(periodic.CqiReportPeriodicProcExtToReleaseListR11, i+1)
		}
	}
	for i, im := range c.IM[:firstIdentities] {
		if im.Enabled {
			both.CsiIMConfigToAddModListR11 = append(both.CsiIMConfigToAddModListR11, msg.CSIIMConfigR11{
				CsiIMConfigIdR11: i + 1, ResourceConfigR11: im.Resource, SubframeConfigR11: im.Subframes,
				InterferenceMeasRestrictionR13: either(im.Restricted || old.IM[i].Restricted, new(im.Restricted), nil),
			})
		} else if old.IM[i].Enabled {
			both.CsiIMConfigToReleaseListR11 = append(both.CsiIMConfigToReleaseListR11, i+1)
		}
	}
	for i := range c.Processes {
		if c.Processes[i].NZP > 0 {
			both.CsiProcessToAddModListR11 = append(both.CsiProcessToAddModListR11, process(cell, d, i))
		} else if old.Processes[i].NZP > 0 {
			both.CsiProcessToReleaseListR11 = append(both.CsiProcessToReleaseListR11, i+1)
		}
	}
	return m
}

func periodicOfProcess(id int, p *lte.PeriodicCSI) msg.CQIReportPeriodicProcExtR11 {
	same := periodicRelease10(p)
	m := msg.CQIReportPeriodicProcExtR11{
		CqiReportPeriodicProcExtIdR11: id, CqiPmiConfigIndexR11: same.CqiPmiConfigIndex, RiConfigIndexR11: same.RiConfigIndex,
		CsiConfigIndexR11:  &msg.CQIReportPeriodicProcExtR11CsiConfigIndexR11{Release: same.CsiConfigIndexR10.Release},
		CriReportConfigR13: criReports(p), PeriodicityFactorWBR13: widebandFactor(p),
	}
	if format := same.CqiFormatIndicatorPeriodicR10; format.SubbandCQIR10 != nil {
		m.CqiFormatIndicatorPeriodicR11.SubbandCQIR11 = &msg.CQIReportPeriodicProcExtR11CqiFormatIndicatorPeriodicR11SubbandCQIR11{
			K: format.SubbandCQIR10.K, PeriodicityFactorR11: format.SubbandCQIR10.PeriodicityFactorR10,
		}
	} else {
		m.CqiFormatIndicatorPeriodicR11.WidebandCQIR11 = &msg.CQIReportPeriodicProcExtR11CqiFormatIndicatorPeriodicR11WidebandCQIR11{
			CsiReportModeR11: format.WidebandCQIR10.CsiReportModeR10,
		}
	}
	if second := same.CsiConfigIndexR10.Setup; second != nil {
		m.CsiConfigIndexR11.Setup = &msg.CQIReportPeriodicProcExtR11CsiConfigIndexR11Setup{
			CqiPmiConfigIndex2R11: second.CqiPmiConfigIndex2R10, RiConfigIndex2R11: second.RiConfigIndex2R10,
		}
	}
	return m
}

func process(cell *lte.Cell, d *lte.Dedicated, index int) msg.CSIProcessR11 {
	p := &d.CoMP.Processes[index]
	m := msg.CSIProcessR11{
		CsiProcessIdR11: index + 1, CsiRSConfigNZPIdR11: p.NZP, CsiIMConfigIdR11: p.Sets[0].IM, CqiReportPeriodicProcIdR11: either(p.HasPeriodic, new(p.Periodic), nil),
		CqiReportBothProcR11: &msg.CQIReportBothProcR11{
			RiRefCSIProcessIdR11: either(p.Reference == 0, nil, new(p.Reference)), PmiRIReportR11: either[uper.Enum](p.CSI.ReportPMI, "setup", ""),
		},
	}
	for set := range either(p.HasSets, 2, 1) {
		view := d.ProcessView(index, set)
		view.TransmissionMode = 9
		m.PCAndCBSRListR11 = append(m.PCAndCBSRListR11, msg.PCAndCBSRR11{
			PCR11: view.CSIRS.PC, CodebookSubsetRestrictionR11: restrictionOf(&view, rrc.RestrictionBits(&view, cell.Ports)),
		})
	}
	signalProcessCodebooks(&m, cell, new(d.ProcessView(index, 0)))
	if triggers := p.Sets[0].Triggers; p.CSI.Aperiodic != 0 {
		m.CqiReportAperiodicProcR11 = &msg.CQIReportAperiodicProcR11{
			CqiReportModeAperiodicR11: reportsRelease10(&p.CSI).CqiReportAperiodicR10.Setup.CqiReportModeAperiodicR10,
			Trigger01R11:              triggers&2 != 0, Trigger10R11: triggers&4 != 0, Trigger11R11: triggers&8 != 0,
		}
	}
	return m
}
