package lang

import "math"

const (
	never = math.MaxInt
	// afterLoop makes any use after a loop look farther off than every use inside it.
	afterLoop = 1 << 20
)

// index records where each value is used and defined, and where each block lies.
func (k *K) index() {
	k.block.start, k.block.end = -1, len(k.code)
	for pos, in := range k.code {
		for _, v := range in.uses() {
			v.events = append(v.events, event{pos, true, in.block})
		}
		if in.result != nil {
			in.result.events = append(in.result.events, event{pos, false, in.block})
		}
		switch in.kind {
		case open:
			in.inner.start = pos
		case shut:
			in.inner.end = pos
		}
	}
}

// nextUse returns how soon the present content of v can be read after position pos of block b, or never.
func (v *value) nextUse(pos int, b *block) int {
	distance := 0
	for ; b != nil; pos, b = b.end, b.parent {
		at, overwritten := v.scan(pos, b.end, b)
		if overwritten {
			return never
		}
		if at != never {
			return distance + at - pos
		}
		distance += b.end - pos
		if b.loop {
			if at, _ := v.scan(b.start, pos, b); at != never {
				return distance + at - b.start
			}
			distance += afterLoop
		}
	}
	return never
}

// scan finds the first read of v after from and up to to, or that v is certain to be overwritten first.
func (v *value) scan(from, to int, b *block) (at int, overwritten bool) {
	for _, e := range v.events {
		switch {
		case e.pos <= from || e.pos > to:
		case e.use:
			return e.pos, false
		case e.block == b:
			return never, true
		default: // the rest of this inner block sees the new content, but the block may be skipped
			from = e.block.end
		}
	}
	return never, false
}

// span returns the positions between which v may need its place in the frame.
func (v *value) span() (first, last int) {
	for _, e := range v.events {
		last = max(last, e.pos)
		for b := e.block; b != v.block; b = b.parent {
			last = max(last, b.end)
		}
	}
	return v.events[0].pos, last
}
