package pdsch

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

func TestEqualisersGiveWhatEachSymbolsOwnDetectionDoes(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(5)
		for _, s := range slices.Repeat(schemes(), 2) {
			if s.ports != 2 || s.codewords != 2 {
				continue
			}
			x := s.draw(rng, 75, 6)
			e, air := chest.New(x.cell, 2), gridtest.New(x.cell, gridtest.Config{Antennas: 2, SNR: 15})
			for tti := x.tti; tti <= x.tti+10; tti++ {
				ports := x.literal()
				for port, g := range ports {
					crs.New(x.cell.Cell).Put(g, port, tti.Subframe(), x.cell.Symbols())
				}
				e.Update(air.Carry(ports, tti))
			}
			var got [2][lte.MaxCodewords][]int16
			for i, steady := range []bool{true, false} {
				r := NewReceiver(x.cell)
				require.NoError(t, r.prepare(e, &x.Assignment, &x.Config))
				require.True(t, r.detector.steady)
				r.detector.steady = steady
				r.pass(&x.Assignment, r.powers(&x.Assignment, &x.Config), nil)
				got[i] = r.codewords(&x.Assignment)
			}
			for codeword, llrs := range got[0] {
				var worst int16
				for i, v := range llrs {
					worst = max(worst, v-got[1][codeword][i], got[1][codeword][i]-v)
				}
				assert.LessOrEqual(t, worst, int16(2), "%+v", s)
			}
		}
	})
}
