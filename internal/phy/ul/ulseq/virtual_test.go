package ulseq

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/phy"
)

// TS 36.211 5.4, 5.5.1.3 to 5.5.1.5 and 5.5.2.1.1. Δ_ss has no part in a virtual cell, and SRS keeps to the real one.
func TestVirtualCellIdentities(t *testing.T) {
	rng := codingtest.Rand(2)
	for range 200 {
		cell := lte.Cell{Cell: phy.Cell{PCI: rng.IntN(504), PRB: 6}}
		common := lte.Common{PUSCH: lte.PUSCHCommon{GroupHopping: rng.IntN(2) == 0, SequenceHopping: true, GroupAssignment: rng.IntN(30)}}
		pusch, csh, pucch, slot := rng.IntN(510), rng.IntN(510), rng.IntN(504), rng.IntN(20)
		own := New(&cell, &common)
		s := own.Virtual(&cell, &common, lte.VirtualCell{HasPUSCH: true, PUSCH: int16(pusch), CyclicShift: int16(csh), HasPUCCH: true, PUCCH: int16(pucch)})
		check := func(got []complex64, id, shift int) {
			u, v := id%30, sum(id/30*32+pusch%30, slot, 1)
			if common.PUSCH.GroupHopping {
				u, v = (sum(id/30, 8*slot, 8)%30+id%30)%30, 0
			}
			for n, value := range got {
				require.InDelta(t, 0, cmplx.Abs(complex128(value)-literal(len(got), u, v, 2*math.Pi*float64(shift%12)/12, n)), 1e-4)
			}
		}
		got, want, nPN := make([]complex64, 72), make([]complex64, 72), sum(csh/30*32+csh%30, 8*7*slot, 8)
		s.PUSCH(got, slot, 0)
		check(got, pusch, nPN)
		s.LargePUCCH(got, slot, 0)
		check(got, pucch, nPN)
		check(s.PUCCHSlot(slot)[3][:12], pucch, sum(pucch, 8*7*slot+8*3, 8))
		s.SRS(got, slot, 3)
		own.SRS(want, slot, 3)
		require.Equal(t, want, got)
	}
}
