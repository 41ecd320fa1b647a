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

// costs8 holds what a branch adds to a metric, by its systematic and its parity bit. Nothing is added for nil.
type costs8 [2][2]*lang.Vec

// costsFrom derives the costs from that of sending two zeros.
func costsFrom(zeros, s, p lang.Vec) costs8 {
	one := zeros.Sub(s)
	return costs8{{&zeros, new(zeros.Sub(p))}, {&one, new(one.Sub(p))}}
}

// costOfZeros is for a row with parity. If the other row of its pair has none, it also takes back what that has earned.
func (r row8) costOfZeros(k *lang.K, other row8) lang.Vec {
	zero := k.Splat(lang.I8, 0)
	cost := r.s.Min(zero).Add(r.p.Min(zero))
	if other.p == nil {
		return cost.Sub(other.s.Max(zero))
	}
	return cost
}

// costs lets a punctured row earn the value of each 0 instead, which takes half the sums.
func (r row8) costs(k *lang.K, other row8) costs8 {
	if r.p == nil {
		return costs8{{&r.s, &r.s}}
	}
	return costsFrom(r.costOfZeros(k, other), r.s, *r.p)
}

func plus(v lang.Vec, cost *lang.Vec) lang.Vec {
	if cost == nil {
		return v
	}
	return v.AddSat(*cost)
}

// step returns the metrics beyond a row.
func (m metrics8) step(d direction, costs costs8) (next metrics8) {
	for _, j := range []int{0, 3, 1, 2} {
		a, b, straight, across := m[d.from[2*j]], m[d.from[2*j+1]], costs[j&1][j>>1], costs[1-j&1][1-j>>1]
		next[d.to[2*j]] = plus(a, straight).Max(plus(b, across))
		next[d.to[2*j+1]] = plus(a, across).Max(plus(b, straight))
	}
	return next
}

// paths8 holds the best path through a row, without the row's own cost, by its systematic and its parity bit.
type paths8 [2][2]lang.Vec

// bestPaths takes the sum of a forward metric before the row and a backward one after it.
func bestPaths(path func(from, to int) lang.Vec) (best paths8) {
	straight := func(j int) lang.Vec { return path(2*j, j).Max(path(2*j+1, j+4)) }
	across := func(j int) lang.Vec { return path(2*j, j+4).Max(path(2*j+1, j)) }
	for j := range 2 {
		same, opposite := straight(j), across(j)
		best[j][0], best[1-j][1] = same.Max(across(3-j)), opposite.Max(straight(3-j))
	}
	return best
}

// againstZero returns how much likelier the rest of the trellis finds a systematic 1 than a 0.
func (best paths8) againstZero(p *lang.Vec) lang.Vec {
	return plus(best[1][0], p).Max(best[1][1]).SubSat(plus(best[0][0], p).Max(best[0][1]))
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
				next = next.step(r.direction, row.costs(k, r.row(in, parity, at, order[1-n])))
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

// keptAt returns where the forward metrics before a row are kept.
func keptAt(kept lang.Ptr, at lang.Int, offset int) lang.Ptr {
	return kept.As(lang.I64).Index(at).At(offset).As(lang.I8)
}

// keep runs forward through the windows, and keeps the metrics.
func (r recursion8) keep() {
	kept := r.ptr("kept")
	r.sweep(func(m metrics8, _ row8, at lang.Int, offset int) { m.store(keptAt(kept, at, offset)) })
}

// finish runs backward through the windows, and writes the other decoder's input.
func (r recursion8) finish(o output8) {
	kept, write := r.ptr("kept"), o.writer(r.k, r.lane)
	r.sweep(func(m metrics8, row row8, at lang.Int, offset int) {
		best := bestPaths(func(from, to int) lang.Vec { return m[to].AddSat(keptAt(kept, at, offset).At(from * maxLanes).Load()) })
		write(row.s, best.againstZero(row.p), position{at, offset})
	})
}

// eachPuncturing builds body for each vector of a row, and each kind of puncturing.
func eachPuncturing(k *lang.K, body func(lane lang.Int, puncturing int)) {
	k.For(0, maxLanes, k.Lanes(lang.I8), func(lane lang.Int) {
		for puncturing := range puncturings {
			k.If(k.Int("puncturing").Equal(puncturing), func() { body(lane, puncturing) })
		}
	})
}

func train8(k *lang.K) {
	eachPuncturing(k, func(lane lang.Int, puncturing int) {
		if k.Target == lang.AVX512 {
			trainBothWays(k, puncturing)
			return
		}
		for _, d := range []direction{forward, backward} {
			r := recursion8{k, d, lane, puncturing}
			r.run("from", k.Int("training"), func(metrics8, lang.Int) {}, func(metrics8, row8, lang.Int, int) {}).store(r.edge("to"))
		}
	})
}

func sweep8(k *lang.K) {
	k.ConstantsInMemory = k.Target == lang.AVX2
	eachPuncturing(k, func(lane lang.Int, puncturing int) {
		if k.Target == lang.AVX512 {
			sweepBothWays(k, lane, puncturing)
			return
		}
		recursion8{k, forward, lane, puncturing}.keep()
		eachOutput(k, puncturing, recursion8{k, backward, lane, puncturing}.finish)
	})
}
