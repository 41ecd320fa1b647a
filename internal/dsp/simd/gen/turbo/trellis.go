package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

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

// againstZero returns how much likelier the rest of the trellis finds a systematic 1 than a 0. a and b give the forward
// metrics before the row and the backward ones after it.
func againstZero(k *lang.K, a, b func(state int) lang.Vec, p lang.Vec) lang.Vec {
	path := func(from, to int) lang.Vec { return a(from).Add(b(to)) }
	// Each bit has four branches that send a parity 0, and earn p, and four that do not.
	zero := path(1, 4).Max(k.Splat(lang.I16, 0)).Max(path(6, 7).Max(path(7, 3))).Add(p)
	zero = zero.Max(path(2, 5).Max(path(3, 1)).Max(path(4, 2).Max(path(5, 6))))
	one := path(2, 1).Max(path(3, 5)).Max(path(4, 6).Max(path(5, 2))).Add(p)
	return one.Max(a(1).Max(b(4)).Max(path(6, 3).Max(path(7, 7)))).Sub(zero)
}

// A recursion runs along the windows in one vector's lanes. Positions count the elements of a plane.
type recursion struct {
	k *lang.K
	metrics
	direction
	in, parity lang.Ptr
	// at is the position of the next row, and rows lie stride apart.
	at, stride lang.Int
	lane       lang.Int
}

// start takes the metrics from edges, some rows before the recursion leaves its windows.
func start(k *lang.K, d direction, edges string, lane, rows lang.Int) *recursion {
	r := &recursion{k: k, direction: d, in: k.Ptr("in"), parity: k.Ptr("parity"), stride: k.Int("lanes"), lane: lane}
	r.metrics, r.at = loadMetrics(r.edge(edges), maxLanes), r.beforeEnd(rows).Var()
	return r
}

func (r *recursion) edge(edges string) lang.Ptr {
	return r.k.Ptr(edges).Index(r.lane).At(map[direction]int{backward: backwardEdge}[r.direction])
}

// beforeEnd returns the position at which so many rows are left.
func (r *recursion) beforeEnd(rows lang.Int) lang.Int {
	if r.direction == forward {
		return r.k.Int("rows").Sub(rows).Mul(r.stride).Add(r.lane)
	}
	return rows.Sub(1).Mul(r.stride).Add(r.lane)
}

// until repeats body, which must move on, until so many rows are left.
func (r *recursion) until(rows lang.Int, body func()) {
	r.k.While(r.at.Equal(r.beforeEnd(rows)).Not(), body)
}

func (r *recursion) row() (s, p lang.Vec) {
	return r.in.Index(r.at).Load(), r.parity.Index(r.at).Load()
}

func (r *recursion) moveOn() {
	if r.direction == forward {
		r.at.Set(r.at.Add(r.stride))
	} else {
		r.at.Set(r.at.Sub(r.stride))
	}
}

func (r *recursion) advance() {
	s, p := r.row()
	r.step(r.k, r.direction, s, p)
	r.moveOn()
}

func eachVector(k *lang.K, body func(lane lang.Int)) {
	k.For(0, k.Int("windows"), k.Lanes(lang.I16), body)
}

func train(k *lang.K) {
	groups := [][]direction{{forward}, {backward}}
	// Each step waits for the last, so the two share a loop where there are registers for both.
	if k.Target == lang.AVX512 || k.Target == lang.NEON {
		groups = [][]direction{{forward, backward}}
	}
	eachVector(k, func(lane lang.Int) {
		for _, group := range groups {
			var all []*recursion
			for _, d := range group {
				all = append(all, start(k, d, "from", lane, k.Int("training")))
			}
			all[0].until(k.Const(0), func() {
				for _, r := range all {
					r.advance()
				}
			})
			for _, r := range all {
				r.store(r.edge("to"), maxLanes)
			}
		}
	})
}

func handOver(k *lang.K) {
	to, from, controls, tail := k.Ptr("to").As(lang.I16), k.Ptr("from"), k.Ptr("controls"), k.Ptr("tail").As(lang.I16)
	eachVector(k, func(lane lang.Int) {
		lanes := k.Table(lang.I16, func(i int) int { return i }).Add(lane.Broadcast(lang.I16))
		for side, outer := range []lang.Int{k.Const(0), k.Int("last")} {
			moves := k.Ptr("moves").As(lang.U16).Index(lane.Shr(2)).At(2 * side * maxLanes / chunkLanes)
			by := gather(k, controls, func(c int) lang.Ptr { return moves.At(2*c + 1) })
			var sources []lang.Ptr
			for c := range k.Lanes(lang.I16) / chunkLanes {
				sources = append(sources, offsetBy(from, moves.At(2*c)))
			}
			known := lanes.Equal(outer.Broadcast(lang.I16))
			for s := 1; s < states; s++ {
				end, row := k.Splat(lang.I16, -maxBranch), side*backwardEdge+(s-1)*maxLanes
				if side == 1 {
					end = tail.At(s).Broadcast()
				}
				passed := joinChunks(k, func(c int) lang.Ptr { return sources[c].At(row) }).ShuffleBytes(by)
				to.Index(lane).At(row).Store(known.Select(end, passed))
			}
		}
	})
}

// A sweeper is a recursion that keeps its metrics if it runs forward, and uses those if it runs backward.
type sweeper struct {
	*recursion
	kept lang.Ptr
	// saveAt is where the next training will start.
	saveAt lang.Int
}

// startSweeper starts with the metrics of a row.
func startSweeper(k *lang.K, d direction, lane, row lang.Int) sweeper {
	r := start(k, d, "edges", lane, k.Int("rows"))
	return sweeper{r, k.Ptr("kept").Index(row.Mul((states - 1) * k.Lanes(lang.I16))).Var(), r.beforeEnd(k.Int("training"))}
}

// visit runs body on the present row, and moves on.
func (w sweeper) visit(body func()) {
	w.k.If(w.at.Equal(w.saveAt), func() { w.store(w.edge("saved"), maxLanes) })
	body()
	w.kept.Advance(map[direction]int{forward: 1, backward: -1}[w.direction] * (states - 1) * w.k.Lanes(lang.I16))
	w.moveOn()
}

func (w sweeper) keep() {
	w.visit(func() {
		w.store(w.kept, w.k.Lanes(lang.I16))
		s, p := w.row()
		w.step(w.k, w.direction, s, p)
	})
}

// finish runs backward through the windows, and writes the other decoder's input.
func (w sweeper) finish() {
	k := w.k
	a, b := func(s int) lang.Vec { return w.kept.Vector(s - 1).Load() }, func(s int) lang.Vec { return w.metrics[s] }
	for decide := range 2 {
		k.If(k.Int("decide").Equal(decide), func() {
			systematic, scatter := k.Ptr("systematic"), scatterer(k)
			w.until(k.Const(0), func() {
				w.visit(func() {
					s, p := w.row()
					against := againstZero(k, a, b, p)
					next := against.MulQ15(k.Splat(lang.I16, -extrinsicScale)).Add(systematic.Index(w.at).Load())
					next = next.Min(k.Splat(lang.I16, maxInput)).Max(k.Splat(lang.I16, -maxInput))
					if decide == 1 {
						next = withDecision(k, next, s, against)
						w.in.Index(w.at).Store(next)
					}
					w.step(k, w.direction, s, p)
					scatter(w.at, next)
				})
			})
		})
	}
}

// withDecision sets the lowest bit of v to whether s outweighs against.
func withDecision(k *lang.K, v, s, against lang.Vec) lang.Vec {
	even := v.And(k.Splat(lang.I16, -2))
	if k.Target == lang.AVX512 {
		return k.Do(lang.Op{AVX512: "VPCMPGTW @2, @1, K1; VPADDW @3, @t0, K1, @t0"}, lang.I16, even, s, against, k.Splat(lang.I16, 1))
	}
	return even.Sub(s.Greater(against))
}

// sweep runs one recursion after the other. Meeting in the middle would hide their latency, but then fewer of the kept
// metrics would still be in the first-level cache.
func sweep(k *lang.K) {
	eachVector(k, func(lane lang.Int) {
		a := startSweeper(k, forward, lane, k.Const(0))
		a.until(k.Const(0), a.keep)
		startSweeper(k, backward, lane, k.Int("rows").Sub(1)).finish()
	})
}
