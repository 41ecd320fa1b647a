// Command modulation generates the kernels of internal/phy/coding/modulation.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// As in package modulation.
const (
	perNat   = 16
	fineness = 4
	furthest = 32000
)

//go:generate go run .
func main() {
	lang.Generate("internal/phy/coding/modulation", lang.Kernel{
		Name: "demap", Signature: "(dst []int16, zRe, zIm, sinr []float32, qm int, limit, step float32)", Body: demap,
	})
}

// demap takes a whole number of vectors, and at least one.
func demap(k *lang.K) {
	for qm := 2; qm <= 10; qm += 2 {
		k.If(k.Int("qm").Equal(qm), func() { demapOrder(k, qm) })
	}
}

// demapOrder works on three vectors at a time, each at another stage, since one vector's chain of operations is longer
// than a CPU looks ahead. Until the first has passed all stages, what is stored is meaningless and is overwritten.
func demapOrder(k *lang.K, qm int) {
	dst, z, sinr, lanes := k.Ptr("dst").As(lang.I32), k.Parts("z"), k.Ptr("sinr"), k.Lanes(lang.F32)
	limit, step := k.Broadcast("limit"), k.Broadcast("step")
	gain, gap := step.Mul(limit).Mul(k.Float(4*perNat*fineness)), step.Add(step)
	scale, u, spacing := k.Float(0).Var(), k.Splat(lang.I16, 0).Var(), k.Splat(lang.I16, 0).Var()
	scaled, rounded, last := k.Const(0).Var(), k.Const(0).Var(), k.Len("sinr").Sub(lanes)
	k.For(0, k.Len("sinr").Add(2*lanes), lanes, func(next lang.Int) {
		out := dst.Index(rounded.Mul(qm / 2)).Flat()
		for j, v := range softBits(k, u, spacing, qm) {
			out.Vector(j).Store(v)
		}
		if qm > 2 {
			whole := sinr.Index(scaled).Load().Mul(gap).Mul(scale).Round()
			spacing.Set(whole.Or(whole.Shl(16)).As(lang.I16))
		}
		// Both axes of a symbol lie side by side, as their soft bits do.
		u.Set(pair(k, z.Index(scaled).Load().Scale(scale)).Max(k.Splat(lang.I16, -furthest)).Min(k.Splat(lang.I16, furthest)))
		rounded.Set(scaled)
		scaled.Set(next.Min(last))
		scale.Set(gain.Div(sinr.Index(scaled).Load().Max(limit)))
	})
}

// softBits returns those of a vector of symbols, in order. spacing is the distance between the constellation's levels.
func softBits(k *lang.K, u, spacing lang.Vec, qm int) (pairs []lang.Vec) {
	boundaries := []lang.Vec{1: spacing}
	for j := 2; j < 1<<(qm/2-1); j++ {
		boundaries = append(boundaries, boundaries[j/2].Add(boundaries[j-j/2]))
	}
	coarse := func(v lang.Vec) lang.Vec { return v.MulQ15(k.Splat(lang.I16, 1<<15/fineness)) }
	for levels := 1 << (qm/2 - 1); levels > 1; levels /= 2 {
		distance := u.Abs()
		sum := distance
		for _, boundary := range boundaries[1:levels] {
			sum = sum.AddSat(k.Do(excess, lang.I16, distance, boundary))
		}
		pairs, u = append(pairs, withSign(k, coarse(sum), u).As(lang.I32)), boundaries[levels/2].Sub(distance)
	}
	pairs = append(pairs, coarse(u).As(lang.I32))
	if len(pairs) == 1 {
		return pairs
	}
	return lang.Interleave(pairs...)
}

// excess is by how much one magnitude exceeds another, or 0.
var excess = lang.Op{X86: "VPSUBUSW @m1, @0, @r", NEON: "uqsub @r.T, @0.T, @1.T"}

// pair rounds complex numbers to two saturated 16-bit lanes each.
func pair(k *lang.K, z lang.Complex) lang.Vec {
	var parts lang.Vec
	if k.Target == lang.NEON {
		parts = lang.Pack(z.Re, z.Im)
	} else {
		parts = k.Do(lang.Op{X86: "VPACKSSDW @m1, @0, @r"}, lang.I16, z.Re.Round(), z.Im.Round())
	}
	// Each 128 bits hold four real parts, and then their imaginary parts.
	return parts.ShuffleBytes(k.Table(lang.I8, func(i int) int { return i&2*4 + i&12/2 + i&1 }))
}

// withSign negates a magnitude where u is negative. Where u is 0, so is the magnitude.
func withSign(k *lang.K, magnitude, u lang.Vec) lang.Vec {
	if k.Target == lang.NEON {
		sign := u.Sar(15)
		return magnitude.Xor(sign).Sub(sign)
	}
	return k.Do(lang.Op{X86: "VPSIGNW @m1, @0, @r", AVX512: "VPMOVW2M @1, K1; VPSUBW @t0, @2, K1, @t0"}, lang.I16, magnitude, u, k.Splat(lang.I16, 0))
}
