package trace

import (
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/rt/event"
)

// Bearers is what is known of a connection's logical channels.
type Bearers interface {
	// Acknowledged reports whether a channel is known to have RLC AM.
	Acknowledged(lcid int) bool
}

// contents tells the control elements and STATUS PDUs in a MAC PDU. Whoever receives it reports a malformed one.
func (t *Tracer) contents(head event.Trace, tb []byte, bearers Bearers) {
	if len(tb) == 0 || !t.Wants(event.LayerMAC, head.UE) && !t.Wants(event.LayerRLC, head.UE) {
		return
	}
	parse := t.parser.Downlink
	if head.Uplink {
		parse = t.parser.Uplink
	}
	elements, _ := parse(tb)
	for _, element := range elements {
		if !element.IsSDU() {
			t.tellControlElement(head, element)
		} else if bearers.Acknowledged(element.LCID) {
			t.tellStatus(head, element)
		}
	}
}

func (t *Tracer) tellStatus(head event.Trace, sdu pdu.Element) {
	e := &t.status
	var isStatus bool
	e.LCID = sdu.LCID
	e.AckSN, e.NackSNs, isStatus = rlc.ReadStatus(sdu.Data, e.NackSNs[:0])
	if isStatus {
		t.tell(e, head, event.LayerRLC)
	}
}

func (t *Tracer) tellControlElement(head event.Trace, element pdu.Element) {
	e := &t.element
	e.LCID, e.Fields = element.LCID, e.Fields[:0]
	e.Type = element.Describe(head.Uplink, func(name string, value int) { e.Fields = append(e.Fields, event.Field{Name: name, Value: value}) })
	t.tell(e, head, event.LayerMAC)
}
