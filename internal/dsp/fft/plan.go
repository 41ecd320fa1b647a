package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
)

// MaxSize is the longest transform.
const MaxSize = 1 << 22

const maxRadix = 16

// Plan transforms vectors of one size without allocating. It holds scratch space, so it serves one goroutine.
// Inputs and outputs need at least Len elements, and may be the same slice.
//
// It decimates in time. The first pass sees the input as rows, transforms the columns with one in each lane, and
// transposes, so that each short transform fills one vector, stored in digit-reversed order. The later passes then work
// in place on whole vectors, with no shuffles.
type Plan struct {
	n     int
	level simd.Level
	// rows is the first radix, and width the room that each column gets. Where that is more, the spare lanes idle.
	rows, width int
	// places says where in work each column goes.
	places []int32
	passes []pass
	work   vec.Planar
	// staging holds a planar input once it is interleaved.
	staging []complex64

	// step is the rotation for which the turned twiddles and rowTurns were made.
	step     float64
	rowTurns [maxRadix]complex64
	// carriers is the number of subcarriers for which routes and strays were made.
	carriers int
	routes   []int32
	strays   []stray
	// For the rotation tilted, ramp turns the elements of a bin of the last pass, and binTurns the bins. flat is all ones.
	tilted     vec.Rotation
	ramp, flat vec.Planar
	binTurns   [maxRadix]complex64
}

// pass merges each radix neighbouring transforms, of span elements each.
type pass struct {
	radix, span int
	// twiddles has, for each vector of a span and each row but the first, a vector of real and one of imaginary parts.
	twiddles, turned []float32
}

// Supported reports whether New accepts n.
func Supported(n int) bool {
	if n < 1 || n > MaxSize {
		return false
	}
	for _, f := range [...]int{2, 3, 5} {
		for n%f == 0 {
			n /= f
		}
	}
	return n == 1
}

// New plans transforms of n points.
func New(n int) (*Plan, error) {
	if !Supported(n) {
		return nil, fmt.Errorf("no FFT of %d points: use a size from 1 to %d with no prime factor above 5", n, MaxSize)
	}
	p := &Plan{n: n, staging: simd.Aligned[complex64](n), step: math.NaN(), carriers: -1}
	p.level, p.rows = firstPass(n)
	p.width = max(p.rows, p.level.Lanes())
	p.places = make([]int32, 1, n/p.rows)
	span := p.width
	for _, radix := range radices(n/p.rows, p.level) {
		p.addPass(radix, span)
		span *= radix
	}
	// The gap keeps the two parts out of each other's cache sets.
	const gap = 3 * simd.MaxLanes
	p.work = vec.NewPlanar(span+gap).Slice(0, span)
	p.routes, p.strays = make([]int32, n/p.level.Lanes()+1), make([]stray, 0, n)
	if p.flexibleEnd() {
		last := p.passes[len(p.passes)-1].span
		p.ramp, p.flat = vec.NewPlanar(last), vec.NewPlanar(last)
		for i := range last {
			p.flat.Re[i] = 1
		}
	}
	return p, nil
}

// Must is New for a size that is known to be supported.
func Must(n int) *Plan {
	p, err := New(n)
	if err != nil {
		panic(err)
	}
	return p
}

// Len returns the number of points.
func (p *Plan) Len() int { return p.n }

// firstPass picks the widest level that has a first radix for n, and enough columns to fill its lanes.
func firstPass(n int) (level simd.Level, rows int) {
	for _, level := range slices.Backward(simd.Supported()[1:]) {
		lanes := level.Lanes()
		for _, rows := range [...]int{lanes, lanes * 3 / 4} {
			if level <= simd.Active() && n%rows == 0 && n/rows >= lanes {
				return level, rows
			}
		}
	}
	if n%4 == 0 {
		return simd.Portable, 4
	}
	return simd.Portable, 1
}

// radices splits n into few passes. The last is if possible one that can interleave its output.
func radices(n int, level simd.Level) []int {
	var reversed []int
	preferred := [...]int{16, 8, 12, 4, 10, 6, 5, 3, 2}
	if level == simd.AVX2 || level == simd.Portable { // 16 registers are too few for radix 16 to pay
		preferred[0], preferred[1] = 8, 16
	}
	for _, radix := range preferred {
		for n%radix == 0 && (n != 2*radix || radix < 8) {
			reversed = append(reversed, radix)
			n /= radix
		}
	}
	slices.Reverse(reversed)
	return reversed
}

func (p *Plan) addPass(radix, span int) {
	lanes, size := p.level.Lanes(), 2*(radix-1)*span
	next := pass{radix, span, simd.Aligned[float32](size), simd.Aligned[float32](size)}
	points := span / p.width * p.rows * radix
	for i := range span {
		bin := i/p.width*p.rows + i%p.width
		root, twiddle := cmplx.Rect(1, -2*math.Pi*float64(bin)/float64(points)), complex128(1)
		for row := range radix - 1 {
			twiddle *= root
			at := 2*lanes*(i/lanes*(radix-1)+row) + i%lanes
			next.twiddles[at], next.twiddles[at+lanes] = float32(real(twiddle)), float32(imag(twiddle))
		}
	}
	p.passes = append(p.passes, next)

	// This pass takes the lowest digit of the column number as the highest digit of the place.
	p.places = p.places[:len(p.places)*radix]
	for column := len(p.places) - 1; column >= 0; column-- {
		p.places[column] = p.places[column/radix] + int32(column%radix*span)
	}
}
