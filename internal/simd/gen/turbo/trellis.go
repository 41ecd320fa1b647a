package main

import "github.com/lteue/lteue/internal/simd/gen/lang"

// States 2j and 2j+1 lead to states j and j+4. The branches 2j→j and 2j+1→j+4 send the systematic bit j&1 and the parity
// bit j>>1, and the other two send the opposite. A branch earns the soft value of each 0 that it sends.

// metrics holds one vector for each state but 0, to whose metric the others are relative.
type metrics [states]lang.Vec

func loadMetrics(p lang.Ptr, stride int) (m metrics) {
	for s := 1; s < states; s++ {
		m[s] = p.At((s - 1) * stride).Load().Var()
	}
	return m
}

func (m metrics) store(p lang.Ptr, stride int) {
	for s := 1; s < states; s++ {
		p.At((s - 1) * stride).Store(m[s])
	}
}

// backwardEdge is where the backward metrics follow the forward ones.
const backwardEdge = (states - 1) * maxLanes

// A direction lists, butterfly by butterfly, the states that are read and those that are written.
type direction struct{ from, to [states]int }

var (
	pairs    = [states]int{0, 1, 2, 3, 4, 5, 6, 7}
	halves   = [states]int{0, 4, 1, 5, 2, 6, 3, 7}
	forward  = direction{pairs, halves}
	backward = direction{halves, pairs}
)

// step moves m over one row whose systematic and parity values are s and p.
func (m metrics) step(k *lang.K, d direction, s, p lang.Vec) {
	var x [states]lang.Vec
	for i, state := range d.from {
		x[i] = m[state]
	}
	sum := s.Add(p)
	norm := sum.Max(x[1])
	// The middle butterflies earn s or p. With s taken out, and put back with the normalisation, half their sums vanish.
	diff, rest := p.Sub(s), norm.Sub(s)
	next := [states]lang.Vec{
		1: x[1].Add(sum).Max(k.Splat(lang.I16, 0)).Sub(norm),
		6: x[7].Add(sum).Max(x[6]).Sub(norm),
		7: x[6].Add(sum).Max(x[7]).Sub(norm),
		2: x[2].Add(diff).Max(x[3]).Sub(rest),
		3: x[3].Add(diff).Max(x[2]).Sub(rest),
		4: x[5].Add(diff).Max(x[4]).Sub(rest),
		5: x[4].Add(diff).Max(x[5]).Sub(rest),
	}
	for i := 1; i < states; i++ {
		m[d.to[i]].Set(next[i])
	}
}

// extrinsic returns what the rest of the trellis says of one systematic bit.
func extrinsic(k *lang.K, alphas lang.Ptr, b metrics, p lang.Vec) lang.Vec {
	a := func(s int) lang.Vec { return alphas.Vector(s - 1).Load() }
	// best[u][z] is the best path through a branch that sends u and z.
	var best [2][2]lang.Vec
	a1 := a(1)
	best[0][0], best[1][1] = a1.Add(b[4]).Max(k.Splat(lang.I16, 0)), a1.Max(b[4])
	a6 := a(6)
	best[0][0], best[1][1] = a6.Add(b[7]).Max(best[0][0]), a6.Add(b[3]).Max(best[1][1])
	a7 := a(7)
	best[0][0], best[1][1] = a7.Add(b[3]).Max(best[0][0]).Add(p), a7.Add(b[7]).Max(best[1][1])
	zero, a2 := best[0][0], a(2)
	zero, best[1][0] = a2.Add(b[5]).Max(zero), a2.Add(b[1])
	for _, t := range [][3]int{{3, 1, 5}, {4, 2, 6}, {5, 6, 2}} {
		from := a(t[0])
		zero, best[1][0] = from.Add(b[t[1]]).Max(zero), from.Add(b[t[2]]).Max(best[1][0])
	}
	return zero.Sub(best[1][0].Add(p).Max(best[1][1]))
}

// planes holds the parameters that train and sweep share. Positions count elements.
type planes struct {
	k                     *lang.K
	in, parity            lang.Ptr
	stride, end, training lang.Int
}

func openPlanes(k *lang.K) planes {
	stride := k.Int("lanes")
	return planes{k, k.Ptr("in"), k.Ptr("parity"), stride, k.Int("rows").Mul(stride), k.Int("training").Mul(stride)}
}

func (w planes) eachVector(body func(lane lang.Int)) {
	w.k.For(0, w.k.Int("windows"), w.k.Lanes(lang.I16), body)
}

// descend visits the rows below position top, last first.
func (w planes) descend(top, lane lang.Int, body func(at lang.Int)) {
	above := top.Add(lane).Var()
	w.k.While(above.Greater(lane), func() {
		at := above.Sub(w.stride)
		body(at)
		above.Set(at)
	})
}

func (w planes) step(m metrics, d direction, at lang.Int) {
	m.step(w.k, d, w.in.Index(at).Load(), w.parity.Index(at).Load())
}

func train(k *lang.K) {
	w, to, from := openPlanes(k), k.Ptr("to"), k.Ptr("from")
	w.eachVector(func(lane lang.Int) {
		a := loadMetrics(from.Index(lane), maxLanes)
		k.For(w.end.Sub(w.training).Add(lane), w.end, w.stride, func(at lang.Int) { w.step(a, forward, at) })
		a.store(to.Index(lane), maxLanes)
		b := loadMetrics(from.Index(lane).At(backwardEdge), maxLanes)
		w.descend(w.training, lane, func(at lang.Int) { w.step(b, backward, at) })
		b.store(to.Index(lane).At(backwardEdge), maxLanes)
	})
}

func sweep(k *lang.K) {
	w, width := openPlanes(k), k.Lanes(lang.I16)
	w.eachVector(func(lane lang.Int) {
		alphas := k.Ptr("alphas").Var()
		a := loadMetrics(k.Ptr("edges").Index(lane), maxLanes)
		k.For(lane, w.end, w.stride, func(at lang.Int) {
			a.store(alphas, width)
			alphas.Advance((states - 1) * width)
			w.step(a, forward, at)
		})
		saved := k.Ptr("saved").Index(lane)
		loadMetrics(alphas.Index(k.Int("training").Mul(-(states-1)*width)), width).store(saved, maxLanes)

		b := loadMetrics(k.Ptr("edges").Index(lane).At(backwardEdge), maxLanes)
		systematic, out, saveAt := k.Ptr("systematic"), k.Ptr("out"), w.training.Sub(w.stride).Add(lane)
		w.descend(w.end, lane, func(at lang.Int) {
			k.If(at.Equal(saveAt), func() { b.store(saved.At(backwardEdge), maxLanes) })
			alphas.Advance(-(states - 1) * width)
			p := w.parity.Index(at).Load()
			e, s := extrinsic(k, alphas, b, p), w.in.Index(at).Load()
			next := e.MulQ15(k.Splat(lang.I16, extrinsicScale)).Add(systematic.Index(at).Load())
			next = next.Min(k.Splat(lang.I16, maxInput)).Max(k.Splat(lang.I16, -maxInput)).And(k.Splat(lang.I16, -2))
			out.Index(at).Store(next.Sub(e.Add(s).Greater(k.Splat(lang.I16, 0))))
			b.step(k, backward, s, p)
		})
	})
}
