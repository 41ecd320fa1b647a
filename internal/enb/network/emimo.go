package network

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
)

// Codebooks holds what a cell in transmission modes 8 to 10 adds to the CSI of Release 10, for the UEs that claim it.
type Codebooks struct {
	// FourPorts is the codebook of Release 12, and Advanced that of Release 14.
	FourPorts, Advanced bool
	// Array makes it class A.
	Array lte.Array
	// CRI makes it class B with several resources, and PortSelection with one. MultiShot and Aperiodic are kinds of CRI.
	CRI, PortSelection, MultiShot, Aperiodic bool
	// FeCoMP is a kind of CRI too, in mode 10: there are two resources, and a report may be on both.
	FeCoMP bool
	// Sparse leaves each CSI-RS configuration every third PRB.
	Sparse bool
}

// ArrayFor returns the first of TS 36.213 Table 7.2.4-9 that has so many ports, or zero if there is none.
func ArrayFor(ports int) (a lte.Array) {
	if i := slices.IndexFunc(codebook.Arrays, func(a lte.Array) bool { return a.Ports() == ports }); i >= 0 {
		a = codebook.Arrays[i]
		a.Config = 2
	}
	return a
}

// ClassB reports whether the CSI-RS are beamformed.
func (o *Codebooks) ClassB() bool { return o.CRI || o.PortSelection }

// EMIMO reports whether there is an eMIMO-Type.
func (o *Codebooks) EMIMO() bool { return o.ClassB() || o.Array.N1 > 0 }

// beamformedResources is K of class B. They have the first configurations, which all have room for eight ports.
const beamformedResources = 4

// firstFurtherNZP is the identity of the first point's second resource of class B.
const firstFurtherNZP = firstIdentities + 1

// claimed leaves what a UE has claimed.
func (o Codebooks) claimed(c Capabilities) Codebooks {
	o.FourPorts, o.Advanced = o.FourPorts && c.Has("enhanced-4TxCodebook-r12"), o.Advanced && c.Has("csi-ReportingAdvanced-r14")
	if !c.Has("nonPrecoded-r13") || !c.Has("csi-ReportingNP-r14") || !c.Has("beamformed-r13") {
		return Codebooks{FourPorts: o.FourPorts}
	}
	o.MultiShot, o.Aperiodic = o.MultiShot && c.Has("nzp-CSI-RS-PeriodicInfo-r14"), o.Aperiodic && c.Has("nzp-CSI-RS-AperiodicInfo-r14")
	o.FeCoMP = o.FeCoMP && c.Has("qcl-CRI-BasedCSI-Reporting-r15")
	o.Sparse = o.Sparse && c.Has("densityReductionNP-r14") && c.Has("densityReductionBF-r14")
	return o
}

// add changes a configuration as mode 9 has it, but for the lists.
func (o Codebooks) add(cell *lte.Cell, d *lte.Dedicated) {
	if o == (Codebooks{}) || d.TransmissionMode < 8 {
		return
	}
	c := &d.CSI
	c.FourPortsR12, c.AdvancedCodebook, c.EMIMO = o.FourPorts, o.Advanced, nil
	c.ReportPMI, c.FeCoMP = c.ReportPMI || !o.CRI, o.FeCoMP && d.TransmissionMode == 10
	if o.Advanced {
		c.Periodic.SubbandCycles, c.Aperiodic = 0, either(c.Aperiodic == 11, 31, c.Aperiodic)
	}
	if c.Periodic.Enabled && c.Periodic.SubbandCycles == 0 && (o.Advanced || o.Array.N1 > 0) {
		c.Periodic.WidebandFactor = 2
	}
	switch {
	case d.TransmissionMode == 8:
	case o.Array.N1 > 0:
		c.EMIMO = o.nonPrecoded(cell, d)
	case o.ClassB():
		c.EMIMO = o.beamformed(cell, d)
	}
	described := *d
	described.TransmissionMode = min(d.TransmissionMode, 9)
	Unrestrict(cell, &described)
	d.CodebookRestriction, d.SecondRestriction = described.CodebookRestriction, described.SecondRestriction
}

func (o Codebooks) density(i int) lte.CSIRSDensity {
	return either(o.Sparse, lte.CSIRSDensity{Spacing: 3, Comb: uint8(i % 3)}, lte.CSIRSDensity{})
}

// nonPrecoded gives the CSI-RS the most power that p-C can describe, since a port has none of the array's gain.
func (o Codebooks) nonPrecoded(cell *lte.Cell, d *lte.Dedicated) *lte.EMIMO {
	const lowestPC = -8
	ports := o.Array.Ports()
	e, each := &lte.EMIMO{Array: o.Array, Count: 1, Density: o.density(0)}, 8-ports%8
	// Configuration 4 is left out: it meets the SSS of TDD.
	configurations := []uint8{0, 1, 2, 3, 5, 6, 7}
	if ports == 24 {
		configurations = configurations[1:]
	}
	d.CSIRS.Ports, d.CSIRS.Resource, d.CSIRS.PC, e.Aggregation.Further = each, int(configurations[0]), lowestPC, uint8(ports/each-1)
	for i := range int(e.Aggregation.Further) {
		e.Aggregation.Resources[i], e.Aggregation.Combs[i] = configurations[1+i], o.density(1+i).Comb
	}
	switch {
	case cell.CP != phy.NormalCP || ports <= 12:
	case each == 8 && ports > 16 && !o.Sparse:
		e.Aggregation.CDM = 8
	default:
		e.Aggregation.CDM = 4
	}
	set := lte.EMIMOSet{Given: true, PC: lowestPC, CodebookRestriction: 1<<rrc.SecondRestrictionBits(o.Array) - 1}
	e.Resources[0].Sets = [...]lte.EMIMOSet{set, set}
	return e
}

func (o Codebooks) beamformed(cell *lte.Cell, d *lte.Dedicated) *lte.EMIMO {
	e := &lte.EMIMO{Count: either(o.CRI, beamformedResources, 1), PortSelection: o.PortSelection, ChannelRestricted: true, Density: o.density(0)}
	e.Count = either(o.FeCoMP, 2, e.Count)
	own := lte.Dedicated{TransmissionMode: 9, CSIRS: d.CSIRS, CSI: lte.CSIConfig{ReportPMI: true, FourPortsR12: o.FourPorts}}
	Unrestrict(cell, &own)
	set := lte.EMIMOSet{Given: true, PC: d.CSIRS.PC, CodebookRestriction: own.CodebookRestriction, SecondRestriction: own.SecondRestriction}
	if o.PortSelection {
		set.CodebookRestriction, set.SecondRestriction = 1<<rrc.PortSelectionBits(d.CSIRS.Ports)-1, ^uint64(0)
	}
	d.CSIRS.Resource = 0
	listed := o.MultiShot || o.Aperiodic
	for i := range e.Count {
		e.Resources[i].Sets = [...]lte.EMIMOSet{set, set}
		if i > 0 {
			e.Resources[i].NZP, e.Resources[i].FourPortsR12 = either(listed, 0, firstFurtherNZP+i-1), o.FourPorts
		}
		if listed {
			e.Listed[i] = lte.CSIRSConfig{
				Ports: d.CSIRS.Ports, Resource: i, Subframes: either(o.Aperiodic, lte.OnRequest, d.CSIRS.Subframes), Virtual: true, ScramblingID: cell.PCI,
				Density: o.density(i),
			}
		}
	}
	if listed {
		// A PDSCH is not mapped around those, so ZP CSI-RS cover them.
		secondHalf := [...]int{phy.NormalCP: 5, phy.ExtendedCP: 4}[cell.CP]
		e.Activated, e.Aperiodic, e.Density = either(o.Aperiodic, 1, 2), o.Aperiodic, lte.CSIRSDensity{}
		d.CSIRS.ZeroPower, d.CSIRS.ZeroSubframes = 0, d.CSIRS.Subframes
		for i := range e.Count {
			d.CSIRS.ZeroPower |= csirs.ZeroPowerBit(cell, i) | either(d.CSIRS.Ports > lte.MaxPorts, csirs.ZeroPowerBit(cell, secondHalf+i), 0)
		}
	}
	if p := &d.CSI.Periodic; p.Enabled && e.Count > 1 && !o.Aperiodic {
		p.CRI[0] = lte.CRITiming{Enabled: true}
		if d.CSIRS.Ports == 1 {
			p.CRI[0].ConfigIndex, p.HasRI, p.RIConfigIndex = cmp.Or(p.RIConfigIndex, 322), false, 0
		}
	}
	return e
}

// addResources gives the lists the further resources of class B. In mode 10, where the subframe of CSI-IM has no room for
// them or for those of class A, it moves each point's to one of the next subframes.
func (o Codebooks) addResources(c *lte.CoMP, cell *lte.Cell, d *lte.Dedicated, first lte.CSIRSConfig) {
	e := d.CSI.EMIMO
	if d.TransmissionMode == 10 { // its processes have them
		d.CSI.EMIMO, d.CSI.FourPortsR12, d.CSI.AdvancedCodebook, d.CSI.FeCoMP = nil, false, false, false
	}
	further := func(e *lte.EMIMO, n lte.NZPCSIRS) {
		for i := 1; i < e.Count && e.Activated == 0; i++ {
			n.Resource, n.Density = i, o.density(i)
			c.NZP[e.Resources[i].NZP-1] = n
		}
	}
	if e == nil {
		return
	}
	if d.TransmissionMode == 9 {
		further(e, lte.NZPCSIRS{Ports: first.Ports, Subframes: first.Subframes, ScramblingID: cell.PCI})
		return
	}
	for point := range Points {
		own, n := *e, &c.NZP[point]
		n.Resource, n.Subframes, n.Density, own.Density = first.Resource, first.Subframes+1+point, e.Density, lte.CSIRSDensity{}
		for i := 1; i < own.Count; i++ {
			own.Resources[i].NZP += point * (own.Count - 1)
		}
		further(&own, *n)
		for i := range c.Processes {
			if c.Processes[i].NZP == point+1 {
				c.Processes[i].CSI.EMIMO = &own
			}
		}
	}
}
