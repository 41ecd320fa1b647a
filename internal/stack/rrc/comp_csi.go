package rrc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// The CSI processes of transmission mode 10 (TS 36.213 7.2).

// csiProcesses takes them, their CSI-IM resources and their periodic configurations out of the message.
func (a *applier) csiProcesses(c *lte.CoMP, m *msg.PhysicalConfigDedicated) {
	if r12 := m.CqiReportConfigPCellV1250; r12 != nil && r12.CqiReportBothV1250 != nil {
		if id := r12.CqiReportBothV1250.CsiIMConfigToReleaseListExtR12; id != nil {
			c.IM[*id-1] = lte.CSIIM{}
		}
		if im := r12.CqiReportBothV1250.CsiIMConfigToAddModListExtR12; im != nil {
			laterIM(c, im)
		}
		m.CqiReportConfigPCellV1250 = new(*r12)
		m.CqiReportConfigPCellV1250.CqiReportBothV1250 = nil
	}
	if r13 := m.CqiReportConfigV1310; r13 != nil && r13.CqiReportBothV1310 != nil {
		for _, id := range r13.CqiReportBothV1310.CsiIMConfigToReleaseListExtR13 {
			c.IM[id-1] = lte.CSIIM{}
		}
		for _, im := range r13.CqiReportBothV1310.CsiIMConfigToAddModListExtR13 {
			laterIM(c, &im)
		}
		m.CqiReportConfigV1310 = new(*r13)
		m.CqiReportConfigV1310.CqiReportBothV1310 = nil
	}
	if m.CqiReportConfigV1130 == nil {
		return
	}
	periodic, both := m.CqiReportConfigV1130.CqiReportPeriodicV1130, m.CqiReportConfigV1130.CqiReportBothR11
	m.CqiReportConfigV1130 = &msg.CQIReportConfigV1130{
		CqiReportPeriodicV1130: msg.CQIReportPeriodicV1130{SimultaneousAckNackAndCQIFormat3R11: periodic.SimultaneousAckNackAndCQIFormat3R11},
	}
	for _, id := range periodic.CqiReportPeriodicProcExtToReleaseListR11 {
		c.Periodic[id-1] = lte.PeriodicCSI{}
	}
	for _, ext := range periodic.CqiReportPeriodicProcExtToAddModListR11 {
		p := &c.Periodic[ext.CqiReportPeriodicProcExtIdR11-1]
		old := *p
		*p = a.periodicOfProcess(&ext, p.Second)
		laterPeriodic(p, &old, &ext)
	}
	for _, id := range both.CsiIMConfigToReleaseListR11 {
		c.IM[id-1] = lte.CSIIM{}
	}
	for _, im := range both.CsiIMConfigToAddModListR11 {
		setIM(&c.IM[im.CsiIMConfigIdR11-1], im.ResourceConfigR11, im.SubframeConfigR11, im.InterferenceMeasRestrictionR13)
	}
	for _, id := range both.CsiProcessToReleaseListR11 {
		c.Processes[id-1] = lte.CSIProcess{}
	}
	for i := range both.CsiProcessToAddModListR11 {
		process := &both.CsiProcessToAddModListR11[i]
		a.csiProcess(c, &c.Processes[process.CsiProcessIdR11-1], process)
	}
}

func laterIM(c *lte.CoMP, m *msg.CSIIMConfigExtR12) {
	setIM(&c.IM[*cmp.Or(m.CsiIMConfigIdV1310, &m.CsiIMConfigIdV1250)-1], m.ResourceConfigR12, m.SubframeConfigR12, m.InterferenceMeasRestrictionR13)
}

func setIM(im *lte.CSIIM, resource, subframes int, restricted *bool) {
	*im = lte.CSIIM{Enabled: true, Resource: resource, Subframes: subframes, Restricted: *cmp.Or(restricted, &im.Restricted)}
}

// periodicOfProcess keeps the timing of the second set of subframes unless the message has one.
func (a *applier) periodicOfProcess(m *msg.CQIReportPeriodicProcExtR11, second lte.CSITiming) lte.PeriodicCSI {
	a.refuseOthers(uper.Tree(m), "cqi-ReportPeriodicProcExtId-r11", "cqi-pmi-ConfigIndex-r11", "cqi-FormatIndicatorPeriodic-r11",
		"ri-ConfigIndex-r11", "csi-ConfigIndex-r11", "cri-ReportConfig-r13", "periodicityFactorWB-r13")
	same := msg.CQIReportPeriodicR10Setup{CqiPmiConfigIndex: m.CqiPmiConfigIndexR11, RiConfigIndex: m.RiConfigIndexR11}
	if format := m.CqiFormatIndicatorPeriodicR11; format.SubbandCQIR11 != nil {
		same.CqiFormatIndicatorPeriodicR10.SubbandCQIR10 = &msg.CQIReportPeriodicR10SetupCqiFormatIndicatorPeriodicR10SubbandCQIR10{
			K: format.SubbandCQIR11.K, PeriodicityFactorR10: format.SubbandCQIR11.PeriodicityFactorR11,
		}
	} else if format.WidebandCQIR11 != nil {
		same.CqiFormatIndicatorPeriodicR10.WidebandCQIR10 = &msg.CQIReportPeriodicR10SetupCqiFormatIndicatorPeriodicR10WidebandCQIR10{
			CsiReportModeR10: format.WidebandCQIR11.CsiReportModeR11,
		}
	}
	if config := m.CsiConfigIndexR11; config != nil {
		second = lte.CSITiming{}
		if config.Setup != nil {
			second = a.csiTiming(config.Setup.CqiPmiConfigIndex2R11, config.Setup.RiConfigIndex2R11)
		}
	}
	return a.periodicRelease10(&same, second)
}

// csiProcess applies CSI-Process. The fields of Release 11 are released by their absence, and later ones kept.
func (a *applier) csiProcess(c *lte.CoMP, p *lte.CSIProcess, m *msg.CSIProcessR11) {
	a.refuseOthers(uper.Tree(m), "csi-ProcessId-r11", "csi-RS-ConfigNZPId-r11", "csi-IM-ConfigId-r11", "p-C-AndCBSRList-r11", "cqi-ReportBothProc-r11",
		"cqi-ReportPeriodicProcId-r11", "cqi-ReportAperiodicProc-r11", "csi-IM-ConfigIdList-r12", "cqi-ReportAperiodicProc2-r12",
		"alternativeCodebookEnabledFor4TXProc-r12", "eMIMO-Type-r13", "dummy", "advancedCodebookEnabled-r14", "eMIMO-Type-v1480", "eMIMO-Type-v1530",
		"feCOMP-CSI-Enabled-v1530")
	both := cmp.Or(m.CqiReportBothProcR11, new(msg.CQIReportBothProcR11))
	aperiodic := cmp.Or(m.CqiReportAperiodicProcR11, new(msg.CQIReportAperiodicProcR11))
	p.NZP, p.Reference = m.CsiRSConfigNZPIdR11, *cmp.Or(both.RiRefCSIProcessIdR11, new(int))
	p.HasPeriodic, p.Periodic = m.CqiReportPeriodicProcIdR11 != nil, *cmp.Or(m.CqiReportPeriodicProcIdR11, new(int))
	p.Sets[0].Triggers = processTriggers(aperiodic)
	if second := m.CqiReportAperiodicProc2R12; second != nil {
		p.Sets[1].Triggers = processTriggers(cmp.Or(second.Setup, new(msg.CQIReportAperiodicProcR11)))
	}
	if list := m.CsiIMConfigIdListR12; list != nil {
		p.ListsIM = len(list.Setup) > 0
		for set := 0; p.ListsIM && set < len(p.Sets); set++ {
			p.Sets[set].IM = list.Setup[min(set, len(list.Setup)-1)]
		}
	}
	if !p.ListsIM {
		p.Sets[0].IM, p.Sets[1].IM = m.CsiIMConfigIdR11, m.CsiIMConfigIdR11
	}
	// The reports are read as those of a cell in mode 9 with the process's resource.
	own := applier{Config: &Config{PHY: lte.Dedicated{TransmissionMode: 9, CSI: p.CSI, CSIRS: c.Signals(p.NZP), CoMP: c}}, cell: a.cell, common: a.common}
	own.PHY.CSI.ReportPMI = both.PmiRIReportR11 != ""
	own.PHY.CSI.FeCoMP = *cmp.Or(m.FeCOMPCSIEnabledV1530, &p.CSI.FeCoMP)
	own.aperiodic(aperiodic.CqiReportModeAperiodicR11)
	own.codebooks(codebookFieldsOf(m))
	for set := range p.Sets {
		entry, s := m.PCAndCBSRListR11[min(set, len(m.PCAndCBSRListR11)-1)], &p.Sets[set]
		own.PHY.CodebookRestriction, own.PHY.SecondRestriction = ^uint64(0), ^uint64(0)
		if set < len(m.PCAndCBSRListR11) {
			own.restrict(entry.CodebookSubsetRestrictionR11)
			s.PC, s.CodebookRestriction, s.SecondRestriction = entry.PCR11, own.PHY.CodebookRestriction, own.PHY.SecondRestriction
		} else {
			s.PC, s.CodebookRestriction, s.SecondRestriction = 0, 0, 0
		}
	}
	p.CSI, a.problems = own.PHY.CSI, append(a.problems, own.problems...)
	p.HasSets = usesSets(m, p)
	if e := p.CSI.EMIMO; e != nil && !p.ListsIM && e.Resources[0].Sets[0].IM > 0 { // csi-IM-ConfigId-r11 is then ignored
		p.Sets[0].IM, p.Sets[1].IM = e.Resources[0].Sets[0].IM, e.Resources[0].Sets[1].IM
	}
}

// usesSets reports whether a process has a P-C-AndCBSR for each CSI subframe set. That of eMIMO-Type replaces Release 11's.
func usesSets(m *msg.CSIProcessR11, p *lte.CSIProcess) bool {
	r13, r15 := orZero(orZero(m.EMIMOTypeR13).Setup), orZero(orZero(m.EMIMOTypeV1530).Setup)
	entries := max(len(orZero(r13.NonPrecodedR13).PCAndCBSRListR13), len(orZero(r15.NonPrecodedV1530).PCAndCBSRListR15))
	for _, pair := range orZero(r13.BeamformedR13).PCAndCBSRPerResourceConfigListR13 {
		entries = max(entries, len(pair))
	}
	if e := p.CSI.EMIMO; entries == 0 && e != nil && e.Resources[0].Sets[0].Given { // by an earlier message
		return p.HasSets
	}
	return cmp.Or(entries, len(m.PCAndCBSRListR11)) > 1
}

func processTriggers(m *msg.CQIReportAperiodicProcR11) (triggers uint8) {
	for i, set := range [...]bool{m.Trigger01R11, m.Trigger10R11, m.Trigger11R11} {
		if set {
			triggers |= 2 << i
		}
	}
	return triggers
}

// checkProcesses names what TS 36.213 says that a UE in mode 10 is not expected to be given.
func (a *applier) checkProcesses() {
	d, c := &a.PHY, a.PHY.Lists()
	for i, im := range &c.IM {
		covers := func(zero lte.ZPCSIRS) bool {
			return zero.Resources&csirs.ZeroPowerBit(a.cell, im.Resource) != 0 && csirs.Includes(zero.Subframes, im.Subframes)
		}
		a.require(!im.Enabled || slices.ContainsFunc(c.ZP[:], covers), "TS 36.213 7.2.6", "CSI-IM %d lies within none of the ZP CSI-RS", i+1)
	}
	for i := range c.Processes {
		p := &c.Processes[i]
		if p.NZP == 0 {
			continue
		}
		const mostForDiversity = 4
		ports := c.NZP[p.NZP-1].Ports
		a.require(p.CSI.ReportPMI || p.CSI.EMIMO.ClassB() || ports <= mostForDiversity || p.CSI.Aperiodic == 0 && !p.HasPeriodic, "TS 36.213 7.2.3",
			"CSI process %d has %d ports and no pmi-RI-Report", i+1, ports)
		if p.Reference == 0 {
			continue
		}
		reference := &c.Processes[p.Reference-1]
		a.require(reference.Reference == 0, "TS 36.213 7.2.1", "CSI process %d has the RI-reference process %d, which has one itself", i+1, p.Reference)
		a.require(c.NZP[reference.NZP-1].Ports == ports && reference.CSI.ReportPMI == p.CSI.ReportPMI, "TS 36.213 7.2.1",
			"CSI process %d and its RI-reference process %d differ in their ports or in pmi-RI-Report", i+1, p.Reference)
		a.require(p.CSI.Aperiodic == 0 || p.CSI.Aperiodic == reference.CSI.Aperiodic, "TS 36.213 7.2.1",
			"CSI process %d and its RI-reference process %d differ in their aperiodic reporting modes", i+1, p.Reference)
		own, theirs := d.ProcessView(i, 0).CSI.Periodic, d.ProcessView(p.Reference-1, 0).CSI.Periodic
		a.require(!own.Enabled || !theirs.Enabled || min(own.SubbandCycles, 1) == min(theirs.SubbandCycles, 1) && own.Submode == theirs.Submode, "TS 36.213 7.2.2",
			"CSI process %d and its RI-reference process %d differ in their periodic reporting modes", i+1, p.Reference)
	}
}

// checkTriggers follows a whole message, since a request covers all serving cells.
func (a *applier) checkTriggers() {
	a.checkAnswers()
	for _, s := range a.MAC.SCells {
		if s == nil {
			continue
		}
		for i, asked := range lte.TriggersOf(&a.PHY, a.MAC.PUCCHGroup(s.PUCCHCell), a.MAC.SCells[:]...) {
			if !a.require(asked.Processes <= lte.MaxTriggered, "TS 36.213 7.2.1", "the CSI request 1%d asks for %d CSI processes, of at most %d", i, asked.Processes, lte.MaxTriggered) {
				return
			}
		}
	}
}

// checkAnswers refuses a request whose reports exceed lte.MaxCSIBits, as only several of the advanced codebook or on two resources can.
func (a *applier) checkAnswers() {
	if !lte.AnyLongReports(&a.PHY, a.MAC.SCells[:]...) {
		return
	}
	var bits [4]int // by CSI request
	triggers := lte.TriggersOf(&a.PHY, ^lte.CellSet(0), a.MAC.SCells[:]...)
	add := func(index int, cell *lte.Cell, d *lte.Dedicated) {
		bits[1] = max(bits[1], csi.LargestAnswer(cell, d, 1))
		for i, asked := range triggers {
			if asked.Cells.Has(index) {
				bits[2+i] += csi.LargestAnswer(cell, d, 2+i)
			}
		}
	}
	add(0, a.cell, &a.PHY)
	for _, s := range a.MAC.SCells {
		if s != nil {
			add(s.Index, &s.Cell, &s.Dedicated)
		}
	}
	a.refuse(slices.Max(bits[:]) > lte.MaxCSIBits, fmt.Sprintf("a CSI request for more than %d bits of CQI and PMI", lte.MaxCSIBits))
}

// withoutProcesses returns some lists without what CQI-ReportConfig has given them.
func withoutProcesses(old *lte.CoMP) *lte.CoMP {
	if old == nil {
		return nil
	}
	c := *old
	clear(c.Processes[:])
	clear(c.Periodic[:])
	clear(c.IM[:])
	return sharedLists(old, &c)
}
