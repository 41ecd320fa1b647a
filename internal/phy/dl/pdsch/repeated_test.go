package pdsch

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// TS 36.211 6.4.1: of 144 REs, 12 are for port 7, and 12 for two CRS ports.
func TestModeBLeavesTheCRSsPlacesInMBSFNSubframes(t *testing.T) {
	cell := gridtest.Cell(1, 25, 2)
	cell.MBSFN[0] = 1 << 1
	a := lte.Assignment{PRBs: [2]lte.PRBSet{{1}, {1}}, Precoding: lte.Precoding{Scheme: lte.Beamformed, Layers: 1, Port: 7, Bundle: 1}}
	for mode, want := range map[lte.CEMode]int{lte.ModeA: 132, lte.ModeB: 120} {
		a.BR = lte.Repetition{Mode: mode, Count: 4}
		assert.Equal(t, []int{want, 120}, []int{elements(cell, 1, 2, &a), elements(cell, 2, 2, &a)})
	}
}
