package nbue

import (
	"github.com/lteue/lteue/internal/mac/nbmac"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/ue/nblisten"
	"github.com/lteue/lteue/rt/event"
)

// receive adds a subframe to the NPDSCHs that are under way.
func (u *UE) receive(sf *nbdl.Subframe) {
	for i := range u.buffers {
		b := &u.buffers[i]
		if !b.active {
			continue
		}
		tb, done := b.Receive(sf)
		if !done {
			continue
		}
		b.active = false
		if i != pagingBuffer {
			a, _ := b.Assignment()
			u.mac.Decoded(i, a, tb)
			continue
		}
		u.engine.camp.TellTB(u.Account, nblisten.Reception{Buffer: &b.SoftBuffer, Data: tb})
		if tb != nil {
			u.Count(event.Counts{Paging: 1})
			u.joints.Upper.Paging(tb)
		}
	}
}

// listen monitors the MAC's search space or, in idle, that of a paging occasion.
func (u *UE) listen(sf *nbdl.Subframe) {
	if u.mac.Idle() {
		u.listenForPaging(sf)
		return
	}
	space, rntis := u.mac.Watch()
	if len(rntis) == 0 {
		return
	}
	dcis := u.monitor.Listen(sf, space, rntis...)
	for i := range dcis {
		u.engine.camp.TraceDCI(u.Account, &dcis[i])
		u.mac.DCI(&dcis[i])
	}
}

func (u *UE) listenForPaging(sf *nbdl.Subframe) {
	cell, t := u.engine.camp.Cell(), sf.TTI
	if u.joints.Upper.PagingOccasion(cell, t) {
		u.paging = u.engine.serving.Paging.Space(t)
		if last, ok := cell.NextCandidate(u.paging, t, u.paging.Max); ok {
			u.pagingEnd = last.End + 1
		}
	}
	if t >= u.pagingEnd {
		return
	}
	for _, d := range u.monitor.Listen(sf, u.paging, nbiot.PRNTI) {
		u.engine.camp.TraceDCI(u.Account, &d)
		// A direct indication tells of new system information, which the MIB-NB shows too.
		if a, err := cell.Assignment(&d); err == nil {
			(*phy)(u).Expect(pagingBuffer, a, false)
		}
		u.pagingEnd = t
	}
}

func (p *phy) Expect(buffer int, a nbiot.Assignment, combine bool) {
	p.buffers[buffer].Expect(a, combine)
	p.buffers[buffer].active = true
}

func (l *macListener) Received(a *nbiot.Assignment, tb []byte, kind nbmac.Reception) {
	camp := l.engine.camp
	if kind == nbmac.Response {
		camp.TellTB(l.Account, nblisten.Reception{Buffer: &l.buffers[nbmac.Buffers-1].SoftBuffer, Data: tb})
		if tb == nil {
			l.evidence.LostRARs++
		} else {
			camp.TellPDU(l.Account, event.ResponseChannel, a.RNTI, tb)
		}
		return
	}
	camp.TellTB(l.Account, nblisten.Reception{
		Buffer: &l.buffers[a.Process].SoftBuffer, Data: tb, Retransmission: kind != nbmac.First, Duplicate: kind == nbmac.Duplicate, Dedicated: true,
	})
	l.evidence.Reached(l.Stage())
	if kind == nbmac.First {
		l.evidence.Downlink.Sent++
	}
	if tb != nil {
		l.evidence.Downlink.Arrived++
	}
}
