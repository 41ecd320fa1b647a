package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// A user's PDCCH, and the acknowledgement that it calls for.

const (
	// A user whose downlink would crowd out its uplink has none in every other turn of so many subframes.
	turn = 40
	// soundEvery is the least number of subframes between two SRS requests.
	soundEvery = 15
)

// mayHave reports whether any configuration that a user may have meets a condition.
func (u *user) mayHave(condition func(*rrc.Config) bool) bool {
	likely, other := u.configs()
	return condition(likely) || other != nil && condition(other)
}

// sizeInDoubt reports whether a reconfiguration is changing the size of the user's own DCIs.
func (u *user) sizeInDoubt() bool {
	likely, other := u.configs()
	return other != nil && likely.PHY.AperiodicSRS.Enabled() != other.PHY.AperiodicSRS.Enabled()
}

// placeFor finds room for a user's message, and gives it the fields of its search space.
func (e *ENB) placeFor(u *user, m *dci.Message) (control.Candidate, bool) {
	if m.SRSRequest, m.HasSRSRequest = false, false; u.sizeInDoubt() {
		at, ok := e.place(control.Common, u.rnti, m.Format, u.aggregation())
		return at, ok && (m.Format == dci.Format0 || m.Format == dci.Format1A)
	}
	m.HasSRSRequest = u.config().PHY.AperiodicSRS.Enabled()
	return e.place(control.UESpecific, u.rnti, m.Format, u.aggregation())
}

// passesForCommon reports whether a UE may read a message without its SRS request field (TS 36.213 9.1.1).
func (e *ENB) passesForCommon(m *dci.Message, at control.Candidate) bool {
	const commonCCEs = 16
	return m.HasSRSRequest && at.CCE%commonLevel == 0 && at.CCE < commonCCEs && m.Size(e.cell) == dci.Size(e.cell, dci.Format1A)
}

// ownFormat returns the format of a user's mode, or 1A if the SRS request field has left that one the size of the common 1A.
func (e *ENB) ownFormat(u *user) dci.Format {
	if m := (dci.Message{Format: u.format(), HasSRSRequest: u.config().PHY.AperiodicSRS.Enabled()}); !e.passesForCommon(&m, control.Candidate{}) {
		return m.Format
	}
	return dci.Format1A
}

// requestSRS has a message ask for an aperiodic sounding, now and then.
func (e *ENB) requestSRS(u *user, m *dci.Message, at control.Candidate, trigger lte.SRSTrigger) {
	if !m.CanRequestSRS(e.cell) || e.passesForCommon(m, at) || !u.settled() || e.now < u.soundingAsked+soundEvery {
		return
	}
	if due, ok := e.setup.SRS.Triggered(u.config().PHY.AperiodicSRS.For(trigger), e.now); ok {
		m.SRSRequest, u.soundingAsked, u.expectation(due).trigger = true, e.now, trigger
	}
}

// repetitions returns how often a user may send each acknowledgement.
func (u *user) repetitions() int {
	likely, other := u.configs()
	if other != nil {
		return max(likely.PHY.Feedback.Repetitions, other.PHY.Feedback.Repetitions)
	}
	return likely.PHY.Feedback.Repetitions
}

// repeating returns the subframe, if any, whose acknowledgement is sent in subframe t as one of several times.
func (e *ENB) repeating(u *user, t lte.TTI) *expectation {
	for left := u.repetitions(); left > 0 && t >= 0; t-- {
		if x := &u.expected[t%horizon]; x.tti == t && x.assigned > 0 {
			return x
		}
		if e.frame.HasUplink(t) {
			left--
		}
	}
	return nil
}

// sends returns the process whose PUSCH is booked in subframe t, or nil.
func (u *user) sends(t lte.TTI) *uplinkProcess {
	if x := &u.expected[t%horizon]; x.tti == t {
		return x.shared
	}
	return nil
}

// mayAcknowledge reports whether the present subframe can be acknowledged without harm to the user's uplink.
func (e *ENB) mayAcknowledge(u *user) bool {
	t, _, ok := e.frame.AckSubframe(e.now)
	if first := e.repeating(u, t); !ok || first != nil && first.tti != t {
		return false
	}
	for n := range u.repetitions() {
		if u.sends(e.frame.UplinkAfter(t, n)) != nil {
			return false
		}
	}
	return e.now/turn%2 == 0 || u.repetitions() == 0 && !u.sizeInDoubt()
}

// keepClear keeps PUSCH off the resources of an acknowledgement that goes beside it. It reports false if one is there already.
func (e *ENB) keepClear(u *user, t lte.TTI, resource int) bool {
	if !u.mayHave(func(c *rrc.Config) bool { return c.PHY.Feedback.Simultaneous }) {
		return true
	}
	var shared lte.PRBSet
	if p := u.sends(t); p != nil && p.pusch.Hopping {
		return false // it may be anywhere
	} else if p != nil {
		shared, _ = e.blocksOf(&p.pusch, t)
	}
	for _, resource := range [...]int{resource, resource + 1} {
		pattern, _ := pucch.Lay(e.cell, &e.setup.Common, pucch.Format1a, resource, false)
		for _, prb := range pattern.PRB {
			if e.taken(t).Add(prb); shared.Has(prb) {
				return false
			}
		}
	}
	return true
}

// announce sends the PDCCH of a draft with so many codewords, if there is room for it and for its acknowledgement.
func (e *ENB) announce(u *user, d *draft, codewords int) bool {
	t, position, _ := e.frame.AckSubframe(e.now)
	at, ok := e.placeFor(u, &d.Message)
	if !ok || !e.keepClear(u, t, e.setup.AckResource(len(e.frame.AckSet[t.Subframe()]), position, at.CCE)) {
		return false
	}
	x := u.expectation(t)
	// Where the TPC field names a resource, each takes its turn.
	d.TPC, d.DAI = int(t/10%4), x.announced%4
	format3 := u.mayHave(func(c *rrc.Config) bool { return c.PHY.Feedback.Format3.Count > 0 })
	if (!format3 || x.announced == 0) && (!d.Persistent || d.Purpose(e.cell) == dci.Retransmission) {
		d.TPC = e.powerCommand(&u.pucchPower)
	}
	if d.process != nil {
		e.requestSRS(u, &d.Message, at, lte.ByAssignment)
	}
	if d.fresh != [lte.MaxCodewords]bool{} {
		u.sleep.NewTransmission(e.now)
	}
	if d.Type1 || d.Distributed {
		e.Stats.Scattered++
	}
	x.announced++
	e.expectAck(u, d.process, lte.Ack{Codewords: codewords, CCE: at.CCE, DAI: d.DAI, Indicator: d.TPC})
	if !e.sendDedicated(&d.Message, u, at) {
		x.lostPDCCH = true
	}
	return true
}

// expectAck books the acknowledgement of the present subframe. The process may be nil.
func (e *ENB) expectAck(u *user, p *downlinkProcess, ack lte.Ack) {
	t, position, _ := e.frame.AckSubframe(e.now)
	x := u.expectation(t)
	ack.Assigned = true
	x.acks[position], x.processes[position] = ack, p
	x.assigned++
}

// awake reports whether a user is in its active time (TS 36.321 5.7).
func (e *ENB) awake(u *user) bool {
	u.sleep.Configure(u.config().MAC.DRX, e.frame)
	return u.sleep.Active(e.now) || u.requested || !u.settled()
}

// sendsToSleep reports whether the block being assembled is to end with a DRX command.
func (e *ENB) sendsToSleep(u *user) bool {
	return e.Policy.DRXCommands && u.sleep.Configured() && u.settled() && u.demand == 0 && !u.requested && e.backlog(u) == 0
}
