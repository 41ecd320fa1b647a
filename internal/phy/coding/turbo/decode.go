package turbo

import (
	"encoding/binary"
	"unsafe"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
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
	level   simd.Level
	gain    gain
	// training is the number of rows over which a window's neighbour runs, to find the metrics at their common edge.
	training int

	streams        []int16 // d(0), d(1) and d(2), each in streamSize
	constituents   [2]constituent
	rowShuffles    rowShuffles
	kept           []int16
	trained, start *edges
	// signs holds the decisions of 16 rows in each row, byLane their transpose, and decisions those of the last two half
	// iterations in order.
	signs     []int16
	byLane    [][maxLanes / 4]uint64
	decisions [2][MaxK/8 + 16]byte
	clean     cleanScratch
}

// A constituent holds what one of the two constituent decoders keeps between iterations.
type constituent struct {
	systematic, parity []int16
	// in holds each bit's systematic and a priori values, summed.
	in   []int16
	tail tailMetrics
	// saved holds the metrics from which training starts: those of the last iteration.
	saved *edges
}

// NewDecoder returns a Decoder for blocks of any size.
func NewDecoder() *Decoder {
	plane := func() []int16 { return simd.Aligned[int16](planeSize) }
	edge := func() *edges { return &simd.Aligned[edges](1)[0] }
	d := &Decoder{
		layouts:     newLayouts(),
		streams:     simd.Aligned[int16](3 * streamSize),
		rowShuffles: rowShuffles{planes: [2][]int16{plane(), plane()}},
		kept:        simd.Aligned[int16](maxRows * metricRows * maxLanes),
		trained:     edge(), start: edge(),
		byLane: simd.Aligned[[maxLanes / 4]uint64](maxLanes),
		signs:  simd.Aligned[int16](signRows * maxLanes),
	}
	for i := range d.constituents {
		d.constituents[i] = constituent{systematic: plane(), parity: plane(), in: plane(), saved: edge()}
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
	progress := progress{limit: max(limit, 2*DefaultIterations)}
	for {
		if halves < 2 {
			d.prepare(c, halves)
		}
		decide := stop.UseCRC || halves == limit-1
		d.halfIteration(halves&1, decide)
		halves++
		if !decide {
			continue
		}
		block = d.pack(d.decisions[halves&1][:], d.constituents[0].in)
		ok = stop.UseCRC && stop.CRC.Sum(block) == 0
		if ok || halves >= limit || progress.hopeless(halves, block, d.decisions[^halves&1][:]) {
			return block, halves, ok
		}
	}
}

// load undoes the sub-block interleavers.
func (d *Decoder) load(b *Buffer) {
	c := b.code
	d.layout, d.training = d.layouts.get(c.K), trainingFor(b.parityColumns())
	// Rows of 16 lanes fill only half of the widest vector.
	d.level = simd.Active()
	if d.lanes < maxLanes {
		d.level = min(d.level, simd.AVX2)
	}
	if d.level == simd.AVX512 {
		d.rowShuffles.use(d.layout, d.kept)
	}
	var offsets [ringColumns]uint16
	b.columnOffsets(&offsets)
	transpose(d.streams, b.memory, offsets[:columns], c.height(), 2*columns, columns)
	transpose(d.streams[streamSize:], b.memory, offsets[columns:], 2*c.height(), columns, streamSize)
	d.gain = chooseGain(d.stream(c, 0), c.K)
	for i := range c.Filler {
		d.stream(c, 0)[i], d.stream(c, 1)[i] = llr.Max, llr.Max
	}
}

// trainingFor lengthens training as the code rate rises, since sparse parity takes longer to reveal the state.
func trainingFor(parityColumns int) int {
	switch {
	case parityColumns > 12:
		return 16
	case parityColumns > 3:
		return 32
	}
	return 80
}

// stream returns d(i), which starts after the dummy bits. The interleaver of d(2) is shifted by one.
func (d *Decoder) stream(c Code, i int) []int16 { return d.streams[i*streamSize+c.dummies()-i/2:] }

// prepare lays out the input of one constituent decoder. A clean block never needs the second.
func (d *Decoder) prepare(c Code, which int) {
	con := &d.constituents[which]
	if which == 0 {
		d.toRows(con.systematic, d.stream(c, 0))
		copy(con.in, con.systematic[:d.rows*d.lanes])
	} else {
		permute(d.level, con.systematic, d.constituents[0].systematic, d.interleave, &shuffles)
	}
	d.toRows(con.parity, d.stream(c, 1+which))

	var t [6]int16 // x, z, x, z, x, z
	for i := range t {
		t[i] = d.gain.apply(d.stream(c, i%3)[c.K+2*which+i/3])
	}
	for s := range con.tail {
		s1, s2, s3 := int16(s>>2), int16(s>>1&1), int16(s&1)
		con.tail[s] = -((s2^s3)*t[0] + (s1^s3)*t[1] + (s1^s2)*t[2] + s2*t[3] + s1*(t[4]+t[5]))
	}
	clear(con.saved[:])
}

func (d *Decoder) toRows(plane, stream []int16) {
	transposeScaled(d.level, plane, stream, d.starts[:d.lanes], d.rows, d.gain.down, d.gain.limit, d.gain.up)
}

// halfIteration runs one constituent decoder, and gives the other its input.
func (d *Decoder) halfIteration(which int, decide bool) {
	con, out, back, controls := &d.constituents[which], d.constituents[1-which].in, d.deinterleave, &shuffles[0].control[0]
	if which == 1 {
		back = d.interleave
	}
	if d.level == simd.AVX512 {
		controls = &d.rowShuffles.planes[which][0]
	}
	rows, last := min(d.training, d.rows), d.lane(d.windows-1)
	// Training that is longer than a window runs on through the next.
	for from, done := con.saved, 0; done < min(d.training, (d.windows-1)*rows); from, done = d.start, done+rows {
		train(d.level, &d.trained[0], &from[0], &con.in[0], &con.parity[0], d.lanes, d.windows, d.rows, rows)
		handOver(d.level, d.start, d.trained, &d.neighbours, &shuffles, &con.tail, d.windows, last)
	}
	deciding := 0
	if decide {
		deciding = 1
	}
	sweep(d.level, &back[0], controls, &out[0], &con.saved[0], &d.start[0], &d.kept[0], &con.systematic[0], &con.in[0],
		&con.parity[0], d.lanes, d.windows, d.rows, rows, deciding)
}

// signRows is the number of rows that the decisions fill, at 16 to a word.
const signRows = maxRows / 16

// signOrder lists the byte offsets of those rows such that four of a lane make a word, the first highest.
var signOrder = func() (offsets [maxLanes]uint16) {
	for i := range signRows {
		offsets[i] = uint16(2 * maxLanes * (i ^ 3))
	}
	return offsets
}()

// pack gathers the decisions that plane carries into dst, in the order of the block.
func (d *Decoder) pack(dst []byte, plane []int16) []byte {
	gatherSigns(d.level, d.signs, plane, d.lanes, (d.rows+15)/16)
	transpose(unsafe.Slice((*int16)(unsafe.Pointer(&d.byLane[0])), maxLanes*maxLanes), d.signs, signOrder[:], d.lanes, 2*maxLanes, maxLanes)
	var pending uint64
	at, used, whole, rest := 0, 0, d.rows/64, d.rows%64
	for w := range d.windows {
		words := &d.byLane[d.lane(w)]
		for _, word := range words[:whole] {
			binary.BigEndian.PutUint64(dst[at:], pending|^word>>(used&63))
			at, pending = at+8, ^word<<1<<(^used&63)
		}
		word := ^words[whole] &^ (^uint64(0) >> (rest & 63))
		pending |= word >> (used & 63)
		used += rest
		if used >= 64 {
			binary.BigEndian.PutUint64(dst[at:], pending)
			at, used = at+8, used-64
			pending = word << ((rest - used) & 63)
		}
	}
	binary.BigEndian.PutUint64(dst[at:], pending)
	return dst[:d.windows*d.rows/8]
}
