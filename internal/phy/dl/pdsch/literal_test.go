package pdsch

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// This file reads TS 36.211 6.3 literally, for FDD with the normal cyclic prefix.

type matrix = [][]complex128

func product(m matrix, x []complex128) []complex128 {
	y := make([]complex128, len(m))
	for i, row := range m {
		for j, v := range row {
			y[i] += v * x[j]
		}
	}
	return y
}

const r2 = 1 / math.Sqrt2

// twoPortCodebook is Table 6.3.4.2.3-1, by layers and index.
var twoPortCodebook = map[[2]int]matrix{
	{1, 0}: {{r2}, {r2}}, {1, 1}: {{r2}, {-r2}}, {1, 2}: {{r2}, {r2 * 1i}}, {1, 3}: {{r2}, {-r2 * 1i}},
	{2, 0}: {{r2, 0}, {0, r2}}, {2, 1}: {{0.5, 0.5}, {0.5, -0.5}}, {2, 2}: {{0.5, 0.5}, {0.5i, -0.5i}},
}

// fourPortCodebook has rows of Table 6.3.4.2.3-2: u, and the columns for one to four layers.
var fourPortCodebook = map[int]struct {
	u       [4]complex128
	columns [4]string
}{
	2:  {[4]complex128{1, 1, -1, 1}, [4]string{"1", "12", "123", "3214"}},
	5:  {[4]complex128{1, (1 - 1i) * r2, 1i, (-1 - 1i) * r2}, [4]string{"1", "14", "124", "1234"}},
	12: {[4]complex128{1, -1, -1, 1}, [4]string{"1", "12", "123", "1234"}},
	13: {[4]complex128{1, -1, 1, -1}, [4]string{"1", "13", "123", "1324"}},
	14: {[4]complex128{1, 1, -1, -1}, [4]string{"1", "13", "123", "3214"}},
	15: {[4]complex128{1, 1, 1, 1}, [4]string{"1", "12", "123", "1234"}},
}

func literalPrecoder(ports, layers, index int) matrix {
	if ports == 2 {
		return twoPortCodebook[[2]int{layers, index}]
	}
	row, w := fourPortCodebook[index], make(matrix, ports)
	for i := range w {
		for _, digit := range row.columns[layers-1] {
			j := int(digit - '1')
			v := -row.u[i] * cmplx.Conj(row.u[j]) / 2
			if i == j {
				v++
			}
			w[i] = append(w[i], v/complex(math.Sqrt(float64(layers)), 0))
		}
	}
	return w
}

// literalCDD is W(i)·D(i)·U·x of 6.3.4.2.2.
func literalCDD(ports, i int, x []complex128) []complex128 {
	v := len(x)
	du := make(matrix, v)
	for m := range du {
		for n := range v {
			du[m] = append(du[m], cmplx.Rect(1/math.Sqrt(float64(v)), -2*math.Pi*float64(m*n+m*i)/float64(v)))
		}
	}
	index := 0
	if ports == 4 {
		index = 12 + i/v%4
	}
	return product(literalPrecoder(ports, v, index), product(du, x))
}

// literalElements lists symbol and subcarrier in the order of 6.3.5.
func literalElements(cell *lte.Cell, t lte.TTI, controlSymbols int, prbs [2]lte.PRBSet) (elements [][2]int) {
	for l := controlSymbols; l < 14; l++ {
		for k := range cell.Subcarriers() {
			pilot := hasPilots(cell, l) && k%3 == cell.PCI%3
			if cell.Ports == 1 {
				pilot = pilot && k%6 == (l%7/4*3+cell.PCI)%6
			}
			central := k >= cell.Subcarriers()/2-36 && k < cell.Subcarriers()/2+36
			broadcast := t.Subframe()%5 == 0 && (l == 5 || l == 6) || t.Subframe() == 0 && l >= 7 && l <= 10
			if prbs[l/7].Has(k/12) && !pilot && (!central || !broadcast) {
				elements = append(elements, [2]int{l, k})
			}
		}
	}
	return elements
}

func hasPilots(cell *lte.Cell, l int) bool {
	return l%7 == 0 || l%7 == 4 || l%7 == 1 && cell.Ports == 4
}

// literalPDSCH returns the grids of a PDSCH for which ρ_A is 0 dB.
func literalPDSCH(cell *lte.Cell, t lte.TTI, a *lte.Assignment, config Config, coded [2][]byte) []*grid.Grid {
	var d [2][]complex128
	for q, tb := range a.TBs[:a.Codewords()] {
		symbols := make([]complex64, len(coded[q])/tb.Modulation)
		modulation.Map(symbols, gridtest.Scramble(coded[q], int(a.RNTI)<<14+q<<13+t.Subframe()<<9+cell.PCI), tb.Modulation)
		for _, v := range symbols {
			d[q] = append(d[q], complex128(v))
		}
	}
	var diverse matrix
	if !precoded(a) {
		diverse = gridtest.Precode(slices.Concat(d[0], make([]complex128, -len(d[0])&3)), cell.Ports)
	}
	grids := grid.NewSet(cell.Ports, cell.PRB)
	for i, at := range literalElements(cell, t, config.ControlSymbols, a.PRBs) {
		var x, y []complex128
		for q := 0; precoded(a) && q < a.Codewords(); q++ {
			n := (a.Layers + q) / a.Codewords()
			x = append(x, d[q][n*i:][:n]...)
		}
		switch a.Scheme {
		case lte.LargeDelayCDD:
			y = literalCDD(cell.Ports, i, x)
		case lte.ClosedLoop:
			y = product(literalPrecoder(cell.Ports, a.Layers, a.Codebook), x)
		default:
			for _, port := range diverse {
				y = append(y, port[i])
			}
		}
		// TS 36.213 Table 5.2-1. ρ is that of each port, and precoding has shared the power among them.
		power := float64(cell.Ports)
		if hasPilots(cell, at[0]) {
			power *= [2][4]float64{{1, 4. / 5, 3. / 5, 2. / 5}, {5. / 4, 1, 3. / 4, 1. / 2}}[min(cell.Ports-1, 1)][config.PB]
		}
		for port, v := range y {
			grids[port][at[0]].Set(at[1], complex64(v*complex(math.Sqrt(power), 0)))
		}
	}
	return grids
}
