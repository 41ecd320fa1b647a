package rlc

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// A listener cannot ask for what it missed. It gives up on a hole after
// passiveWait subframes or passiveDepth later PDUs, and follows a sender that is
// outside its window for passiveStrays PDUs in a row.
const (
	passiveWait   = 250
	passiveDepth  = 384
	passiveStrays = 32
)

// heldPDU is a data field that waits for its turn, or for more segments.
type heldPDU struct {
	data []byte
	cuts []int // offsets at which an SDU starts or ends
	have []span
	size int // zero until the last segment has come
}

func (p *heldPDU) complete() bool {
	return p != nil && len(p.have) == 1 && p.have[0] == span{0, p.size}
}

// receiver's sequence numbers count on without wrapping.
type receiver struct {
	held  *[snSpace]*heldPDU // nil until a PDU has to wait
	spare []*heldPDU

	next       int // VR(R) or VR(UR)
	highest    int // VR(H) or VR(UH)
	reorderTo  int // VR(X) or VR(UX)
	reportable int // VR(MS)
	reordering lte.Timer

	partial []byte // the start of an SDU
	inSDU   bool

	statusTriggered bool
	polls           [snSpace]bool // each waits for reportable to pass it
	prohibit        lte.Timer

	waited, strays int // for a listener
}

// at returns the PDU that is held for a sequence number, or nil.
func (r *receiver) at(sn int) *heldPDU {
	if r.held == nil {
		return nil
	}
	return r.held[sn&(snSpace-1)]
}

func (e *Entity) emit(sdu []byte) {
	e.Stats.RxSDUs++
	e.deliver(sdu)
}

// reassemble takes the data field that is next in sequence. SDUs that lie
// wholly within it are delivered without a copy.
func (e *Entity) reassemble(data []byte, cuts []int) {
	r, from := &e.rx, 0
	for _, cut := range cuts {
		piece := data[from:cut]
		switch {
		case !r.inSDU || len(piece) == 0 || len(r.partial)+len(piece) > MaxSDU:
		case len(r.partial) == 0:
			e.emit(piece)
		default:
			r.partial = append(r.partial, piece...)
			e.emit(r.partial)
		}
		r.partial, r.inSDU, from = r.partial[:0], true, cut
	}
	r.inSDU = r.inSDU && from < len(data) && len(r.partial)+len(data)-from <= MaxSDU
	if r.inSDU {
		r.partial = append(r.partial, data[from:]...)
	}
	r.next++
	r.waited = 0
}

// accept takes the bytes from offset on of a PDU, with their cuts in e.cuts.
func (e *Entity) accept(sn int, data []byte, offset int, last bool) (ok bool) {
	r := &e.rx
	end, p := offset+len(data), r.at(sn)
	switch {
	case end > maxData, p != nil && (p.size > 0 && end > p.size || last && end < len(p.data)):
		return false
	case p != nil && len(p.have) >= maxSpans && offset > p.have[0].hi:
		return true // it will be asked for again
	}
	r.highest = max(r.highest, sn+1)
	if p == nil && sn == r.next && offset == 0 && last {
		e.reassemble(data, e.cuts)
	} else {
		r.hold(sn).add(data, e.cuts, offset, last)
	}
	e.skipTo(r.next)
	return true
}

func (r *receiver) hold(sn int) *heldPDU {
	if r.held == nil {
		r.held = new([snSpace]*heldPDU)
	}
	p := &r.held[sn%snSpace]
	if n := len(r.spare); *p == nil && n > 0 {
		*p, r.spare = r.spare[n-1], r.spare[:n-1]
	} else if *p == nil {
		*p = new(heldPDU)
	}
	return *p
}

func (p *heldPDU) add(data []byte, cuts []int, offset int, last bool) {
	end := offset + len(data)
	if end > len(p.data) {
		p.data = slices.Grow(p.data, end-len(p.data))[:end]
	}
	copy(p.data[offset:], data)
	for _, cut := range cuts {
		p.cuts = append(p.cuts, offset+cut)
	}
	slices.Sort(p.cuts)
	p.cuts = slices.Compact(p.cuts)
	p.have = addSpan(p.have, span{offset, end})
	if last {
		p.size = end
	}
}

// skipTo reassembles what it can below sn, then all that follows without a hole.
func (e *Entity) skipTo(sn int) {
	r := &e.rx
	for {
		slot, p := r.next%snSpace, r.at(r.next)
		switch {
		case p.complete():
			e.reassemble(p.data, p.cuts)
		case r.next < sn:
			e.Stats.Lost++
			r.next, r.inSDU, r.waited = r.next+1, false, 0
		default:
			return
		}
		if p != nil {
			*p = heldPDU{data: p.data[:0], cuts: p.cuts[:0], have: p.have[:0]}
			r.held[slot], r.spare = nil, append(r.spare, p)
		}
	}
}

// watchHoles keeps t-Reordering running while a PDU at or above from is missing.
func (e *Entity) watchHoles(from int) {
	r := &e.rx
	if r.reorderTo <= r.next {
		r.reordering.Stop()
	}
	if !r.reordering.Running() && r.highest > from {
		r.reordering.Start(e.clock.Now, e.cfg.Reordering)
		r.reorderTo = r.highest
	}
}

// receiveUM follows 5.1.2.2.
func (e *Entity) receiveUM(pdu []byte) bool {
	header, space := e.cfg.RxSNBits/5, 1<<e.cfg.RxSNBits
	if len(pdu) <= header {
		return false
	}
	sn, framing := int(pdu[0]&31), pdu[0]>>5
	if header == 2 {
		sn, framing = int(pdu[0]&3)<<8|int(pdu[1]), pdu[0]>>2
	}
	data, ok := e.readBody(pdu[header:], framing)
	if !ok {
		return false
	}
	if e.cfg.NoReordering {
		e.receiveInOrder(sn, space, data)
		return true
	}
	r := &e.rx
	base := r.highest - space/2
	sn = base + (sn-base)&(space-1)
	if sn < r.next || r.at(sn) != nil {
		e.Stats.Duplicates++
		return true
	}
	e.skipTo(sn + 1 - space/2)
	e.accept(sn, data, 0, true)
	e.watchHoles(r.next)
	return true
}

func (e *Entity) tickUM() {
	r := &e.rx
	if r.reordering.Expires(e.clock.Now) {
		e.skipTo(r.reorderTo)
		e.watchHoles(r.next)
	}
}

// receiveAM follows 5.1.3.2.
func (e *Entity) receiveAM(pdu []byte) bool {
	header, offset, last := 2, 0, true
	if pdu[0]&segmentBit != 0 {
		header = 4
	}
	if len(pdu) <= header {
		return false
	}
	if header == 4 {
		offset, last = int(pdu[2]&0x7f)<<8|int(pdu[3]), pdu[2]&0x80 != 0
	}
	data, ok := e.readBody(pdu[header:], pdu[0]>>2)
	if !ok {
		return false
	}
	r, polled := &e.rx, pdu[0]&pollBit != 0
	sn := r.next + (int(pdu[0]&3)<<8+int(pdu[1])-r.next)&(snSpace-1)
	if e.cfg.Passive {
		e.follow(sn)
	}
	if sn >= r.next+amWindow || r.at(sn).covers(span{offset, offset + len(data)}, last) {
		e.Stats.Duplicates++
		r.statusTriggered = r.statusTriggered || polled
		return true
	}
	if !e.accept(sn, data, offset, last) {
		return false
	}
	if polled && sn < r.reportable {
		r.statusTriggered = true
	} else if polled {
		r.polls[sn%snSpace] = true
	}
	r.reportFrom(r.reportable)
	e.watchHoles(r.next)
	return true
}

func (p *heldPDU) covers(part span, last bool) bool {
	return p != nil && (!last || p.size > 0) &&
		slices.ContainsFunc(p.have, func(s span) bool { return s.lo <= part.lo && part.hi <= s.hi })
}

// reportFrom moves VR(MS) to the first incomplete PDU from sn on, and answers any
// poll that it has passed (5.2.3).
func (r *receiver) reportFrom(sn int) {
	sn = max(sn, r.next, r.reportable)
	for r.at(sn).complete() {
		sn++
	}
	for ; r.reportable < sn; r.reportable++ {
		poll := &r.polls[r.reportable%snSpace]
		r.statusTriggered, *poll = r.statusTriggered || *poll, false
	}
}

// follow moves a listener's window to where the sender is.
func (e *Entity) follow(sn int) {
	r := &e.rx
	if sn < r.next+amWindow {
		r.strays = 0
		e.skipTo(sn - passiveDepth)
		return
	}
	r.strays++
	if r.strays == passiveStrays {
		r.strays = 0
		e.skipTo(sn)
	}
}

func (e *Entity) tickReceiverAM() {
	r := &e.rx
	r.prohibit.Expires(e.clock.Now)
	if r.reordering.Expires(e.clock.Now) {
		r.reportFrom(r.reorderTo)
		r.statusTriggered = true
		e.watchHoles(r.reportable)
	}
	if !e.cfg.Passive || r.next == r.highest {
		return
	}
	r.waited++
	if r.waited >= passiveWait {
		sn := r.next + 1
		for sn < r.highest && !r.at(sn).complete() {
			sn++
		}
		e.skipTo(sn)
	}
}
