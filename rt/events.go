package rt

import (
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/ring"
)

const (
	// The ring holds about 100 ms of PDUs at the highest rate.
	eventSlots, eventBytes = 1024, 2 << 20
	// rareSlots are kept from PDUs and Status, so that those are dropped first.
	rareSlots = 128
)

// events carries the worker's events to the handler. The two that the core
// reuses are copied; the others are rare and cross as they are.
type events struct {
	ring    *ring.Ring[record]
	handler func(event.Event)
	// patient makes the worker wait for room, where no deadline forbids it.
	patient bool
	lost    atomic.Int64
	closed  atomic.Bool
	sent    record
	last    event.Status
}

type record struct {
	rare     event.Event
	isStatus bool
	status   event.Status
	pdu      event.PDU
}

func newEvents(handler func(event.Event), patient bool) *events {
	if handler == nil {
		handler = func(event.Event) {}
	}
	return &events{ring: ring.New[record](eventSlots, eventBytes), handler: handler, patient: patient, last: event.Status{Stage: event.StageNone}}
}

// Emit is the worker's side.
func (q *events) Emit(e event.Event) {
	var data []byte
	reserve := rareSlots
	switch e := e.(type) {
	case *event.PDU:
		q.sent, data = record{pdu: *e}, e.Data
	case *event.Status:
		q.sent = record{isStatus: true, status: *e}
	default:
		q.sent, reserve = record{rare: e}, 0
	}
	for q.ring.Free() <= reserve || !q.ring.Push(&q.sent, data) {
		if !q.patient || q.closed.Load() {
			q.lost.Add(1)
			return
		}
		time.Sleep(time.Millisecond)
	}
}

// drain hands over the events that were waiting when it was called.
func (q *events) drain() {
	for range eventSlots - q.ring.Free() {
		switch r, data := q.ring.Peek(); {
		case r.rare != nil:
			if reached, ok := r.rare.(*event.Reached); ok {
				q.last.Moment, q.last.Stage = reached.Moment, reached.Stage
			}
			q.handler(r.rare)
		case r.isStatus:
			q.last = r.status
			q.handler(&r.status)
		default:
			r.pdu.Data = data
			q.handler(&r.pdu)
		}
		q.ring.Pop()
	}
}

// lastKnown stands in for the summary of a worker that never came back.
func (q *events) lastKnown(failure *event.Failure) *event.Summary {
	q.drain()
	if q.last.Stage.AtLeast(event.StageMIB) {
		failure = nil
	}
	return &event.Summary{Moment: q.last.Moment, Stage: q.last.Stage, Failure: failure, Signal: q.last.Signal, Counts: q.last.Counts}
}

func (q *events) finish(summary *event.Summary) {
	q.closed.Store(true)
	q.drain()
	summary.EventsLost = q.lost.Load()
	q.handler(summary)
}
