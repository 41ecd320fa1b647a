package csi

import (
	"math/bits"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// stride is the length of a row with a value for each resource block, and room for a kernel to overrun.
const stride = 112

// kernelLayers is the most that the kernel judges.
const kernelLayers = 4

// channel predicts how a PDSCH would arrive, from one sample of the channel in each resource block.
type channel struct {
	antennas, ports, prb int
	// paths has, for each antenna and port, a row of real and a row of imaginary parts. The noise on them is one.
	paths []float32
	// errors has a row for each layer of the last precoder, and merit one for all of them.
	errors, merit []float32
	weights       [lte.MaxCSIPorts * kernelLayers]complex64
}

func newChannel(prb int) channel {
	return channel{
		prb: prb, paths: simd.Aligned[float32](2 * stride * lte.MaxAntennas * lte.MaxCSIPorts),
		errors: simd.Aligned[float32](stride * lte.MaxLayers), merit: simd.Aligned[float32](stride),
	}
}

func (c *channel) path(antenna, port int) vec.Planar {
	rows := c.paths[2*stride*(antenna*c.ports+port):]
	return vec.Planar{Re: rows[:c.prb], Im: rows[stride:][:c.prb]}
}

// mostCoarse is how many PRBs a coarse channel has: two vectors.
const mostCoarse = 2 * simd.MaxLanes

// sample fills c with PRBs that are spread evenly over another channel.
func (c *channel) sample(from *channel) {
	c.antennas, c.ports = from.antennas, from.ports
	var picks [mostCoarse]int
	for i := range c.prb {
		picks[i] = (2*i + 1) * from.prb / (2 * c.prb)
	}
	for row := range 2 * c.antennas * c.ports {
		dst, src := c.paths[row*stride:], from.paths[row*stride:]
		for i, prb := range picks[:c.prb] {
			dst[i] = src[prb]
		}
	}
}

// prbRange is a stretch of PRBs.
type prbRange struct{ first, end int }

// subband returns the PRBs of the i-th subband of some size.
func (c *channel) subband(i, size int) prbRange { return prbRange{i * size, min((i+1)*size, c.prb)} }

// precode fills errors and merit. The merit is the capacity of the layers, of which an SINR beyond the best that a CQI
// can use adds less and less.
func (c *channel) precode(w codebook.Rows, layers int, best float32) {
	for port := range w {
		copy(c.weights[port*kernelLayers:], w[port][:kernelLayers])
	}
	judge(c.merit[:(c.prb+simd.MaxLanes-1)&^(simd.MaxLanes-1)], c.errors, c.paths, c.weights[:], c.antennas, c.ports, layers, 1/best)
}

// diversity fills a row of errors for each pair of ports that transmit diversity uses, or one for a single port.
func (c *channel) diversity() (rows int) {
	rows = max(c.ports/2, 1)
	for pair := range rows {
		a, b := 0, 0
		if c.ports > 1 {
			a, b = codebook.DiversityPorts(c.ports, pair)
		}
		row := c.errors[pair*stride:][:c.prb]
		clear(row)
		for antenna := range c.antennas {
			x, y := c.path(antenna, a), c.path(antenna, b)
			for i := range row {
				row[i] += x.Re[i]*x.Re[i] + x.Im[i]*x.Im[i] + y.Re[i]*y.Re[i] + y.Im[i]*y.Im[i]
			}
		}
		for i, power := range row {
			row[i] = 1 / (1 + power/2)
		}
	}
	return rows
}

func (c *channel) meritOf(b prbRange) float32 {
	var even, odd float32
	row := c.merit[b.first:b.end]
	for ; len(row) > 1; row = row[2:] {
		even, odd = even+row[0], odd+row[1]
	}
	for _, v := range row {
		even += v
	}
	return even + odd
}

// tally sums the information of each codeword's symbols.
type tally struct {
	sums    [lte.MaxCodewords]information
	symbols [lte.MaxCodewords]int
}

// gather adds the first rows of errors to a tally: those below split to the first codeword, and the others to the second.
func (c *channel) gather(t *tally, b prbRange, rows, split int) {
	for row := range rows {
		codeword := min(row/split, 1)
		for _, e := range c.errors[row*stride:][b.first:b.end] {
			t.sums[codeword].add(e)
		}
		t.symbols[codeword] += b.end - b.first
	}
}

func (t *tally) add(other *tally) {
	for codeword, sum := range other.sums {
		for m, v := range sum {
			t.sums[codeword][m] += v
		}
		t.symbols[codeword] += other.symbols[codeword]
	}
}

// strongest keeps, of the first indices of one or two layers on eight ports, the few whose beams gather the most power.
// Trying every precoder would cost five times as much.
func (c *channel) strongest(firsts uint16) (kept uint16) {
	const keep, beamsInGroup = 3, 4
	var lags [codebook.BeamPorts]complex64
	for antenna := range c.antennas {
		for port := range c.ports {
			for lag := 1; port%codebook.BeamPorts+lag < codebook.BeamPorts; lag++ {
				lags[lag] += c.path(antenna, port+lag).Dot(c.path(antenna, port))
			}
		}
	}
	var power [codebook.Beams / 2]float32
	for i1 := range power {
		for m := range beamsInGroup {
			for lag, v := range codebook.Beam(2*i1 + m) {
				power[i1] += real(lags[lag] * v)
			}
		}
	}
	return uint16(largest(power[:], uint32(firsts), keep))
}

// largest returns the indices, from a set, of up to so many of the largest values.
func largest(values []float32, set uint32, count int) (chosen uint32) {
	for ; count > 0 && set != 0; count-- {
		best := bits.TrailingZeros32(set)
		for i, v := range values {
			if set>>i&1 != 0 && v > values[best] {
				best = i
			}
		}
		chosen, set = chosen|1<<best, set&^(1<<best)
	}
	return chosen
}
