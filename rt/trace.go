package rt

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/rt/event"
)

func (c *Config) tracing() trace.Config {
	if c.OnEvent == nil {
		return trace.Config{}
	}
	return trace.Config{Layers: c.Trace, UEs: c.TraceUEs}
}

func (c *Config) checkTrace() error {
	for _, layer := range c.Trace {
		if !slices.Contains(event.Layers(), layer) {
			return fmt.Errorf("%q is not a layer that can be traced: choose among %v", layer, event.Layers())
		}
	}
	return nil
}

// tracePlaces is more than the ring has for observations, so that the place that is taken next has left it.
const tracePlaces = observedScale*eventSlots/2 + 2

// traceCopies holds the events of the trace while they are in the ring, and the lists that they point to.
type traceCopies struct {
	cfi        places[event.CFI]
	dci        places[event.DCI]
	pdsch      places[event.PDSCH]
	pmch       places[event.PMCH]
	phich      places[event.PHICH]
	prach      places[event.PRACH]
	pusch      places[event.PUSCH]
	pucch      places[event.PUCCH]
	srs        places[event.SRS]
	element    places[event.ControlElement]
	status     places[event.RLCStatus]
	signalling places[event.Signalling]
	packet     places[event.Packet]

	fields places[[mostFields]event.Field]
	bits   places[[mostUCIBits]uint8]
	nacks  places[[mostNACKs]int]
}

// A longer list than these is allocated.
const mostFields, mostUCIBits, mostNACKs = 16, 128, 16

type places[T any] struct {
	all  [tracePlaces]T
	last int
}

func (p *places[T]) next() *T {
	p.last = (p.last + 1) % tracePlaces
	return &p.all[p.last]
}

func (p *places[T]) keep(value *T) *T {
	place := p.next()
	*place = *value
	return place
}

func copyInto[T any](room, list []T) []T { return append(room[:0], list...) }

func (t *traceCopies) keepUCI(uci *event.UCI) {
	room := t.bits.next()[:0]
	for _, bits := range [...]*event.Bits{&uci.HARQAck, &uci.RI, &uci.CQI} {
		room = append(room[len(room):], *bits...)
		*bits = room
	}
}

// keep returns a copy of an event that shares only its Data.
func (t *traceCopies) keep(e event.Traced) event.Traced {
	switch e := e.(type) {
	case *event.CFI:
		return t.cfi.keep(e)
	case *event.DCI:
		own := t.dci.keep(e)
		own.Fields = copyInto(t.fields.next()[:], e.Fields)
		return own
	case *event.PDSCH:
		return t.pdsch.keep(e)
	case *event.PMCH:
		own := t.pmch.keep(e)
		own.SDUs = copyInto(t.fields.next()[:], e.SDUs)
		return own
	case *event.PHICH:
		return t.phich.keep(e)
	case *event.PRACH:
		return t.prach.keep(e)
	case *event.PUSCH:
		own := t.pusch.keep(e)
		t.keepUCI(&own.UCI)
		return own
	case *event.PUCCH:
		own := t.pucch.keep(e)
		t.keepUCI(&own.UCI)
		return own
	case *event.SRS:
		return t.srs.keep(e)
	case *event.ControlElement:
		own := t.element.keep(e)
		own.Fields = copyInto(t.fields.next()[:], e.Fields)
		return own
	case *event.RLCStatus:
		own := t.status.keep(e)
		own.NackSNs = copyInto(t.nacks.next()[:], e.NackSNs)
		return own
	case *event.Signalling:
		return t.signalling.keep(e)
	case *event.Packet:
		return t.packet.keep(e)
	}
	return e
}

// dataOf returns the bytes of an event that cross in the ring's own storage, or nil.
func dataOf(e event.Event) *[]byte {
	switch e := e.(type) {
	case *event.PDSCH:
		return &e.Data
	case *event.PUSCH:
		return &e.Data
	case *event.Signalling:
		return &e.Data
	case *event.Packet:
		return &e.Data
	}
	return nil
}

// emitTraced is the worker's side. It makes the copy only once there is room, so that no place is taken in vain.
func (q *events) emitTraced(e event.Traced) {
	var data []byte
	if own := dataOf(e); own != nil {
		data = *own
	}
	for q.ring.HalfFull() {
		if waited := q.wait(); !waited {
			return
		}
	}
	q.sent = record{kind: traceRecord, rare: q.traces.keep(e)}
	q.ring.Push(&q.sent, data) // half the ring holds any TB
}

// handleTraced is the handler's side.
func (q *events) handleTraced(e event.Event, data []byte) {
	if own := dataOf(e); own != nil && *own != nil {
		*own = data
	}
	if message, ok := e.(*event.Signalling); ok {
		trace.Describe(message)
	}
	q.handler(e)
}
