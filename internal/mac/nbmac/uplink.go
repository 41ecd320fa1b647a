package nbmac

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
)

// uplinkProcess is a HARQ process of 5.4.2. It is asynchronous, so every transmission has a DCI.
type uplinkProcess struct {
	tb   []byte
	ndi  bool
	sent int
}

// bufferReport is the state of 5.4.5.
type bufferReport struct {
	// waiting is set while there is data, and triggered while a regular BSR is to be sent.
	waiting, triggered bool
	// These are the ends of periodicBSR-Timer, retxBSR-Timer and logicalChannelSR-ProhibitTimer.
	periodic, retx, prohibit lte.TTI
}

// needsGrant reports whether a scheduling request is pending, which in NB-IoT is random access (5.4.4).
func (e *Entity) needsGrant() bool {
	r := &e.report
	waiting := e.Channels.Pending(nbconfig.SRB1bis) > 0
	switch {
	case !waiting:
		r.triggered = false
	case !r.waiting:
		r.triggered, r.prohibit = true, e.after(e.dedicated.SRProhibit)
	case e.now >= r.retx:
		r.triggered = true
	}
	r.waiting = waiting
	return r.triggered && e.now >= r.prohibit
}

func (e *Entity) granted(d *nbiot.DCI) error {
	a := &e.access
	spacing := e.spacing
	if a.state == awaitingResolution {
		spacing = a.Grant.Spacing
	}
	g, err := e.cell.Grant(d, spacing)
	switch {
	case err != nil:
		return err
	case g.Bits > nbiot.MaxUplinkBitsNB1 && !e.NB2:
		return fmt.Errorf("a TB of %d bits is more than category NB1 sends", g.Bits)
	case a.state == awaitingResolution && g.RNTI != e.rnti:
		e.sendMsg3(g)
		return nil
	case e.aligned <= e.now:
		return nil
	case a.state == awaitingResolution:
		e.complete()
	case a.state == awaitingOccasion && !a.ordered && a.msg3 == nil: // the grant that it was to ask for has come
		e.access = access{}
	}
	p := &e.uplink[g.Process]
	if size := g.Bits / 8; p.ndi != g.NDI || len(p.tb) != size {
		e.builder.Start(size)
		*p = uplinkProcess{tb: e.multiplex(slices.Grow(p.tb[:0], size)[:size]), ndi: g.NDI}
	}
	g.NoGroupHopping = e.dedicated.NoGroupHopping
	e.PHY.SendTB(g, p.tb, p.sent, e.emission(&g))
	p.sent++
	return nil
}

// multiplex fills the rest of the PDU that the builder has begun (5.4.3). NB-IoT has only the short BSR.
func (e *Entity) multiplex(tb []byte) []byte {
	b, r := &e.builder, &e.report
	var report []byte
	if pending := e.Channels.Pending(nbconfig.SRB1bis); (r.triggered || !r.waiting || e.now >= r.periodic) && pending > len(b.Room()) {
		report, _ = b.Control(pdu.ShortBSR, 1)
	}
	for room := b.Room(); len(room) > 0; room = b.Room() {
		n := e.Channels.Fill(nbconfig.SRB1bis, room)
		if n == 0 {
			break
		}
		b.SDU(nbconfig.SRB1bis, n)
	}
	if report == nil {
		report, _ = b.Control(pdu.ShortBSR, 1) // in place of padding
	}
	left := e.Channels.Pending(nbconfig.SRB1bis)
	if len(report) > 0 {
		pdu.BufferSizes(false).PutShort(report, 0, left)
		r.periodic = e.after(e.dedicated.PeriodicBSR)
	}
	r.waiting, r.triggered = left > 0, r.triggered && len(report) == 0
	e.restartRetxTimer()
	return b.Finish(tb)
}

func (e *Entity) restartRetxTimer() {
	e.report.retx = e.after(cmp.Or(e.dedicated.RetxBSR, lte.Infinite))
}
