package mac

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// RAR handles a TB for the RA-RNTI (TS 36.321 5.1.4).
func (e *Entity) RAR(tb []byte) {
	a := &e.access
	if a.phase != awaitingRAR {
		return
	}
	e.Listener.Received(e.now, lte.Identity{RNTI: a.RNTI, Kind: lte.KindRA}, tb)
	if err := a.rars.Parse(tb); err != nil {
		e.Listener.Dropped(e.now, err)
		return
	}
	a.backoff = a.rars.BackoffSubframes()
	for _, rar := range a.rars.List() {
		if rar.Preamble == a.Index {
			e.accept(rar)
			return
		}
	}
}

func (e *Entity) accept(rar pdu.RAR) {
	a, id := &e.access, lte.Identity{RNTI: rar.RNTI, Kind: lte.KindTemporary}
	if a.dedicated() {
		id = lte.Identity{RNTI: e.rnti, Kind: lte.KindC}
	}
	c := e.accessedCell()
	grant, err := e.rarGrant(rar, id)
	if err != nil {
		e.Listener.Dropped(e.now, err)
		e.retry(NoRAR)
		return
	}
	grant.At = lte.Timing{Cell: c.index(), Start: e.now}
	grant.CSIRequest = grant.CSIRequest && a.dedicated() // otherwise reserved (TS 36.213 6.2)
	if c.tag() != 0 {
		e.Aggregator.ApplyRARTimingAdvanceTo(c.tag(), rar.TimingAdvance)
		e.restartAlignment(c.tag())
	} else if a.dedicated() || !e.alignment.Running() {
		e.Transmitter.ApplyRARTimingAdvance(rar.TimingAdvance)
		e.restartAlignment(0)
		a.provisional = !a.dedicated()
	}
	t := grant.Sent.Start
	p := e.plan(c, t)
	p.grant, p.granted = grant, true
	a.RAR, a.Grant = rar, grant
	e.Listener.Access(e.now, RARReceived, &a.Attempt)
	if a.dedicated() {
		e.drx.ordered = true
		e.complete()
		return
	}
	a.phase, a.temporary, a.sent = resolving, rar.RNTI, t
	// Msg3 restarts this; it bounds the wait should a gap swallow Msg3's subframe.
	a.contention.Start(grant.Sent.End(), through(e.contentionTimer()))
	if e.rnti == 0 {
		e.Downlink.Flush()
	}
}

// RARGrant reads the grant of a RAR for a UE that is not a BL/CE one.
func RARGrant(cell *lte.Cell, rar pdu.RAR, id lte.Identity) (lte.Grant, error) {
	return dci.ParseRARGrant(rar.Grant).Grant(cell, id)
}

// rarGrant also places the PUSCH.
func (e *Entity) rarGrant(rar pdu.RAR, id lte.Identity) (lte.Grant, error) {
	if e.coverage != nil {
		return e.repeatedRARGrant(rar, id)
	}
	cell := e.Cell
	if scell := e.accessedCell().scell; scell != nil {
		cell = &scell.Cell
	}
	grant, err := RARGrant(cell, rar, id)
	grant.Sent.Start = Msg3Subframe(cell.Frame(), e.now, grant.Delay)
	return grant, err
}

// Msg3Subframe returns when the grant of a RAR in subframe t is used (TS 36.213 6.1.1).
func Msg3Subframe(frame *lte.Frame, t lte.TTI, delay bool) lte.TTI {
	for t += msg3Delay; !frame.HasUplink(t) || delay; t++ {
		delay = delay && !frame.HasUplink(t)
	}
	return t
}

// msg3 returns the Msg3 buffer, which is filled at the first RAR, or again
// should a later one grant another size.
func (e *Entity) msg3(pusch *lte.PUSCH, t lte.TTI) []byte {
	a := &e.access
	if len(a.msg3) != pusch.Bits/8 {
		a.msg3 = e.assemble(slices.Grow(a.msg3[:0], pusch.Bits/8)[:pusch.Bits/8], pusch, t, true)
	}
	return a.msg3
}
