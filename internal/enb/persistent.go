package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// Semi-persistent scheduling (TS 36.321 5.10). It starts with a user's traffic, beside the dynamic scheduling.

const (
	// An assignment is released after so many occasions without data, and a grant after so many occasions.
	idleOccasions, grantOccasions = 3, 8
	// persistentMCS and persistentBlocks bound what recurs, which link adaptation does not follow.
	persistentMCS, persistentBlocks = 9, 4
	// persistentRate leaves room for later occasions to have a longer control region, or more control information.
	persistentRate = 0.65
)

// persistentAssignment is the downlink's state. It is zero while there is none.
type persistentAssignment struct {
	lte.Recurrence
	message    dci.Message
	first, end int
	// confirmed is set while the UE has acknowledged the latest occasion. Otherwise the next has the PDCCH again.
	confirmed bool
	idle      int
	// latest is the last occasion, and releasing is set if it had the release.
	latest    lte.TTI
	releasing bool
}

// persistentGrant is the uplink's state.
type persistentGrant struct {
	lte.Recurrence
	grant       lte.Grant
	used, empty int
}

// idFor returns the identity under which a message is sent.
func (u *user) idFor(m *dci.Message) lte.Identity {
	if m.Persistent {
		return lte.Identity{RNTI: u.config().PHY.SPS.RNTI, Kind: lte.KindSPS}
	}
	return u.id()
}

// assignPersistent reports whether semi-persistent scheduling takes a user's downlink in this subframe.
func (e *ENB) assignPersistent(u *user, awake bool) bool {
	s, config := &u.assignment, &u.config().PHY
	switch {
	case config.SPS.Downlink.Interval == 0:
		*s = persistentAssignment{}
		return false
	case s.Interval == 0 && (!awake || !e.planAssignment(u)), !s.Due(e.now), e.cell.IsMBSFN(e.now) && config.TransmissionMode != 9:
		return false
	}
	if s.idle++; e.backlog(u) > 0 {
		s.idle = 0
	}
	release := draft{Message: dci.NewRelease(e.cell, dci.Format1A)}
	if s.latest, s.releasing = e.now, s.idle > idleOccasions && awake && e.announce(u, &release, 1); s.releasing {
		return true
	}
	d := draft{Message: s.message, process: &u.downlink[config.SPS.Downlink.Process(e.cell, e.now)], first: s.first, fresh: [...]bool{true, false}}
	e.abandon(&d.process.blocks[0])
	e.abandon(&d.process.blocks[1])
	a, err := e.assignment(u, &d)
	if err != nil || !u.settled() || s.first < e.low || s.end > e.high || !e.usable(u, d.Format, a.PRBs[0]) || e.codedBits(&a)[0] == 0 {
		d.process = nil
	}
	if !s.confirmed && awake && d.process != nil && e.announce(u, &d, 1) {
		s.message.TPC = d.TPC
		e.Stats.Persistent.Assignments++
	} else {
		t, _, _ := e.frame.AckSubframe(e.now)
		e.keepClear(u, t, config.SPS.Downlink.Resources.At(s.message.TPC))
		e.expectAck(u, d.process, lte.Ack{Codewords: 1, Indicator: s.message.TPC, Configured: true})
	}
	if p := d.process; p != nil {
		e.high = d.first
		e.sendBlocks(u, &d, &a)
		p.message.Process, p.blocks[0].ndi = a.Process, true // as a retransmission has them
	}
	return true
}

// planAssignment chooses what recurs from this subframe on, if it is a good one.
func (e *ENB) planAssignment(u *user) bool {
	config := &u.config().PHY
	d := draft{
		Message: dci.Message{Format: dci.Format1A, Persistent: true},
		process: &u.downlink[config.SPS.Downlink.Process(e.cell, e.now)], fresh: [...]bool{true, false},
	}
	if config.TransmissionMode >= 7 {
		if d.Format = e.ownFormat(u); d.Format == dci.Format1A {
			return false
		}
	}
	const syncEvery = 5
	if !u.settled() || e.backlog(u) == 0 || e.now%syncEvery == 0 || e.cell.DownlinkSymbols(e.now) <= shortestDwPTS ||
		d.process.inFlight || d.process.waiting() || e.high-e.low < persistentBlocks || e.fit(u, &d, persistentBlocks) == 0 {
		return false
	}
	d.Blocks[0] = dci.Block{MCS: d.Blocks[0].MCS}
	u.assignment = persistentAssignment{Recurrence: config.SPS.Downlink.From(e.cell, e.now), message: d.Message, first: d.first, end: e.high}
	return true
}

// takePersistentFeedback follows the acknowledgement of an occasion, if an uplink subframe has it.
func (e *ENB) takePersistentFeedback(u *user, t lte.TTI, acks []lte.Ack) {
	s := &u.assignment
	due, position, _ := e.frame.AckSubframe(s.latest)
	if s.Interval == 0 || due != t {
		return
	}
	switch s.confirmed = acks[position].OK[0]; {
	case s.confirmed && s.releasing:
		*s = persistentAssignment{}
		e.Stats.Persistent.AssignmentReleases++
	case s.confirmed && acks[position].Configured:
		e.Stats.Persistent.Downlink++
	}
}

// activates reports whether a new grant for subframe t is to recur.
func (e *ENB) activates(u *user, p *uplinkProcess, t lte.TTI) bool {
	r := u.config().PHY.SPS.Uplink.From(e.cell, t)
	const preambleCycle = 20 // so that no occasion meets the PRACH
	if r.Interval == 0 || u.grant.Interval > 0 || !u.settled() || p.bundled && r.Interval%lte.BundleSize != 0 {
		return false
	}
	_, preambles := e.setup.PRACH.At(t+lte.TTI(r.Interval%preambleCycle+r.Offset), 0)
	return preambles == 0
}

// grantPersistent reports whether semi-persistent scheduling takes a user's subframe t, which a dynamic grant may otherwise do.
func (e *ENB) grantPersistent(u *user, p *uplinkProcess, t lte.TTI, mayRelease bool) bool {
	s := &u.grant
	if u.config().PHY.SPS.Uplink.Interval == 0 {
		*s = persistentGrant{}
	}
	if !s.Due(t) || p.state != idle {
		return false
	}
	if s.used++; s.used > grantOccasions && mayRelease {
		m := dci.NewRelease(e.cell, dci.Format0)
		if at, ok := e.placeFor(u, &m); ok {
			e.sendDedicated(&m, u, at)
			*s = persistentGrant{}
			e.Stats.Persistent.GrantReleases++
			return true
		}
	}
	if pusch := lte.NewPUSCH(&s.grant, t); !e.fitsTurn(p, &pusch, t) {
		u.requested = true
		return false
	}
	e.begin(u, p, &s.grant, t)
	p.pusch.Granted, p.configured = false, true
	e.expect(u, p, t)
	return true
}

// keepGrant takes note of an activation.
func (e *ENB) keepGrant(u *user, g lte.Grant, t lte.TTI) {
	g.CSIRequest = false
	u.grant = persistentGrant{Recurrence: u.config().PHY.SPS.Uplink.From(e.cell, t), grant: g}
	e.Stats.Persistent.Grants++
}

// takePersistentBlock follows a transmission under the SPS C-RNTI. The block is nil if it has not been decoded.
func (e *ENB) takePersistentBlock(u *user, p *uplinkProcess, block []byte) {
	s := &u.grant
	if !p.heard { // the UE does not have the grant
		*s, p.state, u.requested = persistentGrant{}, idle, true
		return
	}
	elements, err := e.parser.Uplink(block)
	if err != nil {
		return
	}
	if p.configured {
		e.Stats.Persistent.Uplink++
	}
	if s.empty++; slices.ContainsFunc(elements, pdu.Element.IsSDU) {
		s.empty = 0
	} else if s.empty >= u.config().PHY.SPS.Uplink.ReleaseAfter {
		*s = persistentGrant{}
		e.Stats.Persistent.ImplicitReleases++
	}
}
