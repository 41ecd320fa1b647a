package enb

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// Cell is one cell of an eNB.
type Cell struct {
	*cellContext
	tx *enbtx.Transmitter

	ues       *ueTable
	queues    *queues
	control   *controlRegion
	pdsch     *pdschRegion
	phich     *phichScheduler
	broadcast *broadcaster
	multicast *multicaster
	access    *randomAccess
	downlink  *dlScheduler
	uplink    *ulScheduler
	receiver  *ulReceiver
	// br is nil unless the cell serves BL/CE UEs.
	br *brCell
	// schedules lists the cells whose PDCCHs this one sends.
	schedules []*Cell
}

// cellContext is what every part of a cell reads.
type cellContext struct {
	enb     *ENB
	policy  *Policy
	faults  *Faults
	stats   *Stats
	scratch *scratch

	rrc   *network.Cell
	cell  *lte.Cell
	frame *lte.Frame
	setup *uplink.Setup
	// scheduler is the cell that holds the PDCCH and PHICH, and uplinkFrame that of the UL-reference configuration.
	scheduler   *cellContext
	uplinkFrame *lte.Frame
	// defaults is the configuration of a UE that RRC has not yet given one.
	defaults rrc.Config
	// level is Config.Level, and combiningGain that of the antennas, in dB.
	level, combiningGain float64

	// antennas counts those on which the cell sends from each of so many transmission points.
	antennas, points int
	// now is the downlink subframe that is being scheduled.
	now lte.TTI
	// aris holds, by uplink subframe, the UEs that have the resources of PUCCH format 3.
	aris [horizon]ariTable
}

func newCell(e *ENB, rrcCell *network.Cell, cfg *Config) (*Cell, error) {
	serving := rrcCell.Serving()
	if serving.Unusable != nil {
		return nil, fmt.Errorf("no UE could use this cell: %w", serving.Unusable)
	}
	setup, err1 := uplink.NewSetup(&serving.Cell, &serving.Common)
	rx, err2 := ulrx.New(&serving.Cell, &serving.Common, float64(cfg.FFTSize)*lte.SubcarrierSpacing, cfg.Antennas)
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	ctx := &cellContext{
		enb: e, policy: &e.Policy, faults: &e.Faults, stats: &e.Stats, scratch: &e.scratch,
		rrc: rrcCell, cell: &serving.Cell, frame: serving.Cell.Frame(), setup: setup, defaults: rrc.DefaultConfig(serving),
		level: cfg.Level, combiningGain: units.Decibels(float64(cfg.Antennas)),
	}
	ctx.scheduler, ctx.uplinkFrame = ctx, ctx.frame
	if upPTS := rrcCell.Config().Dedicated.Timing.UpPTS; upPTS.Enabled() {
		if upPTS.NoDMRS {
			return nil, errors.New("the simulated cell cannot receive a PUSCH in UpPTS without DM-RS")
		}
		ctx.uplinkFrame = lte.TimingConfig{UpPTS: upPTS}.On(ctx.cell).Uplink
	}
	if rrcCell.Config().Dedicated.EIMTA.Cell != nil {
		ctx.cell = new(*ctx.cell) // RRC keeps to SIB1
		ctx.cell.Flexible = new(lte.Indications)
	}
	sending, err := ctx, error(nil) // the transmitter's context has what the MIB says of LTE-M
	if rrcCell.BR != nil {
		sending, err = brContext(ctx)
	}
	if err != nil {
		return nil, err
	}
	tx, err := enbtx.NewTransmitter(sending.cell, cfg.FFTSize)
	if err != nil {
		return nil, err
	}
	ctx.antennas = max(cfg.DownlinkAntennas, ctx.cell.Ports)
	ctx.points = max(cfg.Points, 1)
	tx.UseAntennas(ctx.antennas * ctx.points)
	c := &Cell{cellContext: ctx, tx: tx, ues: newUETable(ctx), queues: &queues{cellContext: ctx}}
	ulGrid := newULGrid(ctx)
	c.control = &controlRegion{cellContext: ctx, tx: tx, queues: c.queues, enhanced: newEnhancedRegion(ctx)}
	c.pdsch = &pdschRegion{cellContext: ctx, tx: tx, control: c.control}
	c.phich = &phichScheduler{cellContext: ctx, tx: tx}
	c.broadcast = &broadcaster{cellContext: ctx, pdsch: c.pdsch}
	c.multicast = newMulticaster(ctx, c.pdsch)
	c.access = &randomAccess{cellContext: ctx, ues: c.ues, pdsch: c.pdsch, ulGrid: ulGrid}
	rrcCell.Reserve = c.access.reserve
	c.downlink = &dlScheduler{cellContext: ctx, queues: c.queues, control: c.control, pdsch: c.pdsch, ulGrid: ulGrid, ues: c.ues}
	c.uplink = &ulScheduler{cellContext: ctx, queues: c.queues, control: c.control, grid: ulGrid}
	c.receiver = &ulReceiver{cellContext: ctx, rx: rx, ues: c.ues, access: c.access, phich: c.phich}
	if rrcCell.BR != nil {
		c.serveBR(sending, ulGrid)
	}
	return c, nil
}

// Info returns the cell as its system information describes it.
func (c *Cell) Info() *lte.Cell { return c.cell }

// Points counts the cell's transmission points.
func (c *Cell) Points() int { return c.points }

// Antennas counts those on which each sends.
func (c *Cell) Antennas() int { return c.antennas }

// own returns the cell's number of one of the eNB's subframes.
func (c *Cell) own(t lte.TTI) lte.TTI { return t + c.rrc.Config().Ahead }

// Samples returns the length of a subframe.
func (c *Cell) Samples() int { return c.tx.Samples() }

// ElementPower returns the power of a reference signal in the samples of its port.
func (c *Cell) ElementPower() float64 { return c.tx.ElementPower() }

// UEs counts the C-RNTIs in use, and those of them that cost time in the present subframe.
func (c *Cell) UEs() (all, active int) { return len(c.ues.all), len(c.ues.active) }

// wantedCCEs returns what the PDCCHs of the subframe may come to.
func (c *Cell) wantedCCEs() int {
	cces := commonLevel * (c.broadcast.collect() + c.multicast.collect() + len(c.access.preambles))
	if _, ok := c.commanded(); ok {
		cces += commonLevel
	}
	_, grants := c.grantable()
	for _, u := range c.ues.active {
		if u.misses < silentAfter {
			cces += (1 + grants) * u.cces()
		}
	}
	for _, scheduled := range c.schedules {
		cces += scheduled.wantedCCEs()
	}
	return cces
}

// check keeps the eNB's first error. Any is a mistake of a scheduler's, or a configuration that cannot be served.
func (c *cellContext) check(err error) bool {
	if err != nil && c.enb.err == nil {
		c.enb.err = fmt.Errorf("the simulated cell failed in subframe %v: %w", c.now, err)
	}
	return err == nil
}

// shortestDwPTS is the length in symbols that carries no PDSCH (TS 36.213 7.1.7).
const shortestDwPTS = 3

// carriesPDSCH reports whether the present subframe can, with cell-specific reference signals.
func (c *cellContext) carriesPDSCH() bool {
	return c.cell.DownlinkSymbols(c.now) > shortestDwPTS && !c.cell.IsMBSFN(c.now)
}
