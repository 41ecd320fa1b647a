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
		1: x[1].Add(sum).Max(k.Splat(lang.I16, 0)),
		6: x[7].Add(sum).Max(x[6]),
		7: x[6].Add(sum).Max(x[7]),
		2: x[2].Add(diff).Max(x[3]),
		3: x[3].Add(diff).Max(x[2]),
		4: x[5].Add(diff).Max(x[4]),
		5: x[4].Add(diff).Max(x[5]),
	}
	// Normalising last lets each metric land in the register that it came from.
	for i := 1; i < states; i++ {
		m[d.to[i]].Set(next[i].Sub([...]lang.Vec{norm, rest, rest, norm}[i/2]))
	}
}

// againstZero returns how much likelier the rest of the trellis finds a systematic 1 than a 0.
func againstZero(k *lang.K, alphas lang.Ptr, b metrics, p lang.Vec) lang.Vec {
	a := func(s int) lang.Vec { return alphas.Vector(s - 1).Load() }
	best := func(m lang.Vec, branches ...[2]int) lang.Vec {
		for _, branch := range branches {
			m = a(branch[0]).Add(b[branch[1]]).Max(m)
		}
		return m
	}
	// Each bit has four branches that send a parity 0, and earn p, and four that do not.
	zero := best(k.Splat(lang.I16, 0), [][2]int{{1, 4}, {6, 7}, {7, 3}}...).Add(p)
	zero = best(zero, [][2]int{{2, 5}, {3, 1}, {4, 2}, {5, 6}}...)
	one := best(a(2).Add(b[1]), [][2]int{{3, 5}, {4, 6}, {5, 2}}...).Add(p)
	return best(a(1).Max(b[4]), [][2]int{{6, 3}, {7, 7}}...).Max(one).Sub(zero)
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

// descend visits the rows from position top down to bottom, which is visited and top is not.
func (w planes) descend(top, bottom lang.Int, body func(at lang.Int)) {
	above := top.Var()
	w.k.While(above.Greater(bottom), func() {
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
		w.descend(w.training.Add(lane), lane, func(at lang.Int) { w.step(b, backward, at) })
		b.store(to.Index(lane).At(backwardEdge), maxLanes)
	})
}

// withDecision sets the lowest bit of v to whether s outweighs against.
func withDecision(k *lang.K, v, s, against lang.Vec) lang.Vec {
	even := v.And(k.Splat(lang.I16, -2))
	if k.Target == lang.AVX512 {
		return k.Do(lang.Op{AVX512: "VPCMPGTW @2, @1, K1; VPADDW @3, @t0, K1, @t0"}, lang.I16, even, s, against, k.Splat(lang.I16, 1))
	}
	return even.Sub(s.Greater(against))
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
		systematic, scatter, head := k.Ptr("systematic"), scatterer(k), w.training.Add(lane)
		row := func(at lang.Int) {
			alphas.Advance(-(states - 1) * width)
			p := w.parity.Index(at).Load()
			against, s := againstZero(k, alphas, b, p), w.in.Index(at).Load()
			next := against.MulQ15(k.Splat(lang.I16, -extrinsicScale)).Add(systematic.Index(at).Load())
			next = withDecision(k, next.Min(k.Splat(lang.I16, maxInput)).Max(k.Splat(lang.I16, -maxInput)), s, against)
			b.step(k, backward, s, p)
			w.in.Index(at).Store(next)
			scatter(at, next)
		}
		w.descend(w.end.Add(lane), head, row)
		b.store(saved.At(backwardEdge), maxLanes)
		w.descend(head, lane, row)
	})
}
