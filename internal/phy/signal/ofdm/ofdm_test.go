package ofdm

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// The cyclic prefixes are those of TS 36.211 Table 6.12-1, in T_s.
func TestSymbolsFillTheSubframe(t *testing.T) {
	for cp, cpLengths := range map[phy.CyclicPrefix][]int{
		phy.NormalCP: {160, 144, 144, 144, 144, 144, 144}, phy.ExtendedCP: {512, 512, 512, 512, 512, 512},
	} {
		at := 0
		for symbol := range 2 * len(cpLengths) {
			at += cpLengths[symbol%len(cpLengths)]
			assert.InDelta(t, at, Start(cp, symbol)*lte.BasicRate, 1e-6)
			at += 2048
		}
		assert.Equal(t, lte.SubframeTs, at)
	}
}

func TestAdvanceSkipsDC(t *testing.T) {
	const width, time = 72, 3e-6
	symbol := vec.NewPlanar(width)
	for i := range width {
		symbol.Set(i, complex64(cmplx.Rect(1, -2*math.Pi*lte.SubcarrierSpacing*float64(Subcarrier(i, width))*time)))
	}
	Advance(symbol, time)
	for i := range width {
		assert.InDelta(t, 0, cmplx.Abs(complex128(symbol.At(i)-1)), 1e-5)
	}
	assert.Equal(t, []int{92, 127, 1, 36}, []int{Bin(0, width, 128), Bin(35, width, 128), Bin(36, width, 128), Bin(71, width, 128)})
}

func TestExcerptFillsWhatIsMissing(t *testing.T) {
	for first, want := range map[int][]complex64{-9: {7, 7, 7}, -1: {7, 1, 2}, 1: {2, 3, 4}, 3: {4, 7, 7}, 9: {7, 7, 7}} {
		assert.Equal(t, want, Excerpt(make([]complex64, 3), []complex64{1, 2, 3, 4}, first, 7))
	}
}
