package vec

import (
	"math"
	"unsafe"
)

// Floats returns the real and imaginary parts of x in turn, sharing its memory.
func Floats(x []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), 2*len(x))
}

// Split converts interleaved to planar.
func Split(dst Planar, src []complex64) {
	split(dst.Re, first(dst.Im, len(dst.Re)), first(src, len(dst.Re)))
}

// Join converts planar to interleaved.
func Join(dst []complex64, src Planar) { join(dst, first(src.Re, len(dst)), first(src.Im, len(dst))) }

// Sum returns the sum of x.
func Sum(x []complex64) complex64 { return complex(sum(x)) }

// Energy returns the sum of |x|².
func Energy(x []complex64) float32 { return sumSquares(Floats(x)) }

// Power returns the mean of |x|², or 0 if x is empty.
func Power(x []complex64) float32 { return Energy(x) / float32(max(len(x), 1)) }

// Peak returns the largest magnitude of any real or imaginary part, which is what clips. It is NaN if any part is.
func Peak(x []complex64) float32 { return math.Float32frombits(uint32(peakBits(Floats(x)))) }

// Dot returns the sum of a·conj(b).
func Dot(a, b []complex64) complex64 { return complex(dotInterleaved(a, first(b, len(a)))) }

// Mul sets dst = a·b.
func Mul(dst, a, b []complex64) { mulInterleaved(dst, first(a, len(dst)), first(b, len(dst))) }

// MulConj sets dst = a·conj(b).
func MulConj(dst, a, b []complex64) { mulConjInterleaved(dst, first(a, len(dst)), first(b, len(dst))) }

// Scale sets dst = src·gain.
func Scale(dst, src []complex64, gain complex64) { scaleInterleaved(dst, first(src, len(dst)), gain) }

// Add sets dst = a+b.
func Add(dst, a, b []complex64) { AddFloats(Floats(dst), Floats(a), Floats(b)) }

// AddFloats sets dst = a+b.
func AddFloats(dst, a, b []float32) { addFloats(dst, first(a, len(dst)), first(b, len(dst))) }

// AddScaled adds src·gain to dst.
func AddScaled(dst, src []complex64, gain complex64) {
	addScaledInterleaved(dst, first(src, len(dst)), gain)
}

// AddNorm adds |src|² to dst.
func AddNorm(dst []float32, src []complex64) { addNorm(dst, first(src, len(dst))) }

// Energy returns the sum of |p|².
func (p Planar) Energy() float32 {
	re, im := squareParts(p.Re, first(p.Im, len(p.Re)))
	return re + im
}

// Dot returns the sum of p·conj(q).
func (p Planar) Dot(q Planar) complex64 {
	n := len(p.Re)
	return complex(dotPlanar(p.Re, first(p.Im, n), first(q.Re, n), first(q.Im, n)))
}

// Mul sets p = a·b.
func (p Planar) Mul(a, b Planar) {
	n := len(p.Re)
	mulPlanar(p.Re, first(p.Im, n), first(a.Re, n), first(a.Im, n), first(b.Re, n), first(b.Im, n))
}

// MulConj sets p = a·conj(b).
func (p Planar) MulConj(a, b Planar) {
	n := len(p.Re)
	mulConjPlanar(p.Re, first(p.Im, n), first(a.Re, n), first(a.Im, n), first(b.Re, n), first(b.Im, n))
}

// Scale sets p = src·gain.
func (p Planar) Scale(src Planar, gain complex64) {
	n := len(p.Re)
	scalePlanar(p.Re, first(p.Im, n), first(src.Re, n), first(src.Im, n), gain)
}

// Add sets p = a+b.
func (p Planar) Add(a, b Planar) {
	AddFloats(p.Re, a.Re, b.Re)
	AddFloats(p.Im, a.Im, b.Im)
}

// AddScaled adds src·gain to p.
func (p Planar) AddScaled(src Planar, gain complex64) {
	n := len(p.Re)
	addScaledPlanar(p.Re, first(p.Im, n), first(src.Re, n), first(src.Im, n), gain)
}

// WeightedSum sets dst[i] to the sum over k of weights[k]·rows[k][i].
func WeightedSum(dst []float32, rows [][]float32, weights []float32) {
	for _, row := range rows {
		_ = first(row, len(dst))
	}
	weightedSum(dst, rows, first(weights, len(rows)))
}

// FIR sets dst[i] to the sum over k of taps[k]·src[i+k]. src needs len(dst)+len(taps)-1 elements.
func FIR(dst, src, taps []float32) {
	if len(dst) > 0 {
		fir(dst, first(src, len(dst)+len(taps)-1), taps)
	}
}
