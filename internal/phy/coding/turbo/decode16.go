package turbo

import (
	"encoding/binary"
	"unsafe"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// streamSize holds one stream in its own order, and leaves room for kernels that round the number of rows up.
const streamSize = (maxHeight + 2*chunkLanes) * columns

// A decoder16 works in 16 bits, on blocks of any size.
type decoder16 struct {
	code    Code
	layouts *layouts
	*layout // of the current block
	level   simd.Level
	gain    gain
	// training is the number of rows over which a window's neighbour runs, to find the metrics at their common edge.
	training int
	// prepared counts the constituent decoders whose input is laid out.
	prepared int

	streams        []int16 // d(0), d(1) and d(2), each in streamSize
	constituents   [2]constituent
	rowShuffles    rowShuffles
	kept           []int16
	trained, start *edges
	// signs holds the decisions of 16 rows in each row, and byLane their transpose.
	signs  []int16
	byLane [][maxLanes / 4]uint64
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

func newDecoder16() *decoder16 {
	plane := func() []int16 { return simd.Aligned[int16](planeSize) }
	edge := func() *edges { return &simd.Aligned[edges](1)[0] }
	d := &decoder16{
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

// load undoes the sub-block interleavers.
func (d *decoder16) load(b *Buffer) {
	c := b.code
	d.code, d.prepared = c, 0
	d.layout, d.training = d.layouts.get(c.K), b.training()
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

// stream returns d(i), which starts after the dummy bits. The interleaver of d(2) is shifted by one.
func (d *decoder16) stream(c Code, i int) []int16 { return d.streams[i*streamSize+c.dummies()-i/2:] }

// prepare lays out the input of one constituent decoder. A clean block never needs the second.
func (d *decoder16) prepare(which int) {
	c, con := d.code, &d.constituents[which]
	if which == 0 {
		d.toRows(con.systematic, d.stream(c, 0))
		copy(con.in, con.systematic[:d.rows*d.lanes])
	} else {
		permute(d.level, con.systematic, d.constituents[0].systematic, d.interleave, &shuffles)
	}
	d.toRows(con.parity, d.stream(c, 1+which))

	var t [6]int16
	for i := range t {
		t[i] = d.gain.apply(d.stream(c, i%3)[c.K+2*which+i/3])
	}
	con.tail = tailMetricsOf(&t)
	clear(con.saved[:])
}

func (d *decoder16) toRows(plane, stream []int16) {
	transposeScaled(d.level, plane, stream, d.starts[:d.lanes], d.rows, d.gain.down, d.gain.limit, d.gain.up)
}

// halfIteration runs one constituent decoder, and gives the other its input.
func (d *decoder16) halfIteration(which int, decide bool) {
	if which == d.prepared {
		d.prepare(which)
		d.prepared++
	}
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

// pack gathers the last decisions into dst, in the order of the block.
func (d *decoder16) pack(dst []byte) {
	gatherSigns(d.level, d.signs, d.constituents[0].in, d.lanes, (d.rows+15)/16)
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
}
