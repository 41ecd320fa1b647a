package carrier

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/phy"
)

// MBSFNRegion demodulates the subframe that is Ready again, with the extended cyclic prefix and from a symbol on
// (TS 36.211 6.12). Paths of the delay centre, in seconds, lie in the middle of the cyclic prefix. The subframe must be
// whole and of the cell's full width, and the window as it was.
func (c *Carrier) MBSFNRegion(dst []*grid.Grid, first int, centre float64) {
	d := *c.tracker.demodulator
	d.cp = phy.ExtendedCP
	d.job.grids, d.job.lead = dst, ofdm.CyclicPrefix(d.cp, first)/2-centre
	for antenna := range dst {
		for symbol := first; symbol < 2*lte.SlotSymbols(d.cp); symbol++ {
			d.transform(antenna, symbol)
		}
	}
}
