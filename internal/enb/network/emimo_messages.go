package network

import (
	"cmp"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// signalCodebooks adds to a message the later codebooks of a configuration, and releases what only an earlier one has.
func signalCodebooks(m *msg.PhysicalConfigDedicated, cell *lte.Cell, was, d *lte.Dedicated) {
	c, old := &d.CSI, &was.CSI
	if c.FourPortsR12 || old.FourPortsR12 {
		m.AntennaInfoV1250 = &msg.AntennaInfoDedicatedV1250{AlternativeCodebookEnabledFor4TXR12: c.FourPortsR12}
	}
	if c.AdvancedCodebook || old.AdvancedCodebook {
		m.CsiRSConfigV1430 = &msg.CSIRSConfigV1430{AdvancedCodebookEnabledR14: new(c.AdvancedCodebook)}
	}
	if c.EMIMO != nil || old.EMIMO != nil {
		r13, v1480 := emimoType(cell, d)
		m.CsiRSConfigV1310, m.CsiRSConfigV1480 = &msg.CSIRSConfigV1310{EMIMOTypeR13: r13}, &msg.CSIRSConfigV1480{EMIMOTypeV1480: v1480}
	}
	if p := &c.Periodic; p.CRI[0].Enabled || old.Periodic.CRI[0].Enabled {
		r13 := extend(&extend(&m.CqiReportConfigV1310).CqiReportPeriodicV1310)
		r13.CriReportConfigR13 = criReports(p)
		r13.SimultaneousAckNackAndCQIFormat4Format5R13 = either[uper.Enum](d.PUCCH.Codebook.CSIOnLarge, "setup", "") // its absence would release it
	}
	if p := &c.Periodic; p.WidebandFactor > 0 || old.Periodic.WidebandFactor > 0 {
		m.CqiReportConfigV1320 = &msg.CQIReportConfigV1320{CqiReportPeriodicV1320: &msg.CQIReportPeriodicV1320{PeriodicityFactorWBR13: widebandFactor(p)}}
	}
	for i := firstIdentities; i < lte.MaxNZPResources; i++ {
		if n := &d.Lists().NZP[i]; n.Ports > 0 {
			entry := nonZeroPower(cell, 1, n)
			entry.CsiRSConfigNZPIdV1310 = new(i + 1)
			m.CsiRSConfigNZPToAddModListExtR13 = append(m.CsiRSConfigNZPToAddModListExtR13, entry)
		} else if was.Lists().NZP[i].Ports > 0 {
			m.CsiRSConfigNZPToReleaseListExtR13 = append(m.CsiRSConfigNZPToReleaseListExtR13, i+1)
		}
	}
}

// signalSCellCodebooks is signalCodebooks for an SCell.
func signalSCellCodebooks(m *msg.PhysicalConfigDedicatedSCellR10, cell *lte.Cell, was, d *lte.Dedicated) {
	same := msg.PhysicalConfigDedicated{CqiReportConfigV1310: m.CqiReportConfigV1310}
	signalCodebooks(&same, cell, was, d)
	m.AntennaInfoV1250, m.CsiRSConfigV1310, m.CsiRSConfigV1430, m.CsiRSConfigV1480 = same.AntennaInfoV1250, same.CsiRSConfigV1310, same.CsiRSConfigV1430, same.CsiRSConfigV1480
	m.CqiReportConfigV1310, m.CqiReportConfigV1320 = same.CqiReportConfigV1310, same.CqiReportConfigV1320
	m.CsiRSConfigNZPToAddModListExtR13, m.CsiRSConfigNZPToReleaseListExtR13 = same.CsiRSConfigNZPToAddModListExtR13, same.CsiRSConfigNZPToReleaseListExtR13
}

// signalProcessCodebooks completes a CSI process from its view.
func signalProcessCodebooks(m *msg.CSIProcessR11, cell *lte.Cell, view *lte.Dedicated) {
	m.AlternativeCodebookEnabledFor4TXProcR12 = either[uper.Enum](view.CSI.FourPortsR12, "true", "")
	m.AdvancedCodebookEnabledR14 = either(view.CSI.AdvancedCodebook, new(true), nil)
	m.FeCOMPCSIEnabledV1530 = either(view.CSI.FeCoMP, new(true), nil)
	if view.CSI.EMIMO != nil {
		m.EMIMOTypeR13, m.EMIMOTypeV1480 = emimoType(cell, view)
	}
}

func criReports(p *lte.PeriodicCSI) *msg.CRIReportConfigR13 {
	if !p.CRI[0].Enabled {
		return nil
	}
	return &msg.CRIReportConfigR13{Setup: &msg.CRIReportConfigR13Setup{
		CriConfigIndexR13: p.CRI[0].ConfigIndex, CriConfigIndex2R13: either(p.CRI[1].Enabled, new(p.CRI[1].ConfigIndex), nil),
	}}
}

func widebandFactor(p *lte.PeriodicCSI) uper.Enum {
	return either(p.WidebandFactor == 0, "", named("n", p.WidebandFactor))
}

// densityFields returns frequencyDensity and transmissionComb.
func densityFields(d lte.CSIRSDensity) (uper.Enum, *int) {
	if d.Spacing == 0 {
		return "", nil
	}
	return named("d", int(d.Spacing)), new(int(d.Comb))
}

// emimoType has one entry of P-C-AndCBSR for both CSI subframe sets.
func emimoType(cell *lte.Cell, d *lte.Dedicated) (*msg.CSIRSConfigEMIMOR13, *msg.CSIRSConfigEMIMOV1480) {
	e := d.CSI.EMIMO
	if e == nil {
		return &msg.CSIRSConfigEMIMOR13{Release: true}, &msg.CSIRSConfigEMIMOV1480{Release: true}
	}
	r13, v1480 := new(msg.CSIRSConfigEMIMOR13Setup), new(msg.CSIRSConfigEMIMOV1480Setup)
	if e.ClassA() {
		r13.NonPrecodedR13, v1480.NonPrecodedV1480 = nonPrecoded(e, cmp.Or(e.Density, d.CSIRS.Density).Spacing)
	} else {
		r13.BeamformedR13, v1480.BeamformedV1480 = beamformed(cell, d)
	}
	return &msg.CSIRSConfigEMIMOR13{Setup: r13}, &msg.CSIRSConfigEMIMOV1480{Setup: v1480}
}

func nonPrecoded(e *lte.EMIMO, spacing uint8) (*msg.CSIRSConfigNonPrecodedR13, *msg.CSIRSConfigNonPrecodedV1480) {
	a, set := e.Array, &e.Resources[0].Sets[0]
	size := func(n int) (r13, later uper.Enum) {
		if n <= 4 || n == 8 {
			return named("n", n), ""
		}
		return "n1", named("n", n)
	}
	var beams strings.Builder
	for beam := a.Beams() - 1; beam >= 0; beam-- {
		beams.WriteByte(either[byte](e.Beams[0].Bars(beam), '0', '1'))
	}
	m := &msg.CSIRSConfigNonPrecodedR13{
		PCAndCBSRListR13: []msg.PCAndCBSRR13{{PCR13: set.PC, CbsrSelectionR13: msg.PCAndCBSRR13CbsrSelectionR13{NonPrecodedR13: &msg.PCAndCBSRR13CbsrSelectionR13NonPrecodedR13{
			CodebookSubsetRestriction1R13: uper.BitsOf(uint64(^e.Beams[0].BarredRanks), lte.MaxLayers) + uper.Bits(beams.String()),
			CodebookSubsetRestriction2R13: uper.BitsOf(set.CodebookRestriction, rrc.SecondRestrictionBits(a)),
		}}}},
		CodebookOverSamplingRateConfigO1R13: named("n", a.O1), CodebookOverSamplingRateConfigO2R13: either(a.N2 == 1, "", named("n", a.O2)), CodebookConfigR13: a.Config,
	}
	later := &msg.CSIRSConfigNonPrecodedV1480{CsiRSConfigNZPEMIMOV1480: &msg.CSIRSConfigNZPEMIMOV1430{CdmTypeV1430: either[uper.Enum](e.Aggregation.CDM == 8, "cdm8", "")}}
	m.CodebookConfigN1R13, later.CodebookConfigN1V1480 = size(a.N1)
	m.CodebookConfigN2R13, later.CodebookConfigN2R1480 = size(a.N2)
	original := &later.NzpResourceConfigTM9OriginalV1480
	original.FrequencyDensityR14, original.TransmissionCombR14 = densityFields(e.Density)
	var list []msg.NZPResourceConfigR13
	for i := range e.Aggregation.Further {
		entry := msg.NZPResourceConfigR13{ResourceConfigR13: int(e.Aggregation.Resources[i])}
		entry.FrequencyDensityR14, entry.TransmissionCombR14 = densityFields(lte.CSIRSDensity{Spacing: spacing, Comb: e.Aggregation.Combs[i]})
		list = append(list, entry)
	}
	m.CsiRSConfigNZPEMIMOR13 = &msg.CSIRSConfigNZPEMIMOR13{Release: list == nil}
	if first := min(len(list), 2); first > 0 {
		m.CsiRSConfigNZPEMIMOR13.Setup = &msg.CSIRSConfigNZPEMIMOR13Setup{NzpResourceConfigListR13: list[:first], CdmTypeR13: either[uper.Enum](e.Aggregation.CDM == 4, "cdm4", "")}
		later.CsiRSConfigNZPEMIMOV1480.NzpResourceConfigListExtR14 = list[first:]
	}
	return m, later
}

func beamformed(cell *lte.Cell, d *lte.Dedicated) (*msg.CSIRSConfigBeamformedR13, *msg.CSIRSConfigBeamformedV1430) {
	e := d.CSI.EMIMO
	m := &msg.CSIRSConfigBeamformedR13{
		AlternativeCodebookEnabledBeamformedR13: either[uper.Enum](e.PortSelection, "true", ""), ChannelMeasRestrictionR13: either[uper.Enum](e.ChannelRestricted, "on", ""),
	}
	later := &msg.CSIRSConfigBeamformedV1430{NzpResourceConfigOriginalV1430: new(msg.CSIRSConfigNZPV1430)}
	later.NzpResourceConfigOriginalV1430.FrequencyDensityR14, later.NzpResourceConfigOriginalV1430.TransmissionCombR14 = densityFields(e.Density)
	if e.Activated > 0 {
		later.CsiRSNZPActivationR14 = &msg.CSIRSConfigNZPActivationR14{
			CsiRSNZPModeR14: either[uper.Enum](e.Aperiodic, "aperiodic", "semiPersistent"), ActivatedResourcesR14: e.Activated,
		}
	}
	for i, r := range e.Resources[:e.Count] {
		signals, set := d.ResourceSignals(i), &r.Sets[0]
		own := lte.Dedicated{TransmissionMode: 9, CSIRS: signals, CodebookRestriction: set.CodebookRestriction, SecondRestriction: set.SecondRestriction}
		own.CSI.ReportPMI, own.CSI.FourPortsR12 = true, either(i == 0, d.CSI.FourPortsR12, r.FourPortsR12)
		entry := msg.PCAndCBSRR13{PCR13: set.PC}
		if selection := &entry.CbsrSelectionR13; e.PortSelection {
			selection.BeamformedK1aR13 = &msg.PCAndCBSRR13CbsrSelectionR13BeamformedK1aR13{
				CodebookSubsetRestriction3R13: uper.BitsOf(set.CodebookRestriction, rrc.PortSelectionBits(signals.Ports)),
			}
		} else {
			selection.BeamformedKNR13 = &msg.PCAndCBSRR13CbsrSelectionR13BeamformedKNR13{CodebookSubsetRestrictionR13: restrictionOf(&own, rrc.RestrictionBits(&own, cell.Ports))}
		}
		m.PCAndCBSRPerResourceConfigListR13 = append(m.PCAndCBSRPerResourceConfigListR13, []msg.PCAndCBSRR13{entry})
		if i > 0 {
			m.AceFor4TxPerResourceConfigListR13 = append(m.AceFor4TxPerResourceConfigListR13, r.FourPortsR12)
		}
		if r.NZP > 0 {
			m.CsiRSConfigNZPIdListExtR13 = append(m.CsiRSConfigNZPIdListExtR13, r.NZP)
		}
		if e.Activated > 0 {
			later.CsiRSConfigNZPApListR14 = append(later.CsiRSConfigNZPApListR14, nonZeroPower(cell, 1, &lte.NZPCSIRS{
				Ports: signals.Ports, Resource: signals.Resource, Subframes: max(signals.Subframes, 0), ScramblingID: signals.ScramblingID, Density: signals.Density,
			}))
		}
	}
	return m, later
}
