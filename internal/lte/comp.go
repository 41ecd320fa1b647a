package lte

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/phy"
)

// Limits of TS 36.331 6.4, with the extensions of Release 13.
const (
	MaxNZPResources = 24
	MaxIMResources  = 24
	MaxCSIProcesses = 4
	// MaxTriggered bounds the CSI processes of one request, over all serving cells (TS 36.213 7.2.1).
	MaxTriggered = 5
)

// CoMP holds the lists that came with transmission mode 10. Each is by its identity less one. Other modes use NZP,
// SecondZP, DiscoveryZP and AperiodicZP. A change replaces a CoMP, and never alters it in place.
type CoMP struct {
	NZP       [MaxNZPResources]NZPCSIRS
	ZP        [4]ZPCSIRS
	IM        [MaxIMResources]CSIIM
	Processes [MaxCSIProcesses]CSIProcess
	// Periodic is CQI-ReportPeriodicProcExt. Resource and SimultaneousAck are those of CSIConfig.Periodic.
	Periodic [3]PeriodicCSI
	// Mappings is PDSCH-RE-MappingQCL-Config, by codeword. Only QCL type C has a second.
	Mappings [4][MaxCodewords]REMapping
	QCL      QCLType
	// DMRS holds n_ID^(DMRS,i) by n_SCID, if HasDMRS is set.
	HasDMRS bool
	DMRS    [2]int
	// SecondZP is zeroTxPowerCSI-RS2, DiscoveryZP is ds-ZeroTxPowerCSI-RS, and AperiodicZP holds the bitmaps of
	// csi-RS-ConfigZP-ApList by the value of the DCI's field.
	SecondZP       ZPCSIRS
	DiscoveryZP    [5]ZPCSIRS
	HasAperiodicZP bool
	AperiodicZP    [4]uint16
}

// QCLType is qcl-Operation (TS 36.213 7.1.10).
type QCLType uint8

// With type A the PDSCH comes from where the CRS do, with B from where a CSI-RS does, and with C each codeword from its own.
const (
	QCLTypeA QCLType = iota
	QCLTypeB
	QCLTypeC
)

// NZPCSIRS is CSI-RS-ConfigNZP. Its fields are as in CSIRSConfig.
type NZPCSIRS struct {
	Ports, Resource, Subframes, ScramblingID int
	Density                                  CSIRSDensity
	// CRS is qcl-CRS-Info.
	CRS AssistedCell
}

// ZPCSIRS is CSI-RS-ConfigZP. Resources has the first in its top bit, and Subframes is I_CSI-RS.
type ZPCSIRS struct {
	Enabled   bool
	Resources uint16
	Subframes int
}

// CSIIM is CSI-IM-Config. Restricted is interferenceMeasRestriction.
type CSIIM struct {
	Enabled, Restricted bool
	Resource, Subframes int
}

// CSIProcess is CSI-Process.
type CSIProcess struct {
	// NZP is csi-RS-ConfigNZPId, or 0 if the process is released.
	NZP int
	// CSI has what a process does not take from the cell's CSIConfig: all but Periodic, Mask, Sets and Triggers.
	CSI CSIConfig
	// Periodic is cqi-ReportPeriodicProcId, if HasPeriodic is set: 0 stands for the cell's CSIConfig.Periodic.
	HasPeriodic bool
	Periodic    int
	// Reference is ri-Ref-CSI-ProcessId, or 0.
	Reference int
	// Sets has a second element if HasSets says that the process uses the cell's CSI subframe sets.
	HasSets bool
	Sets    [2]ProcessSet
	// ListsIM says that their CSI-IM resources are from csi-IM-ConfigIdList.
	ListsIM bool
}

// ProcessSet is what a CSI process has for each CSI subframe set.
type ProcessSet struct {
	// IM is csi-IM-ConfigId, and PC is p-C in dB. The restrictions are as in Dedicated.
	IM, PC                                 int
	CodebookRestriction, SecondRestriction uint64
	// Triggers has bit i set if the CSI request i asks for the process. Those of the second set are cqi-ReportAperiodicProc2.
	Triggers uint8
}

// REMapping is a parameter set of TS 36.213 7.1.9.
type REMapping struct {
	// ZP is csi-RS-ConfigZPId, or 0 if the set is released. NZP is qcl-CSI-RS-ConfigNZPId, or 0.
	ZP, NZP int
	// CRSPorts is 0 if the CRS, the MBSFN subframes and the start are those of the serving cell.
	CRSPorts, CRSShift int
	MBSFN              MBSFNPattern
	// Start is pdsch-Start, or 0 if the serving cell's control region gives it.
	Start int
}

// noCoMP is never changed.
var noCoMP CoMP

// Lists returns CoMP, or an empty one in place of nil. It must not be changed.
func (d *Dedicated) Lists() *CoMP {
	if d.CoMP == nil {
		return &noCoMP
	}
	return d.CoMP
}

// Signals returns the NZP CSI-RS resource that has an identity, from 1.
func (c *CoMP) Signals(id int) CSIRSConfig {
	n := &c.NZP[id-1]
	return CSIRSConfig{
		Ports: n.Ports, Resource: n.Resource, Subframes: n.Subframes, Virtual: true, ScramblingID: n.ScramblingID, Remote: c.QCL != QCLTypeA,
		Density: n.Density,
	}
}

// CSIProcesses counts those of mode 10.
func (d *Dedicated) CSIProcesses() (n int) {
	for i := 0; d.TransmissionMode == 10 && i < MaxCSIProcesses; i++ {
		n += min(d.Lists().Processes[i].NZP, 1)
	}
	return n
}

// SetsByTrigger reports whether the CSI subframe sets are csi-MeasSubframeSets-r12, of which a request names one.
func (c *CSIConfig) SetsByTrigger() bool { return c.Sets[0].Period == 10 }

// ProcessView returns the configuration as a CSI process, from 0, has it in one of its subframe sets: with its reports in
// CSI, its resource in CSIRS and its restrictions, where mode 9 has them.
func (d *Dedicated) ProcessView(process, set int) Dedicated {
	c, view := d.Lists(), *d
	p := &c.Processes[process]
	s := &p.Sets[set]
	view.CSI, view.CSIRS = p.CSI, c.Signals(p.NZP)
	view.CSIRS.PC, view.CodebookRestriction, view.SecondRestriction = s.PC, s.CodebookRestriction, s.SecondRestriction
	if !p.HasPeriodic || !d.CSI.Periodic.Enabled {
		return view
	}
	periodic := d.CSI.Periodic
	if p.Periodic > 0 {
		periodic = c.Periodic[p.Periodic-1]
	}
	t := periodic.Timing(set)
	periodic.Enabled, periodic.HasRI, periodic.ConfigIndex, periodic.RIConfigIndex = t.Enabled, t.HasRI, t.ConfigIndex, t.RIConfigIndex
	periodic.Second, periodic.CRI = CSITiming{}, [2]CRITiming{periodic.CRI[set]}
	view.CSI.Periodic = periodic
	return view
}

// Triggered counts the CSI processes of mode 10 that a CSI request, 1 to 3, asks for.
func (d *Dedicated) Triggered(field int) (n int) {
	for i := 0; d.TransmissionMode == 10 && i < MaxCSIProcesses; i++ {
		p := &d.Lists().Processes[i]
		n += int((p.Sets[0].Triggers | p.Sets[1].Triggers) >> field & 1)
	}
	return n
}

// WideCSIRequest reports whether a cell's configuration calls for a CSI request field of two bits even without an SCell
// (TS 36.212 5.3.3.1.1).
func (d *Dedicated) WideCSIRequest() bool { return d.CSIProcesses() > 1 || d.CSI.SetsByTrigger() }

// HasLongReports reports whether a cell, or any of its CSI processes, has advancedCodebookEnabled or feCOMP-CSI-Enabled.
func (d *Dedicated) HasLongReports() bool {
	for i := 0; d.TransmissionMode == 10 && i < MaxCSIProcesses; i++ {
		if p := &d.Lists().Processes[i]; p.NZP > 0 && (p.CSI.AdvancedCodebook || p.CSI.FeCoMP) {
			return true
		}
	}
	return d.TransmissionMode == 9 && d.CSI.AdvancedCodebook
}

// AnyLongReports is HasLongReports over all serving cells.
func AnyLongReports(pcell *Dedicated, scells ...*SCell) bool {
	return pcell.HasLongReports() || slices.ContainsFunc(scells, func(s *SCell) bool { return s != nil && s.Dedicated.HasLongReports() })
}

// CSITriggers says what the CSI requests 10 and 11 ask for, over all serving cells (TS 36.213 Tables 7.2.1-1A to -1C).
type CSITriggers [2]struct {
	Cells CellSet
	// Processes counts a cell that is not in mode 10 as one.
	Processes int
}

// TriggersOf covers those of the serving cells that are in a PUCCH group.
func TriggersOf(pcell *Dedicated, group CellSet, scells ...*SCell) (t CSITriggers) {
	add := func(index int, d *Dedicated) {
		for i := range t {
			n := d.Triggered(2 + i)
			if d.TransmissionMode != 10 && pcell.CSI.Triggers[i].Has(index) {
				n = 1
			}
			if n > 0 && group.Has(index) {
				t[i].Cells |= 1 << index
				t[i].Processes += n
			}
		}
	}
	add(0, pcell)
	for _, s := range scells {
		if s != nil {
			add(s.Index, &s.Dedicated)
		}
	}
	return t
}

// Request gives a grant the meaning of a CSI request field of two bits. own is the configuration of the grant's cell.
func (t *CSITriggers) Request(g *Grant, field int, own *Dedicated) {
	g.CSIRequest, g.CSIField, g.CSICells, g.SeveralProcesses = field == 1, field, 0, field == 1 && own.Triggered(1) > 1
	if field > 1 {
		asked := t[field&1]
		g.CSIRequest, g.CSICells, g.SeveralProcesses = asked.Cells != 0, asked.Cells, asked.Processes > 1
	}
}

// CRSPattern places the CRS that a channel is mapped around in one subframe. The zero value stands for the serving cell's.
type CRSPattern struct {
	Ports, Shift int
	// MBSFN is set if they are in the first two symbols alone.
	MBSFN bool
}

// Or returns the pattern, or a cell's own in place of the zero value.
func (p CRSPattern) Or(cell *Cell, t TTI) CRSPattern {
	const shifts = 6
	if p.Ports == 0 {
		return CRSPattern{cell.Ports, cell.PCI % shifts, cell.IsMBSFN(t)}
	}
	return p
}

// Point is the transmission point of a codeword or an EPDCCH set, as a parameter set describes it in one subframe.
type Point struct {
	CRS CRSPattern
	// ZP is the identity of the ZP CSI-RS, or 0 for the lowest. NZP is that of the CSI-RS that it is quasi co-located with,
	// or 0 for the cell's CRS.
	ZP, NZP int
	// Start is the first symbol, or 0 if the control region gives it. Early keeps either to symbol 2 or before.
	Start int
	Early bool
}

// Point resolves a parameter set, from 0, for a codeword in subframe t (TS 36.213 7.1.6.4, 7.1.9, 9.1.4.1).
func (c *CoMP) Point(cell *Cell, set, codeword int, t TTI) Point {
	m := &c.Mappings[set][codeword]
	p := Point{ZP: m.ZP, Start: m.Start}
	if c.QCL != QCLTypeA {
		p.NZP = m.NZP
	}
	if m.CRSPorts > 0 {
		p.CRS = CRSPattern{m.CRSPorts, m.CRSShift, m.MBSFN[t.SFN()%len(m.MBSFN)]>>t.Subframe()&1 != 0}
	}
	p.Early = p.CRS.Or(cell, t).MBSFN || cell.Duplex == phy.TDD && t.Subframe()%5 == 1
	return p
}

// FirstSymbol returns l_DataStart or l_EPDCCHStart, given what it would be without the parameter set.
func (p *Point) FirstSymbol(otherwise int) int {
	const latestEarly = 2
	first := cmp.Or(p.Start, otherwise)
	if p.Early {
		return min(first, latestEarly)
	}
	return first
}

// Mapping is what mode 10 and the later ZP CSI-RS add to an assignment. The zero value is a PDSCH of the serving cell.
type Mapping struct {
	// Points is by codeword. The second counts only if TwoPoints is set.
	// SecondMuted is then to its codeword what Assignment.Muted is to the first.
	Points      [MaxCodewords]Point
	TwoPoints   bool
	SecondMuted ElementMask
	// DMRSIdentity is n_ID of the UE-specific reference signals, if Virtual is set.
	Virtual      bool
	DMRSIdentity int
	// AperiodicZP is the bitmap of the ZP CSI-RS that the DCI has named.
	AperiodicZP uint16
}

// FirstSymbol is that of Point for the whole PDSCH.
func (m *Mapping) FirstSymbol(otherwise int) int {
	first := m.Points[0].FirstSymbol(otherwise)
	if m.TwoPoints {
		return max(first, m.Points[1].FirstSymbol(otherwise))
	}
	return first
}
