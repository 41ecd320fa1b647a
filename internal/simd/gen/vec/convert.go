package main

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/simd/gen/lang"
)

func conversions() []lang.Kernel {
	const widenSignature = "(dst []float32, src []byte, scale, bias float32)"
	kernels := []lang.Kernel{
		{Name: "fromInt8", Signature: widenSignature, Body: widen(lang.I8)},
		{Name: "fromUint8", Signature: widenSignature, Body: widen(lang.U8)},
		{Name: "fromInt16", Signature: widenSignature, Body: widen(lang.I16)},
		{Name: "toInt16", Signature: "(dst []byte, src []float32, scale float32)", Body: narrow},
		{Name: "peakBits", Signature: "(x []float32) (bits int)", Body: peakBits},
	}
	for _, channels := range []int{2, 4} {
		kernels = append(kernels, lang.Kernel{
			Name:      fmt.Sprint("deal", channels),
			Signature: "(dst [][]complex64, at int, src []complex64, n int)",
			Body:      func(k *lang.K) { deal(k, channels) },
		})
	}
	return kernels
}

func widen(from lang.Elem) func(*lang.K) {
	return func(k *lang.K) {
		dst, src, scale, bias := k.Ptr("dst"), k.Ptr("src").As(from), k.Broadcast("scale"), k.Broadcast("bias")
		k.Each(k.Len("dst"), lang.F32, func(i lang.Int) {
			dst.Index(i).Store(src.Index(i).LoadWide(lang.F32).MulAdd(scale, bias))
		})
	}
}

func narrow(k *lang.K) {
	dst, src, scale := k.Ptr("dst").As(lang.I16), k.Ptr("src"), k.Broadcast("scale")
	k.Each(k.Len("src"), lang.F32, func(i lang.Int) {
		dst.Index(i).StoreNarrow(src.Index(i).Load().Mul(scale).Min(k.Float(math.MaxInt16)).Max(k.Float(math.MinInt16)))
	})
}

// peakBits compares magnitudes as integers, which ranks NaN above infinity.
func peakBits(k *lang.K) {
	x, top := k.Ptr("x").As(lang.I32), k.Splat(lang.I32, 0).Var()
	k.Each(k.Len("x"), lang.I32, func(i lang.Int) {
		top.Set(top.Max(x.Index(i).Load().And(k.Splat(lang.I32, math.MaxInt32))))
	})
	k.Return("bits", top.Reduce(lang.Vec.Max).First())
}

// deal hands n samples to each channel in turn, from index at on.
func deal(k *lang.K, channels int) {
	src, dst := k.Ptr("src").As(lang.I64), make([]lang.Ptr, channels)
	for c := range dst {
		dst[c] = k.Ptr("dst").Row(c).As(lang.I64).Index(k.Int("at")).Var()
	}
	k.Each(k.Int("n"), lang.I64, func(i lang.Int) {
		from, mixed := src.Index(i.Mul(channels)), make([]lang.Vec, channels)
		for c := range mixed {
			mixed[c] = from.Vector(c).Load()
		}
		for c, v := range lang.Deinterleave(mixed...) {
			dst[c].Index(i).Store(v)
		}
	})
}
