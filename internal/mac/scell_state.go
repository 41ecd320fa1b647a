package mac

import "github.com/lteue/lteue/internal/lte"

// scellState is an SCell's state and timers (TS 36.321 5.13, 5.22).
type scellState struct {
	state lte.SCellState
	// initialised is set once sCellState has been applied, after the cell's addition or a handover.
	initialised bool
	// activated and dormant are the uplink subframes in which the cell counts as that.
	activated, dormant span
	// deactivation is sCellDeactivationTimer, hibernation sCellHibernationTimer, and dormancy dormantSCellDeactivationTimer.
	deactivation, hibernation, dormancy lte.Timer
}

// span has the subframes from one up to but not including another.
type span struct{ from, until lte.TTI }

func (s span) has(t lte.TTI) bool { return t >= s.from && t < s.until }

// set has a span go on from subframe t, or end there.
func (s *span) set(on bool, t lte.TTI) {
	switch {
	case !on:
		s.until = min(s.until, t)
	case s.until < t:
		*s = span{t, lte.Never}
	default:
		s.from, s.until = min(s.from, t), lte.Never
	}
}

// initialiseSCells applies sCellState.
func (e *Entity) initialiseSCells() {
	for _, c := range e.scells() {
		if !c.initialised {
			c.initialised = true
			e.enter(c, c.scell.State, lte.DirectActivationDelay)
		}
	}
}

// commandSCells takes the Activation/Deactivation and Hibernation control elements of one PDU. Either may be nil (TS 36.321 6.1.3.8, 6.1.3.15).
func (e *Entity) commandSCells(activation, hibernation []byte) {
	for _, c := range e.scells() {
		activate := activation != nil && lte.CellSet(activation[0]).Has(c.index())
		hibernate := hibernation != nil && lte.CellSet(hibernation[0]).Has(c.index())
		switch {
		case hibernate && (activate || activation == nil):
			e.enter(c, lte.Dormant, activationDelay)
		case hibernate: // reserved
		case activation != nil && !activate:
			e.enter(c, lte.Deactivated, activationDelay)
		case activate && (hibernation != nil || c.state != lte.Dormant), hibernation != nil && c.state != lte.Deactivated:
			e.enter(c, lte.Activated, activationDelay)
		}
	}
}

// enter gives a cell a state, or the same anew, which holds in the uplink so many subframes from now.
func (e *Entity) enter(c *servingCell, state lte.SCellState, delay int) {
	if state == lte.Dormant && c.scell.HasPUCCH() {
		return
	}
	t := e.now + lte.TTI(delay)
	c.activated.set(state == lte.Activated, t)
	c.dormant.set(state == lte.Dormant, t)
	c.deactivation, c.hibernation, c.dormancy = lte.Timer{}, lte.Timer{}, lte.Timer{}
	switch {
	case state == lte.Activated:
		e.keepActivated(c, delay)
		if c.scell.HasUplink {
			e.reports.headroomFrom = t
		}
	case c.state == lte.Activated:
		c.Downlink.Flush()
		if e.access.order.Cell == c.index() {
			e.access.reset()
		}
	}
	if state == lte.Dormant {
		restart(&c.dormancy, t, e.config.Dormancy.Deactivation)
	}
	if state != c.state {
		c.state = state
		e.Aggregator.Entered(c.index(), state)
	}
}

// restart starts a timer from subframe t, or stops one that has no length.
func restart(timer *lte.Timer, t lte.TTI, subframes int) {
	timer.Stop()
	if subframes > 0 {
		timer.Start(t, subframes)
	}
}

// keepActivated restarts the timers of an activated cell, so many subframes from now.
func (e *Entity) keepActivated(c *servingCell, delay int) {
	if t := e.now + lte.TTI(delay); !c.scell.HasPUCCH() {
		restart(&c.deactivation, t, e.config.SCellDeactivation)
		restart(&c.hibernation, t, e.config.Dormancy.Hibernation)
	}
}

// scheduled takes a PDCCH for a cell, which keeps an SCell activated, and the SCell that it was sent on too.
func (e *Entity) scheduled(c *servingCell) {
	if c.state != lte.Activated {
		return
	}
	e.keepActivated(c, 0)
	if by := e.cell(c.scell.SchedulingCell); c.scell.CrossCarrier && by != nil && by.state == lte.Activated {
		e.keepActivated(by, 0)
	}
}

// tickState runs a cell's timers. sCellHibernationTimer takes priority over sCellDeactivationTimer.
func (e *Entity) tickState(c *servingCell) {
	switch {
	case c.hibernation.Expires(e.now):
		e.enter(c, lte.Dormant, activationDelay)
	case c.dormancy.Expires(e.now), c.deactivation.Expires(e.now) && e.config.Dormancy.Hibernation == 0:
		e.enter(c, lte.Deactivated, activationDelay)
	}
}
