package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// In 8 bits a branch pays for each soft bit that it contradicts, and earns nothing. The best metric then sinks only
// where the likeliest path meets an error, so normalising can wait, and only unlikely states saturate.

// metrics8 holds one vector for each state.
type metrics8 [states]lang.Vec

func loadMetrics8(p lang.Ptr) (m metrics8) {
	for s := range m {
		m[s] = p.At(s * maxLanes).Load().Var()
	}
	return m
}

func (m metrics8) store(p lang.Ptr) {
	for s, v := range m {
		p.At(s * maxLanes).Store(v)
	}
}

func (m metrics8) set(to metrics8) {
	for s := range m {
		m[s].Set(to[s])
	}
}

// normalise raises the best metric to bestMetric8.
func (m metrics8) normalise(k *lang.K) {
	best := m[0].Max(m[1]).Max(m[2].Max(m[3])).Max(m[4].Max(m[5]).Max(m[6].Max(m[7])))
	lack := best.SubSat(k.Splat(lang.I8, bestMetric8))
	for _, v := range m {
		v.Set(v.SubSat(lack))
	}
}

// A row8 holds the systematic and parity values of one row. p is nil where all parity is punctured.
type row8 struct {
	s lang.Vec
	p *lang.Vec
}

// step returns the metrics beyond a row. A punctured row takes half the sums, since its branches earn the value of
// each 0 that they send; the other row of its pair pays that back.
func (m metrics8) step(k *lang.K, d direction, r, other row8) (next metrics8) {
	var cost [2][2]lang.Vec // by the systematic and the parity bit
	if r.p != nil {
		zero := k.Splat(lang.I8, 0)
		cost[0][0] = r.s.Min(zero).Add(r.p.Min(zero))
		if other.p == nil {
			cost[0][0] = cost[0][0].Sub(other.s.Max(zero))
		}
		cost[1][0] = cost[0][0].Sub(r.s)
		cost[0][1], cost[1][1] = cost[0][0].Sub(*r.p), cost[1][0].Sub(*r.p)
	}
	send := func(v lang.Vec, systematic, parity int) lang.Vec {
		switch {
		case r.p != nil:
			return v.AddSat(cost[systematic][parity])
		case systematic == 0:
			return v.AddSat(r.s)
		}
		return v
	}
	for _, j := range []int{0, 3, 1, 2} {
		a, b, u, z := m[d.from[2*j]], m[d.from[2*j+1]], j&1, j>>1
		next[d.to[2*j]] = send(a, u, z).Max(send(b, 1-u, 1-z))
		next[d.to[2*j+1]] = send(a, 1-u, 1-z).Max(send(b, u, z))
	}
	return next
}

// againstZero returns how much likelier the rest of the trellis finds a systematic 1 than a 0. m holds the backward
// metrics after the row, and kept the forward ones before it.
func (m metrics8) againstZero(kept lang.Ptr, r row8) lang.Vec {
	// best returns the best paths that send the bits of butterfly j's straight branches, and those that send the opposite.
	best := func(j int) (straight, across lang.Vec) {
		path := func(from, to int) lang.Vec { return m[to].AddSat(kept.At(from * maxLanes).Load()) }
		straight = path(2*j, j).Max(path(2*j+1, j+4))
		across = path(2*j, j+4).Max(path(2*j+1, j))
		j = 3 - j
		straight = straight.Max(path(2*j, j+4).Max(path(2*j+1, j)))
		return straight, across.Max(path(2*j, j).Max(path(2*j+1, j+4)))
	}
	withParity := func(v lang.Vec) lang.Vec {
		if r.p == nil {
			return v
		}
		return v.AddSat(*r.p)
	}
	sends00, sends11 := best(0)
	sends10, sends01 := best(1)
	return withParity(sends10).Max(sends11).SubSat(withParity(sends00).Max(sends01))
}

// threeQuarters takes two means, of which the first rounds down and the second up.
func threeQuarters(k *lang.K, v lang.Vec) lang.Vec {
	if k.Target == lang.NEON {
		return k.Do(lang.Op{NEON: "srhadd @r.T, @0.T, @1.T"}, lang.I8, v, v.Sar(1))
	}
	unsignedMean, offset := lang.Op{X86: "VPAVGB @m1, @0, @r"}, k.Splat(lang.I8, 128)
	v = v.Xor(offset)
	return k.Do(unsignedMean, lang.I8, v, k.Do(unsignedMean, lang.I8, v, k.Splat(lang.I8, 127))).Xor(offset)
}

// Which rows have no parity in any lane. The parity plane leaves those out.
const (
	unpunctured = iota
	evenRowsPunctured
	oddRowsPunctured
	puncturings
)

// A recursion8 runs along the windows in one vector's lanes, two rows at a time. Positions count the bytes of a plane.
type recursion8 struct {
	k *lang.K
	direction
	lane       lang.Int
	puncturing int
}

// ptr returns the recursion's lanes in the first row of a parameter.
func (r recursion8) ptr(name string) lang.Ptr { return r.k.Ptr(name).As(lang.I8).Index(r.lane).Flat() }

func (r recursion8) edge(name string) lang.Ptr {
	return r.ptr(name).At(map[direction]int{backward: states * maxLanes}[r.direction])
}

// run starts from the metrics in from, so many rows before the recursion leaves its windows. It normalises at the start,
// and whenever a multiple of normaliseRows is left, and then calls normalised. It calls visit before each row, which
// lies at position at+offset.
func (r recursion8) run(from string, rows lang.Int, normalised func(m metrics8, left lang.Int), visit visitor8) metrics8 {
	k := r.k
	in, parity, m, left := r.ptr("in"), r.ptr("parity"), loadMetrics8(r.edge(from)), rows.Var()
	step, order := 2*maxLanes, []int{0, 1}
	if r.direction == backward {
		step, order = -step, []int{-1, -2}
	}
	k.While(left.Greater(0), func() {
		m.normalise(k)
		normalised(m, left)
		first := r.beforeEnd(left)
		left.Set(left.Sub(1).And(-normaliseRows))
		k.For(first, r.beforeEnd(left), step, func(at lang.Int) {
			next := m
			for n, i := range order {
				row := r.row(in, parity, at, i)
				visit(next, row, at, i*maxLanes)
				next = next.step(k, r.direction, row, r.row(in, parity, at, order[1-n]))
			}
			m.set(next)
		})
	})
	return m
}

type visitor8 func(m metrics8, row row8, at lang.Int, offset int)

// row reads the one that lies i rows from an even one.
func (r recursion8) row(in, parity lang.Ptr, at lang.Int, i int) row8 {
	row := row8{s: in.Index(at).At(i * maxLanes).Load()}
	switch r.puncturing {
	case unpunctured:
		row.p = new(parity.Index(at).At(i * maxLanes).Load())
	case oddRowsPunctured - i&1:
		row.p = new(parity.Index(at.Shr(1)).At(i >> 1 * maxLanes).Load())
	}
	return row
}

// beforeEnd returns the position of the edge at which so many rows are left.
func (r recursion8) beforeEnd(rows lang.Int) lang.Int {
	if r.direction == forward {
		rows = r.k.Int("rows").Sub(rows)
	}
	return rows.Mul(maxLanes)
}

// sweep runs over whole windows, and saves the metrics from which the next training will start.
func (r recursion8) sweep(visit visitor8) {
	r.run("edges", r.k.Int("rows"), func(m metrics8, left lang.Int) {
		r.k.If(left.Equal(r.k.Int("training")), func() { m.store(r.edge("saved")) })
	}, visit)
}

// eachRecursion8 builds body for each vector of a row, and each kind of puncturing.
func eachRecursion8(k *lang.K, body func(forward, backward recursion8)) {
	k.For(0, maxLanes, k.Lanes(lang.I8), func(lane lang.Int) {
		for puncturing := range puncturings {
			k.If(k.Int("puncturing").Equal(puncturing), func() {
				body(recursion8{k, forward, lane, puncturing}, recursion8{k, backward, lane, puncturing})
			})
		}
	})
}

func train8(k *lang.K) {
	eachRecursion8(k, func(forward, backward recursion8) {
		for _, r := range []recursion8{forward, backward} {
			r.run("from", k.Int("training"), func(metrics8, lang.Int) {}, func(metrics8, row8, lang.Int, int) {}).store(r.edge("to"))
		}
	})
}

// keptAt returns where the forward metrics before a row are kept.
func keptAt(kept lang.Ptr, at lang.Int, offset int) lang.Ptr {
	return kept.As(lang.I64).Index(at).At(offset).As(lang.I8)
}

func forward8(k *lang.K) {
	eachRecursion8(k, func(r, _ recursion8) {
		kept := r.ptr("kept")
		r.sweep(func(m metrics8, _ row8, at lang.Int, offset int) { m.store(keptAt(kept, at, offset)) })
	})
}

func backward8(k *lang.K) {
	k.ConstantsInMemory = true
	eachRecursion8(k, func(_, r recursion8) {
		// Only the first decoder lacks parity in odd rows, and only the second in even ones.
		if r.puncturing != unpunctured {
			r.finish(r.puncturing == evenRowsPunctured, true)
			return
		}
		for variant := range 4 {
			k.If(k.Int("which").Mul(2).Add(k.Int("decide")).Equal(variant), func() { r.finish(variant/2 == 1, variant%2 == 1) })
		}
	})
}

// finish runs backward through the windows, and writes the other decoder's input. The systematic values and the
// decisions are in the order of the first decoder.
func (r recursion8) finish(second, decide bool) {
	k := r.k
	kept, out, signs, routes := r.ptr("kept"), k.Ptr("out"), k.Ptr("signs"), routesAt(k, r.lane)
	systematic, limit := k.Ptr("systematic"), maxPuncturedInput8
	if !second {
		systematic = r.ptr("systematic")
	}
	if r.puncturing == unpunctured {
		limit = maxInput8
	}
	r.sweep(func(m metrics8, row row8, at lang.Int, offset int) {
		against, route := m.againstZero(keptAt(kept, at, offset), row), routes(at, offset)
		if decide {
			zeros := row.s.Greater(against)
			if second {
				zeros = route.shuffle(zeros)
			}
			route.storeSigns(signs, zeros)
		}
		scaled, places := threeQuarters(k, against), route.places()
		var next lang.Vec
		if second {
			next = joinChunks(k, func(chunk int) lang.Ptr { return systematic.Index(places[chunk]).As(lang.I16) }).As(lang.I8).Sub(route.shuffle(scaled))
		} else {
			next = route.shuffle(systematic.Index(at).At(offset).Load().Sub(scaled))
		}
		next = next.Min(k.Splat(lang.I8, limit)).Max(k.Splat(lang.I8, -limit))
		storeChunks(k, next, func(chunk int) lang.Ptr { return out.Index(places[chunk]) })
	})
}
