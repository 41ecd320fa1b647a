package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// draftRetransmission plans the one that has waited longest. A TB beside it that has arrived makes room for a new one.
func (s *dlScheduler) draftRetransmission(u *ueContext, d *dlDraft) bool {
	p := u.oldestFailed()
	if p == nil {
		return false
	}
	*d = dlDraft{Message: p.message, process: p, first: p.first}
	if !s.relocate(d, s.lowestFor(u, d)) {
		return false
	}
	if prbs, _ := d.PRBs(s.cell, lte.KindC); !s.usable(u, d.Format, prbs[0]) {
		return false
	}
	refill := p.codewords == u.codewords(d.Format) && p.codewords > 1 && u.backlog() > 0
	for i := range p.tbs {
		tb := &p.tbs[i]
		d.fresh[i] = refill && !tb.waiting
		if tb.waiting {
			d.TBs[i] = dci.TB{MCS: tb.mcs, NDI: tb.ndi, RV: lte.RedundancyVersions[(tb.sent-tb.missed)%4]}
			if tb.mcs == 0 && d.TBs[i].RV == 1 {
				d.TBs[i].RV = 0 // or it would be disabled
			}
		}
	}
	if s.adapt(u, d) == 0 && d.hasNewTB() {
		return false
	}
	return s.keepsSizes(u, d)
}

// relocate moves a retransmission to the highest free PRBs, and reports whether it lies within the free ones.
func (s *dlScheduler) relocate(d *dlDraft, low int) bool {
	p, high, size := d.process, s.pdsch.high, lte.RBGSize(s.cell.PRB)
	switch {
	case p.end == high:
	case d.Type1 || d.Distributed || d.SPS:
		return p.first >= low && p.end <= high
	case d.Format.Compact():
		d.first += high - p.end
		d.Resources = dci.RIV(s.cell.PRB, max(d.first, 0), p.end-p.first)
	default:
		// The bitmap has the lowest RBG in its highest bit. The last RBG may be short, and is not moved into.
		up := high/size - (p.end+size-1)/size
		d.first, d.Resources = d.first+up*size, d.Resources>>max(up, 0)<<max(-up, 0)
	}
	return d.first >= low
}

// keepsSizes reports whether each old TB of a draft has its size, as it may not in a subframe of another length.
// For a UE that knows the size, it takes an MCS that gives only the modulation.
func (s *dlScheduler) keepsSizes(u *ueContext, d *dlDraft) bool {
	a, err := u.assignment(d)
	if !s.check(err) {
		return false
	}
	coded := s.pdsch.codedBits(&a)
	for i := range d.process.tbs {
		switch tb, b := &d.process.tbs[i], &a.TBs[i]; {
		case !tb.waiting:
		case coded[b.Codeword] == 0, !tb.heard && b.Bits != 8*len(tb.data):
			return false
		case float64(8*len(tb.data)) > highestRate*float64(coded[b.Codeword]) && s.now < d.process.sent+patience:
			return false
		case b.Bits != 8*len(tb.data):
			d.TBs[i].MCS = implicitMCS(&d.Message, b.Modulation, &u.config().PHY, a.Kind)
		}
	}
	return true
}

func implicitMCS(m *dci.Message, modulation int, config *lte.Dedicated, kind lte.RNTIKind) int {
	for mcs := 63; ; mcs-- {
		if order, _, _ := m.DownlinkMCS(mcs, config, kind); order == modulation {
			return mcs
		}
	}
}
