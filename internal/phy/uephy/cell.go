// Package uephy is the PHY of any number of UEs. A Cell does once what all on a cell share: the channel estimate, the
// control region, the CSI measurement and the uplink's grid. A UE adds what is its own. The engine, the link simulator
// and the benchmarks all use these two.
package uephy

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// Resources is what the cells of one thread share.
type Resources struct {
	Decoder receiver.TBDecoder
	Pool    *transport.Pool
}

// NewResources returns a decoder for the caller's thread, and an empty pool.
func NewResources() Resources { return Resources{transport.NewDecoder(), new(transport.Pool)} }

// Cell is the PHY of one cell.
type Cell struct {
	*receiver.Receiver
	// Uplink is nil until OpenUplink.
	Uplink *uplink.Grid

	cell    *lte.Cell
	common  lte.Common
	pool    *transport.Pool
	quality lte.Quality
	// meter is nil until there is a UE.
	meter *csi.Meter
	// br is used only if the cell is received as BL/CE UEs do.
	br brCell
}

// NewCell returns a Cell that sees later changes to the cell's frame layout.
// dropped hears of each message that has a good CRC and an impossible content.
func NewCell(cell *lte.Cell, antennas int, shared Resources, dropped func(error)) *Cell {
	return &Cell{Receiver: receiver.New(cell, antennas, shared.Decoder, shared.Pool, dropped), cell: cell, pool: shared.Pool}
}

// Common returns the configuration that SetCommon gave. The pointer stays the same.
func (c *Cell) Common() *lte.Common { return &c.common }

// SetCommon applies system information.
func (c *Cell) SetCommon(common *lte.Common) error {
	c.common = *common
	c.PB, c.PagingDensity, c.Departures = common.PB, common.PagingDensity, common.Departures
	if c.meter != nil {
		c.meter.PB, c.meter.PagingDensity = common.PB, common.PagingDensity
	}
	if c.Uplink == nil {
		return nil
	}
	return c.Uplink.SetCommon(common)
}

// OpenUplink gives a transmitter to each UE that is made from now on.
func (c *Cell) OpenUplink(radio uplink.Radio) (err error) {
	c.Uplink, err = uplink.NewGrid(c.cell, &c.common, radio)
	return err
}

// ReserveSoftBuffers fills the pool for the worst that one UE can meet: every HARQ process has failed at the cell's peak
// rate, under both sizes of the circular buffer. Many UEs share that rate.
func (c *Cell) ReserveSoftBuffers() {
	const peakBitsPerPRB, bufferModes, broadcast = 979, 2, 4
	tbs := bufferModes*lte.MaxCodewords*(c.cell.Frame().DownlinkProcesses+1) + broadcast
	c.pool.Reserve(tbs, transport.Segment(peakBitsPerPRB*c.cell.PRB).C)
}

// Begin takes in a subframe, and reports whether it has a control region to search.
func (c *Cell) Begin(s *grid.Subframe) bool {
	searchable := c.begin(s)
	if c.meter != nil {
		c.meter.Update()
	}
	return searchable
}

// AfterReply follows each Begin, with the work that no reply waits for.
func (c *Cell) AfterReply() {
	if c.meter != nil {
		c.meter.AfterReply()
	}
}

func (c *Cell) newReporter() *csi.Reporter {
	if c.meter == nil {
		c.meter = csi.NewMeter(c.cell, c.Estimator)
		c.meter.PB, c.meter.PagingDensity = c.PB, c.PagingDensity
	}
	return c.meter.NewReporter()
}

// Quality returns the latest measurement of the cell.
func (c *Cell) Quality() lte.Quality { return c.quality }

// Measure measures the present subframe, which must have downlink symbols (TS 36.214 5.1).
func (c *Cell) Measure() { c.quality = c.Estimator.Quality() }
