package mac

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// csiRSCommands holds the Activation/Deactivation of CSI-RS resources control elements (TS 36.321 5.19) until they apply.
type csiRSCommands struct {
	// waiting is in the order of their arrival, and its first given have gone to the PHY.
	waiting []lte.CSIRSCommand
	given   int
	// cells holds those that have had one.
	cells lte.CellSet
}

// activateCSIRS takes a control element, which applies eight subframes later (TS 36.213 7.2.8).
func (e *Entity) activateCSIRS(octets []byte) {
	// More than one for each TB of each cell and subframe is no eNB's doing.
	const most = activationDelay * lte.MaxCodewords * lte.MaxServingCells
	if e.csiRS == nil {
		e.csiRS = new(csiRSCommands)
	}
	if c := e.csiRS; len(c.waiting) < most {
		command := lte.CSIRSCommand{Cell: e.cellOfTB, From: e.now + activationDelay}
		copy(command.Octets[:], octets)
		c.waiting, c.cells = append(c.waiting, command), c.cells|1<<command.Cell
	}
}

// take returns the commands that apply by now, which last until the next call. c may be nil.
func (c *csiRSCommands) take(now lte.TTI) []lte.CSIRSCommand {
	if c == nil {
		return nil
	}
	c.waiting = slices.Delete(c.waiting, 0, c.given)
	for c.given = 0; c.given < len(c.waiting) && c.waiting[c.given].From <= now; {
		c.given++
	}
	return c.waiting[:c.given]
}

// due returns when the next one applies. c may be nil.
func (c *csiRSCommands) due() lte.TTI {
	if c == nil || c.given == len(c.waiting) {
		return lte.Never
	}
	return c.waiting[c.given].From
}

// reset deactivates every resource, as a handover does. c may be nil.
func (c *csiRSCommands) reset(now lte.TTI) {
	if c == nil {
		return
	}
	c.waiting, c.given = nil, 0
	for cell := range lte.CellIndices {
		if c.cells.Has(cell) {
			c.waiting = append(c.waiting, lte.CSIRSCommand{Cell: cell, From: now})
		}
	}
	c.cells = 0
}
