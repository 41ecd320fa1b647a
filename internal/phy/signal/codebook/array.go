package codebook

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// The codebook of class A.

// Arrays is TS 36.213 Table 7.2.4-9, without a codebookConfig.
var Arrays = []lte.Array{
	{N1: 2, N2: 2, O1: 4, O2: 4}, {N1: 2, N2: 2, O1: 8, O2: 8},
	{N1: 2, N2: 3, O1: 8, O2: 4}, {N1: 2, N2: 3, O1: 8, O2: 8}, {N1: 3, N2: 2, O1: 8, O2: 4}, {N1: 3, N2: 2, O1: 4, O2: 4},
	{N1: 2, N2: 4, O1: 8, O2: 4}, {N1: 2, N2: 4, O1: 8, O2: 8}, {N1: 4, N2: 2, O1: 8, O2: 4}, {N1: 4, N2: 2, O1: 4, O2: 4},
	{N1: 8, N2: 1, O1: 4, O2: 1}, {N1: 8, N2: 1, O1: 8, O2: 1},
	{N1: 2, N2: 5, O1: 8, O2: 4}, {N1: 5, N2: 2, O1: 4, O2: 4}, {N1: 10, N2: 1, O1: 4, O2: 1},
	{N1: 3, N2: 4, O1: 8, O2: 4}, {N1: 2, N2: 6, O1: 8, O2: 4}, {N1: 4, N2: 3, O1: 4, O2: 4}, {N1: 6, N2: 2, O1: 4, O2: 4}, {N1: 12, N2: 1, O1: 4, O2: 1},
	{N1: 2, N2: 7, O1: 8, O2: 4}, {N1: 7, N2: 2, O1: 4, O2: 4}, {N1: 14, N2: 1, O1: 4, O2: 1},
	{N1: 4, N2: 4, O1: 8, O2: 4}, {N1: 2, N2: 8, O1: 8, O2: 4}, {N1: 8, N2: 2, O1: 4, O2: 4}, {N1: 16, N2: 1, O1: 4, O2: 1},
}

// Supported reports whether TS 36.213 7.2.4 has a codebook for an array.
func Supported(a lte.Array) bool {
	config := a.Config
	a.Config = 0
	return slices.Contains(Arrays, a) && (config == 1 || config == 4 || a.N2 > 1 && (config == 2 || config == 3))
}

// point is (l, m), or a distance between two.
type point struct{ l, m int }

// spacing returns (S1, S2) of TS 36.212 5.2.2.6.1: how far apart the groups of neighbouring first indices are.
func spacing(a *lte.Array, layers int) point {
	switch {
	case a.Config == 1:
		return point{1, 1}
	case layers <= 2:
		return point{2, min(a.O2, 2)}
	case layers > 4:
		return point{a.O1 / 4, max(a.O2/4, 1)}
	}
	return [...]point{2: {a.O1 / 2, a.O2 / 2}, 3: {a.O1, a.O2 / 2}, 4: {a.O1, max(a.O2/4, 1)}}[a.Config]
}

// partners returns the distances, in orthogonal beams, between the two beams of three and four layers.
func partners(a *lte.Array) []point {
	if a.N2 == 1 {
		return linearPartners
	}
	return planarPartners
}

var (
	linearPartners = []point{{1, 0}, {2, 0}, {3, 0}}
	planarPartners = []point{{1, 0}, {0, 1}}
)

func arrayFirsts(a *lte.Array, layers int) (n1, n2 int) {
	s := spacing(a, layers)
	n1, n2 = a.N1*a.O1/s.l, a.N2*a.O2/s.m
	if layers == 3 || layers == 4 {
		n1 *= len(partners(a))
	}
	return n1, n2
}

// The shapes of the groups, by codebookConfig. One and two layers count in beams, three and four in quarters of the
// distance between orthogonal beams, and more in that distance.
var (
	oneLayerShapes  = [...][]point{1: {{0, 0}}, {{0, 0}, {1, 0}, {0, 1}, {1, 1}}, {{0, 0}, {2, 0}, {1, 1}, {3, 1}}, line}
	twoLayerShapes  = [...][]point{1: {{0, 0}}, square, {{0, 0}, {1, 1}, {2, 0}, {3, 1}}, line}
	fourLayerShapes = [...][]point{1: {{0, 0}}, {{0, 0}, {1, 0}, {0, 1}, {1, 1}}, {{2, 0}, {3, 0}, {0, 1}, {1, 1}}, line}
	manyLayerShapes = [...][]point{1: square, square, {{0, 0}, {1, 0}, {2, 1}, {3, 1}}, line}
	// twelvePortShapes replaces manyLayerShapes where no side has four elements.
	twelvePortShapes = [...][]point{1: square, square, {{0, 0}, {1, 0}, {2, 1}, {1, 1}}, {{0, 0}, {1, 0}, {2, 0}, {0, 1}}}

	line   = []point{{0, 0}, {1, 0}, {2, 0}, {3, 0}}
	square = []point{{0, 0}, {1, 0}, {1, 1}, {0, 1}}
)

// shape returns that of a rank's groups, its unit, and whether it is turned so that its long side lies along the array's.
func shape(a *lte.Array, layers int) (points []point, unit point, turned bool) {
	turned, orthogonal := a.Config > 2 && a.N1 < a.N2, point{a.O1, a.O2}
	switch {
	case layers == 1:
		return oneLayerShapes[a.Config], point{1, 1}, turned
	case layers == 2 && a.Config == 2 && a.N1 <= a.N2:
		return square, point{a.O1, 1}, false
	case layers == 2:
		return twoLayerShapes[a.Config], point{1, 1}, turned
	case layers <= 4:
		return fourLayerShapes[a.Config], point{a.O1 / 4, a.O2 / 4}, false
	case a.N2 == 1:
		points = line
	case a.Ports() == 8:
		points = square
	case a.Ports() == 12:
		points = twelvePortShapes[a.Config]
	default:
		points = manyLayerShapes[a.Config]
	}
	return points[:(layers+1)/2], orthogonal, turned
}

func arrayGroup(a *lte.Array, layers, first int) (g Group) {
	size, s := point{a.N1 * a.O1, a.N2 * a.O2}, spacing(a, layers)
	n2 := size.m / s.m
	base := point{first / n2 * s.l, first % n2 * s.m}
	var partner point
	if layers == 3 || layers == 4 {
		partner = partners(a)[base.l/size.l]
		base.l %= size.l
	}
	points, unit, turned := shape(a, layers)
	for _, p := range points {
		if turned {
			p.l, p.m = p.m, p.l
		}
		l, m := wrap(base.l+p.l*unit.l, size.l), wrap(base.m+p.m*unit.m, size.m)
		g.add(l*size.m + m)
		if partner != (point{}) {
			g.add(wrap(l+partner.l*a.O1, size.l)*size.m + wrap(m+partner.m*a.O2, size.m))
		}
	}
	return g
}

// Lags holds sums of h(n1+d1, n2+d2)·conj(h(n1, n2)) over the elements of a polarisation, at [d1][d2 + N2 - 1].
// Those with d1 = 0 and d2 < 0 are left out, and stay zero.
type Lags [MaxElements][MaxElements - 1]complex64

// Powers gives each beam's power from the lags of a channel, by a DFT along each side of the array.
func (b *Book) Powers(dst *[lte.MaxBeams]float32, lags *Lags) {
	a := &b.Array
	size1, size2 := a.N1*a.O1, a.N2*a.O2
	first, second, atZero := roots(size1), roots(size2), real(lags[0][a.N2-1])
	for m := range size2 {
		var sums [MaxElements]complex64
		for d1 := range a.N1 {
			at := (size2 - m) * (a.N2 - 1) % size2
			for _, lag := range lags[d1][:2*a.N2-1] {
				sums[d1] += lag * second[at]
				at = wrap(at+m, size2)
			}
		}
		for l := range size1 {
			var sum float32
			for d1, at := 0, 0; d1 < a.N1; d1, at = d1+1, wrap(at+l, size1) {
				sum += real(sums[d1])*real(first[at]) - imag(sums[d1])*imag(first[at])
			}
			dst[l*size2+m] = (2*sum - atZero) / float32(a.N1*a.N2)
		}
	}
}
