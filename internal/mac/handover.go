package mac

import "github.com/lteue/lteue/internal/lte"

// Handover takes the C-RNTI of a new cell, and starts random access there with a dedicated preamble, or for 0 by
// contention. The attempts go on until they succeed or RRC's T304 ends them (TS 36.331 5.3.5.4, 5.3.11.3).
func (e *Entity) Handover(rnti lte.RNTI, order lte.Order) {
	if !e.occasions.HasMask(order.Mask) {
		e.Listener.Dropped(e.now, ErrMask)
		order.Mask = 0
	}
	e.rnti = rnti
	e.startAccess(0, nil)
	e.access.order, e.access.handover = order, true
}
