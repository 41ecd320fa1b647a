package turbo

import (
	"slices"
	"unsafe"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

const (
	// minK8 is the smallest block that fills 32 lanes. From there on K is a multiple of 64, so rows come in pairs.
	minK8 = 2048
	// dummies8 is N_D for all those blocks.
	dummies8 = columns - tailBits
	// level8 is what a block's level is scaled to. Less loses to rounding, and more to clipping.
	level8 = 11
)

// A plane8 holds one value for each bit of a block, in rows.
type plane8 [maxRows * maxLanes]int8

// A decoder8 works in 8 bits, and so on twice as many windows at once as a decoder16.
type decoder8 struct {
	*memory8
	rows, training int
	// punctured is set if every second bit of both parity streams is punctured. The planes then leave those out.
	punctured   bool
	routes      *[2]routes
	routeTables *routeTables
	plan        columnPlan
	// halves counts the half iterations, and octave is where the last search for a level ended.
	halves, octave int
}

// memory8 is what the kernels of a decoder8 work on.
type memory8 struct {
	// kept holds the forward metrics. Before that it holds the three streams, since it is the likeliest to be in the cache.
	kept       [states * len(plane8{})]int8
	systematic plane8
	// These are for each constituent decoder. in holds each bit's systematic and a priori values, summed, and saved
	// the metrics from which training starts: those of the last iteration.
	parity, in     [2]plane8
	saved          [2]edges8
	trained, start edges8
	// signs holds the last decisions, inverted, a row in each word.
	signs bitMatrix
	tails [2][states]int8
}

func newDecoder8() *decoder8 {
	return &decoder8{memory8: &simd.Aligned[memory8](1)[0], routeTables: new(routeTables), octave: 4*llr.PerNat - 1}
}

// load lays out the input of both constituent decoders, unless 8 bits do not suit the block.
func (d *decoder8) load(b *Buffer) (suits bool) {
	c, gain, p := b.code, d.gain(b), &d.plan
	if gain == 0 {
		return false
	}
	d.rows, d.training, d.routes, d.halves = c.K/maxLanes, b.training(), d.routeTables.get(c.K), 0
	d.punctured = p.parityColumns < columns
	quantise8(d.kept[:], b.memory, p.offsets[:columns], c.height(), 1, gain, maxChannel8)
	quantise8(d.kept[streamSize:], b.memory, p.offsets[columns:][:p.parityColumns], c.height(), 2, gain, maxChannel8)
	toRows8(d.systematic[:], d.stream(0), d.rows)
	for which := range d.parity {
		toRows8(d.parity[which][:], d.stream(1+which), d.rows*p.parityColumns/columns)
		d.loadTail(which, c.K)
	}
	return true
}

// gain returns what brings the soft bits to level8, over 2¹⁵, or 0 if 8 bits do not suit the block. It brings the plan up to date.
func (d *decoder8) gain(b *Buffer) int16 {
	if b.code.K < minK8 || b.code.Filler > 0 {
		return 0
	}
	d.plan.update(b)
	if level := d.level(b); level > level8 {
		return int16(level8 << 15 / level)
	}
	return 0
}

// level estimates the magnitude of the weakest of the K strongest soft bits. In a block that barely decodes that is two to
// four nats, whatever the code rate, the modulation and the fading. Where nearly all soft bits count, it ignores an eighth.
func (d *decoder8) level(b *Buffer) int {
	// Octaves start at 2ⁿ-1, and the search ends in the same one wherever it starts.
	for {
		low, high := d.octave, min(2*d.octave+1, llr.Max)
		known, aboveLow, aboveHigh := countAbove(b.memory, d.plan.samples[:d.plan.sampled], int16(low), int16(high))
		switch wanted := min(columns*sampleSize, known*7/8); {
		case wanted == 0:
			return 0
		case aboveLow < wanted:
			d.octave = low / 2
		case aboveHigh >= wanted:
			d.octave = high
		default:
			return low + (high-low)*(aboveLow-wanted)/(aboveLow-aboveHigh)
		}
	}
}

// stream returns d(i), which starts after the dummy bits. The interleaver of d(2) is shifted by one.
func (d *decoder8) stream(i int) []int8 {
	if i > 0 && d.punctured {
		return d.kept[i*streamSize+dummies8/2:]
	}
	return d.kept[i*streamSize+dummies8-i/2:]
}

func (d *decoder8) loadTail(which, k int) {
	var t [6]int16
	for i := range 3 {
		if stream := d.stream(i); i == 0 || !d.punctured {
			t[i], t[i+3] = int16(stream[k+2*which]), int16(stream[k+2*which+1])
		} else {
			// d(1) has kept its even bit, and d(2) its odd one.
			t[i+3*(i-1)] = int16(stream[k/2+which])
		}
	}
	tail := tailMetricsOf(&t)
	best := slices.Max(tail[:])
	for s, m := range tail {
		d.tails[which][s] = int8(max(m-best+bestMetric8, worstMetric8))
	}
}

// unknownEdges makes all states equally likely.
var unknownEdges edges8

func (d *decoder8) halfIteration(which int, decide bool) {
	in, parity, saved, puncturing := &d.in[which][0], &d.parity[which][0], &d.saved[which], unpunctured
	if d.punctured {
		puncturing = [...]int{oddRowsPunctured, evenRowsPunctured}[which]
	}
	if d.halves == 0 {
		in = &d.systematic[0]
	}
	from, rows := saved, min(d.training, d.rows)
	if d.halves < 2 {
		from = &unknownEdges
	}
	// Training that is longer than a window runs on through the next.
	for done := 0; done < d.training; from, done = &d.start, done+rows {
		train8(&d.trained, from, in, parity, d.rows, rows, puncturing)
		d.start.takeOver(&d.trained, &d.tails[which])
	}
	sweep8(&d.routes[which], &d.signs, saved, &d.start, &d.in[1-which][0], &d.systematic[0], &d.kept[0], in, parity,
		d.rows, rows, puncturing, which, oneIf(decide))
	d.halves++
}

// takeOver takes each window's forward metrics from the end of the one before, and its backward metrics from the next.
// The encoder starts in state 0, and ends in the tail.
func (e *edges8) takeOver(from *edges8, tail *[states]int8) {
	type chunk = [chunkBytes]int8
	for s := range states {
		to, old := &e[0][s], &from[0][s]
		*(*chunk)(to[1:]) = chunk(old[chunkBytes:])
		*(*chunk)(to[chunkBytes:]) = chunk(old[:])
		to[0] = worstMetric8
		to, old = &e[1][s], &from[1][s]
		*(*chunk)(to[chunkBytes-1:]) = chunk(old[:])
		*(*chunk)(to[:]) = chunk(old[chunkBytes:])
		to[maxLanes-1] = tail[s]
	}
	e[0][0][0] = bestMetric8
}

func (d *decoder8) pack(dst []byte) {
	// Each window goes on with the first bits of the next, up to the end of a byte.
	row := func(t int) *uint32 { return (*uint32)(unsafe.Add(unsafe.Pointer(&d.signs), signsOffset(t))) }
	const mostMissing = 6
	for t := range mostMissing {
		bits := *row(t)
		*row(d.rows + t) = bits>>chunkBytes | bits>>1<<chunkBytes
	}
	transposeBits(&d.signs)
	joinWindows(dst, &d.signs, d.rows)
}
