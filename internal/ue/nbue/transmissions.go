package nbue

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/nbmac"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbul"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/rt/event"
)

// phy is the UE as nbmac.PHY, and macListener as nbmac.Listener.
type (
	phy         UE
	macListener UE
)

type transmission = trace.NPUSCH

func (p *phy) NRSRP() float64 { return p.engine.nrsrp() }

func (p *phy) emission(e nbmac.Emission) nbul.Emission {
	return nbul.Emission{Advance: e.Advance, Amplitude: p.engine.amplitude(e.Power)}
}

func (p *phy) SendPreamble(preamble nbiot.Preamble, e nbmac.Emission) {
	p.engine.uplink.SendPreamble(preamble, p.emission(e))
}

func (p *phy) SendTB(g nbiot.Grant, tb []byte, before int, e nbmac.Emission) {
	if err := p.engine.uplink.SendTB(g, tb, p.emission(e)); err != nil {
		p.Drop(err)
		return
	}
	p.coming = append(p.coming, transmission{Grant: g, Advance: e.Advance, Power: e.Power, Data: tb, Before: before})
}

func (p *phy) SendAck(g nbiot.Grant, ack bool, e nbmac.Emission) {
	p.engine.uplink.SendAck(g, ack, p.emission(e))
	p.coming = append(p.coming, transmission{Grant: g, Advance: e.Advance, Power: e.Power, Ack: ack})
}

// tellTransmissions tells those that start in the subframe of the reply.
func (u *UE) tellTransmissions() {
	e := u.engine
	u.coming = slices.DeleteFunc(u.coming, func(s transmission) bool {
		if s.Start > e.tti+lte.ReplyDelay {
			return false
		}
		head := e.camp.Head(u.Account, s.RNTI)
		head.Moment = u.Moment(s.Start)
		if tracer := e.Tracer(); tracer != nil {
			tracer.NPUSCH(head, s)
		}
		if s.Format == 1 {
			u.tellTB(head.Moment, &s)
		}
		return true
	})
}

func (u *UE) tellTB(at event.Moment, s *transmission) {
	e := u.engine
	e.Status().UplinkMCS = s.MCS
	e.camp.TellHARQ(u.Account, event.HARQ{Moment: at, RNTI: s.RNTI, Uplink: true, Process: s.Process, MCS: s.MCS, Bytes: len(s.Data), RV: s.RV, Retransmission: s.Before > 0, Outcome: event.Granted})
	if s.Before > 0 {
		u.Count(event.Counts{UplinkRetransmissions: 1})
		return
	}
	u.Count(event.Counts{UplinkFirst: 1, UplinkBytes: int64(len(s.Data))})
	if e.PDUs {
		u.pdu = event.PDU{Moment: at, UE: u.Number(), Channel: event.DedicatedChannel, RNTI: s.RNTI, Uplink: true, Data: s.Data, NBIoT: true}
		u.Emit(&u.pdu)
	}
}

func (l *macListener) Dropped(reason error) { l.Drop(reason) }

func (l *macListener) Access(step nbmac.Step, a *nbmac.Attempt) {
	switch e, seen := l.engine, &l.evidence; step {
	case nbmac.PreambleSent:
		seen.Preambles++
		seen.Unanswered++
		head := e.camp.Head(l.Account, 0)
		head.Moment = l.Moment(a.Preamble.Start)
		l.Emit(&event.Preamble{Moment: head.Moment, UE: l.Number(), Index: a.Index, Attempt: a.Number, Target: int(a.Target), Level: new(a.Level)})
		if tracer := e.Tracer(); tracer != nil {
			tracer.NPRACH(head, a.Index, a.Number, event.Transmission{Power: a.Power, Repetitions: e.camp.Cell().NPRACH[a.Level].Repetitions})
		}
		l.Reach(event.StagePRACH, "")
	case nbmac.RARReceived:
		seen.RARs++
		seen.Unanswered, seen.TimingAdvance = 0, a.RAR.TimingAdvance
		e.camp.TellRAR(l.Account, a.RAR, &a.Grant)
	case nbmac.Msg3Sent:
		seen.Msg3++
		l.Reach(event.StageMsg3, "")
	case nbmac.Completed:
		l.Reach(event.StageContention, fmt.Sprintf("C-RNTI %#x", l.mac.RNTI()))
	case nbmac.ContentionLost:
		seen.Lost++
		l.Notice("contention", "another UE sent the same preamble and won the contention; trying again")
	case nbmac.NoResolution:
		l.Notice("contention", "Msg3 was not answered; trying again")
	}
}
