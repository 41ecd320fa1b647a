package trace

import (
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/rt/event"
)

// CFI tells a control region of so many symbols.
func (t *Tracer) CFI(head event.Trace, cell *lte.Cell, tti lte.TTI, symbols int) {
	t.cfi = event.CFI{CFI: control.CFI(cell, symbols), Symbols: symbols, CCEs: control.CCEs(cell, tti, symbols)}
	t.tell(&t.cfi, head, event.LayerPHY)
}

// DCI tells a PDCCH or an EPDCCH.
func (t *Tracer) DCI(head event.Trace, d *receiver.LoggedDCI) {
	e := &t.dci
	*e = event.DCI{Format: d.Format.String(), CCE: d.CCE, Aggregation: d.Level, Bits: d.Size(d.Cell), Fields: e.Fields[:0]}
	if at := &d.EPDCCH; d.Enhanced {
		e.Channel, e.Set, e.PRBs, e.FirstSymbol = "EPDCCH", at.Set, event.PRBs(at.PRBs), at.Start
	}
	add := func(name string, value int) { e.Fields = append(e.Fields, event.Field{Name: name, Value: value}) }
	switch d.Kind {
	case lte.KindM:
		add("notification_bitmap", d.Commands)
	case lte.KindEIMTA:
		d.Configurations(d.Cell, add)
	default:
		d.Fields(d.Cell, add)
	}
	head.RNTI = uint16(d.RNTI)
	t.tell(e, head, event.LayerPHY)
}

// MPDCCH is DCI for a BL/CE UE.
func (t *Tracer) MPDCCH(head event.Trace, cell *lte.Cell, d *mpdcch.DCI) {
	e := &t.dci
	*e = event.DCI{Format: d.Message.Format.String(), CCE: d.ECCE, Aggregation: d.Level, Bits: d.Message.Size(cell), Repetitions: d.Count, Fields: e.Fields[:0]}
	now := d.At.Start + lte.TTI((10*head.SFN+head.Subframe-d.At.Start.InPeriod()+lte.SFNPeriod)%lte.SFNPeriod)
	e.Channel, e.PRBs, e.FirstSymbol = "MPDCCH", event.PRBs(d.Space.PRBs(d.Candidate, now)), d.Space.FirstSymbol(now)
	if d.Part == mpdcch.SetOfFour {
		e.Set = 1
	}
	d.Message.Fields(cell, func(name string, value int) { e.Fields = append(e.Fields, event.Field{Name: name, Value: value}) })
	head.RNTI = uint16(d.RNTI)
	t.tell(e, head, event.LayerPHY)
}

// PDSCH tells each TB of an assignment, and the contents of those for a UE.
func (t *Tracer) PDSCH(head event.Trace, p *receiver.LoggedPDSCH, bearers Bearers) {
	head.RNTI = uint16(p.RNTI)
	for i := range p.TBs {
		if !p.TBs[i].Enabled {
			continue
		}
		t.describeTB(p, i)
		t.tell(&t.pdsch, head, event.LayerPHY)
		if bearers != nil {
			t.contents(head, p.Decodings[i].Data, bearers)
		}
	}
}

func (t *Tracer) describeTB(p *receiver.LoggedPDSCH, i int) {
	e, tb, d := &t.pdsch, &p.TBs[i], &p.Decodings[i]
	*e = event.PDSCH{
		TB: event.TB{
			Process: p.Process, MCS: tb.MCS, Modulation: tb.Modulation, Bytes: tb.Bits / 8, RV: tb.RV,
			Retransmission: !p.NewData[i], Configured: p.Configured,
		},
		Index: i, Codeword: tb.Codeword, Scheme: receiver.SchemeName(p.Scheme), Layers: p.Layers, Precoder: p.Codebook, Port: p.Port, Muted: p.Muted,
		Repetitions: max(p.BR.Count, int(p.Blind.Count)), FirstSymbol: p.FirstSymbol,
	}
	setPRBs(&e.TB, p.PRBs)
	if p.Reported {
		e.Precoder = -1
	}
	if p.Kind != lte.KindPaging {
		e.Data = d.Data
	}
	switch {
	case !p.Decode[i] && tb.Bits > 0:
		e.Outcome = event.Duplicate
		return
	case d.CodedBits == 0:
		e.Outcome = event.Untried
		return
	case d.Data != nil:
		e.Outcome = event.Ack
	default:
		e.Outcome = event.Nack
	}
	e.CodeRate, e.SINR = codeRate(tb.Bits, d), units.FiniteDB(units.Decibels(d.SINR))
	e.CBs, e.FailedCBs, e.Iterations = d.CBs, d.FailedCBs, iterations(d)
}

func codeRate(size int, d *receiver.Decoding) float64 {
	const crcBits = 24
	bits := size + crcBits
	if d.CBs > 1 {
		bits += d.CBs * crcBits
	}
	return float64(bits) / float64(d.CodedBits)
}

func iterations(d *receiver.Decoding) float64 {
	return float64(d.HalfIterations) / 2 / float64(max(d.CBs, 1))
}

func setPRBs(tb *event.TB, slots [2]lte.PRBSet) {
	tb.PRBs = event.PRBs(slots[0])
	if slots[1] != slots[0] {
		tb.SecondSlot = event.PRBs(slots[1])
	}
}

// PHICH tells the answer to a PUSCH.
func (t *Tracer) PHICH(head event.Trace, process int, answer *lte.PHICHRequest, lowestPRB int) {
	t.phich = event.PHICH{
		Process: process, Index: int(answer.PUSCH.Spatial.TB), Codeword: answer.PUSCH.Spatial.Codeword(),
		LowestPRB: lowestPRB, CyclicShift: answer.PUSCH.CyclicShift, Outcome: event.Nack,
	}
	if answer.ACK {
		t.phich.Outcome = event.Ack
	}
	head.RNTI = uint16(answer.PUSCH.RNTI)
	t.tell(&t.phich, head, event.LayerPHY)
}
