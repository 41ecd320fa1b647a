package mac

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
)

// reports holds the state of scheduling requests, buffer status and power
// headroom (TS 36.321 5.4.4 to 5.4.6).
type reports struct {
	regularBSR, periodicBSR bool
	periodicTimer, retx     lte.Timer

	// requesting is set while a scheduling request is pending.
	requesting bool
	requests   int // SR_COUNTER
	prohibit   lte.Timer
	// waiting is logicalChannelSR-ProhibitTimer.
	waiting lte.Timer

	headroomDue                     bool
	headroomTimer, headroomProhibit lte.Timer
	// headroomFrom, unless 0, is the uplink subframe in which an SCell's activation triggers a report.
	headroomFrom lte.TTI
}

// watchBuffers raises the triggers of TS 36.321 5.4.5.
func (e *Entity) watchBuffers() {
	r := &e.reports
	// The bar for new data is the best priority among the channels that were waiting already.
	bar := math.MaxInt
	for _, c := range e.channels {
		if c.pending > 0 {
			bar = min(bar, c.Priority)
		}
	}
	e.pollChannels()
	for _, c := range e.channels {
		if c.pending > 0 && c.Priority < bar {
			restart(&r.waiting, e.now, e.waitOf(&c))
			r.regularBSR, r.requesting = true, r.requesting || !c.SRMask && !r.waiting.Running()
		}
	}
	// A masked channel needs a request too, once no grant is configured.
	retxExpired := r.retx.Expires(e.now)
	waited := r.waiting.Expires(e.now)
	if retxExpired || r.regularBSR && (waited || !e.sps.active() && !r.waiting.Running()) {
		r.waiting.Stop()
		r.regularBSR, r.requesting = true, true
	}
	if e.pendingBytes() == 0 {
		r.cancelRegular()
	}
	if expired := r.periodicTimer.Expires(e.now); expired {
		r.periodicBSR = true
	}
}

// waitOf returns the subframes for which a channel's new data asks for no grant.
func (e *Entity) waitOf(c *channel) int {
	if c.SRProhibit {
		return e.config.ChannelSRProhibit
	}
	return 0
}

func (r *reports) cancelRegular() { r.regularBSR, r.requesting, r.requests = false, false, 0 }

func (e *Entity) pollChannels() {
	for i := range e.channels {
		c := &e.channels[i]
		c.pending = 0
		if !c.Ungrouped {
			c.pending = max(e.Channels.Pending(c.LCID), 0)
		}
	}
}

func (e *Entity) pendingBytes() (total int) {
	for _, c := range e.channels {
		total += c.pending
	}
	return total
}

// groupBytes returns each group's bytes, how many groups have any, and the group of the most urgent channel.
func (e *Entity) groupBytes() (bytes [pdu.Groups]int, groups, first int) {
	for _, c := range e.channels {
		if c.pending == 0 {
			continue
		}
		if groups == 0 {
			first = c.Group
		}
		if bytes[c.Group] == 0 {
			groups++
		}
		bytes[c.Group] += c.pending
	}
	return bytes, groups, first
}

// reserveBufferReport makes room for a regular or periodic report, whose content is known only at the end.
func (e *Entity) reserveBufferReport() (payload []byte) {
	if r := &e.reports; !r.regularBSR && !r.periodicBSR || e.moreTBsFollow() {
		return nil
	}
	lcid, size := pdu.ShortBSR, 1
	if _, groups, _ := e.groupBytes(); groups > 1 {
		lcid, size = pdu.LongBSR, 3
	}
	// The report gives way if all the data fits only without it.
	needed := -1
	for _, c := range e.channels {
		if c.pending > 0 {
			needed += 2 + c.pending
		}
	}
	if room := e.Scratch.builder.Padding(); needed > 0 && needed <= room && needed+1+size > room {
		return nil
	}
	payload, _ = e.Scratch.builder.Control(lcid, size)
	return payload
}

// finishBufferReport fills the reserved report, or else spends padding on one.
func (e *Entity) finishBufferReport(payload []byte) {
	r := &e.reports
	e.pollChannels()
	bytes, groups, first := e.groupBytes()
	truncated := false
	if payload == nil && (groups == 0 || !e.moreTBsFollow()) {
		payload, truncated = e.paddingReport(groups)
	}
	switch sizes := pdu.BufferSizes(e.config.ExtendedBSR); len(payload) {
	case 1:
		sizes.PutShort(payload, first, bytes[first])
	case 3:
		sizes.PutLong(payload, bytes)
	}
	r.retx.Start(e.now, through(e.config.RetxBSR))
	if payload != nil || groups == 0 {
		r.periodicBSR = false
		r.cancelRegular()
		r.prohibit.Stop()
	}
	if payload != nil && !truncated || !r.periodicTimer.Running() {
		r.periodicTimer.Start(e.now, through(e.config.PeriodicBSR))
	}
}

func (e *Entity) paddingReport(groups int) (payload []byte, truncated bool) {
	if payload, ok := e.Scratch.builder.Control(pdu.LongBSR, 3); ok {
		return payload, false
	}
	lcid := pdu.ShortBSR
	if groups > 1 {
		lcid = pdu.TruncatedBSR
	}
	payload, _ = e.Scratch.builder.Control(lcid, 1)
	return payload, groups > 1
}

// requestScheduling is TS 36.321 5.4.4 for a subframe without a TB. It sets SR in that of the cell that sends one.
func (e *Entity) requestScheduling(t lte.TTI) {
	r, phase := &e.reports, e.access.phase
	// An eNB may answer Msg3 with a new resource, and give the grant that resolves the contention only on request.
	if !r.requesting || e.rnti == 0 || e.access.handover || phase != noAccess && phase != resolving || e.grantAhead(t) {
		return
	}
	switch c, sr, period := e.requestingCell(t); {
	case !sr.Enabled || !e.alignment.Running():
	case !e.isSROccasion(c, sr, t) || r.prohibit.Active(t) || e.inGap(t) || !e.mayRequest(t):
		return
	case r.requests < sr.MaxTransmissions:
		r.requests++
		if r.requests == 1 {
			e.drx.requested = t
		}
		r.prohibit.Start(e.requestEnd(t), e.config.SRProhibit*period)
		e.Stats.SchedulingRequests++
		c.subframe.SR = true
		return
	default:
		e.releaseResources()
	}
	r.requests = 0
	if phase == noAccess {
		e.startAccess(t, nil)
	}
}

// grantAhead reports whether a later subframe has room for a buffer status report, which a grant for CSI alone has not.
func (e *Entity) grantAhead(t lte.TTI) bool {
	for _, c := range e.cells {
		for i, planned := range &c.planTTIs {
			if p := &c.plans[i]; planned > t && p.granted && !p.grant.ControlOnly() {
				return true
			}
		}
	}
	return false
}
