package codebook

import (
	"cmp"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

func everyArray() (all []lte.Array) {
	for _, a := range Arrays {
		for a.Config = 1; a.Config <= 4; a.Config++ {
			if Supported(a) {
				all = append(all, a)
			}
		}
	}
	return all
}

// beam is v_l,m of TS 36.213 7.2.4.
func beam(a lte.Array, l, m int) (v []complex128) {
	for n1 := range a.N1 {
		for n2 := range a.N2 {
			v = append(v, cmplx.Rect(1, 2*math.Pi*(float64(l*n1)/float64(a.O1*a.N1)+float64(m*n2)/float64(a.O2*a.N2))))
		}
	}
	return v
}

// table is a part of Tables 7.2.4-10 to -17. It has a line for each range of i1,1, and in it the subscripts of W for each
// i2, or for each run of them that differ only in n: first those of l, then those of m. In them a and b are i1,1 and i1,2,
// and O and Q are O1 and O2.
type table struct {
	n1, n2 int
	lines  []string
	// quarters is set where the subscripts count O1/4 and O2/4, and turned where x and y change places.
	quarters, turned bool
}

func tableOf(a lte.Array, layers int) table {
	size1, size2, turned := a.N1*a.O1, a.N2*a.O2, a.Config > 2 && a.N1 < a.N2
	switch {
	case layers <= 2 && a.Config == 1:
		return table{n1: size1, n2: size2, lines: []string{[]string{"a,b", "a,a,b,b"}[layers-1]}}
	case layers == 1:
		return table{size1 / 2, max(size2/2, 1), []string{[]string{
			"2a,2b 2a+1,2b 2a,2b+1 2a+1,2b+1", "2x,2y 2x+2,2y 2x+1,2y+1 2x+3,2y+1", "2x,2y 2x+1,2y 2x+2,2y 2x+3,2y",
		}[a.Config-2]}, false, turned}
	case layers == 2:
		return table{size1 / 2, max(size2/2, 1), []string{[]string{
			"2a,2a,2b,2b 2a+p,2a+p,2b,2b 2a+p,2a+p,2b+1,2b+1 2a,2a,2b+1,2b+1 2a,2a+p,2b,2b 2a,2a+p,2b+1,2b+1 2a,2a,2b,2b+1 2a+p,2a+p,2b,2b+1",
			"2x,2x,2y,2y 2x+1,2x+1,2y+1,2y+1 2x+2,2x+2,2y,2y 2x+3,2x+3,2y+1,2y+1 2x,2x+1,2y,2y+1 2x+1,2x+2,2y+1,2y 2x,2x+3,2y,2y+1 2x+1,2x+3,2y+1,2y+1",
			"2x,2x,2y,2y 2x+1,2x+1,2y,2y 2x+2,2x+2,2y,2y 2x+3,2x+3,2y,2y 2x,2x+1,2y,2y 2x+1,2x+2,2y,2y 2x,2x+3,2y,2y 2x+1,2x+3,2y,2y",
		}[a.Config-2]}, false, turned}
	case layers <= 4:
		return pairedTable(a)
	case a.Config == 1 && a.N2 == 1:
		return table{n1: size1, n2: 1, lines: []string{"a,a+O,a+2O,a+3O,b,b,b,b"}}
	case a.Config == 1:
		return table{n1: size1, n2: size2, lines: []string{"a,a+O,a+O,a,b,b,b+Q,b+Q"}}
	}
	line := "a,a+4,a+4,a,b,b,b+4,b+4"
	if long := a.N1 >= a.N2; a.Ports() > 8 && a.Config > 2 {
		line = map[[3]bool]string{
			{true, true, true}: "a,a+4,a+8,a+4,b,b,b+4,b+4", {true, true, false}: "a,a,a+4,a+4,b,b+4,b+8,b+4",
			{true, false, true}: "a,a+4,a+8,a,b,b,b,b+4", {true, false, false}: "a,a,a,a+4,b,b+4,b+8,b",
			{false, true, true}: "a,a+4,a+8,a+12,b,b,b+4,b+4", {false, true, false}: "a,a,a+4,a+4,b,b+4,b+8,b+12",
			{false, false, true}: "a,a+4,a+8,a+12,b,b,b,b", {false, false, false}: "a,a,a,a,b,b+4,b+8,b+12",
		}[[3]bool{a.Ports() == 12, a.Config == 3, long}]
	}
	return table{4 * a.N1, min(4*a.N2, size2), []string{line}, true, false}
}

// pairedTable has the subscripts that three and four layers share.
func pairedTable(a lte.Array) table {
	switch {
	case a.Config == 1 && a.N2 == 1:
		return table{n1: 3 * a.O1 * a.N1, n2: 1, lines: []string{"a,a+O,0,0", "a,a+2O,0,0", "a,a+3O,0,0"}}
	case a.Config == 1:
		return table{n1: 2 * a.O1 * a.N1, n2: a.N2 * a.O2, lines: []string{"a,a+O,b,b", "a,a,b,b+Q"}}
	case a.Config == 2:
		return table{4 * a.N1, 2 * a.N2, []string{
			"2a,2a+4,2b,2b 2a+1,2a+5,2b,2b 2a,2a+4,2b+1,2b+1 2a+1,2a+5,2b+1,2b+1", "2a,2a,2b,2b+4 2a+1,2a+1,2b,2b+4 2a,2a,2b+1,2b+5 2a+1,2a+1,2b+1,2b+5",
		}, true, false}
	case a.Config == 3:
		return table{2 * a.N1, 2 * a.N2, []string{
			"4a+2,4a+6,2b,2b 4a+3,4a+7,2b,2b 4a,4a+4,2b+1,2b+1 4a+1,4a+5,2b+1,2b+1", "4a+2,4a+2,2b,2b+4 4a+3,4a+3,2b,2b+4 4a,4a,2b+1,2b+5 4a+1,4a+1,2b+1,2b+5",
		}, true, false}
	case a.N2 > 1:
		return table{2 * a.N1, 4 * a.N2, []string{
			"4a,4a+4,b,b 4a+1,4a+5,b,b 4a+2,4a+6,b,b 4a+3,4a+7,b,b", "4a,4a,b,b+4 4a+1,4a+1,b,b+4 4a+2,4a+2,b,b+4 4a+3,4a+3,b,b+4",
		}, true, false}
	}
	return table{3 * a.N1, 1, []string{
		"4a,4a+4,0,0 4a+1,4a+5,0,0 4a+2,4a+6,0,0 4a+3,4a+7,0,0", "4a,4a+8,0,0 4a+1,4a+9,0,0 4a+2,4a+10,0,0 4a+3,4a+11,0,0",
		"4a,4a+12,0,0 4a+1,4a+13,0,0 4a+2,4a+14,0,0 4a+3,4a+15,0,0",
	}, true, false}
}

// beams returns the vectors of a cell.
func (tb *table) beams(a lte.Array, cell string, i11, i12 int) (v [][]complex128) {
	values := map[string]int{"": 1, "a": i11, "b": i12, "x": i11, "y": i12, "O": a.O1, "Q": a.O2, "p": a.O1}
	if a.N1 > a.N2 {
		values["p"] = 1
	}
	if tb.turned {
		values["x"], values["y"] = i12, i11
	}
	var subscripts []int
	for subscript := range strings.SplitSeq(cell, ",") {
		sum := 0
		for term := range strings.SplitSeq(subscript, "+") {
			name := strings.TrimLeft(term, "0123456789")
			factor, _ := strconv.Atoi(cmp.Or(strings.TrimSuffix(term, name), "1"))
			sum += factor * values[name]
		}
		subscripts = append(subscripts, sum)
	}
	for i, l := range subscripts[:len(subscripts)/2] {
		m := subscripts[len(subscripts)/2+i]
		if tb.turned {
			l, m = m, l
		}
		if tb.quarters {
			l, m = l*a.O1/4, m*a.O2/4
		}
		v = append(v, beam(a, l, m))
	}
	return v
}

// matrices returns W for each i2 of a cell.
func matrices(layers, config int, v [][]complex128) (all []matrix) {
	column := func(i int, phase complex128) []complex128 { return stack(v[i], phase, v[i]) }
	plain := func(i, j int) matrix { return matrix{column(i, 1), column(i, -1), column(j, -1)} }
	tilde := func(i, j int) matrix { return matrix{column(i, 1), column(j, 1), column(j, -1)} }
	switch {
	case layers == 3 && config == 1:
		return []matrix{plain(0, 1), tilde(0, 1)}
	case layers == 3:
		return []matrix{plain(0, 1), plain(1, 0), tilde(0, 1), tilde(1, 0)}
	case layers > 4:
		return []matrix{matrix{column(0, 1), column(0, -1), column(1, 1), column(1, -1), column(2, 1), column(2, -1), column(3, 1), column(3, -1)}[:layers]}
	}
	for n := range 4 {
		switch {
		case layers == 1:
			all = append(all, matrix{column(0, phi(n))})
		case layers == 2 && (n < 2 || config == 1):
			all = append(all, matrix{column(0, phi(n)), column(1, -phi(n))})
		case layers == 4 && n < 2:
			all = append(all, matrix{column(0, phi(n)), column(1, phi(n)), column(0, -phi(n)), column(1, -phi(n))})
		}
	}
	return all
}

func TestClassAFollowsTheTables(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	require.Len(t, everyArray(), 4*21+2*6)
	for _, a := range everyArray() {
		book := ForArray(a)
		for layers := 1; layers <= lte.MaxLayers; layers++ {
			tb := tableOf(a, layers)
			n1, n2 := book.Firsts(layers)
			require.Equal(t, [2]int{tb.n1, tb.n2}, [2]int{n1, n2}, "%+v, %d layers", a, layers)
			for _, first := range []int{0, n1*n2 - 1, n1 * n2 / 2, random.IntN(n1 * n2), random.IntN(n1 * n2)} {
				i2 := 0
				for cell := range strings.FieldsSeq(tb.lines[first/n2*len(tb.lines)/n1]) {
					for _, want := range matrices(layers, a.Config, tb.beams(a, cell, first/n2, first%n2)) {
						same(t, book, first, i2, float64(layers*a.Ports()), want)
						i2++
					}
				}
				require.EqualValues(t, 1<<i2-1, book.SecondSet(layers))
			}
		}
	}
}

// TS 36.213 Tables 7.2.4-17A to -17C.
func TestCombinationsFollowTheTables(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for book, distances := range map[Book]string{
		For(4): "10", ForFourPortsR12(): "10", For(8): "10 20 30", ForArray(lte.Array{N1: 8, N2: 1, O1: 8, O2: 1, Config: 1}): "10 20 30 40 50 60 70",
		ForArray(lte.Array{N1: 4, N2: 4, O1: 8, O2: 4, Config: 2}): "10 20 30 01 11 21 31", ForArray(lte.Array{N1: 3, N2: 2, O1: 4, O2: 4, Config: 3}): "10 20 01 11 21",
		ForArray(lte.Array{N1: 2, N2: 2, O1: 8, O2: 8, Config: 1}): "10 01 11", ForArray(lte.Array{N1: 2, N2: 7, O1: 8, O2: 4, Config: 4}): "01 02 03 10 11 12 13",
		ForArray(lte.Array{N1: 2, N2: 3, O1: 8, O2: 8, Config: 1}): "01 02 10 11 12",
	} {
		book = book.WithCombinations()
		a := lte.Array{N1: book.Array.N1, N2: book.Array.N2, O1: 4, O2: min(3*book.Array.N2-2, 4)}
		l1, l2 := book.Reach()
		require.Len(t, strings.Fields(distances), l1*l2-1)
		for d := range strings.FieldsSeq(distances) {
			d1, d2, i11, i12, rpi := int(d[0]-'0'), int(d[1]-'0'), random.IntN(4*a.N1), random.IntN(a.O2*a.N2), random.IntN(4)
			require.True(t, d1 < l1 && d2 < l2)
			p := []float64{0, math.Sqrt(1.0 / 4), math.Sqrt(1.0 / 2), 1}[rpi]
			sum := func(q int) []complex128 {
				v := beam(a, i11, i12)
				for i, other := range beam(a, i11+4*d1, i12+4*d2) {
					v[i] += complex(p, 0) * phi(q) * other
				}
				return v
			}
			layer := func(i2 int) []complex128 { return stack(sum(i2), phi(i2/4/4), sum(i2/4%4)) }
			first, i21, i22 := Combination{i11*a.O2*a.N2 + i12, d1, d2, rpi}.First(), random.IntN(64), random.IntN(64)
			same(t, book, first, i21, float64(a.Ports())*(1+p*p), matrix{layer(i21)})
			same(t, book, first, 64*i22+i21, 2*float64(a.Ports())*(1+p*p), matrix{layer(i21), layer(i22)})
		}
	}
}

func TestPowersAreThoseOfTheBeams(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for _, a := range Arrays {
		var lags Lags
		h := make([]complex128, a.N1*a.N2)
		for j := range h {
			h[j] = complex(random.NormFloat64(), random.NormFloat64())
			for i := range j + 1 {
				lags[j/a.N2-i/a.N2][j%a.N2-i%a.N2+a.N2-1] += complex64(h[j] * cmplx.Conj(h[i]))
			}
		}
		var powers [lte.MaxBeams]float32
		book := ForArray(a)
		book.Powers(&powers, &lags)
		for number := 0; number < a.Beams(); number += 7 {
			var sum complex128
			for i, v := range beam(a, number/(a.N2*a.O2), number%(a.N2*a.O2)) {
				sum += h[i] * v
			}
			assert.InDelta(t, math.Pow(cmplx.Abs(sum), 2)/float64(len(h)), powers[number], 1e-3)
		}
	}
}
