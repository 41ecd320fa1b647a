package ue

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/phy"
)

// A lightly loaded neighbour sends little but its CRS. They fall on the serving cell's PDCCH and PDSCH and not on its
// CRS, so that the CQI does not show them, and the eNB's command would be lost just when it is needed.

// cancelFor has a neighbour's CRS cancelled, for as long as a search takes to find it again.
func (c *Cell) cancelFor(pci, ports, shift int) {
	const lasts = 400
	c.phy.Neighbours.Found(pci, ports, shift, c.tracker.Next()+lasts)
	c.phy.NeedCRSUntil(c.tracker.Next() + lasts)
}

// suspectInterferers searches the cell's carrier while TBs fail, though the network has asked for no measurement.
func (c *Cell) suspectInterferers() {
	if c.phy.Failing() {
		c.keepSearching(c.carrier)
	}
}

// followInterferers takes the neighbours of the cell's own carrier. They are taken to have its bandwidth and ports.
func (c *Cell) followInterferers(found []lte.Neighbour) {
	// In dB above the serving cell. CRS that lie on its own can be told from them only if they are as strong.
	const weakest, weakestColliding = -15, -3
	for _, n := range found {
		least := float64(weakest)
		if chest.Collide(&c.config.Cell, n.PCI) {
			least = weakestColliding
		}
		if n.Aligned && n.RSRP > c.signal.RSRP+least && n.RSRP > c.signal.RSRP-c.signal.SNR {
			c.cancelFor(n.PCI, c.config.Ports, n.Shift)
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
	if o.carrier == c.carrier && o.cell.PRB == own.PRB && o.cell.CP == own.CP && !chest.Collide(own, o.cell.PCI) && math.Abs(delay) < apart {
		c.cancelFor(o.cell.PCI, o.cell.Ports, 0)
	}
}
