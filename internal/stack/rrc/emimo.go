package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// The codebooks of Releases 12 to 14, and FD-MIMO (TS 36.213 7.2).

// codebookFields are those that a cell and a CSI process have alike. What is absent stays as it is.
type codebookFields struct {
	fourPorts, advanced *bool
	r13                 *msg.CSIRSConfigEMIMOR13
	v1480               *msg.CSIRSConfigEMIMOV1480
	v1530               *msg.CSIRSConfigEMIMOV1530
}

// laterCSI holds what takeLaterCSI has taken out of a message.
type laterCSI struct {
	codebookFields
	// periodic has the timing of CRI and periodicityFactorWB, as they are after the message.
	periodic lte.PeriodicCSI
}

// takeLaterCSI returns the message without those fields.
func (a *applier) takeLaterCSI(whole *msg.PhysicalConfigDedicated) (*msg.PhysicalConfigDedicated, laterCSI) {
	m := *whole
	later := laterCSI{periodic: a.PHY.CSI.Periodic}
	later.r13, later.v1480, later.v1530 = orZero(m.CsiRSConfigV1310).EMIMOTypeR13, orZero(m.CsiRSConfigV1480).EMIMOTypeV1480, orZero(m.CsiRSConfigV1530).EMIMOTypeV1530
	if m.AntennaInfoV1250 != nil {
		later.fourPorts = &m.AntennaInfoV1250.AlternativeCodebookEnabledFor4TXR12
	}
	if r14 := m.CsiRSConfigV1430; r14 != nil {
		later.advanced = r14.AdvancedCodebookEnabledR14
		a.refuseOthers(uper.Tree(r14), "dummy", "advancedCodebookEnabled-r14")
	}
	if r13 := orZero(m.CqiReportConfigV1310).CqiReportPeriodicV1310; r13 != nil {
		later.periodic.CRI = criTiming(r13.CriReportConfigR13)
		m.CqiReportConfigV1310 = new(*m.CqiReportConfigV1310)
		m.CqiReportConfigV1310.CqiReportPeriodicV1310 = new(*r13)
		m.CqiReportConfigV1310.CqiReportPeriodicV1310.CriReportConfigR13 = nil
	}
	if r13 := orZero(m.CqiReportConfigV1320).CqiReportPeriodicV1320; r13 != nil {
		later.periodic.WidebandFactor = Number(r13.PeriodicityFactorWBR13)
	}
	m.AntennaInfoV1250, m.CsiRSConfigV1310, m.CsiRSConfigV1430, m.CsiRSConfigV1480, m.CsiRSConfigV1530, m.CqiReportConfigV1320 = nil, nil, nil, nil, nil, nil
	return &m, later
}

// scellLaterCSI gives those fields of an SCell the form that they have for the PCell. It changes m, which must be a copy.
func scellLaterCSI(m *msg.PhysicalConfigDedicatedSCellR10, same *msg.PhysicalConfigDedicated) {
	move(&same.AntennaInfoV1250, &m.AntennaInfoV1250)
	move(&same.CsiRSConfigV1310, &m.CsiRSConfigV1310)
	move(&same.CsiRSConfigV1430, &m.CsiRSConfigV1430)
	move(&same.CsiRSConfigV1480, &m.CsiRSConfigV1480)
	move(&same.CsiRSConfigV1530, &m.CsiRSConfigV1530)
	move(&same.CqiReportConfigV1320, &m.CqiReportConfigV1320)
}

func criTiming(m *msg.CRIReportConfigR13) (timing [2]lte.CRITiming) {
	if s := orZero(m).Setup; s != nil {
		timing[0] = lte.CRITiming{Enabled: true, ConfigIndex: s.CriConfigIndexR13}
		timing[1] = lte.CRITiming{Enabled: s.CriConfigIndex2R13 != nil, ConfigIndex: *orZero(s.CriConfigIndex2R13)}
	}
	return timing
}

// laterCSI follows the reports and the CSI-RS of Release 10, and comes before the restriction whose length it decides.
func (a *applier) laterCSI(later *laterCSI) {
	if p := &a.PHY.CSI.Periodic; p.Enabled {
		p.CRI, p.WidebandFactor = later.periodic.CRI, later.periodic.WidebandFactor
	}
	a.codebooks(&later.codebookFields)
}

// laterPeriodic completes the periodic reports of a CSI process.
func laterPeriodic(p, old *lte.PeriodicCSI, m *msg.CQIReportPeriodicProcExtR11) {
	p.CRI, p.WidebandFactor = old.CRI, cmp.Or(Number(m.PeriodicityFactorWBR13), old.WidebandFactor)
	if m.CriReportConfigR13 != nil {
		p.CRI = criTiming(m.CriReportConfigR13)
	}
}

func codebookFieldsOf(m *msg.CSIProcessR11) *codebookFields {
	f := &codebookFields{advanced: m.AdvancedCodebookEnabledR14, r13: m.EMIMOTypeR13, v1480: m.EMIMOTypeV1480, v1530: m.EMIMOTypeV1530}
	if m.AlternativeCodebookEnabledFor4TXProcR12 != "" {
		f.fourPorts = new(true)
	}
	return f
}

func (a *applier) codebooks(f *codebookFields) {
	c := &a.PHY.CSI
	c.FourPortsR12, c.AdvancedCodebook = *cmp.Or(f.fourPorts, &c.FourPortsR12), *cmp.Or(f.advanced, &c.AdvancedCodebook)
	old := *orZero(c.EMIMO)
	var e lte.EMIMO
	switch r13 := orZero(orZero(f.r13).Setup); {
	case f.r13 != nil && f.r13.Setup == nil:
		c.EMIMO = nil
		return
	case r13.NonPrecodedR13 != nil || f.r13 == nil && c.EMIMO.ClassA():
		e = a.nonPrecoded(old, r13.NonPrecodedR13, f)
	case r13.BeamformedR13 != nil || c.EMIMO != nil:
		e = a.beamformed(old, r13.BeamformedR13, f.v1480)
	default:
		a.require(orZero(f.v1480).Setup == nil && orZero(f.v1530).Setup == nil, "TS 36.331 6.3.2", "eMIMO-Type is extended without eMIMO-Type-r13")
		return
	}
	if c.EMIMO == nil || e != old {
		c.EMIMO = &e
	}
}

// density returns the zero value for a density of 1.
func density(name uper.Enum, comb *int) lte.CSIRSDensity {
	if Number(name) <= 1 {
		return lte.CSIRSDensity{}
	}
	return lte.CSIRSDensity{Spacing: uint8(Number(name)), Comb: uint8(*orZero(comb))}
}

func originalDensity(m *msg.CSIRSConfigNZPV1430) lte.CSIRSDensity {
	return density(orZero(m).FrequencyDensityR14, orZero(m).TransmissionCombR14)
}

// assignIM takes csi-IM-ConfigIdList, which is by resource, or with one resource by CSI subframe set.
func assignIM(e *lte.EMIMO, list []int) {
	for i := range e.Count {
		for set := range e.Resources[i].Sets {
			e.Resources[i].Sets[set].IM = 0
			if len(list) > 0 {
				e.Resources[i].Sets[set].IM = list[min(either(e.Count == 1, set, i), len(list)-1)]
			}
		}
	}
}

// hasBits checks the length of a bitmap.
func (a *applier) hasBits(bitmap uper.Bits, want int, name, table string) bool {
	return a.require(len(bitmap) == want, "TS 36.213 "+table, "%s has %d bits; this codebook has %d", name, len(bitmap), want)
}

// PortSelectionBits returns the length of codebookSubsetRestriction-3 (TS 36.213 Table 7.2-1f).
func PortSelectionBits(ports int) int { return map[int]int{2: 6, 4: 22, 8: 60}[ports] }

// beamformed applies the parts of class B that a message has, of which either may be nil.
func (a *applier) beamformed(e lte.EMIMO, m *msg.CSIRSConfigBeamformedR13, v1480 *msg.CSIRSConfigEMIMOV1480) lte.EMIMO {
	if e.ClassA() || e.Count == 0 {
		e = lte.EMIMO{Count: 1}
	}
	if v1480 != nil {
		a.listed(&e, orZero(orZero(v1480.Setup).BeamformedV1480))
	}
	if m == nil {
		return e
	}
	clear(e.Resources[:])
	if !e.HasList() {
		e.Count = 1 + len(m.CsiRSConfigNZPIdListExtR13)
	}
	for i, id := range m.CsiRSConfigNZPIdListExtR13 {
		e.Resources[1+i].NZP = id
	}
	for i, enabled := range m.AceFor4TxPerResourceConfigListR13 {
		e.Resources[1+i].FourPortsR12 = enabled
	}
	e.PortSelection, e.ChannelRestricted = m.AlternativeCodebookEnabledBeamformedR13 != "", m.ChannelMeasRestrictionR13 != ""
	for i, pair := range m.PCAndCBSRPerResourceConfigListR13[:min(len(m.PCAndCBSRPerResourceConfigListR13), e.Count)] {
		for set := range e.Resources[i].Sets {
			e.Resources[i].Sets[set] = a.restrictResource(&e, i, &pair[min(set, len(pair)-1)])
		}
	}
	assignIM(&e, m.CsiIMConfigIdListR13)
	return e
}

// listed applies csi-RS-ConfigNZP-ApList. Its multi-shot resources keep the subframeConfig that TS 36.213 7.2.5 gives them.
func (a *applier) listed(e *lte.EMIMO, m *msg.CSIRSConfigBeamformedV1430) {
	activation := orZero(m.CsiRSNZPActivationR14)
	clear(e.Listed[:])
	e.Density, e.Activated, e.Aperiodic, e.Count = originalDensity(m.NzpResourceConfigOriginalV1430), 0, false, 1
	for e.Count < len(e.Resources) && e.Resources[e.Count].NZP > 0 {
		e.Count++
	}
	list := m.CsiRSConfigNZPApListR14
	if len(list) == 0 { // TS 36.213 7.2 has multi-shot activation choose among the periodic resources
		if a.require(activation.CsiRSNZPModeR14 != "aperiodic" || activation.ActivatedResourcesR14 == 0, "TS 36.331 6.3.2",
			"aperiodic CSI-RS need csi-RS-ConfigNZP-ApList") {
			e.Activated = activation.ActivatedResourcesR14
		}
		return
	}
	if !a.require(activation.ActivatedResourcesR14 > 0, "TS 36.331 6.3.2", "csi-RS-ConfigNZP-ApList has no activatedResources") {
		return
	}
	e.Count, e.Activated, e.Aperiodic = len(list), activation.ActivatedResourcesR14, activation.CsiRSNZPModeR14 == "aperiodic"
	a.refuse(e.Aperiodic && e.Activated > 1, "aperiodic CSI-RS with more than one activated resource")
	for i := range list {
		n := a.nzpResource(&list[i], new(lte.NZPCSIRS))
		e.Listed[i] = lte.CSIRSConfig{
			Ports: n.Ports, Resource: n.Resource, Subframes: either(e.Aperiodic, lte.OnRequest, n.Subframes), Virtual: true, ScramblingID: n.ScramblingID, Density: n.Density,
		}
	}
}

func (a *applier) restrictResource(e *lte.EMIMO, i int, m *msg.PCAndCBSRR13) lte.EMIMOSet {
	// It is read as the restriction of a cell in mode 9 with that resource.
	own := applier{Config: &Config{PHY: lte.DefaultDedicated(a.cell.Ports)}, cell: a.cell}
	d := &own.PHY
	d.TransmissionMode, d.CSI.ReportPMI, d.CSI.FourPortsR12 = 9, true, either(i == 0, a.PHY.CSI.FourPortsR12, e.Resources[i].FourPortsR12)
	switch {
	case e.HasList():
		d.CSIRS.Ports = e.Listed[i].Ports
	case i > 0:
		d.CSIRS.Ports = a.PHY.Lists().NZP[e.Resources[i].NZP-1].Ports
	default:
		d.CSIRS.Ports = a.PHY.CSIRS.Ports
	}
	if selection := orZero(m.CbsrSelectionR13.BeamformedK1aR13).CodebookSubsetRestriction3R13; !e.PortSelection {
		own.restrict(orZero(m.CbsrSelectionR13.BeamformedKNR13).CodebookSubsetRestrictionR13)
	} else if own.hasBits(selection, PortSelectionBits(d.CSIRS.Ports), "codebookSubsetRestriction3", "Table 7.2-1f") {
		d.CodebookRestriction = selection.Uint()
	}
	a.problems = append(a.problems, own.problems...)
	return lte.EMIMOSet{Given: true, PC: m.PCR13, CodebookRestriction: d.CodebookRestriction, SecondRestriction: d.SecondRestriction}
}

// checkLaterCSI follows a whole PhysicalConfigDedicated and the check of its lists. What cannot be used is released.
func (a *applier) checkLaterCSI() {
	d := &a.PHY
	if err := csirs.CheckEMIMO(a.cell, d); !a.require(err == nil, "TS 36.213 7.2.4, 7.2.5", "%v", err) {
		c := *d.Lists()
		for i := range c.Processes {
			c.Processes[i].CSI.EMIMO = nil
		}
		d.CSI.EMIMO = nil
		a.setLists(&c)
	}
	a.refuse(csirs.HasCombs(d) && d.EPDCCH.Sets != lte.EPDCCHConfig{}.Sets, "EPDCCH beside CSI-RS of reduced density")
	a.refuse(d.BR.MaxRepetitions > 0 && (d.CSI.EMIMO != nil || d.CSI.FourPortsR12 || d.CSI.AdvancedCodebook), "a later codebook for a BL/CE UE")
	if d.TransmissionMode == 9 {
		a.checkLaterReports(&d.CSI)
	}
	for i := 0; d.TransmissionMode == 10 && i < lte.MaxCSIProcesses; i++ {
		if d.Lists().Processes[i].NZP > 0 {
			a.checkLaterReports(new(d.ProcessView(i, 0).CSI))
		}
	}
}

func (a *applier) checkLaterReports(c *lte.CSIConfig) {
	a.require(!c.AdvancedCodebook || !c.EMIMO.ClassB(), "TS 36.213 7.2.4", "class B has no advanced codebook")
	a.require(!c.AdvancedCodebook || c.Periodic.SubbandCycles == 0 && c.Aperiodic != 11, "TS 36.213 7.2.1, 7.2.2",
		"the advanced codebook has neither periodic mode 2-1 nor aperiodic mode 1-1")
	if e := c.EMIMO; c.FeCoMP && a.require(e.ClassB() && cmp.Or(e.Activated, e.Count) == 2, "TS 36.213 7.2", "feCOMP-CSI-Enabled needs class B with two resources") {
		for set, second := range e.Resources[1].Sets {
			a.require(second.IM == 0 || second.IM == e.Resources[0].Sets[set].IM, "TS 36.213 7.2", "feCOMP-CSI-Enabled needs one CSI-IM for both resources")
		}
	}
	for _, cri := range c.Periodic.CRI {
		multiple, _ := csi.RankPeriod(cri.ConfigIndex)
		a.require(multiple > 0 && (cri.ConfigIndex <= csi.MaxCRIIndex || !c.Periodic.HasRI), "TS 36.213 Tables 7.2.2-1J, -1K", "cri-ConfigIndex %d is reserved", cri.ConfigIndex)
	}
}

// withoutReports returns a configuration without CQI-ReportConfig. The codebooks and eMIMO-Type are no part of that.
func withoutReports(c *lte.CSIConfig) lte.CSIConfig {
	return lte.CSIConfig{FourPortsR12: c.FourPortsR12, AdvancedCodebook: c.AdvancedCodebook, EMIMO: c.EMIMO}
}
