package enb

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/phy"
)

// With N_g = 1/6 a cell of 100 PRB has three PHICH groups of eight, for the thirty grants that its band holds.
func TestNoTwoPUSCHsShareAPHICH(t *testing.T) {
	const groups, sequences, subframe = 3, 8, 4
	config := network.Config{CellConfig: network.CellConfig{Cell: lte.Cell{Cell: phy.Cell{PRB: 100, Ports: 1, PHICHSixths: 1}}}}
	e, err := New(Config{Network: config, FFTSize: 2048, Antennas: 1})
	require.NoError(t, err)
	scheduler, used := e.Cells[0].uplink, map[[2]int]bool{}
	book := func(g lte.Grant) {
		resource := [2]int{(g.Start + g.CyclicShift) % groups, (g.Start/groups + g.CyclicShift) % sequences} // TS 36.213 9.1.2
		require.False(t, used[resource], "%+v", g)
		used[resource] = true
		scheduler.grid.book(&lte.PUSCH{Grant: g}, subframe)
	}
	for range 10 {
		start, ok := scheduler.grid.placeMsg3(subframe)
		require.True(t, ok)
		book(lte.Grant{Start: start, Length: msg3PRBs})
	}
	for {
		var m dci.Message
		start, room := scheduler.grid.room(subframe, 1)
		if room < 3 || !scheduler.chooseCyclicShift(&m, new(ulProcess), lte.Grant{Start: start, Length: 3}, subframe) {
			break
		}
		book(lte.Grant{Start: start, Length: 3, CyclicShift: m.CyclicShift})
	}
	assert.GreaterOrEqual(t, len(used), 18)
}
