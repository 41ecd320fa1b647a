package mac

import "github.com/lteue/lteue/internal/lte"

// pucchCellOf returns the cell whose PUCCH has the HARQ-ACK of a cell.
func (e *Entity) pucchCellOf(c *servingCell) *servingCell {
	if c.scell != nil && c.scell.PUCCHCell != 0 {
		if primary := e.cell(c.scell.PUCCHCell); primary != nil {
			return primary
		}
	}
	return &e.servingCell
}

func (e *Entity) isSROccasion(c *servingCell, sr lte.SRConfig, t lte.TTI) bool {
	cell := e.Cell
	if c.scell != nil {
		cell = &c.scell.Cell
	}
	return sr.Occasion(t) && cell.Frame().HasUplink(t)
}

// requestingCell returns the cell for an SR in subframe t with its resource, and the shortest period of any (TS 36.321
// 5.4.4). The PUCCH SCell's is valid while that cell is activated and aligned, and serves where the PCell has none.
func (e *Entity) requestingCell(t lte.TTI) (c *servingCell, sr lte.SRConfig, period int) {
	c, sr, period = &e.servingCell, e.sr, e.sr.Period()
	for _, s := range e.scells() {
		own := s.scell.Dedicated.SR
		if !s.scell.HasPUCCH() || !own.Enabled {
			continue
		}
		if !e.sr.Enabled || own.Period() < period {
			period = own.Period()
		}
		if t >= s.activated.from && t < s.activated.until && e.aligned(s) && !e.isSROccasion(&e.servingCell, e.sr, t) {
			c, sr = s, own
		}
	}
	return c, sr, period
}
