package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// An AVX-512 vector holds two rows of bytes. More windows would change the results, so its low half runs forward and its
// high half backward. With the bits of each state reversed, the backward recursion is the forward one with the
// systematic and the parity bit swapped. The two meet in the middle, and from there on each uses what the other has kept.

var reversed = [states]int{0, 4, 2, 6, 1, 5, 3, 7}

func joinHalves(k *lang.K, low, high lang.Ptr) lang.Vec {
	return k.DoAt(lang.Op{AVX512: "VINSERTI64X4 $1, @a, @0, @r"}, lang.I8, high, low.LoadFirst(maxLanes))
}

// bothWays is a forward and a backward recursion8 in one.
type bothWays struct {
	k *lang.K
	metrics8
	puncturing int
	// left counts the rows before the recursions leave their windows.
	left lang.Int
	// lowHalf masks the forward recursion, and withParity the one whose next row is not punctured.
	lowHalf, withParity lang.Vec
	normalised          func()
}

// startBothWays starts from the metrics in from, with an even number of rows left.
func startBothWays(k *lang.K, from string, left lang.Int, puncturing int) *bothWays {
	b := &bothWays{k: k, puncturing: puncturing, left: left.Var(), normalised: func() {}}
	edges := k.Ptr(from).As(lang.I8)
	for s := range b.metrics8 {
		b.metrics8[s] = joinHalves(k, edges.At(s*maxLanes), edges.At((states+reversed[s])*maxLanes)).Var()
	}
	b.lowHalf = k.Table(lang.I8, func(i int) int { return i/maxLanes - 1 })
	b.withParity = b.lowHalf.Var()
	if puncturing == evenRowsPunctured {
		b.flipParity()
	}
	return b
}

func (b *bothWays) flipParity() { b.withParity.Set(b.withParity.Xor(b.k.Splat(lang.I8, -1))) }

func (b *bothWays) storeEdges(to string) {
	edges := b.k.Ptr(to).As(lang.I8)
	for s, v := range b.metrics8 {
		edges.At(s*maxLanes).StoreFirst(v, maxLanes)
		edges.At((states+reversed[s])*maxLanes).Write(lang.Op{AVX512: "VEXTRACTI64X4 $1, @0, @a"}, v)
	}
}

// normaliseIf does so if the rows that are left are, or are not, a multiple of normaliseRows.
func (b *bothWays) normaliseIf(multiple bool) {
	due := b.left.And(normaliseRows - 1).Equal(0)
	if !multiple {
		due = due.Not()
	}
	b.k.If(due, func() {
		b.normalise(b.k)
		b.normalised()
	})
}

// swapBackward exchanges two values in the backward half.
func (b *bothWays) swapBackward(x, y lang.Vec) (_, _ lang.Vec) {
	return b.lowHalf.Select(x, y), b.lowHalf.Select(y, x)
}

// until goes on until so many rows are left, and calls visit before each pair of a forward and a backward row.
func (b *bothWays) until(left lang.Int, visit func(row row8, ahead, behind position)) {
	k := b.k
	in, parity, last := k.Ptr("in"), k.Ptr("parity"), k.Int("rows").Sub(1).Mul(maxLanes)
	k.While(b.left.Greater(left), func() {
		b.normaliseIf(true)
		b.left.Set(b.left.Sub(1))
		behind := b.left.Mul(maxLanes)
		ahead := last.Sub(behind)
		load := func(plane lang.Ptr, place func(at lang.Int) lang.Int) lang.Vec {
			return joinHalves(k, plane.Index(place(ahead)), plane.Index(place(behind)))
		}
		same := func(at lang.Int) lang.Int { return at }
		row := row8{s: load(in, same)}
		var zeros lang.Vec
		if b.puncturing == unpunctured {
			row.p = new(load(parity, same))
			zeros = row.costOfZeros(k, row)
		} else {
			row.p = new(load(parity, func(at lang.Int) lang.Int { return at.Shr(1).And(-maxLanes) }).And(b.withParity))
			other := row8{s: load(in, func(at lang.Int) lang.Int { return at.Xor(maxLanes) })}
			zeros = b.withParity.Select(row.costOfZeros(k, other), row.s)
			b.flipParity()
		}
		visit(row, position{at: ahead}, position{at: behind})
		s, p := b.swapBackward(row.s, *row.p)
		b.set(b.step(forward, costsFrom(zeros, s, p)))
	})
}

func trainBothWays(k *lang.K, puncturing int) {
	b := startBothWays(k, "from", k.Int("training"), puncturing)
	b.normaliseIf(false)
	b.until(k.Const(0), func(row8, position, position) {})
	b.storeEdges("to")
}

func sweepBothWays(k *lang.K, lane lang.Int, puncturing int) {
	b, kept := startBothWays(k, "edges", k.Int("rows"), puncturing), k.Ptr("kept")
	b.normalised = func() { k.If(b.left.Equal(k.Int("training")), func() { b.storeEdges("saved") }) }
	b.normaliseIf(false)
	b.until(k.Int("rows").Shr(1), func(_ row8, ahead, _ position) {
		slot := keptAt(kept, ahead.at.Mul(2), 0)
		for s, v := range b.metrics8 {
			slot.Vector(reversed[s]).Store(k.Do(lang.Op{AVX512: "VSHUFI64X2 $0x4e, @0, @0, @r"}, lang.I8, v))
		}
	})
	eachOutput(k, puncturing, func(o output8) {
		write := o.writer(k, lane)
		b.until(k.Const(0), func(row row8, ahead, behind position) {
			var other metrics8
			slot := keptAt(kept, behind.at.Mul(2), 0)
			for s := range other {
				other[s] = slot.Vector(s).Load()
			}
			best := bestPaths(func(from, to int) lang.Vec { return b.metrics8[from].AddSat(other[to]) })
			best[1][0], best[0][1] = b.swapBackward(best[1][0], best[0][1])
			write(row.s, best.againstZero(row.p), ahead, behind)
		})
	})
}
