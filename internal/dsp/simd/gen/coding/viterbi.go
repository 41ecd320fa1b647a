package main

import (
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

const states = 64

// magnitude takes whole vectors.
func magnitude(k *lang.K) {
	x, sum := k.Ptr("x"), k.Splat(lang.I32, 0).Var()
	k.For(0, k.Len("x"), k.Lanes(lang.I32), func(i lang.Int) { sum.Set(sum.Add(x.Index(i).LoadWide(lang.I32).Abs())) })
	k.Return("sum", sum.Reduce(lang.Vec.Add).First())
}

// branches rounds n up to whole vectors.
func branches(k *lang.K) {
	dst, ring, n, up, down := k.Ptr("dst").Var(), k.Ptr("ring"), k.Int("n"), k.Broadcast("up"), k.Broadcast("down")
	k.For(0, n, k.Lanes(lang.I16), func(i lang.Int) {
		var y [3]lang.Vec
		for s := range y {
			y[s], i = ring.Index(i).Load().Mul(up).MulQ15(down), i.Add(n)
		}
		sum, diff := y[2].Add(y[1]), y[2].Sub(y[1])
		for j, v := range lang.Interleave(sum.Add(y[0]), sum.Sub(y[0]), diff.Add(y[0]), diff.Sub(y[0])) {
			dst.Vector(j).Store(v)
		}
		dst.Advance(4 * k.Lanes(lang.I16))
	})
}

// output returns the coded bits, d(i) in bit i, of the branch from state j to state 2j.
func output(j int) (d int) {
	for i, g := range []uint8{0o133, 0o171, 0o165} {
		d |= bits.OnesCount8(bits.Reverse8(uint8(2*j))>>1&g) & 1 << i
	}
	return d
}

// branch picks, for the butterflies from first on, one of the four metrics of a symbol or its negative.
func branch(k *lang.K, symbol lang.Vec, first int) lang.Vec {
	negative := func(i int) int { return output(first+i) >> 2 }
	index := k.Table(lang.I16, func(i int) int { return (output(first+i)^-negative(i))&3*0x0202 + 0x0100 })
	sign := k.Table(lang.I16, func(i int) int { return 1 - 2*negative(i) })
	return k.Do(lang.Op{X86: "VPSIGNW @m1, @0, @r", NEON: "mul @r.T, @0.T, @1.T"}, lang.I16, lookUp(k, symbol, index), sign)
}

func search(k *lang.K) {
	decisions, symbols, order := k.Ptr("decisions"), k.Ptr("symbols").As(lang.I64), k.Ptr("order")
	lanes := k.Lanes(lang.I16)
	metrics := make([]lang.Vec, states/lanes)
	for i := range metrics {
		metrics[i] = k.Ptr("metrics").As(lang.I16).Vector(i).Load().Var()
	}
	half, unit := len(metrics)/2, map[int]lang.Elem{8: lang.U16, 16: lang.U32}[lanes]
	k.For(0, k.Len("order"), 1, func(t lang.Int) {
		symbol := symbols.Index(order.Index(t).LoadInt()).Broadcast()
		var next []lang.Vec
		var chosen [2][]lang.Vec
		for i := range half {
			m, low, high := branch(k, symbol, i*lanes), metrics[i], metrics[half+i]
			var best [2]lang.Vec
			for bit, paths := range [2][2]lang.Vec{{low.Add(m), high.Sub(m)}, {low.Sub(m), high.Add(m)}} {
				best[bit], chosen[bit] = paths[0].Max(paths[1]), append(chosen[bit], paths[1].Greater(paths[0]))
			}
			next = append(next, lang.Interleave(best[:]...)...)
		}
		masks := slices.Concat(chosen[0], chosen[1])
		for i := range half {
			decisions.Index(t).As(unit).At(i).StoreInt(lang.Pack(masks[2*i], masks[2*i+1]).SignBits())
		}
		for i, v := range next {
			metrics[i].Set(v)
		}
	})
	for i, v := range metrics {
		k.Ptr("metrics").As(lang.I16).Vector(i).Store(v)
	}
}
