package pdcp

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/fifo"
	"github.com/lteue/lteue/internal/stack/rlc"
)

// spared is the bytes behind an SDU up to which its delay is no reason to drop it. As in CoDel (RFC 8289),
// about one MTU is no standing queue: it waits for a grant, and dropping it would gain nothing.
const spared = 1600

// Flow is a sender of SDUs that minds the queue itself. The delay bound drops none of them.
type Flow struct {
	// Sent counts the SDUs that have been given to RLC for a grant.
	Sent int
}

// Bound limits the time that SDUs wait for a grant.
type Bound struct {
	// Delay is in subframes; zero is no bound.
	Delay int
	// Rate is a low guess of the bytes that the link carries in a subframe, until that has been measured.
	Rate int
}

type arrival struct {
	time lte.TTI
	flow *Flow
}

// backlog holds the SDUs that have no COUNT yet (4.5), so dropping one leaves no gap in
// the sequence and wastes no ciphering. It is the rlc.Source of its entity.
type backlog struct {
	entity *Entity
	sdus   fifo.Queue[arrival]
	bytes  int
	delay  lte.TTI

	// window is the bytes that the link carried in the last period, of half the bound, in which a
	// flow was held back. served and heldBack describe the present period.
	window, served int
	heldBack       bool
	period         lte.Timer
}

// SetBound limits the delay of the SDUs that Queue takes.
func (e *Entity) SetBound(bound Bound) {
	e.backlog.delay, e.backlog.window = lte.TTI(bound.Delay), max(bound.Rate*bound.Delay, spared)
}

// Queue keeps a copy of an SDU until there is a grant for it. The flow may be nil. It reports false if
// the SDU is empty or over MaxSDU, or if the queue is full; one with a bound drops its oldest SDUs instead.
func (e *Entity) Queue(sdu []byte, flow *Flow) bool {
	b := &e.backlog
	if len(sdu) == 0 || len(sdu) > MaxSDU || b.delay == 0 && b.sdus.Len()+e.RLC.Queued() >= rlc.MaxQueued {
		return false
	}
	for copy(b.sdus.Push(len(sdu), arrival{e.clock.Now, flow}), sdu) == 0 {
		if b.delay == 0 || flow != nil || b.sdus.Len() == 0 || b.oldest().flow != nil {
			return false
		}
		b.pop()
	}
	b.bytes += len(sdu)
	e.clock.Wake()
	return true
}

// HasRoom reports whether an SDU that is queued now can be expected to leave within the bound.
// A flow that waits for that keeps the link busy and the queue short.
func (e *Entity) HasRoom() bool {
	b, now := &e.backlog, e.clock.Now
	if b.delay == 0 {
		return true
	}
	if !b.period.Active(now) {
		if b.heldBack {
			b.window = max(b.served, spared)
		}
		b.served, b.heldBack = 0, false
		b.period.Start(now, int(b.delay+1)/2)
	}
	room := b.bytes < max(b.window, 2*b.served)
	b.heldBack = b.heldBack || !room
	return room
}

// Holds reports whether any SDU waits for a grant, or for its acknowledgement.
func (e *Entity) Holds() bool { return e.backlog.sdus.Len() > 0 || !e.RLC.Idle() }

func (b *backlog) oldest() arrival { return b.sdus.Tag(b.sdus.Head) }

func (b *backlog) pop() {
	b.bytes -= len(b.sdus.At(b.sdus.Head))
	b.sdus.Head++
}

// expiry returns when the oldest SDU is to be dropped, by discardTimer (5.4) or by the bound.
func (b *backlog) expiry() lte.TTI {
	if b.sdus.Len() == 0 {
		return lte.Never
	}
	oldest, expiry := b.oldest(), lte.Never
	if discard := b.entity.cfg.Discard; discard > 0 {
		expiry = oldest.time + lte.TTI(discard)
	}
	if b.delay > 0 && oldest.flow == nil && b.bytes-len(b.sdus.At(b.sdus.Head)) > spared {
		expiry = min(expiry, oldest.time+b.delay)
	}
	return expiry
}

// expire drops from the head by sojourn time, as CoDel does. Unlike CoDel it drops all
// that is late at once, since a UDP flood does not slow down for a few losses.
func (b *backlog) expire() {
	clock := b.entity.clock
	for b.expiry() <= clock.Now {
		b.pop()
		clock.Wake() // RLC may have to poll, now that no data follows
	}
	clock.WakeAt(b.expiry())
}

// Waiting implements rlc.Source.
func (b *backlog) Waiting() (sdus, bytes int) {
	return b.sdus.Len(), b.bytes + b.sdus.Len()*b.entity.header
}

// Submit implements rlc.Source.
func (b *backlog) Submit() bool {
	if b.sdus.Len() == 0 {
		return false
	}
	sdu := b.sdus.At(b.sdus.Head)
	if !b.entity.Write(sdu) {
		return false
	}
	if flow := b.oldest().flow; flow != nil {
		flow.Sent++
	}
	b.served += len(sdu)
	b.pop()
	return true
}
