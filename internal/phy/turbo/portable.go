package turbo

// These are the portable twins of the kernels.

const (
	states = 8
	// Metrics are kept relative to that of state 0, which therefore needs no row.
	metricRows = states - 1

	// Any state leads to any other in three steps, so metrics differ by at most three branches, and a forward metric,
	// a branch and a backward metric sum to at most seven. These limits keep that sum within 16 bits.
	maxChannel = 1023
	maxInput   = 3600
	maxBranch  = maxChannel + maxInput + 1

	// extrinsicScale, in units of 2⁻¹⁵, makes up for max-log-MAP's overconfidence.
	extrinsicScale = 3 << 13
)

// metrics holds a row of maxLanes for each state but 0.
type metrics []int16

func (m metrics) set(lane int, v *[states]int16) {
	for s := range metricRows {
		m[s*maxLanes+lane] = v[s+1]
	}
}

func (m metrics) get(lane int) (v [states]int16) {
	for s := range metricRows {
		v[s+1] = m[s*maxLanes+lane]
	}
	return v
}

// A trellis is the view that one vector has of a half iteration: width lanes, from lane on, of rows of stride lanes.
//
// States 2j and 2j+1 lead to states j and j+4. The branches 2j→j and 2j+1→j+4 send the systematic bit j&1 and the
// parity bit j>>1, and the other two send the opposite. A branch costs the soft value of each 1 that it sends.
type trellis struct {
	in, parity, systematic, out, alphas []int16
	stride, lane, width                 int
}

func stepForward(a *[states]int16, s, p int16) {
	sp := s + p
	n := max(a[0], a[1]-sp)
	a[1], a[2], a[3], a[4], a[5], a[6], a[7] = max(a[2]-s, a[3]-p)-n, max(a[4]-p, a[5]-s)-n, max(a[6]-sp, a[7])-n,
		max(-sp, a[1])-n, max(a[2]-p, a[3]-s)-n, max(a[4]-s, a[5]-p)-n, max(a[6], a[7]-sp)-n
}

func stepBackward(b *[states]int16, s, p int16) {
	sp := s + p
	n := max(b[0], b[4]-sp)
	b[1], b[2], b[3], b[4], b[5], b[6], b[7] = max(-sp, b[4])-n, max(b[1]-s, b[5]-p)-n, max(b[1]-p, b[5]-s)-n,
		max(b[2]-p, b[6]-s)-n, max(b[2]-s, b[6]-p)-n, max(b[3]-sp, b[7])-n, max(b[3], b[7]-sp)-n
}

// forwardGo carries the forward metrics over rows [first, end), and stores those before each row in alphas.
func (w *trellis) forwardGo(to, from metrics, first, end int) {
	a := from.get(w.lane)
	for t := first; t < end; t++ {
		*(*[states]int16)(w.alphas[t*states:]) = a
		at := t*w.stride + w.lane
		stepForward(&a, w.in[at], w.parity[at])
	}
	to.set(w.lane, &a)
}

// trainGo carries the backward metrics over rows [first, end).
func (w *trellis) trainGo(to, from metrics, first, end int) {
	b := from.get(w.lane)
	for t := end - 1; t >= first; t-- {
		at := t*w.stride + w.lane
		stepBackward(&b, w.in[at], w.parity[at])
	}
	to.set(w.lane, &b)
}

// backwardGo is trainGo, and also writes the other decoder's input. Its lowest bit is 1 where the decision is 0.
func (w *trellis) backwardGo(to, from metrics, first, end int) {
	b := from.get(w.lane)
	for t := end - 1; t >= first; t-- {
		at := t*w.stride + w.lane
		a, s, p := (*[states]int16)(w.alphas[t*states:]), w.in[at], w.parity[at]
		zero := max(b[0], a[1]+b[4], a[6]+b[7], a[7]+b[3], max(a[2]+b[5], a[3]+b[1], a[4]+b[2], a[5]+b[6])-p)
		one := max(a[2]+b[1], a[3]+b[5], a[4]+b[6], a[5]+b[2], max(b[4], a[1], a[6]+b[3], a[7]+b[7])-p)
		extrinsic := zero - one
		next := max(-maxInput, min(maxInput, w.systematic[at]+mulRound(extrinsic, extrinsicScale)))
		w.out[at] = next&^1 | int16(uint16(-extrinsic-s)>>15)
		stepBackward(&b, s, p)
	}
	to.set(w.lane, &b)
}

// permuteGo fills dst, chunk by chunk, from src.
func permuteGo(dst, src []int16, moves []move) {
	for i, m := range moves {
		to, from := (*[chunkLanes]int16)(dst[i*chunkLanes:]), (*[chunkLanes]int16)(src[m.from/2:])
		control := &shuffles[m.by/(2*chunkLanes)]
		for j := range to {
			to[j] = from[control[2*j]/2%chunkLanes]
		}
	}
}

// transposeGo turns columns, which start at byte offsets in src, into rows. Each pair of rows starts pairStride after
// the last, and its second row oddStride after its first.
func transposeGo(dst, src []int16, offsets []uint16, rows, pairStride, oddStride int) {
	for t := range rows {
		row := dst[t/2*pairStride+t%2*oddStride:][:len(offsets)]
		for i, offset := range offsets {
			row[i] = src[int(offset/2)+t]
		}
	}
}

// transposeScaledGo is transposeGo for rows that follow each other, with a gain.
func transposeScaledGo(dst, src []int16, offsets []uint16, rows int, g gain) {
	transposeGo(dst, src, offsets, rows, 2*len(offsets), len(offsets))
	for i, x := range dst[:rows*len(offsets)] {
		dst[i] = g.apply(x)
	}
}

// gatherSignsGo fills rows of maxLanes words, each from the lowest bits of 16 rows of plane, the first highest.
func gatherSignsGo(dst, plane []int16, lanes, words int) {
	for i := range words {
		row := dst[i*maxLanes:][:lanes]
		for t := range 16 {
			for lane, x := range plane[(16*i+t)*lanes:][:lanes] {
				row[lane] = row[lane]<<1 | x&1
			}
		}
	}
}
