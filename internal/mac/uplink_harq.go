package mac

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// maxUplinkBytes is the largest block of one layer at 64QAM.
const maxUplinkBytes = 75376 / 8

// Why an uplink grant is dropped.
var (
	ErrGrantSubframe = errors.New("the uplink grant came in a subframe that schedules none (TS 36.213 Table 8-2)")
	ErrGrantSize     = errors.New("the uplink grant asks to repeat a block that was never granted (TS 36.213 8.6.2)")
)

// UplinkStats counts transmissions.
type UplinkStats struct {
	First, Retransmissions, Bytes, SchedulingRequests int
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
	buffer  [maxUplinkBytes]byte
}

func (p *uplinkProcess) empty() bool { return len(p.pusch.Data) == 0 }

func (p *uplinkProcess) flush() { p.pusch.Data, p.msg3 = nil, false }

func (e *Entity) flushUplink() {
	for i := range e.processes {
		e.processes[i].flush()
		e.processes[i].ndi = false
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
func (e *Entity) process(t lte.TTI, bundled bool) *uplinkProcess {
	if bundled {
		return &e.processes[lte.MaxUplinkProcesses+e.Cell.Frame().BundlePlace(t)]
	}
	return &e.processes[e.Cell.Frame().UplinkProcess(t)]
}

// Grant handles an uplink grant for the C-RNTI, SPS C-RNTI or Temporary C-RNTI (TS 36.321 5.4.1).
func (e *Entity) Grant(grant lte.Grant) {
	subframes, count := e.Cell.Frame().GrantedSubframes(e.now, grant.DAI)
	if count == 0 {
		e.Listener.Dropped(e.now, ErrGrantSubframe)
	}
	if count > 0 && grant.Activates() {
		e.activateGrant(grant, subframes[0])
	}
	bundled := e.config.Bundling && grant.Kind != lte.KindTemporary && !grant.ControlOnly()
	for _, t := range subframes[:count] {
		isNew := e.process(t, bundled).isNew(&grant)
		if grant.Kind == lte.KindC {
			e.addressed(isNew)
		}
		if isNew && !grant.ControlOnly() {
			e.newTransmission()
		}
		// Of a response's grant and another for one subframe, the UE may choose.
		if p := e.plan(t); !p.granted || !p.grant.FromRAR {
			p.grant, p.granted, p.bundled = grant, true, bundled
		}
		grant.CSIRequest = false // of two subframes, the first carries the report (TS 36.213 7.2.1)
	}
}

// isNew says whether a grant asks for a new block (TS 36.321 5.4.2.1).
func (p *uplinkProcess) isNew(grant *lte.Grant) bool {
	if grant.FromRAR || grant.Kind == lte.KindTemporary {
		return grant.FromRAR
	}
	if grant.Kind == lte.KindSPS {
		return grant.Activates()
	}
	return p.empty() || p.msg3 || p.pusch.Kind == lte.KindSPS || grant.NDI != p.ndi || grant.Bits != 0 && grant.Bits != p.pusch.Bits
}

// Indicator reads a PHICH: the HARQ feedback for a transmission in subframe t.
type Indicator interface {
	Acknowledged(pusch *lte.PUSCH, t lte.TTI) bool
}

// Feedback takes this subframe's PHICH for each transmission that expects one.
func (e *Entity) Feedback(phich Indicator) {
	frame := e.Cell.Frame()
	for i := range e.processes {
		// What a gap kept off the air has no feedback, and feedback that falls in one is an ACK.
		p := &e.processes[i]
		if !p.empty() && !p.nack && p.sent+lte.TTI(frame.PHICHDelay[p.sent.Subframe()]) == e.now && (p.msg3 || !e.config.Gaps.Downlink(e.now)) {
			p.nack = !phich.Acknowledged(&p.pusch, p.sent)
		}
	}
}

// transmit is the HARQ entity of TS 36.321 5.4.2.1 for uplink subframe t.
func (e *Entity) transmit(t lte.TTI, plan *plan) *lte.PUSCH {
	e.planConfigured(plan)
	p, bundle, grant := e.process(t, false), e.process(t, true), &plan.grant
	granted := plan.granted && e.alignment.running
	e.age(p, t)
	e.age(bundle, t)
	switch {
	case !granted && e.inBundle(t):
		return e.continueBundle(t)
	case granted && plan.bundled && !grant.FromRAR, !granted && (p.empty() || !p.nack):
		p, bundle.bundled = bundle, true
	}
	switch e.bundle = nil; {
	case granted && grant.ControlOnly():
		if e.inGap(t) {
			return nil
		}
		e.controlOnly = lte.NewPUSCH(grant, t)
		return &e.controlOnly
	case granted && p.isNew(grant):
		if grant.Bits == 0 {
			p.flush()
			e.Listener.Dropped(e.now, ErrGrantSize)
			return nil
		}
		e.newBlock(p, plan)
	case p.empty():
		return nil
	case granted && p.msg3 == (grant.Kind == lte.KindTemporary):
		p.adapt(grant)
		e.Stats.Retransmissions++
	case p.nack:
		p.pusch.Granted = false
		e.Stats.Retransmissions++
	default:
		return nil
	}
	if p.sent, p.nack = t, true; p.bundled {
		e.beginBundle(p, t)
	}
	if p.msg3 {
		e.access.contention.start(t, e.Common.RACH.ContentionTimer)
		e.Listener.Access(t, Msg3Sent, &e.access.Attempt)
	}
	return e.generate(p, t)
}

// generate sends a process's next redundancy version, unless a measurement gap forbids it (TS 36.321 5.4.2.2).
func (e *Entity) generate(p *uplinkProcess, t lte.TTI) *lte.PUSCH {
	if e.inGap(t) && !p.msg3 {
		return nil
	}
	p.pusch.RV = lte.RedundancyVersions[p.version%4]
	p.version++
	// A PHICH that goes unheard counts as an ACK: the block waits for a grant and disturbs nobody.
	p.nack = false
	return &p.pusch
}

func (e *Entity) inGap(t lte.TTI) bool { return e.config.Gaps.Uplink(e.Cell.Frame(), t) }

// age advances CURRENT_TX_NB to subframe t, and flushes a block that has had its last chance.
func (e *Entity) age(p *uplinkProcess, t lte.TTI) {
	if p.empty() {
		return
	}
	limit, frame := e.config.MaxTransmissions, e.Cell.Frame()
	if p.msg3 {
		limit = e.Common.RACH.MaxMsg3
	}
	p.pusch.Transmission = frame.Transmission(p.pusch.InitialTTI, t, p.bundled)
	if p.pusch.Transmission >= limit {
		p.flush()
	}
}

func (e *Entity) newBlock(p *uplinkProcess, plan *plan) {
	grant, t := &plan.grant, plan.tti
	p.pusch = lte.NewPUSCH(grant, t)
	p.pusch.Granted = !plan.configured
	p.ndi, p.version, p.msg3 = grant.NDI, 0, grant.Kind == lte.KindTemporary
	if p.msg3 {
		p.pusch.Data = append(p.buffer[:0], e.msg3(&p.pusch, t)...)
	} else {
		p.pusch.Data = e.assemble(p.buffer[:], &p.pusch, t, false)
	}
	if grant.Activates() {
		e.countEmpty()
	}
	e.Stats.First++
	e.Stats.Bytes += len(p.pusch.Data)
	e.Listener.Sent(t, grant.Identity, p.pusch.Data)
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
