package ue

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// notice is given unless one of its code has been in the last second, for any UE.
func (p *progress) notice(code, format string, arguments ...any) {
	if r := p.run; r.due(code) {
		r.noticed[code] = r.now.Time
		p.tellNotice(code, fmt.Sprintf(format, arguments...))
	}
}

func (p *progress) tellNotice(code, text string) {
	p.run.Sink.Emit(&event.Notice{Moment: p.run.now, UE: p.number, Code: code, Text: text})
}

// drop counts a message that passed its CRC and cannot be right.
func (p *progress) drop(reason error) {
	p.count(&event.Counts{Dropped: 1})
	if proven := p.suspect(reason); !proven && p.run.due("dropped") {
		p.notice("dropped", "dropped a message with a good CRC: %v", reason)
	}
}

// fault reports a breach of the specification by the cell.
func (p *progress) fault(reason error) {
	p.tellNotice("enb-fault", "the eNB is at fault: "+reason.Error())
}

// ChannelOf says what an identity's TBs are told as. It is empty for paging, which is never written out.
func ChannelOf(kind lte.RNTIKind) event.Channel {
	return [...]event.Channel{
		lte.KindC: event.DedicatedChannel, lte.KindSPS: event.DedicatedChannel, lte.KindTemporary: event.DedicatedChannel,
		lte.KindSI: event.BroadcastChannel, lte.KindRA: event.ResponseChannel,
		lte.KindM: event.MCHChannel, lte.KindSC: event.SCMCCHChannel, lte.KindG: event.SCMTCHChannel,
	}[kind]
}

// tellPDU tells a downlink TB of the PCell.
func (p *progress) tellPDU(t lte.TTI, duplex phy.Duplex, id lte.Identity, tb []byte) {
	p.tellPDUOf(0, t, duplex, id, false, tb)
}

var ceModeNames = [...]string{lte.ModeA: "A", lte.ModeB: "B"}

// tellPDUOf tells a TB of any serving cell.
func (p *progress) tellPDUOf(cell int, t lte.TTI, duplex phy.Duplex, id lte.Identity, uplink bool, tb []byte) {
	if r := p.run; r.PDUs {
		r.pdu = event.PDU{
			Moment: r.moment(t), UE: p.number, Carrier: cell,
			Duplex: duplex, Channel: ChannelOf(id.Kind), RNTI: uint16(id.RNTI), Uplink: uplink, Data: tb,
		}
		if id.Kind == lte.KindRA {
			r.pdu.CEMode = ceModeNames[r.rarMode]
		}
		r.Sink.Emit(&r.pdu)
	}
}

func (p *progress) tellMessage(layer string, uplink bool, name string) {
	p.run.Sink.Emit(&event.Message{Moment: p.run.now, UE: p.number, Layer: layer, Type: name, Uplink: uplink})
}

func (p *progress) tellRAR(rar pdu.RAR, grant *lte.Grant) {
	p.run.Sink.Emit(&event.Response{
		Moment: p.run.now, UE: p.number, Preamble: rar.Preamble, TimingAdvance: rar.TimingAdvance, RNTI: uint16(rar.RNTI),
		Grant: rar.Grant, FirstPRB: grant.Start, PRBs: grant.Length, MCS: grant.MCS, Bytes: grant.Bits / 8,
		Hopping: grant.Hopping, PowerStep: 2*grant.TPC - 6, Delay: grant.Delay, CSIRequest: grant.CSIRequest,
	})
	p.reach(event.StageRAR)
}

// tellConnection reports a connection if it differs from what was last told.
func (p *progress) tellConnection(told *event.Connection, rnti lte.RNTI, config *lte.Dedicated) {
	now := event.Connection{UE: p.number, RNTI: uint16(rnti), TransmissionMode: config.TransmissionMode, PA: config.PA, QAM256: config.QAM256}
	now.QAM1024, now.CEMode = config.Modulation.QAM1024, ceModeNames[config.BR.Mode]
	if now != *told {
		*told = now
		news := now
		news.Moment = p.run.now
		p.run.Sink.Emit(&news)
	}
}

func (p *progress) tellEnd(told *event.Connection) {
	if told.RNTI == 0 {
		return
	}
	news := *told
	news.Moment, news.Ended = p.run.now, true
	*told = event.Connection{}
	p.run.Sink.Emit(&news)
}

// count adds to the own counts and to the run's totals.
func (p *progress) count(more *event.Counts) {
	for _, c := range [...]*event.Counts{&p.counts, &p.run.status.Counts} {
		c.DownlinkFirst += more.DownlinkFirst
		c.DownlinkFirstOK += more.DownlinkFirstOK
		c.DownlinkRetransmissions += more.DownlinkRetransmissions
		c.DownlinkBlocks += more.DownlinkBlocks
		c.DownlinkBytes += more.DownlinkBytes
		c.UplinkFirst += more.UplinkFirst
		c.UplinkRetransmissions += more.UplinkRetransmissions
		c.UplinkBytes += more.UplinkBytes
		c.Dropped += more.Dropped
		c.Paging += more.Paging
	}
}

// accountDownlink counts, observes and audits what HARQ has made of a job.
func (p *progress) accountDownlink(a *lte.Assignment, result *lte.DecodeResult, outcomes *mac.Outcomes) event.Counts {
	var c event.Counts
	for _, o := range outcomes {
		switch o.Transmission {
		case mac.NewTransmission:
			c.DownlinkFirst++
			c.DownlinkFirstOK += int64(min(len(o.TB), 1))
		case mac.Retransmission, mac.Duplicate:
			if a.Blind.Index == 0 {
				c.DownlinkRetransmissions++
			}
		}
		c.DownlinkBlocks += int64(min(len(o.TB), 1))
		c.DownlinkBytes += int64(len(o.TB))
	}
	p.count(&c)
	s := &p.run.status
	s.DownlinkMCS, s.Layers = max(a.TBs[0].MCS, a.TBs[1].MCS), a.CodewordLayers(0)
	if a.Codewords() > 1 {
		s.Layers = a.Layers
	}
	p.observeDownlink(a, outcomes)
	p.auditAssignment(a, result, outcomes)
	return c
}
