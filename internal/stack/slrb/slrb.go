// Package slrb is a sidelink radio bearer for one-to-many communication: PDCP without ciphering or header compression
// (TS 36.323 6.2.10), over RLC UM (TS 36.331 9.1.1.6).
package slrb

import (
	"encoding/binary"

	"github.com/lteue/lteue/internal/stack/pdcp"
	"github.com/lteue/lteue/internal/stack/rlc"
)

// Type is the SDU type of TS 36.323 6.3.14.
type Type uint8

// The types that carry a user's data.
const (
	IP    Type = 0
	NonIP Type = 3
)

const (
	// header holds the SDU type and PGK index, the PTK identity and the SN.
	header = 5
	// maxPeers bounds the receiving bearers. A new one takes the place of the one that has been silent for longest.
	maxPeers = 32
	// queueBytes bounds what waits for a grant.
	queueBytes = 64 << 10
)

func newRLC(deliver func([]byte)) *rlc.Entity {
	entity, _ := rlc.New(rlc.Config{Mode: rlc.UM, TxSNBits: 5, RxSNBits: 5, NoReordering: true, QueueBytes: queueBytes}, deliver) // the configuration is fixed
	return entity
}

// Sender is the transmitting side. Its RLC entity faces the MAC.
type Sender struct {
	*rlc.Entity
	next uint16
}

// NewSender returns an empty one.
func NewSender() *Sender { return &Sender{Entity: newRLC(func([]byte) {})} }

// Send queues an IP packet, and reports whether there was room.
func (s *Sender) Send(packet []byte) bool {
	if len(packet) == 0 || len(packet) > pdcp.MaxSDU {
		return false
	}
	pdu := s.Reserve(header + len(packet))
	if pdu == nil {
		return false
	}
	clear(pdu[:header])
	binary.BigEndian.PutUint16(pdu[3:], s.next)
	copy(pdu[header:], packet)
	s.next++
	return true
}

// Peer names a receiving bearer.
type Peer struct{ Source, Destination, LCID int }

type bearer struct {
	Peer
	rlc   *rlc.Entity
	heard int64
}

// Receiver has a bearer for each Peer, made at its first PDU.
type Receiver struct {
	// Unreadable counts the PDCP PDUs that were too short or ciphered.
	Unreadable int

	deliver func(Peer, Type, []byte)
	bearers []*bearer
	pdus    int64
}

// NewReceiver returns one that lends each SDU to deliver.
func NewReceiver(deliver func(from Peer, kind Type, sdu []byte)) *Receiver {
	return &Receiver{deliver: deliver}
}

// Write takes an RLC PDU.
func (r *Receiver) Write(from Peer, pdu []byte) {
	b := r.find(from)
	r.pdus++
	b.heard = r.pdus
	b.rlc.WritePDU(pdu)
}

func (r *Receiver) find(peer Peer) *bearer {
	var oldest *bearer
	for _, b := range r.bearers {
		if b.Peer == peer {
			return b
		}
		if oldest == nil || b.heard < oldest.heard {
			oldest = b
		}
	}
	if len(r.bearers) == maxPeers {
		oldest.rlc.Reestablish()
		oldest.Peer = peer
		return oldest
	}
	b := &bearer{Peer: peer}
	b.rlc = newRLC(func(pdu []byte) {
		// Without ciphering the PGK index and the PTK identity are 0.
		if len(pdu) <= header || pdu[0]&0x1F|pdu[1]|pdu[2] != 0 {
			r.Unreadable++
			return
		}
		r.deliver(b.Peer, Type(pdu[0]>>5), pdu[header:])
	})
	r.bearers = append(r.bearers, b)
	return b
}
