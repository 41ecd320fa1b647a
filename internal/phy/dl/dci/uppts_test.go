package dci

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func TestGrantWithPUSCHInUpPTS(t *testing.T) {
	cell := cellOf(25, 1)
	cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 6, SpecialSubframe: 5, SSP10: true}
	// TS 36.212 5.3.3.1.1: flag, hopping, 24 PRB from 0, MCS 10, NDI, TPC, cyclic shift, UL index, DAI, CSI request, type.
	payload := payloadOf("0 0 001001010 01010 1 01 101 01 10 0 0")
	// TS 36.213 8.6.2 and Table 7.1.7.2.1-1: I_TBS 10 on 3 and 9 PRB, in the place of 24.
	for symbols, want := range map[uint8]int32{2: 504, 3: 504, 4: 1544, 6: 1544} {
		m := Message{Format: Format0, HasIndex: true, Timing: lte.TimingConfig{UpPTS: lte.UpPTS{Symbols: symbols}}}
		require.NoError(t, m.Unpack(payload, cell))
		g, err := m.Grant(cell, lte.Identity{Kind: lte.KindC}, false)
		require.NoError(t, err)
		assert.Equal(t, []int{24, 4264, 5, 1, 2}, []int{g.Length, g.Bits, g.CyclicShift, int(g.UplinkIndex), g.DAI})
		assert.Equal(t, want, g.UpPTSBits)
	}
	assert.Equal(t, 1, lte.UpPTS{Symbols: 5}.TBSColumn(2))
}
