package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// Carrier aggregation. A UE has a ueContext on each of its SCells too, which that cell's schedulers serve like any other.
// They share the PCell's logical channels, buffer status and DRX, and all of their UCI comes through the receiver of the PCell or the PUCCH SCell.

// aggregation is what a UE's context on its PCell knows of its SCells.
type aggregation struct {
	// cells holds the context on each serving cell, by ServCellIndex.
	cells [lte.CellIndices]*ueContext
	// acknowledged is what the UE has last been told. pending is set while a TB carries other states.
	acknowledged scellStates
	pending      bool
	// since is when the SCells were first added.
	since lte.TTI
	// reporting holds the cells whose CSI is expected.
	reporting lte.CellSet
}

// scell is the upper of a UE's context on an SCell.
type scell struct {
	upper
	pcell *ueContext
	cell  *Cell
	// signalled is what RRC has confirmed, and config the same as a PCell would have it.
	signalled *lte.SCell
	config    rrc.Config
	// The UE has the cell activated from subframe from, up to but not including until, and is dormant likewise.
	from, until, dormantFrom, dormantUntil lte.TTI
	// usable is set while the latest CQI is in range, and aligned once the timing advance group has a timing advance.
	usable, aligned, released bool
}

func (s *scell) Configs() (confirmed, offered *rrc.Config) { return &s.config, nil }
func (s *scell) Restore() bool                             { return true }
func (s *scell) SetQueued(bool)                            {}
func (s *scell) Drop()                                     {}
func (s *scell) Gone() bool                                { return s.released || s.pcell.gone() }

func (s *scell) activated(t lte.TTI) bool { return t >= s.from && t < s.until }

func (s *scell) dormant(t lte.TTI) bool { return t >= s.dormantFrom && t < s.dormantUntil }

// serves reports whether the cell may be scheduled in the present subframe.
func (s *scell) serves() bool {
	return s.usable && s.activated(s.cell.now) && s.Settled() && s.pcell.reachable() && s.pcell.wantedSCells().activated.Has(s.signalled.Index)
}

// pcell returns the UE's context on its PCell.
func (u *ueContext) pcell() *ueContext {
	if u.scell != nil {
		return u.scell.pcell
	}
	return u
}

// index returns the ServCellIndex of the context's cell.
func (u *ueContext) index() int {
	if u.scell != nil {
		return u.scell.signalled.Index
	}
	return 0
}

// servingCells yields the UE's context on each of its cells, the PCell's first.
func (u *ueContext) servingCells(yield func(*ueContext) bool) {
	a := u.pcell().aggregation
	if a == nil {
		yield(u)
		return
	}
	for _, cell := range &a.cells {
		if cell != nil && !yield(cell) {
			return
		}
	}
}

// linkSCells has the first cell send the RARs of the SCells, and with cross-carrier scheduling their PDCCHs and PHICHs.
func (e *ENB) linkSCells() {
	a, pcell := &e.aggregation, e.Cells[0]
	// The C-RNTIs of two PCells meet on their SCells, so they start far apart.
	for i, c := range e.Cells[1+a.SCells:] {
		if a.SCells > 0 {
			c.ues.latestRNTI = lte.RNTI((i + 1) * lastRNTI / (len(e.Cells) - a.SCells))
		}
	}
	for _, c := range e.Cells[1 : 1+a.SCells] {
		c.access.pdsch, e.mixed = pcell.pdsch, e.mixed || c.frame != pcell.frame
		if a.CrossCarrier {
			c.downlink.control, c.downlink.ulGrid, c.uplink.control = pcell.control, pcell.uplink.grid, pcell.control
			c.phich.tx, c.uplink.grid.answering, c.pdsch.start = pcell.tx, pcell.uplink.grid, network.PDSCHStart(c.cell)
			c.scheduler, c.uplinkFrame = pcell.cellContext, lte.TimingConfig{Scheduler: pcell.cell.Structure()}.On(c.cell).Uplink
			pcell.schedules = append(pcell.schedules, c)
		}
	}
}

// sendRARs sends those of a PCell, and then those of its SCells, whose own subframe may be uplink.
func (c *Cell) sendRARs() {
	a := &c.enb.aggregation
	if !a.Has(slices.Index(c.enb.Cells, c)) {
		c.access.sendRAR()
	}
	for i := 1; c == c.enb.Cells[0] && i <= a.SCells; i++ {
		c.enb.Cells[i].access.sendRAR()
	}
}

// updateSCells gives each UE a context on the SCells that it has confirmed, and takes away the others.
func (e *ENB) updateSCells(t lte.TTI) {
	for i, c := range e.Cells {
		if e.aggregation.SCells > 0 && !e.aggregation.Has(i) {
			e.updateSCellsOf(c, t)
		}
	}
}

func (e *ENB) updateSCellsOf(pcell *Cell, t lte.TTI) {
	for _, u := range pcell.ues.active {
		if u.upper == nil {
			continue
		}
		confirmed, _ := u.upper.Configs()
		if u.aggregation == nil && confirmed.MAC.Aggregates() {
			u.aggregation = &aggregation{cells: [lte.CellIndices]*ueContext{u}, since: t}
		}
		if u.aggregation == nil {
			continue
		}
		for index := 1; index <= e.aggregation.SCells; index++ {
			u.updateSCell(e.Cells[index], index, confirmed)
		}
		if ue, ok := u.upper.(*network.UE); ok && e.Policy.CycleSCells {
			added, _ := u.aggregation.cycle(t)
			ue.SetSCells(added)
		}
	}
}

func (u *ueContext) updateSCell(cell *Cell, index int, confirmed *rrc.Config) {
	a, signalled := u.aggregation, confirmed.MAC.SCells[index]
	switch own := a.cells[index]; {
	case own == nil && signalled == nil:
		return
	case own == nil:
		own = cell.ues.add(u.rnti)
		own.scell, own.bsr, own.dl.csi.link = &scell{upper: u.upper, pcell: u, cell: cell, aligned: signalled.TAG == 0}, u.bsr, csi.NewLink(cell.cell)
		own.upper, a.cells[index] = own.scell, own
		if signalled.HasPUCCH() {
			own.aggregation = a
		}
		u.stats.Aggregation.Added++
	case signalled == nil:
		own.scell.released, a.cells[index] = true, nil
		a.acknowledged = a.acknowledged.among(^(1 << index))
		u.stats.Aggregation.Released++
		return
	}
	own := a.cells[index]
	s, added := own.scell, own.scell.signalled == nil
	if s.signalled != signalled {
		s.signalled, s.config.PHY, own.moved = signalled, signalled.Dedicated, signalled.Dedicated.Timing
		s.config.MAC = lte.MACConfig{TimeAlignmentTimer: lte.Infinite}
	}
	if added { // the UE has had the message for a while, so this is the latest
		own.enter(signalled.State, u.now+lte.DirectActivationDelay)
	}
	if signalled.HasPUCCH() {
		// Before its random access it can report no CQI.
		s.config.MAC.SCells, s.usable = confirmed.MAC.SCells, s.usable || !s.aligned
	}
	s.config.PHY.ShareBetaOffsets(&confirmed.PHY)
	s.config.MAC.MaxTransmissions, s.config.MAC.ExtendedBSR = confirmed.MAC.MaxTransmissions, confirmed.MAC.ExtendedBSR
	if signalled.TAG > 0 {
		own.align(confirmed.MAC.STAGTimers[signalled.TAG])
	}
}

// align orders random access on the first cell of a secondary timing advance group, whose timing the others then share.
func (u *ueContext) align(timer int) {
	s := u.scell
	if first := u.firstInTAG(); first != u {
		s.aligned = first.scell.aligned
		return
	}
	s.config.MAC.TimeAlignmentTimer = timer
	// A UE has one random access at a time.
	if !s.aligned && !u.ordered() && s.serves() && s.cell.access.owner(orderedPreamble) == nil {
		s.cell.access.order(u, false)
	}
}

// tag returns the cell's timing advance group.
func (u *ueContext) tag() int {
	if u.scell == nil {
		return 0
	}
	return u.scell.signalled.TAG
}

// firstInTAG returns the context whose timing loop serves the group of this one's cell.
func (u *ueContext) firstInTAG() *ueContext {
	for cell := range u.servingCells {
		if cell.tag() == u.tag() {
			return cell
		}
	}
	return u
}

// flushHARQ gives up the TBs of a deactivated cell, as the UE does. RLC AM sends their data again.
func (u *ueContext) flushHARQ() {
	for i := range u.dlHARQ.processes {
		p := &u.dlHARQ.processes[i]
		u.abandon(&p.tbs[0])
		u.abandon(&p.tbs[1])
	}
	for p := range u.ulHARQ.all {
		if p.state >= ulUnanswered {
			u.giveUp(p)
		}
	}
}

// grantDAI is the field of a TDD grant for subframe t that counts the assignments of the cell with most (TS 36.213 Tables 7.3-X and -Z).
func (u *ueContext) grantDAI(t lte.TTI) int {
	most := 0
	for cell := range u.groupCells {
		most = max(most, cell.assignable(t))
	}
	return (most + 3) % 4
}
