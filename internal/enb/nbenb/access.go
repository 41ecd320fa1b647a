package nbenb

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/phy/nbiot/nbul"
)

// response is the preambles of one NPRACH occasion, which share a RAR's TB.
type response struct {
	preambles []nbul.Detection
	// next is when to try for a candidate, and closes the end of the response window.
	next, closes lte.TTI
}

const (
	// mostRARs is for one TB, and mostAdmitted bounds the UEs that may have a connection while another is let in.
	mostRARs, mostAdmitted = 4, 2 * MaxUEs
	// The C-RNTIs lie above the RA-RNTIs.
	firstRNTI, lastRNTI = 0x1001, 0xFFF3
)

func (e *ENB) detected(d nbul.Detection) {
	e.Stats.Preambles++
	if e.Stats.Faults.LostResponses < e.Faults.LostResponses {
		e.Stats.Faults.LostResponses++
		return
	}
	if last := len(e.responses) - 1; last >= 0 && e.responses[last].preambles[0].Level == d.Level && e.responses[last].preambles[0].Start == d.Start {
		e.responses[last].preambles = append(e.responses[last].preambles, d)
		return
	}
	level := &e.serving.Common.Levels[d.Level]
	opens := d.End + 4
	e.responses = append(e.responses, response{[]nbul.Detection{d}, opens, opens + lte.TTI(min(level.Window*level.Space.Period(), 10240))})
}

func (e *ENB) respond() {
	for i := range e.responses {
		if r := &e.responses[i]; e.now >= r.next {
			e.answer(r)
		}
	}
	e.responses = slices.DeleteFunc(e.responses, func(r response) bool { return e.now >= r.closes })
}

// answer sends the RARs of an occasion, if there is room now.
func (e *ENB) answer(r *response) {
	const rarBytes = 7
	first := r.preambles[0]
	l := &e.levels[first.Level]
	at, next, ok := e.candidate(e.serving.Common.Levels[first.Level].Space, l)
	r.next = next
	if !ok || at.End >= r.closes {
		return
	}
	preambles := r.preambles[:min(len(r.preambles), mostRARs)]
	d := l.whole(1+rarBytes*len(preambles)).dci(nbiot.N1, uint16(1+first.Start.SFN()/4), at)
	a, ok := e.placeDownlink(&d, func(*nbiot.Assignment) bool { return true })
	if !ok {
		return
	}
	// The backoff grows with the crowd, by Table 7.2-2 of TS 36.321.
	var rars pdu.RARs
	for crowd := len(e.Core.Users()) * e.cell.NPRACH[first.Level].Period; 128<<rars.Backoff < crowd/2 && len(e.Core.Users()) > 1; {
		rars.Backoff++
	}
	for _, p := range preambles {
		if rar, admitted := e.admit(p, a.End); admitted {
			rars.Add(rar)
		}
	}
	if len(rars.List()) > 0 {
		e.sendDCI(&d)
		e.sendTB(a, rars.Append(nil))
		r.closes = 0
	}
}

// admit gives a preamble a Temporary C-RNTI and a grant, after an NPDSCH that ends in a subframe.
func (e *ENB) admit(p nbul.Detection, end lte.TTI) (pdu.RAR, bool) {
	for e.lastRNTI++; e.lastRNTI < firstRNTI || e.lastRNTI > lastRNTI || e.find(e.lastRNTI) != nil; {
		e.lastRNTI++
	}
	fields := e.levels[p.Level].msg3()
	g, ok := e.placeUplink(1, fields.Spacing, func(delay, subcarriers int) (nbiot.Grant, bool) {
		fields.Delay, fields.Subcarriers = delay, subcarriers
		g, err := e.cell.Msg3(fields.Pack(), e.lastRNTI, end)
		return g, err == nil
	})
	if !ok || len(e.ues) >= mostAdmitted {
		return pdu.RAR{}, false
	}
	u := newUE(e, e.lastRNTI, p.Level)
	const qpsk88 = 2 // the MCS that, with three resource units on one tone, has Msg3's 88 bits
	u.expect(&u.uplink[0], g, format{qpsk88, 2, fields.Repetition, g.Bits})
	e.ues = append(e.ues, u)
	return pdu.RAR{
		Preamble: e.cell.NPRACH[p.Level].Offset + p.Subcarrier, TimingAdvance: max(p.Advance, 0),
		Grant: uint32(fields.Pack()) << pdu.NarrowbandGrantShift, RNTI: lte.RNTI(u.rnti),
	}, true
}

// msg3 takes the elements of one: the C-RNTI of a connection, or a request for one.
func (u *ue) msg3(elements []pdu.Element) {
	u.gone = true
	for _, element := range elements {
		switch {
		case element.LCID == pdu.CRNTI:
			if owner := u.find(uint16(element.Data[0])<<8 | uint16(element.Data[1])); owner != nil && owner.state >= sendingMsg4 {
				owner.returned(u.level, elements)
			}
			return
		case element.LCID == 0 && len(element.Data) > pdu.IdentityBytes:
			u.buffered = pdu.DataVolume(element.Data[0])
			u.gone = !u.request(element.Data[1:])
			return
		}
	}
}

// returned follows random access by a UE that has a connection. It is answered by a grant in the common search space.
func (u *ue) returned(level int, elements []pdu.Element) {
	if u.state == sendingMsg4 { // so it has had that
		u.downlink[0] = downlinkProcess{}
	}
	u.state, u.level, u.next, u.returnedAt = resolving, level, 0, u.now
	for i := range u.uplink {
		u.uplink[i].again = false
	}
	u.demultiplex(elements)
	u.buffered = max(u.buffered, 1)
}

// sendMsg4 queues the contention resolution identity with an RRC message.
func (u *ue) sendMsg4(identity, message []byte) {
	f := u.link().whole(pdu.IdentityBytes + len(message) + 2)
	b := &u.builder
	b.Start(f.bits / 8)
	payload, _ := b.Control(pdu.ContentionResolution, pdu.IdentityBytes)
	copy(payload, identity)
	if u.Stats.Faults.Collisions < u.Faults.Collisions {
		u.Stats.Faults.Collisions++
		payload[0] ^= 1
	}
	b.SDU(0, copy(b.Room(), message))
	u.state, u.downlink[0] = sendingMsg4, downlinkProcess{process: process{format: f, again: true}, tb: b.Finish(make([]byte, f.bits/8))}
}

// demultiplex takes the elements of an uplink PDU.
func (u *ue) demultiplex(elements []pdu.Element) {
	reported := false
	for _, element := range elements {
		switch element.LCID {
		case pdu.ShortBSR:
			var groups [pdu.Groups]int
			pdu.BufferSizes(false).Read(element, &groups)
			u.buffered, reported = groups[0], true
		case nbconfig.SRB1bis:
			u.bearer.WritePDU(element.Data)
			u.active = u.now
			if !reported {
				u.buffered = max(u.buffered-len(element.Data), 0)
			}
		}
	}
}
