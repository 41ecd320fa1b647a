package nbmac

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
)

// downlinkProcess is a HARQ process of 5.3.2.
type downlinkProcess struct {
	// last is the latest assignment, and again is set if that was a retransmission.
	last           nbiot.Assignment
	again, decoded bool
}

func (e *Entity) assigned(d *nbiot.DCI) error {
	a, err := e.cell.Assignment(d)
	access := &e.access
	switch {
	case err != nil:
		return err
	case a.Bits > nbiot.MaxDownlinkBitsNB1 && !e.NB2:
		return fmt.Errorf("a TB of %d bits is more than category NB1 takes", a.Bits)
	case access.state == awaitingRAR:
		e.PHY.Expect(commonBuffer, a, false)
	case access.state == awaitingResolution && e.rnti != 0 && a.RNTI != e.rnti:
		return nil // for another UE that sent the same preamble
	default:
		if access.state == awaitingResolution && access.ordered {
			e.complete()
		}
		p := &e.downlink[a.Process]
		p.again = p.last.RNTI == a.RNTI && p.last.NDI == a.NDI && p.last.Bits == a.Bits
		p.last, p.decoded = a, p.decoded && p.again
		e.PHY.Expect(a.Process, a, p.again)
	}
	e.occupy(a.Start, a.End-1)
	e.receiving = max(e.receiving, a.End)
	return nil
}

// Decoded takes the outcome of an NPDSCH that has ended in this subframe. tb is nil if it failed.
func (e *Entity) Decoded(buffer int, a *nbiot.Assignment, tb []byte) {
	var err error
	switch {
	case buffer < processes && e.downlink[buffer].last == *a:
		err = e.received(&e.downlink[buffer], a, tb)
	case buffer == commonBuffer && e.access.state == awaitingRAR:
		e.Listener.Received(a, tb, Response)
		if tb != nil {
			err = e.responded(tb)
		}
	}
	if err != nil {
		e.Listener.Dropped(err)
	}
}

func (e *Entity) received(p *downlinkProcess, a *nbiot.Assignment, tb []byte) (err error) {
	kind := First
	if p.again {
		kind = Retransmission
	}
	if p.decoded {
		tb, kind = nil, Duplicate
	}
	e.Listener.Received(a, tb, kind)
	var elements []pdu.Element
	if tb != nil {
		p.decoded = true
		elements, err = e.parser.Downlink(tb)
	}
	ack := p.decoded
	if e.rnti == 0 {
		if tb == nil {
			return nil // only the UE that Msg4 names answers it
		}
		*p = downlinkProcess{} // the NDI of a Temporary C-RNTI does not count later (5.3.1)
		if e.access.state != awaitingResolution || !e.resolve(elements) {
			return err
		}
	}
	for _, element := range elements {
		switch {
		case element.IsSDU():
			e.Channels.Deliver(element.LCID, element.Data)
		case element.LCID == pdu.TimingAdvance:
			const unchanged = 31
			e.align(e.advance + int(element.Data[0]&63) - unchanged)
		}
	}
	if e.aligned > e.now {
		g := e.cell.Ack(a, e.spacing, cmp.Or(e.dedicated.AckRepetitions, e.common.Levels[e.level].AckRepetitions))
		e.PHY.SendAck(g, ack, e.emission(&g))
	}
	return err
}
