package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/ul/subprb"
)

// What the scheduler makes of a BL/CE UE's options of Releases 14 and 15.

// BROptionStats counts the transmissions that have used each, and have arrived.
type BROptionStats struct {
	// LargeTBs have over 1000 bits in one narrowband, and Overridden a modulation order override.
	LargeTBs, Overridden int
	// LaterProcesses are the ninth and tenth, Delayed have a HARQ-ACK after n+4, and Bundled share it with an earlier TB.
	LaterProcesses, Delayed, Bundled int
	QAM64, Beamformed, LongPUCCHs    int
	FlexiblePDSCHs, FlexiblePUSCHs   int
	// SubPRBs is by the number of subcarriers.
	SubPRBs [subprb.MaxTones + 1]int
	// Acks counts the HARQ-ACKs for PUSCH that were sent, and Stopped the PUSCHs whose last subframe was then silent.
	Acks, Stopped int
}

func (s *BROptionStats) countPDSCH(a *lte.Assignment, ack *ulrx.RepeatedPUCCH, fdd bool) {
	const longestUsualPUCCH = 32
	s.LaterProcesses += bit(fdd && a.Process >= lte.MaxUplinkProcesses)
	s.Delayed += bit(a.BR.AckDelay > lte.ReplyDelay)
	s.Bundled += bit(a.BR.Bundle > 1)
	s.QAM64 += bit(a.TBs[0].Modulation == 6)
	s.Beamformed += bit(a.Scheme == lte.Beamformed)
	s.LongPUCCHs += bit(fdd && ack.Span.Repetitions >= 2*longestUsualPUCCH-1)
	s.FlexiblePDSCHs += bit(a.BR.Flexible.Narrowbands != 0)
}

func (s *BROptionStats) countPUSCH(cell *lte.Cell, g *lte.Grant, overridden bool) {
	s.LargeTBs += bit(g.Bits > maxBRTBBits && g.Length <= lte.NarrowbandPRBs)
	s.SubPRBs[g.BR.SubPRB.Count]++
	s.Overridden += bit(overridden)
	s.FlexiblePUSCHs += bit(g.BR.Flexible.Narrowbands != 0 && lte.NarrowbandOf(cell.PRB, g.Start) != lte.NarrowbandOf(cell.PRB, g.Start+g.Length-1))
}

// firstAntenna is the precoder of mode 9 in every PRB, since the UE is not asked for a PMI.
var firstAntenna = (*[lte.MaxPRB]codebook.Matrix)(slices.Repeat([]codebook.Matrix{{{1}}}, lte.MaxPRB))

// meaningInDoubt reports whether the UE may read a DCI of the right size in another way.
func (u *brUE) meaningInDoubt() bool {
	likely, other := u.configs()
	return other != nil && !u.accessing && (likely.PHY.BR.BROptions != other.PHY.BR.BROptions || likely.PHY.TransmissionMode != other.PHY.TransmissionMode)
}

// takeCRC tries the other configuration when TBs keep failing while that is so.
func (u *brUE) takeCRC(ok bool) {
	const patience = 3
	u.failures++
	if ok || !u.meaningInDoubt() {
		u.failures = 0
	}
	if u.failures == patience {
		_, u.switched = u.configs()
		u.failures = 0
	}
}

// awaitsSwitch reports whether a TB is under way that may complete such a reconfiguration.
func (u *brUE) awaitsSwitch() bool {
	return u.meaningInDoubt() && u.switched != u.latest() && slices.ContainsFunc(u.assignments[:], func(p brAssignment) bool { return p.inFlight })
}

// denseSINR in dB lets two PRBs carry the largest TB with 64QAM.
const denseSINR, densePRBs = 13, 2

// pdschResources returns the RIV of format 6-1A for a whole narrowband's worth of PRBs, or for the few that 64QAM needs.
func pdschResources(m *dci.BR, dense bool) int {
	const sixFromRBG = 4 // and the next row has six up to the end of an RBG
	switch {
	case m.Options.FlexiblePDSCH && dense:
		return dci.FirstFlexibleRIV
	case m.Options.FlexiblePDSCH:
		return dci.FirstFlexibleRIV + sixFromRBG + m.Process%2
	case dense:
		return dci.RIV(lte.NarrowbandPRBs, 0, densePRBs)
	}
	return dci.RIV(lte.NarrowbandPRBs, 0, lte.NarrowbandPRBs)
}

// timeAck is placeAck for a DCI that can delay its HARQ-ACK, and bundle it. It joins a bundle if it can. Otherwise the
// more there is to follow, the later it has the UE turn to its uplink.
func (b *brCell) timeAck(u *brUE, d *mpdcch.DCI, a *lte.Assignment) (ack ulrx.RepeatedPUCCH, ackUse use, ok bool) {
	const delays, largestBundle, mostBundles, twoAbove = 8, 4, 3, 3
	m := &d.Message
	m.Bundled = m.Options.AckBundling && !m.SPS && d.Count == 1 && a.BR.Count == 1 && u.latest().PHY.BR.Format1() == 1
	if m.AckDelay() == 0 || m.SPS {
		return b.placeAck(u, a, false)
	}
	try := func(delay, bundle int) bool {
		// The resource alternates, so that the loss of a bundle's last DCI shows.
		m.Delay, m.Bundle, m.ARO = delay, bundle, bundle%2*twoAbove
		*a, _ = d.Assignment() // as it has been resolved before
		ack, ackUse, ok = b.placeAck(u, a, bundle > 0)
		return ok
	}
	awaited := 0
	for i := range u.assignments {
		last := &u.assignments[i]
		if !last.inFlight || last.ack.RNTI == 0 || last.ack.Span.Start < a.At.Start {
			continue
		}
		awaited++
		bundle, delay := int(last.assignment.BR.Bundle), 0
		for m.Delay = range delays {
			if a.At.End()+lte.TTI(m.AckDelay()) == last.ack.Span.Start {
				delay = 1 + m.Delay
			}
		}
		if m.Bundled && bundle > 0 && bundle < largestBundle && delay > 0 && try(delay-1, bundle) {
			return ack, ackUse, true
		}
	}
	for i := 0; i < delays && (!m.Bundled || awaited < mostBundles); i++ {
		delay := i
		if 8*u.backlog() > a.TBs[0].Bits {
			delay = delays - 1 - i
		}
		if try(delay, 0) {
			break
		}
	}
	return ack, ackUse, ok
}

// placeFlexibleGrant is placeGrant for PRBs on both sides of a narrowband's edge, in mode A.
func (b *brCell) placeFlexibleGrant(r grantRequest, m *dci.BR, accept func(*lte.Grant) bool) (g lte.Grant, tight, ok bool) {
	before := len(b.calendar.draft)
	for narrowband := lte.Narrowbands(b.cell.PRB) - 1; narrowband > 0 && m.Options.FlexiblePUSCH && r.mode == lte.ModeA; narrowband-- {
		start := lte.NarrowbandStart(b.cell.PRB, narrowband) - r.prbs/2
		if b.control.Meets(span(start, start+r.prbs)) {
			continue
		}
		g, tight = b.adaptPUSCH(&r, grantFields{start: start, length: r.prbs})
		_, clearOfPRACH := b.setup.BR.Repetition(&g, g.Sent.Start)
		if (clearOfPRACH || g.BR.Count > 1) && accept(&g) && b.draftPUSCH(&g) {
			return g, tight, true
		}
		b.calendar.redraft(before)
	}
	return g, false, false
}

// chooseSubPRB reports whether a grant is to have less than a PRB. On a link that is good enough for the cell's receiver
// every other new one has, and they take each set of subcarriers and each number of resource units in turn.
func (u *brUE) chooseSubPRB(m, before *dci.BR, again bool) (place int, ok bool) {
	const leastSINR, stride = 3, 3
	turn := u.stats.Uplink.First
	switch {
	case again && before.HasSubPRB():
		m.Units, m.SubPRB = before.Units, before.SubPRB
		return before.Resources % dci.SubPRBPlaces, true
	case again || !m.Options.SubPRB || m.SPS || turn%2 == 0 || u.uplinkSINR() < leastSINR || u.meaningInDoubt():
		return 0, false
	case m.Format == dci.Format60B:
		m.Units, m.SubPRB = turn/2%2, true
	default:
		m.Units = 1 + turn/2%3
	}
	return stride * (turn / 2) % dci.SubPRBPlaces, true
}

// placeSubPRB is placeGrant for a row of TS 36.213 Table 8.1.6-1.
func (b *brCell) placeSubPRB(r grantRequest, place int, accept func(*lte.Grant) bool) (g lte.Grant, ok bool) {
	const mcss = 7
	before := len(b.calendar.draft)
	r.mcss = mcss
	for _, run := range b.runs {
		f := grantFields{narrowband: run.narrowband, resources: place, length: 1}
		if r.mode == lte.ModeA {
			f.resources += dci.SubPRBPlaces * max(run.first+run.length-1, 0)
		}
		g, _ = b.adaptPUSCH(&r, f)
		prb := g.Start - lte.NarrowbandStart(b.cell.PRB, run.narrowband)
		if prb >= run.first && prb < run.first+run.length && accept(&g) && b.draftPUSCH(&g) {
			return g, true
		}
		b.calendar.redraft(before)
	}
	return g, false
}

// stopsEarly reports whether a UE can hear a HARQ-ACK during its PUSCH. Some are then granted with repetitions to spare.
func (u *brUE) stopsEarly() bool {
	return !u.accessing && u.config().PHY.BR.UplinkAcks && !u.halfDuplex()
}

// decodeEarly returns what a quarter of a long PUSCH gives, if that is its TB.
func (b *brCell) decodeEarly(u *brUE, g *lte.Grant, x *ulrx.RepeatedPUSCH, t lte.TTI) *ulrx.Heard {
	const shortest = 16
	if g.BR.Count < shortest || !u.stopsEarly() || t != b.setup.BR.End(g.Sent.Start, g.BR.Count/4) {
		return nil
	}
	if b.early == nil {
		b.early = transport.NewSoftBuffer()
	}
	b.early.Reset()
	h, err := b.rx.FinishPUSCH(x, b.early, false)
	if !b.check(err) || !h.OK {
		return nil
	}
	return h
}

// sendAck reports whether a UE has been sent the HARQ-ACK for its PUSCHs. It names no process, so no other may be near.
func (b *brCell) sendAck(u *brUE, space *mpdcch.Space, candidate *mpdcch.Candidate) bool {
	const longestGrantDelay = 10
	stops := candidate.At.End()+longestGrantDelay/2 < u.arrived.Sent.End()
	for i := range u.combiners {
		p := &u.ulHARQ.processes[i]
		if p.state == ulUnanswered || p.state == ulPlanned && (!stops || p.tti <= candidate.At.End()+longestGrantDelay) {
			u.owesAck = false
		}
	}
	d := space.NewDCI(u.identity(), *candidate, mpdcch.Acknowledges)
	u.owesAck = u.owesAck && d.Message.Options.UplinkAcks && !u.meaningInDoubt()
	if !u.owesAck || !stops && (u.nextGrant() >= 0 || u.nextAssignment() >= 0) {
		return false
	}
	b.sendAlone(u, &d)
	u.owesAck = false
	b.stats.BR.Options.Acks++
	if stops {
		u.stopped = u.arrived
	}
	return true
}

// hearStop listens whether a UE has kept the last subframe of a PUSCH that it was told to stop.
func (b *brCell) hearStop(u *brUE, t lte.TTI) {
	if u.stopped.BR.Count == 0 || t != u.stopped.Sent.End() {
		return
	}
	b.probe.Begin(&u.stopped)
	_, due := b.setup.BR.Repetition(&u.stopped, t)
	if due && b.check(b.rx.AddPUSCH(&b.probe)) {
		h, err := b.rx.FinishPUSCH(&b.probe, nil, true)
		b.stats.BR.Options.Stopped += bit(b.check(err) && !h.Detected)
	}
}

// sendAlone sends a DCI that schedules nothing, on the candidate that is in the draft.
func (b *brCell) sendAlone(u *brUE, d *mpdcch.DCI) {
	b.calendar.redraft(b.calendar.mpdcch)
	b.transmit(d, nil, nil)
	u.engage(d.At, downlinkUse)
}
