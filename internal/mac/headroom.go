package mac

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// reportsHeadroom is TS 36.321 5.4.6 for a new TB on a cell. Without extendedPHR the report is about the PCell, and goes there.
func (e *Entity) reportsHeadroom(cell int, t lte.TTI) bool {
	r, config := &e.reports, &e.config.PHR
	if !config.Enabled || !e.extendsHeadroom() && cell != 0 {
		return false
	}
	if !r.headroomTimer.Running() {
		r.headroomTimer.Start(e.now, config.Periodic)
	}
	if r.headroomFrom != 0 && t >= r.headroomFrom {
		r.headroomDue, r.headroomFrom = true, 0
	}
	return r.headroomDue || !r.headroomTimer.Active(e.now) || !r.headroomProhibit.Active(e.now) && e.pathlossMoved()
}

// addHeadroom puts the report that is due into a new TB.
func (e *Entity) addHeadroom(pusch *lte.PUSCH, t lte.TTI) {
	if !e.reportsHeadroom(pusch.At.Cell, t) {
		return
	}
	r, config := &e.reports, &e.config.PHR
	lcid, report := e.headroomReport(make([]byte, 0, pdu.MaxHeadroomBytes), pusch, t)
	if payload, ok := e.Scratch.builder.Control(lcid, len(report)); ok {
		copy(payload, report)
		r.headroomDue = false
		r.headroomTimer.Start(e.now, config.Periodic)
		r.headroomProhibit.Start(e.now, config.Prohibit)
		for _, c := range e.cells {
			c.pathloss = e.pathlossOf(c)
		}
	}
}

func (e *Entity) extendsHeadroom() bool { return e.config.PHR.Extended || e.config.PHR.Extended2 }

func (e *Entity) headroomReport(dst []byte, pusch *lte.PUSCH, t lte.TTI) (lcid int, report []byte) {
	if !e.extendsHeadroom() {
		return pdu.PowerHeadroom, append(dst, pdu.HeadroomLevel(e.Transmitter.Headroom(pusch, t)))
	}
	sf := &e.subframe
	sf.Aligned = e.alignment.Running()
	if pusch.At.Cell == 0 {
		sf.PUSCH = pusch
	}
	h := e.Transmitter.ExtendedHeadroom(sf)
	if sf.PUSCH != nil {
		h.Type1 = e.Transmitter.Headroom(sf.PUSCH, t)
	}
	return pdu.ExtendedHeadroom, pdu.AppendExtendedHeadroom(dst, &h)
}

// pathlossOf returns 0 for a cell that is no path loss reference at present.
func (e *Entity) pathlossOf(c *servingCell) float64 {
	switch {
	case c.scell == nil:
		return e.Transmitter.Pathloss()
	case c.state == lte.Activated && c.scell.HasUplink && !c.scell.PathlossFromPCell:
		return e.Aggregator.SCellPathloss(c.index())
	}
	return 0
}

func (e *Entity) pathlossMoved() bool {
	limit := e.config.PHR.PathlossChange
	for _, c := range e.cells {
		if pathloss := e.pathlossOf(c); limit != lte.Infinite && pathloss != 0 && math.Abs(pathloss-c.pathloss) > float64(limit) {
			return true
		}
	}
	return false
}
