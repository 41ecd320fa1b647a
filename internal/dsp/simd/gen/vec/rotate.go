package main

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

// reseed is the number of vectors after which the phasors are computed afresh, before rounding errors build up.
const reseed = 16

// rotate takes its angles as 64-bit fractions of a turn, which wrap round for nothing.
func (l layout) rotate(k *lang.K) {
	dst, src, offset, gain := l.open(k, "dst"), l.open(k, "src"), k.BroadcastComplex("offset"), k.Broadcast("gain")
	lanes, step := k.Lanes(lang.F32), k.Int("step")
	coarse := func(angle lang.Int) lang.Vec { return angle.Shr(32).Broadcast(lang.I32) }
	spread, byOne, byVector := k.Splat(lang.I32, 0), phasor(k, coarse(step)), phasor(k, coarse(step.Mul(lanes)))
	if lanes > 1 {
		spread = coarse(step).Mul(k.Table(lang.I32, func(i int) int { return i }))
	}
	byTwoVectors := phasor(k, coarse(step.Mul(2*lanes)))
	k.For(0, dst.n, reseed*lanes, func(first lang.Int) {
		// Two recurrences take turns, so that neither waits for its last product.
		now := phasor(k, coarse(step.Mul(first).Add(k.Int("phase"))).Add(spread)).Scale(gain).Var()
		next := now.Mul(byVector).Var()
		k.Each(dst.n.Sub(first).Min(reseed*lanes), lang.F32, func(i lang.Int) {
			i = i.Add(first)
			dst.store(i, src.load(i).Sub(offset).Mul(now))
			if k.Lanes(lang.F32) < lanes {
				now.Set(now.Mul(byOne))
				return
			}
			after := now.Mul(byTwoVectors)
			now.Set(next)
			next.Set(after)
		})
	})
}

// phasor returns exp(2πj·angle/2³²), from Taylor's series for half the angle.
func phasor(k *lang.K, angle lang.Vec) lang.Complex {
	half := angle.Float().Mul(k.Float(math.Pi / (1 << 32)))
	square := half.Mul(half)
	series := func(highest int) lang.Vec {
		term := func(power int) lang.Vec { return k.Float(float64(1-power&2) / math.Gamma(float64(power+1))) }
		sum := term(highest)
		for power := highest - 2; power >= 0; power -= 2 {
			sum = sum.MulAdd(square, term(power))
		}
		return sum
	}
	sin, cos := series(13).Mul(half), series(12)
	twice := sin.Add(sin)
	return lang.Complex{Re: twice.NegMulAdd(sin, k.Float(1)), Im: twice.Mul(cos)}
}
