package nblisten

import (
	"slices"

	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// maxConnections bounds the RARs whose connections are awaited at once.
const maxConnections = 8

// follower finds random access responses, and keeps the connections that come of them.
type follower struct {
	ledger *ue.Ledger
	camp   *Camp
	// named is the only RNTI to follow, or 0.
	named uint16
	// levels watches the Type2 search space of each coverage level.
	levels [nbiot.MaxLevels]struct {
		monitor nbdl.Monitor
		buffer  nbdl.SoftBuffer
	}
	// connections holds the followed one, and those that may become it.
	connections []*connection
	followed    *connection
	rars        pdu.RARs
	parser      pdu.Parser
}

func (f *follower) enter() {
	if f.named != 0 {
		f.connections = append(f.connections, newConnection(f, f.named))
	}
}

func (f *follower) leave() {
	if f.followed != nil {
		f.followed.end()
	}
	*f = follower{ledger: f.ledger, camp: f.camp, named: f.named}
}

func (f *follower) subframe(sf *nbdl.Subframe) {
	f.connections = slices.DeleteFunc(f.connections, func(c *connection) bool { return c.forgotten(sf.TTI) })
	for _, c := range f.connections {
		c.subframe(sf)
	}
	if f.camp.Serving.HasSIB2 {
		f.findRARs(sf)
	}
}

func (f *follower) findRARs(sf *nbdl.Subframe) {
	who, common := f.ledger.Account, &f.camp.Serving.Common
	for level := range sf.Cell.Levels() {
		watch, space := &f.levels[level], common.Levels[level].Space
		if level > 0 && space == common.Levels[level-1].Space {
			continue
		}
		if tb, done := watch.buffer.Receive(sf); done {
			f.camp.TellTB(who, Reception{Buffer: &watch.buffer, Data: tb})
			f.takeRARs(sf, level, tb)
		}
		for _, d := range watch.monitor.Listen(sf, space, nbdl.AnyRARNTI) {
			_, busy := watch.buffer.Assignment()
			if a, err := sf.Cell.Assignment(&d); err == nil && !busy && f.awaitsRAR(sf, level, d.RNTI) {
				f.camp.TraceDCI(who, &d)
				watch.buffer.Expect(a, false)
			}
		}
	}
}

// awaitsRAR reports whether an RA-RNTI is that of a recent occasion of a level with this search space. A C-RNTI may be as low.
func (f *follower) awaitsRAR(sf *nbdl.Subframe, level int, rnti uint16) bool {
	levels := &f.camp.Serving.Common.Levels
	for other, resource := range sf.Cell.Levels() {
		space := levels[other].Space
		if space != levels[level].Space {
			continue
		}
		// The window opens at most 41 subframes after the preamble, and a DCI may end up to a period after it closes.
		first := sf.Cell.NextPreamble(other, 0, 0)
		longest := int(first.End-first.Start) + 42 + (levels[other].Window+2)*space.Period()
		for t := resource.Occasion(sf.TTI); t >= 0 && int(sf.TTI-t) <= longest; t = resource.Occasion(t - 1) {
			if int(rnti) == 1+t.SFN()/4 {
				return true
			}
		}
	}
	return false
}

func (f *follower) takeRARs(sf *nbdl.Subframe, level int, tb []byte) {
	l := f.ledger
	if tb == nil {
		return
	}
	if err := f.rars.Parse(tb); err != nil {
		l.Drop(err)
		return
	}
	a, _ := f.levels[level].buffer.Assignment()
	f.camp.TellPDU(l.Account, event.ResponseChannel, a.RNTI, tb)
	for _, rar := range f.rars.List() {
		grant, err := sf.Cell.Msg3(int(rar.Grant>>pdu.NarrowbandGrantShift), uint16(rar.RNTI), sf.TTI)
		f.camp.TellRAR(l.Account, rar, &grant)
		if err != nil {
			l.Drop(err)
			continue
		}
		// The UE may be a connected one that has something to send.
		if f.followed != nil {
			f.followed.beginAccess(level, &grant)
		}
		if rnti := uint16(rar.RNTI); rnti != 0 && (f.named == 0 || f.named == rnti) {
			f.await(rnti).beginAccess(level, &grant)
		}
	}
}

// await starts to listen for an RNTI, in place of an earlier holder or the longest awaited.
func (f *follower) await(rnti uint16) *connection {
	i := slices.IndexFunc(f.connections, func(c *connection) bool { return c.rnti == rnti })
	if i >= 0 && f.connections[i] == f.followed {
		if f.followed.ordered {
			return f.followed
		}
		f.followed.end()
	}
	if i < 0 && len(f.connections) == maxConnections {
		i = slices.IndexFunc(f.connections, func(c *connection) bool { return c != f.followed })
	}
	if i >= 0 {
		f.connections = slices.Delete(f.connections, i, i+1)
	}
	c := newConnection(f, rnti)
	f.connections = append(f.connections, c)
	return c
}
