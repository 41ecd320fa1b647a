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

// A bit8 holds the systematic and the parity value of one bit, and what a branch earns that sends two zeros.
type bit8 struct{ s, p, zeros int32 }

// butterfly returns the metrics that follow from a and b, whose straight and crossing branches earn the given values.
func butterfly(a, b, straight, across int32) (_, _ int32) {
	return max(a+straight, b+across, worstMetric8), max(a+across, b+straight, worstMetric8)
}

func (m *metrics8) forward(next *metrics8, b bit8) {
	s, p, c := b.s, b.p, b.zeros
	next[0], next[4] = butterfly(m[0], m[1], c, c-s-p)
	next[3], next[7] = butterfly(m[6], m[7], c-s-p, c)
	next[1], next[5] = butterfly(m[2], m[3], c-s, c-p)
	next[2], next[6] = butterfly(m[4], m[5], c-p, c-s)
}

func (m *metrics8) backward(next *metrics8, b bit8) {
	s, p, c := b.s, b.p, b.zeros
	next[0], next[1] = butterfly(m[0], m[4], c, c-s-p)
	next[6], next[7] = butterfly(m[3], m[7], c-s-p, c)
	next[2], next[3] = butterfly(m[1], m[5], c-s, c-p)
	next[4], next[5] = butterfly(m[2], m[6], c-p, c-s)
}

// againstZero8 takes the forward metrics before a row, and the backward ones after it.
func againstZero8(a, b *metrics8, p int32) int32 {
	zero := max(a[0]+b[0], a[1]+b[4], a[6]+b[7], a[7]+b[3], worstMetric8) + p
	zero = max(zero, a[2]+b[5], a[3]+b[1], a[4]+b[2], a[5]+b[6], worstMetric8)
	one := max(a[2]+b[1], a[3]+b[5], a[4]+b[6], a[5]+b[2], worstMetric8) + p
	one = max(one, a[0]+b[4], a[1]+b[0], a[6]+b[3], a[7]+b[7], worstMetric8)
	return saturate8(one - zero)
}

func rows8(plane *int8) *[maxRows][maxLanes]int8 {
	return (*[maxRows][maxLanes]int8)(unsafe.Pointer(plane))
}

// A window8 holds one lane's bits, and the forward and the backward metrics at the edges of each.
type window8 struct {
	bits        [maxRows]bit8
	alpha, beta [maxRows + 1]metrics8
}

// read fills in the bits from first up to end.
func (w *window8) read(in, parity *int8, lane, first, end, puncturing int) {
	for t := first; t < end; t++ {
		s := int32(rows8(in)[t][lane])
		switch puncturing {
		case unpunctured:
			p := int32(rows8(parity)[t][lane])
			w.bits[t] = bit8{s, p, min(s, 0) + min(p, 0)}
		case evenRowsPunctured + t&1:
			w.bits[t] = bit8{s, 0, s}
		default:
			p := int32(rows8(parity)[t/2][lane])
			w.bits[t] = bit8{s, p, min(s, 0) + min(p, 0) - max(int32(rows8(in)[t^1][lane]), 0)}
		}
	}
}

// run starts both recursions from edges, so many steps before they leave a window of so many rows.
func (w *window8) run(edges *edges8, lane, rows, steps int) {
	w.alpha[rows-steps], w.beta[steps] = edges.get(0, lane), edges.get(1, lane)
	for left := steps; left > 0; left-- {
		a, b := &w.alpha[rows-left], &w.beta[left]
		if left == steps || left%normaliseRows == 0 {
			a.normalise()
			b.normalise()
		}
		a.forward(&w.alpha[rows-left+1], w.bits[rows-left])
		b.backward(&w.beta[left-1], w.bits[left-1])
	}
}

// save writes the metrics that the recursions had with so many rows left.
func (w *window8) save(to *edges8, lane, rows, left int) {
	to.put(0, lane, &w.alpha[rows-left])
	to.put(1, lane, &w.beta[left])
}

// train8Go runs the forward recursion over the last training rows of each window, and the backward one over the first.
func train8Go(to, from *edges8, in, parity *int8, rows, training, puncturing int) {
	var w window8
	for lane := range maxLanes {
		w.read(in, parity, lane, 0, training, puncturing)
		w.read(in, parity, lane, rows-training, rows, puncturing)
		w.run(from, lane, rows, training)
		w.save(to, lane, rows, 0)
	}
}

// sweep8Go runs both recursions over whole windows, from edges, and saves the metrics from which to train next time. It
// writes the other decoder's input to out: the systematic value, and three quarters of the extrinsic one. If decide
// is 1, it sets a bit of signs for each decision that is 0. kept is scratch.
func sweep8Go(routes *routes, signs *bitMatrix, saved, edges *edges8, out, systematic, kept, in, parity *int8,
	rows, training, puncturing, which, _ int,
) {
	var w window8
	against, limit := rows8(kept), int8(maxPuncturedInput8)
	if puncturing == unpunctured {
		limit = maxInput8
	}
	for lane := range maxLanes {
		w.read(in, parity, lane, 0, rows, puncturing)
		w.run(edges, lane, rows, rows)
		w.save(saved, lane, rows, training)
		for t, b := range w.bits[:rows] {
			against[t][lane] = int8(againstZero8(&w.alpha[t], &w.beta[t+1], b.p))
		}
	}
	for t := range rows {
		for chunk, place := range routes.places[t] {
			// The first decoder's order is that of systematic and signs. It is the one before the shuffle, or after it.
			row, first, zeros := int(place.plane)/maxLanes, int(place.plane)%maxLanes, uint16(0)
			for i, from := range routes.controls[t][chunk*chunkBytes:][:chunkBytes] {
				lane := chunk*chunkBytes + int(from)
				value, bit := rows8(systematic)[t][lane], from
				if which == 1 {
					value, bit = rows8(systematic)[row][first+i], uint8(i)
				}
				x := int32(against[t][lane])
				rows8(out)[row][first+i] = min(max(value-int8((x+x>>1+1)>>1), -limit), limit)
				zeros |= uint16(oneIf(int32(rows8(in)[t][lane]) > x)) << (bit % chunkBytes)
			}
			*(*uint16)(unsafe.Add(unsafe.Pointer(signs), place.signs)) = zeros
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
