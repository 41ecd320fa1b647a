package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/ue/mbms"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/rt/event"
)

// mbmsTracer is a cell as mbms.Tracer.
type mbmsTracer struct{ *Cell }

func (c *Cell) mbmsTracer() mbms.Tracer {
	if c.run.tracer == nil {
		return nil
	}
	return mbmsTracer{c}
}

func (t mbmsTracer) head(id lte.Identity) event.Trace {
	head := t.traceHead(t.run.tti, nil)
	head.RNTI = uint16(id.RNTI)
	return head
}

func (t mbmsTracer) PMCH(f pmch.Format, d receiver.Decoding) {
	t.run.tracer.PMCH(t.traceHead(t.run.tti, nil), f, t.config.PRB, &d)
}

// Logged takes the entries of MBMS out of the log, so that each is told once.
func (t mbmsTracer) Logged() {
	log, head := t.phy.Log, t.traceHead(t.run.tti, nil)
	for i := range log.DCIs {
		if log.DCIs[i].Kind.Multicast() {
			t.run.tracer.DCI(head, &log.DCIs[i])
		}
	}
	for i := range log.PDSCHs {
		if log.PDSCHs[i].Kind.Multicast() {
			t.run.tracer.PDSCH(head, &log.PDSCHs[i], nil)
		}
	}
	log.DCIs = slices.DeleteFunc(log.DCIs, func(d receiver.LoggedDCI) bool { return d.Kind.Multicast() })
	log.PDSCHs = slices.DeleteFunc(log.PDSCHs, func(p receiver.LoggedPDSCH) bool { return p.Kind.Multicast() })
}

func (t mbmsTracer) Message(id lte.Identity, message []byte) {
	channel := trace.SCMCCH
	if id.Kind == lte.KindM {
		channel = trace.MCCH
	}
	t.run.tracer.Signalling(t.head(id), event.LayerRRC, channel, message)
}

func (t mbmsTracer) Packet(id lte.Identity, packet []byte) { t.run.tracer.Packet(t.head(id), packet) }
