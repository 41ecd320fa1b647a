package mac

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/mac"
)

// NextDue returns the first downlink subframe in which the entity has work, unless it is addressed or new data arrives.
// To leave out the subframes before it changes nothing, which is what makes a thousand UEs cheap.
func (e *Entity) NextDue() lte.TTI {
	next := e.now + 1
	accessing := e.access.phase != noAccess && e.access.phase != exhausted
	if accessing || e.planned > e.built || e.config.Bundling || e.sps.active() || e.buffersChanged() {
		return next
	}
	due := min(e.alignment.Deadline(), e.reports.retx.Deadline(), e.reports.waiting.Deadline(), e.scellsDue(), e.csiRS.due())
	if e.reports.requesting {
		due = min(due, e.nextSR())
	}
	if !e.harqIdle {
		harq := e.nextHARQ()
		due, e.harqIdle = min(due, harq), harq == lte.Never
	}
	return max(due, next)
}

// nextHARQ returns the first downlink subframe in which an uplink process has a PHICH or may retransmit.
func (e *Entity) nextHARQ() lte.TTI {
	due := lte.Never
	for p := range e.allProcesses {
		switch {
		case p.empty(), p.bundled:
		case p.nack:
			return e.now + 1
		case e.phichSubframe(&e.servingCell, p) > e.now:
			due = min(due, e.phichSubframe(&e.servingCell, p))
		}
	}
	return due
}

func (e *Entity) buffersChanged() bool {
	for i := range e.channels {
		if c := &e.channels[i]; !c.Ungrouped && c.pending != max(e.Channels.Pending(c.LCID), 0) {
			return true
		}
	}
	return e.Channels.Pending(mac.CCCH) > 0
}

// nextSR returns the downlink subframe that is answered in the next SR occasion.
func (e *Entity) nextSR() lte.TTI {
	period, offset := e.sr.Schedule()
	if !e.sr.Enabled || period == 0 || !e.alignment.Running() {
		return e.now + 1
	}
	return e.built.Next(period, offset) - (e.built - e.now)
}
