package main

import (
	"time"

	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// capturedLayers are those that --pcap-all needs.
var capturedLayers = []event.Layer{event.LayerPHY, event.LayerRRC, event.LayerNAS, event.LayerIP}

// addTraced writes what --pcap-all adds to the MAC PDUs. Like them, it leaves an earlier file alone until there is one.
func (c *capture) addTraced(e event.Traced) error {
	if c.file == nil {
		return nil
	}
	head := e.Head()
	p := pcap.PDU{
		Time: time.Duration(head.Time * float64(time.Second)), TDD: head.Duplex == phy.TDD, Downlink: !head.Uplink,
		Kind: pcap.Dedicated, RNTI: head.RNTI, SFN: head.SFN, Subframe: head.Subframe, NBIoT: head.NBIoT,
	}
	switch e := e.(type) {
	case *event.Signalling:
		dissector := dissectorOf(e)
		if e.NBIoT && e.Layer == event.LayerRRC {
			dissector += pcap.NBIoTSuffix
		}
		return c.writer.WriteMessage(p.Time, dissector, e.Data)
	case *event.Packet:
		return c.writer.WriteMessage(p.Time, pcap.IP, e.Data)
	case *event.PRACH:
		return c.writer.WritePreamble(p, e.Preamble, e.Attempt)
	case *event.PUCCH:
		if e.SR {
			return c.writer.WriteSR(p)
		}
	case *event.PUSCH:
		if e.Retransmission {
			p.Data = e.Data
			return c.writer.WriteRetransmission(p, max(e.Number, 1))
		}
	case *event.PDSCH:
		return c.addUndecoded(p, e)
	case *event.PMCH:
		if e.Outcome != event.Ack {
			p.Kind = pcap.MCH
			return c.writer.WriteUndecoded(p, e.Bytes, pcap.Failed)
		}
	}
	return nil
}

func (c *capture) addUndecoded(p pcap.PDU, e *event.PDSCH) error {
	switch rnti := lte.RNTI(e.RNTI); {
	case e.Outcome == event.Ack || rnti == lte.PagingRNTI:
		return nil
	case rnti == lte.SIRNTI:
		p.Kind = pcap.SI
	case rnti == lte.SCRNTI:
		p.Kind = pcap.SCMCCH
	case rnti <= lte.LastRARNTI:
		p.Kind = pcap.RAR
	}
	if e.Outcome == event.Duplicate {
		return c.writer.WriteUndecoded(p, e.Bytes, pcap.Duplicate)
	}
	return c.writer.WriteUndecoded(p, e.Bytes, pcap.Failed)
}

func dissectorOf(e *event.Signalling) string {
	switch {
	case e.Layer == event.LayerNAS:
		return pcap.PlainNAS
	case e.Channel == trace.MCCH:
		return pcap.MCCH
	case e.Channel == trace.SCMCCH:
		return pcap.SCPTMControl
	case e.Uplink && e.Channel == rrc.CCCH:
		return pcap.UplinkCCCH
	case e.Uplink:
		return pcap.UplinkDCCH
	case e.Channel == rrc.CCCH:
		return pcap.DownlinkCCCH
	}
	return pcap.DownlinkDCCH
}
