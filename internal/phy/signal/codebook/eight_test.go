package codebook

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TS 36.213 Tables 7.2.4-1 to -4, cell by cell: the subscripts of W, less the multiple of i1 that each beam has.
var (
	oneLayerCells   = [][2]int{{0, 0}, {0, 1}, {0, 2}, {0, 3}, {1, 0}, {1, 1}, {1, 2}, {1, 3}, {2, 0}, {2, 1}, {2, 2}, {2, 3}, {3, 0}, {3, 1}, {3, 2}, {3, 3}}
	twoLayerCells   = [][3]int{{0, 0, 0}, {0, 0, 1}, {1, 1, 0}, {1, 1, 1}, {2, 2, 0}, {2, 2, 1}, {3, 3, 0}, {3, 3, 1}, {0, 1, 0}, {0, 1, 1}, {1, 2, 0}, {1, 2, 1}, {0, 3, 0}, {0, 3, 1}, {1, 3, 0}, {1, 3, 1}}
	fourLayerCells  = [][3]int{{0, 8, 0}, {0, 8, 1}, {2, 10, 0}, {2, 10, 1}, {4, 12, 0}, {4, 12, 1}, {6, 14, 0}, {6, 14, 1}}
	threeLayerCells = [][4]int{ // the last is 1 for W with a tilde
		{0, 0, 8, 0}, {8, 0, 8, 0}, {0, 8, 8, 1}, {8, 0, 0, 1}, {2, 2, 10, 0}, {10, 2, 10, 0}, {2, 10, 10, 1}, {10, 2, 2, 1},
		{4, 4, 12, 0}, {12, 4, 12, 0}, {4, 12, 12, 1}, {12, 4, 4, 1}, {6, 6, 14, 0}, {14, 6, 14, 0}, {6, 14, 14, 1}, {14, 6, 6, 1},
	}
)

func TestEightPortsFollowTheTables(t *testing.T) {
	phi := func(n int) complex128 { return cmplx.Rect(1, math.Pi*float64(n)/2) }
	check := func(i1, i2 int, divisor float64, beams []int, lower []complex128) {
		w := Reported(8, len(beams), Seconds*i1+i2)
		whole := Whole(8, len(beams))
		require.NotZero(t, whole.First>>i1&(whole.Second>>i2)&1)
		for layer, m := range beams {
			for i := range 4 {
				v := cmplx.Rect(1/math.Sqrt(divisor), 2*math.Pi*float64(i*m)/32)
				require.Less(t, cmplx.Abs(complex128(w[i][layer])-v)+cmplx.Abs(complex128(w[4+i][layer])-lower[layer]*v), 1e-6, "%d layers, %d, %d", len(beams), i1, i2)
			}
		}
	}
	for i1 := range 16 {
		for i2, c := range oneLayerCells {
			check(i1, i2, 8, []int{2*i1 + c[0]}, []complex128{phi(c[1])})
		}
		for i2, c := range twoLayerCells {
			check(i1, i2, 16, []int{2*i1 + c[0], 2*i1 + c[1]}, []complex128{phi(c[2]), -phi(c[2])})
		}
	}
	for i1 := range 4 {
		for i2, c := range threeLayerCells {
			check(i1, i2, 24, []int{8*i1 + c[0], 8*i1 + c[1], 8*i1 + c[2]}, [][]complex128{{1, -1, -1}, {1, 1, -1}}[c[3]])
		}
		for i2, c := range fourLayerCells {
			m, other, p := 8*i1+c[0], 8*i1+c[1], phi(c[2])
			check(i1, i2, 32, []int{m, other, m, other}, []complex128{p, p, -p, -p})
		}
	}
}

func TestEveryReportedPrecoderHasOrthogonalLayersOfUnitPower(t *testing.T) {
	for ports, want := range map[int]int{2: 6, 4: 64, 8: 256 + 256 + 64 + 32} {
		count := 0
		for layers := 1; layers <= min(ports, 4); layers++ {
			whole := Whole(ports, layers)
			for index := range 16 * Seconds {
				if whole.First>>(index/Seconds)&(whole.Second>>(index%Seconds))&1 == 0 {
					continue
				}
				count++
				for i := range layers * layers {
					var product complex128
					for _, row := range Reported(ports, layers, index) {
						product += complex128(row[i/layers]) * cmplx.Conj(complex128(row[i%layers]))
					}
					if i/layers == i%layers {
						product -= complex(1/float64(layers), 0)
					}
					require.Less(t, cmplx.Abs(product), 1e-6, "%d ports, %d layers, index %d", ports, layers, index)
				}
			}
		}
		assert.Equal(t, want, count)
	}
}
