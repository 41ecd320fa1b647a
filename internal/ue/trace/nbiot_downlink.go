package trace

import (
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rt/event"
)

// NPDCCH is DCI for NB-IoT.
func (t *Tracer) NPDCCH(head event.Trace, cell *nbiot.Cell, d *nbiot.DCI) {
	e := &t.dci
	*e = event.DCI{
		Format: d.Format.String(), Channel: "NPDCCH", PRBs: event.PRBs{1}, FirstSymbol: cell.StartSymbol(), Aggregation: 2,
		Bits: d.At.Space.DCIBits(), Repetitions: d.At.Repetitions, Fields: e.Fields[:0],
	}
	if d.At.NCCE != nbiot.BothNCCEs {
		e.CCE, e.Aggregation = int(d.At.NCCE-nbiot.FirstNCCE), 1
	}
	d.Fields(func(name string, value int) { e.Fields = append(e.Fields, event.Field{Name: name, Value: value}) })
	head.RNTI = d.RNTI
	t.tell(e, head, event.LayerPHY)
}

// NPDSCH tells a TB, whose head it completes, and its contents if there are bearers.
func (t *Tracer) NPDSCH(head event.Trace, tb *event.PDSCH, bearers Bearers) {
	t.pdsch = *tb
	t.tell(&t.pdsch, head, event.LayerPHY)
	if bearers != nil && tb.Outcome == event.Ack {
		t.contents(head, tb.Data, bearers)
	}
}

func describeNarrowband(e *event.Signalling) (name string, tree uper.Node, err error) {
	switch {
	case e.Uplink && e.Channel == rrc.CCCH:
		return describeRRCNB(e.Data, func(m *nbmsg.ULCCCHMessageNB) *nbmsg.ULCCCHMessageTypeNBC1 { return m.Message.C1 })
	case e.Uplink:
		return describeRRCNB(e.Data, func(m *nbmsg.ULDCCHMessageNB) *nbmsg.ULDCCHMessageTypeNBC1 { return m.Message.C1 })
	case e.Channel == rrc.CCCH:
		return describeRRCNB(e.Data, func(m *nbmsg.DLCCCHMessageNB) *nbmsg.DLCCCHMessageTypeNBC1 { return m.Message.C1 })
	}
	return describeRRCNB(e.Data, func(m *nbmsg.DLDCCHMessageNB) *nbmsg.DLDCCHMessageTypeNBC1 { return m.Message.C1 })
}

func describeRRCNB[M, C1 any](data []byte, choice func(*M) *C1) (name string, tree uper.Node, err error) {
	m, err := uper.Decode[M](data)
	if err != nil {
		return "", tree, err
	}
	return nbrrc.MessageName(choice(m)), uper.Tree(choice(m)), nil
}
