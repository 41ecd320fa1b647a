package main

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

func conversions() []lang.Kernel {
	const signature = "(dst [][]complex64, src []byte, n int)"
	return []lang.Kernel{
		{Name: "fromCI8", Signature: signature, Body: format{lang.I8, 0, 128}.convert},
		{Name: "fromCU8", Signature: signature, Body: format{lang.U8, 127.5, 128}.convert},
		{Name: "fromCI16", Signature: signature, Body: format{lang.I16, 0, 32768}.convert},
		{Name: "fromCF32", Signature: signature, Body: format{lang.F32, 0, 1}.convert},
		{Name: "toInt16", Signature: "(dst []byte, src []float32, scale float32)", Body: narrow},
		{Name: "peakBits", Signature: "(x []float32) (bits int)", Body: peakBits},
	}
}

// format says how the parts of a sample are stored.
type format struct {
	elem      lang.Elem
	zero, one float64
}

func (f format) load(k *lang.K, p lang.Ptr) lang.Vec {
	switch {
	case f.elem == lang.F32:
		return p.Load()
	case f.zero == 0:
		return p.LoadWide(lang.F32).Mul(k.Float(1 / f.one))
	}
	return p.LoadWide(lang.F32).Sub(k.Float(f.zero)).Mul(k.Float(1 / f.one))
}

// convert uses whole vectors for one, two or four channels, and single samples for the rest.
func (f format) convert(k *lang.K) {
	src, n, channels, done := k.Ptr("src").As(f.elem), k.Int("n"), k.Len("dst"), k.Const(0).Var()
	if k.Target != lang.Go {
		for _, count := range []int{1, 2, 4} {
			k.If(channels.Equal(count), func() {
				done.Set(n.And(-k.Lanes(lang.C64)))
				f.vectors(k, src, done, count)
			})
		}
	}
	k.Single(func() {
		k.For(0, channels, 1, func(c lang.Int) {
			dst, stride := k.Ptr("dst").Row(c), channels.Mul(2)
			from := src.Index(done.Mul(channels).Add(c).Mul(2)).Var()
			k.For(done, n, 1, func(i lang.Int) {
				dst.Index(i).StoreComplex(lang.Complex{Re: f.load(k, from), Im: f.load(k, from.At(1))})
				from.Advance(stride)
			})
		})
	})
}

// lookAhead is in samples. Their place has usually left the cache since it was last used.
const lookAhead = 96

func (f format) vectors(k *lang.K, src lang.Ptr, n lang.Int, channels int) {
	dst, from := make([]lang.Ptr, channels), src.Var()
	for c := range dst {
		dst[c] = k.Ptr("dst").Row(c).As(lang.I64)
	}
	k.For(0, n, k.Lanes(lang.C64), func(i lang.Int) {
		mixed := make([]lang.Vec, channels)
		for c := range mixed {
			mixed[c] = f.load(k, from.At(c*k.Lanes(lang.F32))).As(lang.I64)
		}
		for c, v := range lang.Deinterleave(mixed...) {
			dst[c].Index(i).Store(v)
			dst[c].Index(i).At(lookAhead).Prefetch()
		}
		from.Advance(channels * k.Lanes(lang.F32))
	})
}

func narrow(k *lang.K) {
	dst, src, scale := k.Ptr("dst").As(lang.I16), k.Ptr("src"), k.Broadcast("scale")
	k.Each(k.Len("src"), lang.F32, func(i lang.Int) {
		dst.Index(i).StoreNarrow(src.Index(i).Load().Mul(scale).Min(k.Float(math.MaxInt16)).Max(k.Float(math.MinInt16)))
	})
}

// peakBits compares magnitudes as integers, which ranks NaN above infinity.
func peakBits(k *lang.K) {
	const ways = 4
	x, zero := k.Ptr("x").As(lang.I32), k.Splat(lang.I32, 0)
	tops := [ways]lang.Vec{zero.Var(), zero.Var(), zero.Var(), zero.Var()}
	unrolled(k, k.Len("x"), func(i lang.Int, vectors int) {
		at := x.Index(i)
		for v := range vectors {
			tops[v%ways].Set(tops[v%ways].Max(at.Vector(v).Load().And(k.Splat(lang.I32, math.MaxInt32))))
		}
	})
	k.Return("bits", tops[0].Max(tops[1]).Max(tops[2].Max(tops[3])).Reduce(lang.Vec.Max).First())
}
