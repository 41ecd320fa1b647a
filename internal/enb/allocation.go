package enb

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// Allocations that are not one run of blocks (TS 36.213 7.1.6, 8.1.2 and 8.4).

// scatter spreads up to so many blocks of a draft over the band, if the policy wants that and all of it is free.
func (e *ENB) scatter(u *user, d *draft, width int) bool {
	size, prb := dci.GroupSize(e.cell.PRB), e.cell.PRB
	if !e.Policy.Scattered || !u.settled() || d.Persistent || e.high-e.low < prb || e.beamformed(u, d.Format) || e.cell.IsMBSFN(e.now) ||
		size == 1 && !d.Format.Compact() {
		return false
	}
	if d.first = 0; d.Format.Compact() {
		const widest = 16 // that a C-RNTI may have from 50 PRB on
		d.Distributed, d.Resources = true, dci.RIV(prb, 0, min(width, prb/2, widest))
		return true
	}
	// Each subset and shift takes its turn.
	bitmap, turn := dci.Groups(prb)-bits.Len(uint(size-1))-1, int(e.now)%(2*size)
	d.Type1, d.Resources = true, turn<<bitmap|(1<<min(width, bitmap)-1)
	return true
}

// blocksOf returns the blocks that a transmission has in either slot of subframe t, and false if it cannot be placed.
func (e *ENB) blocksOf(p *lte.PUSCH, t lte.TTI) (prbs lte.PRBSet, ok bool) {
	first, err := pusch.Place(e.cell, &e.setup.Common, p, t)
	for i := 0; err == nil && i < p.Length; i++ {
		prbs.Add(first[0] + p.Offset(i))
		prbs.Add(first[1] + p.Offset(i))
	}
	return prbs, err == nil
}

// fits reports whether the blocks of a transmission are free in subframe t.
func (e *ENB) fits(p *lte.PUSCH, t lte.TTI) bool {
	prbs, ok := e.blocksOf(p, t)
	return ok && !prbs.Meets(*e.taken(t))
}

// fitsTurn is fits for each subframe of a process's turn from subframe t.
func (e *ENB) fitsTurn(p *uplinkProcess, pusch *lte.PUSCH, t lte.TTI) bool {
	for n := range p.subframes() {
		if !e.fits(pusch, e.frame.UplinkAfter(t, n)) {
			return false
		}
	}
	return true
}

// widest returns the most blocks that a process may be granted.
func (e *ENB) widest(p *uplinkProcess) int {
	const hoppingShare = 5 // the hopping bits leave no room for more
	switch {
	case p.bundled:
		return bundleBlocks
	case e.Policy.Hopping > 0:
		return max(e.cell.ULPRB()/hoppingShare, 2)
	}
	return e.cell.ULPRB()
}

// spread moves the grant of a new block into two clusters or has it hop, as the policy wants and the band allows.
func (e *ENB) spread(u *user, m *dci.Message, at control.Candidate, t lte.TTI) {
	g, err := m.Grant(e.cell, u.id(), false)
	switch {
	case err != nil || !u.settled() || g.ControlOnly():
	case e.Policy.Clusters && u.upper.Capabilities().Clusters && !e.passesForCommon(m, at) && e.split(m, g.Length, t):
		e.Stats.Clustered++
	case e.Policy.Hopping > 0 && e.hop(m, g.Length, t):
		e.Stats.Hopping++
	}
}

// split puts about so many blocks at the two ends of the free ones.
func (e *ENB) split(m *dci.Message, length int, t lte.TTI) bool {
	size := dci.GroupSize(e.cell.ULPRB())
	start, room := e.uplinkRoom(t, 1)
	first, end := (start+size-1)/size, (start+room)/size
	groups := min(max(length/size, 2), end-first-1)
	for groups >= 2 && !dci.IsDFTSize(groups*size) {
		groups--
	}
	return groups >= 2 && m.SetClusters(e.cell, [...]int{first, first + groups/2, end - (groups+1)/2, end})
}

// hop looks for a start from which both slots are free.
func (e *ENB) hop(m *dci.Message, length int, t lte.TTI) bool {
	const byPattern, wide = 3, 50 // TS 36.213 Table 8.4-2
	field := 0
	if e.Policy.Hopping == 2 {
		field = byPattern
	} else if e.cell.ULPRB() >= wide {
		field = int(t % byPattern)
	}
	for start := range e.cell.ULPRB() - length + 1 {
		trial := *m
		if trial.Resources = dci.RIV(e.cell.ULPRB(), start, length); !trial.SetHopping(e.cell, field) {
			continue
		}
		if g, err := trial.Grant(e.cell, lte.Identity{}, false); err == nil && e.fits(&lte.PUSCH{Grant: g}, t) {
			*m = trial
			return true
		}
	}
	return false
}
