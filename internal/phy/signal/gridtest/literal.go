package gridtest

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// This file reads TS 36.211 literally, for tests to hold the fast code against.

// Scramble returns b(i) + c(i) modulo 2.
func Scramble(b []byte, cInit int) []byte {
	c := make([]byte, len(b))
	gold.Bits(c, uint32(cInit))
	for i := range c {
		c[i] ^= b[i]
	}
	return c
}

// QPSK is Table 7.1.2-1.
func QPSK(b []byte) (d []complex128) {
	for i := 0; i < len(b); i += 2 {
		d = append(d, complex(1-2*float64(b[i]), 1-2*float64(b[i+1]))/math.Sqrt2)
	}
	return d
}

// Precode returns y for each of 1, 2 or 4 ports: 6.3.4.1, or 6.3.3.3 and 6.3.4.3.
func Precode(d []complex128, ports int) [][]complex128 {
	if ports == 1 {
		return [][]complex128{d}
	}
	y := make([][]complex128, ports)
	for i := 0; i < len(d); i += ports {
		x := d[i:]
		rows := [][]complex128{{x[0], x[1]}, {-cmplx.Conj(x[1]), cmplx.Conj(x[0])}}
		if ports == 4 {
			rows = [][]complex128{
				{x[0], x[1], 0, 0}, {0, 0, x[2], x[3]},
				{-cmplx.Conj(x[1]), cmplx.Conj(x[0]), 0, 0}, {0, 0, -cmplx.Conj(x[3]), cmplx.Conj(x[2])},
			}
		}
		for p, row := range rows {
			for _, v := range row {
				y[p] = append(y[p], v/math.Sqrt2)
			}
		}
	}
	return y
}

// RequireSame ends the test at the first element in which two sets of grids differ.
func RequireSame(tb testing.TB, want, got []*grid.Grid) {
	tb.Helper()
	for p := range want {
		for l, symbol := range want[p] {
			for k := range symbol.Re {
				if w, g := symbol.At(k), got[p][l].At(k); !(cmplx.Abs(complex128(w-g)) < 1e-5) {
					require.Equal(tb, w, g, "port %d, symbol %d, subcarrier %d", p, l, k)
				}
			}
		}
	}
}
