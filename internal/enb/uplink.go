package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/control"
	"github.com/lteue/lteue/internal/phy/dci"
	"github.com/lteue/lteue/internal/phy/prach/occasion"
	"github.com/lteue/lteue/internal/phy/pucch"
	"github.com/lteue/lteue/internal/phy/tbs"
	"github.com/lteue/lteue/internal/phy/transport"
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
	// TDD's acknowledgements reach further in, but the one UE on the air sends those only without PUSCH.
	common := &e.setup.Common.PUCCH
	last, _ := pucch.Lay(e.cell, common, pucch.Format1, common.N1+e.cell.PRB, false)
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

// uplinkRoom returns the longest run of free blocks in a subframe.
func (e *ENB) uplinkRoom(t lte.TTI) (start, length int) {
	taken, run := e.taken(t), 0
	for prb := range e.cell.ULPRB() {
		if run++; taken.Has(prb) {
			run = 0
		} else if run > length {
			start, length = prb+1-run, run
		}
	}
	return start, length
}

// expect books a process's PUSCH in subframe t.
func (e *ENB) expect(u *user, p *uplinkProcess, t lte.TTI) {
	for prb := range p.pusch.Length {
		e.taken(t).Add(p.pusch.Start + prb)
	}
	p.state, p.tti, p.pusch.Transmission = planned, t, e.round(p, t)
	u.expectation(t).shared = p
}

// grant schedules the uplink subframes that the present one can.
func (e *ENB) grant(u *user) {
	// A grant waits for the next, since two that are alike go in one DCI.
	var held dci.Message
	var heldAt control.Candidate
	subframes, count := e.frame.GrantedSubframes(e.now, bothSubframes)
	for i, t := range subframes[:count] {
		p := &u.uplink[e.frame.UplinkProcess(t)]
		m, ok := e.draftGrant(u, p, t)
		if !ok {
			continue
		}
		m.TPC, m.CyclicShift, m.DAI = noPowerChange, int(e.now%8), held.DAI
		if heldAt.Level > 0 && m == held && !m.CSIRequest {
			held.DAI = bothSubframes
		} else {
			e.sendGrant(&held, u, heldAt)
			if heldAt, ok = e.place(control.UESpecific, u.rnti, dci.Format0, u.aggregation()); !ok {
				return
			}
			if m.DAI = (u.expectation(t).assigned + 3) % 4; e.frame.HasUplinkIndex {
				m.DAI = 2 >> i
			}
			if u.config().PHY.Power.Accumulation {
				m.TPC = e.powerCommand(&u.puschPower)
			}
			held = m
		}
		qam64 := u.upper != nil && u.upper.Capabilities().Uplink64QAM && e.setup.Common.PUSCH.Enable64QAM
		if g, err := m.Grant(e.cell, u.id(), qam64); e.check(err) {
			e.book(u, p, &g, t)
		}
	}
	e.sendGrant(&held, u, heldAt)
	if config := &u.config().PHY; heldAt.Level == 0 && u.settled() {
		e.groupCommand(&u.pucchPower, config.TPCPUCCH)
		if count > 0 && config.Power.Accumulation {
			e.groupCommand(&u.puschPower, config.TPCPUSCH)
		}
	}
}

// sendGrant sends a grant, if it has been given a place.
func (e *ENB) sendGrant(m *dci.Message, u *user, at control.Candidate) {
	if at.Level > 0 {
		e.sendDedicated(m, u, at)
	}
}

// draftGrant returns the grant, if any, that a process needs in subframe t.
func (e *ENB) draftGrant(u *user, p *uplinkProcess, t lte.TTI) (m dci.Message, ok bool) {
	if p.state == failed && e.round(p, t) >= e.transmissions(u, p) {
		e.giveUp(u, p)
	}
	start, length := e.uplinkRoom(t)
	if p.state == failed {
		length = min(length, p.pusch.Length)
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
		*block = dci.Block{MCS: beforeVersions + versions[max(p.version%4, 1)], NDI: p.pusch.NDI}
	case p.state == failed && u.upper != nil:
		// The grant was lost, or else the block, which the same grant brings again.
		*block = dci.Block{MCS: p.pusch.MCS, NDI: p.pusch.NDI}
	case p.state == idle && u.upper != nil && (u.demand > 0 || u.requested):
		*block = dci.Block{NDI: p.pusch.NDI != p.heard}
		length, block.MCS = e.sizeGrant(u, p, t, length)
		m.CSIRequest = e.wantsReport(u, t)
	default:
		return m, false
	}
	m.Resources = dci.RIV(e.cell.ULPRB(), start, length)
	return m, true
}

// sizeGrant returns the narrowest allocation that holds a user's demand, or the widest, and its MCS.
func (e *ENB) sizeGrant(u *user, p *uplinkProcess, t lte.TTI, room int) (length, mcs int) {
	const narrowest = 3 // leaves room for control information beside the data
	need := 8 * max(u.demand, requestBytes)
	for length = min(narrowest, room); ; length++ {
		if !dci.IsDFTSize(length) {
			continue
		}
		var bits int
		if mcs, bits, p.highest = e.uplinkMCS(u, t, length); bits >= need || length == room {
			return length, mcs
		}
	}
}

// uplinkMCS returns the highest MCS that suits a user on so many blocks, its size, and whether the channel did not limit it.
func (e *ENB) uplinkMCS(u *user, t lte.TTI, length int) (mcs, bits int, highest bool) {
	const last16QAM, last64QAM, highestUplinkRate = 20, 28, 0.9
	claims, fixed := u.upper.Capabilities(), e.Policy.UplinkMCS != nil && u.settled()
	mcs, order := last16QAM, 4
	if claims.Uplink64QAM && e.setup.Common.PUSCH.Enable64QAM {
		mcs, order = last64QAM, 6
	} else if claims.Category > 0 {
		mcs = last64QAM
	}
	if fixed {
		mcs = min(max(*e.Policy.UplinkMCS, 0), mcs)
	}
	columns := 2*lte.SlotSymbols(e.cell.UplinkCP) - 2
	if e.setup.SRS.Reserved(t) {
		columns--
	}
	cells, carried := float64(columns*length*lte.SubcarriersPerRB), efficiency(u.uplinkSNR.value+e.gain+u.uplinkLoop.offset)
	for highest = true; ; mcs-- {
		modulation, index, _ := tbs.Uplink(mcs)
		bits = tbs.Size(index, length, 1)
		load := float64(transport.Segment(bits).Bits()) / cells
		fits := load <= highestUplinkRate*float64(min(modulation, order)) && bits <= claims.UplinkBits()
		if mcs == 0 || fits && (fixed || load <= carried) {
			return mcs, bits, highest
		}
		highest = highest && !fits
	}
}

// book takes note of a grant that has been sent.
func (e *ENB) book(u *user, p *uplinkProcess, g *lte.Grant, t lte.TTI) {
	switch {
	case p.state == idle:
		u.demand, u.requested = max(u.demand-g.Bits/8, 0), false
		e.Stats.Uplink.MCS, e.Stats.Uplink.Layers = g.MCS, 1
		p.begin(g, t)
		p.damaged = e.strikes(e.Faults.BLER, &e.Stats.Injected.Damaged)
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
