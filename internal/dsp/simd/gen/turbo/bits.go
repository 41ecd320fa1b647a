package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

func weakest(k *lang.K) {
	llr, least := k.Ptr("llr"), k.Splat(lang.I32, 1<<15).Var()
	k.For(0, k.Len("llr"), k.Lanes(lang.I32), func(i lang.Int) { least.Set(least.Min(llr.Index(i).LoadWide(lang.I32).Abs())) })
	k.Return("magnitude", least.Reduce(lang.Vec.Min).First())
}

func slice(k *lang.K) {
	dst, llr := k.Ptr("dst").As(lang.U8).Var(), k.Ptr("llr").Var()
	bytes := k.Lanes(lang.I8) / 8
	unit := map[int]lang.Elem{2: lang.U16, 4: lang.U32, 8: lang.I64}[bytes]
	k.For(k.Len("dst"), 0, -1, func(lang.Int) {
		for i := range 8 / bytes {
			signs := lang.Pack(llr.Vector(2*i).Load(), llr.Vector(2*i+1).Load()).SubSat(k.Splat(lang.I8, 1)).SignBits()
			dst.As(unit).At(i).StoreInt(signs)
		}
		dst.Advance(8)
		llr.Advance(64)
	})
}

// transposeBits swaps ever smaller blocks, keeping the rows of one pass in registers.
func transposeBits(k *lang.K) {
	const rowWords = 8
	m := k.Ptr("m").As(lang.I32)
	pass := func(first lang.Ptr, rows, unit int) {
		v := make([]lang.Vec, rows)
		for i := range v {
			v[i] = first.At(i * unit * rowWords).Load()
		}
		for span := rows / 2; span > 0; span /= 2 {
			shift := span * unit
			mask := k.Splat(lang.I32, (1<<32-1)/(1<<shift+1))
			for i := range v {
				if i&span == 0 {
					t := v[i].Shr(shift).Xor(v[i+span]).And(mask)
					v[i], v[i+span] = v[i].Xor(t.Shl(shift)), v[i+span].Xor(t)
				}
			}
		}
		for i := range v {
			first.At(i * unit * rowWords).Store(v[i])
		}
	}
	k.For(0, rowWords, k.Lanes(lang.I32), func(lane lang.Int) {
		k.For(lane, 8*rowWords, rowWords, func(at lang.Int) { pass(m.Index(at), columns/8, 8) })
		k.For(lane, columns*rowWords, 8*rowWords, func(at lang.Int) { pass(m.Index(at), 8, 1) })
	})
}
