package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

const (
	// requestBytes is what a scheduling request is taken to ask for.
	requestBytes = 120
	// bothSubframes is the uplink index that grants two (TS 36.213 8).
	bothSubframes = 3
)

// uplinkSubframe says which resource blocks of a coming subframe are taken.
type uplinkSubframe struct {
	tti   lte.TTI
	known bool
	taken lte.PRBSet
}

// taken returns the blocks of a subframe that are not free for PUSCH.
func (e *ENB) taken(t lte.TTI) *lte.PRBSet {
	s := &e.uplinks[t%horizon]
	if s.known && s.tti == t {
		return &s.taken
	}
	*s = uplinkSubframe{tti: t, known: true}
	// TDD's acknowledgements reach further in, but the one UE on the air sends those only without PUSCH, or see keepClear.
	common := &e.setup.Common
	last, _ := pucch.Lay(e.cell, common, pucch.Format1, common.PUCCH.N1+e.cell.PRB, false)
	for prb := range min(last.PRB[0], last.PRB[1], (e.cell.ULPRB()-4)/2-1) + 1 {
		s.taken.Add(prb)
		s.taken.Add(e.cell.ULPRB() - 1 - prb)
	}
	const longestPreamble = 3
	for start := max(t-longestPreamble, 0); start <= t; start++ {
		opportunities, n := e.setup.PRACH.At(start, 0)
		for _, o := range opportunities[:n] {
			for prb := 0; prb < occasion.PRBs && e.setup.PRACH.End(start) >= t; prb++ {
				s.taken.Add(o.FirstPRB + prb)
			}
		}
	}
	return &s.taken
}

// uplinkRoom returns the longest run of blocks that are free in so many uplink subframes from t.
func (e *ENB) uplinkRoom(t lte.TTI, subframes int) (start, length int) {
	taken, run := lte.PRBSet{}, 0
	for n := range subframes {
		taken.Join(*e.taken(e.frame.UplinkAfter(t, n)))
	}
	for prb := range e.cell.ULPRB() {
		if run++; taken.Has(prb) {
			run = 0
		} else if run > length {
			start, length = prb+1-run, run
		}
	}
	return start, length
}

// expect books a process's PUSCH in subframe t, or its bundle from there.
func (e *ENB) expect(u *user, p *uplinkProcess, t lte.TTI) {
	p.state, p.tti, p.pusch.Transmission = planned, t, e.round(p, t)
	p.bundle = bundle{left: p.subframes() - 1, data: p.data[:0]}
	for n := range p.subframes() {
		t := e.frame.UplinkAfter(t, n)
		prbs, _ := e.blocksOf(&p.pusch, t)
		e.taken(t).Join(prbs)
		u.expectation(t).shared = p
	}
}

// grant schedules the uplink subframes that the present one can. A user that is not awake hears only of retransmissions.
func (e *ENB) grant(u *user, awake bool) {
	if awake {
		u.moveBundles()
	}
	// A grant waits for the next, since two that are alike go in one DCI.
	var held dci.Message
	var heldAt control.Candidate
	subframes, count := e.frame.GrantedSubframes(e.now, bothSubframes)
	for i, t := range subframes[:count] {
		p := e.processAt(u, t)
		if p != nil && p.state == failed && e.round(p, t) >= e.transmissions(u, p) {
			e.giveUp(u, p)
		}
		if p == nil || e.grantPersistent(u, p, t, awake && heldAt.Level == 0) || !awake && p.state == idle {
			continue
		}
		m, ok := e.draftGrant(u, p, t)
		if !ok {
			continue
		}
		m.TPC, m.CyclicShift, m.DAI = noPowerChange, int(e.now%8), held.DAI
		if heldAt.Level > 0 && m == held && !m.CSIRequest {
			held.DAI = bothSubframes
		} else {
			e.sendGrant(&held, u, heldAt)
			if heldAt, ok = e.placeFor(u, &m); !ok {
				break
			}
			if m.DAI = u.expectation(t).grantDAI(); e.frame.HasUplinkIndex {
				m.DAI = 2 >> i
			}
			e.finishGrant(u, p, &m, heldAt, t)
			held = m
		}
		if g, err := m.Grant(e.cell, u.idFor(&m), e.has64QAM(u)); e.check(err) {
			e.book(u, p, &g, t)
		}
	}
	e.sendGrant(&held, u, heldAt)
	for _, t := range subframes[:count] {
		// Without a grant to repeat it, a block gives way to the configured grant.
		if p := e.processAt(u, t); p != nil && p.state == failed && u.grant.Due(t) {
			e.giveUp(u, p)
			e.grantPersistent(u, p, t, false)
		}
	}
	if config := &u.config().PHY; heldAt.Level == 0 && u.settled() && awake {
		e.groupCommand(&u.pucchPower, config.TPCPUCCH)
		if count > 0 && config.Power.Accumulation {
			e.groupCommand(&u.puschPower, config.TPCPUSCH)
		}
	}
}

// finishGrant sets what a grant has only once it has a place.
func (e *ENB) finishGrant(u *user, p *uplinkProcess, m *dci.Message, at control.Candidate, t lte.TTI) {
	if m.Persistent && p.state == idle {
		m.TPC, m.CyclicShift = 0, 0 // TS 36.213 Table 9.2-1
		return
	}
	if u.config().PHY.Power.Accumulation {
		m.TPC = e.powerCommand(&u.puschPower)
	}
	if p.state == idle && !p.bundled {
		e.spread(u, m, at, t)
	}
	e.requestSRS(u, m, at, lte.ByGrant)
}

// sendGrant sends a grant, if it has been given a place.
func (e *ENB) sendGrant(m *dci.Message, u *user, at control.Candidate) {
	if at.Level > 0 {
		e.sendDedicated(m, u, at)
	}
}

// draftGrant returns the grant, if any, that a process needs in subframe t.
func (e *ENB) draftGrant(u *user, p *uplinkProcess, t lte.TTI) (m dci.Message, ok bool) {
	start, length := e.uplinkRoom(t, p.subframes())
	if p.state == failed {
		length = min(length, p.pusch.Length)
	} else {
		length = min(length, e.widest(p))
	}
	for length > 0 && !dci.IsDFTSize(length) {
		length--
	}
	m.Format = dci.Format0
	switch block := &m.Blocks[0]; {
	case length == 0:
		return m, false
	case p.state == failed && p.heard:
		const beforeVersions = 28 // TS 36.213 Table 8.6.1-1
		m.Persistent = p.pusch.Kind == lte.KindSPS
		*block = dci.Block{MCS: beforeVersions + lte.RedundancyVersions[max(p.version%4, 1)], NDI: p.pusch.NDI || m.Persistent}
	case p.state == failed && u.upper != nil:
		// The grant was lost, or else the block, which the same grant brings again.
		*block = dci.Block{MCS: p.pusch.MCS, NDI: p.pusch.NDI}
	case p.state == idle && u.upper != nil && (u.demand > 0 || u.requested):
		*block = dci.Block{NDI: p.pusch.NDI != p.heard}
		m.CSIRequest = e.wantsReport(u, t)
		if m.Persistent = e.activates(u, p, t); m.Persistent {
			length, block.NDI = min(length, persistentBlocks), false
		}
		length, block.MCS = e.sizeGrant(u, p, &m, t, length)
	case p.state == idle && e.wantsReportAlone(u, t):
		const alone, widestAlone = 29, 4 // TS 36.213 8.6.2
		length, block.MCS, m.CSIRequest = min(length, widestAlone), alone, true
	default:
		return m, false
	}
	m.Resources = dci.RIV(e.cell.ULPRB(), start, length)
	return m, true
}

// wantsReportAlone asks only from a valid reference resource.
func (e *ENB) wantsReportAlone(u *user, t lte.TTI) bool {
	return e.Policy.ReportsAlone && e.carriesPDSCH() && e.wantsReport(u, t)
}

// begin starts a new block of a user's demand.
func (e *ENB) begin(u *user, p *uplinkProcess, g *lte.Grant, t lte.TTI) {
	u.demand, u.requested = max(u.demand-g.Bits/8, 0), false
	e.Stats.Uplink.MCS, e.Stats.Uplink.Layers = g.MCS, 1
	p.begin(g, t)
	p.damaged = e.strikes(e.Faults.BLER, &e.Stats.Injected.Damaged)
}

// book takes note of a grant that has been sent.
func (e *ENB) book(u *user, p *uplinkProcess, g *lte.Grant, t lte.TTI) {
	if !g.ControlOnly() {
		u.waited = 0
	}
	if p.bundled {
		g.Modulation = 2 // TS 36.213 8.6.1
	}
	switch {
	case g.ControlOnly():
		p = &u.expectation(t).report
		p.pusch = lte.NewPUSCH(g, t)
	case p.state == idle:
		if e.begin(u, p, g, t); g.Activates() {
			e.keepGrant(u, *g, t)
		}
		u.sleep.NewTransmission(e.now)
	case !p.heard:
		attempts := p.attempts
		p.begin(g, t)
		p.attempts = attempts
	default:
		g.Bits, g.Modulation = p.pusch.Bits, p.pusch.Modulation
		p.pusch.Grant, p.pusch.Granted, p.version = *g, true, max(p.version%4, 1)
		e.Stats.Uplink.Retransmissions++
	}
	e.expect(u, p, t)
}
