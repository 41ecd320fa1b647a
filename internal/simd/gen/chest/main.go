// Command chest generates the kernels of internal/phy/chest.
package main

import "github.com/lteue/lteue/internal/simd/gen/lang"

// The layout of a chest matrix.
const (
	blockSize   = 16
	matrixWidth = 15 * blockSize
)

//go:generate go run .
func main() {
	lang.Generate("internal/phy/chest", lang.Kernel{
		Name: "mixBlocks", Signature: "(dst, src vec.Planar, m []float32, inputs, columns []int32, taps int)", Body: mixBlocks,
	}, lang.Kernel{
		Name: "squareDistance", Signature: "(dst []float32, a, b vec.Planar)", Twin: true, Body: squareDistance,
	})
}

// mixBlocks keeps the four products of each complex multiplication apart, so that their chains overlap.
func mixBlocks(k *lang.K) {
	dst, src, m, taps := k.Planar("dst"), k.Planar("src"), k.Ptr("m"), k.Int("taps")
	inputs, columns := k.Ptr("inputs"), k.Ptr("columns")
	k.For(0, k.Len("inputs"), 1, func(block lang.Int) {
		sums := make([][4]lang.Vec, blockSize/k.Lanes(lang.F32))
		for i := range sums {
			for j := range sums[i] {
				sums[i][j] = k.Float(0).Var()
			}
		}
		row, first := m.Index(columns.Index(block).LoadInt()).Var(), inputs.Index(block).LoadInt()
		k.For(first, first.Add(taps), 1, func(i lang.Int) {
			x, y := src.Re.Index(i).Broadcast(), src.Im.Index(i).Broadcast()
			for v, sum := range sums {
				re, im := row.Vector(v).Load(), row.At(matrixWidth).Vector(v).Load()
				sum[0].Set(re.MulAdd(x, sum[0]))
				sum[1].Set(im.MulAdd(y, sum[1]))
				sum[2].Set(re.MulAdd(y, sum[2]))
				sum[3].Set(im.MulAdd(x, sum[3]))
			}
			row.Advance(2 * matrixWidth)
		})
		out := dst.Index(block.Mul(blockSize))
		for v, sum := range sums {
			out.Re.Vector(v).Store(sum[0].Sub(sum[1]))
			out.Im.Vector(v).Store(sum[2].Add(sum[3]))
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
