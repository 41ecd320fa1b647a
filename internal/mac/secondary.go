package mac

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
)

// activationDelay is the subframes until an SCell's activation or deactivation holds in the uplink (TS 36.213 4.3).
const activationDelay = 8

// ErrSCellOrder says that a PDCCH order was dropped.
var ErrSCellOrder = errors.New("a PDCCH order for an SCell needs a PRACH there and a dedicated preamble (TS 36.321 5.1.1)")

// Aggregator is what the MAC of a UE with SCells asks of its owner.
type Aggregator interface {
	ApplyRARTimingAdvanceTo(tag, timingAdvance int)
	ApplyTACommandTo(tag int, t lte.TTI, command int)
	// SCellPathloss is in dB.
	SCellPathloss(index int) float64
	// Entered hears of each change of an SCell's state.
	Entered(index int, state lte.SCellState)
	// ReleaseTAG follows the expiry of a timeAlignmentTimerSTAG, for the cells of its group (TS 36.321 5.2).
	ReleaseTAG(lte.CellSet)
}

// servingCell is the HARQ entities of the PCell or an SCell.
type servingCell struct {
	Downlink DownlinkHARQ
	// processes has those of single transmissions, and then one for each place at which a bundle can start.
	processes [3 * lte.MaxUplinkProcesses]uplinkProcess
	bundle    *uplinkProcess
	// second is nil until a grant has had a second TB.
	second *secondTBs
	// unfilled has, by TB, the processes with a new one in the subframe being built that waits for its content.
	unfilled [lte.MaxCodewords]*uplinkProcess
	plans    [horizon]plan
	// planTTIs holds the subframe of each of plans.
	planTTIs [horizon]lte.TTI
	// harqIdle is set by NextDue while no uplink process awaits a PHICH or has had a NACK.
	harqIdle  bool
	occasions *occasion.Schedule

	// moved is the cell's TimingConfig.
	moved lte.TimingConfig

	phich     [lte.MaxUplinkProcesses]lte.PHICHRequest
	subframe  lte.UplinkSubframe
	withoutTB lte.PUSCH

	// The rest is for an SCell. scell is nil on the PCell.
	scell *lte.SCell
	scellState
	// pathloss is that at the last power headroom report.
	pathloss float64
}

func (c *servingCell) index() int {
	if c.scell == nil {
		return 0
	}
	return c.scell.Index
}

func (c *servingCell) tag() int {
	if c.scell == nil {
		return 0
	}
	return c.scell.TAG
}

// cell returns a serving cell by its ServCellIndex, or nil.
func (e *Entity) cell(index int) *servingCell {
	for _, c := range e.cells {
		if c.index() == index {
			return c
		}
	}
	return nil
}

func (e *Entity) scells() []*servingCell { return e.cells[1:] }

// Activated reports whether the PDCCH is monitored for an SCell.
func (e *Entity) Activated(index int) bool {
	c := e.cell(index)
	return c != nil && c.state == lte.Activated
}

// Dormant reports whether an SCell has only its CSI measured.
func (e *Entity) Dormant(index int) bool {
	c := e.cell(index)
	return c != nil && c.state == lte.Dormant
}

// CellOfTB returns, during Listener.Received or Sent, the ServCellIndex of the cell that carries the TB.
func (e *Entity) CellOfTB() int { return e.cellOfTB }

// alignmentOf returns the timeAlignmentTimer of a timing advance group, and its length.
func (e *Entity) alignmentOf(tag int) (timer *lte.Timer, subframes int) {
	if tag == 0 {
		return &e.alignment, e.config.TimeAlignmentTimer
	}
	return &e.stags[tag], e.config.STAGTimers[tag]
}

func (e *Entity) aligned(c *servingCell) bool {
	timer, _ := e.alignmentOf(c.tag())
	return timer.Running() && e.alignment.Running()
}

func (e *Entity) restartAlignment(tag int) {
	timer, subframes := e.alignmentOf(tag)
	timer.Start(e.now, through(subframes))
}

// timingAdvanceCommand is TS 36.321 5.2 and 6.1.3.5.
func (e *Entity) timingAdvanceCommand(element byte) {
	switch tag, command := int(element>>6), int(element&63); {
	case tag == 0 || e.config.STAGTimers == [lte.MaxTAGs]int{}: // before Release 11 the bits were reserved
		e.Transmitter.ApplyTACommand(e.now, command)
		e.restartAlignment(0)
	case e.config.STAGTimers[tag] != 0:
		e.Aggregator.ApplyTACommandTo(tag, e.now, command)
		e.restartAlignment(tag)
	}
}

// SCells returns those of the configuration.
func (e *Entity) SCells() [lte.CellIndices]*lte.SCell { return e.config.SCells }

// SetSCells replaces them.
func (e *Entity) SetSCells(cells [lte.CellIndices]*lte.SCell) {
	e.config.SCells = cells
	e.configureSCells()
	e.configureDRX()
}

// configureSCells adds, changes and releases them. A new one is deactivated (TS 36.321 5.13).
func (e *Entity) configureSCells() {
	cells := []*servingCell{&e.servingCell}
	for index, config := range e.config.SCells {
		if config == nil {
			continue
		}
		c := e.cell(index)
		if c == nil || !c.scell.SameCell(config) {
			c = new(servingCell)
		}
		c.scell, c.occasions = config, nil
		e.retime(c, config.Dedicated.Timing)
		if config.HasPRACH {
			c.occasions, _ = occasion.New(&config.Cell, config.Common.PRACH) // without a schedule, orders are dropped
		}
		cells = append(cells, c)
	}
	accessed := e.cell(e.access.order.Cell)
	e.cells = cells
	if accessed != e.cell(e.access.order.Cell) || accessed.scell != nil && accessed.occasions == nil {
		e.access.reset()
	}
	for tag, subframes := range e.config.STAGTimers {
		if subframes == 0 {
			e.stags[tag].Stop()
		}
	}
}

// resetSCells is their part of TS 36.321 5.9, and of a handover (TS 36.331 5.3.5.4).
func (e *Entity) resetSCells() {
	for _, c := range e.scells() {
		e.enter(c, lte.Deactivated, activationDelay)
		*c = servingCell{scell: c.scell, moved: c.moved, occasions: c.occasions}
	}
	clear(e.stags[:])
}

// tickSCells runs their timers. Those of the secondary groups expire with the primary one.
func (e *Entity) tickSCells() {
	for _, c := range e.scells() {
		e.tickState(c)
	}
	for tag := 1; tag < lte.MaxTAGs; tag++ {
		switch timer := &e.stags[tag]; {
		case !timer.Running():
		case !e.alignment.Running():
			timer.Stop()
		case timer.Expires(e.now):
			e.loseAlignment(tag)
		}
	}
}

func (e *Entity) loseAlignment(tag int) {
	var cells lte.CellSet
	for _, c := range e.scells() {
		if c.tag() == tag {
			c.flushUplink()
			cells |= 1 << c.index()
		}
	}
	e.Aggregator.ReleaseTAG(cells)
}

// scellsDue is their part of NextDue.
func (e *Entity) scellsDue() lte.TTI {
	due := lte.Never
	for _, c := range e.scells() {
		if max(c.activated.until, c.dormant.until) > e.now {
			return e.now + 1
		}
	}
	for _, timer := range e.stags {
		due = min(due, timer.Deadline())
	}
	return due
}

// beginSCells adds their part to the PCell's subframe. A new TB gets its content from fillSCells.
func (e *Entity) beginSCells(out *lte.UplinkSubframe) {
	t := out.TTI
	for _, c := range e.scells() {
		if !c.activated.has(t) {
			c.flushUplink()
			e.beginDeactivated(c, out)
			continue
		}
		plan, own := e.plan(c, t), &c.subframe
		*own = lte.UplinkSubframe{
			TTI: t, RNTI: e.rnti, Acks: plan.acks[:len(e.timing(c).Delays(t))], Aligned: e.aligned(c) && !e.inGapOn(c, t), Inactive: out.Inactive, OffDuration: out.OffDuration,
		}
		own.PUCCHCell = c.scell.PUCCHCell
		if c.scell.HasUplink && c.scell.Cell.Frame().HasUplink(t) {
			own.PUSCH = e.transmit(c, t, plan)
		}
		out.SCells[c.index()] = own
	}
}

// beginDeactivated passes on the HARQ-ACKs that a cell owes from outside its activation, and that it is dormant.
func (e *Entity) beginDeactivated(c *servingCell, out *lte.UplinkSubframe) {
	if i := slices.Index(c.planTTIs[:], out.TTI); i >= 0 && c.plans[i].acks != [lte.MaxAckSet]lte.Ack{} {
		c.subframe = lte.UplinkSubframe{TTI: out.TTI, RNTI: e.rnti, Acks: c.plans[i].acks[:len(e.timing(c).Delays(out.TTI))], PUCCHCell: c.scell.PUCCHCell, Deactivated: true}
		out.SCells[c.index()] = &c.subframe
	}
	if !c.dormant.has(out.TTI) {
		return
	}
	if out.SCells[c.index()] == nil {
		c.subframe = lte.UplinkSubframe{TTI: out.TTI, RNTI: e.rnti, PUCCHCell: c.scell.PUCCHCell, Deactivated: true}
	}
	c.subframe.Dormant, out.SCells[c.index()] = true, &c.subframe
}

// fillSCells assembles their new TBs, after the PCell's, and reports whether any SCell sends a TB.
func (e *Entity) fillSCells(out *lte.UplinkSubframe) (sending bool) {
	for _, c := range e.scells() {
		e.fillWaiting(c)
		own := out.SCells[c.index()]
		sending = sending || own != nil && own.PUSCH != nil && !own.PUSCH.ControlOnly()
	}
	return sending
}

// moreTBsFollow reports whether the subframe has another TB to be assembled, which then reports the buffers (TS 36.321 5.4.5).
func (e *Entity) moreTBsFollow() bool {
	for _, c := range e.cells {
		if c.unfilled != [lte.MaxCodewords]*uplinkProcess{} {
			return true
		}
	}
	return false
}
