package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/rt/event"
)

func (p *progress) tellHARQ(h event.HARQ) {
	told := &p.run.observer.harq
	*told = h
	told.UE = p.number
	p.run.Sink.Emit(told)
}

func (p *progress) observeDownlink(a *lte.Assignment, outcomes *mac.Outcomes) {
	if !p.run.Observing.Measurements {
		return
	}
	for i, outcome := range outcomes {
		tb, word := &a.TBs[i], event.Nack
		switch {
		case outcome.Transmission == mac.Disabled:
			continue
		case outcome.TB != nil:
			word = event.Ack
		case outcome.ACK():
			word = event.Duplicate
		}
		p.tellHARQ(event.HARQ{
			Moment: p.run.now, Carrier: a.At.Cell, RNTI: uint16(a.RNTI), Process: a.Process, Block: i, MCS: tb.MCS, PRBs: a.PRBs[0].Count(),
			Bytes: tb.Bits / 8, RV: tb.RV, Retransmission: outcome.Transmission != mac.NewTransmission, Outcome: word,
		})
	}
}

func (p *progress) observePHICH(process int, answer *lte.PHICHRequest) {
	outcome := event.Nack
	if answer.ACK {
		outcome = event.Ack
	}
	sent := answer.At.End()
	p.tellUplink(process, &answer.PUSCH.Grant, sent, answer.PUSCH.InitialTTI != sent, outcome)
}

// observeGrant tells of a grant to another UE.
func (p *progress) observeGrant(c *Cell, g *lte.Grant) {
	if !p.run.Observing.Measurements || g.ControlOnly() {
		return
	}
	if g.BR.Count > 0 {
		last := &p.run.observer.granted[g.Process]
		p.tellUplink(g.Process, g, g.At.End()+lte.ReplyDelay, last.RNTI == g.RNTI && last.NDI == g.NDI, event.Granted)
		*last = *g
		return
	}
	frame := c.config.Frame()
	subframes, count := frame.GrantedSubframes(g.At.End(), g.DAI)
	for _, t := range subframes[:count] {
		last := &p.run.observer.granted[frame.UplinkProcess(t)+lte.MaxUplinkProcesses*int(g.Spatial.TB)]
		again, grant := last.RNTI == g.RNTI && last.NDI == g.NDI && (g.Bits == 0 || g.Bits == last.Bits), *g
		if again {
			grant.Bits = last.Bits
		}
		*last = grant
		p.tellUplink(frame.UplinkProcess(t), last, t, again || g.Bits == 0, event.Granted)
	}
}

func (p *progress) tellUplink(process int, g *lte.Grant, sent lte.TTI, again bool, outcome event.Outcome) {
	if p.run.Observing.Measurements {
		p.tellHARQ(event.HARQ{
			Moment: p.run.moment(sent), Carrier: g.At.Cell, RNTI: uint16(g.RNTI), Uplink: true, Process: process, Block: int(g.Spatial.TB),
			MCS: g.MCS, PRBs: g.Length, Bytes: g.Bits / 8, RV: g.RV, Retransmission: again, Outcome: outcome,
		})
	}
}
