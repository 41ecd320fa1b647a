package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/uephy"
)

// configureSCells follows those that the recording or the radio has.
func (c *connection) configureSCells(configs *[lte.CellIndices]*lte.SCell) {
	by := aggregator{progress: &c.progress, primary: c.cell, phy: c.phy, config: uephy.Config{Category: c.Category, BufferMode: c.BufferMode}}
	if err := c.aggregation.configure(&by, configs); err != nil {
		c.notice("scell-missing", "RNTI %#x is not followed on all its carriers: %v", uint16(c.id.RNTI), err)
	}
	if c.scellHARQ == nil && len(c.aggregation.secondaries) > 0 {
		c.scellHARQ = new([lte.CellIndices]mac.DownlinkHARQ)
	}
}

// receiveSCells searches them whether or not they are activated, which a listener may have missed.
func (c *connection) receiveSCells() {
	for i := 0; i < len(c.aggregation.secondaries); i++ { //nolint:intrange // a TB may hold a reconfiguration, which changes the list
		s := c.aggregation.secondaries[i]
		s.watch(&c.progress)
		if !s.searchable() {
			continue
		}
		schedule := s.Downlink.Search(c.id)
		if schedule.Any() {
			c.heard = c.tti
		}
		for _, outcome := range c.receiveFor(schedule, s.UE, &c.scellHARQ[s.config.Index]) {
			if outcome.TB != nil {
				c.demultiplex(s.config.Index, c.id, outcome.TB)
			}
		}
	}
}

func (c *connection) close() {
	c.configureSCells(new([lte.CellIndices]*lte.SCell))
	c.phy.Close()
}
