package uephy

import (
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// brCell is what a Cell keeps for BL/CE UEs.
type brCell struct {
	detector    pbch.RepetitionDetector
	repeatsPBCH bool
	// searchable is what the latest Begin returned.
	searchable bool
}

// begin leaves out the control region of a cell whose configuration is that for BL/CE UEs, and finds out whether
// its PBCH is repeated, since that punctures their other channels.
func (c *Cell) begin(s *grid.Subframe) (searchable bool) {
	if c.cell.BR.SIB1 == 0 {
		return c.Receiver.Begin(s)
	}
	searchable = c.BeginBR(s)
	if searchable && s.TTI.Subframe() == 0 {
		c.br.repeatsPBCH = c.br.detector.Add(&c.cell.Cell, s)
	}
	c.cell.BR.RepeatsPBCH, c.br.searchable = c.br.repeatsPBCH, searchable
	return searchable
}
