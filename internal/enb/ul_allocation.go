package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// Grants that are not one run of PRBs (TS 36.213 8.1.2 and 8.4).

// spread moves the grant of a new TB into two clusters or has it hop, as the policy wants and the band allows.
func (s *ulScheduler) spread(u *ueContext, m *dci.Message, at candidate, t lte.TTI) {
	if !s.policy.Clusters && s.policy.Hopping == 0 || !u.settled() {
		return
	}
	g, err := s.firstGrant(m)
	switch {
	case err != nil || g.ControlOnly():
	case s.policy.Clusters && !s.isSpecial(t) && u.upper.Capabilities().Clusters && !u.passesForCommon(m, at) && s.split(m, g.Length, t):
		s.stats.Clustered++
	case s.policy.Hopping > 0 && m.Format == dci.Format0 && s.hop(m, g.Length, t):
		s.stats.Hopping++
	}
}

// firstGrant returns that of codeword 0, which has the PRBs of all.
func (s *ulScheduler) firstGrant(m *dci.Message) (lte.Grant, error) {
	var store [lte.MaxCodewords]lte.Grant
	_, err := m.Grants(store[:0], s.cell, lte.Identity{Kind: lte.KindC}, false)
	return store[0], err
}

// split puts about so many PRBs at the two ends of the free ones.
func (s *ulScheduler) split(m *dci.Message, length int, t lte.TTI) bool {
	size := lte.RBGSize(s.cell.ULPRB())
	start, room := s.grid.room(t, 1)
	first, end := (start+size-1)/size, (start+room)/size
	groups := min(max(length/size, 2), end-first-1)
	for groups >= 2 && !dci.IsDFTSize(groups*size) {
		groups--
	}
	trial := *m
	return groups >= 2 && trial.SetClusters(s.cell, [...]int{first, first + groups/2, end - (groups+1)/2, end}) && s.adopt(m, &trial, t)
}

// hop looks for a start from which both slots are free.
func (s *ulScheduler) hop(m *dci.Message, length int, t lte.TTI) bool {
	const byPattern, wide = 3, 50 // TS 36.213 Table 8.4-2
	field := 0
	if s.policy.Hopping == 2 {
		field = byPattern
	} else if s.cell.ULPRB() >= wide {
		field = int(t % byPattern)
	}
	for start := range s.cell.ULPRB() - length + 1 {
		trial := *m
		trial.Resources = dci.RIV(s.cell.ULPRB(), start, length)
		if trial.SetHopping(s.cell, field) && s.adopt(m, &trial, t) {
			return true
		}
	}
	return false
}

// adopt replaces a grant by another, if that fits subframe t.
func (s *ulScheduler) adopt(m, trial *dci.Message, t lte.TTI) bool {
	g, err := s.firstGrant(trial)
	if err != nil || !s.grid.fits(&lte.PUSCH{Grant: g}, t, 1) {
		return false
	}
	*m = *trial
	return true
}
