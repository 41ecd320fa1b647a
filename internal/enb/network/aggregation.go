package network

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/phy"
)

// Aggregation has the UEs take the cells after the first as their SCells, as many as they claim. Each one's
// SCellIndex is its place in Network.Cells. They have the first cell's bandwidth, and are nobody's PCell.
type Aggregation struct {
	// SCells counts them, and Uplinks the first of them that have an uplink.
	SCells, Uplinks int
	// CrossCarrier schedules them from the PCell, and SecondaryTAGs gives them timing advance groups of their own.
	CrossCarrier, SecondaryTAGs bool
	// Dormancy gives them their first state by RRC, and then takes them through all three.
	Dormancy bool
	// Structures has the frame of each SCell, or none for the first cell's.
	Structures [lte.MaxServingCells - 1]lte.Structure
	// Format3 acknowledges even two cells by PUCCH format 3.
	Format3  bool
	Feedback Feedback
}

// Has reports whether the cell at a place in Network.Cells is an SCell.
func (a *Aggregation) Has(index int) bool { return index >= 1 && index <= a.SCells }

// TAG returns the timing advance group of a cell.
func (a *Aggregation) TAG(index int) int {
	if !a.SecondaryTAGs || index < 1 || index > a.Uplinks {
		return 0
	}
	return 1 + (index-1)%(lte.MaxTAGs-1)
}

// PDSCHStart returns the first symbol of the PDSCH on a cell that another schedules: it follows the longest control region.
func PDSCHStart(cell *lte.Cell) int { return either(cell.PRB <= 10, 4, 3) }

// selectionResources, for channel selection, are the SRs of connections that one UE does not leave behind.
var selectionResources = [...]lte.ResourceList{{Count: 4, Values: [...]int{8, 10, 8, 10}}, {Count: 4, Values: [...]int{9, 11, 9, 11}}}

// format3Resources are in the last PRB of nRB-CQI, after the CSI reports. All UEs have the same, and take turns by the ARI.
func format3Resources(common *lte.Common) lte.ResourceList {
	const perPRB = 5
	first := perPRB * (common.PUCCH.CQIPRBs - 1)
	return lte.ResourceList{Count: 4, Values: [...]int{first, first + 1, first + 2, first + 3}}
}

// Aggregate adds the cells of an Aggregation, like the first and on the carriers above it, once that is described.
// Any neighbours become like the first too, and follow those cells: on its carrier if they had that, or else on the next.
func (c *Config) Aggregate(a Aggregation) error {
	first := &c.CellConfig
	first.setDefaults()
	scells := make([]lte.SCell, a.SCells)
	for i := range scells {
		own := a.scellConfig(first, i+1)
		s := lte.SCell{Index: i + 1, Cell: own.Cell, Dedicated: own.Dedicated, CrossCarrier: a.CrossCarrier}
		s.Dedicated.Timing = s.Related(&first.Cell, first.Dedicated.Timing, &first.Cell)
		scells[i] = s
	}
	selecting := lte.Dedicated{Timing: first.Dedicated.Timing}
	a.Format3 = a.Format3 || a.SCells > 1 || first.UEs() > 1 || first.Dedicated.PUCCH.Format3.Count > 0 || uplink.CheckAggregation(&first.Cell, &selecting, scells) != nil
	switch {
	case len(c.Neighbours) > 0 && (a.CrossCarrier || a.SecondaryTAGs):
		return errors.New("the simulated network has cross-carrier scheduling and secondary timing advance groups only without a handover: leave one out")
	case slices.ContainsFunc(c.Neighbours, func(other CellConfig) bool { return other.Ahead != 0 }):
		return errors.New("cells that share their SCells are synchronous (TS 36.300 7.5): leave out the further carriers, or the asynchrony")
	case first.MAC.Bundling && a.Uplinks > 0:
		return errors.New("TTI bundling is for a UE with one uplink (TS 36.331 6.3.2): leave it out, or the further uplinks")
	}
	a.makeRoomForAdvance(first)
	if err := cmp.Or(a.settle(first), c.checkFrames(&a), first.layOutPUCCH(&a)); err != nil {
		return err
	}
	if first.Dedicated.EIMTA.Cell != nil { // it needs the format before any SCell
		a.feedback(&first.Dedicated.PUCCH, &first.Common)
	}
	d := first.Dedicated
	a.feedback(&d.PUCCH, &first.Common)
	a.Feedback.configure(&d, first)
	if err := uplink.CheckAggregation(&first.Cell, &d, scells); err != nil {
		return err
	}
	c.addSCells(&a)
	c.Aggregation = a
	return nil
}

// layOutPUCCH makes room for the feedback and the CSI reports of the SCells.
func (c *CellConfig) layOutPUCCH(a *Aggregation) error {
	if c.UEs() > 1 {
		c.scells, c.Common.Power.DeltaFFormat3 = a.SCells, 1
		return c.Dimension(c.UEs())
	}
	c.Common.PUCCH.N1, c.Common.Power.DeltaFFormat3 = selectionResources[1].Values[3]+1, 1
	if a.Format3 {
		c.Common.PUCCH.CQIPRBs = 2
	}
	// The SCells' reports have the subframes that the default timing leaves. In TDD, RI must take the place of a CQI for that.
	report, usual := &c.Dedicated.CSI.Periodic, DefaultDedicated(&c.Cell, c.Dedicated.TransmissionMode).CSI.Periodic
	report.ConfigIndex, report.RIConfigIndex = usual.ConfigIndex, either(c.Cell.Duplex == phy.TDD && report.HasRI, everyFourthCQI, usual.RIConfigIndex)
	return nil
}

func (c *Config) addSCells(a *Aggregation) {
	// The carriers start at the lower edge of band 7 or 40, which five of 20 MHz overfill only in FDD: band 3 then has the rest.
	first, count := &c.CellConfig, a.SCells
	spacing := map[int]int{6: 15, 15: 30, 25: 51, 50: 99, 75: 150, 100: 198}[first.Cell.PRB]
	used := map[lte.Structure]int{}
	carrier := func(s lte.Structure) int {
		lowest, room := a.bandOf(&first.Cell, s)
		i, fitting := used[s], room/spacing+1
		used[s]++
		return either(i < fitting, lowest+i*spacing, either(s == lte.FDDStructure, 1300, 37850)+(i-fitting)*spacing)
	}
	lowest := carrier(first.Cell.Structure())
	neighbours, own := c.Neighbours, first.EARFCN
	first.EARFCN, first.Band, c.Neighbours = lowest, 0, nil
	for i := 1; i <= count; i++ {
		cell := a.scellConfig(first, i)
		cell.Cell.PCI, cell.EARFCN = (first.Cell.PCI+len(neighbours)+i)%504, carrier(cell.Cell.Structure())
		cell.Barred = true // its RARs go out on the PCell, so no UE could start on it
		c.Neighbours = append(c.Neighbours, cell)
	}
	next := carrier(first.Cell.Structure())
	for _, given := range neighbours {
		cell := *first
		cell.Cell.PCI, cell.Common.PRACH.RootSequence, cell.TAC = given.Cell.PCI, given.Common.PRACH.RootSequence, given.TAC
		cell.EARFCN = either(given.EARFCN == own, lowest, next)
		c.Neighbours = append(c.Neighbours, cell)
	}
}

// everyFourthCQI and everySecondCQI are values of ri-ConfigIndex without an offset.
const everySecondCQI, everyFourthCQI = 161, 322

func (a *Aggregation) feedback(c *lte.PUCCHDedicated, common *lte.Common) {
	c.Format3, c.Selection, c.Release10Selection = format3Resources(common), [2]lte.ResourceList{}, false
	if !a.Format3 {
		c.Format3, c.Selection, c.Release10Selection = lte.ResourceList{}, selectionResources, true
	}
}

// SetSCells adds and releases SCells until the UE has those of a set that it can have. At first it gets all.
func (u *UE) SetSCells(cells lte.CellSet) {
	if c := u.connection; c != nil {
		c.withheld = ^cells
		c.wake()
	}
}

func (c *Cell) isSCell() bool { return c.network.cfg.Aggregation.Has(slices.Index(c.network.Cells, c)) }

// wantedSCells returns those that the UE is to have. They are added once the data bearer is up.
func (c *connection) wantedSCells() lte.CellSet {
	n := c.ue.cell.network
	if n.cfg.Aggregation.SCells == 0 || c.ue.cell.isSCell() || !c.ue.hasDataBearer() {
		return 0
	}
	count := min(n.cfg.Aggregation.SCells, max(c.claims.Carriers-1, 0))
	for i := count; i > 0; i-- {
		if !c.claims.admitsFrames(c.ue.cell.cfg.Cell.Structure(), n.Cells[i].cfg.Cell.Structure()) {
			count = i - 1
		}
	}
	return lte.CellSet(1<<(count+1)-2) &^ c.withheld
}

// updateSCells starts a reconfiguration if the UE has not been offered the SCells that it is to have.
func (c *connection) updateSCells() {
	if c.guard == 0 && c.wantedSCells() != c.scells {
		c.reconfigure(c.dedicated)
	}
}

// aggregate adds to a reconfiguration's PCell what its SCells need.
func (c *connection) aggregate(d *lte.Dedicated, main *lte.MACConfig) {
	a, old := &c.ue.cell.network.cfg.Aggregation, &c.ue.confirmed.MAC
	main.SCells, main.STAGTimers = old.SCells, old.STAGTimers
	c.scells = c.wantedSCells()
	if c.scells == 0 {
		return
	}
	a.feedback(&d.PUCCH, &c.ue.cell.cfg.Common)
	d.CIF, main.PHR.Extended = a.CrossCarrier, main.PHR.Extended || main.PHR.Enabled && c.uplinks() > 0
	c.addFeedback(d, main)
	main.Dormancy = either(c.hasDormancy(), dormantTimers, lte.DormantTimers{})
	for index := 1; index <= c.uplinks(); index++ {
		if tag := a.TAG(index); tag > 0 {
			main.STAGTimers[tag] = main.TimeAlignmentTimer
		}
	}
	if d.CSI.Aperiodic != 0 { // three cells at most, which the receiver's decoder holds
		d.CSI.Triggers = [...]lte.CellSet{0b00111 & (c.scells | 1), cmp.Or(0b11100&c.scells, c.scells)}
	}
}

// uplinks counts the SCells whose uplink the UE can use.
func (c *connection) uplinks() int {
	return min(c.ue.cell.network.cfg.Aggregation.Uplinks, c.claims.UplinkCarriers-1)
}

// scellDedicated derives an SCell's configuration from the PCell's. Its CSI reports have subframes of their own.
func (u *UE) scellDedicated(index int, pcell *lte.Dedicated, feedback *lte.Cell) *lte.Dedicated {
	n := u.cell.network
	cell := &n.Cells[index].cfg.Cell
	d := DefaultDedicated(cell, pcell.TransmissionMode)
	d.PA, d.QAM256, d.CSIRS, d.Power = pcell.PA, pcell.QAM256, pcell.CSIRS, pcell.Power
	d.Modulation = pcell.Modulation
	d.Blind, d.CFI = pcell.Blind, either(pcell.CFI != lte.SemiStaticCFI{}, LongestControl(cell), pcell.CFI)
	d.CodebookRestriction, d.SecondRestriction, d.CSI.Aperiodic = pcell.CodebookRestriction, pcell.SecondRestriction, pcell.CSI.Aperiodic
	d.PUSCH = pcell.PUSCH
	if pcell.HasEPDCCH() && !n.cfg.Aggregation.CrossCarrier {
		d.EPDCCH = n.Cells[index].EPDCCH()
	}
	if own := &n.Cells[index].cfg.Dedicated; pcell.EIMTA.RNTI != 0 {
		d.EIMTA.Cell, d.Timing.Reference = own.EIMTA.Cell, own.Timing.Reference
	}
	if cell.Duplex != u.cell.cfg.Cell.Duplex { // its reference signals keep to its own frame
		d.CSIRS.Subframes = DefaultDedicated(cell, pcell.TransmissionMode).CSIRS.Subframes
	}
	if cell.Duplex != feedback.Duplex { // and its reports to that of the cell with its PUCCH
		d.CSI.Periodic = DefaultDedicated(feedback, pcell.TransmissionMode).CSI.Periodic
	}
	report := &d.CSI.Periodic
	report.Resource, report.Submode = pcell.CSI.Periodic.Resource, pcell.CSI.Periodic.Submode
	report.ConfigIndex += index - lte.MaxServingCells
	switch own := &pcell.CSI.Periodic; {
	case pcell.PUCCH.Large.Format != 0 && own.Enabled && feedback.Structure() == u.cell.cfg.Cell.Structure():
		report.ConfigIndex, report.RIConfigIndex = own.ConfigIndex, own.RIConfigIndex
	case u.cell.cfg.UEs() > 1:
		report.RIConfigIndex = pcell.CSI.Periodic.RIConfigIndex
		u.cell.pucch.placeReport(report, u.pucchIndex, index)
	case feedback.Duplex == phy.TDD: // subframe 2 of the odd frames, in turn (TS 36.213 Table 7.2.2-1C)
		period := 20 << bits.Len(uint(n.cfg.Aggregation.SCells-1))
		report.ConfigIndex, report.RIConfigIndex = period-4+12+20*(index-1), everySecondCQI
	}
	return &d
}

// carriersIn returns how many carriers the bandwidth classes of some name come to below a node (TS 36.101 Table 5.6A-1).
func carriersIn(n uper.Node, name string) (count int) {
	if n.Name == name {
		return map[string]int{"a": 1, "b": 2, "c": 2, "d": 3, "e": 4, "f": 5}[fmt.Sprint(n.Value)]
	}
	for _, child := range n.Children {
		if found := carriersIn(child, name); n.Name == "bandParametersDL-r10" || n.Name == "bandParametersUL-r10" {
			count = max(count, found) // a band's classes are alternatives
		} else {
			count += found
		}
	}
	return count
}
