package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
)

// brAssignment is a downlink HARQ process of a BL/CE UE.
type brAssignment struct {
	dlTB
	// inFlight is set until ack has been listened for.
	inFlight    bool
	narrowbands int
	// assignment is the latest, and options are those of the first. A bundle's last TB alone has an RNTI in ack.
	assignment lte.Assignment
	options    lte.BROptions
	dense      bool
	ack        ulrx.RepeatedPUCCH
	// tight says that the TB tests the SINR, advances that it has a timing advance command, and lost that its MPDCCH was not sent.
	tight, advances, lost bool
}

// nextAssignment returns the process of a TB that must be sent again, or else one for new data if there is any, or -1.
func (u *brUE) nextAssignment() int {
	if u.upper == nil || u.accessing && !u.connecting() {
		return -1
	}
	free, processes := -1, min(dci.BRProcesses(u.cell, u.mode(), false), lte.MaxUplinkProcesses)
	switch {
	case u.connecting():
		processes = 1
	case u.config().PHY.BR.TenProcesses && !u.meaningInDoubt():
		processes = maxBRAssignments
	}
	for i := processes - 1; i >= 0; i-- {
		switch p := &u.assignments[i]; {
		case p.inFlight:
		case p.waiting:
			return i
		case processes == maxBRAssignments && free >= 0: // the highest, or the last two would never be used
		case i >= u.config().PHY.SPS.Downlink.Processes:
			free = i
		}
	}
	if u.connecting() && u.contentionIdentity == nil || u.backlog() == 0 {
		return -1
	}
	return free
}

// assign reports whether a UE has been sent a TB, on a candidate that is in the draft.
func (b *brCell) assign(u *brUE, space *mpdcch.Space, candidate *mpdcch.Candidate) bool {
	process := u.nextAssignment()
	if process < 0 {
		return false
	}
	id, activates := u.identity(), false
	if configured := u.activatingProcess(candidate); configured >= 0 && !u.assignments[process].waiting {
		process, activates = configured, true
	}
	p := &u.assignments[process]
	if activates || p.waiting && p.assignment.Kind == lte.KindSPS {
		id = lte.Identity{RNTI: u.config().PHY.SPS.RNTI, Kind: lte.KindSPS}
	}
	d := space.NewDCI(id, *candidate, mpdcch.Assigns)
	m, modeA := &d.Message, u.mode() == lte.ModeA
	if p.waiting && !u.accessing && p.options.QAM64 != m.Options.QAM64 { // its size may not exist any more
		p.waiting, p.ndi = false, p.ndi == p.heard
		return false
	}
	m.Process, m.NDI, m.Hopping = process, p.ndi != !p.waiting, modeA && b.rrc.Config().BR.Hopping
	if m.SPS {
		m.Process, m.NDI = process*bit(!activates), !activates
	}
	dense := p.waiting && p.dense || !p.waiting && m.Options.QAM64 && !m.SPS && u.downlinkSINR() >= denseSINR && !u.meaningInDoubt()
	wanted, least := 8*u.backlog(), 0
	switch {
	case p.waiting:
		wanted, least = 8*len(p.data), 8*len(p.data)
	case activates:
		wanted = maxBRTBBits / 2
	case u.upper.Pending(api.CCCH) > 0:
		wanted, least = 8*u.leastTB(), 8*u.leastTB()
	}
	if modeA && p.waiting && p.heard {
		m.RV = (p.sent - p.missed) % len(lte.RedundancyVersions)
	}
	narrowbands := b.chooseNarrowbands(&d, p, wanted)
	a, tight := b.adaptPDSCH(&d, u.downlinkSINR(), wanted, least, dense)
	// A good link does better to wait than to repeat its way past a broadcast.
	if a.TBs[0].Bits < least || p.waiting && a.TBs[0].Bits != least || candidate.Count == 1 && !brpdsch.Sent(b.cell, &a, a.At.Start) {
		return false
	}
	ack, ackUse, ok := b.timeAck(u, &d, &a)
	if !ok {
		return false
	}
	if modeA && !activates {
		m.TPC = b.tpcCommand(&u.pucchPower)
	}
	if p.waiting {
		b.stats.Downlink.Retransmissions++
	} else {
		u.beginAssignment(p, &a, tight)
	}
	if activates {
		u.keepAssignment(&a)
	}
	p.narrowbands, p.dense, p.lost = narrowbands, dense, b.strikes(b.faults.LostGrants, &b.stats.Injected.LostGrants)
	b.launch(u, p, &d, &a, ack).sendsDCI = !p.lost
	u.engage(candidate.At, downlinkUse)
	u.engage(a.At, downlinkUse)
	u.engage(ack.Span, ackUse)
	b.stats.BR.MPDCCH, b.stats.BR.PDSCH = candidate.Count, a.BR.Count
	return true
}

// launch books what has been drafted, and has a process's TB sent and its HARQ-ACK listened for.
func (b *brCell) launch(u *brUE, p *brAssignment, d *mpdcch.DCI, a *lte.Assignment, ack ulrx.RepeatedPUCCH) *brTransmission {
	x := b.transmit(d, a, p.data)
	if u.config().PHY.BR.WidePDSCH {
		x.softBits = lte.BRCapability{Category: 2}.SoftBits()
	}
	for i := range u.assignments {
		if earlier := &u.assignments[i].ack; earlier.Span == ack.Span {
			earlier.RNTI = 0
		}
	}
	p.inFlight, p.assignment, p.ack, p.sent = true, *a, ack, p.sent+1
	x.sendsData = !p.damaged || p.sent > 1
	return x
}

// chooseNarrowbands gives an assignment that of its MPDCCH, and for category M2 as many beside it as some bits need. It
// returns how many that makes.
func (b *brCell) chooseNarrowbands(d *mpdcch.DCI, p *brAssignment, bits int) (count int) {
	const wideband, scheduling = 4, 2
	own, all := d.Space.Narrowband(d.At.Start), lte.Narrowbands(b.cell.PRB)
	start := b.cell.DownlinkSpan(d.At.End()+1, scheduling).End()
	count = 1
	switch {
	case !d.Message.WidePDSCH, d.Message.SPS:
	case p.waiting:
		count = p.narrowbands
	case b.cell.BroadcastNarrowbands(start) == 0 && b.calendar.at(start).downlink.Count() == 0:
		count = min((bits+maxBRTBBits-1)/maxBRTBBits, wideband, all)
	}
	d.Message.SetNarrowbands(b.cell, min(own, all-count), count)
	return count
}

// placeAck drafts an assignment with its HARQ-ACK, and reports whether the cell and the UE are free for both. One that
// joins a bundle has its HARQ-ACK booked already.
func (b *brCell) placeAck(u *brUE, a *lte.Assignment, joins bool) (ack ulrx.RepeatedPUCCH, ackUse use, ok bool) {
	if !u.isFree(a.At, downlinkUse) || !b.draftPDSCH(a) {
		return ack, ackUse, false
	}
	return b.draftAnswer(u, a, joins)
}

// draftAnswer is placeAck for the HARQ-ACK alone.
func (b *brCell) draftAnswer(u *brUE, a *lte.Assignment, joins bool) (ack ulrx.RepeatedPUCCH, ackUse use, ok bool) {
	common, config := &b.setup.Common.BR, &u.latest().PHY
	repetitions := config.BR.AckRepetitions(common, u.ceLevel)
	due, _, ok := b.frame.AckSubframe(a.At.End())
	if a.BR.AckDelay != 0 {
		due = a.At.End() + lte.TTI(a.BR.AckDelay)
	}
	ack = ulrx.RepeatedPUCCH{
		RNTI: u.rnti, Mode: a.BR.Mode, Format: pucch.Format1a, Resource: common.Levels[u.ceLevel].N1PUCCH + a.CCE, Span: b.setup.BR.Span(due, repetitions),
	}
	if config.BR.HasN1PUCCH && !u.connecting() {
		ack.Resource, ack.Config = config.BR.N1PUCCH+a.CCE, config
	}
	if a.Configured {
		ack.Resource = config.SPS.Downlink.Resources.At(0)
	}
	if repetitions == 1 {
		ackUse = singlePUCCH
	}
	// A UE is busy with a HARQ-ACK from when that is due.
	busy := lte.Timing{Start: due, Repetitions: int(ack.Span.End() - due)}
	return ack, ackUse, ok && (joins || u.isFree(busy, ackUse) && b.draftAck(ack.Span, repetitions, ack.Resource))
}

func (u *brUE) beginAssignment(p *brAssignment, a *lte.Assignment, tight bool) {
	*p = brAssignment{dlTB: dlTB{data: p.data[:0], waiting: true, ndi: !p.ndi}, tight: tight, advances: u.timingCommandDue(), options: u.config().PHY.BR.BROptions}
	p.data = append(p.data, u.multiplex(&p.dlTB, a.TBs[0].Bits/8)...)
	p.damaged = u.strikes(u.faults.BLER, &u.stats.Injected.Damaged)
	u.stats.Downlink.MCS, u.stats.Downlink.Layers = a.TBs[0].MCS, 1
}

// takeAck settles a transmission. DTX tells of the MPDCCH, not of the PDSCH.
func (u *brUE) takeAck(p *brAssignment, h *ulrx.Heard) {
	p.inFlight = false
	u.takeOutcome(h.HasAck, p.lost)
	if h.HasAck && !p.damaged {
		u.takeCRC(h.OK)
	}
	if a := &p.assignment; a.Kind == lte.KindSPS && !a.TBs[0].NDI && !h.HasAck && !a.Configured { // the activation was lost
		u.recurring = brRecurrence{}
	}
	if !p.waiting {
		return
	}
	switch {
	case !h.HasAck:
		p.missed++
	case p.sent == p.missed+1 && !p.damaged && u.dl.loop.failed:
		u.dl.loop.update(h.OK, !p.tight, 2)
	case p.sent == p.missed+1 && !p.damaged:
		u.dl.loop.update(h.OK, !p.tight, 3) // few TBs are sent, so the first climb is steep
	}
	if h.HasAck && u.mode() == lte.ModeA {
		u.pucchPower.measure(p.ack.Span.Start, h.Power-units.Decibels[float64](lte.SubcarriersPerRB)-u.level-pucchMargin)
	}
	if p.advances {
		u.timing = timingLoop{aligned: u.now}
	}
	u.settleBR(p, h)
	switch {
	case h.OK && u.connecting():
		u.resolveContention()
	case h.OK && u.backlog() == 0: // it has most likely had all of a reconfiguration
		_, u.switched = u.upper.Configs()
	}
}

func (u *brUE) settleBR(p *brAssignment, h *ulrx.Heard) {
	stats := &u.stats.Downlink
	if p.sent == 1 {
		stats.countFirst(h.OK)
	}
	p.heard = p.heard || h.HasAck
	switch {
	case h.OK:
		stats.Bytes += int64(len(p.data))
		u.stats.BR.Options.countPDSCH(&p.assignment, &p.ack, u.cell.Duplex == phy.FDD)
		u.stats.SPS.Downlink += bit(p.assignment.Configured)
	case h.HasAck && u.strikes(u.faults.MisreadNACKs, &u.stats.Injected.MisreadNACKs):
	case p.sent-p.missed/2 >= maxDLTransmissions:
		stats.Abandoned++
	default:
		return
	}
	p.waiting = false
	if !p.heard { // the UE has not seen this NDI
		p.ndi = !p.ndi
	}
}

// sendOrder tells a UE to start random access at its level, with a preamble of its own choice.
func (b *brCell) sendOrder(u *brUE, space *mpdcch.Space, candidate *mpdcch.Candidate) bool {
	const again = 2000
	if b.now < u.order.due {
		return false
	}
	d := space.NewDCI(u.identity(), *candidate, mpdcch.Orders)
	d.Message.Order, u.order.due = lte.Order{Level: u.ceLevel}, b.now+again
	b.sendAlone(u, &d)
	return true
}
