package modulation

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// literalComposite is TS 36.211 7.1.2 to 7.1.4, with c and d of their second tables. The code starts from β instead.
func literalComposite(index, qm int, near complex128, phi0, phi1 float64) complex128 {
	sqrt := math.Sqrt
	row := map[int][3][2]float64{
		2: {{sqrt(1. / 5), sqrt(2)}, {2 / sqrt(29), 5 / (2 * sqrt(2))}, {7 * sqrt(1./578), 23 / (7 * sqrt(2))}},
		4: {{sqrt(5. / 21), 2 * sqrt(2./5)}, {3 * sqrt(5./334), 17 / (3 * sqrt(10))}, {sqrt(5. / 69), 4 * sqrt(2./5)}},
		6: {{sqrt(21. / 85), 4 * sqrt(2./21)}, {sqrt(7. / 34), 3 * sqrt(3./14)}, {sqrt(7. / 55), 2 * sqrt(6./7)}},
	}[qm][index-1]
	c, d := row[0], row[1]
	return cmplx.Rect(c*(real(near)-d), phi0*math.Pi) + cmplx.Rect(c*(imag(near)-d), (phi1+0.5)*math.Pi)
}

func eachComposite(visit func(index, qm int)) {
	for index := 1; index <= 3; index++ {
		for qm := 2; qm <= MaxNearOrder; qm += 2 {
			visit(index, qm)
		}
	}
}

func TestSuperposeFollowsTheSpecification(t *testing.T) {
	eachComposite(func(index, qm int) {
		var power float64
		for _, near := range points[qm] {
			for far := range byte(4) {
				got := []complex64{near}
				NewComposite(index, qm).Superpose(got, []byte{far >> 1, far & 1})
				want := literalComposite(index, qm, complex128(near), float64(1-far>>1), float64(1-far&1))
				require.InDelta(t, 0, cmplx.Abs(complex128(got[0])-want), 1e-6, "MUSTIdx %d, Q_m %d", index, qm)
				qpsk := points[2][far]
				require.Positive(t, min(real(qpsk)*real(got[0]), imag(qpsk)*imag(got[0])), "the far UE sees its own quadrant")
				power += cmplx.Abs(want) * cmplx.Abs(want) / float64(4*len(points[qm]))
			}
		}
		assert.InDelta(t, 1, power, 1e-6)
	})
}

// With MUSTIdx 01 the two together are the next QAM, whose first two bits are the far UE's.
func TestTheFirstRatioGivesTheNextConstellation(t *testing.T) {
	for qm := 2; qm <= MaxNearOrder; qm += 2 {
		for label, want := range points[qm+2] {
			got, far := []complex64{points[qm][label%(1<<qm)]}, byte(label>>qm)
			NewComposite(1, qm).Superpose(got, []byte{far >> 1, far & 1})
			require.InDelta(t, 0, cmplx.Abs(complex128(got[0]-want)), 1e-6)
		}
	}
}

func TestFoldingGivesMaxLogOverTheComposite(t *testing.T) {
	const n, sinr = 64, 40
	rng := codingtest.Rand(2)
	eachComposite(func(index, qm int) {
		z, sinrs, llrs, heard := vec.NewPlanar(n), make([]float32, n), make([]llr.Bit, n*qm), make([]complex128, n)
		for i := range heard {
			heard[i], sinrs[i] = complex(2.4*rng.Float64()-1.2, 2.4*rng.Float64()-1.2), sinr
			z.Set(i, complex64(sinr*heard[i]))
		}
		NewComposite(index, qm).Fold(z, sinrs)
		Demap(llrs, z, sinrs, qm)
		for i, got := range llrs {
			nearest := [2]float64{math.Inf(1), math.Inf(1)}
			for label, near := range points[qm] {
				for far := range 4 {
					value := label >> (qm - 1 - i%qm) & 1
					nearest[value] = min(nearest[value], cmplx.Abs(heard[i/qm]-literalComposite(index, qm, complex128(near), float64(far/2), float64(far%2))))
				}
			}
			require.InDelta(t, llr.PerNat*sinr*(nearest[1]*nearest[1]-nearest[0]*nearest[0]), got, 2, fmt.Sprint(index, qm, i))
		}
	})
}
