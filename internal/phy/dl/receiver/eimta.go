package receiver

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// ErrEIMTA says that a command was dropped, so that its frames have the configuration of SIB1.
var ErrEIMTA = errors.New("eIMTA's UL/DL configuration does not lie between that of SIB1 and the HARQ reference (TS 36.213 13.1)")

// Command is a DCI for the eIMTA-RNTI, and the frames that it is for.
type Command struct {
	message dci.Message
	pcell   *lte.Cell
	first   lte.TTI
	frames  int
}

// SearchCommand looks for one in the PCell's present subframe, if that is configured for it (TS 36.213 13.1).
func (u *User) SearchCommand() (c Command, ok bool) {
	r, config := u.receiver, &u.config.EIMTA
	first, monitored := config.Commanded(r.now)
	if !monitored {
		return c, false
	}
	claimed := r.control.Claimed
	pdcchs := r.control.Search(config.RNTI, control.Common, dci.Size(r.cell, dci.Format1C))
	r.control.Claimed = claimed // it is for other UEs too
	if len(pdcchs) == 0 {
		return c, false
	}
	c = Command{message: dci.ParseEIMTA(pdcchs[0].Bits), pcell: r.cell, first: first, frames: int(config.Frames)}
	r.logDCI(lte.Identity{RNTI: config.RNTI, Kind: lte.KindEIMTA}, &found{Message: c.message, origin: origin{cce: pdcchs[0].CCE}}, r.cell)
	return c, true
}

// Follow gives a serving cell the configuration that a command has for it. The cell is then received by that for all of its UEs.
func (u *User) Follow(c *Command) {
	r, own := u.receiver, u.config.EIMTA.Cell
	if own == nil {
		return
	}
	number, ok := c.message.Configuration(c.pcell, own.Index)
	structure := lte.TDDStructure(number)
	if !ok || number >= lte.TDDConfigurations || !structure.Covers(r.cell.Structure()) || !u.config.Timing.Reference.Covers(structure) {
		u.Dropped(ErrEIMTA)
		return
	}
	if r.indications == nil {
		r.indications = new(lte.Indications)
	}
	for frame := range lte.TTI(c.frames) {
		t := c.first + 10*frame
		r.indications.Set(t, structure, own.MBSFN[t.SFN()%len(own.MBSFN)])
	}
}

// Indications returns what Follow has given the cell, or nil. Its owner makes that the cell's Flexible.
func (r *Receiver) Indications() *lte.Indications { return r.indications }
