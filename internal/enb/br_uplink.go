package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// maxBRGrants bounds those for one TB, of which HARQ is asynchronous (TS 36.321 5.4.2.1).
const maxBRGrants = 6

// grantFields is what a DCI and an RAR both say of a PUSCH.
type grantFields struct {
	narrowband, resources, number, mcs int
	// start and length are the PRBs, for a format 6-0A with a flexible start.
	start, length int
}

// grantRequest describes the PUSCH that is looked for.
type grantRequest struct {
	tbChoice
	mode lte.CEMode
	// prbs is the most that it should have, or with exact just what.
	prbs  int
	exact bool
	// resolve returns the grant, with its subframes, and reports whether the fields can be signalled.
	resolve func(grantFields) (lte.Grant, bool)
}

// placeGrant adds a PUSCH to the draft, where there is room for one that accept agrees to.
func (b *brCell) placeGrant(r *grantRequest, accept func(*lte.Grant) bool) (g lte.Grant, tight, ok bool) {
	before := len(b.calendar.draft)
	for _, run := range b.runs {
		length := min(r.prbs, run.length)
		for start := run.first + run.length - length; start >= run.first && length >= 2 && (length == r.prbs || !r.exact); start-- {
			f := grantFields{narrowband: run.narrowband, resources: dci.RIV(lte.NarrowbandPRBs, start, length)}
			f.start, f.length = lte.NarrowbandStart(b.cell.PRB, run.narrowband)+start, length
			if r.mode == lte.ModeB {
				f.resources = lte.NarrowbandPRBs + start/2 // TS 36.213 Table 8.1.3-1
			}
			g, ok = r.resolve(f)
			if !ok || r.mode == lte.ModeB && start != 0 && start != 2 || b.calendar.at(g.Sent.Start).uplink.Meets(span(g.Start, g.Start+g.Length)) {
				continue
			}
			g, tight = b.adaptPUSCH(r, f)
			if !accept(&g) {
				return g, false, false // it is the time that does not suit
			}
			if b.draftPUSCH(&g) {
				return g, tight, true
			}
			b.calendar.redraft(before)
		}
	}
	return g, false, false
}

// placeWideGrant is placeGrant for a UE of category M2 that has more than a narrowband holds.
func (b *brCell) placeWideGrant(r grantRequest, m *dci.BR, accept func(*lte.Grant) bool) (g lte.Grant, tight, ok bool) {
	if !m.WidePUSCH || r.wanted <= maxBRTBBits && r.prbs <= lte.NarrowbandPRBs || !m.SetWideGrant(b.cell, b.wide.first, b.wide.groups) {
		return g, false, false
	}
	before := len(b.calendar.draft)
	r.most = maxWideGrantBits
	g, tight = b.adaptPUSCH(&r, grantFields{narrowband: m.Narrowband, resources: m.Resources})
	_, clearOfPRACH := b.setup.BR.Repetition(&g, g.Sent.Start)
	if clearOfPRACH && accept(&g) && b.draftPUSCH(&g) {
		return g, tight, true
	}
	b.calendar.redraft(before)
	return g, false, false
}

// adaptPUSCH chooses the repetitions and the MCS. Its last call of resolve is with those.
func (b *brCell) adaptPUSCH(r *grantRequest, f grantFields) (g lte.Grant, tight bool) {
	f.number, f.mcs, tight = r.choose(func(number int) float64 {
		f.number, f.mcs = number, 0
		g, _ := r.resolve(f)
		return b.puschElements(&g)
	}, func(mcs int) (bits, qm int) {
		f.mcs = mcs
		g, _ := r.resolve(f)
		return g.Bits, g.Modulation
	})
	g, _ = r.resolve(f)
	return g, tight
}

// nextGrant returns the process of a TB that must be sent again, or else one for new data if there is any, or -1.
func (u *brUE) nextGrant() int {
	free, processes := -1, u.frame.UplinkProcesses
	switch {
	case u.accessing:
		processes = 1
	case u.mode() == lte.ModeB:
		processes = min(processes, 2)
	}
	for i := processes - 1; i >= 0; i-- {
		switch u.ulHARQ.processes[i].state {
		case ulIdle:
			if u.accessing || i >= min(u.config().PHY.SPS.Uplink.Processes, processes-1) {
				free = i
			}
		case ulUnanswered:
			return i
		}
	}
	if u.connecting() || !u.bsr.wantsGrant() {
		return -1
	}
	return free
}

// uplinkSINR is that of a subcarrier, on all antennas.
func (u *brUE) uplinkSINR() float64 {
	if u.ul.snr.count == 0 {
		return u.rrc.Config().BR.LevelSNR(u.ceLevel)
	}
	return u.ul.snr.value + u.combiningGain + u.ul.loop.offset
}

// grant reports whether a UE has been sent one, on a candidate that is in the draft.
func (b *brCell) grant(u *brUE, space *mpdcch.Space, candidate *mpdcch.Candidate) bool {
	const unknownDemand, firstSubframe, generousEvery = 48, 2, 4 // bytes, the uplink index, and TBs
	process := u.nextGrant()
	if process < 0 || u.awaitsSwitch() {
		return false
	}
	p, id := &u.ulHARQ.processes[process], u.identity()
	again := p.state != ulIdle
	activates := !again && u.activatesGrant(candidate, firstSubframe)
	if activates || again && p.pusch.Kind == lte.KindSPS && u.sps().RNTI != 0 {
		id = u.spsIdentity()
	}
	d := space.NewDCI(id, *candidate, mpdcch.Grants)
	m := &d.Message
	if p.configured {
		u.granted[process] = dci.BR{Options: m.Options}
	}
	if before := &u.granted[process]; again && (before.Options.LargeTBs != m.Options.LargeTBs || before.HasSubPRB() && !m.Options.SubPRB || p.pusch.Kind == lte.KindSPS && !m.SPS) {
		u.forget(p) // its size, its subcarriers or its RNTI may not exist any more
		return false
	}
	m.Process, m.NDI = process, p.pusch.NDI != !again
	if m.SPS {
		m.Process, m.NDI = process*bit(again), again
	}
	// In mode B the repetitions may all have one redundancy version, and a larger TB than that of MCS 3 would need more.
	r := grantRequest{tbChoice: tbChoice{wanted: 8 * (u.bsr.demand + 4), most: maxBRTBBits, sinr: u.uplinkSINR(), numbers: 8, mcss: 4}, mode: u.mode(), prbs: 2}
	if r.mode == lte.ModeA {
		m.Hopping, r.numbers, r.mcss, r.prbs = b.rrc.Config().BR.Hopping, 4, 16, [...]int{6, 4, 2, 2}[u.ceLevel]
		m.RV = p.version % len(lte.RedundancyVersions) * bit(again && p.heard)
		m.DAI = firstSubframe * bit(b.frame.HasUplinkIndex)
	}
	if m.Options.Enhanced {
		r.numbers = 8
	}
	if m.Options.LargeTBs {
		r.most = maxLargeGrantBits
	}
	if u.stopsEarly() && !activates && u.stats.Uplink.First%generousEvery == 0 {
		r.firstNumber = r.numbers - 2
	}
	switch {
	case activates:
		r.wanted, r.numbers = maxBRTBBits/2, 1
	case again:
		r.wanted, r.least, r.prbs, r.exact = p.pusch.Bits, p.pusch.Bits, p.pusch.Length, true
	case u.bsr.requested:
		r.wanted = max(r.wanted, 8*unknownDemand)
	}
	r.resolve = func(f grantFields) (lte.Grant, bool) {
		m.Narrowband, m.Resources, m.RepetitionNumber, m.MCS = f.narrowband, f.resources, f.number, f.mcs
		m.QPSK = m.Options.Enhanced && f.number > 0 && !m.HasSubPRB()
		if m.Options.FlexiblePUSCH && r.mode == lte.ModeA && !m.HasSubPRB() {
			m.SetFlexibleGrant(b.cell, f.start, f.length)
		}
		g, err := d.Grant()
		g.Sent = b.setup.BR.Span(b.setup.BR.PUSCHStart(d.At.End(), firstSubframe, g.BR.Count), g.BR.Count)
		return g, err == nil && (!m.Options.FlexiblePUSCH || g.Length == f.length && !b.control.Meets(span(g.Start, g.Start+g.Length)))
	}
	b.calendar.redraft(b.calendar.mpdcch)
	accept := func(g *lte.Grant) bool { return u.isFree(g.Sent, b.useOf(g)) && (!again || g.Bits == p.pusch.Bits) }
	g, tight, ok := b.placeAnyGrant(u, &r, m, process, accept)
	if !ok {
		return false
	}
	switch {
	case activates:
		process = u.keepGrant(&g)
		p = &u.ulHARQ.processes[process]
	case r.mode == lte.ModeA:
		m.TPC = b.tpcCommand(&u.puschPower)
	}
	u.granted[process], u.owesAck = *m, false
	if again {
		p.pusch.Grant = g
		b.stats.Uplink.Retransmissions++
	} else {
		u.beginTB(p, &g, g.Sent.Start)
		p.highest = !tight
	}
	p.lost = b.strikes(b.faults.LostGrants, &b.stats.Injected.LostGrants)
	b.transmit(&d, nil, nil).sendsDCI = !p.lost
	u.engage(candidate.At, downlinkUse)
	b.expect(u, process)
	b.stats.BR.MPDCCH, b.stats.BR.PUSCH = candidate.Count, g.BR.Count
	return true
}

// placeAnyGrant tries the kinds of allocation that a UE has, the most special first.
func (b *brCell) placeAnyGrant(u *brUE, r *grantRequest, m *dci.BR, process int, accept func(*lte.Grant) bool) (g lte.Grant, tight, ok bool) {
	if place, wanted := u.chooseSubPRB(m, &u.granted[process], r.exact); wanted {
		g, ok = b.placeSubPRB(*r, place, accept)
		if ok || r.exact {
			return g, false, ok
		}
		m.Units, m.SubPRB = 0, false
	}
	g, tight, ok = b.placeWideGrant(*r, m, accept)
	if !ok {
		g, tight, ok = b.placeFlexibleGrant(*r, m, accept)
	}
	if !ok {
		g, tight, ok = b.placeGrant(r, accept)
	}
	return g, tight, ok
}

func bit(set bool) int {
	if set {
		return 1
	}
	return 0
}

func (b *brCell) useOf(g *lte.Grant) use {
	if g.BR.Count > 1 {
		return repeatedUplink
	}
	return singlePUSCH + use(lte.NarrowbandOf(b.cell.PRB, g.Start))
}

// expect has a process's latest grant listened for.
func (b *brCell) expect(u *brUE, process int) {
	p := &u.ulHARQ.processes[process]
	p.state, p.tti = ulPlanned, p.pusch.Sent.Start
	u.combiners[process].Begin(&p.pusch.Grant)
	u.engage(p.pusch.Sent, b.useOf(&p.pusch.Grant))
}

// listen takes what a UE may have sent in an uplink subframe.
func (b *brCell) listen(u *brUE, t lte.TTI) {
	for i := range u.combiners {
		if p := &u.ulHARQ.processes[i]; p.state == ulPlanned && t >= p.tti && !u.dropped {
			b.hearPUSCH(u, i, t)
		}
	}
	for i := range u.assignments {
		if p := &u.assignments[i]; p.inFlight && t >= p.ack.Span.Start {
			b.hearAck(u, p, t)
		}
	}
	b.hearRelease(u, t)
	b.hearStop(u, t)
	d := &u.latest().PHY
	if d.SR.Occasion(t) && u.sr.RNTI == 0 {
		u.sr = ulrx.RepeatedPUCCH{RNTI: u.rnti, Mode: d.BR.Mode, Resource: d.SR.Resource, Span: b.setup.BR.Span(t, d.BR.Format1()), Config: d}
	}
	if h := b.hearPUCCH(&u.sr, t); h != nil && h.SR {
		u.takeSR(u.sr.Span.Start)
	}
	const cqiBits = 4
	if period, offset := csi.Period(b.cell.Duplex, d.CSI.Periodic.ConfigIndex); d.CSI.Periodic.Enabled && t.InPeriod()%period == offset {
		u.report = ulrx.RepeatedPUCCH{
			RNTI: u.rnti, Mode: d.BR.Mode, Format: pucch.Format2, Resource: d.CSI.Periodic.Resource, CQIBits: cqiBits, Span: b.setup.BR.Span(t, d.BR.Format2Repetitions),
			Config: d,
		}
	}
	if h := b.hearPUCCH(&u.report, t); h != nil && h.HasCSI {
		bits := &h.CSI.CQI
		u.takeCQI(int(bits[0]<<3 | bits[1]<<2 | bits[2]<<1 | bits[3]))
	}
}

// hearAck gives the outcome of a HARQ-ACK to each TB that it is for.
func (b *brCell) hearAck(u *brUE, last *brAssignment, t lte.TTI) {
	h := b.hearPUCCH(&last.ack, t)
	for i := 0; h != nil && i < len(u.assignments); i++ {
		if p := &u.assignments[i]; p.inFlight && p.ack.Span == last.ack.Span {
			u.takeAck(p, h)
		}
	}
}

func (u *brUE) takeSR(t lte.TTI) {
	u.stats.SchedulingRequests++
	u.misses = 0
	switch {
	case u.connecting() && u.contentionIdentity == nil:
		u.resolveContention()
	case !u.connecting() && u.grantedSince(t-1) == 0: // or the grant that is under way brings the BSR
		u.bsr.requested = true
	}
}

// hearPUCCH adds a subframe to a PUCCH that is under way, and returns the outcome after its last.
func (b *brCell) hearPUCCH(x *ulrx.RepeatedPUCCH, t lte.TTI) *ulrx.Heard {
	if x.RNTI == 0 {
		return nil
	}
	if !b.faults.LostPUCCH {
		b.check(b.rx.AddPUCCH(x))
	}
	if t < x.Span.End() {
		return nil
	}
	x.RNTI = 0
	return b.rx.FinishPUCCH(x)
}

func (b *brCell) hearPUSCH(u *brUE, process int, t lte.TTI) {
	p, x := &u.ulHARQ.processes[process], &u.combiners[process]
	g, erased := &p.pusch.Grant, p.damaged && !p.heard || u.upper == nil && b.faults.LostMsg3
	var h *ulrx.Heard
	var err error
	switch {
	case g.BR.Count == 1 && g.BR.Mode == lte.ModeA:
		b.once.Grant, _ = b.setup.BR.Repetition(g, t)
		expect := ulrx.Expect{Buffer: u.softBuffer(p), Erase: erased}
		expect.RNTI, expect.PUSCH = u.rnti, &b.once
		h, err = b.rx.Receive(&expect)
	case !b.check(b.rx.AddPUSCH(x)) || t < g.Sent.End() && erased:
		return
	case t < g.Sent.End():
		h = b.decodeEarly(u, g, x, t)
	default:
		h, err = b.rx.FinishPUSCH(x, u.softBuffer(p), erased)
	}
	if !b.check(err) || h == nil {
		return
	}
	if h.Detected && !erased {
		u.takeCRC(h.OK)
	}
	if h.OK {
		b.stats.BR.Options.countPUSCH(b.cell, g, u.granted[process].QPSK)
		u.owesAck, u.arrived = u.granted[process].Options.UplinkAcks, *g
	}
	b.takePUSCH(u, p, h)
}

func (b *brCell) takePUSCH(u *brUE, p *ulProcess, h *ulrx.Heard) {
	g := &p.pusch.Grant
	if !g.FromRAR {
		u.takeOutcome(h.Detected, p.lost)
	}
	switch {
	case h.Detected && u.upper != nil:
		u.measurePUSCH(g, h)
		u.resolveContention()
	case h.OK && g.BR.Mode == lte.ModeB: // which has one power for all
		u.ul.takeSNR(h.SNR, 0)
	}
	u.settlePUSCH(p, h)
	// A Msg3 of which nothing is heard twice was most likely asked of a false preamble.
	if !h.OK && (p.attempts >= maxBRGrants || u.upper == nil && !p.heard && p.attempts > 1) {
		u.forget(p)
	}
	if !h.OK {
		return
	}
	elements, err := b.scratch.parser.Uplink(h.Data)
	if u.upper == nil {
		u = b.takeMsg3(u, elements)
	}
	if u != nil && err == nil {
		u.demultiplex(elements, p)
	}
	if u != nil && u.pucchReleased && !u.accessing {
		u.pucchReleased = !u.upper.Restore()
	}
}

// forget gives a TB up.
func (u *brUE) forget(p *ulProcess) {
	u.giveUp(p)
	p.pusch.NDI = p.pusch.NDI == p.heard // the UE may not have seen it
	u.bsr.requested = u.bsr.requested || !p.heard && u.misses < silentBRAfter
}

// measurePUSCH feeds the loops of timing, power and link adaptation.
func (u *brUE) measurePUSCH(g *lte.Grant, h *ulrx.Heard) {
	u.ul.takeSNR(h.SNR, 0)
	u.stats.UplinkSNR, u.stats.Delay = u.ul.snr.value, h.Delay
	if g.BR.Mode == lte.ModeA {
		u.puschPower.measure(g.Sent.Start, h.Power-units.Decibels(float64(g.Length*lte.SubcarriersPerRB))-u.level)
	}
	for i := range u.assignments {
		if p := &u.assignments[i]; p.waiting && p.advances {
			return
		}
	}
	u.timing.measure(g.Sent.Start, h.Delay)
}
