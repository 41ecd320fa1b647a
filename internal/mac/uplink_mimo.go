package mac

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
)

// The second HARQ process of each subframe in uplink transmission mode 2 (TS 36.321 5.4.2.1, TS 36.213 8.0).

// Why a grant of DCI format 4 is dropped.
var (
	ErrGrantLayers  = errors.New("the uplink grant gives a TB two layers alone, and it has not been sent on two before (TS 36.212 5.3.3.1.8)")
	ErrGrantBundled = errors.New("the uplink grant is of DCI format 4, and TTI bundling has only format 0 (TS 36.213 8.0)")
)

// secondTBs is what a serving cell has from its first DCI of format 4 on.
type secondTBs struct {
	processes [mostSCellProcesses]uplinkProcess
	// grants holds, by subframe, the partner of a plan's grant that is Paired.
	grants [horizon]lte.Grant
}

// allProcesses yields the uplink processes of a cell.
func (c *servingCell) allProcesses(yield func(*uplinkProcess) bool) {
	for i := range c.processes {
		if !yield(&c.processes[i]) {
			return
		}
	}
	for i := 0; c.second != nil && i < len(c.second.processes); i++ {
		if !yield(&c.second.processes[i]) {
			return
		}
	}
}

// processesOf returns those of single transmissions for the first or the second TB.
func (c *servingCell) processesOf(tb uint8) []uplinkProcess {
	if tb == 0 && (c.scell != nil || c.moved.UpPTS.Enabled()) {
		return c.processes[:mostSCellProcesses]
	}
	if tb == 0 {
		return c.processes[:lte.MaxUplinkProcesses]
	}
	if c.second == nil {
		c.second = new(secondTBs)
	}
	return c.second.processes[:]
}

// transmitBoth is transmit for a cell with two processes in a subframe. It returns codeword 0.
func (e *Entity) transmitBoth(c *servingCell, t lte.TTI, plan *plan) *lte.PUSCH {
	index := e.uplinkFrame(c).UplinkProcess(t)
	first, second := &c.processes[index], &c.second.processes[index]
	e.age(c, first, t)
	e.age(c, second, t)
	first.pusch.Second = nil
	granted, spatial, partner := plan.granted && e.aligned(c), plan.grant.Spatial, &c.second.grants[t%horizon]
	if granted {
		// A grant takes the place of PHICH, and the TB that it disables counts as acknowledged (TS 36.213 8.3).
		second.nack = false
		first.nack = first.nack && spatial.Ports == 0
	}
	switch {
	case !granted:
		return e.repeatBoth(c, second, plan)
	case spatial.Paired:
		if !e.admits(first, &plan.grant) || !e.admits(second, partner) {
			return nil
		}
		if first.isNew(&plan.grant) && second.isNew(partner) && e.skips(c, &plan.grant, t) {
			second.flush()
			c.skip(first, &plan.grant, plan)
			return nil
		}
		sent := pair(e.run(c, first, &plan.grant, plan), e.run(c, second, partner, plan))
		if c.scell == nil {
			e.fillWaiting(c)
		}
		return sent
	case spatial.TB == 1:
		return e.run(c, second, &plan.grant, plan)
	}
	return e.transmitFirst(c, t, plan)
}

// repeatBoth makes the non-adaptive retransmissions.
func (e *Entity) repeatBoth(c *servingCell, second *uplinkProcess, plan *plan) *lte.PUSCH {
	sent := e.transmitFirst(c, plan.tti, plan)
	if sent != nil && !sent.Spatial.Paired {
		second.nack = false // a bundle has the subframe
	}
	other := e.run(c, second, nil, plan)
	if sent != nil && other != nil {
		return pair(sent, other)
	}
	if sent == nil {
		sent = other
	}
	if sent != nil {
		sent.Spatial = sent.Spatial.Alone()
	}
	return sent
}

// pair joins two TBs, of which a measurement gap leaves neither.
func pair(first, second *lte.PUSCH) *lte.PUSCH {
	if first != nil {
		first.Second = second
	}
	return first
}

// admits reports whether a process can follow a grant, and otherwise drops that.
func (e *Entity) admits(p *uplinkProcess, grant *lte.Grant) bool {
	isNew, s := p.isNew(grant), grant.Spatial
	switch {
	case isNew && grant.Bits == 0:
		p.flush()
		e.Listener.Dropped(e.now, ErrGrantSize)
	case s.Rank() > 1 && !s.Paired && (isNew || !p.hadTwoLayers):
		e.Listener.Dropped(e.now, ErrGrantLayers)
	default:
		return true
	}
	return false
}

// fillWaiting assembles the new TBs of a cell that wait for their content.
func (e *Entity) fillWaiting(c *servingCell) {
	for i, p := range c.unfilled {
		if p != nil {
			c.unfilled[i] = nil
			e.fillTB(c, p)
		}
	}
}
