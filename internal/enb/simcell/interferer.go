package simcell

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
)

// Interferer is a synchronous cell in the downlink of the same carrier, with the PCI before the radio's own.
type Interferer struct {
	// Level is by how many dB it is stronger, and Load the share of its subframes that have data.
	Level, Load float64
	// Shift is by how much its subframe numbers are higher.
	Shift lte.TTI
}

// newInterferer gives it a channel like down.
func (c *Cell) newInterferer(down channel.Config) (*enbtx.Interferer, error) {
	const pcis, turn = 504, 2.0 // radians from one antenna to the next
	cell := *c.cell.Info()
	cell.PCI = (cell.PCI + pcis - 1) % pcis
	model := enbtx.Interference{Mode: 4, Load: c.link.Interferer.Load, Rank2: 0.2} // as in TS 36.101 8.2.1.4.1B
	if cell.Ports == 1 {
		model.Mode = 1
	}
	down.Noise, down.Seed = 0, ^down.Seed
	other, err := enbtx.NewInterferer(cell, model, math.Pow(10, c.link.Interferer.Level/10), down, c.down.Latency())
	if err != nil {
		return nil, err
	}
	// Without fading, it would come from the very direction of the cell.
	for antenna := range other.Gains {
		other.Gains[antenna] *= complex64(cmplx.Rect(1, turn*float64(antenna)))
	}
	return other, nil
}
