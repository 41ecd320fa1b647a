// Command modulation generates the kernels of internal/phy/modulation.
package main

import "github.com/lteue/lteue/internal/simd/gen/lang"

// As in package modulation.
const (
	perNat   = 16
	furthest = 8000
)

//go:generate go run .
func main() {
	lang.Generate("internal/phy/modulation", lang.Kernel{
		Name: "demap", Signature: "(dst []int16, z vec.Planar, sinr []float32, qm int, limit, step float32)", Body: demap,
	})
}

// demap takes a whole number of vectors.
func demap(k *lang.K) {
	for qm := 2; qm <= 8; qm += 2 {
		k.If(k.Int("qm").Equal(qm), func() { demapOrder(k, qm) })
	}
}

func demapOrder(k *lang.K, qm int) {
	dst, z, sinr := k.Ptr("dst").As(lang.I32).Var(), k.Planar("z"), k.Ptr("sinr")
	limit, step := k.Broadcast("limit"), k.Broadcast("step")
	gain, gap := step.Mul(limit).Mul(k.Float(4*perNat)), step.Add(step)
	k.For(0, k.Len("sinr"), k.Lanes(lang.F32), func(i lang.Int) {
		g := sinr.Index(i).Load()
		scale := gain.Div(g.Max(limit))
		spacing := g.Mul(gap).Mul(scale)
		u := z.Index(i).Load().Scale(scale)
		boundaries := []lang.Vec{1: spacing}
		for j := 2; j < 1<<(qm/2-1); j++ {
			boundaries = append(boundaries, boundaries[j/2].Add(boundaries[j-j/2]))
		}
		var pairs []lang.Vec
		for levels := 1 << (qm/2 - 1); levels > 0; levels /= 2 {
			var re, im lang.Vec
			first := len(pairs) == 0
			re, u.Re = ratio(k, u.Re, boundaries, levels, first)
			im, u.Im = ratio(k, u.Im, boundaries, levels, first)
			pairs = append(pairs, re.And(k.Splat(lang.I32, 0xffff)).Or(im.Shl(16)))
		}
		if len(pairs) > 1 {
			pairs = lang.Interleave(pairs...)
		}
		for j, v := range pairs {
			dst.Vector(j).Store(v)
		}
		dst.Advance(len(pairs) * k.Lanes(lang.I32))
	})
}

// ratio returns one soft bit of an axis with so many levels on each side, and the axis folded for the next.
func ratio(k *lang.K, u lang.Vec, boundaries []lang.Vec, levels int, first bool) (bit, folded lang.Vec) {
	if levels == 1 && !first {
		return u.Round(), u
	}
	distance := u.Abs()
	if first {
		distance = distance.Min(k.Float(furthest))
	}
	if levels == 1 {
		return distance.MulSign(u).Round(), u
	}
	sum := boundaries[1].MulAdd(k.Float(float64(-levels*(levels-1)/2)), distance)
	for _, boundary := range boundaries[1:levels] {
		sum = sum.Add(distance.Max(boundary))
	}
	if levels*furthest > 32767 {
		sum = sum.Min(k.Float(32767))
	}
	return sum.MulSign(u).Round(), boundaries[levels/2].Sub(distance)
}
