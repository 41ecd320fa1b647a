package trace

import (
	"encoding/binary"
	"fmt"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/rt/event"
)

// The channels of RRC messages for MBMS.
const (
	MCCH   = "mcch"
	SCMCCH = "sc-mcch"
)

// sduNames and stopNames are by LCID.
var sduNames, stopNames = func() (sdus, stops [32]string) {
	for lcid := range sdus {
		sdus[lcid], stops[lcid] = fmt.Sprint("mtch", lcid), fmt.Sprint("mtch", lcid, "_stop")
	}
	sdus[pdu.MCCH] = MCCH
	return sdus, stops
}()

// PMCH tells an attempt in a cell of so many PRB, and the MCH scheduling information that it gave.
func (t *Tracer) PMCH(head event.Trace, f pmch.Format, prb int, d *receiver.Decoding) {
	e, coding := &t.pmch, f.Coding(prb)
	*e = event.PMCH{Area: f.Area, MCS: f.MCS, Modulation: coding.Qm, Bytes: coding.Size / 8, Outcome: event.Untried, SDUs: e.SDUs[:0]}
	if d.CodedBits > 0 {
		e.CodeRate, e.SINR, e.Outcome = codeRate(coding.Size, d), units.FiniteDB(units.Decibels(d.SINR)), event.Nack
		e.CBs, e.FailedCBs, e.Iterations = d.CBs, d.FailedCBs, iterations(d)
	}
	var elements []pdu.Element
	if d.Data != nil {
		e.Outcome = event.Ack
		elements, _ = t.parser.MCH(d.Data) // the receiver reports a malformed one
	}
	for _, element := range elements {
		if element.LCID <= pdu.LastMTCH {
			e.SDUs = append(e.SDUs, event.Field{Name: sduNames[element.LCID], Value: len(element.Data)})
		}
	}
	head.RNTI = uint16(lte.MRNTI)
	t.tell(e, head, event.LayerPHY)
	for _, element := range elements {
		if element.LCID == pdu.SchedulingInformation {
			t.tellSchedulingInformation(head, element)
		}
	}
}

// tellSchedulingInformation follows TS 36.321 6.1.3.7.
func (t *Tracer) tellSchedulingInformation(head event.Trace, element pdu.Element) {
	const lcidShift = 11
	e := &t.element
	e.LCID, e.Type, e.Fields = element.LCID, "mch-scheduling-information", e.Fields[:0]
	var seen uint32 // the extended form names an LCID again, for its suspension
	for rest := element.Data; len(rest) >= 2; rest = rest[2:] {
		entry := int(binary.BigEndian.Uint16(rest))
		if lcid := entry >> lcidShift; seen>>lcid&1 == 0 {
			seen |= 1 << lcid
			e.Fields = append(e.Fields, event.Field{Name: stopNames[lcid], Value: entry & pdu.NotScheduled})
		}
	}
	t.tell(e, head, event.LayerMAC)
}
