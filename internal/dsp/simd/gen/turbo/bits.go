package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

func weakest(k *lang.K) {
	llr, least := k.Ptr("llr"), k.Splat(lang.I32, 1<<15).Var()
	k.For(0, k.Len("llr"), k.Lanes(lang.I32), func(i lang.Int) { least.Set(least.Min(llr.Index(i).LoadWide(lang.I32).Abs())) })
	k.Return("magnitude", least.Reduce(lang.Vec.Min).First())
}

func sliceColumns(k *lang.K) {
	dst, llr, cuts, end := k.Ptr("dst").As(lang.U8), k.Ptr("llr"), k.Ptr("cuts").As(lang.U16), k.Int("words").Mul(8)
	bytes := k.Lanes(lang.I8) / 8
	unit := map[int]lang.Elem{2: lang.U16, 4: lang.U32, 8: lang.I64}[bytes]
	k.For(0, k.Len("cuts").Mul(2), 2, func(cut lang.Int) {
		from, to := llr.Index(cuts.Index(cut).LoadInt()).Var(), dst.Index(cuts.Index(cut).At(1).LoadInt()).Flat()
		k.For(0, end, 8, func(word lang.Int) {
			for i := range 8 / bytes {
				signs := lang.Pack(from.Vector(2*i).Load(), from.Vector(2*i+1).Load()).SubSat(k.Splat(lang.I8, 1)).SignBits()
				to.Index(word).As(unit).At(i).StoreInt(signs)
			}
			from.Advance(64)
		})
	})
}

// rowWords is the length of a row of a bitMatrix, in words of 32 bits.
const rowWords = 8

func encodeRows(k *lang.K) {
	const gapSpacing = 16
	m, ends := k.Ptr("m").As(lang.I32), k.Ptr("ends").As(lang.I32)
	// K is a multiple of 8, which leaves two places for the first gap.
	for _, gap := range []int{4, 12} {
		k.If(k.Int("gap").Equal(gap), func() {
			k.For(0, rowWords, k.Lanes(lang.I32), func(lane lang.Int) {
				zero := k.Splat(lang.I32, 0)
				s1, s2, s3 := zero, zero, zero
				for c := range columns {
					at := m.Index(lane).At((columns - 1 - c) * rowWords)
					x, feedback := at.Load().Xor(s3), s2
					if c%gapSpacing == gap {
						at.Store(x.Xor(s1).Xor(s2).Xor(s3))
						feedback = s1
					}
					s1, s2, s3 = x.Xor(feedback), s1, s2
				}
				for i, s := range []lang.Vec{s1, s2, s3} {
					ends.Index(lane).At(i * rowWords).Store(s)
				}
			})
		})
	}
}

func unloadRows(k *lang.K) {
	dst, m, lanes := k.Ptr("dst").As(lang.I32), k.Ptr("m").As(lang.I32), k.Lanes(lang.I32)
	bigEndian := k.Table(lang.I8, func(i int) int { return i&(chunkBytes-1) ^ 3 })
	k.For(0, columns, lanes, func(row lang.Int) {
		for first := 0; first < maxRows/columns; first += lanes {
			tile := make([]lang.Vec, lanes)
			for i := range tile {
				tile[i] = m.Index(row.Mul(rowWords)).At(i*rowWords + first).Load()
			}
			for i, v := range lang.Interleave(tile...)[:min(lanes, maxRows/columns-first)] {
				dst.Index(row).At((first + i) * columns).Store(v.ShuffleBytes(bigEndian))
			}
		}
	})
}

// transposeBits swaps ever smaller blocks, keeping the rows of one pass in registers.
func transposeBits(k *lang.K) {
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
