package main

import (
	"fmt"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

// storeChunks writes each chunk of v to a place of its own.
func storeChunks(k *lang.K, v lang.Vec, at func(chunk int) lang.Ptr) {
	at(0).StoreFirst(v.As(lang.I8), chunkBytes)
	for chunk := 1; chunk < k.Lanes(lang.I8)/chunkBytes; chunk++ {
		at(chunk).Write(lang.Op{X86: "VEXTRACTI128 $1, @0, @a", AVX512: fmt.Sprintf("VEXTRACTI32X4 $%d, @0, @a", chunk)}, v)
	}
}

// zipBytes interleaves the low or the high halves of each chunk of a and b, and so makes a word of each pair.
func zipBytes(k *lang.K, a, b lang.Vec, half int) lang.Vec {
	op := lang.Op{X86: "VPUNPCK" + "LH"[half:half+1] + "BW @m1, @0, @r", NEON: fmt.Sprintf("zip%d @r.T, @0.T, @1.T", half+1)}
	return k.Do(op, lang.I8, a, b).As(lang.I16)
}

// packChunks is lang.Pack for each chunk by itself.
func packChunks(k *lang.K, a, b lang.Vec) lang.Vec {
	if k.Target == lang.NEON {
		return lang.Pack(a, b)
	}
	return k.Do(lang.Op{X86: "VPACKSSWB @m1, @0, @r"}, lang.I8, a, b)
}

// quantise returns the body of a kernel for columns that hold so many streams in turn, and rows of so many columns.
func quantise(k *lang.K, streams, pitch int) {
	gain, limit, rows := k.Broadcast("gain"), k.Broadcast("limit"), k.Lanes(lang.I16)
	floor := limit.Neg()
	k.For(0, pitch, chunkBytes, func(first lang.Int) {
		src, dst, offsets := k.Ptr("src").Var(), k.Ptr("dst").Index(first).Var(), k.Ptr("offsets").Index(first).Flat()
		k.For(k.Int("height").Mul(streams), 0, -rows, func(lang.Int) {
			from := src.Index(k.Const(0)).Flat()
			two := func(i int) lang.Vec {
				column := func(i int) lang.Vec { return offsetBy(from, offsets.At(i)).Load().MulQ15(gain) }
				return packChunks(k, column(i), column(i+2)).Min(limit).Max(floor)
			}
			var v [chunkLanes]lang.Vec
			for i := 0; i < chunkLanes; i += 2 {
				even, odd := two(2*i), two(2*i+1)
				v[i], v[i+1] = zipBytes(k, even, odd, 0), zipBytes(k, even, odd, 1)
			}
			for i, row := range transposeChunks(k, v) {
				storeChunks(k, row, func(chunk int) lang.Ptr {
					return dst.At((chunk*chunkLanes+i)/streams*pitch + i%streams*streamSize)
				})
			}
			src.Advance(rows)
			dst.Advance(rows / streams * pitch)
		})
	})
}

func quantise8(k *lang.K) {
	k.If(k.Int("streams").Equal(1), func() { quantise(k, 1, columns) })
	k.If(k.Int("streams").Equal(2), func() {
		for _, pitch := range []int{columns, columns / 2} {
			k.If(k.Len("offsets").Equal(pitch), func() { quantise(k, 2, pitch) })
		}
	})
}

func toRows8(k *lang.K) {
	rows, length := k.Lanes(lang.I8), k.Int("length")
	// Lane j of chunk c holds window 2j+c.
	apart := length.Mul(2)
	k.For(0, 2, 1, func(chunk lang.Int) {
		src, dst := k.Ptr("src").Index(chunk.Mul(length)).Var(), k.Ptr("dst").Index(chunk.Mul(chunkBytes)).Var()
		k.For(length, 0, -rows, func(lang.Int) {
			for half := range 2 {
				var v [chunkLanes]lang.Vec
				from := src.Index(k.Const(0)).Flat()
				for i := range v {
					v[i] = zipBytes(k, from.Load(), from.Index(apart).Load(), half)
					from = from.As(lang.I16).Index(apart).As(lang.I8).Flat()
				}
				for i, row := range transposeChunks(k, v) {
					storeChunks(k, row, func(chunk int) lang.Ptr { return dst.At((chunk*chunkBytes + half*chunkLanes + i) * maxLanes) })
				}
			}
			src.Advance(rows)
			dst.Advance(rows * maxLanes)
		})
	})
}

func countAbove(k *lang.K) {
	src, offsets, zero := k.Ptr("src"), k.Ptr("offsets"), k.Splat(lang.I16, 0)
	thresholds, counts := []lang.Vec{zero, k.Broadcast("low"), k.Broadcast("high")}, []lang.Vec{zero.Var(), zero.Var(), zero.Var()}
	k.For(0, k.Len("offsets"), 1, func(i lang.Int) {
		sample := offsetBy(src, offsets.Index(i))
		for v := range sampleSize / k.Lanes(lang.I16) {
			magnitude := sample.Vector(v).Load().Abs()
			for j, count := range counts {
				count.Set(count.Sub(magnitude.Greater(thresholds[j])))
			}
		}
	})
	for j, name := range []string{"aboveZero", "aboveLow", "aboveHigh"} {
		k.Return(name, counts[j].Reduce(lang.Vec.Add).As(lang.I32).Shr(16).First())
	}
}

// joinWindows shifts each window so that it starts on a byte, and lets the next overwrite what it writes too much.
func joinWindows(k *lang.K) {
	const words = rowWords / 2 // of 64 bits
	dst, windows, rows := k.Ptr("dst").As(lang.I8), k.Ptr("windows").As(lang.I64), k.Int("rows")
	bigEndian := k.Table(lang.I8, func(i int) int { return i&(chunkBytes-1) ^ 7 })
	left := lang.Op{X86: "VPSLLVQ @1, @0, @r", NEON: "ushl @r.2d, @0.2d, @1.2d"}
	right := lang.Op{X86: "VPSRLVQ @1, @0, @r", NEON: left.NEON}
	// Windows that lie four apart start at the same bit of a byte.
	var shifts [4][2]lang.Vec
	var starts [4]lang.Int
	for w := range shifts {
		n := rows.Mul(8 - w).And(7)
		back := k.Const(64).Sub(n)
		if k.Target == lang.NEON {
			back = n.Sub(64)
		}
		shifts[w], starts[w] = [2]lang.Vec{n.Broadcast(lang.I64), back.Broadcast(lang.I64)}, rows.Mul(w).Add(7).Shr(3)
	}
	to, stride := dst.Var(), rows.Shr(1)
	k.For(0, chunkBytes*words, 2*words, func(at lang.Int) {
		for w, shift := range shifts {
			row := windows.Index(at).At((w&1*chunkBytes + w>>1) * words)
			for v := range words / k.Lanes(lang.I64) {
				bits := k.Do(left, lang.I8, row.Vector(v).Load(), shift[0]).Or(k.Do(right, lang.I8, row.At(1).Vector(v).Load(), shift[1]))
				to.Index(starts[w]).Vector(v).Store(bits.Xor(k.Splat(lang.I8, -1)).ShuffleBytes(bigEndian))
			}
		}
		to.Advance(stride)
	})
}
