// Package nbue is the engine for NB-IoT: it joins one cell's PHY with the MAC and the upper layers of any number of UEs.
// Like package ue it is a deterministic function of samples.
package nbue

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/nblisten"
	"github.com/lteue/lteue/rt/event"
)

// Setup describes the UEs. Of ue.Setup it heeds Host, UEs, Numbered, Uplink and GainRange, and of a ue.Member its
// Delay, Goal, Stack and Traffic.
type Setup struct {
	ue.Setup
	// NB2 gives the UEs that category.
	NB2 bool
	// Tap, if set, wraps each UE's joints.
	Tap func(*UE, *Joints)
}

// Engine implements ue.Core.
type Engine struct {
	*ue.Ledger
	setup Setup
	camp  *nblisten.Camp
	ues   []*UE
	route func(packet []byte) bool
	// serving is the system information that the UEs work with, and stale is set while there may be newer.
	serving nbrrc.Serving
	stale   bool
	// uplink is nil until the cell can be transmitted to.
	uplink *uplink
	levels levels
	tti    lte.TTI
	// ticked counts the milliseconds of air time that the UEs' timers have had.
	ticked  int
	closing bool
}

// New returns an engine that has yet to find its cell.
func New(config ue.Config, setup Setup) (*Engine, error) {
	e := &Engine{Ledger: ue.NewLedger(config, setup.Setup), setup: setup}
	e.route = e.routePacket
	var err error
	e.camp, err = nblisten.NewCamp(e.Ledger, false)
	for i := 0; err == nil && i < len(setup.UEs); i++ {
		var u *UE
		u, err = newUE(e, i)
		if err != nil && setup.Numbered {
			err = fmt.Errorf("UE %d: %w", i, err)
		}
		e.ues = append(e.ues, u)
	}
	return e, err
}

// Camped reports whether the engine has a cell, on which alone it hears that the user is leaving.
func (e *Engine) Camped() bool { return e.camp.Camped() }

// Advance implements ue.Core.
func (e *Engine) Advance(read stream.Read) (more bool, err error) {
	sf, change, err := e.camp.Step(read)
	if err != nil {
		return false, err
	}
	if change == nbsync.Lost || change == nbsync.Found {
		e.leaveCell()
	}
	if sf != nil {
		e.stale = e.stale || change != nbsync.None
		e.subframe(sf)
	} else {
		e.search()
	}
	e.EndStep()
	return !e.camp.Tracker.Ended() && !e.Failed() && !e.AllGone() && (e.Camped() || !e.closing), nil
}

// subframe has the phases of package ue's. Decoding and the uplink's requests come as each DCI or NPDSCH ends.
func (e *Engine) subframe(sf *nbdl.Subframe) {
	e.tti, e.ticked = sf.TTI, int(1000*e.Now().Time)
	e.followSystemInformation()
	for _, u := range e.ues {
		u.beforeReply(sf)
	}
	if e.uplink != nil {
		e.reply()
	}
	e.setup.Host.Offer(e.route)
	e.closing = e.Closing()
	for _, u := range e.ues {
		u.afterReply()
	}
}

// search runs the UEs' timers while there is no cell.
func (e *Engine) search() {
	for ; e.ticked < int(1000*e.Now().Time); e.ticked++ {
		for _, u := range e.ues {
			u.tick()
		}
	}
	e.closing = e.closing || e.Expired()
	if e.Cells() == 0 && e.Impatient() {
		e.Fail(e.camp.Shortfall())
	}
	for i := 0; e.Cells() > 0 && i < len(e.ues); i++ {
		e.ues[i].judge()
	}
}

func (e *Engine) leaveCell() {
	e.uplink, e.serving = nil, nbrrc.Serving{}
	for _, u := range e.ues {
		u.cellLost()
	}
}

// followSystemInformation gives the UEs what is new, and opens the uplink once it is no longer catching up on a search.
func (e *Engine) followSystemInformation() {
	const barringPeriod = 2560 // SIB14-NB changes without a new value tag
	c, barring := e.camp, e.camp.Cell().Barring
	if barring && e.tti%barringPeriod == 0 && c.Serving.BarringMessage > 0 {
		c.Reread, e.stale = c.Reread|1<<c.Serving.BarringMessage, true
	}
	if e.stale && c.Serving.HasSIB2 {
		// SIB2-NB holds at once, as it does in the PHY. The last SIB14-NB stands until all has been read again.
		last := e.serving.Barring
		e.serving, e.stale = c.Serving, barring && c.Serving.Wanted()|c.Reread != 0
		if e.stale {
			e.serving.Barring = last
		}
		for _, u := range e.ues {
			if u.camped {
				u.campLayers()
			}
		}
	}
	transmits := e.Until == "" || e.Until.AtLeast(event.StagePRACH)
	if e.uplink == nil && e.serving.HasSIB2 && !e.stale && transmits && c.Tracker.Start(e.tti+lte.ReplyDelay-1) >= float64(e.Window().End()) {
		e.openUplink()
	}
}

// routePacket reports whether a packet is done with. Among many UEs none may hold up the others.
func (e *Engine) routePacket(packet []byte) bool {
	i, ok := e.Sender(packet)
	taken := ok && e.ues[i].camped && e.ues[i].joints.Upper.Send(packet)
	return taken || len(e.ues) > 1
}

// Finish implements ue.Core.
func (e *Engine) Finish(noCell *event.Failure) *event.Summary {
	if !e.Camped() {
		e.Pass()
	}
	switch {
	case e.Cells() == 0 && noCell != nil:
		e.Fail(noCell)
	case e.Cells() == 0:
		e.Fail(e.camp.Shortfall())
	}
	for i := 0; !e.Failed() && i < len(e.ues); i++ {
		e.ues[i].conclude()
	}
	return e.Summary(func(r *event.UEResult) { e.ues[r.UE].joints.Upper.Summarise(r) })
}
