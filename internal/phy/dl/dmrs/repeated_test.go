package dmrs

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/phy"
)

// TS 36.211 6.10.3.1.
func TestModeBKeepsASequenceForABlock(t *testing.T) {
	for duplex, block := range map[phy.Duplex]struct{ nAcc, iDelta int }{phy.FDD: {4, 0}, phy.TDD: {10, 8}} {
		s := NewSignal(&lte.Cell{Cell: phy.Cell{PCI: 77, PRB: 25, Ports: 1, Duplex: duplex}})
		for i := range 40 {
			s.begin(lte.TTI(i), &lte.Assignment{Precoding: lte.Precoding{Port: 7}, BR: lte.Repetition{Mode: lte.ModeB, Count: 64}})
			want := gold.NewSequence(sequenceBits)
			want.Init(uint32(((i+block.iDelta)/block.nAcc*block.nAcc%10+1)*(2*77+1)<<16), sequenceBits)
			assert.Equal(t, want, s.sequence)
		}
	}
}
