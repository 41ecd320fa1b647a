package chest

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// canceller takes a cell's reference signals out of the subframes.
type canceller struct {
	*Estimator
	channel vec.Planar
	// renumbered is the subframe with the cell's own number, which is higher by shift. broadcast is nil without a shift.
	renumbered grid.Subframe
	shift      lte.TTI
	broadcast  *broadcastCanceller
}

func newCanceller(cell *lte.Cell, antennas int, shift lte.TTI) *canceller {
	c := &canceller{Estimator: New(cell, antennas), channel: vec.NewPlanar(cell.PRB), shift: shift}
	c.rejection.unused = true
	if shift != 0 {
		c.broadcast = newBroadcastCanceller(cell)
	}
	return c
}

// cancel estimates the cell's channel in a subframe, and subtracts what its reference signals add there.
func (c *canceller) cancel(s *grid.Subframe) {
	c.renumbered = *s
	c.renumbered.TTI += c.shift
	c.Update(&c.renumbered)
	c.add(-1)
	if c.broadcast != nil {
		c.broadcast.cancel(c.Estimator)
	}
}

// restore undoes cancel.
func (c *canceller) restore() { c.add(1) }

func (c *canceller) add(sign float32) {
	if c.Symbols() == 0 {
		return
	}
	response, h := c.Data(), c.channel
	for i := range c.paths {
		p := &c.paths[i]
		for _, symbol := range c.pilots(p) {
			first, _ := crs.Offset(&c.cell.Cell, p.port, symbol)
			row, values := c.subframe.Antennas[p.antenna][symbol], c.table.Values(c.tti.Subframe(), symbol)
			for m := range crs.PerRB {
				h.Clear()
				response.addEvery(h, p.antenna, p.port, symbol, first+m*crs.Spacing, sign)
				for prb, re := range h.Re {
					im, n, k := h.Im[prb], crs.PerRB*prb+m, prb*lte.SubcarriersPerRB+first+m*crs.Spacing
					row.Re[k] += re*values.Re[n] - im*values.Im[n]
					row.Im[k] += re*values.Im[n] + im*values.Re[n]
				}
			}
		}
	}
}
