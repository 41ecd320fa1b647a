package nbenb

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/phy/nbiot/nbul"
)

const (
	// maxTransmissions is for one TB, and maxSilences bounds those in a row of which a UE has shown nothing.
	maxTransmissions, maxSilences = 5, 40
	// statusBytes is granted unasked after a poll: a STATUS PDU, a BSR, and a short answer of NAS.
	statusBytes = 32
)

// process is a HARQ process in either direction.
type process struct {
	format
	ndi bool
	// busy is set from a DCI to the outcome, and again while the TB is to be scheduled once more.
	busy, again bool
	sent        int
	// start and end are those of the TB's latest transmission, and reply is the HARQ-ACK of a downlink one.
	start, end lte.TTI
	reply      nbiot.Grant
}

type downlinkProcess struct {
	process
	tb []byte
}

type uplinkProcess struct {
	process
	soft *transport.SoftBuffer
}

// schedule places one DCI for the UE if it can, and reports that.
func (u *ue) schedule() bool {
	if u.now < u.next || u.gone {
		return false
	}
	down, up := u.nextDownlink(), u.nextUplink()
	if down < 0 && up < 0 {
		return false
	}
	at, next, ok := u.candidate(u.space(), u.link())
	u.next = next
	// The directions take turns, so that neither holds up the other's status reports.
	switch {
	case !ok || at.Start < u.listens:
		return false
	case up >= 0 && (down < 0 || u.sentLast):
		ok = u.grant(up, at)
		u.sentLast = u.sentLast && !ok
	default:
		ok = u.assign(down, at)
		u.sentLast = u.sentLast || ok
	}
	return ok
}

// processes counts those that may be used now.
func (u *ue) processes() int {
	if u.space().TwoProcesses {
		return 2
	}
	return 1
}

// nextDownlink returns the process that has something to send, or -1. A half-duplex UE has one direction under way at a time.
func (u *ue) nextDownlink() (next int) {
	next = -1
	if u.uplink[0].busy || u.uplink[1].busy || u.state != sendingMsg4 && u.state != served || u.processes() == 1 && u.downlink[1].busy {
		return next
	}
	for i := range u.processes() {
		switch p := &u.downlink[i]; {
		case p.again:
			return i
		case !p.busy && u.state == served && (u.bearer.Buffered() > 0 || u.late != 0):
			next = i
		}
	}
	return next
}

func (u *ue) nextUplink() (next int) {
	next = -1
	if u.downlink[0].busy || u.downlink[1].busy || u.state == sendingMsg4 || u.processes() == 1 && u.uplink[1].busy {
		return next
	}
	for i := range u.processes() {
		switch p := &u.uplink[i]; {
		case p.again:
			return i
		case !p.busy && u.state != awaitingMsg3 && u.ungranted() > 0:
			next = i
		}
	}
	return next
}

// ungranted returns the bytes that the UE has beyond the grants that are under way.
func (u *ue) ungranted() int {
	bytes := u.buffered
	for i := range u.uplink {
		if p := &u.uplink[i]; p.busy {
			bytes -= p.bits / 8
		}
	}
	return bytes
}

// follows reports whether a DCI and its TB fit beside the UE's other process (TS 36.213 16.6): the DCI comes two
// subframes before that one's TB, and its own after that, but before the HARQ-ACK.
func (p *process) follows(other *process, at *nbiot.Candidate) bool {
	return !other.busy || at.End+2 < other.start && p.start > other.end &&
		(p.reply.End == 0 || p.end+1 < other.reply.Start && p.reply.Start > other.reply.End)
}

func (u *ue) assign(index int, at nbiot.Candidate) bool {
	const headers = 5
	p, other := &u.downlink[index], &u.downlink[1-index].process
	next := p.process
	if !p.again {
		next = process{format: u.link().downlink(u.bearer.Buffered()+headers, u.most(nbiot.MaxDownlinkBitsNB1)), ndi: !p.ndi}
	}
	d := next.dci(nbiot.N1, u.rnti, at)
	d.NDI, d.Process = next.ndi, index
	a, ok := u.placeDownlink(&d, func(a *nbiot.Assignment) bool {
		for resource := range 16 {
			d.AckResource, a.AckResource = resource, resource
			next.start, next.end, next.reply = a.Start, a.End, u.cell.Ack(a, u.link().spacing, u.ackRepetitions)
			if u.booked.uplinkFree(&next.reply) && next.follows(other, &at) {
				return true
			}
		}
		return false
	})
	if !ok {
		return false
	}
	if !p.again {
		p.tb = u.multiplex(next.bits / 8)
	}
	next.busy, next.again, next.sent = true, false, next.sent+1
	p.process = next
	u.countOverlap(other)
	u.sendDCI(&d)
	if next.sent == 1 && u.befalls(u.Faults.BLER, &u.Stats.Faults.Damaged) {
		u.sendTB(a, nil)
	} else {
		u.sendTB(a, p.tb)
	}
	u.booked.bookUplink(&p.reply)
	u.check(u.rx.Expect(p.reply, nil))
	return true
}

func (u *ue) countOverlap(other *process) {
	if other.busy {
		u.Stats.Overlapped++
	}
}

func (u *ue) multiplex(size int) []byte {
	b := &u.builder
	b.Start(size)
	if u.late != 0 {
		const unchanged = 31
		if payload, ok := b.Control(pdu.TimingAdvance, 1); ok {
			payload[0], u.late, u.steadied = byte(unchanged+u.late), 0, false
		}
	}
	for room := b.Room(); len(room) > 0; room = b.Room() {
		n := u.bearer.ReadPDU(room)
		if n == 0 {
			break
		}
		b.SDU(nbconfig.SRB1bis, n)
	}
	return b.Finish(make([]byte, size))
}

// acknowledged takes the outcome of an NPUSCH of format 2.
func (u *ue) acknowledged(r *nbul.Result) {
	p := &u.downlink[r.Grant.Process]
	if !p.busy {
		return
	}
	u.heard(r)
	ack := r.Detected && (r.OK || u.befalls(u.Faults.MisreadNACKs, &u.Stats.Faults.MisreadNACKs))
	p.busy, p.again = false, !ack && p.sent < maxTransmissions
	switch {
	case p.again:
	case u.state == sendingMsg4: // if only its ACKs were lost, the UE is in its own search space by now
		u.state, p.ndi = served, false
		if !ack {
			u.silences = maxSilences - maxTransmissions
		}
	case !u.bearer.Idle() && u.bearer.Buffered() == 0:
		u.buffered = max(u.buffered, statusBytes)
	}
	u.steadied = u.steadied || ack
}

// heard notes when the UE listens again, and gives up one that stays silent.
func (u *ue) heard(r *nbul.Result) {
	u.listens = max(u.listens, r.Grant.End+4)
	u.silences++
	if r.Detected {
		u.silences = 0
	}
	if u.silences >= maxSilences {
		u.drop()
	}
}

func (u *ue) grant(index int, at nbiot.Candidate) bool {
	const headers = 5
	p, other := &u.uplink[index], &u.uplink[1-index].process
	l, next, tones := u.link(), p.process, 1
	if u.multiTone {
		tones = l.tones
	}
	if !p.again {
		next = process{format: l.uplink(u.ungranted()+headers, u.most(nbiot.MaxUplinkBitsNB1), tones), ndi: !p.ndi}
	}
	d := next.dci(nbiot.N0, u.rnti, at)
	d.NDI, d.Process, d.RV = next.ndi, index, next.sent%2
	g, ok := u.placeUplink(tones, l.spacing, func(delay, subcarriers int) (nbiot.Grant, bool) {
		d.Delay, d.Subcarriers = delay, subcarriers
		g, err := u.cell.Grant(&d, l.spacing)
		u.check(err)
		next.start, next.end = g.Start, g.End
		return g, err == nil && next.follows(other, &at)
	})
	if !ok {
		return false
	}
	p.process = next
	u.countOverlap(other)
	u.sendDCI(&d)
	u.expect(p, g, next.format)
	return true
}

func (u *ue) expect(p *uplinkProcess, g nbiot.Grant, f format) {
	if p.soft == nil {
		p.soft = transport.NewSoftBuffer()
	}
	if p.sent == 0 {
		p.soft.Reset()
	}
	p.format, p.busy, p.again, p.sent = f, true, false, p.sent+1
	u.booked.bookUplink(&g)
	u.check(u.rx.Expect(g, p.soft))
}

// received takes the outcome of an NPUSCH of format 1.
func (u *ue) received(r *nbul.Result) {
	p, stats := &u.uplink[r.Grant.Process], &u.Stats
	u.heard(r)
	ok := r.OK
	if ok && p.sent == 1 && u.befalls(u.Faults.BLER, &stats.Faults.Damaged) {
		ok = false
		p.soft.Reset()
	}
	switch {
	case p.sent > 1:
		stats.UplinkRetransmissions++
	case r.Detected:
		stats.UplinkFirst++
		stats.UplinkSNR += (r.SNR - stats.UplinkSNR) / float64(min(stats.UplinkFirst, 16))
		if ok {
			stats.UplinkFirstOK++
		}
	}
	p.busy, p.again = false, !ok && p.sent < maxTransmissions
	// A UE that has sent anything has had the grant, and has left the common search space.
	if u.state == resolving && (r.Detected && r.Grant.Start > u.returnedAt || !p.again) {
		u.state = served
	}
	if !ok {
		u.gone = u.gone || u.state == awaitingMsg3 && !p.again
		return
	}
	elements, _ := u.parser.Uplink(r.Data)
	if u.state == awaitingMsg3 {
		u.msg3(elements)
		return
	}
	const tolerated = 3 // samples
	if r.Grant.Tones == 12 && r.SNR > 5 && math.Abs(r.Late) > tolerated && u.steadied {
		u.late = min(max(int(math.Round(r.Late)), -31), 32)
	}
	u.demultiplex(elements)
}
