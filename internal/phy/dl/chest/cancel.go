package chest

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

// Canceller takes another cell's reference signals out of a cell's subframes. They are all that a lightly loaded
// neighbour sends, and they fall on the cell's data or on its own reference signals.
type Canceller struct {
	own       *lte.Cell
	neighbour lte.Cell
	estimator *Estimator
	channel   vec.Planar
}

// NewCanceller returns one for a neighbour with the cell's bandwidth, cyclic prefix and frame structure, whose frames arrive
// within a cyclic prefix of the cell's.
func NewCanceller(own *lte.Cell, neighbour phy.Cell, antennas int) *Canceller {
	c := &Canceller{own: own, neighbour: lte.Cell{Cell: neighbour}, channel: vec.NewPlanar(own.Subcarriers())}
	c.estimator = New(&c.neighbour, antennas)
	return c
}

// Cancel estimates the neighbour's channel in a subframe, and subtracts what its reference signals add there.
func (c *Canceller) Cancel(s *grid.Subframe) {
	e := c.estimator
	c.neighbour.TDD = c.own.TDD
	s.NeedAll()
	e.Update(s)
	if e.Symbols() == 0 {
		return
	}
	response := e.Data()
	for i := range e.paths {
		p := &e.paths[i]
		for _, symbol := range e.pilots(p) {
			response.Channel(c.channel, p.antenna, p.port, symbol, 0)
			first, _ := crs.Offset(&c.neighbour.Cell, p.port, symbol)
			row, values := s.Antennas[p.antenna][symbol], e.table.Values(s.TTI.Subframe(), symbol)
			for m := range values.Re {
				k := first + m*crs.Spacing
				row.Set(k, row.At(k)-c.channel.At(k)*values.At(m))
			}
		}
	}
}
