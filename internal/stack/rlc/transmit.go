package rlc

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// sentPDU is an AMD PDU in the transmitting window.
type sentPDU struct {
	start   position
	size    int
	header  int    // bytes of length indicators
	pending []span // parts to retransmit
	retx    int    // RETX_COUNT
	acked   bool
}

// transmitter's sequence numbers count on without wrapping.
type transmitter struct {
	sent        []sentPDU // a ring whose size is a power of two
	acked, next int       // VT(A), and VT(S) or VT(US)
	pending     int       // PDUs with parts to retransmit

	pdusSincePoll, bytesSincePoll int
	pollSN                        int
	mustPoll                      bool
	pollTimer                     lte.Timer
	failed                        bool
}

func (t *transmitter) pdu(sn int) *sentPDU { return &t.sent[sn&(len(t.sent)-1)] }

// makeRoom doubles the ring of PDUs if the next would not fit.
func (t *transmitter) makeRoom() {
	const fewest = 8
	if t.next-t.acked < len(t.sent) {
		return
	}
	old := *t
	t.sent = make([]sentPDU, max(2*len(old.sent), fewest))
	spans := make([]span, 2*len(t.sent))
	for i := range t.sent {
		t.sent[i].pending = spans[2*i : 2*i : 2*i+2]
	}
	for sn := t.acked; sn < t.next; sn++ {
		*t.pdu(sn) = *old.pdu(sn)
	}
}

func (e *Entity) stalled() bool { return e.cfg.Mode == AM && e.tx.next-e.tx.acked == amWindow }

// release frees the SDUs that no PDU needs any more.
func (e *Entity) release() {
	if e.cfg.Mode == AM && e.tx.acked < e.tx.next {
		e.queue.Head = e.tx.pdu(e.tx.acked).start.sdu
	} else {
		e.queue.Head = e.queue.next.sdu
	}
}

// planNew is plan for new data. It takes from the source as many SDUs as could start in the room.
func (e *Entity) planNew(room int) (size int, framing byte) {
	q := &e.queue
	for more := e.source != nil; more && q.unsentBytes+liBytes(q.unsentSDUs) < min(room, maxData); {
		more = e.source.Submit()
	}
	return e.plan(q.next, maxData, room)
}

func (e *Entity) readUM(dst []byte) int {
	header := e.cfg.TxSNBits / 5
	size, framing := e.planNew(len(dst) - header)
	if size == 0 {
		return 0
	}
	if sn := e.tx.next; header == 1 {
		dst[0] = framing<<5 | byte(sn&31)
	} else {
		dst[0], dst[1] = framing<<2|byte(sn>>8&3), byte(sn)
	}
	e.tx.next++
	e.queue.take(size)
	e.release()
	return header + e.writeBody(dst[header:])
}

// readAM puts control before retransmissions, and those before new data (5.1.3.1.1).
func (e *Entity) readAM(dst []byte) int {
	switch {
	case e.statusDue():
		return e.writeStatus(dst)
	case e.tx.pending > 0:
		return e.retransmit(dst)
	case e.stalled():
		return 0
	}
	size, framing := e.planNew(len(dst) - 2)
	if size == 0 {
		return 0
	}
	t := &e.tx
	t.makeRoom()
	sn, p := t.next, t.pdu(t.next)
	*p = sentPDU{start: e.queue.next, size: size, header: liBytes(len(e.pieces) - 1), pending: p.pending[:0], retx: -1}
	t.next++
	e.queue.take(size)
	t.pdusSincePoll++
	t.bytesSincePoll += size
	if e.cfg.PollPDU > 0 && t.pdusSincePoll >= e.cfg.PollPDU || e.cfg.PollByte > 0 && t.bytesSincePoll >= e.cfg.PollByte {
		t.mustPoll = true
	}
	e.writeHeaderAM(dst, sn, framing)
	return 2 + e.writeBody(dst[2:])
}

// writeHeaderAM writes the fixed header, with a poll if one is due (5.2.2.1).
func (e *Entity) writeHeaderAM(dst []byte, sn int, framing byte) {
	dst[0], dst[1] = dataBit|framing<<2|byte(sn>>8&3), byte(sn)
	if t := &e.tx; t.mustPoll || e.drained() {
		dst[0] |= pollBit
		t.mustPoll, t.pdusSincePoll, t.bytesSincePoll, t.pollSN = false, 0, 0, t.next-1
		t.pollTimer.Start(e.clock.Now, e.cfg.PollRetransmit)
	}
}

// drained reports that no data PDU can be sent.
func (e *Entity) drained() bool {
	sdus, _ := e.unsent()
	return e.tx.pending == 0 && (sdus == 0 || e.stalled())
}

// retransmit sends the oldest missing part, as a segment unless the whole PDU fits (5.2.1).
func (e *Entity) retransmit(dst []byte) int {
	sn := e.tx.acked
	for len(e.tx.pdu(sn).pending) == 0 {
		sn++
	}
	p := e.tx.pdu(sn)
	part, header := p.pending[0], 4
	if part.hi-part.lo == p.size && len(dst) >= 2+p.header+p.size {
		header = 2
	}
	from, _ := e.queue.seek(p.start, part.lo)
	size, framing := e.plan(from, part.hi-part.lo, len(dst)-header)
	if size == 0 {
		return 0
	}
	p.pending[0].lo += size
	if p.pending[0].lo == part.hi {
		p.pending = slices.Delete(p.pending, 0, 1)
	}
	if len(p.pending) == 0 {
		e.tx.pending--
	}
	e.writeHeaderAM(dst, sn, framing)
	if header == 4 {
		dst[0] |= segmentBit
		w := bitWriter{buf: dst[2:]}
		w.flag(part.lo+size == p.size)
		w.put(part.lo, 15)
	}
	return header + e.writeBody(dst[header:])
}

func (e *Entity) retransmissionSize() (n int) {
	for sn, left := e.tx.acked, e.tx.pending; left > 0; sn++ {
		p := e.tx.pdu(sn)
		for _, part := range p.pending {
			n += 4 + p.header + part.hi - part.lo
		}
		left -= min(len(p.pending), 1)
	}
	return n
}

// consider marks part of a PDU for retransmission, and counts the attempt.
func (e *Entity) consider(p *sentPDU, part span) {
	part.hi = min(part.hi, p.size)
	if p.acked || part.lo >= part.hi {
		return
	}
	if len(p.pending) == 0 {
		e.tx.pending++
		p.retx++
		if p.retx >= e.cfg.MaxRetx {
			e.tx.failed = true
		}
	}
	if len(p.pending) == maxSpans {
		part = span{0, p.size}
	}
	p.pending = addSpan(p.pending, part)
}

// tickPoll runs t-PollRetransmit (5.2.2.3).
func (e *Entity) tickPoll() {
	t := &e.tx
	expired := t.pollTimer.Expires(e.clock.Now)
	t.mustPoll = t.mustPoll || expired && t.acked < t.next
	if t.acked == t.next || t.pollTimer.Running() || !e.drained() {
		return
	}
	if !expired {
		// A discard can empty the queue after a PDU that carried no poll.
		t.pollSN = t.next - 1
		t.pollTimer.Start(e.clock.Now, e.cfg.PollRetransmit)
		return
	}
	sn := t.next - 1
	for t.pdu(sn).acked {
		sn--
	}
	e.consider(t.pdu(sn), span{0, maxData})
}
