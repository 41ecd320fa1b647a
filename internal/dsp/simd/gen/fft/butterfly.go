package main

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

// source reads the inputs of a butterfly, each as late as possible so that few are in registers at once.
type source struct {
	// read returns input number row, which lies at the given index.
	read func(row int, index lang.Int) lang.Complex
	// strides[n] is the distance between rows that are 2^n apart.
	strides []lang.Int
}

func strides(first lang.Int) []lang.Int {
	return []lang.Int{first, first.Shl(1), first.Shl(2), first.Shl(3)}
}

// dft transforms n rows, from the given one on and 2^depth apart. It hands over outputs i and i+n/2 together.
func (s source) dft(k *lang.K, n, row, depth int, index lang.Int, put func(i int, x lang.Complex)) {
	if n%2 == 1 {
		x := []lang.Complex{s.read(row, index)}
		for i := 1; i < n; i++ {
			index = index.Add(s.strides[depth])
			x = append(x, s.read(row+i<<depth, index))
		}
		for i, y := range oddDFT(k, x) {
			put(i, y)
		}
		return
	}
	even, odd := make([]lang.Complex, n/2), make([]lang.Complex, n/2)
	s.dft(k, n/2, row, depth+1, index, func(i int, x lang.Complex) { even[i] = x })
	s.dft(k, n/2, row+1<<depth, depth+1, index.Add(s.strides[depth]), func(i int, x lang.Complex) { odd[i] = x })
	for i := range n / 2 {
		sum, difference := twoPoint(k, even[i], odd[i], i, n)
		put(i, sum)
		put(i+n/2, difference)
	}
}

// twoPoint returns a ± b·exp(-2πj·i/n). Taking the cosine out of the twiddle leaves six fused operations.
func twoPoint(k *lang.K, a, b lang.Complex, i, n int) (sum, difference lang.Complex) {
	switch 4 * i {
	case 0:
		return a.Add(b), a.Sub(b)
	case n:
		return minusPlusJ(a, b)
	}
	sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
	t := lang.Complex{Re: mulAdd(k, b.Im, sin/cos, b.Re), Im: mulAdd(k, b.Re, -sin/cos, b.Im)}
	return scaleAdd(k, t, cos, a), scaleAdd(k, t, -cos, a)
}

// minusPlusJ returns a - j·b and a + j·b.
func minusPlusJ(a, b lang.Complex) (minus, plus lang.Complex) {
	return lang.Complex{Re: a.Re.Add(b.Im), Im: a.Im.Sub(b.Re)}, lang.Complex{Re: a.Re.Sub(b.Im), Im: a.Im.Add(b.Re)}
}

// mulAdd returns c + a·x, with only positive constants so that fewer are needed.
func mulAdd(k *lang.K, a lang.Vec, x float64, c lang.Vec) lang.Vec {
	switch {
	case float32(x) == 1:
		return c.Add(a)
	case float32(x) == -1:
		return c.Sub(a)
	case x < 0:
		return a.NegMulAdd(k.Float(-x), c)
	}
	return a.MulAdd(k.Float(x), c)
}

func scaleAdd(k *lang.K, a lang.Complex, x float64, c lang.Complex) lang.Complex {
	return lang.Complex{Re: mulAdd(k, a.Re, x, c.Re), Im: mulAdd(k, a.Im, x, c.Im)}
}

// oddDFT pairs input i with n-i: their sum meets only cosines, and their difference only sines.
func oddDFT(k *lang.K, x []lang.Complex) []lang.Complex {
	n := len(x)
	y := append([]lang.Complex{x[0]}, make([]lang.Complex, n-1)...)
	var sums, differences []lang.Complex
	for i := 1; i <= n/2; i++ {
		sums, differences = append(sums, x[i].Add(x[n-i])), append(differences, x[i].Sub(x[n-i]))
		y[0] = y[0].Add(sums[i-1])
	}
	for bin := 1; bin <= n/2; bin++ {
		cosines, sines := x[0], lang.Complex{}
		for i := range sums {
			sin, cos := math.Sincos(2 * math.Pi * float64(bin*(i+1)) / float64(n))
			cosines = scaleAdd(k, sums[i], cos, cosines)
			if i == 0 {
				sines = differences[i].Scale(k.Float(sin))
			} else {
				sines = scaleAdd(k, differences[i], sin, sines)
			}
		}
		y[bin], y[n-bin] = minusPlusJ(cosines, sines)
	}
	return y
}
