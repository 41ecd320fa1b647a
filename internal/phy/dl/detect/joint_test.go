package detect

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
)

func labelledPoints(qm int) []complex64 {
	points, bits := make([]complex64, 1<<qm), make([]byte, qm<<qm)
	for i := range bits {
		bits[i] = byte(i / qm >> (qm - 1 - i%qm) & 1)
	}
	modulation.Map(points, bits, qm)
	return points
}

// The reference tries every pair of points against what two antennas received.
func TestJointEqualsAnExhaustiveSearch(t *testing.T) {
	const n = 16
	simdtest.Run(t, func(t *testing.T) {
		random := codingtest.Rand(1)
		normal := func(size float64) complex128 { return complex(size*random.NormFloat64(), size*random.NormFloat64()) }
		for _, qm := range [][2]int{{2, 2}, {4, 4}, {6, 6}, {2, 6}, {6, 4}, {4, 8}} {
			m, q, points := NewMatched(), vec.NewPlanar(n), [2][]complex64{labelledPoints(qm[0]), labelledPoints(qm[1])}
			var a, b, y [n][2]complex128
			for k := range n {
				q.Set(k, complex64(cmplx.Rect(1, 7*random.Float64())))
				for i := range 2 {
					a[k][i], b[k][i], y[k][i] = normal(float64(k)/3), normal(float64(k)/3), normal(1+float64(k)/2)
					for row, v := range map[int]complex128{aRe: cmplx.Conj(a[k][i]) * y[k][i], bRe: cmplx.Conj(b[k][i]) * y[k][i], crossRe: cmplx.Conj(a[k][i]) * b[k][i]} {
						m[row+k] += float32(real(v))
						m[row+aIm+k] += float32(imag(v))
					}
					m[aPower+k] += float32(real(a[k][i] * cmplx.Conj(a[k][i])))
					m[bPower+k] += float32(real(b[k][i] * cmplx.Conj(b[k][i])))
				}
			}
			places := []uint8{0, 1, 2, 4, 7, 11, 15}
			for layer, own := range qm {
				if own > MaxJointOrder {
					continue
				}
				got := make([]llr.Bit, own*len(places))
				new(Joint).Demap(got, m, q, layer, qm, places)
				for i, k := range places {
					var best [modulation.MaxOrder][2]float64 // of 1/(1+distance), so that it can start at 0
					for pair := range len(points[0]) * len(points[1]) {
						labels, distance := [2]int{pair % len(points[0]), pair / len(points[0])}, 1.0
						x0, x1 := complex128(points[0][labels[0]]), complex128(points[1][labels[1]])
						for antenna := range 2 {
							e := y[k][antenna] - a[k][antenna]*(x0+x1) - b[k][antenna]*complex128(q.At(int(k)))*(x0-x1)
							distance += real(e)*real(e) + imag(e)*imag(e)
						}
						for bit := range own {
							side := &best[bit][labels[layer]>>(own-1-bit)&1]
							*side = max(*side, 1/distance)
						}
					}
					for bit := range own {
						want := math.Max(math.Min(1/best[bit][1]-1/best[bit][0], 64), -64) * llr.PerNat
						require.InDelta(t, want, got[i*own+bit], 1, "%v, layer %d, subcarrier %d, bit %d", qm, layer, k, bit)
					}
				}
			}
		}
	})
}

// BenchmarkJoint takes one layer of 240 subcarriers of 64QAM.
func BenchmarkJoint(b *testing.B) {
	j, m, q, dst, places := new(Joint), NewMatched(), vec.NewPlanar(240), make([]llr.Bit, 6*240), make([]uint8, 240)
	simdtest.Bench(b, func(b *testing.B) {
		for b.Loop() {
			j.Demap(dst, m, q, 0, [2]int{6, 6}, places)
		}
	})
}
