package enb

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/phy"
)

// PUCCH groups, and the DAI that counts across the cells of one. The context on a PUCCH SCell hears the UCI of its
// group, as that on the PCell does.

// pucchCell returns the ServCellIndex of the cell whose PUCCH has this one's UCI.
func (u *ueContext) pucchCell() int {
	if u.scell == nil {
		return 0
	}
	return u.scell.signalled.PUCCHCell
}

// primary returns the context on that cell.
func (u *ueContext) primary() *ueContext {
	return cmp.Or(u.cellAt(u.pucchCell()), u.pcell())
}

// cellAt returns the context on one of the UE's serving cells.
func (u *ueContext) cellAt(index int) *ueContext {
	if index == 0 {
		return u.pcell()
	}
	return u.pcell().aggregation.cells[index]
}

// groupCells is servingCells for the context's PUCCH group.
func (u *ueContext) groupCells(yield func(*ueContext) bool) {
	for cell := range u.servingCells {
		if cell.pucchCell() == u.pucchCell() && !yield(cell) {
			return
		}
	}
}

// listenOnGroups is listen for a UE with SCells.
func (r *ulReceiver) listenOnGroups(u *ueContext, x *expectation) bool {
	heard := r.listenOnAll(u, x)
	for cell := range u.servingCells {
		if cell != u && cell.primary() == cell && cell.scell.cell.receiver.listenOnAll(cell, cell.expected.at(x.tti)) {
			r.stats.Aggregation.SecondaryGroup++
		}
	}
	return heard
}

// lacksPUCCH reports whether the cell's HARQ-ACK would go to a PUCCH SCell that cannot send yet.
func (u *ueContext) lacksPUCCH() bool {
	s := u.primary().scell
	return s != nil && (!s.aligned || !s.activated(u.now))
}

// countedDCI is an assignment with a total DAI, which is known only once every cell has been scheduled.
type countedDCI struct {
	ue      *ueContext
	message dci.Message
	at      candidate
	x       *expectation
	ack     *lte.Ack
}

// hold keeps a candidate for such an assignment.
func (r *controlRegion) hold(c countedDCI) {
	r.held = append(r.held, c)
	if c.at.enhanced {
		r.enhanced.taken = append(r.enhanced.taken, c.at)
	}
}

func (r *controlRegion) isHeld(at *candidate) bool {
	return slices.ContainsFunc(r.held, func(c countedDCI) bool { return c.at.meets(at) })
}

// ariByDAI returns the resource for the present subframe's assignments that uplink subframe t answers. Each subframe of a
// window takes the next, so that the PUCCH tells which was the last that the UE has had (TS 36.213 10.1.3.2.3.2).
func (u *ueContext) ariByDAI(t lte.TTI) int {
	x := u.primary().expected.at(t)
	if x.counted == 0 || x.lastCounted != u.now {
		x.counted, x.lastCounted = x.counted+1, u.now
	}
	return (int(t/10) + x.counted) % 4
}

// sendCounted gives the assignments that are held their counter and total DAI, and sends them (TS 36.213 7.3.1, 7.3.2.1).
func (r *controlRegion) sendCounted() {
	for i := range r.held {
		c := &r.held[i]
		u, m, counter, total := c.ue, &c.message, 0, 0
		for cell := range u.groupCells {
			x := cell.expected.at(c.x.tti)
			counter, total = counter+x.pdcchs, total+x.pdcchs
			if cell.index() > u.index() && x.pdcchs > 0 && x.lastPDCCH == u.now {
				counter--
			}
		}
		m.DAI, m.TotalDAI = (counter-1)%4, (total-1)%4
		if u == u.primary() && (total == 1 || u.cell.Duplex == phy.FDD) && (!m.SPS || m.Purpose(u.cell) == dci.Retransmission) {
			m.TPC = u.tpcCommand(&u.pucchPower)
		}
		c.ack.DAI, c.ack.TotalDAI, c.ack.ARI = m.DAI, m.Total(), m.TPC
		r.stats.Aggregation.TotalDAIs++
		if !r.sendTo(u, m, c.at) {
			c.x.lostPDCCH = true
		}
	}
	r.held = r.held[:0]
}
