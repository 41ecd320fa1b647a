package conv

import (
	"math"

	"github.com/lteue/lteue/internal/phy/soft"
)

// The trellis is a circle. The search starts lead steps before the block, to learn its first state, and runs trail
// steps beyond it, so that the survivors have merged.
const (
	lead     = 40
	trail    = 40
	maxSteps = lead + MaxBits + trail
)

// A Decoder is a wrap-around Viterbi decoder. The zero value is ready for use.
type Decoder struct {
	ring      [streams * MaxBits]soft.Bit
	order     [MaxBits]uint8
	symbols   [maxSteps][4]int16
	decisions [maxSteps]uint64
	metrics   [states]int16
}

// Decode fills block with the likeliest bits, given rate-matched soft bits of any number and scale.
// Silence gives all zeros, which pass an unmasked CRC: see Match.
func (d *Decoder) Decode(block []byte, in []soft.Bit) {
	n := len(block)
	steps := lead + n + trail
	ring := d.combine(n, in)
	var total int64 = 1
	for _, x := range ring {
		total += int64(max(int32(x), -int32(x)))
	}
	// This gain keeps the metric of any path within 16 bits, so the search never has to normalise.
	laps := int64((steps + n - 1) / n)
	gain := (math.MaxInt16 - 2*streams*maxSteps) << 16 / (laps * total)
	scale := func(x soft.Bit) int16 { return int16((int64(x)*gain + 1<<15) >> 16) }
	interleave(d.order[:n])
	for i, k := range d.order[:n] {
		d.symbols[lead+int(k)] = [4]int16{scale(ring[i]), scale(ring[n+i]), scale(ring[2*n+i])}
	}
	for t := lead - 1; t >= 0; t-- {
		d.symbols[t] = d.symbols[t+n]
	}
	for t := lead + n; t < steps; t++ {
		d.symbols[t] = d.symbols[t-n]
	}
	search(d.decisions[:steps], d.symbols[:steps], &d.metrics)
	state := 0
	for s, m := range d.metrics {
		if m > d.metrics[state] {
			state = s
		}
	}
	for t := steps - 1; t >= lead; t-- {
		if t < lead+n {
			block[t-lead] = byte(state & 1)
		}
		state = state>>1 | int(d.decisions[t]>>state&1)<<(memory-1)
	}
}

// combine returns one turn of the circular buffer, with repeated bits added up.
func (d *Decoder) combine(n int, in []soft.Bit) []soft.Bit {
	ring := d.ring[:streams*n]
	first := copy(ring, in)
	clear(ring[first:])
	soft.AccumulateRing(ring, in[first:], 0)
	return ring
}

func search(decisions []uint64, symbols [][4]int16, metrics *[states]int16) {
	var old [states]int16
	for t, y := range symbols {
		var branch [8]int16
		branch[0] = y[0] + y[1] + y[2]
		branch[1], branch[2], branch[4] = branch[0]-2*y[0], branch[0]-2*y[1], branch[0]-2*y[2]
		branch[7], branch[6], branch[5], branch[3] = -branch[0], -branch[1], -branch[2], -branch[4]
		var chosen uint64
		for j := states/2 - 1; j >= 0; j-- {
			m := int32(branch[outputs[2*j]&7])
			a, b := int32(old[j]), int32(old[j+states/2])
			metrics[2*j], metrics[2*j+1] = int16(max(a+m, b-m)), int16(max(a-m, b+m))
			chosen = chosen<<2 | uint64(uint32(a-b-2*m)>>31<<1|uint32(a-b+2*m)>>31)
		}
		decisions[t], old = chosen, *metrics
	}
}

// Match encodes block again and returns its correlation with in, after repeated bits are combined: 1 if every sign
// agrees, and 0 for silence. It tells a real block from noise that passed the CRC by chance.
func (d *Decoder) Match(block []byte, in []soft.Bit) float32 {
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
