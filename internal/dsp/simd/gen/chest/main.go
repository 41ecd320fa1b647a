// Command chest generates the kernels of internal/phy/dl/chest.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// The layout of a chest matrix.
const (
	blockSize   = 16
	matrixWidth = 15 * blockSize
)

//go:generate go run .
func main() {
	lang.Generate("internal/phy/dl/chest", lang.Kernel{
		Name: "mixBlocks", Signature: "(dst, src vec.Planar, m []float32, inputs, columns, outputs []int32, taps int)", Body: mixBlocks,
	}, lang.Kernel{
		Name: "squareDistance", Signature: "(dst []float32, a, b vec.Planar)", Twin: true, Body: squareDistance,
	})
}

// mixBlocks keeps the four products of each complex multiplication apart, so that their chains overlap. Where a block
// is only one vector, it takes two at a time, and the last one twice if need be.
func mixBlocks(k *lang.K) {
	dst, src, m, taps := k.Planar("dst"), k.Planar("src"), k.Ptr("m"), k.Int("taps")
	inputs, columns, count := k.Ptr("inputs"), k.Ptr("columns"), k.Len("inputs")
	vectors := blockSize / k.Lanes(lang.F32)
	type block struct {
		index lang.Int
		row   lang.Ptr
		src   lang.Planar
		sums  [][4]lang.Vec
	}
	blocks := make([]block, max(2/vectors, 1))
	k.For(0, count, len(blocks), func(first lang.Int) {
		for i := range blocks {
			index := first.Add(i).Min(count.Sub(1))
			from := src.Index(inputs.Index(index).LoadInt())
			blocks[i] = block{index, m.Index(columns.Index(index).LoadInt()).Var(), lang.Planar{Re: from.Re.Flat(), Im: from.Im.Flat()}, nil}
			for range vectors {
				blocks[i].sums = append(blocks[i].sums, [4]lang.Vec{k.Float(0).Var(), k.Float(0).Var(), k.Float(0).Var(), k.Float(0).Var()})
			}
		}
		k.For(0, taps, 1, func(tap lang.Int) {
			for _, b := range blocks {
				x, y := b.src.Re.Index(tap).Broadcast(), b.src.Im.Index(tap).Broadcast()
				for v, sum := range b.sums {
					re, im := b.row.Vector(v).Load(), b.row.At(matrixWidth).Vector(v).Load()
					sum[0].Set(re.MulAdd(x, sum[0]))
					sum[1].Set(im.MulAdd(y, sum[1]))
					sum[2].Set(re.MulAdd(y, sum[2]))
					sum[3].Set(im.MulAdd(x, sum[3]))
				}
				b.row.Advance(2 * matrixWidth)
			}
		})
		for _, b := range blocks {
			out := dst.Index(k.Ptr("outputs").Index(b.index).LoadInt())
			for v, sum := range b.sums {
				out.Re.Vector(v).Store(sum[0].Sub(sum[1]))
				out.Im.Vector(v).Store(sum[2].Add(sum[3]))
			}
		}
	})
}

// squareDistance adds |a-b|² to dst.
func squareDistance(k *lang.K) {
	dst, a, b := k.Ptr("dst"), k.Planar("a"), k.Planar("b")
	k.Each(k.Len("dst"), lang.F32, func(i lang.Int) {
		dst.Index(i).Store(a.Index(i).Load().Sub(b.Index(i).Load()).Norm().Add(dst.Index(i).Load()))
	})
}
