package modulation

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

func point(label string) complex128 {
	bits, dst := []byte(label), make([]complex64, 1)
	Map(dst, bits, len(bits)) // the lowest bits of '0' and '1' are what they say
	return complex128(dst[0])
}

// The rows come from TS 36.211 Tables 7.1.1-1 to 7.1.5-1, and the formula of 7.1.6.
func TestMapFollowsTheTables(t *testing.T) {
	power := map[int]float64{1: 2, 2: 2, 4: 10, 6: 42, 8: 170, 10: 682}
	for label, want := range map[string]complex128{
		"0": 1 + 1i, "1": -1 - 1i,
		"00": 1 + 1i, "01": 1 - 1i, "10": -1 + 1i,
		"0000": 1 + 1i, "0001": 1 + 3i, "0110": 3 - 1i, "1011": -3 + 3i,
		"000000": 3 + 3i, "000001": 3 + 1i, "000110": 1 + 5i, "001111": 7 + 7i, "101010": -7 + 3i, "110101": -3 - 7i,
		"00000000": 5 + 5i, "00000001": 5 + 7i, "00000100": 5 + 3i, "00001111": 1 + 1i, "11111111": -15 - 15i,
		"0000000000": 11 + 11i, "0000000001": 11 + 9i, "0011111111": 31 + 31i, "1000001111": -15 + 15i, "0100111111": 1 - 1i,
	} {
		assert.InDelta(t, 0, cmplx.Abs(point(label)*complex(math.Sqrt(power[len(label)]), 0)-want), 1e-5, label)
	}
}

// maxLog searches the whole constellation.
func maxLog(estimate complex128, sinr float64, qm, bit int) float64 {
	nearest := [2]float64{math.Inf(1), math.Inf(1)}
	for label, p := range points[qm] {
		value, distance := label>>(qm-1-bit)&1, cmplx.Abs(estimate-complex128(p))
		nearest[value] = min(nearest[value], distance*distance)
	}
	return llr.PerNat * sinr * (nearest[1] - nearest[0])
}

func TestDemapIsMaxLog(t *testing.T) {
	const n, largest = 203, llr.Max / fineness
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(1)
		for qm := 2; qm <= MaxOrder; qm += 2 {
			z, sinr, llrs := vec.NewPlanar(n), make([]float32, n), make([]llr.Bit, n*qm+1)
			span := 3.0
			if qm == MaxOrder {
				span = 2.55 // one level beyond the outermost, after which a coordinate is limited
			}
			for i := range sinr {
				sinr[i] = float32(math.Pow(10, 5*rng.Float64()-1))
				z.Set(i, complex(sinr[i], 0)*complex64(complex(span*(rng.Float64()-0.5), span*(rng.Float64()-0.5))))
			}
			Demap(llrs, z, sinr, qm)
			require.Zero(t, llrs[n*qm], "written beyond the end")
			// Each boundary that lies before a coordinate adds its rounding error.
			limit, rounding := certainty[qm]/(4*Step(qm)*Step(qm)), 0.6+float64(int(1)<<(qm-2))/4/fineness
			for i, got := range llrs[:n*qm] {
				g := sinr[i/qm]
				want := maxLog(complex128(z.At(i/qm)/complex(g, 0)), float64(min(g, limit)), qm, i%qm)
				require.InDelta(t, min(max(want, -largest), largest), got, rounding, "Qm %d, bit %d, SINR %g", qm, i%qm, g)
			}
		}
	})
}

func TestDemapKeepsTheSignOfOutliers(t *testing.T) {
	const n = 32
	simdtest.Run(t, func(t *testing.T) {
		for qm := 2; qm <= MaxOrder; qm += 2 {
			z, sinr, llrs := vec.NewPlanar(n), make([]float32, n), make([]llr.Bit, n*qm)
			z.Set(1, 1e6-1e6i)
			sinr[1] = 1
			Demap(llrs, z, sinr, qm)
			assert.Equal(t, make([]llr.Bit, qm), llrs[:qm], "nothing was received")
			assert.GreaterOrEqual(t, min(llrs[qm], -llrs[qm+1]), llr.Bit(furthest/fineness))
		}
	})
}

func TestEveryPointOf1024QAMFollowsItsFormula(t *testing.T) {
	const n = 1 << 10
	bits, got := make([]byte, 10*n), make([]complex64, n)
	for i := range bits {
		bits[i] = byte(i / 10 >> (9 - i%10) & 1)
	}
	Map(got, bits, 10)
	for i, x := range got {
		s := func(j int) float64 { return 1 - 2*float64(bits[10*i+j]) }
		want := complex(s(0)*(16-s(2)*(8-s(4)*(4-s(6)*(2-s(8))))), s(1)*(16-s(3)*(8-s(5)*(4-s(7)*(2-s(9))))))
		require.InDelta(t, 0, cmplx.Abs(complex128(x)*complex(math.Sqrt(682), 0)-want), 1e-4, i)
	}
}
