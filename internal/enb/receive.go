package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// controlMargin is how much stronger than PUSCH a subcarrier of PUCCH is held, in dB.
const controlMargin = 4

// Receive takes the samples of uplink subframe t from each antenna. In TDD they start N_TA,offset early.
func (e *ENB) Receive(t lte.TTI, antennas [][]complex64) {
	preambles, busy := e.rx.Subframe(t, antennas), false
	for _, u := range e.users {
		if e.frame.Kind(t) != lte.Downlink && e.listen(u, u.expectation(t)) {
			busy = true
		}
	}
	// A PUCCH that reaches into the PRACH is not noise, and can pass for a faint preamble.
	const faint = -12
	for _, p := range preambles {
		if !busy || p.SNR > faint {
			e.heardPreamble(p)
		}
	}
}

// listen takes all that a user has sent in a subframe, and reports whether it has sent anything.
func (e *ENB) listen(u *user, x *expectation) bool {
	var h *ulrx.Heard
	// A response to a PDCCH order can take a process over.
	if p := x.shared; p != nil && p.arrivesIn(x.tti) {
		h = e.hear(u, x, p)
		// In a narrow cell, the PUCCH of a UE that missed its grant can lie on the granted blocks.
		const unlikelyFade = 15
		if h.Detected && !h.OK && h.SNR-h.Boost < u.plainSNR.value-unlikelyFade {
			h.Detected = false
			u.takeSNR(h.SNR, h.Boost) // a link that has really fallen so far is soon believed
		}
		e.takeShared(u, p, h)
	}
	if u.upper == nil {
		return h != nil && h.Detected
	}
	// A UE that missed its grant sends the rest on PUCCH.
	if h == nil || !h.Detected {
		h = e.hear(u, x, nil)
	}
	if h.Detected {
		u.misses = 0
		e.measure(u, x, h)
	} else if x.assigned > 0 || x.shared != nil {
		u.misses++
	}
	u.requested = u.requested || h.SR
	e.count(x, h)
	// A single sounding may have come before its configuration was confirmed.
	if !u.dedicated.SRS.Indefinite && h.Plan.Trigger == lte.NoTrigger && (h.Sounded || h.Plan.SRSCount > 0 && u.settled()) {
		u.sounded = u.dedicated.SRS
	}
	e.takeReport(u, x.tti, h)
	var acks [lte.MaxAckSet]lte.Ack
	copy(acks[:], h.Acks)
	e.takeFeedback(u, x, acks[:], !h.HasAck)
	e.takePersistentFeedback(u, x.tti, acks[:])
	x.acks = acks // as they may be repeated
	return h.Detected
}

// count adds what was heard to the statistics.
func (e *ENB) count(x *expectation, h *ulrx.Heard) {
	s, control := &e.Stats, h.Detected && h.Plan.Channel == uplink.PUCCH
	add := func(counter *int, heard bool) {
		if heard {
			*counter++
		}
	}
	add(&s.SchedulingRequests, h.SR)
	add(&s.Soundings, h.Sounded)
	add(&s.Triggered, h.Sounded && h.Plan.Trigger != lte.NoTrigger)
	add(&s.Beside, h.Beside)
	add(&s.ReportsAlone, h.HasCSI && x.shared == &x.report)
	add(&s.Format3, control && h.Plan.Format == pucch.Format3)
	add(&s.Repetitions, control && h.Plan.Feedback.Count > 0 && x.assigned == 0)
}

// hear listens for a user's PUSCH, or without a process for its PUCCH. RRC has no activation
// time, so while a configuration is on offer the one that explains the subframe is believed.
func (e *ENB) hear(u *user, x *expectation, p *uplinkProcess) *ulrx.Heard {
	likely, other := u.configs()
	var buffer *transport.SoftBuffer
	if p != nil {
		if buffer = p.buffer; buffer != nil && !p.heard && (!p.detected || p.damaged) {
			buffer.Reset()
		}
	}
	if other == nil {
		return e.hearAs(u, x, p, likely, buffer)
	}
	try := func(config *rrc.Config) bool {
		// A configuration that is only tried must not make the link forget the rank.
		if link := u.csi.link; link != nil {
			defer func(before csi.Link) { *link = before }(*link)
		}
		e.trial.Reset()
		h := e.hearAs(u, x, p, config, e.trial)
		// TDD's two modes of feedback share resources, and an ACK is the likelier reading.
		acknowledged := x.assigned == 0 || slices.ContainsFunc(h.Acks, func(ack lte.Ack) bool { return ack.OK[0] })
		return h.OK || p == nil && h.Detected && acknowledged
	}
	_, offered := u.upper.Configs()
	switch sounded, srs := u.sounded, offered.PHY.SRS; {
	case try(likely):
	case try(other):
		likely, u.switched = other, other
	case p != nil && srs.Enabled && !srs.Indefinite && srs != sounded:
		// A single sounding may have gone unheard, and PUSCH then no longer leaves room for it.
		if u.sounded = srs; try(offered) {
			likely, u.switched = offered, offered
		} else {
			u.sounded = sounded
		}
	}
	return e.hearAs(u, x, p, likely, buffer)
}

func (e *ENB) hearAs(u *user, x *expectation, p *uplinkProcess, config *rrc.Config, buffer *transport.SoftBuffer) *ulrx.Heard {
	u.dedicated = config.PHY
	if u.dedicated.SRS == u.sounded {
		u.dedicated.SRS.Enabled = false
	}
	if p == nil && e.Faults.LostPUCCH {
		return new(ulrx.Heard)
	}
	if u.upper == nil && e.Faults.LostMsg3 {
		buffer.Reset()
	}
	expect := ulrx.Expect{Dedicated: &u.dedicated, Buffer: buffer}
	expect.RNTI, expect.Acks, expect.SR = u.rnti, x.acks[:len(e.frame.AckSet[x.tti.Subframe()])], config.PHY.SR.Occasion(x.tti)
	expect.SR = expect.SR && (p == nil || config.PHY.Feedback.Simultaneous) // in the place of PUSCH it is heard afterwards
	expect.Trigger, expect.Sleeps = x.trigger, config.MAC.DRX.LongCycle > 0
	if first := e.repeating(u, x.tti); first != nil && first != x {
		expect.Repeated, expect.RepeatedTTI = first.acks[:], first.tti
	}
	if p != nil {
		p.pusch.Bundled, expect.InitialSRSDropped = p.bundled && config.MAC.Bundling, p.srsDropped
		expect.PUSCH, expect.Erase = &p.pusch, p.damaged && !p.heard || u.upper == nil && e.Faults.LostMsg3
	}
	if e.expectReport(u, x.tti, &expect); p != nil && p.pusch.ControlOnly() && expect.CSI == nil {
		return new(ulrx.Heard) // the reports have been released since the grant
	}
	h, err := e.rx.Receive(&expect)
	e.check(err)
	return h
}

// measure feeds the loops of timing, power and link adaptation.
func (e *ENB) measure(u *user, x *expectation, h *ulrx.Heard) {
	u.timing.measure(x.tti, h.Delay)
	e.Stats.Delay = h.Delay
	if h.Plan.Channel == uplink.PUCCH {
		u.pucchPower.measure(x.tti, h.Power-decibels(lte.SubcarriersPerRB)-e.level-controlMargin)
		return
	}
	p := &x.shared.pusch
	excess := h.Power - decibels(float64(p.Length*lte.SubcarriersPerRB)) - e.level
	if p.FromRAR || p.Kind == lte.KindTemporary {
		u.takeSNR(h.SNR-max(excess, 0), h.Boost) // Msg3 has a power of its own
		return
	}
	if p.ControlOnly() && h.Boost != 0 { // its few bits get far less power than data would
		return
	}
	if p.Kind != lte.KindSPS { // which has a P_0 of its own
		u.puschPower.measure(x.tti, excess)
	}
	u.takeSNR(h.SNR, h.Boost)
	e.Stats.UplinkSNR = u.uplinkSNR.value
}

func (u *user) takeSNR(snr, boost float64) {
	u.uplinkSNR.add(snr)
	u.plainSNR.add(snr - boost)
}

// takeShared settles a transmission on PUSCH.
func (e *ENB) takeShared(u *user, p *uplinkProcess, h *ulrx.Heard) {
	if p.tti == p.pusch.InitialTTI {
		p.srsDropped = h.Plan.SRSDropped
	}
	if p.bundled {
		h = e.gather(u, p, h)
	}
	if h == nil || p.pusch.ControlOnly() {
		return
	}
	stats := &e.Stats.Uplink
	if h.Detected && !p.heard {
		stats.First++
		if h.OK {
			stats.FirstOK++
		}
		if !p.damaged && !p.pusch.FromRAR {
			u.uplinkLoop.update(h.OK, p.highest, 1)
		}
	}
	p.state, p.heard, p.missed = unanswered, p.heard || h.Detected, !h.Detected
	p.attempts++
	p.version++
	if h.OK {
		p.state = idle
		stats.Bytes += int64(len(h.Data))
	}
	if p.missed && p.heard && u.grant.Due(p.tti-lte.TTI(p.subframes()-1)) {
		e.giveUp(u, p) // a UE that missed this grant has put a configured block in its place
	}
	if p.pusch.Kind == lte.KindSPS {
		e.takePersistentBlock(u, p, h.Data)
	}
	e.scheduleAnswer(u, p, h.Plan.PRB[0])
	if h.OK {
		e.demultiplex(u, p.tti, h.Data)
	}
}

func (e *ENB) demultiplex(u *user, t lte.TTI, block []byte) {
	elements, err := e.parser.Uplink(block)
	if u.upper == nil {
		u = e.resolve(u, elements)
	}
	if err != nil || u == nil {
		return
	}
	// A block with no room for a report leaves more behind, whatever the last one said.
	full := u.identity == nil
	for _, element := range elements {
		switch element.LCID {
		case pdu.ShortBSR, pdu.TruncatedBSR, pdu.LongBSR:
			pdu.BufferSizes(u.config().MAC.ExtendedBSR).Read(element, &u.buffers)
			u.takeBufferStatus(t)
			full = false
		case pdu.PowerHeadroom:
			e.Stats.Headroom = pdu.ReadHeadroom(element)
		case pdu.ExtendedHeadroom:
			e.Stats.Headroom = pdu.ReadHeadroom(element)
			e.Stats.ExtendedHeadrooms++
		case pdu.CRNTI:
		default:
			u.upper.Deliver(element.LCID, element.Data)
		}
	}
	u.requested = u.requested || full
}

// takeBufferStatus leaves out of the demand what has been granted since the report was sent in subframe t.
func (u *user) takeBufferStatus(t lte.TTI) {
	u.demand = 0
	for _, bytes := range u.buffers {
		u.demand += bytes + bytes/64
	}
	for i := range u.uplink {
		if p := &u.uplink[i]; p.state == planned && p.pusch.InitialTTI > t {
			u.demand = max(u.demand-p.pusch.Bits/8, 0)
		}
	}
}
