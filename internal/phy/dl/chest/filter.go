package chest

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
)

// The inputs that each block of outputs is made from.
const (
	smoothingTaps     = 32
	interpolationTaps = 10
)

// blockSize is how many outputs share their inputs.
const blockSize = simd.MaxLanes

// matrixWidth holds the knots of the widest cell, and the coefficients of every shape of block.
const matrixWidth = 15 * blockSize

// matrix is a complex matrix whose rows have matrixWidth real parts, then as many imaginary parts.
type matrix []float32

func newMatrix(rows int) matrix { return simd.Aligned[float32](rows * 2 * matrixWidth) }

// row returns the first n elements of a row.
func (m matrix) row(i, n int) vec.Planar {
	re := m[i*2*matrixWidth:]
	return vec.Planar{Re: re[:n], Im: re[matrixWidth:][:n]}
}

// blocks says, for each blockSize outputs, where their inputs begin, where their coefficients do in a matrix's rows, and where they go.
type blocks struct{ inputs, columns, outputs []int32 }

func (b *blocks) add(input, column, output int) {
	b.inputs, b.columns, b.outputs = append(b.inputs, int32(input)), append(b.columns, int32(column)), append(b.outputs, int32(output))
}

// comb is a set of evenly spaced subcarriers in a grid of some width.
type comb struct{ first, step, count, width int }

// frequency returns where element i lies in subcarrier spacings, which unlike the grid leaves a place for DC.
func (c comb) frequency(i int) int {
	k := c.first + i*c.step
	if k >= c.width/2 {
		return k + 1
	}
	return k
}

// shape holds the frequencies of a block's inputs and outputs, from its first input. Blocks of one shape share their
// coefficients: they differ only at the band's edges and around DC.
type shape struct {
	in  [smoothingTaps]int
	out [blockSize]int
}

// filter estimates the channel on one comb from its noisy values on another.
type filter struct {
	in   comb
	taps int
	blocks
	shapes       []shape
	coefficients matrix
	// noiseGain is the part of white noise that reaches an output. If both combs are the same, residualGain is the part
	// that is left in the difference of input and output.
	noiseGain, residualGain float32
	width                   int
	// noise is that of the latest design, which has reached so many shapes.
	noise    float64
	designed int
}

func newFilter(in, out comb, taps int) *filter {
	f := &filter{in: in, taps: min(taps, in.count), width: out.count}
	f.coefficients = newMatrix(f.taps)
	for first := 0; first < out.count; first += blockSize {
		twiceCentre := 2*(out.first-in.first) + (2*first+blockSize-1)*out.step
		input := min(max((twiceCentre-(f.taps-2)*in.step)/(2*in.step), 0), in.count-f.taps)
		var s shape
		for i := range f.taps {
			s.in[i] = in.frequency(input+i) - in.frequency(input)
		}
		for i := range s.out {
			s.out[i] = out.frequency(min(first+i, out.count-1)) - in.frequency(input)
		}
		if !slices.Contains(f.shapes, s) {
			f.shapes = append(f.shapes, s)
		}
		f.add(input, slices.Index(f.shapes, s)*blockSize, first)
	}
	return f
}

// design sets the Wiener coefficients for a channel of unit power with the given correlation across frequency.
func (f *filter) design(s *solver, r correlation, noise float64) {
	f.beginDesign(noise)
	f.continueDesign(s, r, len(f.shapes))
}

func (f *filter) beginDesign(noise float64) { f.noise, f.designed = noise, 0 }

func (f *filter) designing() bool { return f.designed < len(f.shapes) }

// continueDesign does so many more shapes. Each stands alone, so the filter can be applied in between.
func (f *filter) continueDesign(s *solver, r correlation, shapes int) {
	var weights [smoothingTaps]complex128
	w := weights[:f.taps]
	first := f.designed
	f.designed += shapes
	for i := first; i < f.designed; i++ {
		shape := &f.shapes[i]
		if i == first || shape.in != f.shapes[i-1].in {
			s.factor(shape.in[:f.taps], r, f.noise)
		}
		for lane, frequency := range shape.out {
			for tap := range w {
				w[tap] = r.at(frequency - shape.in[tap])
			}
			s.solve(w)
			for tap, v := range w {
				at := tap*2*matrixWidth + i*blockSize + lane
				f.coefficients[at], f.coefficients[at+matrixWidth] = float32(real(v)), float32(imag(v))
			}
		}
	}
	f.measureGains()
}

func (f *filter) measureGains() {
	var energies [matrixWidth]float32
	for tap := range f.taps {
		row := f.coefficients.row(tap, len(f.shapes)*blockSize)
		for i, re := range row.Re {
			energies[i] += re*re + row.Im[i]*row.Im[i]
		}
	}
	var energy, own float32
	for i := range f.width {
		column := int(f.columns[i/blockSize]) + i%blockSize
		energy += energies[column]
		if tap := i - int(f.inputs[i/blockSize]); tap >= 0 && tap < f.taps {
			own += f.coefficients[tap*2*matrixWidth+column]
		}
	}
	f.noiseGain = energy / float32(f.width)
	f.residualGain = 1 + (energy-2*own)/float32(f.width)
}

// apply filters src into dst, which needs capacity for a whole number of blocks.
func (f *filter) apply(dst, src vec.Planar) { mix(dst, src, f.coefficients, f.blocks, f.taps) }

// mix sets each block of dst to the sum of the first taps rows of m, each weighted by one element of src.
func mix(dst, src vec.Planar, m matrix, b blocks, taps int) {
	n := len(b.inputs)
	mixBlocks(dst.Slice(0, int(b.outputs[n-1])+blockSize), src.Slice(0, int(b.inputs[n-1])+taps), m[:taps*2*matrixWidth], b.inputs, b.columns[:n], b.outputs, taps)
}

func mixBlocksGo(dst, src vec.Planar, m []float32, inputs, columns, outputs []int32, taps int) {
	for i, input := range inputs {
		var re, im [blockSize]float32
		for tap := range taps {
			x, y := src.Re[int(input)+tap], src.Im[int(input)+tap]
			row := m[tap*2*matrixWidth+int(columns[i]):]
			u, v := (*[blockSize]float32)(row), (*[blockSize]float32)(row[matrixWidth:])
			for lane := range blockSize {
				re[lane] += u[lane]*x - v[lane]*y
				im[lane] += u[lane]*y + v[lane]*x
			}
		}
		copy(dst.Re[outputs[i]:], re[:])
		copy(dst.Im[outputs[i]:], im[:])
	}
}
