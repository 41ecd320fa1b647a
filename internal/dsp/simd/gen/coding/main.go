// Command coding generates the kernels of internal/phy/coding/llr, internal/phy/coding/gold and internal/phy/coding/conv.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

//go:generate go run .

func main() {
	narrow := []lang.Target{lang.AVX512}
	lang.Generate("internal/phy/coding/llr",
		lang.Kernel{Name: "accumulate", Signature: "(acc, src []int16)", Body: accumulate, Twin: true},
	)
	lang.Generate("internal/phy/coding/gold",
		lang.Kernel{Name: "extend", Signature: "(words []uint64)", Body: extend, Twin: true},
		lang.Kernel{Name: "descramble", Signature: "(llr []int16, words []uint64, offset int)", Body: descramble, Twin: true},
		lang.Kernel{Name: "scramble", Signature: "(bits []byte, words []uint64, offset int)", Body: scramble, Without: narrow},
	)
	lang.Generate("internal/phy/coding/conv",
		lang.Kernel{Name: "magnitude", Signature: "(x []int16) (sum int)", Body: magnitude, Twin: true, Without: narrow},
		lang.Kernel{Name: "branches", Signature: "(dst, ring *int16, n int, up, down int16)", Body: branches, Twin: true, Without: narrow},
		lang.Kernel{Name: "search", Signature: "(decisions []uint64, metrics *[states]int16, symbols *symbols, order []uint8)", Body: search, Without: narrow},
	)
}

func accumulate(k *lang.K) {
	acc, src := k.Ptr("acc"), k.Ptr("src")
	k.Each(k.Len("src"), lang.I16, func(i lang.Int) {
		acc.Index(i).Store(acc.Index(i).Load().AddSat(src.Index(i).Load()).Max(k.Splat(lang.I16, -32767)))
	})
}

// extend fills words from their first 62. The sum of the two registers obeys the product of their polynomials, and so
// the 64th power of that, which relates whole words.
func extend(k *lang.K) {
	const degree, perWord = 62, 2
	words := k.Ptr("words").As(lang.I32)
	k.Each(k.Len("words").Sub(degree).Mul(perWord), lang.I32, func(i lang.Int) {
		at := words.Index(i)
		sum := at.Load()
		for _, power := range []int{1, 2, 4, 5, 6, 32, 33} {
			sum = sum.Xor(at.At(power * perWord).Load())
		}
		at.At(degree * perWord).Store(sum)
	})
}

// sequenceAt returns at least 57 bits of a packed sequence, from bit n on.
func sequenceAt(words lang.Ptr, n lang.Int) lang.Int {
	return words.As(lang.U8).Index(n.Shr(3)).As(lang.I64).LoadInt().Shr(n.And(7))
}

func descramble(k *lang.K) {
	llr, words, offset := k.Ptr("llr"), k.Ptr("words"), k.Int("offset")
	negate := func(at lang.Ptr, flip lang.Vec) { at.Store(flip.Xor(at.Load()).Sub(flip)) }
	done := k.Const(0).Var()
	if k.Target == lang.AVX2 {
		// From a whole byte on, the bits go from memory to the lanes, and not through a general register.
		const ways, lanes = 4, 16
		k.If(offset.And(7).Equal(0), func() {
			bits, weights := words.As(lang.U8).Index(offset.Shr(3)).As(lang.I16).Var(), k.Table(lang.I16, func(n int) int { return 1 << n })
			done.Set(k.Len("llr").And(-ways * lanes))
			k.For(0, done, ways*lanes, func(i lang.Int) {
				at := llr.Index(i).Flat()
				for v := range ways {
					negate(at.Vector(v), bits.At(v).Broadcast().And(weights).Equal(weights))
				}
				bits.Advance(ways)
			})
		})
	}
	rest, first := llr.Index(done).Flat(), offset.Add(done)
	k.Each(k.Len("llr").Sub(done), lang.I16, func(i lang.Int) { negate(rest.Index(i), sequenceAt(words, first.Add(i)).Mask(lang.I16)) })
}

func lookUp(k *lang.K, v, index lang.Vec) lang.Vec {
	return k.Do(lang.Op{X86: "VPSHUFB @m1, @0, @r", NEON: "tbl @r.16b, {@0.16b}, @1.16b"}, index.Elem, v, index)
}

func scramble(k *lang.K) {
	bits, words, offset := k.Ptr("bits"), k.Ptr("words"), k.Int("offset")
	owner, weights := k.Table(lang.I8, func(i int) int { return i / 8 }), k.Table(lang.I8, func(i int) int { return 1 << (i % 8) })
	k.Each(k.Len("bits"), lang.I8, func(i lang.Int) {
		set := lookUp(k, sequenceAt(words, offset.Add(i)).Broadcast(lang.I32), owner).And(weights).Equal(weights)
		bits.Index(i).Store(set.And(k.Splat(lang.I8, 1)).Xor(bits.Index(i).Load()))
	})
}
