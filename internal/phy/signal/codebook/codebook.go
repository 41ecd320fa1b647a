// Package codebook holds the precoders for two and four cell-specific ports (TS 36.211 6.3.4), and those that reports name (TS 36.213 7.2.4).
// The powers of a precoder's elements add up to one. The matrices returned must not be changed.
package codebook

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
)

// Matrix is indexed by port or antenna, then by layer. Unused elements are zero.
type Matrix [lte.MaxAntennas][lte.MaxLayers]complex64

const r = math.Sqrt2 / 2

// twoPorts is Table 6.3.4.2.3-1, by layers and index.
var twoPorts = [3][]Matrix{
	1: {{{r}, {r}}, {{r}, {-r}}, {{r}, {r * 1i}}, {{r}, {-r * 1i}}},
	2: {{{r, 0}, {0, r}}, {{.5, .5}, {.5, -.5}}, {{.5, .5}, {.5i, -.5i}}},
}

// householder is Table 6.3.4.2.3-2: u_n, and the columns of W_n for one to four layers.
var householder = [16]struct {
	u       [4]complex128
	columns [4]string
}{
	{[4]complex128{1, -1, -1, -1}, [4]string{"1", "14", "124", "1234"}},
	{[4]complex128{1, -1i, 1, 1i}, [4]string{"1", "12", "123", "1234"}},
	{[4]complex128{1, 1, -1, 1}, [4]string{"1", "12", "123", "3214"}},
	{[4]complex128{1, 1i, 1, -1i}, [4]string{"1", "12", "123", "3214"}},
	{[4]complex128{1, (-1 - 1i) * r, -1i, (1 - 1i) * r}, [4]string{"1", "14", "124", "1234"}},
	{[4]complex128{1, (1 - 1i) * r, 1i, (-1 - 1i) * r}, [4]string{"1", "14", "124", "1234"}},
	{[4]complex128{1, (1 + 1i) * r, -1i, (-1 + 1i) * r}, [4]string{"1", "13", "134", "1324"}},
	{[4]complex128{1, (-1 + 1i) * r, 1i, (1 + 1i) * r}, [4]string{"1", "13", "134", "1324"}},
	{[4]complex128{1, -1, 1, 1}, [4]string{"1", "12", "124", "1234"}},
	{[4]complex128{1, -1i, -1, -1i}, [4]string{"1", "14", "134", "1234"}},
	{[4]complex128{1, 1, 1, -1}, [4]string{"1", "13", "123", "1324"}},
	{[4]complex128{1, 1i, -1, 1i}, [4]string{"1", "13", "134", "1324"}},
	{[4]complex128{1, -1, -1, 1}, [4]string{"1", "12", "123", "1234"}},
	{[4]complex128{1, -1, 1, -1}, [4]string{"1", "13", "123", "1324"}},
	{[4]complex128{1, 1, -1, -1}, [4]string{"1", "13", "123", "3214"}},
	{[4]complex128{1, 1, 1, 1}, [4]string{"1", "12", "123", "1234"}},
}

var fourPorts = func() (all [lte.MaxPorts + 1][len(householder)]Matrix) {
	for index, row := range householder {
		for _, columns := range row.columns {
			scale := complex(1/math.Sqrt(float64(len(columns))), 0)
			for layer, digit := range columns {
				column := int(digit - '1')
				for port, u := range row.u {
					w := -u * cmplx.Conj(row.u[column]) / 2
					if port == column {
						w++
					}
					all[len(columns)][index][port][layer] = complex64(w * scale)
				}
			}
		}
	}
	return all
}()

// Size returns the range of the indices that closed-loop precoding may use. It is empty if there is no such codebook.
func Size(ports, layers int) (first, end int) {
	switch {
	case layers < 1 || layers > ports:
		return 0, 0
	case ports == 2:
		return layers - 1, len(twoPorts[layers])
	case ports == 4:
		return 0, len(householder)
	}
	return 0, 0
}

// Precoder returns W for an index below the end that Size gives.
func Precoder(ports, layers, index int) *Matrix {
	if ports == 2 {
		return &twoPorts[layers][index]
	}
	return &fourPorts[layers][index]
}

// cycles holds one period of large-delay CDD, by ports and layers.
var cycles = [lte.MaxPorts + 1][lte.MaxPorts + 1][]Matrix{
	2: {2: cycle(2, twoPorts[2][:1])},
	4: {2: cycle(2, fourPorts[2][12:]), 3: cycle(3, fourPorts[3][12:]), 4: cycle(4, fourPorts[4][12:])},
}

// cycle returns W(i)·D(i)·U, where each of the precoders in turn serves as many symbols as there are layers.
func cycle(layers int, precoders []Matrix) []Matrix {
	period := make([]Matrix, layers*len(precoders))
	for i := range period {
		for layer := range layers {
			for row := range layers {
				du := cmplx.Rect(1/math.Sqrt(float64(layers)), -2*math.Pi*float64(row*(i+layer))/float64(layers))
				for port, w := range precoders[i/layers] {
					period[i][port][layer] += w[row] * complex64(du)
				}
			}
		}
	}
	return period
}

// CDD returns one period of the precoders of large-delay CDD (6.3.4.2.2): symbol i of each layer takes element i modulo
// the length. It is empty for fewer than two layers or more layers than ports.
func CDD(ports, layers int) []Matrix { return cycles[ports][layers] }
