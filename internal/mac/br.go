package mac

import (
	"cmp"
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
)

// Why something for a BL/CE UE is dropped.
var (
	ErrLevel   = errors.New("the PDCCH order names a CE level that the cell or the UE lacks (TS 36.321 5.1.1)")
	ErrProcess = errors.New("the uplink grant names a HARQ process that does not exist (TS 36.213 8.0)")

	errNoLevels = errors.New("the cell has no CE level")
)

// coverage is what the entity of a BL/CE UE has beyond another's: CE levels, and transmissions that last.
type coverage struct {
	uplink *br.Uplink
	// levels are those that both the cell and the UE have.
	levels []*occasion.Level
	// level is that of the present or latest random access, and attempts is PREAMBLE_TRANSMISSION_COUNTER_CE less one.
	level, attempts int
	// sentLevel and narrowband give the Type2 search space: that of the latest preamble, or the one that its RAR named.
	sentLevel, narrowband int
	// receiving is the last subframe of the PDSCHs that are known of, and sending that of a PUSCH or an SR.
	receiving, sending lte.TTI
	// pusch holds the subframes of the latest PUSCH, and process its HARQ process.
	pusch   lte.Timing
	process int
}

func (e *Entity) takeLevels() (err error) {
	c := e.coverage
	count := e.Common.BR.LevelCount
	if !e.BR.ModeB {
		count = min(count, lte.MaxCELevels/2)
	}
	uplink, err := br.New(e.Cell, e.Common)
	switch {
	case err != nil:
		return err
	case count == 0:
		return errNoLevels
	}
	c.uplink, c.levels = uplink, uplink.Levels[:count]
	c.level, c.sentLevel = min(c.level, count-1), min(c.sentLevel, count-1)
	return nil
}

// Expect tells a BL/CE UE's entity of a PDSCH that ends in a later subframe. Random access waits for one that may
// answer it (TS 36.321 5.1.4, 5.1.5).
func (e *Entity) Expect(kind lte.RNTIKind, end lte.TTI) {
	a := &e.access
	e.coverage.receiving = max(e.coverage.receiving, end)
	switch {
	case kind == lte.KindRA && a.phase == awaitingRAR:
		a.windowEnd = max(a.windowEnd, end)
	case !kind.Broadcast() && a.phase == resolving && a.contention.Deadline() <= end:
		a.contention.Start(end, 1)
	}
}

// Announced takes the MPDCCH of a PDSCH for the C-RNTI, whose last repetition is in subframe t (TS 36.321 5.7).
func (e *Entity) Announced(t lte.TTI, process int, ndi bool) {
	if held := &e.Downlink.tbs[process][0]; held.bits == 0 || held.ndi != ndi {
		e.newTransmissionIn(t)
	}
	e.drx.Assigned(process)
}

// awaitRetransmission starts the HARQ RTT of a PDSCH that has ended, which lasts longer by the HARQ-ACK's repetitions.
func (e *Entity) awaitRetransmission(a *lte.Assignment, decoded bool) {
	if first, _, ok := e.Cell.Frame().AckSubframe(a.At.End()); ok && !decoded {
		e.drx.Refused(e.coverage.uplink.End(first, max(e.SRRepetitions, 1)), a.Process)
	}
}

// acknowledgeLater plans a HARQ-ACK in FDD, whose DCI can delay it. Those for one subframe make one bit, which is a NACK
// unless they are as many as the latest DCI says (TS 36.213 7.3.1).
func (e *Entity) acknowledgeLater(downlink lte.TTI, ack lte.Ack) {
	if !e.aligned(&e.servingCell) {
		return
	}
	p := e.plan(&e.servingCell, downlink+lte.TTI(cmp.Or(ack.Delay, lte.ReplyDelay)))
	p.answers++
	if !ack.OK[0] {
		p.nacks++
	}
	ack.OK[0] = p.nacks == 0 && (ack.Bundle == 0 || ack.Bundle == p.answers)
	p.acks[0] = ack
}

// Acknowledged takes the HARQ-ACK for PUSCH on an MPDCCH that ends in subframe t. It ends the repetitions that are under
// way, or else the wait for any retransmission (TS 36.321 5.4.2.1, 5.7).
func (e *Entity) Acknowledged(t lte.TTI) {
	c := e.coverage
	if c.pusch.Start < t && c.pusch.End() > t {
		c.sending = min(c.sending, e.built-1)
		e.drx.Acknowledged(c.process)
		return
	}
	for process := range lte.MaxUplinkProcesses {
		if process != c.process || c.pusch.Start < t {
			e.drx.Acknowledged(process)
		}
	}
}

// awaitGrant starts the timers of DRX for a PUSCH.
func (e *Entity) awaitGrant(grant *lte.Grant) {
	if e.UplinkAcks {
		e.drx.Sending(grant.Sent, grant.Process)
		return
	}
	e.drx.Granted(grant.Sent.End(), grant.Process)
}

// planRepeated is planConfigured for asynchronous HARQ. A PUSCH that is under way keeps its subframes (TS 36.213 8.0).
func (e *Entity) planRepeated(p *plan) {
	if p.granted || len(e.sps.grants) == 0 || !e.sps.grants[0].Due(p.tti) || p.tti <= e.coverage.sending {
		return
	}
	e.planConfigured(p)
	p.grant.Sent = e.coverage.uplink.Span(p.tti, p.grant.BR.Count)
	p.grant.Process = e.sps.config.Uplink.Process(e.Cell, p.grant.Sent.Start)
	e.awaitGrant(&p.grant)
}

// Receiving reports whether a half-duplex UE would lose part of a PDSCH, or its HARQ-ACK, to what it began to send in subframe t.
func (e *Entity) Receiving(t lte.TTI) bool {
	return e.BR.HalfDuplex && e.Cell.Frame().Kind(t) == lte.Paired && t <= e.coverage.receiving+lte.ReplyDelay
}

// startLevel is that of TS 36.321 5.1.1 for the measured RSRP.
func (e *Entity) startLevel() (level int) {
	rsrp := float64(e.Common.ReferenceSignalPower) - e.Transmitter.Pathloss()
	for i := 1; i < len(e.coverage.levels); i++ {
		if rsrp < float64(e.Common.BR.Levels[i].Threshold) {
			level = i
		}
	}
	return level
}

// orderLevel is Order for a BL/CE UE.
func (e *Entity) orderLevel(order lte.Order) {
	switch c := e.coverage; {
	case order.Level >= len(c.levels):
		e.Listener.Dropped(e.now, ErrLevel)
	case c.levels[order.Level].NextStart(e.now, order.Mask) == lte.Never:
		e.Listener.Dropped(e.now, ErrMask)
	case e.access.phase == noAccess:
		e.startAccess(e.now+orderDelay, &order)
		c.level = order.Level
	}
}

// stepLevel follows a preamble that had no RAR (TS 36.321 5.1.4).
func (e *Entity) stepLevel() {
	c := e.coverage
	c.attempts++
	if c.attempts >= e.Common.BR.Levels[c.level].Attempts {
		c.attempts, c.level = 0, min(c.level+1, len(c.levels)-1)
	}
}

// repeatedPreamble is TS 36.321 5.1.2 for a subframe from which a preamble is due.
func (e *Entity) repeatedPreamble(t lte.TTI) *lte.Preamble {
	a, c := &e.access, e.coverage
	opportunities, count := c.levels[c.level].Starts(t, a.order.Mask)
	if count == 0 || t <= c.sending {
		return nil
	}
	index, config := a.order.Preamble, &e.Common.BR.Levels[c.level]
	if !a.dedicated() {
		index = config.FirstPreamble + e.random.IntN(config.LastPreamble-config.FirstPreamble+1)
	}
	return e.sendPreamble(t, index, opportunities[e.random.IntN(count)].FrequencyIndex)
}

// awaitRepeatedRAR gives the preamble that starts in subframe t its level, RA-RNTI and window.
func (e *Entity) awaitRepeatedRAR(t lte.TTI) {
	a, c := &e.access, e.coverage
	config := &e.Common.BR.Levels[c.level]
	a.Level, a.RNTI, a.rars.Short = c.level, occasion.RNTIBR(t, a.FrequencyIndex), lte.ModeOfLevel(c.level) == lte.ModeB
	a.windowStart = c.levels[c.level].End(t) + WindowDelay
	a.windowEnd = a.windowStart + lte.TTI(config.RARWindow) - 1
	c.sentLevel, c.narrowband = c.level, config.Narrowbands[a.Index%2] // TS 36.213 Table 6.2-E
}

// RepeatedRARGrant reads the grant of a RAR for a preamble of some level, and the narrowband of the MPDCCHs that follow.
func RepeatedRARGrant(cell *lte.Cell, common *lte.Common, level int, rar pdu.RAR, id lte.Identity) (grant lte.Grant, narrowband int, err error) {
	raw := dci.ParseBRRARGrant(cell, lte.ModeOfLevel(level), rar.Grant)
	return raw.Grant(cell, common, level, common.BR.Levels[level].Narrowbands[rar.Preamble%2], id)
}

// repeatedRARGrant also places Msg3.
func (e *Entity) repeatedRARGrant(rar pdu.RAR, id lte.Identity) (lte.Grant, error) {
	c := e.coverage
	grant, narrowband, err := RepeatedRARGrant(e.Cell, e.Common, c.sentLevel, rar, id)
	if err == nil {
		c.narrowband = narrowband
		grant.Sent = c.uplink.Span(c.uplink.Msg3Start(e.now, grant.Delay, grant.BR.Count), grant.BR.Count)
	}
	return grant, err
}

// repeatedGrant is Grant for asynchronous HARQ: the grant names the process, and nothing is sent without one (TS 36.321 5.4.2).
func (e *Entity) repeatedGrant(grant lte.Grant) {
	if grant.Process >= lte.MaxUplinkProcesses {
		e.Listener.Dropped(e.now, ErrProcess)
		return
	}
	const both, later = 3, 1
	uplink := e.coverage.uplink
	grant.Sent = uplink.Span(uplink.PUSCHStart(grant.At.End(), grant.DAI, grant.BR.Count), grant.BR.Count)
	if grant.Activates() {
		grant.Process = e.sps.config.Uplink.Process(e.Cell, grant.Sent.Start)
		e.activateGrant(grant, grant.Sent.Start)
	}
	isNew := e.processes[grant.Process].isNew(&grant)
	if grant.Kind == lte.KindC {
		e.addressed(isNew)
	}
	if isNew {
		e.newTransmissionIn(grant.At.End())
	}
	e.awaitGrant(&grant)
	if p := e.plan(&e.servingCell, grant.Sent.Start); !p.granted || !p.grant.FromRAR {
		p.grant, p.granted = grant, true
	}
	if grant.Kind == lte.KindTemporary && e.access.phase == resolving {
		e.access.contention.Start(grant.Sent.End(), through(e.contentionTimer()))
	}
	// In TDD configuration 0 one grant can be for two subframes, and for the next process too (TS 36.213 8.0).
	if frame := e.Cell.Frame(); frame.HasUplinkIndex && grant.BR.Mode == lte.ModeA && grant.DAI == both && grant.BR.Count == 1 && !grant.Activates() {
		grant.DAI, grant.Process, grant.CSIRequest = later, (grant.Process+1)%frame.UplinkProcesses, false
		e.repeatedGrant(grant)
	}
}

// transmitRepeated is transmit for asynchronous HARQ. The PHY makes the repetitions.
func (e *Entity) transmitRepeated(t lte.TTI, plan *plan) *lte.PUSCH {
	e.planRepeated(plan)
	c, grant := &e.servingCell, &plan.grant
	if !plan.granted || !e.aligned(c) {
		return nil
	}
	p := &e.processes[grant.Process]
	switch isNew := p.isNew(grant); {
	case isNew:
		if !p.empty() && p.pusch.Transmission == 0 {
			e.Stats.Arrived++
		}
		e.newTB(c, p, grant, plan)
		p.fromRAR = grant.FromRAR
	case p.empty() || p.msg3 != (grant.Kind == lte.KindTemporary):
		return nil
	default:
		if p.fromRAR { // whichever RNTI and search space bring the grant (TS 36.211 5.3.4)
			grant.BR.Hopping = p.pusch.BR.Hopping
		}
		p.adapt(grant)
		p.pusch.Transmission++
		e.Stats.Retransmissions++
	}
	e.coverage.sending, e.coverage.pusch, e.coverage.process = grant.Sent.End(), grant.Sent, grant.Process
	if p.msg3 {
		e.access.contention.Start(grant.Sent.End(), through(e.contentionTimer()))
		e.Listener.Access(t, Msg3Sent, &e.access.Attempt)
	}
	return &p.pusch
}

func (e *Entity) contentionTimer() int {
	if e.coverage != nil {
		return e.Common.BR.Levels[e.coverage.sentLevel].ContentionTimer
	}
	return e.Common.RACH.ContentionTimer
}

// mayRequest reports whether an SR in subframe t would meet nothing that a BL/CE UE has under way.
func (e *Entity) mayRequest(t lte.TTI) bool {
	return e.coverage == nil || t > e.coverage.sending && !e.Receiving(t)
}

// requestEnd returns the last subframe of an SR that starts in t.
func (e *Entity) requestEnd(t lte.TTI) lte.TTI {
	c := e.coverage
	if c == nil {
		return t
	}
	c.sending = c.uplink.End(t, e.SRRepetitions)
	return c.sending
}
