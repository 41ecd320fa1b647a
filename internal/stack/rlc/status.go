package rlc

// Sizes in bits of the parts of a STATUS PDU (6.2.1.6).
const (
	statusHeaderBits = 15
	nackBits         = 12
	offsetsBits      = 30
	endOfPDU         = 1<<15 - 1
)

func (e *Entity) statusDue() bool { return e.rx.statusTriggered && !e.rx.prohibit.Running() }

// missing appends the parts of a PDU that have not come; the last may be open-ended.
func (p *heldPDU) missing(parts []span) []span {
	lo := 0
	for _, s := range p.have {
		if s.lo > lo {
			parts = append(parts, span{lo, s.lo})
		}
		lo = s.hi
	}
	if p.size == 0 || lo < p.size {
		parts = append(parts, span{lo, endOfPDU + 1})
	}
	return parts
}

func (e *Entity) statusSize() int {
	if !e.statusDue() {
		return 0
	}
	var space [maxSpans + 1]span
	bits := statusHeaderBits
	for sn := e.rx.next; sn < e.rx.reportable; sn++ {
		if p := e.rx.at(sn); p == nil {
			bits += nackBits
		} else {
			bits += len(p.missing(space[:0])) * (nackBits + offsetsBits)
		}
	}
	return (bits + 7) / 8
}

// writeStatus reports as many missing PDUs as fit, and acknowledges up to the
// first that does not (5.2.3).
func (e *Entity) writeStatus(dst []byte) int {
	if len(dst) < 2 {
		return 0
	}
	var space [maxSpans + 1]span
	w := bitWriter{buf: dst}
	w.put(0, statusHeaderBits)
	lastE1 := statusHeaderBits - 1
	nack := func(sn int, segment bool) {
		dst[lastE1/8] |= 0x80 >> (lastE1 % 8)
		w.put(sn%snSpace, 10)
		lastE1 = w.pos
		w.flag(false)
		w.flag(segment)
	}
	sn := e.rx.next
	for ; sn < e.rx.reportable; sn++ {
		p, room := e.rx.at(sn), 8*len(dst)-w.pos
		if p.complete() {
			continue
		}
		if room < nackBits {
			break
		}
		fit := room / (nackBits + offsetsBits)
		if p == nil || fit == 0 {
			nack(sn, false)
			continue
		}
		// What is left unsaid counts as received, so the last part that fits takes in the rest.
		parts := p.missing(space[:0])
		fit = min(fit, len(parts))
		parts[fit-1].hi = parts[len(parts)-1].hi
		for _, part := range parts[:fit] {
			nack(sn, true)
			w.put(part.lo, 15)
			w.put(part.hi-1, 15)
		}
	}
	dst[0] |= byte(sn % snSpace >> 6)
	dst[1] |= byte(sn << 2)
	e.rx.statusTriggered = false
	if e.cfg.StatusProhibit > 0 {
		e.rx.prohibit.Start(e.clock.Now, e.cfg.StatusProhibit)
	}
	return w.size()
}

// readNACKs visits the negative acknowledgements that follow ACK_SN.
func readNACKs(r bitReader, visit func(sn int, part span)) (ok bool) {
	for more := r.get(1) == 1; more; {
		sn, part := r.get(10), span{0, maxData}
		more = r.get(1) == 1
		if r.get(1) == 1 {
			part = span{r.get(15), r.get(15) + 1}
		}
		if r.short || part.lo >= part.hi {
			return false
		}
		visit(sn, part)
	}
	return !r.short
}

func (e *Entity) receiveStatus(pdu []byte) bool {
	t := &e.tx
	unwrap := func(sn int) int { return t.acked + (sn-t.acked)&(snSpace-1) }
	r := bitReader{buf: pdu}
	kind, ack := r.get(4), unwrap(r.get(10))
	var nacked [snSpace]bool
	if kind != 0 || !readNACKs(r, func(sn int, _ span) { nacked[sn] = true }) {
		return false
	}
	if ack > t.next {
		e.Stats.Duplicates++ // overtaken by a later report
		return true
	}
	if t.pollSN < ack || nacked[t.pollSN%snSpace] {
		t.pollTimer.Stop()
	}
	readNACKs(r, func(sn int, part span) {
		if sn := unwrap(sn); sn < t.next {
			e.consider(t.pdu(sn), part)
		}
	})
	for sn := t.acked; sn < ack; sn++ {
		if p := t.pdu(sn); !nacked[sn%snSpace] {
			t.pending -= min(len(p.pending), 1)
			p.acked, p.pending = true, p.pending[:0]
		}
	}
	for t.acked < t.next && t.pdu(t.acked).acked {
		t.acked++
	}
	e.release()
	return true
}

// ReadStatus returns the ACK_SN of an AM PDU that is a valid STATUS PDU, and appends its NACK_SNs to a list.
func ReadStatus(pdu []byte, nacks []int) (ack int, all []int, ok bool) {
	r := bitReader{buf: pdu}
	kind, ack := r.get(4), r.get(10)
	ok = kind == 0 && readNACKs(r, func(sn int, _ span) { nacks = append(nacks, sn) })
	return ack, nacks, ok
}
