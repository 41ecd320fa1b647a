package enb

import (
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// The states of a UE's SCells (TS 36.321 5.13, 5.22).

// activationDelay leads from a control element to its effect on an SCell (TS 36.213 4.3).
const activationDelay = 8

// cycleStep is how long a policy leaves the SCells as they are, in subframes.
const cycleStep = 150

// scellStates holds the SCells that are not deactivated.
type scellStates struct{ activated, dormant lte.CellSet }

func (s scellStates) of(index int) lte.SCellState {
	switch {
	case s.activated.Has(index):
		return lte.Activated
	case s.dormant.Has(index):
		return lte.Dormant
	}
	return lte.Deactivated
}

func (s scellStates) among(cells lte.CellSet) scellStates {
	return scellStates{s.activated & cells, s.dormant & cells}
}

// cycle returns the SCells that are added and activated in a subframe, when the policy takes them through every state.
func (a *aggregation) cycle(t lte.TTI) (added, activated lte.CellSet) {
	const all, odd = ^lte.CellSet(0), lte.CellSet(0b10101010)
	phase := (t - a.since) / cycleStep % 6
	return [...]lte.CellSet{all, all, all, ^odd, all, 0}[phase], [...]lte.CellSet{all, ^odd, all, all, all, all}[phase]
}

// wantedSCells returns the states that the UE is to have.
func (u *ueContext) wantedSCells() scellStates {
	const all = ^lte.CellSet(0)
	var cells lte.CellSet
	for cell := range u.servingCells {
		cells |= 1 << cell.index()
	}
	wanted := scellStates{activated: all}
	switch a := u.aggregation; {
	case u.policy.CycleSCells:
		_, wanted.activated = a.cycle(u.now)
	case u.config().MAC.Dormancy != lte.DormantTimers{}:
		phases := [...]scellStates{{^network.FirstDormant, network.FirstDormant}, wanted, {dormant: all}, {}}
		wanted = phases[int(u.now-a.since)/cycleStep%len(phases)]
	}
	return wanted.among(cells &^ 1)
}

// activatedCells returns the PCell, and the SCells that are activated and are to stay so.
func (u *ueContext) activatedCells() (cells lte.CellSet) {
	for cell := range u.servingCells {
		if s := cell.scell; s == nil || s.activated(u.now) && u.wantedSCells().activated.Has(cell.index()) {
			cells |= 1 << cell.index()
		}
	}
	return cells
}

func (u *ueContext) activationDue() bool {
	a := u.aggregation
	return a != nil && u.scell == nil && !a.pending && u.settled() && u.wantedSCells() != a.acknowledged
}

// addActivation puts the control elements that are due into a PDU, and has the PDU's TB remember them (TS 36.321 6.1.3.15).
func (u *ueContext) addActivation(b *pdu.Builder, tb *dlTB) {
	const both = 4 // bytes
	if !u.activationDue() || b.Padding() < both {
		return
	}
	had, wanted := u.aggregation.acknowledged, u.wantedSCells()
	add := func(lcid int, cells lte.CellSet) {
		if payload, ok := b.Control(lcid, 1); ok {
			payload[0] = byte(cells)
		}
	}
	if cells := wanted.activated | wanted.dormant; cells != had.activated|had.dormant {
		add(pdu.Activation, cells)
	}
	if wanted.dormant != 0 || had.dormant&wanted.activated != 0 {
		add(pdu.Hibernation, wanted.dormant)
	}
	tb.activates, tb.activation, u.aggregation.pending = true, wanted, true
}

// takeActivation follows the acknowledged control elements of a TB that was last sent in subframe t.
func (u *ueContext) takeActivation(states scellStates, t lte.TTI) {
	for index, own := range &u.aggregation.cells {
		if index > 0 && own != nil {
			own.enter(states.of(index), t+activationDelay)
		}
	}
}

// enter gives an SCell a state from subframe t on.
func (u *ueContext) enter(state lte.SCellState, t lte.TTI) {
	s, a, stats := u.scell, u.pcell().aggregation, &u.stats.Aggregation
	had := a.acknowledged.of(u.index())
	if state == had {
		return
	}
	a.acknowledged = a.acknowledged.among(^(1 << u.index()))
	switch had {
	case lte.Activated:
		s.until, s.usable, u.dl.csi.heard, u.order.pending = t, false, [2]lte.TTI{}, false
		u.flushHARQ()
	case lte.Dormant:
		s.dormantUntil = t
	}
	switch state {
	case lte.Activated:
		s.from, s.until = t, lte.Never
		a.acknowledged.activated |= 1 << u.index()
		stats.Activated++
	case lte.Dormant:
		s.dormantFrom, s.dormantUntil = t, lte.Never
		a.acknowledged.dormant |= 1 << u.index()
		stats.Hibernated++
	default:
		stats.Deactivated++
	}
}

// configureReports has an SCell's link follow its configuration, and its state in uplink subframe t.
func (u *ueContext) configureReports(t lte.TTI) {
	s, c := u.scell, &u.dl.csi
	if c.configured == s.signalled && c.dormant == s.dormant(t) {
		return
	}
	d := &s.config.PHY
	if s.dormant(t) {
		d = s.signalled.WhileDormant()
	}
	c.link.Configure(d, d.Layers(u.upper.Capabilities().Category))
	c.configured, c.dormant = s.signalled, s.dormant(t)
}
