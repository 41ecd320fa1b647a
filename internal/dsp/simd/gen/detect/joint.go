package main

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

// As in package detect.
const (
	perNat      = 16
	jointLimit  = 64 * perNat
	jointStride = 256
)

// joint takes each point of one layer's constellation with the point of the other layer that then fits best.
func joint(k *lang.K) {
	for qm := 2; qm <= 6; qm += 2 {
		k.If(k.Int("qm").Equal(qm), func() { jointOrder(k, qm) })
	}
}

func jointOrder(k *lang.K, qm int) {
	dst, scratch, m, q := k.Ptr("dst"), k.Ptr("scratch"), k.Ptr("m"), k.Parts("q")
	sign, step, outermost := k.Broadcast("sign"), k.Broadcast("step"), k.Broadcast("outermost")
	count, lanes := 1<<(qm/2), k.Lanes(lang.F32)
	ownStep := math.Sqrt(1.5 / float64(count*count-1))
	level := func(j int) float64 { return float64(2*j + 1 - count) }
	// fit is the most that an axis of the other layer adds to the log-likelihood, but for a constant and a factor. h
	// is its unbiased estimate, in distances between levels.
	fit := func(h lang.Vec) lang.Vec {
		b := h.Abs().Sub(k.Float(0.5))
		nearest := b.Min(outermost).Round().Float()
		return nearest.MulAdd(b.Add(b).Sub(nearest), b)
	}
	k.For(0, k.Len("qRe"), lanes, func(at lang.Int) {
		p := rotate(k, m.Index(at).Flat(), q.Index(at).Load().Scale(sign))
		gain := p.power[1].Max(k.Float(1e-3)).Mul(step.Add(step))
		inverse, weight := k.Float(1).Div(gain), gain.Mul(step.Add(step))
		other, leak := p.matched[1].Scale(inverse), p.cross.Scale(inverse.Mul(k.Float(ownStep)))
		own, power := p.matched[0].Scale(k.Float(2*ownStep)), p.power[0].Mul(k.Float(ownStep*ownStep))
		alone := func(z, l lang.Vec) lang.Vec { return power.NegMulAdd(l, z).Mul(l) }

		// The best of each imaginary level stays in a variable, and that of each real level goes to scratch.
		columns, columnTerms := make([]lang.Vec, count), make([]lang.Vec, count)
		for j := range columns {
			columns[j], columnTerms[j] = k.Float(-math.MaxFloat32).Var(), alone(own.Im, k.Float(level(j)))
		}
		re := k.Float(level(0)).Var()
		k.For(0, count*lanes, lanes, func(row lang.Int) {
			hRe, hIm, rowTerm := leak.Re.NegMulAdd(re, other.Re), leak.Im.MulAdd(re, other.Im), alone(own.Re, re)
			best := k.Float(-math.MaxFloat32)
			for j, column := range columns {
				im := k.Float(level(j))
				sum := fit(leak.Im.NegMulAdd(im, hRe)).Add(fit(leak.Re.NegMulAdd(im, hIm))).MulAdd(weight, rowTerm.Add(columnTerms[j]))
				column.Set(column.Max(sum))
				best = best.Max(sum)
			}
			scratch.Index(row).Store(best)
			re.Set(re.Add(k.Float(2)))
		})
		rows := make([]lang.Vec, count)
		for j := range rows {
			rows[j] = scratch.Vector(j).Load()
		}
		for bit := range qm / 2 {
			low := jointRatio(k, rows, bit).And(k.Splat(lang.I32, 0xffff))
			dst.Index(at).At(bit * jointStride).Store(low.Or(jointRatio(k, columns, bit).Shl(16)))
		}
	})
}

// jointRatio returns a soft bit of an axis, from the best log-likelihood of each of its levels.
func jointRatio(k *lang.K, best []lang.Vec, bit int) lang.Vec {
	var sides [2]*lang.Vec
	for j, v := range best {
		// Each bit is the sign of the axis, folded at the boundaries of the bits before it (TS 36.211 7.1).
		u := 2*j + 1 - len(best)
		for fold := range bit {
			u = len(best)>>(fold+1) - max(u, -u)
		}
		side := &sides[0]
		if u < 0 {
			side = &sides[1]
		}
		if *side != nil {
			v = v.Max(**side)
		}
		*side = &v
	}
	return sides[0].Sub(*sides[1]).Mul(k.Float(perNat)).Min(k.Float(jointLimit)).Max(k.Float(-jointLimit)).Round()
}
