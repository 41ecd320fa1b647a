package csi

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// stride is the length of a row with a value for each resource block, and room for a kernel to overrun.
const stride = 112

// channel predicts how a PDSCH would arrive, from one sample of the channel in each resource block.
type channel struct {
	antennas, ports, prb int
	// paths has, for each antenna and port, a row of real and a row of imaginary parts. The noise on them is one.
	paths []float32
	// errors has a row for each layer of the last precoder, and merit one for all of them.
	errors, merit []float32
	weights       [2 * codebook.MaxGroup * kernelLayers]complex64
	rows          [2 * codebook.MaxElements][]float32
}

// kernelLayers is the most that the kernel judges.
const kernelLayers = 4

func newChannel(prb int) channel {
	return channel{prb: prb, errors: simd.Aligned[float32](stride * lte.MaxLayers), merit: simd.Aligned[float32](stride)}
}

// resize leaves the paths undefined.
func (c *channel) resize(antennas, ports int) {
	c.antennas, c.ports = antennas, ports
	if size := 2 * stride * antennas * ports; len(c.paths) < size {
		c.paths = simd.Aligned[float32](size)
	}
}

// vectors returns the PRBs, rounded up to whole vectors.
func (c *channel) vectors() int { return (c.prb + simd.MaxLanes - 1) &^ (simd.MaxLanes - 1) }

func (c *channel) path(antenna, port int) vec.Planar {
	rows := c.paths[2*stride*(antenna*c.ports+port):]
	return vec.Planar{Re: rows[:c.prb], Im: rows[stride:][:c.prb]}
}

// mostCoarse is how many PRBs a coarse channel has: two vectors.
const mostCoarse = 2 * simd.MaxLanes

// picks returns PRBs that are spread evenly over a wider band.
func (c *channel) picks(among int) (picks [mostCoarse]int) {
	for i := range c.prb {
		picks[i] = (2*i + 1) * among / (2 * c.prb)
	}
	return picks
}

// sample fills c with the picks of another channel.
func (c *channel) sample(from *channel) {
	c.resize(from.antennas, from.ports)
	picks := c.picks(from.prb)
	for row := range 2 * c.antennas * c.ports {
		dst, src := c.paths[row*stride:], from.paths[row*stride:]
		for i, prb := range picks[:c.prb] {
			dst[i] = src[prb]
		}
	}
}

// energy returns that of all paths.
func (c *channel) energy() (sum float32) {
	for antenna := range c.antennas {
		for port := range c.ports {
			sum += c.path(antenna, port).Energy()
		}
	}
	return sum
}

// prbRange is a stretch of PRBs.
type prbRange struct{ first, end int }

// subband returns the PRBs of the i-th subband of some size.
func (c *channel) subband(i, size int) prbRange { return prbRange{i * size, min((i+1)*size, c.prb)} }

// precode fills errors and merit, for a precoder on the paths of c or of a projection of it. The merit is the capacity of
// the layers, of which an SINR beyond the best that a CQI can use adds less and less.
func (c *channel) precode(through *channel, w codebook.Rows, layers int, best float32) {
	if layers > kernelLayers {
		c.precodeMany(through, w, layers, 1/best)
		return
	}
	for port := range w {
		*(*[kernelLayers]complex64)(c.weights[port*kernelLayers:]) = [kernelLayers]complex64(w[port][:])
	}
	judge(c.merit[:c.vectors()], c.errors, through.paths, c.weights[:], c.antennas, through.ports, layers, 1/best)
}

// precodeMany does what the kernel does, for any number of layers.
func (c *channel) precodeMany(through *channel, w codebook.Rows, layers int, floor float32) {
	for prb := range c.prb {
		var m [lte.MaxLayers][lte.MaxLayers]complex64
		for antenna := range c.antennas {
			var h [lte.MaxLayers]complex64
			for port := range w {
				path := through.path(antenna, port).At(prb)
				for layer, weight := range w[port][:layers] {
					h[layer] += path * weight
				}
			}
			for i := range layers {
				for j := range layers {
					m[i][j] += vec.Conj(h[i]) * h[j]
				}
			}
		}
		invertPlusIdentity(&m, layers)
		product := 1.0
		for layer := range layers {
			c.errors[layer*stride+prb] = real(m[layer][layer])
			product *= float64(real(m[layer][layer]) + floor)
		}
		c.merit[prb] = -float32(math.Log2(product))
	}
}

// invertPlusIdentity replaces a Gram matrix by the inverse of it plus the identity, which needs no pivoting.
func invertPlusIdentity(m *[lte.MaxLayers][lte.MaxLayers]complex64, n int) {
	for i := range n {
		m[i][i]++
	}
	for i := range n {
		scale := complex(1/real(m[i][i]), 0)
		m[i][i] = 1
		for j := range n {
			m[i][j] *= scale
		}
		for row := range n {
			if factor := m[row][i]; row != i {
				m[row][i] = 0
				for j := range n {
					m[row][j] -= factor * m[i][j]
				}
			}
		}
	}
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
