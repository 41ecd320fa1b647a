package rt

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/ring"
)

const (
	// The ring holds about 100 ms of PDUs at the highest rate.
	eventSlots, eventBytes = 1024, 2 << 20
	// rareSlots are kept from PDUs and Status, so that those are dropped first.
	rareSlots = 128
	// Observations make the ring so many times larger, and get only half of it, so that they never crowd out a PDU.
	observedScale = 4
)

// events carries the worker's events to the handler. Those that the core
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
	// values holds those of the Snapshot that the handler has.
	values []complex64
	// traces is nil unless there is a trace.
	traces *traceCopies
}

type record struct {
	kind        recordKind
	rare        event.Event
	status      event.Status
	pdu         event.PDU
	measurement event.Measurement
	harq        event.HARQ
	snapshot    event.Snapshot
}

type recordKind uint8

// The kinds from measurementRecord on are observations.
const (
	rareRecord recordKind = iota
	statusRecord
	pduRecord
	measurementRecord
	harqRecord
	snapshotRecord
	traceRecord
)

func newEvents(handler func(event.Event), patient, observed, traced bool) *events {
	if handler == nil {
		handler = func(event.Event) {}
	}
	scale := 1
	if observed || traced {
		scale = observedScale
	}
	q := &events{ring: ring.New[record](scale*eventSlots, scale*eventBytes), handler: handler, patient: patient, last: event.Status{Stage: event.StageNone}}
	if !patient {
		q.ring.Touch()
	}
	if traced {
		q.traces = new(traceCopies)
	}
	return q
}

// Emit is the worker's side.
func (q *events) Emit(e event.Event) {
	var data []byte
	reserve := rareSlots
	switch e := e.(type) {
	case *event.PDU:
		q.sent, data = record{kind: pduRecord, pdu: *e}, e.Data
	case *event.Status:
		q.sent = record{kind: statusRecord, status: *e}
	case *event.Measurement:
		q.sent = record{kind: measurementRecord, measurement: *e}
	case *event.HARQ:
		q.sent = record{kind: harqRecord, harq: *e}
	case *event.Snapshot:
		q.sent, data = record{kind: snapshotRecord, snapshot: *e}, vec.Bytes(e.Values)
	case event.Traced:
		q.emitTraced(e)
		return
	default:
		q.sent, reserve = record{rare: e}, 0
	}
	for q.ring.Free() <= reserve || q.sent.kind >= measurementRecord && q.ring.HalfFull() || !q.ring.Push(&q.sent, data) {
		if waited := q.wait(); !waited {
			return
		}
	}
}

// wait gives the handler time to make room, or else counts an event as lost.
func (q *events) wait() bool {
	if !q.patient || q.closed.Load() {
		q.lost.Add(1)
		return false
	}
	time.Sleep(time.Millisecond)
	return true
}

// drain hands over the events that were waiting when it was called.
func (q *events) drain() {
	for range q.ring.Len() {
		switch r, data := q.ring.Peek(); r.kind {
		case rareRecord:
			if reached, ok := r.rare.(*event.Reached); ok && reached.UE == nil {
				q.last.Moment, q.last.Stage = reached.Moment, reached.Stage
			}
			q.handler(r.rare)
		case statusRecord:
			q.last = r.status
			q.handler(&r.status)
		case pduRecord:
			r.pdu.Data = data
			q.handler(&r.pdu)
		case measurementRecord:
			q.handler(&r.measurement)
		case harqRecord:
			q.handler(&r.harq)
		case traceRecord:
			q.handleTraced(r.rare, data)
		case snapshotRecord:
			// The ring's bytes are not aligned for floats.
			n := len(r.snapshot.Values)
			q.values = slices.Grow(q.values[:0], n)[:n]
			copy(vec.Bytes(q.values), data)
			r.snapshot.Values = q.values
			q.handler(&r.snapshot)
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
