package chest

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

// depth is how many symbols of knots each path remembers.
const depth = 16

// longestLag is the most symbols over which the channel is taken to be correlated.
const longestLag = 24 * lte.MaxSymbols

// MaxTerms bounds the polynomial that describes the channel over a subframe.
const MaxTerms = 4

// controlTerm indexes, after the polynomial's terms, the channel in the middle of the control region.
const (
	controlTerm   = MaxTerms
	controlCentre = 1
)

// polynomials holds, by the length of a subframe, polynomials that are orthogonal over its symbols and have unit power.
var polynomials = map[int]*[lte.MaxSymbols][MaxTerms]float32{12: orthonormal(12), 14: orthonormal(14)}

func orthonormal(symbols int) *[lte.MaxSymbols][MaxTerms]float32 {
	var table [lte.MaxSymbols][MaxTerms]float32
	n := float64(symbols)
	// The recurrence of the discrete Chebyshev polynomials.
	factor := func(d float64) float64 { return d / 2 * math.Sqrt((n*n-d*d)/math.Abs(4*d*d-1)) }
	for l := range symbols {
		previous, value := 0.0, 1.0
		for d := range MaxTerms {
			table[l][d] = float32(value)
			previous, value = value, ((float64(l)-(n-1)/2)*value-factor(float64(d))*previous)/factor(float64(d+1))
		}
	}
	return &table
}

// timeline records when the rows of a pair of ports were taken, in a ring of slots, and how to combine them.
type timeline struct {
	// symbols lists those of a subframe with pilots.
	symbols []int
	// times are in symbols. next is the slot for the next row.
	times        [depth]int64
	next, filled int

	// positions are the times from the start of the subframe, and weights those of the rows for each term: both from the
	// newest row back.
	positions [depth]int
	weights   [MaxTerms + 1][depth]complex64
	// terms is how many matter, and gain the factor by which the filter lowers the noise.
	terms int
	gain  float64
	// still is set if the mean over the subframe serves the control region too.
	still bool
}

func (t *timeline) reset() { *t = timeline{symbols: t.symbols} }

// below lists the symbols with pilots among the first n.
func (t *timeline) below(n int) []int {
	count, _ := slices.BinarySearch(t.symbols, n)
	return t.symbols[:count]
}

// slot returns where the i-th next row goes; -1 is the newest one.
func (t *timeline) slot(i int) int { return (t.next + i + depth) % depth }

// advance accepts the rows of a subframe's first n symbols. Rows that were written beyond them took the place of the
// oldest, which are therefore given up.
func (t *timeline) advance(now int64, n int) {
	accepted := len(t.below(n))
	for i, symbol := range t.symbols {
		t.times[t.slot(i)] = now + int64(symbol)
		if i >= accepted {
			t.times[t.slot(i)] = now - int64((i+2)*longestLag)
		}
	}
	t.next, t.filled = t.slot(accepted), min(t.filled+accepted, depth)
}

// forget gives up the rows from before a time.
func (t *timeline) forget(now int64) {
	for slot, time := range t.times[:t.filled] {
		if time < now {
			t.times[slot] = now - 2*longestLag
		}
	}
}

// find returns the slot of the row taken at some time.
func (t *timeline) find(time int64) (slot int, ok bool) {
	slot = slices.Index(t.times[:t.filled], time)
	return slot, slot >= 0
}

// locate sets the positions for a subframe, and reports whether they differ from the last subframe's.
func (t *timeline) locate(now int64) (changed bool) {
	var positions [depth]int
	for i := range t.filled {
		positions[i] = int(max(t.times[t.slot(-1-i)]-now, -longestLag))
	}
	changed, t.positions = positions != t.positions, positions
	return changed
}

// design sets the weights. The noise on a knot and on a resource element are given for a channel of unit power.
func (t *timeline) design(s *solver, d *doppler, knotNoise, noise float64) {
	recent := 0
	for recent < t.filled && t.positions[recent] > d.symbols-longestLag {
		recent++
	}
	positions := t.positions[:recent]
	r := d.correlation(d.symbols - min(positions[recent-1], 0))
	s.factor(positions, r, knotNoise)
	basis := polynomials[d.symbols]
	t.terms = termsNeeded(r, basis[:d.symbols], noise)
	// The control region lies far from the middle, and one term allows more of a change than PHICH does at a low SNR.
	const faintestNoise = 0.01
	t.still = t.terms == 1 && termsNeeded(r, basis[:d.symbols], min(noise, faintestNoise)) == 1

	var wanted [MaxTerms + 1][depth]complex128
	for i, position := range positions {
		for l := range d.symbols {
			v := scale(r.at(l-position), 1/float64(d.symbols))
			for term := range t.terms {
				wanted[term][i] += scale(v, float64(basis[l][term]))
			}
		}
		wanted[controlTerm][i] = r.at(controlCentre - position)
	}
	for term := range wanted {
		if term < t.terms || term == controlTerm {
			s.solve(wanted[term][:recent])
		}
		for i, w := range wanted[term] {
			t.weights[term][i] = complex64(w)
		}
	}
	energy := tiny
	for _, w := range wanted[0] {
		energy += real(w)*real(w) + imag(w)*imag(w)
	}
	t.gain = 1 / energy
}

// termsNeeded returns how many terms leave an error far below the noise, or below what 256QAM could notice.
func termsNeeded(r correlation, basis [][MaxTerms]float32, noise float64) int {
	const margin, cleanest = 50, 1e-3
	for term := 1; term < MaxTerms; term++ {
		var power float64
		for i := range basis {
			for j := range basis {
				power += float64(basis[i][term]) * float64(basis[j][term]) * real(r[max(i-j, j-i)])
			}
		}
		if power/float64(len(basis)*len(basis)) < max(noise, cleanest)/margin {
			return term
		}
	}
	return MaxTerms
}

// alongside returns the blocks that take each of so many knots from the same place in every row.
func alongside(knots int) (b blocks) {
	for column := 0; column < knots; column += blockSize {
		b.add(0, column, column)
	}
	return b
}

// combine writes one term of a path's knots to dst.
func (t *timeline) combine(dst vec.Planar, history matrix, term int, knots blocks) {
	var re, im [depth]float32
	for i, w := range t.weights[term][:t.filled] {
		re[t.slot(-1-i)], im[t.slot(-1-i)] = real(w), imag(w)
	}
	mix(dst, vec.Planar{Re: re[:], Im: im[:]}, history, knots, t.filled)
}
