package codebook

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// The advanced codebook, whose one or two layers are sums of two orthogonal beams (TS 36.213 Tables 7.2.4-17A to -17C).

// WithCombinations returns a codebook of four or more ports as advancedCodebookEnabled changes it.
func (b Book) WithCombinations() Book {
	b.Advanced = true
	if b.Kind == Release8 {
		b.Array = lte.Array{N1: 2, N2: 1, O1: 4, O2: 1}
	}
	return b
}

// Combines reports whether a rank's precoders are combinations.
func (b *Book) Combines(layers int) bool { return b.Advanced && layers <= 2 }

// Combination is the first index of such a precoder. Beam is n2·i1,1 + i1,2, with the n2 of Firsts.
type Combination struct{ Beam, D1, D2, RPI int }

// The ranges of a Combination's fields, and of one layer's part of the second index.
const (
	maxD1        = 8
	maxD2        = 4
	RPIs         = 4
	LayerSeconds = 64
)

// First returns the index.
func (c Combination) First() int { return ((c.Beam*maxD1+c.D1)*maxD2+c.D2)*RPIs + c.RPI }

// CombinationOf undoes First.
func CombinationOf(first int) Combination {
	return Combination{first / (RPIs * maxD2 * maxD1), first / (RPIs * maxD2) % maxD1, first / RPIs % maxD2, first % RPIs}
}

// Reach returns L1 and L2 of TS 36.212 5.2.2.6.1, which bound D1 and D2. They are never both 0.
func (b *Book) Reach() (l1, l2 int) {
	switch a := &b.Array; {
	case a.N2 == 1:
		return min(a.N1, maxD1), 1
	case a.N1 >= a.N2:
		return min(a.N1, 4), 2
	default:
		return 2, min(a.N2, maxD2)
	}
}

// combinationFirsts counts the beams, which are oversampled four times whatever the array's O1 and O2.
func combinationFirsts(a *lte.Array) (n1, n2 int) { return 4 * a.N1, min(a.O2, 4) * a.N2 }

func combinationGroup(a *lte.Array, c Combination) (g Group) {
	_, n2 := combinationFirsts(a)
	size1, size2 := a.N1*a.O1, a.N2*a.O2
	l, m := c.Beam/n2*a.O1/4, c.Beam%n2*max(a.O2/4, 1)
	g.add(l*size2 + m)
	g.add(wrap(l+c.D1*a.O1, size1)*size2 + wrap(m+c.D2*a.O2, size2))
	return g
}

// Coefficients returns the weights, in the order of Mixing and with unit power, that one layer's part of the second index names.
func Coefficients(rpi, second int) [4]complex64 {
	first, other := complex(amplitudes[rpi][0], 0), complex(amplitudes[rpi][1], 0)
	q1, q2, q3 := second/16, second/4%4, second%4
	return [...]complex64{first, first * quarters[q1], other * quarters[q3], other * quarters[(q1+q2)%4]}
}

// amplitudes holds those of the two beams, by RPI.
var amplitudes = func() (all [RPIs][2]float32) {
	for rpi, power := range [...]float64{0, 0.25, 0.5, 1} {
		all[rpi] = [...]float32{float32(math.Sqrt(0.5 / (1 + power))), float32(math.Sqrt(0.5 * power / (1 + power)))}
	}
	return all
}()
