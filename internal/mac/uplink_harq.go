package mac

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// maxUplinkBytes is the largest TB of one layer at 64QAM. A buffer grows beyond it only as far as it must.
const maxUplinkBytes = 75376 / 8

// Why an uplink grant is dropped.
var (
	ErrGrantSubframe = errors.New("the uplink grant came in a subframe that schedules none (TS 36.213 Table 8-2)")
	ErrGrantCSI      = errors.New("the uplink grant asks for CSI on a PUSCH in UpPTS (TS 36.213 7.2.1)")
	ErrGrantSize     = errors.New("the uplink grant asks to repeat a TB that was never granted (TS 36.213 8.6.2)")
)

// UplinkStats counts transmissions.
type UplinkStats struct {
	First, Retransmissions, Bytes, SchedulingRequests int
	// Arrived counts the TBs of a BL/CE UE that a new one has followed without a retransmission.
	Arrived int
}

// uplinkProcess is a HARQ process of TS 36.321 5.4.2.2.
type uplinkProcess struct {
	// pusch is the latest transmission; its Data is empty when the buffer is.
	pusch   lte.PUSCH
	sent    lte.TTI
	ndi     bool
	nack    bool
	version int // CURRENT_IRV
	msg3    bool
	bundled bool
	fromRAR bool // kept only for a BL/CE UE
	// hadTwoLayers is set once the TB has been granted those.
	hadTwoLayers bool
	// fixedRV gives its non-adaptive retransmissions the redundancy version 0.
	fixedRV bool
	buffer  []byte
}

// room returns the buffer, with space for a TB of so many bytes. It doubles, so that it soon stops growing.
func (p *uplinkProcess) room(bytes int) []byte {
	const least = 64
	if bytes > len(p.buffer) {
		p.buffer = make([]byte, max(bytes, min(2*len(p.buffer), maxUplinkBytes), least))
	}
	return p.buffer
}

func (p *uplinkProcess) empty() bool { return len(p.pusch.Data) == 0 }

func (p *uplinkProcess) flush() { p.pusch.Data, p.msg3 = nil, false }

func (c *servingCell) flushUplink() {
	for p := range c.allProcesses {
		p.flush()
		p.ndi = false
	}
}

func (e *Entity) flushMsg3() {
	for i := range e.processes {
		if e.processes[i].msg3 {
			e.processes[i].flush()
		}
	}
	for i := range e.plans {
		if p := &e.plans[i]; p.grant.Kind == lte.KindTemporary {
			p.granted = false
		}
	}
}

// process returns that of a single transmission in subframe t, or of a bundle that starts there.
func (e *Entity) process(c *servingCell, t lte.TTI, bundled bool) *uplinkProcess {
	switch {
	case !bundled:
		return &c.processes[e.uplinkFrame(c).UplinkProcess(t)]
	case c.scell != nil: // it has no bundles
		return &c.processes[len(c.processes)-1]
	}
	return &c.processes[len(c.processes)-1-e.Cell.Frame().BundlePlace(t, e.bundleRoundTrip(true))]
}

// Grant handles an uplink grant for the C-RNTI, SPS C-RNTI or Temporary C-RNTI (TS 36.321 5.4.1).
func (e *Entity) Grant(grant lte.Grant) {
	if e.coverage != nil {
		e.repeatedGrant(grant)
		return
	}
	c := e.cell(grant.At.Cell)
	e.scheduled(c)
	subframes, count := e.grantedSubframes(c, &grant)
	if count == 0 {
		e.Listener.Dropped(e.now, ErrGrantSubframe)
	}
	frame := e.uplinkFrame(c)
	if grant.CSIRequest && slices.ContainsFunc(subframes[:count], func(t lte.TTI) bool { return frame.Kind(t) == lte.Special }) {
		e.Listener.Dropped(e.now, ErrGrantCSI)
		return
	}
	if count > 0 && grant.Activates() {
		e.activateGrant(grant.In(frame, subframes[0]), subframes[0])
	}
	bundled := e.config.Bundling && c.scell == nil && grant.Kind != lte.KindTemporary && !grant.ControlOnly()
	if bundled && grant.Spatial.Ports > 0 {
		e.Listener.Dropped(e.now, ErrGrantBundled)
		return
	}
	for i, t := range subframes[:count] {
		grant := grant.In(frame, t)
		grant.CSIRequest = grant.CSIRequest && i == 0 // of two subframes, the first carries the report (TS 36.213 7.2.1)
		process := e.process(c, t, bundled)
		if !bundled {
			process = &c.processesOf(grant.Spatial.TB)[e.uplinkFrame(c).UplinkProcess(t)]
		}
		isNew := process.isNew(&grant) || grant.Kind == lte.KindC && e.spent(c, process, t)
		if grant.Kind == lte.KindC && c.scell == nil {
			e.addressed(isNew)
		}
		if isNew && !grant.ControlOnly() {
			e.newTransmission()
		}
		// Of a RAR's grant and another for one subframe, the UE may choose.
		if grant.Spatial.Codeword() == 1 {
			c.second.grants[t%horizon] = grant
		} else if p := e.plan(c, t); !p.granted || !p.grant.FromRAR {
			p.grant, p.granted, p.bundled = grant, true, bundled
		}
	}
}

// isNew says whether a grant asks for a new TB (TS 36.321 5.4.2.1).
func (p *uplinkProcess) isNew(grant *lte.Grant) bool {
	if grant.FromRAR || grant.Kind == lte.KindTemporary {
		return grant.FromRAR
	}
	if grant.Kind == lte.KindSPS {
		return grant.Activates()
	}
	return p.empty() || p.msg3 || p.pusch.Kind == lte.KindSPS || grant.NDI != p.ndi || grant.Bits != 0 && grant.Bits != p.pusch.Bits
}

// AwaitedPHICH lists the transmissions whose HARQ-ACK comes in this subframe. The PHY fills the list in for PHICH.
func (e *Entity) AwaitedPHICH() []lte.PHICHRequest { return e.AwaitedPHICHOf(0) }

// AwaitedPHICHOf is AwaitedPHICH for the PUSCH of any serving cell.
func (e *Entity) AwaitedPHICHOf(cell int) []lte.PHICHRequest {
	c := e.cell(cell)
	if c.harqIdle {
		return nil
	}
	requests := c.phich[:0]
	for p := range c.allProcesses {
		// What a gap kept off the air has no HARQ-ACK, and one that falls in a gap is an ACK.
		if !p.empty() && !p.nack && e.phichSubframe(c, p) == e.now && (p.msg3 || !e.config.Gaps.Downlink(e.now)) {
			requests = append(requests, lte.PHICHRequest{PUSCH: &p.pusch, At: lte.Timing{Cell: cell, Start: p.sent}})
		}
	}
	return requests
}

// PHICH takes the answers to AwaitedPHICH.
func (e *Entity) PHICH(answers []lte.PHICHRequest) {
	for _, answer := range answers {
		for p := range e.cell(answer.At.Cell).allProcesses {
			if &p.pusch == answer.PUSCH {
				p.nack = !answer.ACK
			}
		}
	}
}

func (e *Entity) phichSubframe(c *servingCell, p *uplinkProcess) lte.TTI {
	return p.sent + lte.TTI(e.uplinkFrame(c).PHICHDelay[p.sent.Subframe()])
}

// transmit is the HARQ entity of TS 36.321 5.4.2.1 for uplink subframe t.
func (e *Entity) transmit(c *servingCell, t lte.TTI, plan *plan) *lte.PUSCH {
	if e.coverage != nil {
		return e.transmitRepeated(t, plan)
	}
	if c.scell == nil {
		e.planConfigured(plan)
	}
	if c.harqIdle && !plan.granted {
		return nil
	}
	c.harqIdle = false
	if c.second != nil {
		return e.transmitBoth(c, t, plan)
	}
	return e.transmitFirst(c, t, plan)
}

// transmitFirst is transmit for the first TB.
func (e *Entity) transmitFirst(c *servingCell, t lte.TTI, plan *plan) *lte.PUSCH {
	p, bundle, grant := e.process(c, t, false), e.process(c, t, true), &plan.grant
	granted := plan.granted && e.aligned(c)
	e.age(c, p, t)
	e.age(c, bundle, t)
	switch {
	case !granted && c.inBundle(t):
		return e.continueBundle(t)
	case granted && plan.bundled && !grant.FromRAR, !granted && (p.empty() || !p.nack):
		p, bundle.bundled = bundle, true
	}
	c.bundle = nil
	if !granted {
		grant = nil
	}
	return e.run(c, p, grant, plan)
}

// run gives a process its turn in a plan's subframe, with a grant or with nil.
func (e *Entity) run(c *servingCell, p *uplinkProcess, grant *lte.Grant, plan *plan) *lte.PUSCH {
	t, granted := plan.tti, grant != nil
	switch {
	case granted && grant.ControlOnly():
		if e.inGapOn(c, t) {
			return nil
		}
		c.withoutTB = lte.NewPUSCH(grant, t)
		return &c.withoutTB
	case granted && !e.admits(p, grant):
		return nil
	case granted && p.isNew(grant) && !grant.Spatial.Paired && e.skips(c, grant, t):
		c.skip(p, grant, plan)
		return nil
	case granted && p.isNew(grant):
		e.newTB(c, p, grant, plan)
	case p.empty():
		return nil
	case granted && p.msg3 == (grant.Kind == lte.KindTemporary):
		p.adapt(grant)
		e.Stats.Retransmissions++
	case p.nack:
		p.pusch.Granted = false
		if p.fixedRV {
			p.version = 0
		}
		e.Stats.Retransmissions++
	default:
		return nil
	}
	p.sent, p.nack = t, true
	p.hadTwoLayers = p.hadTwoLayers || p.pusch.Spatial.TBLayers() == 2
	if p.bundled {
		e.beginBundle(p, t)
	}
	if p.msg3 {
		e.access.contention.Start(t, through(e.contentionTimer()))
		e.Listener.Access(t, Msg3Sent, &e.access.Attempt)
	}
	return e.generate(c, p, t)
}

// generate sends a process's next redundancy version, unless a measurement gap forbids it (TS 36.321 5.4.2.2).
func (e *Entity) generate(c *servingCell, p *uplinkProcess, t lte.TTI) *lte.PUSCH {
	if e.inGapOn(c, t) && !p.msg3 {
		return nil
	}
	p.pusch.RV = lte.RedundancyVersions[p.version%4]
	p.version++
	// A PHICH that goes unheard counts as an ACK: the TB waits for a grant and disturbs nobody.
	p.nack = false
	return &p.pusch
}

func (e *Entity) inGap(t lte.TTI) bool { return e.inGapOn(&e.servingCell, t) }

// spent reports whether a process holds a TB that has had its last chance before subframe t.
func (e *Entity) spent(c *servingCell, p *uplinkProcess, t lte.TTI) bool {
	limit := e.config.MaxTransmissions
	if p.msg3 {
		limit = e.Common.RACH.MaxMsg3
	}
	return !p.empty() && e.coverage == nil && e.uplinkFrame(c).Transmission(p.pusch.InitialTTI, t, e.bundleRoundTrip(p.bundled)) >= limit
}

// age advances CURRENT_TX_NB to subframe t, and flushes a TB that is spent.
func (e *Entity) age(c *servingCell, p *uplinkProcess, t lte.TTI) {
	switch {
	case e.spent(c, p, t):
		p.flush()
	case !p.empty():
		p.pusch.Transmission = e.uplinkFrame(c).Transmission(p.pusch.InitialTTI, t, e.bundleRoundTrip(p.bundled))
	}
}

func (e *Entity) newTB(c *servingCell, p *uplinkProcess, grant *lte.Grant, plan *plan) {
	p.pusch = lte.NewPUSCH(grant, plan.tti)
	p.pusch.Granted, p.hadTwoLayers = !plan.configured, false
	p.fixedRV = e.config.Skip.SPS && grant.Activates() && e.sps.of(grant).FixedRV
	p.ndi, p.version, p.msg3 = grant.NDI, 0, grant.Kind == lte.KindTemporary
	if bytes := grant.Bits / 8; bytes > len(p.buffer) {
		// All grow at once, or a UE that is seldom scheduled would go on allocating for seconds.
		processes := c.processesOf(grant.Spatial.TB)
		for i := range processes {
			processes[i].room(bytes)
		}
	}
	if c.scell == nil && !grant.Spatial.Paired {
		e.fillTB(c, p)
		return
	}
	// The power headroom report needs every cell's PUSCH to be known first, and the buffer status report goes in the last TB.
	c.unfilled[grant.Spatial.TB], p.pusch.Data = p, p.room(grant.Bits / 8)[:grant.Bits/8]
}

// fillTB gives a new TB its content.
func (e *Entity) fillTB(c *servingCell, p *uplinkProcess) {
	grant, t := &p.pusch.Grant, p.pusch.InitialTTI
	if p.msg3 {
		data := p.room(grant.Bits / 8)
		data = append(data[:0], e.msg3(&p.pusch, t)...)
		p.pusch.Data = data
	} else {
		p.pusch.Data = e.assemble(p.room(grant.Bits/8), &p.pusch, t, false)
	}
	if grant.Activates() {
		e.countEmpty(grant)
	}
	e.Stats.First++
	e.Stats.Bytes += len(p.pusch.Data)
	e.cellOfTB = c.index()
	e.Listener.Sent(t, grant.Identity, p.pusch.Data)
	e.cellOfTB = 0
}

// adapt takes the resources of an adaptive retransmission; the size never changes.
func (p *uplinkProcess) adapt(grant *lte.Grant) {
	previous := p.pusch.Grant
	p.pusch.Grant, p.pusch.Granted = *grant, true
	p.pusch.Bits = previous.Bits
	if grant.Modulation == 0 {
		p.pusch.Modulation = previous.Modulation
	}
	p.version = slices.Index(lte.RedundancyVersions[:], grant.RV)
}
