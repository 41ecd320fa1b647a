package ue

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
)

// cancelNeighbours has the receiver subtract the reference signals of the cells that one search found beside its own,
// strongest first. It takes only those that share its grid, as the sectors of a site do, and that are strong enough to matter.
func (c *Cell) cancelNeighbours(own cellsearch.Result, found []cellsearch.Result) {
	const (
		weakest      = 0.25
		frame, apart = 10e-3, 4e-6 // seconds
		drift        = 300         // Hz
	)
	for _, other := range found {
		delay := math.Remainder((other.Start-own.Start)/c.run.Radio.Rate, frame)
		sameGrid := other.PRB == own.PRB && other.CP == own.CP && other.Duplex == own.Duplex &&
			math.Abs(delay) < apart && math.Abs(other.Offset-own.Offset) < drift
		if sameGrid && other.PCI != own.PCI && other.Level > weakest*own.Level {
			c.phy.Neighbours.Found(other.PCI, other.Ports, 0, lte.Never)
		}
	}
}
