package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// A fetch reads the elements of a row at one vector of places.
type fetch func(row lang.Ptr) lang.Vec

// eachStretch visits so many vectors of rising places at a time, for as long as the places of each lie within two
// vectors of a row. It returns how many places it has visited.
func eachStretch(k *lang.K, vectors int, body func(i lang.Int, fetches []fetch)) {
	places, lanes := k.Ptr("places"), k.Lanes(lang.F32)
	done, limit := k.Const(0).Var(), k.Len("places").Sub(vectors*lanes-1).Var()
	k.While(done.Less(limit), func() {
		i := done.Add(0)
		at, firsts, gaps := places.Index(i).Flat(), make([]lang.Int, vectors), k.Const(0)
		for v := range firsts {
			firsts[v] = at.At(v * lanes).LoadInt()
			gaps = gaps.Or(at.At((v+1)*lanes - 1).LoadInt().Sub(firsts[v]).Sub(lanes - 1).And(0xffff))
		}
		visit := func(build func(v int) fetch) {
			fetches := make([]fetch, vectors)
			for v := range fetches {
				fetches[v] = build(v)
			}
			body(i, fetches)
			done.Set(i.Add(vectors * lanes))
		}
		k.If(gaps.Equal(0), func() {
			visit(func(v int) fetch { return func(row lang.Ptr) lang.Vec { return row.Index(firsts[v]).Load() } })
		})
		if lanes > 1 {
			k.If(gaps.Greater(lanes), func() { limit.Set(0) })
			k.If(gaps.Greater(0), func() {
				k.If(gaps.Greater(lanes).Not(), func() { visit(func(v int) fetch { return sparse(k, at.At(v*lanes), firsts[v]) }) })
			})
		}
	})
	k.Return("done", done)
}

func sparse(k *lang.K, places lang.Ptr, first lang.Int) fetch {
	last := k.Splat(lang.I32, k.Lanes(lang.F32)-1)
	index := places.LoadWide(lang.I32).Sub(first.Broadcast(lang.I32))
	lane, upper := index.And(last).Permutation(), index.Greater(last)
	return func(row lang.Ptr) lang.Vec {
		a, b := row.Index(first).Load(), row.Index(first).Vector(1).Load()
		if k.Target == lang.AVX512 {
			return k.Do(lang.Op{AVX512: "VPERMT2D @m1, @2, @t0"}, lang.F32, a, b, index)
		}
		return upper.Select(b.Permute(lane), a.Permute(lane))
	}
}

func pick(k *lang.K) {
	var to, from []lang.Ptr
	for _, names := range [][2]string{{"zRe", "fromRe"}, {"zIm", "fromIm"}, {"sinr", "fromSINR"}} {
		to, from = append(to, k.Ptr(names[0])), append(from, k.Ptr(names[1]))
	}
	eachStretch(k, 1, func(i lang.Int, fetches []fetch) {
		for row := range to {
			to[row].Index(i).Store(fetches[0](from[row]))
		}
	})
}

// pairs reads and writes a vector of first and one of second elements of the pairs of transmit diversity.
type pairs struct {
	matched func(row int) (first, second lang.Vec)
	load    func(row lang.Ptr) (first, second lang.Vec)
	store   func(row lang.Ptr, first, second lang.Vec)
}

func eachPairs(k *lang.K, body func(p pairs, z lang.Planar, sinr lang.Ptr)) {
	even, odd, z, sinr := k.Ptr("even").As(lang.F32), k.Ptr("odd").As(lang.F32), k.Parts("z"), k.Ptr("sinr")
	apart := func(a, b lang.Vec) (first, second lang.Vec) {
		v := lang.Deinterleave(a, b)
		return v[0], v[1]
	}
	eachStretch(k, 2, func(i lang.Int, fetches []fetch) {
		body(pairs{
			matched: func(row int) (first, second lang.Vec) {
				both := func(f fetch) lang.Vec {
					return f(even.At(row)).Blend(f(odd.At(row)), func(lane int) bool { return lane&2 != 0 })
				}
				return apart(both(fetches[0]), both(fetches[1]))
			},
			load: func(row lang.Ptr) (first, second lang.Vec) {
				return apart(row.Index(i).Load(), row.Index(i).Vector(1).Load())
			},
			store: func(row lang.Ptr, first, second lang.Vec) {
				for v, mixed := range lang.Interleave(first, second) {
					row.Index(i).Vector(v).Store(mixed)
				}
			},
		}, z, sinr)
	})
}

func combinePairs(k *lang.K) {
	eachPairs(k, func(p pairs, z lang.Planar, sinr lang.Ptr) {
		combine := func(dst lang.Ptr, a, b int, first, second func(a, b lang.Vec) lang.Vec) {
			a0, a1 := p.matched(a)
			b0, b1 := p.matched(b)
			p.store(dst, first(a0, b1), second(a1, b0))
		}
		combine(z.Re, aMatched, bMatched, lang.Vec.Add, lang.Vec.Sub)
		combine(z.Im, aMatched+stride, bMatched+stride, lang.Vec.Sub, lang.Vec.Add)
		combine(sinr, aPower, bPower, lang.Vec.Add, lang.Vec.Add)
	})
}

func decouplePairs(k *lang.K) {
	eachPairs(k, func(p pairs, z lang.Planar, sinr lang.Ptr) {
		change := func(row int) lang.Vec {
			first, second := p.matched(row)
			return second.Sub(first)
		}
		c := lang.Complex{Re: change(cross), Im: change(cross + stride)}
		var x, out [2]lang.Complex
		var g, left [2]lang.Vec
		x[0].Re, x[1].Re = p.load(z.Re)
		x[0].Im, x[1].Im = p.load(z.Im)
		g[0], g[1] = p.load(sinr)
		for own := range x {
			share := k.Float(-1).Div(g[1-own].Add(k.Float(1)))
			out[own], left[own] = c.MulConj(x[1-own]).ScaleAdd(share, x[own]), c.Norm().MulAdd(share, g[own])
		}
		p.store(z.Re, out[0].Re, out[1].Re)
		p.store(z.Im, out[0].Im, out[1].Im)
		p.store(sinr, left[0], left[1])
	})
}
