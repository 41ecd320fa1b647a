package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
)

// Semi-persistent scheduling of BL/CE UEs. It has the first HARQ processes to itself, and follows the rules of sps.go.

// spsLead is how far ahead an occasion is booked: beyond the reach of an MPDCCH at CE level 0, and within one interval.
const spsLead = 30

// brRecurrence is the state of a BL/CE UE's configured assignment. It is zero while there is none.
type brRecurrence struct {
	interval   lte.TTI
	assignment lte.Assignment
	// next is the coming occasion. Its PDSCH is in assignment, and its HARQ-ACK in ack, once that is booked.
	next          lte.TTI
	tried, booked bool
	ack           ulrx.RepeatedPUCCH
	idle          int
	// release is the HARQ-ACK of one that is under way, if its RNTI is set.
	release ulrx.RepeatedPUCCH
}

var noSPS lte.SPSConfig

// sps returns the configuration, once the UE is known to have it.
func (u *brUE) sps() *lte.SPSConfig {
	if config := &u.config().PHY.SPS; config.RNTI != 0 && !u.accessing && u.upper.Settled() {
		return config
	}
	return &noSPS
}

func (u *brUE) spsIdentity() lte.Identity { return lte.Identity{RNTI: u.sps().RNTI, Kind: lte.KindSPS} }

// recursFreely reports whether the UE's periodic PUCCHs leave the next occasion of something free too.
func (u *brUE) recursFreely(at lte.Timing, interval int, use use) bool {
	at.Start += lte.TTI(interval)
	return u.isFree(at, use)
}

// activatingProcess returns that of a configured assignment which a candidate could activate now, or -1.
func (u *brUE) activatingProcess(candidate *mpdcch.Candidate) int {
	const scheduling, syncEvery = 2, 5
	config := &u.sps().Downlink
	if config.Interval == 0 || u.recurring.interval != 0 || u.backlog() == 0 {
		return -1
	}
	start := u.cell.DownlinkSpan(candidate.At.End()+1, scheduling).End()
	process := config.Process(u.cell, start)
	ack, _, _ := u.frame.AckSubframe(start)
	if p := &u.assignments[process]; p.inFlight || p.waiting || start%syncEvery == 0 || (start+1)%syncEvery == 0 ||
		!u.recursFreely(lte.Timing{Start: start}, config.Interval, downlinkUse) || !u.recursFreely(lte.Timing{Start: ack}, config.Interval, singlePUCCH) {
		return -1
	}
	return process
}

func (u *brUE) keepAssignment(a *lte.Assignment) {
	interval := lte.TTI(u.sps().Downlink.Interval)
	u.recurring = brRecurrence{interval: interval, assignment: *a, next: a.At.Start + interval}
	u.recurring.assignment.Configured = true
	u.stats.SPS.Assignments++
}

// activatesGrant reports whether a new grant on a candidate, for one subframe, is to recur.
func (u *brUE) activatesGrant(candidate *mpdcch.Candidate, uplinkIndex int) bool {
	config := &u.sps().Uplink
	if config.Interval == 0 || u.ulSPS.Interval != 0 || config.Processes >= u.frame.UplinkProcesses {
		return false
	}
	start := u.setup.BR.PUSCHStart(candidate.At.End(), uplinkIndex, 1)
	return u.ulHARQ.processes[config.Process(u.cell, start)].state == ulIdle && u.recursFreely(lte.Timing{Start: start}, config.Interval, singlePUSCH)
}

// keepGrant takes note of an activation, and returns its process.
func (u *brUE) keepGrant(g *lte.Grant) int {
	g.Process = u.sps().Uplink.Process(u.cell, g.Sent.Start)
	u.keepSPSGrant(*g, g.Sent.Start)
	return g.Process
}

// recur books the occasions that draw near, and sends one that has come.
func (b *brCell) recur(u *brUE) {
	if u.recurring.interval == 0 && u.ulSPS.Interval == 0 {
		return
	}
	if u.sps().RNTI == 0 {
		u.recurring, u.ulSPS = brRecurrence{}, spsGrant{}
		return
	}
	b.recurAssignment(u)
	b.recurGrant(u)
}

func (b *brCell) recurAssignment(u *brUE) {
	s := &u.recurring
	a := &s.assignment
	if s.interval == 0 || b.now+spsLead < s.next {
		return
	}
	if !s.tried && s.idle <= spsIdleOccasions {
		a.At = b.cell.DownlinkSpan(s.next, a.BR.Count)
		a.Process = u.sps().Downlink.Process(b.cell, a.At.Start)
		b.calendar.restart()
		var ackUse use
		s.ack, ackUse, s.booked = b.placeAck(u, a, false)
		if s.booked {
			b.commit()
			u.engage(a.At, downlinkUse)
			u.engage(s.ack.Span, ackUse)
		}
	}
	s.tried = true
	if b.now < s.next {
		return
	}
	s.idle++
	if u.backlog() > 0 && s.booked {
		s.idle = 0
	}
	if p := &u.assignments[a.Process]; s.booked && !p.inFlight {
		u.beginAssignment(p, a, false)
		b.calendar.restart()
		b.launch(u, p, &mpdcch.DCI{}, a, s.ack).sendsDCI = false
	}
	s.next, s.tried, s.booked = s.next+s.interval, false, false
}

func (b *brCell) recurGrant(u *brUE) {
	s := &u.ulSPS
	if s.Interval == 0 || b.now+spsLead < s.grant.Sent.Start+lte.TTI(s.Interval) || u.releasesGrant() {
		return
	}
	g := &s.grant
	s.used++
	g.Sent = b.setup.BR.Span(s.Start+lte.TTI(s.used*s.Interval), g.BR.Count)
	g.Process = u.sps().Uplink.Process(b.cell, g.Sent.Start)
	b.calendar.restart()
	if p := &u.ulHARQ.processes[g.Process]; p.state != ulPlanned && s.used <= spsGrantOccasions && u.isFree(g.Sent, b.useOf(g)) && b.draftPUSCH(g) {
		b.commit()
		u.finish(p)
		u.beginTB(p, g, g.Sent.Start)
		p.pusch.Granted, p.configured = false, true
		b.expect(u, g.Process)
	}
}

func (u *brUE) releasesGrant() bool { return u.ulSPS.used > spsGrantOccasions }

func (u *brUE) releasesAssignment() bool {
	s := &u.recurring
	return s.idle > spsIdleOccasions && !s.booked && s.release.RNTI == 0
}

// sendRelease reports whether a UE has been sent the end of either direction's.
func (b *brCell) sendRelease(u *brUE, space *mpdcch.Space, candidate *mpdcch.Candidate) bool {
	switch {
	case u.releasesGrant():
		b.sendAlone(u, new(space.NewDCI(u.spsIdentity(), *candidate, mpdcch.ReleasesGrant)))
		u.ulSPS = spsGrant{}
		b.stats.SPS.GrantReleases++
		return true
	case !u.releasesAssignment():
		return false
	}
	d := space.NewDCI(u.spsIdentity(), *candidate, mpdcch.ReleasesAssignment)
	ack, ackUse, ok := b.draftAnswer(u, &lte.Assignment{At: d.At, CCE: d.ReleaseAck().CCE, BR: lte.Repetition{Mode: lte.ModeA}}, false)
	if !ok {
		b.calendar.redraft(b.calendar.mpdcch)
		return false
	}
	b.transmit(&d, nil, nil)
	u.engage(d.At, downlinkUse)
	u.engage(ack.Span, ackUse)
	u.recurring.release = ack
	return true
}

// hearRelease listens for the HARQ-ACK of the downlink's.
func (b *brCell) hearRelease(u *brUE, t lte.TTI) {
	const attempts = 4
	s := &u.recurring
	// A UE whose earlier HARQ-ACK was lost has long stopped, and may well have answered.
	if h := b.hearPUCCH(&s.release, t); h != nil && (h.OK || s.idle > spsIdleOccasions+attempts) {
		*s = brRecurrence{}
		b.stats.SPS.AssignmentReleases += bit(h.OK)
	}
}
