package uephy

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// brCell is what a Cell keeps for BL/CE UEs.
type brCell struct {
	detector    pbch.RepetitionDetector
	repeatsPBCH bool
	// searchable is what the latest Begin returned.
	searchable bool
	// subframe is the present one, and skimmed is set if its channel was not estimated.
	subframe *grid.Subframe
	skimmed  bool
	// crsUntil is the last subframe that is known to need an estimate.
	crsUntil lte.TTI
}

// Skim takes the place of Begin for BL/CE UEs that want only the MPDCCH of a strong cell. The estimate stays that of an
// earlier subframe.
func (c *Cell) Skim(s *grid.Subframe) {
	c.Pass(s.TTI)
	c.br.subframe, c.br.searchable, c.br.skimmed = s, true, true
}

// NeedCRSUntil keeps the subframes up to t from being skimmed.
func (c *Cell) NeedCRSUntil(t lte.TTI) { c.br.crsUntil = max(c.br.crsUntil, t) }

// NeedsCRS reports whether subframe t must not be skimmed.
func (c *Cell) NeedsCRS(t lte.TTI) bool { return t <= c.br.crsUntil }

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
	c.cell.BR.RepeatsPBCH = c.br.repeatsPBCH
	c.br.subframe, c.br.searchable, c.br.skimmed = s, searchable, false
	return searchable
}
