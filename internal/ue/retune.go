package ue

import (
	"errors"
	"fmt"
	"time"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/neighbour"
	"github.com/lteue/lteue/rf"
)

// A radio with one carrier reaches others by retuning. The engine asks for that some subframes ahead, as it does for a
// burst, and then knows by the index alone which carrier a sample is of.

const (
	// MaxRetuned is how many further carriers are monitored (TS 36.133 8.1.2.1.1.1a).
	MaxRetuned = 8
	// visitLead is the subframes from the present one to a visit that is asked for in it.
	visitLead = lte.ReplyDelay
	// idleVisits is the least subframes between visits without a connection. TS 36.133 4.2.2.4 would allow far more.
	idleVisits = 85
)

// Retuning describes the carriers that a radio can be tuned to in place of its one.
type Retuning struct {
	EARFCNs []int
	// Settling is for how long the samples are of no use after a change. It is 0 for a radio that changes at once and
	// leaves those samples out, which takes too long for a measurement gap.
	Settling time.Duration
	// Tune asks the host for a downlink in Hz, from a stamp of the radio on.
	Tune func(downlink float64, stamp int64)
}

// tuner is where the receiver has last been asked to stay, and the index from which its samples are of that carrier.
type tuner struct {
	on      *componentCarrier
	settled int64
}

// addRetunedCarriers follows newCarriers.
func (e *Engine) addRetunedCarriers() error {
	r, first := &e.setup.Retuning, e.carriers[0]
	switch {
	case len(r.EARFCNs) == 0:
		return nil
	case len(r.EARFCNs) > MaxRetuned:
		return fmt.Errorf("%d carriers to retune to are more than the %d that can be monitored", len(r.EARFCNs), MaxRetuned)
	case r.Settling < 0 || r.Settling > neighbour.LongestSettling:
		return fmt.Errorf("a settling time of %v does not fit a measurement gap", r.Settling)
	case len(e.setup.UEs) > 1:
		return errors.New("many UEs cannot share a receiver that is retuned: give the radio all their carriers at once, or run one UE")
	case len(e.carriers) > 1 || first.offset != 0:
		return fmt.Errorf("%s has several carriers at once, or one beside its centre, and so is not retuned: leave out the carriers to retune to", e.Radio.Name)
	case first.downlink == 0:
		return fmt.Errorf("nothing says where %s is tuned, so it could not return there: give its frequency", e.Radio.Name)
	}
	first.retuned, e.tuner.on = true, first
	for _, earfcn := range r.EARFCNs {
		listed, err := rf.CarrierByEARFCN(earfcn)
		switch {
		case err != nil:
			return err
		case listed.Uplink == 0:
			return fmt.Errorf("EARFCN %d has no uplink, so no cell there can be used: leave it out", earfcn)
		case e.carrierAt(listed.Downlink) == nil:
			e.carriers = append(e.carriers, &componentCarrier{
				index: len(e.carriers), downlink: listed.Downlink, window: first.window, port: first.port, retuned: true, listed: listed,
			})
		}
	}
	return nil
}

// samplesIn rounds up.
func (r *run) samplesIn(d time.Duration) int64 { return int64(d.Seconds()*r.Radio.Rate) + 1 }

// tuneTo leaves the receiver on a carrier, and returns the index from which that can be searched.
func (e *Engine) tuneTo(on *componentCarrier) int64 {
	if !on.retuned || on == e.tuner.on {
		return e.tuner.settled
	}
	at := e.window.End()
	if e.setup.Retuning.Settling > 0 {
		at = max(at+e.samplesIn((visitLead-1)*time.Millisecond), e.tuner.settled)
	}
	e.retune(on, at)
	return e.tuner.settled
}

func (e *Engine) retune(on *componentCarrier, at int64) {
	r := &e.setup.Retuning
	e.tuner = tuner{on, at + e.samplesIn(r.Settling)}
	r.Tune(on.downlink, at+e.window.Origin())
}

// visits reports whether the receiver must leave the cell to hear a carrier.
func (c *Cell) visits(on *componentCarrier) bool { return on.retuned && on != c.carrier }

// planVisit is part of phase 5.
func (u *UE) planVisit() {
	c, e := u.cell, u.selection.Engine
	if !c.carrier.retuned {
		return
	}
	index, planned := u.joints.Control.Visit()
	if !planned || index < 0 || index >= len(e.carriers) || !c.visits(e.carriers[index]) {
		return
	}
	on, settling := e.carriers[index], e.setup.Retuning.Settling
	c.visit = e.tti + visitLead
	end := c.visit + neighbour.VisitLength
	c.tracker.Away(c.visit, end)
	e.retune(on, int64(c.tracker.Arrival(c.visit)))
	e.retune(c.carrier, int64(c.tracker.Arrival(end))-e.samplesIn(settling))
	if s := c.searchOf(on); s != nil {
		s.visited = c.visit
		s.Visit(c.visit, settling)
	}
}

// Visit takes the carriers that are searched in turn.
func (c *control) Visit() (carrier int, planned bool) {
	var next *neighbourSearch
	for i := range c.cell.searches {
		if s := &c.cell.searches[i]; c.cell.visits(s.carrier) && (next == nil || s.visited < next.visited) {
			next = s
		}
	}
	if next == nil || !(*UE)(c).mayLeave(c.run.tti+visitLead) {
		return 0, false
	}
	return next.carrier.index, true
}

// mayLeave reports whether a visit may begin in a subframe: in a measurement gap, or without a connection between the paging occasions.
func (u *UE) mayLeave(first lte.TTI) bool {
	// A visit that starts in these subframes of a half frame holds a synchronous cell's subframe 0 or 5 whole. They take
	// turns, since each is blind to a few timings of other cells.
	const firstPhase, phases, turn = 3, 2, 2560
	c := u.cell
	switch {
	case u.move != nil || u.mac.Accessing() || !c.HasSIB2() || c.behind():
		return false
	case u.mac.RNTI() != 0:
		return u.mac.GapBegins(first)
	case first%5 != firstPhase+first/turn%phases || first < c.visit+idleVisits:
		return false
	case c.mbms != nil && c.measurable: // its carrier has the highest priority (TS 36.304 5.2.4.1)
		return false
	}
	for t := first; t < first+neighbour.VisitLength; t++ {
		if u.joints.Upper.PagingOccasion(t) {
			return false
		}
	}
	return true
}
