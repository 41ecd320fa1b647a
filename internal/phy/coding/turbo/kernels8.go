package turbo

import (
	"encoding/binary"
	"unsafe"
)

// These are the portable forms of the kernels that work in 8 bits.

const (
	// The costliest branch must fit: an input and a parity value, and with puncturing the input of the other row too.
	maxChannel8, maxInput8, maxPuncturedInput8 = 31, 96, 48
	// So must the best path: a forward and a backward metric, a parity value, and what a punctured row has earned.
	bestMetric8, worstMetric8 = 24, -128
	// The metrics are normalised at the start, and when a multiple of so many rows is left. Training lasts for such a
	// multiple, or a whole window.
	normaliseRows = 16
	sampleSize    = 16
)

// Which rows have no parity in any lane.
const (
	unpunctured = iota
	evenRowsPunctured
	oddRowsPunctured
)

// edges8 holds the forward and the backward metrics of each state, with one lane for each window.
type edges8 [2][states][maxLanes]int8

// metrics8 holds those of one window.
type metrics8 [states]int32

func (e *edges8) get(side, lane int) (m metrics8) {
	for s := range m {
		m[s] = int32(e[side][s][lane])
	}
	return m
}

func (e *edges8) put(side, lane int, m *metrics8) {
	for s, x := range m {
		e[side][s][lane] = int8(x)
	}
}

func saturate8(x int32) int32 { return min(max(x, -128), 127) }

func (m *metrics8) normalise() {
	lack := saturate8(max(m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7]) - bestMetric8)
	for s := range m {
		m[s] -= lack
	}
}

// butterfly returns the metrics that follow from a and b, whose straight and crossing branches have the given costs.
func butterfly(a, b, straight, across int32) (_, _ int32) {
	return max(a+straight, b+across, worstMetric8), max(a+across, b+straight, worstMetric8)
}

// A bit8 holds the systematic and the parity value of one bit, and what a branch earns that sends two zeros.
type bit8 struct{ s, p, zeros int32 }

func (m *metrics8) forward(b bit8) {
	s, p, c, old := b.s, b.p, b.zeros, *m
	m[0], m[4] = butterfly(old[0], old[1], c, c-s-p)
	m[1], m[5] = butterfly(old[2], old[3], c-s, c-p)
	m[2], m[6] = butterfly(old[4], old[5], c-p, c-s)
	m[3], m[7] = butterfly(old[6], old[7], c-s-p, c)
}

func (m *metrics8) backward(b bit8) {
	s, p, c, old := b.s, b.p, b.zeros, *m
	m[0], m[1] = butterfly(old[0], old[4], c, c-s-p)
	m[2], m[3] = butterfly(old[1], old[5], c-s, c-p)
	m[4], m[5] = butterfly(old[2], old[6], c-p, c-s)
	m[6], m[7] = butterfly(old[3], old[7], c-s-p, c)
}

// againstZero8 takes the forward metrics before a row, and the backward ones after it.
func againstZero8(a *[states][maxLanes]int8, lane int, b *metrics8, p int32) int32 {
	path := func(from, to int) int32 { return int32(a[from][lane]) + b[to] }
	sends00 := max(path(0, 0), path(1, 4), path(6, 7), path(7, 3), worstMetric8)
	sends11 := max(path(0, 4), path(1, 0), path(6, 3), path(7, 7), worstMetric8)
	sends10 := max(path(2, 1), path(3, 5), path(4, 6), path(5, 2), worstMetric8)
	sends01 := max(path(2, 5), path(3, 1), path(4, 2), path(5, 6), worstMetric8)
	return saturate8(max(sends10+p, sends11) - max(sends00+p, sends01))
}

func rows8(plane *int8) *[maxRows][maxLanes]int8 {
	return (*[maxRows][maxLanes]int8)(unsafe.Pointer(plane))
}

func keptRows8(kept *int8) *[maxRows][states][maxLanes]int8 {
	return (*[maxRows][states][maxLanes]int8)(unsafe.Pointer(kept))
}

func bitAt(in, parity *int8, t, lane, puncturing int) bit8 {
	s := int32(rows8(in)[t][lane])
	switch puncturing {
	case unpunctured:
		p := int32(rows8(parity)[t][lane])
		return bit8{s, p, min(s, 0) + min(p, 0)}
	case evenRowsPunctured + t&1:
		return bit8{s, 0, s}
	}
	p := int32(rows8(parity)[t/2][lane])
	return bit8{s, p, min(s, 0) + min(p, 0) - max(int32(rows8(in)[t^1][lane]), 0)}
}

// train8Go runs the forward recursion over the last training rows of each window, and the backward one over the first.
func train8Go(to, from *edges8, in, parity *int8, rows, training, puncturing int) {
	for lane := range maxLanes {
		a, b := from.get(0, lane), from.get(1, lane)
		for left := training; left > 0; left-- {
			if left == training || left%normaliseRows == 0 {
				a.normalise()
				b.normalise()
			}
			a.forward(bitAt(in, parity, rows-left, lane, puncturing))
			b.backward(bitAt(in, parity, left-1, lane, puncturing))
		}
		to.put(0, lane, &a)
		to.put(1, lane, &b)
	}
}

// keep8 runs forward over whole windows, and keeps the metrics before each row.
func keep8(saved, edges *edges8, kept, in, parity *int8, rows, training, puncturing int) {
	for lane := range maxLanes {
		m := edges.get(0, lane)
		for t := range rows {
			if t == 0 || (rows-t)%normaliseRows == 0 {
				m.normalise()
			}
			if t == rows-training {
				saved.put(0, lane, &m)
			}
			for s, x := range m {
				keptRows8(kept)[t][s][lane] = int8(x)
			}
			m.forward(bitAt(in, parity, t, lane, puncturing))
		}
	}
}

// sweep8Go runs both recursions from edges, and saves the metrics from which to train next time. It writes the other
// decoder's input to out: the systematic value, and three quarters of the extrinsic one. If decide is 1, it sets a bit of
// signs for each decision that is 0.
func sweep8Go(routes *routes, signs *bitMatrix, saved, edges *edges8, out, systematic, kept, in, parity *int8,
	rows, training, puncturing, which, decide int,
) {
	limit := int8(maxPuncturedInput8)
	if puncturing == unpunctured {
		limit = maxInput8
	}
	keep8(saved, edges, kept, in, parity, rows, training, puncturing)
	var metrics [maxLanes]metrics8
	for lane := range metrics {
		metrics[lane] = edges.get(1, lane)
	}
	for t := rows - 1; t >= 0; t-- {
		var next, zeros [maxLanes]int8
		for lane := range metrics {
			m := &metrics[lane]
			if t+1 == rows || (t+1)%normaliseRows == 0 {
				m.normalise()
			}
			if t+1 == training {
				saved.put(1, lane, m)
			}
			b := bitAt(in, parity, t, lane, puncturing)
			against := againstZero8(&keptRows8(kept)[t], lane, m, b.p)
			next[lane], zeros[lane] = -int8((against+against>>1+1)>>1), int8(oneIf(b.s > against))
			if which == 0 {
				next[lane] += rows8(systematic)[t][lane]
			}
			m.backward(b)
		}
		for lane, from := range &routes.controls[t] {
			place, source := routes.places[t][lane/chunkBytes], lane&chunkBytes|int(from)%chunkBytes
			at, value, zero := int(place.plane)+lane%chunkBytes, next[source], zeros[lane]
			if which == 1 {
				value, zero = value+(*plane8)(unsafe.Pointer(systematic))[at], zeros[source]
			}
			(*plane8)(unsafe.Pointer(out))[at] = min(max(value, -limit), limit)
			word := (*uint16)(unsafe.Add(unsafe.Pointer(signs), place.signs))
			*word = *word>>1 | uint16(zero)<<(chunkBytes-1)
		}
	}
}

// quantise8Go turns columns, which start at byte offsets in src and hold one or two streams in turn, into the rows of
// those streams. Values are multiplied by gain/2¹⁵, and limited. The kernels run over by up to 15 values of a column.
func quantise8Go(dst []int8, src []int16, offsets []uint16, height, streams int, gain int16, limit int8) {
	for i, offset := range offsets {
		for t, x := range src[offset/2:][:height*streams] {
			scaled := (int32(x)*int32(gain) + 1<<14) >> 15
			dst[t&(streams-1)*streamSize+t>>(streams-1)*len(offsets)+i] = int8(min(max(scaled, int32(-limit)), int32(limit)))
		}
	}
}

// toRows8Go cuts src into windows of some length, and puts them in rows. The kernels round the
// length up to a multiple of 32.
func toRows8Go(dst, src []int8, length int) {
	for w := range maxLanes {
		for t, x := range src[w*length:][:length] {
			dst[t*maxLanes+lane8(w)] = x
		}
	}
}

// countAboveGo counts the magnitudes above three thresholds, among sampleSize soft bits from each byte offset.
func countAboveGo(src []int16, offsets []uint16, low, high int16) (aboveZero, aboveLow, aboveHigh int) {
	for _, offset := range offsets {
		for _, x := range src[offset/2:][:sampleSize] {
			x = max(x, -x)
			aboveZero, aboveLow, aboveHigh = aboveZero+oneIf(x > 0), aboveLow+oneIf(x > low), aboveHigh+oneIf(x > high)
		}
	}
	return aboveZero, aboveLow, aboveHigh
}

// joinWindowsGo packs windows of so many bits one after the other, inverted. The row of each must go on with the first
// six bits of the next. The kernels read a word beyond windows, and write up to 32 bytes beyond the block.
func joinWindowsGo(dst []byte, windows *bitMatrix, rows int) {
	for w := range maxLanes {
		words, shift := &windows[lane8(w)], -w*rows&7
		for i := range maxRows / 64 {
			binary.BigEndian.PutUint64(dst[(w*rows+7)/8+8*i:], ^(words[i]<<shift | words[i+1]>>(64-shift)))
		}
	}
}
