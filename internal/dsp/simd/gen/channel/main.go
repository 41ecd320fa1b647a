// Command channel generates the kernels of internal/phy/channel.
package main

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

//go:generate go run .
func main() {
	lang.Generate("internal/phy/channel", lang.Kernel{
		Name: "addGaussian", Signature: "(dst []complex64, counts []int32, first, key int32, deviation float32)", Twin: true, Body: addGaussian,
	}, lang.Kernel{
		Name: "addProduct", Signature: "(dst, a, b vec.Planar)", Twin: true, Body: addProduct,
	}, lang.Kernel{
		Name: "addRamp", Signature: "(dst, base, slope []complex64, counts []int32, first, step float32)", Twin: true, Body: addRamp,
	})
}

// hash is a bijection of 32 bits: two rounds of multiplying and folding, with a key between them.
func hash(k *lang.K, x, key lang.Vec) lang.Vec {
	x = x.Xor(x.Shr(16)).Mul(k.Splat(lang.I32, 0x7feb352d)).Add(key)
	x = x.Xor(x.Shr(15)).Mul(k.Splat(lang.I32, 0x846ca68b-1<<32))
	return x.Xor(x.Shr(16))
}

// polynomial takes the coefficients from the highest down.
func polynomial(k *lang.K, x lang.Vec, coefficients ...float64) lang.Vec {
	sum := k.Float(coefficients[0])
	for _, c := range coefficients[1:] {
		sum = sum.MulAdd(x, k.Float(c))
	}
	return sum
}

// addGaussian uses the method of Box and Muller on hashes of each sample's number.
func addGaussian(k *lang.K) {
	dst, counts := k.Ptr("dst"), k.Ptr("counts")
	first, key, deviation := k.Broadcast("first"), k.Broadcast("key"), k.Broadcast("deviation")
	k.Each(k.Len("dst"), lang.F32, func(i lang.Int) {
		a := hash(k, counts.Index(i).Load().Add(first), key)
		b := hash(k, a.Xor(key), key)
		// u lies in (0, 2^31]. With its mantissa m, ln m is 2·artanh((m-1)/(m+1)).
		u := a.Shr(1).Float().Add(k.Float(0.5)).As(lang.I32)
		m := u.And(k.Splat(lang.I32, 1<<23-1)).Or(k.Splat(lang.I32, 127<<23)).As(lang.F32)
		s := m.Sub(k.Float(1)).Div(m.Add(k.Float(1)))
		octaves := k.Splat(lang.I32, 127+31).Sub(u.Shr(23)).Float()
		squared := s.NegMulAdd(polynomial(k, s.Mul(s), 4./7, 4./5, 4./3, 4), octaves.Mul(k.Float(2*math.Ln2)))
		radius := squared.Max(k.Float(0)).Sqrt().Mul(deviation)
		// The angle covers the right half of the circle, and a's spare bit mirrors it.
		angle := b.Float().Mul(k.Float(math.Pi / (1 << 32)))
		square := angle.Mul(angle)
		direction := lang.Complex{
			Re: polynomial(k, square, 1./40320, -1./720, 1./24, -1./2, 1).MulSign(a.Shl(31).As(lang.F32)),
			Im: polynomial(k, square, -1./5040, 1./120, -1./6, 1).Mul(angle),
		}
		dst.Index(i).StoreComplex(direction.ScaleAdd(radius, dst.Index(i).LoadComplex()))
	})
}

// addProduct adds a·b to dst.
func addProduct(k *lang.K) {
	dst, a, b := k.Planar("dst"), k.Planar("a"), k.Planar("b")
	k.Each(k.Len("dst.Re"), lang.F32, func(i lang.Int) {
		dst.Index(i).Store(a.Index(i).Load().MulAdd(b.Index(i).Load(), dst.Index(i).Load()))
	})
}

// addRamp sets dst[i] to base[i] + (first + i·step)·slope[i].
func addRamp(k *lang.K) {
	dst, base, slope, counts := k.Ptr("dst"), k.Ptr("base"), k.Ptr("slope"), k.Ptr("counts")
	first, step := k.Broadcast("first"), k.Broadcast("step")
	k.Each(k.Len("dst"), lang.F32, func(i lang.Int) {
		weight := counts.Index(i).Load().Float().MulAdd(step, first)
		dst.Index(i).StoreComplex(slope.Index(i).LoadComplex().ScaleAdd(weight, base.Index(i).LoadComplex()))
	})
}
