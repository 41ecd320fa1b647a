package scfdma

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/phy"
)

func TestSymbolsFillTheSubframe(t *testing.T) {
	assert.Equal(t, Span{0, 160, 2208, 2048}, SymbolSpan(phy.NormalCP, 0))
	assert.Equal(t, Span{15360, 15520, 17568, 2048}, SymbolSpan(phy.NormalCP, 7))
	assert.Equal(t, 30720, SymbolSpan(phy.NormalCP, 13).End)
	assert.Equal(t, Span{28160, 28672, 30720, 2048}, SymbolSpan(phy.ExtendedCP, 11))
}

// The samples are those of the continuous signal of TS 36.211 5.6, wherever they fall.
func TestSamplesFollowTheFormula(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(1)
		for _, size := range []int{128, 100, 384} {
			m := NewModulator(size)
			for _, count := range []int{72, 12, 36} {
				values := make([]complex64, count)
				for i := range values {
					values[i] = complex(float32(rng.NormFloat64()), float32(rng.NormFloat64()))
				}
				c := Clock{Start: rng.Float64(), PerTs: float64(size) / SymbolTs, Phase: rng.Float64(), Step: rng.Float64() / 10}
				span, lowest, dst := SymbolSpan(phy.CyclicPrefix(rng.IntN(2)), 1), -35.5, make([]complex64, 3*size)
				peak := m.Modulate(dst, values, lowest, 0.1, span, &c)
				require.Equal(t, vec.Peak(dst), peak)
				for n, got := range dst {
					var want complex128
					for k := 0; n >= c.Index(span.Begin) && n < c.Index(span.End) && k < count; k++ {
						ts := (float64(n)-c.Start)/c.PerTs - float64(span.Body)
						want += complex128(values[k]) * cmplx.Rect(0.1, 2*math.Pi*(lowest+float64(k))*ts/SymbolTs+c.Phase+c.Step*float64(n))
					}
					require.InDelta(t, 0, cmplx.Abs(complex128(got)-want), 1e-4, "sample %d of size %d", n, size)
				}
			}
		}
	})
}
