package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/phy"
)

// A cell in transmission mode 10 is described as one in mode 9 is. Each UE is then given two transmission points with the
// cell's identity, of which the first sends the CRS.

// Coordination holds the choices of mode 10, and the ZP CSI-RS that came after it.
type Coordination struct {
	// TypeA leaves the PDSCH to the first point, and TypeC gives each point a codeword. Without either, the QCL type is B.
	TypeA, TypeC bool
	// FourProcesses adds, for each point, a CSI process that has the other as an interferer, and its own first as RI-reference.
	FourProcesses bool
	// DiscoveryZP and AperiodicZP hold in any mode.
	DiscoveryZP, AperiodicZP bool
}

// Points counts the transmission points. Point i has NZP CSI-RS i+1, ZP CSI-RS i+1, CSI process i+1 and parameter set i.
// Parameter set Points+i is the same with a later start and four CRS ports. CSI-IM 1 hears neither point, and CSI-IM 2+i
// hears all but point i.
const Points = 2

// coordinate returns the configuration that a UE is given on a serving cell.
func (c *connection) coordinate(cell *Cell, index int, d lte.Dedicated) lte.Dedicated {
	choices, lists := cell.network.cfg.Coordination, lte.CoMP{}
	if d.TransmissionMode == 10 && !c.claims.Has("supportedCSI-Proc-r11") {
		d.TransmissionMode = 9
	}
	if c.ue.br != nil {
		return d
	}
	choices.TypeC = choices.TypeC && c.claims.Has("qcl-TypeC-Operation-r15")
	codebooks := cell.network.cfg.Codebooks.claimed(c.claims)
	codebooks.add(&cell.cfg.Cell, &d)
	first := d.CSIRS
	if d.TransmissionMode == 10 {
		choices.addPoints(&lists, &cell.cfg.Cell, &d)
		choices.addProcesses(&lists, &cell.cfg, index, &d)
		d.CSIRS, d.CSI.Aperiodic, d.CSI.ReportPMI = lte.CSIRSConfig{}, 0, false
		d.CodebookRestriction, d.SecondRestriction = ^uint64(0), ^uint64(0)
	}
	codebooks.addResources(&lists, &cell.cfg.Cell, &d, first)
	if choices.DiscoveryZP && c.claims.Category > 0 {
		// As for a discovery signal's CSI-RS every 40 ms, and another's every 80.
		lists.DiscoveryZP[0] = lte.ZPCSIRS{Enabled: true, Resources: 0x6000, Subframes: 35 + 9}
		lists.DiscoveryZP[1] = lte.ZPCSIRS{Enabled: true, Resources: 0x8000, Subframes: 75 + 19}
	}
	if choices.AperiodicZP && c.claims.Has("zp-CSI-RS-AperiodicInfo-r14") {
		lists.HasAperiodicZP, lists.AperiodicZP = true, [...]uint16{0, 0x0800, 0x0400, 0x0c00}
	}
	if lists != (lte.CoMP{}) {
		d.CoMP = new(lists)
	}
	return d
}

// asMode9 undoes coordinate, as far as an SCell takes its configuration from the PCell's.
func asMode9(d *lte.Dedicated) *lte.Dedicated {
	if d.CSIProcesses() == 0 {
		return d
	}
	view := d.ProcessView(0, 0)
	view.CSIRS.Virtual, view.CSIRS.Remote, view.CSIRS.ScramblingID = false, false, 0
	view.CoMP, view.CSI.Periodic = nil, d.CSI.Periodic
	if view.CSI.EMIMO != nil {
		view.CSIRS.Subframes, view.CSIRS.Density = view.CSIRS.Subframes-1, lte.CSIRSDensity{}
	}
	return &view
}

// addPoints takes the first four resources of TS 36.211 Table 6.10.5.2-1 or -2 in turn, which have room for eight ports:
// two for the points, and the halves of the other two for CSI-IM and ZP CSI-RS.
func (o Coordination) addPoints(c *lte.CoMP, cell *lte.Cell, d *lte.Dedicated) {
	const wide, identities = 4, 504
	resource := func(i int) int { return (d.CSIRS.Resource + i) % wide }
	secondHalf := [...]int{phy.NormalCP: 5, phy.ExtendedCP: 4}[cell.CP]
	var muted uint16
	for i, r := range [...]int{resource(2), resource(3), secondHalf + resource(2)} {
		muted |= csirs.ZeroPowerBit(cell, r)
		if i == 0 || o.FourProcesses {
			c.IM[i] = lte.CSIIM{Enabled: true, Resource: r, Subframes: d.CSIRS.Subframes}
		}
	}
	if !o.FourProcesses {
		muted = csirs.ZeroPowerBit(cell, resource(2))
	}
	c.QCL = either(o.TypeA, lte.QCLTypeA, either(o.TypeC, lte.QCLTypeC, lte.QCLTypeB))
	c.HasDMRS, c.DMRS = true, [...]int{(cell.PCI + 300) % identities, (cell.PCI + 400) % identities}
	for point := range Points {
		c.NZP[point] = lte.NZPCSIRS{
			Ports: d.CSIRS.Ports, Resource: resource(point), Subframes: d.CSIRS.Subframes, ScramblingID: (cell.PCI + 100*(point+1)) % identities,
			CRS: either(o.TypeA, lte.AssistedCell{}, lte.AssistedCell{PCI: cell.PCI, Ports: cell.Ports, MBSFN: cell.MBSFN}),
		}
		c.ZP[point] = lte.ZPCSIRS{Enabled: true, Resources: muted, Subframes: d.CSIRS.Subframes}
		muted |= csirs.ZeroPowerBit(cell, secondHalf+resource(3))
	}
	set := func(point int, late bool) lte.REMapping {
		const shifts = 6
		m := lte.REMapping{ZP: point + 1, NZP: either(o.TypeA, 0, point+1), CRSPorts: cell.Ports, CRSShift: cell.PCI % shifts, MBSFN: cell.MBSFN}
		if late {
			m.CRSPorts, m.Start = lte.MaxPorts, PDSCHStart(cell)
		}
		return m
	}
	for i := range c.Mappings {
		c.Mappings[i][0] = set(i%Points, i >= Points)
		if o.TypeC {
			c.Mappings[i][1] = set((i+1)%Points, i >= Points)
		}
	}
	c.Mappings[0][0] = lte.REMapping{ZP: 1, NZP: c.Mappings[0][0].NZP} // which leaves the rest to the cell
	// An EPDCCH's second set, or a lone localised one, comes from the second point.
	for p := range d.EPDCCH.Sets {
		if s := &d.EPDCCH.Sets[p]; s.PRBs > 0 {
			s.Mapping = 1 + either(s.Localised, 1, 0) + either(d.EPDCCH.StartSymbol > 0, Points, 0)
		}
	}
	d.EPDCCH.StartSymbol = 0
}

// addProcesses gives each the reports of d. A request for the cell of the grant asks for the first two. The other requests
// ask for one point's processes on the PCell, and for its first on the first SCell.
func (o Coordination) addProcesses(c *lte.CoMP, cfg *CellConfig, index int, d *lte.Dedicated) {
	own := d.CSI
	own.Periodic, own.Mask, own.Sets, own.Triggers, own.EPREOffset = lte.PeriodicCSI{}, false, [2]lte.SubframeSet{}, [2]lte.CellSet{}, 0
	own.ReportPMI = own.ReportPMI || d.CSIRS.Ports > lte.MaxPorts && own.EMIMO == nil
	for i := range either(o.FourProcesses, lte.MaxCSIProcesses, Points) {
		point, interfered := i%Points, i >= Points
		p := lte.CSIProcess{NZP: point + 1, CSI: own, HasSets: d.CSI.HasSets()}
		s := lte.ProcessSet{IM: either(interfered, 2+point, 1), PC: d.CSIRS.PC, CodebookRestriction: d.CodebookRestriction, SecondRestriction: d.SecondRestriction}
		p.Sets = [...]lte.ProcessSet{s, either(p.HasSets, s, lte.ProcessSet{IM: s.IM})}
		if interfered && own.ReportPMI {
			p.Reference = point + 1
		}
		if own.Aperiodic != 0 {
			p.Sets[0].Triggers = either[uint8](interfered, 0, 1<<1) | either[uint8](index == 0 || index == 1 && !interfered, 1<<(2+point), 0)
		}
		// The PUCCH of a dimensioned cell has room for one process.
		p.HasPeriodic = d.CSI.Periodic.Enabled && (i == 0 || cfg.UEs() == 1)
		if p.HasPeriodic && i > 0 {
			p.Periodic, c.Periodic[i-1] = i, shiftedReports(&cfg.Cell, d.CSI.Periodic, i)
		}
		c.Processes[i] = p
	}
}

// shiftedReports returns the periodic reports of a further process, from 1. Those of the second point come half a period after
// the first's. The others come a subframe after their RI-reference, or in TDD collide with it.
func shiftedReports(cell *lte.Cell, p lte.PeriodicCSI, process int) lte.PeriodicCSI {
	shift := func(index int) int {
		period, offset := csi.Period(cell.Duplex, index)
		step := period / 2 * (process % Points)
		if cell.Duplex == phy.TDD {
			step -= step % 10
		} else {
			step += process / Points
		}
		return index - offset + (offset+step)%period
	}
	p.Resource, p.SimultaneousAck, p.ConfigIndex = 0, false, shift(p.ConfigIndex)
	if p.Second.Enabled {
		p.Second.ConfigIndex = shift(p.Second.ConfigIndex)
	}
	if p.SubbandCycles > 0 {
		p.Submode, p.PeriodicityFactor = 0, max(p.PeriodicityFactor, 2)
	}
	return p
}
