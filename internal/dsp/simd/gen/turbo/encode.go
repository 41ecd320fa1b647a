package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

func insertBit(k *lang.K) {
	words, packed, lanes := k.Ptr("words").Var(), k.Ptr("packed").Var(), k.Lanes(lang.I16)
	bit := k.Const(1).Shl(k.Int("bit")).Broadcast(lang.I16)
	weights := k.Table(lang.I16, func(i int) int { return 1 << (i ^ 7) })
	unit := map[int]lang.Elem{8: lang.U8, 16: lang.U16}[lanes]
	k.For(k.Len("packed"), 0, -8, func(lang.Int) {
		for i := range 64 / lanes {
			set := packed.As(unit).At(i).Broadcast().As(lang.I16).And(weights).Equal(weights)
			words.Vector(i).Store(set.And(bit).Or(words.Vector(i).Load()))
		}
		words.Advance(64)
		packed.Advance(8)
	})
}

// interleaveWords advances by differences. A quarter of a block on, the interleaver has moved f1 quarters.
func interleaveWords(k *lang.K) {
	size, f1, f2 := k.Len("dst"), k.Int("f1"), k.Int("f2")
	quarter := size.Shr(2)
	var to, from [4]lang.Ptr
	for j := range to {
		to[j], from[j] = k.Ptr("dst").Index(quarter.Mul(j)), k.Ptr("twice").Index(f1.Mul(j).And(3).Mul(quarter))
	}
	modulo := func(x lang.Int) lang.Int {
		return k.DoInt(lang.Op{
			X86: "CMPQ @0, @2; CMOVQGE @1, @t0", NEON: "cmp @0, @2; csel @r, @1, @0, ge", Go: "@1 + @2&(@1>>31)",
		}, x, x.Sub(size), size)
	}
	pi, step, step2 := k.Const(0).Var(), modulo(f1.Add(f2)).Var(), modulo(f2.Add(f2))
	k.For(0, quarter, 1, func(i lang.Int) {
		at := pi.Add(0)
		for j := range to {
			to[j].Index(i).StoreInt(from[j].Index(at).LoadInt())
		}
		pi.Set(modulo(at.Add(step)))
		step.Set(modulo(step.Add(step2)))
	})
}

func filter(k *lang.K) {
	const period = 7
	z, u, acc := k.Ptr("z"), k.Ptr("u").At(period), k.Splat(lang.I16, 0).Var()
	k.For(0, k.Len("z"), period, func(i lang.Int) {
		at := u.Index(i)
		sum := at.LoadFirst(chunkLanes)
		for _, delay := range []int{1, 2, 3, 6, 7} {
			if k.Target == lang.NEON {
				sum = sum.Xor(at.At(-delay).Load())
			} else {
				sum = k.DoAt(lang.Op{X86: "VPXOR @a, @x0, @xr"}, lang.I16, at.At(-delay), sum)
			}
		}
		acc.Set(acc.Xor(sum))
		z.Index(i).StoreFirst(acc, chunkLanes)
	})
}

func splitBytes(k *lang.K) {
	low, high, words := k.Ptr("low").As(lang.I8), k.Ptr("high").As(lang.I8), k.Ptr("words")
	k.For(0, k.Len("words"), k.Lanes(lang.I16), func(i lang.Int) {
		v := words.Index(i).Load()
		low.Index(i).StoreNarrow(v.Shl(8).Sar(8))
		high.Index(i).StoreNarrow(v.Sar(8))
	})
}

func extractBit(k *lang.K) {
	dst, src, bit := k.Ptr("dst"), k.Ptr("src"), k.Const(1).Shl(k.Int("bit")).Broadcast(lang.I8)
	unsignedMin := lang.Op{X86: "VPMINUB @1, @0, @r", NEON: "umin @r.T, @0.T, @1.T"}
	k.Each(k.Len("dst"), lang.I8, func(i lang.Int) {
		dst.Index(i).Store(k.Do(unsignedMin, lang.I8, src.Index(i).Load().And(bit), k.Splat(lang.I8, 1)))
	})
}
