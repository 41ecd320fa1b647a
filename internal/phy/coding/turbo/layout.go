package turbo

import (
	"math/bits"
	"unsafe"

	"github.com/lteue/lteue/internal/dsp/simd"
)

// Either decoder cuts a block into windows of equal length and gives each a lane: row t holds bit t of every window.
//
// The interleaver is a permutation polynomial, so it maps rows onto rows, and windows that are congruent modulo a power
// of two onto such windows. With the congruent windows side by side in a chunk of eight lanes, it therefore moves whole
// chunks and shuffles within them, which every instruction set does well.
const (
	chunkLanes = 8
	minLanes   = 16
	maxLanes   = 32
	moveGroup  = 8
	maxRows    = MaxK / maxLanes
	// planeSize holds any block in rows, and leaves room for kernels that round the number of rows up.
	planeSize = (maxRows + 16) * maxLanes
)

// A move fills one chunk: from the chunk at byte offset from, shuffled by the control at byte offset by in shuffles.
type move struct{ from, by uint16 }

// A shuffle holds a permutation of eight lanes and its inverse, as byte indices.
type shuffle struct{ control, inverse [chunkLanes]int16 }

const shuffleSize = int(unsafe.Sizeof(shuffle{}))

type shuffleTable [128]shuffle

// shuffles holds the 128 permutations of eight lanes that preserve congruence modulo 2 and 4.
var shuffles = func() (t shuffleTable) {
	for i := range t {
		for lane := range chunkLanes {
			from := lane ^ i&1 ^ (i>>(1+lane&1)&1)<<1 ^ (i>>(3+lane&3)&1)<<2
			t[i].control[lane], t[i].inverse[from] = int16(0x0202*from+0x0100), int16(0x0202*lane+0x0100)
		}
	}
	return t
}()

// shuffleFrom finds the shuffle that fills the first four lanes from the given ones, which settles the rest.
func shuffleFrom(l0, l1, l2, l3 int) uint16 {
	return uint16(shuffleSize * (l0&3 | l1&2<<1 | l0&4<<1 | l1&4<<2 | l2&4<<3 | l3&4<<4))
}

// A shape is the way one block size is cut into windows.
type shape struct {
	windows, rows int
	lanes         int // in a row: the windows, and idle lanes up to minLanes
	groupBits     int // log2 of the number of chunks that hold windows
}

func shapeOf(k int) shape {
	windows := 2
	for windows < maxLanes && k%(2*windows) == 0 && k/(2*windows) >= minRows(2*windows) {
		windows *= 2
	}
	return shape{windows, k / windows, max(windows, minLanes), bits.Len(uint((windows - 1) / chunkLanes))}
}

// minRows is the shortest window that is worth cutting.
func minRows(windows int) int {
	if windows == maxLanes {
		return 64
	}
	return 20
}

func (s shape) chunks() int { return (s.rows*s.lanes/chunkLanes + moveGroup - 1) &^ (moveGroup - 1) }

func (s shape) lane(window int) int {
	return window&(1<<s.groupBits-1)*chunkLanes + window>>s.groupBits
}

// A layout holds the tables for one block size.
type layout struct {
	shape
	interleave, deinterleave []move
	neighbours               edgeMoves
	// starts holds the byte offset of each lane's window in a stream.
	starts [maxLanes]uint16
}

// layouts builds the layout of each size on first use, in memory that is set aside at the start.
type layouts struct {
	bySize [len(sizes)]layout
	free   []move
}

func newLayouts() *layouts {
	total := 0
	for _, q := range sizes {
		total += 2 * shapeOf(q.k).chunks()
	}
	return &layouts{free: make([]move, total)}
}

func (ls *layouts) get(k int) *layout {
	i := sizeIndex(k)
	l := &ls.bySize[i]
	if l.rows == 0 {
		l.shape = shapeOf(k)
		n := l.chunks()
		l.interleave, l.deinterleave, ls.free = ls.free[:n], ls.free[n:2*n], ls.free[2*n:]
		l.buildInterleaver(sizes[i])
		l.buildEdges()
	}
	return l
}

func (l *layout) buildInterleaver(q qpp) {
	perRow, groups := l.lanes/chunkLanes, 1<<l.groupBits
	used := min(l.windows, chunkLanes) - 1
	for i := range l.interleave { // idle chunks stay where they are
		l.interleave[i].from, l.deinterleave[i].from = uint16(2*chunkLanes*i), uint16(2*chunkLanes*i)
	}
	for t := range l.rows {
		pi := (q.f1 + q.f2*t) % q.k * t % q.k
		row, first := pi%l.rows, pi/l.rows
		// source is the window that holds bit t of interleaved window w.
		source := func(w int) int { return (first + w*(q.f1+q.f2*(2*t+l.rows*w))) & (l.windows - 1) }
		for g := range groups {
			var from, to [chunkLanes]int
			for j := range from {
				from[j] = source(g+groups*j)>>l.groupBits | j&^used
				to[from[j]] = j
			}
			here, there := t*perRow+g, row*perRow+source(g)&(groups-1)
			l.interleave[here] = move{uint16(2 * chunkLanes * there), shuffleFrom(from[0], from[1], from[2], from[3])}
			l.deinterleave[there] = move{uint16(2 * chunkLanes * here), shuffleFrom(to[0], to[1], to[2], to[3])}
		}
	}
}

func (l *layout) buildEdges() {
	for w := range l.windows {
		l.starts[l.lane(w)] = uint16(2 * w * l.rows)
	}
	groups := 1 << l.groupBits
	for side, step := range [...]int{-1, 1} {
		for g := range groups {
			j, chunk := (g+step)>>l.groupBits, (g+step)&(groups-1)
			l.neighbours[side][g] = move{uint16(2 * chunkLanes * chunk), shuffleFrom(j, j+1, j+2, j+3)}
		}
	}
}

// rowShuffles spells out one layout's interleaver and its inverse for AVX-512, which moves a whole row at once: each
// element names the lane that it comes from.
type rowShuffles struct {
	of     *layout
	planes [2][]int16
}

// use builds the planes for l, unless it has them. It may overwrite scratch.
func (r *rowShuffles) use(l *layout, scratch []int16) {
	if r.of == l {
		return
	}
	r.of, scratch = l, scratch[:l.rows*maxLanes]
	for lane := range maxLanes {
		scratch[lane] = int16(lane)
	}
	for n := maxLanes; n < len(scratch); n *= 2 {
		copy(scratch[n:], scratch[:n])
	}
	permute(simd.AVX512, r.planes[0], scratch, l.interleave, &shuffles)
	permute(simd.AVX512, r.planes[1], scratch, l.deinterleave, &shuffles)
}
