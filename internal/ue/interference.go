package ue

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/phy"
)

// A lightly loaded neighbour sends little but its CRS. They fall on the serving cell's PDCCH and PDSCH and not on its
// CRS, so that the CQI does not show them, and the eNB's command would be lost just when it is needed.

// interferer is a neighbour whose CRS are cancelled until a subframe.
type interferer struct {
	pci   int
	until lte.TTI
}

// maxInterferers bounds the cost: each takes a channel estimate of its own.
const maxInterferers = 2

// cancelFor has a neighbour's CRS cancelled, for as long as a search takes to find it again.
func (c *Cell) cancelFor(other phy.Cell) {
	const lasts = 400
	until := c.tracker.Next() + lasts
	if i := slices.IndexFunc(c.interferers, func(known interferer) bool { return known.pci == other.PCI }); i >= 0 {
		c.interferers[i].until = until
	} else if len(c.interferers) < maxInterferers {
		c.interferers = append(c.interferers, interferer{other.PCI, until})
		c.phy.Cancellers = append(c.phy.Cancellers, chest.NewCanceller(&c.config, other, c.carrier.window.Antennas()))
	}
}

// followInterferers takes the neighbours of the cell's own carrier. They are taken to have its bandwidth and ports.
func (c *Cell) followInterferers(found []lte.Neighbour) {
	// In dB above the serving cell. CRS that lie on its own can be told from them only if they are as strong.
	const weakest, weakestColliding = -15, -3
	for _, n := range found {
		least := float64(weakest)
		if collide(&c.config.Cell, n.PCI) {
			least = weakestColliding
		}
		if n.Aligned && n.RSRP > c.signal.RSRP+least && n.RSRP > c.signal.RSRP-c.signal.SNR {
			other := c.config.Cell
			other.PCI = n.PCI
			c.cancelFor(other)
		}
	}
}

func collide(cell *phy.Cell, pci int) bool { return (cell.PCI-pci)%(6/min(cell.Ports, 2)) == 0 }

func (c *Cell) forgetInterferers() {
	for i := len(c.interferers) - 1; i >= 0; i-- {
		if c.interferers[i].until < c.run.tti {
			c.interferers, c.phy.Cancellers = slices.Delete(c.interferers, i, i+1), slices.Delete(c.phy.Cancellers, i, i+1)
		}
	}
}

// origin is the cell that a selection's first UE came from, which is the new one's strongest neighbour.
type origin struct {
	cell    phy.Cell
	carrier *componentCarrier
	// frame is the index at which one of its frames began.
	frame float64
}

func (c *Cell) frameStart() float64 {
	t := c.tracker.Next()
	return c.tracker.Arrival(t - lte.TTI(t.Subframe()))
}

// cancelOrigin bridges the time until the search has found that cell.
func (c *Cell) cancelOrigin(o origin) {
	const frame, apart = 10e-3, 4e-6 // seconds
	own := &c.config.Cell
	delay := math.Remainder((c.frameStart()-o.frame)/c.run.Radio.Rate, frame*(1+c.tracker.ClockPPM()*1e-6))
	if o.carrier == c.carrier && o.cell.PRB == own.PRB && o.cell.CP == own.CP && !collide(own, o.cell.PCI) && math.Abs(delay) < apart {
		c.cancelFor(o.cell)
	}
}
