package rlc

import "slices"

// Bits of an AMD PDU's first byte (6.2.1.4).
const (
	dataBit    = 0x80
	segmentBit = 0x40
	pollBit    = 0x20
)

// The FI and E fields, which every data PDU has side by side.
const (
	continuesSDU = 4 // the first byte does not start an SDU
	leavesSDU    = 2 // the last byte does not end one
	extended     = 1
)

const maxLI = 1<<11 - 1

// liBytes is the size of n length indicators with their padding.
func liBytes(n int) int { return (3*n + 1) / 2 }

// plan chooses at most limit bytes from p on that fit in room with their length
// indicators. It leaves them in e.pieces, and returns their size and FI and E.
func (e *Entity) plan(p position, limit, room int) (size int, framing byte) {
	e.pieces = e.pieces[:0]
	if p.offset > 0 {
		framing = continuesSDU
	}
	for ; p.sdu < e.queue.Tail; p = (position{sdu: p.sdu + 1}) {
		rest := e.queue.At(p.sdu)[p.offset:]
		if len(rest) == 0 {
			continue
		}
		n := min(len(rest), limit-size, room-size-liBytes(len(e.pieces)))
		if n <= 0 {
			break
		}
		e.pieces = append(e.pieces, rest[:n])
		size += n
		if n < len(rest) {
			framing |= leavesSDU
		}
		if n < len(rest) || n > maxLI {
			break
		}
	}
	if len(e.pieces) > 1 {
		framing |= extended
	}
	return size, framing
}

// writeBody writes the planned length indicators and data.
func (e *Entity) writeBody(dst []byte) int {
	w := bitWriter{buf: dst}
	last := len(e.pieces) - 1
	for i, piece := range e.pieces[:last] {
		w.flag(i < last-1)
		w.put(len(piece), 11)
	}
	n := w.size()
	for _, piece := range e.pieces {
		n += copy(dst[n:], piece)
	}
	return n
}

// readBody returns the data field, and leaves in e.cuts each offset in it, its
// ends included, at which one SDU gives way to the next.
func (e *Entity) readBody(body []byte, framing byte) (data []byte, ok bool) {
	e.cuts = e.cuts[:0]
	if framing&continuesSDU == 0 {
		e.cuts = append(e.cuts, 0)
	}
	r, offset := bitReader{buf: body}, 0
	for more := framing&extended != 0; more; {
		more = r.get(1) == 1
		li := r.get(11)
		if li == 0 || r.short {
			return nil, false
		}
		offset += li
		e.cuts = append(e.cuts, offset)
	}
	data = body[(r.pos+7)/8:]
	if framing&leavesSDU == 0 {
		e.cuts = append(e.cuts, len(data))
	}
	return data, offset < len(data) && len(data) <= maxData
}

type bitWriter struct {
	buf []byte
	pos int
}

func (w *bitWriter) put(v, bits int) {
	for bits > 0 {
		free := 8 - w.pos%8
		if free == 8 {
			w.buf[w.pos/8] = 0
		}
		n := min(free, bits)
		bits -= n
		w.buf[w.pos/8] |= byte(v >> bits & (1<<n - 1) << (free - n))
		w.pos += n
	}
}

func (w *bitWriter) flag(set bool) {
	if set {
		w.put(1, 1)
	} else {
		w.put(0, 1)
	}
}

func (w *bitWriter) size() int { return (w.pos + 7) / 8 }

type bitReader struct {
	buf   []byte
	pos   int
	short bool
}

func (r *bitReader) get(bits int) (v int) {
	if r.pos+bits > 8*len(r.buf) {
		r.short = true
		return 0
	}
	for bits > 0 {
		left := 8 - r.pos%8
		n := min(left, bits)
		v = v<<n | int(r.buf[r.pos/8])>>(left-n)&(1<<n-1)
		bits -= n
		r.pos += n
	}
	return v
}

// span is the bytes from lo up to hi of a PDU's data field.
type span struct{ lo, hi int }

// maxSpans bounds the separate parts that are tracked for one PDU.
const maxSpans = 64

// addSpan joins s to a sorted list of spans that do not touch.
func addSpan(list []span, s span) []span {
	i := 0
	for i < len(list) && list[i].hi < s.lo {
		i++
	}
	j := i
	for ; j < len(list) && list[j].lo <= s.hi; j++ {
		s = span{min(s.lo, list[j].lo), max(s.hi, list[j].hi)}
	}
	return slices.Replace(list, i, j, s)
}
