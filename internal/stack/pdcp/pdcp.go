// Package pdcp is the packet data convergence protocol (TS 36.323), without
// header compression. An Entity serves either end of the link.
package pdcp

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/security"
)

// MaxSDU is the largest SDU in bytes (4.3.1).
const MaxSDU = 8188

const (
	dataBit = 0x80
	macSize = 4
	// window is Reordering_Window, half of the 12-bit sequence space.
	window = 2048
)

// Config describes one radio bearer.
type Config struct {
	// SRB is true for a signalling bearer.
	SRB bool
	// ID is srb-Identity or drb-Identity, from 1.
	ID int
	// Network is true at the eNB's end.
	Network bool
	// SNBits is a data bearer's field length: 12 (the default), or 7 over UM.
	SNBits int
	// Discard is discardTimer in subframes, infinite when zero.
	Discard int
	// StatusReport is statusReportRequired.
	StatusReport bool
}

// Protection is a set of the four things that security mode starts one by one.
type Protection uint8

// Integrity applies only to signalling bearers.
const (
	TxIntegrity Protection = 1 << iota
	RxIntegrity
	TxCiphering
	RxCiphering
	Full = TxIntegrity | RxIntegrity | TxCiphering | RxCiphering
)

// Stats counts what an entity has done since it was made.
type Stats struct {
	RxSDUs                                   int
	IntegrityFailures, Duplicates, Malformed int
}

// Entity is one radio bearer with the RLC entity under it.
type Entity struct {
	// RLC is the side that faces MAC. Only the Entity ticks it, re-establishes it and gives it SDUs.
	RLC   *rlc.Entity
	Stats Stats

	cfg       Config
	clock     *lte.Clock
	backlog   backlog
	header    int
	snMask    uint32
	protector *security.Protector
	active    Protection
	deliver   func(sdu []byte)

	txCount, rxCount uint32 // the next COUNT to send, and to deliver
	scratch          []byte
	last             []byte // the last signalling PDU, deciphered
	lastCount        uint32
	flushing         bool
	held             []heldSDU // came out of order at a re-establishment; sorted
}

// New returns a bearer that lends each received SDU to deliver. Deliver may call
// any method but Reestablish, and must not change the SDU.
func New(cfg Config, lower rlc.Config, deliver func(sdu []byte)) (*Entity, error) {
	cfg.SNBits = cmp.Or(cfg.SNBits, 12)
	switch {
	case cfg.ID < 1 || cfg.ID > 32:
		return nil, fmt.Errorf("pdcp: bearer identity %d is not from 1 to 32", cfg.ID)
	case cfg.SRB:
		cfg.SNBits = 5
	case cfg.SNBits != 12 && (cfg.SNBits != 7 || lower.Mode == rlc.AM):
		return nil, fmt.Errorf("pdcp: %d-bit sequence numbers are not supported: use 12 bits, or 7 over UM", cfg.SNBits)
	}
	e := &Entity{
		cfg: cfg, header: (cfg.SNBits + 7) / 8, snMask: 1<<cfg.SNBits - 1,
		deliver: deliver,
	}
	var err error
	e.RLC, err = rlc.New(lower, e.receive)
	if err != nil {
		return nil, err
	}
	e.SetClock(new(lte.Clock))
	if !cfg.SRB {
		e.backlog.entity = e
		e.backlog.sdus.MaxBytes, e.backlog.sdus.MaxPackets = e.RLC.Config().QueueBytes, rlc.MaxQueued
		e.RLC.SetSource(&e.backlog)
	}
	return e, nil
}

// SetClock gives a new entity a clock that it shares. The clock's owner calls Expire in place of Tick.
func (e *Entity) SetClock(clock *lte.Clock) {
	e.clock = clock
	e.RLC.SetClock(clock)
}

// SetTimers applies a reconfiguration's discardTimer and statusReportRequired.
func (e *Entity) SetTimers(discard int, statusReport bool) {
	e.cfg.Discard, e.cfg.StatusReport = discard, statusReport
}

// Counts returns the next COUNT to send, and to deliver.
func (e *Entity) Counts() (tx, rx uint32) { return e.txCount, e.rxCount }

// SetKeys installs algorithms and keys, and leaves what is active as it was.
func (e *Entity) SetKeys(suite security.Suite) error {
	p, err := security.NewProtector(suite)
	if err == nil {
		e.protector = p
	}
	return err
}

// Activate starts more protection, from the next SDU written or received. It
// takes effect once there are keys.
func (e *Entity) Activate(p Protection) { e.active |= p }

func (e *Entity) applies(p Protection) bool { return e.active&p != 0 && e.protector != nil }

// VerifyLast checks the integrity of the signalling message that was delivered
// last with the keys set since, as SecurityModeCommand needs (TS 36.331 5.3.4.3).
func (e *Entity) VerifyLast() bool {
	if e.last == nil || e.protector == nil {
		return false
	}
	return e.verify(e.last, e.lastCount)
}

func (e *Entity) input(count uint32, transmit bool) security.Input {
	in := security.Input{Count: count, Bearer: uint8(e.cfg.ID - 1)}
	if transmit == e.cfg.Network {
		in.Direction = security.Downlink
	}
	return in
}

// Tick advances an entity that has its own clock, and its RLC, by one subframe.
func (e *Entity) Tick() {
	e.clock.Tick()
	e.Expire()
}

// Expire acts on the timers that have run out, RLC's included, and tells the clock of the next.
func (e *Entity) Expire() {
	e.RLC.Expire()
	if e.backlog.sdus.Len() > 0 {
		e.backlog.expire()
	}
	if e.cfg.Discard > 0 {
		e.RLC.Discard(e.cfg.Discard, int(e.snMask/4))
	}
}

// Write numbers an SDU and gives it to RLC at once. It reports false if RLC's queue is full,
// or the SDU is empty or over MaxSDU.
func (e *Entity) Write(sdu []byte) bool {
	if len(sdu) == 0 || len(sdu) > MaxSDU || !e.transmit(sdu, e.txCount) {
		return false
	}
	e.txCount++
	return true
}

// transmit builds a PDU straight in RLC's queue.
func (e *Entity) transmit(sdu []byte, count uint32) bool {
	size := e.header + len(sdu)
	if e.cfg.SRB {
		size += macSize
	}
	pdu := e.RLC.Reserve(size)
	if pdu == nil {
		return false
	}
	in, body := e.input(count, true), pdu[e.header:]
	pdu[0] = byte(count & e.snMask >> 8)
	pdu[e.header-1] = byte(count & e.snMask)
	if e.cfg.SRB {
		signed := e.header + copy(body, sdu)
		var mac uint32
		if e.applies(TxIntegrity) {
			mac = e.protector.MAC(pdu[:signed], in)
		}
		binary.BigEndian.PutUint32(pdu[signed:], mac)
		sdu = body
	} else {
		pdu[0] |= dataBit
	}
	if e.applies(TxCiphering) {
		e.protector.Cipher(body, sdu, in)
	} else {
		copy(body, sdu)
	}
	return true
}

func (e *Entity) sn(pdu []byte) uint32 {
	return (uint32(pdu[0])<<8 | uint32(pdu[e.header-1])) & e.snMask
}

func (e *Entity) lossless() bool { return !e.cfg.SRB && e.RLC.Config().Mode == rlc.AM }

// receive follows 5.1.2, with HFN and SN kept together as COUNT.
func (e *Entity) receive(pdu []byte) {
	switch {
	case !e.cfg.SRB && pdu[0]&dataBit == 0:
		e.receiveControl(pdu)
		return
	case len(pdu) <= e.header || len(pdu) > 2+MaxSDU+macSize || e.cfg.SRB && len(pdu) <= e.header+macSize:
		e.Stats.Malformed++
		return
	}
	ahead := (e.sn(pdu) - e.rxCount) & e.snMask
	if e.lossless() && ahead >= window && !e.RLC.Config().Passive {
		e.Stats.Duplicates++
		return
	}
	count := e.rxCount + ahead
	if e.applies(RxCiphering) && e.protector.Ciphers() {
		e.scratch = slices.Grow(e.scratch[:0], len(pdu))[:len(pdu)]
		copy(e.scratch, pdu[:e.header])
		e.protector.Cipher(e.scratch[e.header:], pdu[e.header:], e.input(count, false))
		pdu = e.scratch
	}
	switch {
	case e.cfg.SRB:
		e.receiveSignalling(pdu, count)
	case e.lossless():
		e.reorder(pdu[e.header:], count)
	default:
		e.emit(pdu[e.header:], count)
	}
}

func (e *Entity) receiveSignalling(pdu []byte, count uint32) {
	if e.applies(RxIntegrity) && !e.verify(pdu, count) {
		return
	}
	e.last, e.lastCount = append(e.last[:0], pdu...), count
	e.emit(pdu[e.header:len(pdu)-macSize], count)
}

func (e *Entity) verify(pdu []byte, count uint32) bool {
	signed := len(pdu) - macSize
	ok := e.protector.MAC(pdu[:signed], e.input(count, false)) == binary.BigEndian.Uint32(pdu[signed:])
	if !ok {
		e.Stats.IntegrityFailures++
	}
	return ok
}

func (e *Entity) emit(sdu []byte, count uint32) {
	e.rxCount = count + 1
	e.Stats.RxSDUs++
	e.deliver(sdu)
}
