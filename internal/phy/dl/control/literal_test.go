package control

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// literal builds a control region as TS 36.211 6.2.4 and 6.7 to 6.9 word it.
type literal struct {
	cell     *lte.Cell
	subframe int
	ports    []*grid.Grid
	// free holds the elements of each REG that has not been assigned, by its index pair (k', l').
	free map[[2]int][]int
}

func newLiteral(cell *lte.Cell, subframe int) *literal {
	x := &literal{cell, subframe, grid.NewSet(cell.Ports, cell.PRB), map[[2]int][]int{}}
	for l := range 4 {
		span := 4
		if l == 0 || l == 1 && cell.Ports == 4 || l == 3 && cell.CP == phy.ExtendedCP {
			span = 6
		}
		for k := range 12 * cell.PRB {
			if pair := [2]int{k - k%span, l}; span == 4 || k%3 != cell.PCI%3 {
				x.free[pair] = append(x.free[pair], k)
			}
		}
	}
	return x
}

// unassigned lists the free REGs in some symbols by frequency, then by time.
func (x *literal) unassigned(from, to int) [][2]int {
	pairs := slices.SortedFunc(maps.Keys(x.free), func(a, b [2]int) int { return cmp.Or(a[0]-b[0], a[1]-b[1]) })
	return slices.DeleteFunc(pairs, func(pair [2]int) bool { return pair[1] < from || pair[1] >= to })
}

// assign maps quadruplet i of y.
func (x *literal) assign(pair [2]int, y [][]complex128, i int) {
	for n, k := range x.free[pair] {
		for p, g := range x.ports {
			g[pair[1]].Set(k, complex64(y[p][4*i+n]))
		}
	}
	delete(x.free, pair)
}

func (x *literal) pcfichSeed() int { return (x.subframe+1)*(2*x.cell.PCI+1)*512 + x.cell.PCI }

func (x *literal) pcfich(cfi int) {
	b := slices.Repeat([][]byte{1: {0, 1, 1}, 2: {1, 0, 1}, 3: {1, 1, 0}}[cfi], 11)[:32]
	y, n := gridtest.Precode(gridtest.QPSK(gridtest.Scramble(b, x.pcfichSeed())), x.cell.Ports), x.cell.PRB
	for i := range 4 {
		x.assign([2]int{(6*(x.cell.PCI%(2*n)) + i*n/2*6) % (12 * n), 0}, y, i)
	}
}

// orthogonal is Table 6.9.1-2, by cyclic prefix.
var orthogonal = [][][]complex128{{
	{1, 1, 1, 1}, {1, -1, 1, -1}, {1, 1, -1, -1}, {1, -1, -1, 1},
	{1i, 1i, 1i, 1i}, {1i, -1i, 1i, -1i}, {1i, 1i, -1i, -1i}, {1i, -1i, -1i, 1i},
}, {{1, 1}, {1, -1}, {1i, 1i}, {1i, -1i}}}

// unit returns the sum of the PHICHs of mapping unit m.
func (x *literal) unit(m int, acks map[lte.PHICHResource]bool) [][]complex128 {
	sum, c := make([]complex128, 12), gridtest.Scramble(make([]byte, 12), x.pcfichSeed())
	for resource, ack := range acks {
		w, z := orthogonal[x.cell.CP][resource.Sequence], complex(1, 1)/math.Sqrt2
		if ack {
			z = -z
		}
		for i := range 3 * len(w) {
			switch d := w[i%len(w)] * complex(1-2*float64(c[i]), 0) * z; {
			case x.cell.CP == phy.NormalCP && resource.Group == m:
				sum[i] += d
			case x.cell.CP == phy.ExtendedCP && resource.Group/2 == m:
				sum[4*(i/2)+2*(resource.Group%2)+i%2] += d
			}
		}
	}
	if x.cell.Ports < 4 {
		return gridtest.Precode(sum, x.cell.Ports)
	}
	// Each quadruplet goes on ports 0 and 2, or on 1 and 3, as it would on two ports.
	y, two := [][]complex128{make([]complex128, 12), make([]complex128, 12), make([]complex128, 12), make([]complex128, 12)}, gridtest.Precode(sum, 2)
	for n := range sum {
		first := (n/4 + m) % 2
		y[first][n], y[first+2][n] = two[0][n], two[1][n]
	}
	return y
}

// phich takes m_i, and whether this is an MBSFN subframe or subframe 1 or 6 of TDD.
func (x *literal) phich(factor int, short bool, acks map[lte.PHICHResource]bool) {
	regs := [][][2]int{x.unassigned(0, 1), x.unassigned(1, 2), x.unassigned(2, 3)}
	for m := range factor * int(math.Ceil(float64(x.cell.PHICHSixths*x.cell.PRB)/6/8)) {
		y := x.unit(m, acks)
		for i := range 3 {
			l, divisor := 0, len(regs[0])
			switch {
			case x.cell.PHICHExtended && short:
				l, divisor = (m/2+i+1)%2, len(regs[1])
			case x.cell.PHICHExtended:
				l = i
			}
			n := len(regs[l])
			x.assign(regs[l][(x.cell.PCI*n/divisor+m+i*n/3)%n], y, i)
		}
	}
}

// sent is a PDCCH.
type sent struct {
	Candidate
	payload []byte
	rnti    lte.RNTI
}

func (x *literal) pdcch(symbols int, channels []sent) {
	regs := x.unassigned(0, symbols)
	c, d := gridtest.Scramble(make([]byte, 8*len(regs)), x.subframe*512+x.cell.PCI), make([]complex128, 4*len(regs))
	for _, s := range channels {
		block := codingtest.AttachCRC(s.payload, codingtest.G16)
		for i := range 16 {
			block[len(s.payload)+i] ^= byte(s.rnti >> (15 - i) & 1)
		}
		b := codingtest.Convolutional(block, 72*s.Level)
		for i := range b {
			b[i] ^= c[72*s.CCE+i]
		}
		copy(d[36*s.CCE:], gridtest.QPSK(b))
	}
	var w []int
	rows := (len(regs) + 31) / 32
	for _, column := range []int{1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31, 0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30} {
		for row := range rows {
			if i := 32*row + column - (32*rows - len(regs)); i >= 0 {
				w = append(w, i)
			}
		}
	}
	y := gridtest.Precode(d, x.cell.Ports)
	for m, pair := range regs {
		x.assign(pair, y, w[(m+x.cell.PCI)%len(w)])
	}
}
