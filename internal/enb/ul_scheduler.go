package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

const (
	// narrowestGrant leaves room for UCI beside the data.
	narrowestGrant = 3
	// bothSubframes is the UL index that grants two (TS 36.213 8).
	bothSubframes = 3
)

// ulScheduler shares a cell's PUSCH among the UEs of its uplink queue.
type ulScheduler struct {
	*cellContext
	queues  *queues
	control *controlRegion
	grid    *ulGrid
}

// placedGrant is a DCI of format 0 or 4 that has its PDCCH candidate. It is zero while there is none.
type placedGrant struct {
	dci.Message
	at candidate
}

func (g *placedGrant) exists() bool { return g.at.Level > 0 }

func (s *ulScheduler) schedule() {
	queue := s.queues.ul
	subframes, count := s.grantable()
	free := func() (most, total int) {
		for _, t := range subframes[:count] {
			most, total = max(most, s.grid.free(t)), total+s.grid.free(t)
		}
		return most, total
	}
	most, total := free()
	seats := seat(queue, s.control.free, most, narrowestGrant)
	for i, served := 0, 0; i < len(queue) && i-served < maxBlocked; i++ {
		u, before := queue[i].ue, total
		own, n := u.grantableTo()
		if s.serve(u, own[:n], fairShare(most, seats-served, len(queue)-i, narrowestGrant)) {
			most, total = free()
			u.ulWait.served(before - total)
			served++
		}
	}
}

// serve reports whether a UE has been sent a grant for any of some subframes. New data gets up to so many PRBs.
// Outside its active time a UE hears only of retransmissions.
func (s *ulScheduler) serve(u *ueContext, subframes []lte.TTI, share int) (granted bool) {
	if u.inActiveTime {
		u.moveBundles()
	}
	// A grant is held back for the next, since two that are alike go in one DCI.
	var held placedGrant
	for i, t := range subframes {
		p := u.processAt(t)
		if p != nil && p.state == ulFailed && u.exhausted(p, t) {
			u.giveUp(p)
		}
		p, spatial := u.leadingProcess(p, t)
		if p == nil || u.mayNotSend(t) || u.mayMisread(i, t) || s.grantSPS(u, p, t, u.inActiveTime && !held.exists()) || !u.inActiveTime && p.state == ulIdle {
			continue
		}
		draft := (*ulScheduler).draftGrant
		if spatial {
			draft = (*ulScheduler).draftFormat4
		}
		m, ok := draft(s, u, p, t, share)
		if !ok {
			continue
		}
		m.TPC, m.DAI, m.UplinkIndex = noPowerChange, held.DAI, held.UplinkIndex
		if held.exists() && m == held.Message && !m.CSIRequest && (!m.HasIndex || s.isSpecial(t)) { // UpPTS needs no DAI
			*held.Index() = bothSubframes
		} else {
			s.send(u, &held)
			held = s.place(u, p, &m, t, i)
			if !held.exists() {
				break
			}
			m = held.Message
		}
		s.book(u, p, &m, t)
		granted = true
	}
	s.send(u, &held)
	for _, t := range subframes {
		// Without a grant to repeat it, a TB gives way to the configured grant.
		if p := u.processAt(t); p != nil && p.state == ulFailed && u.ulSPS.Due(t) {
			u.giveUp(p)
			s.grantSPS(u, p, t, false)
		}
	}
	if config := &u.config().PHY; !granted && u.settled() && u.inActiveTime {
		s.control.sendGroupTPC(&u.pucchPower, config.TPCPUCCH)
		if len(subframes) > 0 && config.Power.Accumulation {
			s.control.sendGroupTPC(u.puschLoop(subframes[0]), config.TPCPUSCH)
		}
	}
	return granted
}

// place finds a PDCCH for the grant of the i-th subframe that this one can grant, and sets what depends on having one.
func (s *ulScheduler) place(u *ueContext, p *ulProcess, m *dci.Message, t lte.TTI, i int) placedGrant {
	at, ok := s.control.findFor(u, m, nil)
	if !ok {
		return placedGrant{}
	}
	m.DAI = u.grantDAI(t)
	if s.frame.HasUplinkIndex || m.HasIndex {
		*m.Index() = 2 >> i
	}
	if m.SPS && p.state == ulIdle {
		m.TPC = 0 // TS 36.213 Table 9.2-1
		return placedGrant{*m, at}
	}
	if u.config().PHY.Power.Accumulation {
		m.TPC = u.tpcCommand(u.puschLoop(t))
	}
	m.IFDMA = m.HasIFDMA && !s.isSpecial(t) && !m.SPS && !u.passesForCommon(m, at) && s.now.SFN()%2 == 1
	if p.state == ulIdle && !p.bundled {
		s.spread(u, m, at, t)
	}
	u.requestSRS(m, at, lte.ByGrant)
	return placedGrant{*m, at}
}

func (s *ulScheduler) send(u *ueContext, g *placedGrant) {
	if g.exists() {
		s.control.sendTo(u, &g.Message, g.at)
	}
}

// book takes note of a grant that will be sent.
func (s *ulScheduler) book(u *ueContext, p *ulProcess, m *dci.Message, t lte.TTI) {
	var store [lte.MaxCodewords]lte.Grant
	grants, err := m.Grants(store[:0], s.cell, u.idFor(m), u.has64QAM())
	if !s.check(err) {
		return
	}
	if c := u.ul.precoding; c != nil && p.state == ulIdle {
		c.turn++
	}
	for i := range grants {
		grants[i] = grants[i].In(s.frame, t)
		grants[i].At = lte.Timing{Cell: u.index(), Start: s.now}
		u.requestCSI(&grants[i], m)
	}
	if grants[0].CSIRequest {
		u.pcell().dl.csi.requested = t
	}
	if m.CSIField > 0 {
		u.pcell().dl.csi.requests++
	}
	for _, g := range grants {
		if m.Format == dci.Format4 {
			p = u.processesAt(t)[g.Spatial.TB]
		}
		s.bookTB(u, p, g, t)
	}
	if len(grants) > 1 {
		u.pair(u.processesAt(t))
	}
}

func (s *ulScheduler) bookTB(u *ueContext, p *ulProcess, g lte.Grant, t lte.TTI) {
	if !g.ControlOnly() {
		u.ulHARQ.waited = 0
	}
	if p.bundled {
		g.Modulation = 2 // TS 36.213 8.6.1
	}
	switch {
	case g.ControlOnly():
		p = &ulProcess{pusch: lte.NewPUSCH(&g, t)}
	case p.state == ulIdle:
		u.beginTB(p, &g, t)
		if g.Activates() {
			u.keepSPSGrant(g, t)
		}
		u.pcell().drx.NewTransmission(s.now)
	case !p.heard:
		attempts := p.attempts
		p.begin(&g, t)
		p.attempts = attempts
	default:
		g.Bits, g.Modulation = p.pusch.Bits, p.pusch.Modulation
		p.pusch.Grant, p.pusch.Granted, p.version = g, true, max(p.version%4, 1)
		s.stats.Uplink.Retransmissions++
	}
	s.grid.expect(u, p, t)
}

// retransmitInPlace books a non-adaptive retransmission, if the UE is likely to make one and its PRBs are free.
func (s *ulScheduler) retransmitInPlace(u *ueContext, p *ulProcess) bool {
	t, ok := s.mayRetransmitInPlace(u, p)
	if ok {
		s.bookInPlace(u, p, t)
	}
	return ok
}

// mayRetransmitInPlace returns the subframe for that. A TB that has had its last chance is given up.
func (s *ulScheduler) mayRetransmitInPlace(u *ueContext, p *ulProcess) (lte.TTI, bool) {
	t := s.uplinkFrame.Retransmission(p.tti)
	if p.bundled {
		t = s.frame.UplinkAfter(p.tti, u.bundleRoundTrip()-lte.BundleSize+1)
	}
	p.state = ulFailed
	if u.exhausted(p, t) {
		u.giveUp(p)
		return t, false
	}
	if p.missed && u.upper != nil || u.occupied(p, t) || u.spsDisplaces(t) || u.mayNotHear(s.now) || u.mayNotSend(t) {
		return t, false
	}
	p.pusch.Transmission = u.currentTxNB(p, t)
	return t, s.grid.fits(&p.pusch, t, p.subframes())
}

func (s *ulScheduler) bookInPlace(u *ueContext, p *ulProcess, t lte.TTI) {
	p.pusch.Granted, p.pusch.CSIRequest, p.pusch.RV = false, false, lte.RedundancyVersions[p.version%4]
	s.stats.Uplink.Retransmissions++
	s.grid.expect(u, p, t)
}
