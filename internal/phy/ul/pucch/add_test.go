package pucch

import (
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// Each symbol is its sequence times its cover and value (TS 36.211 5.4.1, 5.4.2), and the next PRB is left alone.
func TestAddSlotAddsTheSequences(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		const stride, before = 24, complex64(3 - 2i)
		rng := codingtest.Rand(1)
		random := func() complex64 { return complex(float32(rng.NormFloat64()), float32(rng.NormFloat64())) }
		for trial := range 24 {
			cell := &lte.Cell{Cell: phy.Cell{PCI: rng.IntN(504), PRB: 6}, UplinkCP: phy.CyclicPrefix(trial / 6 % 2)}
			common := &lte.Common{PUCCH: lte.PUCCHCommon{DeltaShift: 2, CQIPRBs: 1}, PUSCH: lte.PUSCHCommon{GroupHopping: true}}
			p, err := Lay(cell, common, Format(trial%6), rng.IntN(40), trial >= 12)
			require.NoError(t, err)
			sequences, values, slot := ulseq.New(cell, common), NewValues([]uint8{1, 0}), 1+2*rng.IntN(10)
			values.Encode([]uint8{1, 0, 1, 1}, rng.Uint64())
			to := Target{Grid: make([]complex64, 7*stride), Stride: stride, Weights: new(Weights), Gain: random()}
			for i := range to.Grid {
				to.Grid[i], to.Weights[i%len(to.Weights)] = before, random()
			}
			symbols := p.Symbols[lte.SlotSymbols(cell.UplinkCP):p.Count]
			AddSlot(&to, symbols, sequences.PUCCHSlot(slot), &values)
			for i, got := range to.Grid {
				want, l, k := before, i/stride, i%stride
				if l < len(symbols) && k < Width {
					var sequence [Width]complex64
					sequences.PUCCH(sequence[:], slot, l, symbols[l].Shift)
					want += sequence[k] * symbols[l].Cover * values[symbols[l].Value] * to.Weights[k] * to.Gain
				}
				require.Less(t, cmplx.Abs(complex128(got-want)), 1e-5, "trial %d, symbol %d, subcarrier %d", trial, l, k)
			}
		}
	})
}
