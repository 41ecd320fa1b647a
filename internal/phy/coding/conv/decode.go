package conv

import (
	"math"

	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// The trellis is a circle. The search starts lead steps before the block, to learn its first state, and runs trail
// steps beyond it, so that the survivors have merged.
const (
	lead     = 40
	trail    = 40
	maxSteps = lead + MaxBits + trail
)

// vectorLanes is the most soft bits that a kernel takes at once.
const vectorLanes = 16

// symbols holds, for each bit in the order of the circular buffer, the metrics of the four branches that send
// d(2) = 0. The other four are their negatives.
type symbols [MaxBits][4]int16

// A Decoder is a wrap-around Viterbi decoder. The zero value is ready for use.
type Decoder struct {
	ring    [streams*MaxBits + vectorLanes]llr.Bit
	symbols symbols
	// decisions says for each state s, in bit s>>1 + 32·(s&1), whether its survivor came from the upper half.
	decisions [maxSteps]uint64
	metrics   [states]int16
}

// routes[n] lists which symbol each step of the search takes, for a block of n bits.
var routes = func() (r [MaxBits + 1][]uint8) {
	var order [MaxBits]uint8
	for n := 1; n <= MaxBits; n++ {
		r[n] = make([]uint8, lead+n+trail)
		interleave(order[:n])
		for i, k := range order[:n] {
			for t := (lead + int(k)) % n; t < len(r[n]); t += n {
				r[n][t] = uint8(i)
			}
		}
	}
	return r
}()

// Decode fills block with the likeliest bits, given rate-matched soft bits of any number and scale.
// Silence gives all zeros, which pass an unmasked CRC: see Match.
func (d *Decoder) Decode(block []byte, in []llr.Bit) {
	n := len(block)
	route := routes[n]
	d.combine(n, in)
	// This gain keeps the metric of any path within 16 bits, rounding included, so the search never has to normalise.
	const room = math.MaxInt16 - streams*maxSteps
	total := (len(route) + n - 1) / n * magnitude(d.ring[:(streams*n+vectorLanes-1)&-vectorLanes])
	up, down := room/max(total, 1), math.MaxInt16
	if up == 0 {
		up, down = 1, room<<15/total
	}
	branches(&d.symbols[0][0], &d.ring[0], n, int16(up), int16(down))
	clear(d.metrics[:])
	search(d.decisions[:len(route)], &d.metrics, &d.symbols, route)
	traceBack(block, d.decisions[lead:len(route)], &d.metrics)
}

// traceBack follows the best survivor through decisions, which begin with the block and run on beyond it.
func traceBack(block []byte, decisions []uint64, metrics *[states]int16) {
	best := math.MinInt
	for s := 0; s < states; s += 2 {
		best = max(best, max(int(metrics[s])<<memory-s, int(metrics[s+1])<<memory-s-1))
	}
	// The state is held as its newest bit and the five before it, which is how decisions is laid out.
	newest, rest := uint64(-best&1), uint64(-best&(states-1)>>1)
	back := func(decisions uint64) {
		newest, rest = rest&1, rest>>1|decisions>>(newest<<5&63)>>(rest&63)&1<<4
	}
	for t := len(decisions) - 1; t >= len(block); t-- {
		back(decisions[t])
	}
	for t := len(block) - 1; t >= 0; t-- {
		block[t] = byte(newest)
		back(decisions[t])
	}
}

// combine returns one turn of the circular buffer, with repeated bits added up.
func (d *Decoder) combine(n int, in []llr.Bit) []llr.Bit {
	ring := d.ring[:streams*n]
	first := copy(ring, in)
	clear(d.ring[first : len(ring)+vectorLanes])
	if first < len(in) {
		llr.AccumulateRing(ring, in[first:], 0)
	}
	return ring
}

// searchGo runs the trellis over the symbols that order names.
func searchGo(decisions []uint64, metrics *[states]int16, symbols *symbols, order []uint8) {
	old := *metrics
	for t, i := range order {
		y := &symbols[i]
		branch := [8]int16{y[0], y[1], y[2], y[3], -y[3], -y[2], -y[1], -y[0]}
		var chosen uint64
		for j := states/2 - 1; j >= 0; j-- {
			m := int32(branch[outputs[2*j]&7])
			a, b := int32(old[j]), int32(old[j+states/2])
			metrics[2*j], metrics[2*j+1] = int16(max(a+m, b-m)), int16(max(a-m, b+m))
			chosen = chosen<<1 | uint64(uint32(a-b-2*m)>>31)<<32 | uint64(uint32(a-b+2*m)>>31)
		}
		decisions[t], old = chosen, *metrics
	}
}

// Match encodes block again and returns its correlation with in, after repeated bits are combined: 1 if every sign
// agrees, and 0 for silence. It tells a real block from noise that passed the CRC by chance.
func (d *Decoder) Match(block []byte, in []llr.Bit) float32 {
	ring := d.combine(len(block), in)
	var coded [streams * MaxBits]byte
	Encode(coded[:len(ring)], block)
	var agreement, total int32
	for i, x := range ring {
		agreement += int32(x) * (1 - 2*int32(coded[i]))
		total += max(int32(x), -int32(x))
	}
	return float32(agreement) / float32(max(total, 1))
}
