// Package rlc is radio link control (TS 36.322). An Entity serves either end of
// the link. Its buffers grow on demand.
package rlc

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// Mode is the transfer mode of an entity.
type Mode uint8

// Unacknowledged and acknowledged mode. Transparent mode adds nothing to a message, and is bearers.Channels.
const (
	UM Mode = iota + 1
	AM
)

const (
	// MaxSDU is the largest SDU in bytes: PDCP's 8188 and its header, with room to spare.
	MaxSDU = 9000
	// maxData bounds a PDU's data field, so that any offset fits the 15 bits of SO.
	maxData  = 1<<15 - 1
	snSpace  = 1024
	amWindow = snSpace / 2
)

// Config holds RLC-Config of TS 36.331. Times are in subframes.
type Config struct {
	Mode Mode
	// TxSNBits and RxSNBits are UM's field lengths: 5, or 10 (the default).
	TxSNBits, RxSNBits int
	Reordering         int
	StatusProhibit     int
	// PollRetransmit defaults to 45.
	PollRetransmit int
	// PollPDU and PollByte (in bytes) are infinite when zero.
	PollPDU, PollByte int
	// MaxRetx is maxRetxThreshold, 4 by default.
	MaxRetx int
	// QueueBytes bounds the SDUs that are waiting or unacknowledged, 3 MiB by default.
	QueueBytes int
	// Passive makes a listener: it sends nothing, and in AM gives up on lasting holes.
	Passive bool
	// NoReordering gives UM a window of 0, for a channel without HARQ.
	NoReordering bool
}

// SRB is the default configuration of SRB1 and SRB2 (TS 36.331 9.2.1).
func SRB() Config {
	return Config{Mode: AM, Reordering: 35, PollRetransmit: 45, MaxRetx: 4, QueueBytes: 64 << 10}
}

func (c Config) withDefaults() (Config, error) {
	c.TxSNBits, c.RxSNBits = cmp.Or(c.TxSNBits, 10), cmp.Or(c.RxSNBits, 10)
	c.PollRetransmit, c.MaxRetx = cmp.Or(c.PollRetransmit, 45), cmp.Or(c.MaxRetx, 4)
	c.QueueBytes = cmp.Or(c.QueueBytes, 3<<20)
	switch {
	case c.Mode != UM && c.Mode != AM:
		return c, fmt.Errorf("rlc: mode %d is not UM or AM", c.Mode)
	case c.TxSNBits != 5 && c.TxSNBits != 10, c.RxSNBits != 5 && c.RxSNBits != 10:
		return c, fmt.Errorf("rlc: sequence numbers have 5 or 10 bits, not %d and %d", c.TxSNBits, c.RxSNBits)
	case min(c.Reordering, c.StatusProhibit, c.PollRetransmit, c.PollPDU, c.PollByte, c.MaxRetx, c.QueueBytes) < 0:
		return c, fmt.Errorf("rlc: a timer or limit is negative in %+v", c)
	}
	return c, nil
}

// Stats counts what an entity has done since it was made.
type Stats struct {
	TxSDUs, RxSDUs int
	// Duplicates includes PDUs outside the window. Lost PDUs were given up on.
	Duplicates, Malformed, Lost int
}

// Source is a layer that keeps its SDUs until there is a grant for them.
type Source interface {
	// Waiting returns their number and their size.
	Waiting() (sdus, bytes int)
	// Submit writes the oldest to the entity, and reports false if there is none or no room for it.
	Submit() bool
}

// Entity is the transmitter and receiver of one logical channel.
type Entity struct {
	Stats Stats

	cfg    Config
	clock  *lte.Clock
	source Source
	queue  queue
	tx     transmitter
	rx     receiver

	deliver func(sdu []byte)
	// Scratch space for the PDU being built or read.
	pieces [][]byte
	cuts   []int
}

// New returns an entity that passes each received SDU to deliver. The SDU is
// only lent, and must not be changed. Deliver may call Write, but must leave
// Reestablish until the entity has returned.
func New(cfg Config, deliver func(sdu []byte)) (*Entity, error) {
	cfg, err := cfg.withDefaults()
	if err != nil {
		return nil, err
	}
	e := &Entity{cfg: cfg, clock: new(lte.Clock), deliver: deliver}
	if !cfg.Passive {
		e.queue.MaxBytes, e.queue.MaxPackets = cfg.QueueBytes, MaxQueued
	}
	return e, nil
}

// SetClock gives a new entity a clock that it shares. The clock's owner calls Expire in place of Tick.
func (e *Entity) SetClock(clock *lte.Clock) { e.clock = clock }

// SetSource has the entity ask for more SDUs when those that were written do not fill a grant.
func (e *Entity) SetSource(source Source) { e.source = source }

// Config returns the configuration in use.
func (e *Entity) Config() Config { return e.cfg }

// Configure changes the timers and thresholds. The queue keeps its size.
func (e *Entity) Configure(cfg Config) error {
	cfg.Passive, cfg.QueueBytes = e.cfg.Passive, e.cfg.QueueBytes
	cfg, err := cfg.withDefaults()
	if err != nil {
		return err
	}
	if cfg.Mode != e.cfg.Mode || cfg.TxSNBits != e.cfg.TxSNBits || cfg.RxSNBits != e.cfg.RxSNBits {
		return fmt.Errorf("rlc: the mode and SN length cannot change; release the bearer and add it again")
	}
	e.cfg = cfg
	e.clock.Wake()
	return nil
}

// Reserve queues an SDU of n bytes and returns it, for the caller to fill at
// once. It returns nil if there is no room, or n is not from 1 to MaxSDU.
func (e *Entity) Reserve(n int) []byte {
	sdu := e.queue.push(n, e.clock.Now)
	if sdu != nil {
		e.Stats.TxSDUs++
		e.clock.Wake()
	}
	return sdu
}

// WithRoomFor lets the queue exceed its bounds by one SDU of n bytes while write runs.
func (e *Entity) WithRoomFor(n int, write func()) {
	q := &e.queue
	q.MaxBytes, q.MaxPackets = q.MaxBytes+n, q.MaxPackets+1
	write()
	q.MaxBytes, q.MaxPackets = q.MaxBytes-n, q.MaxPackets-1
}

// Write queues a copy of sdu, and reports whether there was room.
func (e *Entity) Write(sdu []byte) bool { return copy(e.Reserve(len(sdu)), sdu) > 0 }

// Discard drops the SDUs that have waited age subframes with no byte sent
// (5.3). It spares one after maxRun in a row, so that PDCP's peer keeps count.
func (e *Entity) Discard(age, maxRun int) {
	q := &e.queue
	if q.discard(e.clock.Now-lte.TTI(age), maxRun) {
		e.clock.Wake()
	}
	if q.examined < q.Tail {
		e.clock.WakeAt(q.Tag(q.examined) + lte.TTI(age))
	}
	e.release()
}

// DiscardIf drops the chosen SDUs among those of which no byte has been sent.
func (e *Entity) DiscardIf(chosen func(sdu []byte) bool) {
	q := &e.queue
	for i := q.untouched(); i < q.Tail; i++ {
		if sdu := q.At(i); len(sdu) > 0 && chosen(sdu) {
			q.drop(i)
		}
	}
	q.take(0)
	e.release()
	e.clock.Wake()
}

// unsent returns the SDUs, the source's included, and the bytes of them that were never sent.
func (e *Entity) unsent() (sdus, bytes int) {
	if e.source != nil {
		sdus, bytes = e.source.Waiting()
	}
	return sdus + e.queue.unsentSDUs, bytes + e.queue.unsentBytes
}

// Buffered returns the bytes available for transmission (4.5), with an estimate
// of their headers, so that a grant of this size empties the entity.
func (e *Entity) Buffered() int {
	if e.cfg.Passive {
		return 0
	}
	n := 0
	if sdus, bytes := e.unsent(); !e.stalled() {
		n = bytes + 2*sdus
	}
	if e.cfg.Mode == AM {
		n += e.statusSize() + e.retransmissionSize()
	}
	return n
}

// ReadPDU builds one PDU of at most len(dst) bytes and returns its length, or
// zero if nothing fits. Call it again for whatever remains of a grant.
func (e *Entity) ReadPDU(dst []byte) int {
	e.clock.Wake()
	switch {
	case e.cfg.Passive:
		return 0
	case e.cfg.Mode == UM:
		return e.readUM(dst)
	}
	return e.readAM(dst)
}

// WritePDU takes one received PDU, which it neither keeps nor changes.
func (e *Entity) WritePDU(pdu []byte) {
	e.clock.Wake()
	ok := len(pdu) > 0
	switch {
	case !ok:
	case e.cfg.Mode == UM:
		ok = e.receiveUM(pdu)
	case pdu[0]&dataBit != 0:
		ok = e.receiveAM(pdu)
	case !e.cfg.Passive:
		ok = e.receiveStatus(pdu)
	}
	if !ok {
		e.Stats.Malformed++
	}
}

// Tick advances an entity that has its own clock by one subframe.
func (e *Entity) Tick() {
	e.clock.Tick()
	e.Expire()
}

// Expire acts on the timers that have run out, and tells the clock of the next.
func (e *Entity) Expire() {
	switch e.cfg.Mode {
	case UM:
		e.tickUM()
	case AM:
		e.tickReceiverAM()
		e.tickPoll()
	}
	e.clock.WakeAt(min(e.rx.reordering.Deadline(), e.rx.prohibit.Deadline(), e.tx.pollTimer.Deadline()))
}

// Failed reports that a PDU reached maxRetxThreshold, which is a radio link
// failure. It stays set until Reestablish.
func (e *Entity) Failed() bool { return e.tx.failed }

// Queued returns how many of the SDUs that were written are yet to be sent or, in AM, acknowledged.
func (e *Entity) Queued() int { return e.queue.Len() }

// Idle reports that there are none.
func (e *Entity) Idle() bool { return e.Queued() == 0 }

// Unconfirmed returns copies of the SDUs that Idle is waiting for, oldest first.
func (e *Entity) Unconfirmed() [][]byte {
	var sdus [][]byte
	for i := e.queue.Head; i < e.queue.Tail; i++ {
		if sdu := e.queue.At(i); len(sdu) > 0 {
			sdus = append(sdus, append([]byte(nil), sdu...))
		}
	}
	return sdus
}

// Flush gives up on every hole and delivers the whole SDUs that were held back.
// It is for the end of a recording, or just before Reestablish.
func (e *Entity) Flush() { e.skipTo(e.rx.highest) }

// Reestablish flushes the receiver, drops everything else and resets the state (5.4).
func (e *Entity) Reestablish() {
	e.Flush()
	e.rx = receiver{held: e.rx.held, partial: e.rx.partial[:0], spare: e.rx.spare}
	e.queue.reset()
	e.tx = transmitter{sent: e.tx.sent}
	e.clock.Wake()
}
