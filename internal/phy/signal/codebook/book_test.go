package codebook

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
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
	check := func(i1, i2 int, divisor float64, beams []int, lower []complex128) {
		book := For(8)
		w := book.Precoder(new(Weights), len(beams), Seconds*i1+i2)
		firsts, _ := book.Firsts(len(beams))
		require.True(t, i1 < firsts && book.SecondSet(len(beams))>>i2&1 != 0)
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
		// Tables 7.2.4-5 to -7.
		m := 2 * i1
		check(i1, 0, 40, []int{m, m, m + 8, m + 8, m + 16}, []complex128{1, -1, 1, -1, 1})
		check(i1, 0, 48, []int{m, m, m + 8, m + 8, m + 16, m + 16}, []complex128{1, -1, 1, -1, 1, -1})
		check(i1, 0, 56, []int{m, m, m + 8, m + 8, m + 16, m + 16, m + 24}, []complex128{1, -1, 1, -1, 1, -1, 1})
	}
	check(0, 0, 64, []int{0, 0, 8, 8, 16, 16, 24, 24}, []complex128{1, -1, 1, -1, 1, -1, 1, -1})
}

func phi(n int) complex128 { return cmplx.Rect(1, math.Pi*float64(n)/2) }

// matrix is a precoder by layer and then by port, before it is scaled.
type matrix [][]complex128

// stack returns [upper; phase·lower].
func stack(upper []complex128, phase complex128, lower []complex128) []complex128 {
	column := append([]complex128{}, upper...)
	for _, v := range lower {
		column = append(column, phase*v)
	}
	return column
}

func same(t *testing.T, book Book, first, second int, divisor float64, want matrix) {
	t.Helper()
	w := book.Precoder(new(Weights), len(want), Seconds*first+second)
	for layer, column := range want {
		for port := range book.Ports {
			if cmplx.Abs(complex128(w[port][layer])-column[port]/complex(math.Sqrt(divisor), 0)) > 1e-5 {
				require.Failf(t, "wrong precoder", "%+v, %d layers, i1 %d, i2 %d: port %d of layer %d", book, len(want), first, second, port, layer)
			}
		}
	}
}

// TS 36.213 Tables 7.2.4-0A to -0D.
func TestFourPortsOfRelease12FollowTheTables(t *testing.T) {
	book, turn := ForFourPortsR12(), func(n int) complex128 { return cmplx.Rect(1, 2*math.Pi*float64(n)/32) }
	v := func(m int) []complex128 { return []complex128{1, turn(m)} }
	for i1 := range 16 {
		for i2, c := range [][2]int{{0, 0}, {0, 8}, {0, 16}, {0, 24}, {8, 2}, {8, 10}, {8, 18}, {8, 26}, {16, 4}, {16, 12}, {16, 20}, {16, 28}, {24, 6}, {24, 14}, {24, 22}, {24, 30}} {
			same(t, book, i1, i2, 4, matrix{stack(v(i1+c[0]), turn(c[1]), v(i1+c[0]))})
		}
		for i2 := range 16 {
			c := [][2]int{{0, 0}, {8, 8}, {16, 16}, {24, 24}, {0, 8}, {8, 16}, {0, 24}, {8, 24}}[i2/2]
			same(t, book, i1, i2, 8, matrix{stack(v(i1+c[0]), phi(i2%2), v(i1+c[0])), stack(v(i1+c[1]), -phi(i2%2), v(i1+c[1]))})
		}
	}
	for i, columns := range strings.Fields("124 123 123 123 124 124 134 134 124 134 123 134 123 123 123 123 1234 1234 3214 3214 1234 1234 1324 1324 1234 1234 1324 1324 1234 1324 3214 1234") {
		assert.Equal(t, columns, householder[i%16].columns[len(columns)-1])
		assert.Equal(t, Rows(Precoder(4, len(columns), i%16)[:4]), book.Precoder(new(Weights), len(columns), i%16))
	}
}

// TS 36.213 Tables 7.2.4-18 to -20: each column as the k of its e_k, and the factor of its lower half.
func TestPortSelectionFollowsTheTables(t *testing.T) {
	const (
		pairOf3, pairOf4 = "0+0-1- 1+0-1- 0+1+1- 1+0+0- ", "0+1+0-1- 0j1j0J1J "
		singles          = "0+ 0- 0j 0J 1+ 1- 1j 1J "
	)
	for ports, ranks := range map[int][]string{
		2: {"0+ 0- 0j 0J", "0+0- 0j0J"},
		4: {singles, "0+0- 0j0J 1+1- 1j1J 0+1- 0j1J 1+0- 1j0J", pairOf3, pairOf4},
		8: {
			singles + "2+ 2- 2j 2J 3+ 3- 3j 3J", "0+0- 0j0J 1+1- 1j1J 2+2- 2j2J 3+3- 3j3J 0+1- 0j1J 1+2- 1j2J 0+3- 0j3J 1+3- 1j3J",
			pairOf3 + "1+1-2- 2+1-2- 1+2+2- 2+1+1- 2+2-3- 3+2-3- 2+3+3- 3+2+2- 3+3-0- 0+3-0- 3+0+0- 0+3+3-",
			pairOf4 + "1+2+1-2- 1j2j1J2J 2+3+2-3- 2j3j2J3J 3+0+3-0- 3j0j3J0J", "0+0-1+1-2+", "0+0-1+1-2+2-", "0+0-1+1-2+2-3+", "0+0-1+1-2+2-3+3-",
		},
	} {
		book := ForPortSelection(ports)
		for i, cells := range ranks {
			assert.EqualValues(t, 1<<len(strings.Fields(cells))-1, book.SecondSet(i+1))
			for n, cell := range strings.Fields(cells) {
				var want matrix
				for ; cell != ""; cell = cell[2:] {
					e := make([]complex128, ports/2)
					e[cell[0]-'0'] = 1
					want = append(want, stack(e, phi(strings.IndexByte("+j-J", cell[1])), e))
				}
				same(t, book, 0, n, float64(2*(i+1)), want)
			}
		}
	}
}

func TestEveryReportedPrecoderHasOrthogonalLayersOfUnitPower(t *testing.T) {
	count := func(book Book) (n int) {
		var store Weights
		for layers := 1; layers <= min(book.Ports, lte.MaxLayers); layers++ {
			n1, n2 := book.Firsts(layers)
			for i := 0; i < 16*n1*n2; i += 1 + 96*min(n2-1, 1) {
				if book.SecondSet(layers)>>(i%16)&1 == 0 {
					continue
				}
				n++
				w := book.Precoder(&store, layers, i/16*Seconds+i%16)
				for j := range layers * layers {
					var product complex128
					for _, row := range w {
						product += complex128(row[j/layers]) * cmplx.Conj(complex128(row[j%layers]))
					}
					if j/layers == j%layers {
						product -= complex(1/float64(layers), 0)
					}
					if cmplx.Abs(product) > 1e-6 {
						require.Failf(t, "not orthonormal", "%+v, %d layers, i1 %d, i2 %d", book, layers, i/16, i%16)
					}
				}
			}
		}
		return n
	}
	for book, want := range map[Book]int{
		For(2): 6, For(4): 64, For(8): 256 + 256 + 64 + 32 + 3*4 + 1, ForFourPortsR12(): 2*256 + 2*16,
		ForPortSelection(2): 6, ForPortSelection(4): 22, ForPortSelection(8): 60,
	} {
		assert.Equal(t, want, count(book))
	}
	for _, a := range everyArray() {
		assert.Positive(t, count(ForArray(a)))
	}
}
