package epdcchtest

import (
	"math"

	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Precoder is one for a Mapper that tells a distributed EPDCCH's ports apart.
func Precoder(_ int64, _, turn int) int { return turn }

// Grids returns what two antennas send of a signal under Precoder (TS 36.211 Table 6.3.4.2.3-1).
func (c *Channel) Grids(signal map[Element]complex128) []*grid.Grid {
	antennas := grid.NewSet(2, c.Cell.PRB)
	for e, v := range signal {
		w := [2]complex128{1, 1}
		if !c.Localised && e.P != 107 {
			w[1] = -1
		}
		for i, g := range antennas {
			g[e.L].Set(e.K, g[e.L].At(e.K)+complex64(v*w[i]/math.Sqrt2))
		}
	}
	return antennas
}
