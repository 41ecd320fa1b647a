package pbch

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

const (
	// laterBits are the bits of the MIB that most cells leave at zero.
	laterBits = 1<<sfnShift - 1
	// A block that passes its CRC must also agree this well with what was received. Noise reaches the lower figure, so
	// that is enough only where laterBits are usual and so extend the CRC.
	leastMatch, sureMatch = 0.5, 0.87
)

// Soft is what one frame says of its coded bits, still scrambled. Positive values stand for 0.
type Soft [2 * maxElements]float32

// Estimate is the channel from each port to one antenna, over the central Subcarriers.
type Estimate [lte.MaxPorts]vec.Planar

// Demodulate adds to dst what one antenna received in subframe 0, supposing that the cell has the given ports.
func (c *Channel) Demodulate(dst *Soft, rx *grid.Grid, h *Estimate, ports int) {
	c.DemodulateCopies(dst, rx, h, ports, c.core[:])
}

// DemodulateCopies is Demodulate for some repetitions, in the subframe that has them.
func (c *Channel) DemodulateCopies(dst *Soft, rx *grid.Grid, h *Estimate, ports int, list []Copy) {
	var energy float32
	for _, one := range list {
		energy += rx.Centre(one.Symbol, Subcarriers).Energy() * Symbols / float32(len(list))
	}
	if !(energy > 1e-20) {
		return
	}
	// Where combining matters, nearly all that is received is noise.
	weight := complex(1/energy, 0)
	for _, one := range list {
		row, places, out := rx.Centre(one.Symbol, Subcarriers), c.places[one.Core], dst[:]
		for _, earlier := range c.places[:one.Core] {
			out = out[2*len(earlier):]
		}
		for i := 0; i < len(places); i += 2 {
			j, k := int(places[i]), int(places[i+1])
			y0, y1 := weight*row.At(j), weight*row.At(k)
			x0, x1 := y0*vec.Conj(h[0].At(j)), y1*vec.Conj(h[0].At(k))
			if ports > 1 {
				p, q := codebook.DiversityPorts(ports, i/2)
				x0, x1 = y0*vec.Conj(h[p].At(j))+vec.Conj(y1)*h[q].At(k), y1*vec.Conj(h[p].At(k))-vec.Conj(y0)*h[q].At(j)
			}
			out[0], out[1], out[2], out[3] = out[0]+real(x0), out[1]+imag(x0), out[2]+real(x1), out[3]+imag(x1)
			out = out[4:]
		}
	}
}

// Decode combines consecutive frames, supposing that the last of them has an SFN of phase modulo Frames. Those that
// would belong to an earlier MIB are left out. It succeeds only if the CRC names the given number of ports.
func (c *Channel) Decode(frames []Soft, phase, ports int) (mib MIB, ok bool) {
	var sum [3 * blockBits]float32
	n := c.frameBits()
	for back := range min(len(frames), phase+1) {
		offset := (phase - back) * n
		for i, v := range frames[len(frames)-1-back][:n] {
			sum[(offset+i)%len(sum)] += v * (1 - 2*float32(c.scrambling[offset+i]))
		}
	}
	var total float64
	for _, v := range sum {
		total += math.Abs(float64(v))
	}
	if !(total > 0) {
		return 0, false
	}
	var in [len(sum)]llr.Bit
	for i, v := range sum {
		in[i] = llr.Bit(float64(v) / total * llr.Max)
	}
	var block [blockBits]byte
	c.decoder.Decode(block[:], in[:])
	if crc.CRC16.Mask(block[:]) != portMasks[ports] {
		return 0, false
	}
	for _, bit := range block[:mibBits] {
		mib = mib<<1 | MIB(bit)
	}
	match := c.decoder.Match(block[:], in[:])
	return mib, int(mib>>bandwidthShift) < len(lte.Bandwidths) && (match > sureMatch || match > leastMatch && mib.usual())
}
