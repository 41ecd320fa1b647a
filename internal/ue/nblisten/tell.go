package nblisten

import (
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

// The methods of this file tell of the present subframe, for the run or for one of its UEs.

// Head returns that of an event of the trace.
func (c *Camp) Head(who ue.Account, rnti uint16) event.Trace {
	return event.Trace{Moment: who.Now(), UE: who.Number(), PCI: c.Cell().PCI, NBIoT: true, RNTI: rnti}
}

// TellPDU tells a downlink MAC PDU.
func (c *Camp) TellPDU(who ue.Account, channel event.Channel, rnti uint16, tb []byte) {
	if c.ledger.PDUs {
		c.pdu = event.PDU{Moment: who.Now(), UE: who.Number(), Channel: channel, RNTI: rnti, Data: tb, NBIoT: true}
		who.Emit(&c.pdu)
	}
}

// TellRAR tells a random access response with its grant, which is zero if it is invalid.
func (c *Camp) TellRAR(who ue.Account, rar pdu.RAR, g *nbiot.Grant) {
	bits := rar.Grant >> pdu.NarrowbandGrantShift
	who.Emit(&event.Response{
		Moment: who.Now(), UE: who.Number(), Preamble: rar.Preamble, TimingAdvance: rar.TimingAdvance, RNTI: uint16(rar.RNTI), Grant: bits,
		MCS: int(bits & 7), Bytes: g.Bits / 8, Subcarrier: g.Subcarrier, Tones: g.Tones, SpacingHz: int(g.Spacing.Hz()), Repetitions: g.Repetitions,
	})
	who.Reach(event.StageRAR, "")
}

// TraceDCI tells an NPDCCH, in the subframe in which it ended.
func (c *Camp) TraceDCI(who ue.Account, d *nbiot.DCI) {
	if tracer := c.ledger.Tracer(); tracer.Wants(event.LayerPHY, who.Number()) {
		head := c.Head(who, d.RNTI)
		head.Moment = who.Moment(d.At.End)
		tracer.NPDCCH(head, c.Cell(), d)
	}
}

// Reception is an NPDSCH that has ended.
type Reception struct {
	Buffer *nbdl.SoftBuffer
	// Data is nil if the CRC failed.
	Data                      []byte
	Retransmission, Duplicate bool
	// Dedicated is set unless it is for an RA-RNTI or the P-RNTI.
	Dedicated bool
}

// TellTB traces an NPDSCH. A dedicated one is counted, observed and, unless it is a duplicate, told as a PDU.
func (c *Camp) TellTB(who ue.Account, r Reception) {
	l := c.ledger
	a, _ := r.Buffer.Assignment()
	outcome := event.Nack
	switch {
	case r.Duplicate:
		outcome = event.Duplicate
	case r.Data != nil:
		outcome = event.Ack
	}
	if tracer := l.Tracer(); tracer != nil {
		c.traceTB(who, r, outcome)
	}
	if !r.Dedicated {
		return
	}
	l.Status().DownlinkMCS, l.Status().Layers = a.MCS, 1
	counts := event.Counts{DownlinkFirst: 1}
	if outcome == event.Ack {
		counts.DownlinkFirstOK, counts.DownlinkBlocks, counts.DownlinkBytes = 1, 1, int64(len(r.Data))
		c.TellPDU(who, event.DedicatedChannel, a.RNTI, r.Data)
	}
	if r.Retransmission {
		counts.DownlinkFirst, counts.DownlinkFirstOK, counts.DownlinkRetransmissions = 0, 0, 1
	}
	who.Count(counts)
	c.TellHARQ(who, event.HARQ{Moment: who.Now(), RNTI: a.RNTI, Process: a.Process, MCS: a.MCS, Bytes: a.Bits / 8, Retransmission: r.Retransmission, Outcome: outcome})
}

// TellHARQ completes and tells a transmission, if measurements are asked for.
func (c *Camp) TellHARQ(who ue.Account, e event.HARQ) {
	if c.ledger.Observing.Measurements {
		e.UE, e.PRBs = who.Number(), 1
		c.observer.harq = e
		who.Emit(&c.observer.harq)
	}
}

func (c *Camp) traceTB(who ue.Account, r Reception, outcome event.Outcome) {
	a, _ := r.Buffer.Assignment()
	snr, codeRate := r.Buffer.Quality()
	e := event.PDSCH{
		TB:          event.TB{PRBs: event.PRBs{1}, Process: a.Process, MCS: a.MCS, Modulation: 2, Bytes: a.Bits / 8, Retransmission: r.Retransmission},
		FirstSymbol: c.Cell().StartSymbol(), Scheme: [...]string{"single-port", "diversity"}[c.Cell().Ports-1], Layers: c.Cell().Ports,
		Repetitions: a.Repetitions, Subframes: a.Subframes, CodeRate: codeRate, SINR: units.FiniteDB(units.Decibels(snr)), CBs: 1, Outcome: outcome,
	}
	if outcome == event.Nack {
		e.FailedCBs = 1
	}
	if a.RNTI != nbiot.PRNTI {
		e.Data = r.Data
	}
	if r.Dedicated {
		c.ledger.Tracer().NPDSCH(c.Head(who, a.RNTI), &e, bearers{})
	} else {
		c.ledger.Tracer().NPDSCH(c.Head(who, a.RNTI), &e, nil)
	}
}

// bearers says that both signalling bearers are acknowledged.
type bearers struct{}

func (bearers) Acknowledged(lcid int) bool { return lcid == srb1 || lcid == nbconfig.SRB1bis }
