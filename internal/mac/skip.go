package mac

import "github.com/lteue/lteue/internal/lte"

// skips reports whether a grant's new TB would hold no more than a padding or periodic BSR, and may be left out (TS 36.321 5.4.3.1).
func (e *Entity) skips(c *servingCell, grant *lte.Grant, t lte.TTI) bool {
	const headers = 16 // of RLC and MAC for a channel, with a BSR
	skip := e.config.Skip
	allowed := skip.SPS && grant.Activates() || skip.Dynamic && grant.Kind == lte.KindC && !grant.FromRAR
	if grant.CSIRequest || !allowed {
		return false
	}
	// The TBs that other cells have been granted come first.
	room := 0
	for _, other := range e.cells {
		for _, p := range other.unfilled {
			if p != nil {
				room += len(p.pusch.Data)
			}
		}
	}
	if room == 0 && e.sps.confirming || e.reportsHeadroom(c.index(), t) && (room == 0 || !e.extendsHeadroom()) {
		return false
	}
	for i := range e.channels {
		if pending := e.Channels.Pending(e.channels[i].LCID); pending > 0 {
			room -= pending + pending/64 + headers
		}
	}
	return room >= 0
}

// skip leaves a process without a TB, and tells the PHY of the grant.
func (c *servingCell) skip(p *uplinkProcess, grant *lte.Grant, plan *plan) {
	p.flush()
	c.withoutTB = lte.NewPUSCH(grant, plan.tti)
	c.withoutTB.Granted, c.subframe.Skipped = !plan.configured, &c.withoutTB
}
