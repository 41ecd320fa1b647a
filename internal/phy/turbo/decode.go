package turbo

import (
	"encoding/binary"
	"math/bits"

	"github.com/lteue/lteue/internal/phy/crc"
	"github.com/lteue/lteue/internal/phy/soft"
	"github.com/lteue/lteue/internal/simd"
)

// DefaultIterations is the usual limit on iterations, each of which runs both constituent decoders.
const DefaultIterations = 8

// A Stop says when decoding ends.
type Stop struct {
	Iterations int // at most; 0 for DefaultIterations
	// With UseCRC, decoding ends as soon as the block ends in a good CRC of this kind, or is plainly hopeless.
	UseCRC bool
	CRC    crc.Kind
}

// streamSize holds one stream in its own order, and leaves room for kernels that round the number of rows up.
const streamSize = (maxHeight + 2*chunkLanes) * columns

// A Decoder is a max-log-MAP decoder. It keeps nothing from one block to the next but tables.
type Decoder struct {
	layouts *layouts
	*layout // of the current block
	gain    gain
	// training is the number of rows over which a window's neighbour runs, to find the metrics at their common edge.
	training int

	streams      []int16 // d(0), d(1) and d(2), each in streamSize
	constituents [2]constituent
	// in and out hold each bit's systematic and a priori values, summed, for this half iteration and for the next.
	in, out []int16
	alphas  []int16
	// edges holds the metrics at the start and at the end of each window, and spare those on their way there.
	edges [2]metrics
	spare metrics
	// signs holds the decisions of 16 rows in each row, and decisions those of the last two half iterations in order.
	signs     []int16
	decisions [2][MaxK/8 + 16]byte
}

// A constituent holds what one of the two constituent decoders keeps between iterations.
type constituent struct {
	systematic, parity []int16
	tail               [states]int16
	// alpha and beta are the metrics from which training starts: those of the last iteration.
	alpha, beta metrics
}

// NewDecoder returns a Decoder for blocks of any size.
func NewDecoder() *Decoder {
	plane := func() []int16 { return simd.Aligned[int16](planeSize) }
	edge := func() metrics { return simd.Aligned[int16](metricRows * maxLanes) }
	d := &Decoder{
		layouts: newLayouts(),
		streams: simd.Aligned[int16](3 * streamSize),
		in:      plane(), out: plane(),
		alphas: simd.Aligned[int16](maxRows * metricRows * maxLanes),
		edges:  [2]metrics{edge(), edge()}, spare: edge(),
		signs: simd.Aligned[int16](signRows * maxLanes),
	}
	for i := range d.constituents {
		d.constituents[i] = constituent{systematic: plane(), parity: plane(), alpha: edge(), beta: edge()}
	}
	return d
}

// Decode decodes what b holds. It returns the K packed bits, which last until the next call, the number of half
// iterations, and whether the CRC passed. A bit about which nothing is known reads 1, so silence never passes.
func (d *Decoder) Decode(b *Buffer, stop Stop) (block []byte, halves int, ok bool) {
	c := b.code
	limit := 2 * stop.Iterations
	if limit <= 0 {
		limit = 2 * DefaultIterations
	}
	d.load(b)
	in := d.constituents[0].systematic
	var progress progress
	for {
		second := halves&1 == 1
		if halves < 2 {
			d.prepare(c, halves)
		}
		if halves > 0 {
			in = d.in
		}
		if second {
			permute(d.in, d.out, d.interleave)
		}
		d.halfIteration(&d.constituents[halves&1], in, halves == 0)
		decided := d.out
		if second {
			permute(d.in, d.out, d.deinterleave)
			decided = d.in
		}
		halves++
		if !stop.UseCRC && halves < limit {
			continue
		}
		block = d.pack(d.decisions[halves&1][:], decided)
		ok = stop.UseCRC && stop.CRC.Sum(block) == 0
		if ok || halves >= limit || progress.hopeless(halves, block, d.decisions[^halves&1][:]) {
			return block, halves, ok
		}
	}
}

// load undoes the sub-block interleavers.
func (d *Decoder) load(b *Buffer) {
	c := b.code
	d.layout, d.gain = d.layouts.get(c.K), b.gain()
	d.training = min(d.rows, TuneTraining(b.parityColumns()))
	var offsets [columns]uint16
	b.columnOffsets(&offsets, 0)
	transpose(d.streams, b.ring, offsets[:], c.height(), 2*columns, columns)
	b.columnOffsets(&offsets, columns)
	transpose(d.streams[streamSize:], b.ring, offsets[:], 2*c.height(), columns, streamSize)
	for i := range c.Filler {
		d.stream(c, 0)[i], d.stream(c, 1)[i] = soft.Max, soft.Max
	}
}

var TuneTraining = func(parityColumns int) int { return 24 }

// stream returns d(i), which starts after the dummy bits. The interleaver of d(2) is shifted by one.
func (d *Decoder) stream(c Code, i int) []int16 { return d.streams[i*streamSize+c.dummies()-i/2:] }

// prepare lays out the input of one constituent decoder. A clean block never needs the second.
func (d *Decoder) prepare(c Code, which int) {
	con := &d.constituents[which]
	if which == 0 {
		transposeScaled(con.systematic, d.stream(c, 0), d.starts[:d.lanes], d.rows, d.gain)
	} else {
		permute(con.systematic, d.constituents[0].systematic, d.interleave)
	}
	transposeScaled(con.parity, d.stream(c, 1+which), d.starts[:d.lanes], d.rows, d.gain)

	var t [6]int16 // x, z, x, z, x, z
	for i := range t {
		t[i] = d.gain.apply(d.stream(c, i%3)[c.K+2*which+i/3])
	}
	for s := range con.tail {
		s1, s2, s3 := int16(s>>2), int16(s>>1&1), int16(s&1)
		con.tail[s] = -((s2^s3)*t[0] + (s1^s3)*t[1] + (s1^s2)*t[2] + s2*t[3] + s1*(t[4]+t[5]))
	}
	clear(con.alpha)
	clear(con.beta)
}

// startMetrics says that the encoder starts in state 0.
var startMetrics = [states]int16{0, -maxBranch, -maxBranch, -maxBranch, -maxBranch, -maxBranch, -maxBranch, -maxBranch}

// halfIteration runs one constituent decoder from in to d.out.
func (d *Decoder) halfIteration(con *constituent, in []int16, first bool) {
	width := vectorLanes(d.lanes)
	start, end := d.edges[0], d.edges[1]
	w := trellis{in: in, parity: con.parity, systematic: con.systematic, out: d.out, alphas: d.alphas, stride: d.lanes, width: width}
	head, foot := d.training, d.rows-d.training
	_ = first

	for w.lane = 0; w.lane < d.windows; w.lane += width {
		w.forward(d.spare, con.alpha, foot, d.rows)
	}
	permute(start, d.spare, d.toNext[:])
	start.set(0, &startMetrics)
	for w.lane = 0; w.lane < d.windows; w.lane += width {
		w.train(d.spare, con.beta, 0, head)
	}
	permute(end, d.spare, d.toPrevious[:])
	end.set(d.lane(d.windows-1), &con.tail)

	for w.lane = 0; w.lane < d.windows; w.lane += width {
		w.forward(con.alpha, start, 0, foot)
		w.forward(d.spare, con.alpha, foot, d.rows)
		w.backward(con.beta, end, head, d.rows)
		w.backward(d.spare, con.beta, 0, head)
	}
}

// signRows is the number of rows that the decisions fill, at 16 to a word.
const signRows = maxRows / 16

// pack gathers the decisions that plane carries into dst, in the order of the block.
func (d *Decoder) pack(dst []byte, plane []int16) []byte {
	gatherSigns(d.signs, plane, d.lanes, (d.rows+15)/16)
	var pending uint64
	at, used := 0, 0
	for w := range d.windows {
		signs := d.signs[d.lane(w):]
		for left := d.rows; left > 0; left -= 64 {
			_ = signs[3*maxLanes]
			word := uint64(uint16(signs[0]))<<48 | uint64(uint16(signs[maxLanes]))<<32 |
				uint64(uint16(signs[2*maxLanes]))<<16 | uint64(uint16(signs[3*maxLanes]))
			n := min(left, 64)
			word = ^word & (^uint64(0) << ((64 - n) & 63))
			pending |= word >> (used & 63)
			if used += n; used >= 64 {
				binary.BigEndian.PutUint64(dst[at:], pending)
				at, used = at+8, used-64
				pending = word << 1 << ((n - used - 1) & 63)
			}
			signs = signs[min(4*maxLanes, len(signs)):]
		}
	}
	binary.BigEndian.PutUint64(dst[at:], pending)
	return dst[:d.windows*d.rows/8]
}

// progress follows how many decisions change from one half iteration to the next.
type progress struct{}

var TuneFlips func(halves, flips int)

func (p *progress) hopeless(halves int, block, previous []byte) bool {
	flips := 0
	for i := 0; i+8 <= len(block); i += 8 {
		flips += bits.OnesCount64(binary.LittleEndian.Uint64(block[i:]) ^ binary.LittleEndian.Uint64(previous[i:]))
	}
	if TuneFlips != nil {
		TuneFlips(halves, flips)
	}
	return false
}
