package mac

import "github.com/lteue/lteue/internal/lte"

// Each serving cell has a HARQ timing of its own (TS 36.213 8.0, 10.2).

// mostSCellProcesses counts those of the uplink of an FDD cell that a TDD cell schedules.
const mostSCellProcesses = 10

// cellOf returns a serving cell's description.
func (e *Entity) cellOf(c *servingCell) *lte.Cell {
	if c.scell == nil {
		return e.Cell
	}
	return &c.scell.Cell
}

func (e *Entity) timing(c *servingCell) lte.HARQTiming { return c.moved.On(e.cellOf(c)) }

// uplinkFrame is that of the UL-reference configuration, which for the PCell is always its own.
func (e *Entity) uplinkFrame(c *servingCell) *lte.Frame {
	if c.scell == nil && !c.moved.UpPTS.Enabled() {
		return e.Cell.Frame()
	}
	return e.timing(c).Uplink
}

// ConfigureTiming applies the PCell's. Those of the SCells come with them.
func (e *Entity) ConfigureTiming(config lte.TimingConfig) { e.retime(&e.servingCell, config) }

// retime keeps the HARQ-ACKs that are owed, if the new timing has them in the same subframe.
func (e *Entity) retime(c *servingCell, config lte.TimingConfig) {
	if c.moved == config {
		return
	}
	earlier := e.timing(c)
	if c.moved.UpPTS.Enabled() != config.UpPTS.Enabled() {
		e.resetUpPTS()
	}
	c.moved = config
	for i := range c.plans {
		e.timing(c).Move(&c.plans[i].acks, c.plans[i].tti, earlier)
	}
}

// grantedSubframes returns those that a grant is for. A UL-reference configuration can name one that the cell has not.
func (e *Entity) grantedSubframes(c *servingCell, grant *lte.Grant) (subframes [2]lte.TTI, count int) {
	frame := e.uplinkFrame(c)
	if grant.Kind == lte.KindTemporary { // the eNB does not yet know whom it serves
		frame = e.cellOf(c).Frame()
	}
	subframes, count = frame.GrantedSubframes(grant.At.End(), frame.Index(grant))
	if !frame.UpPTS && !e.cellOf(c).Frame().HasUplink(subframes[0]) {
		return subframes, 0
	}
	return subframes, count
}

func (e *Entity) inGapOn(c *servingCell, t lte.TTI) bool {
	return e.config.Gaps.Uplink(e.cellOf(c).Frame(), t)
}

func (e *Entity) configureDRX() {
	e.drx.Configure(e.config.DRX, e.Cell.Frame())
	e.drx.Aggregate(&e.config.SCells)
}
