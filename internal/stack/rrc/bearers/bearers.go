// Package bearers holds the PDCP and RLC entities of one RRC connection, at
// either end, with the keys that protect them.
package bearers

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/pdcp"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/mac"
)

// Keys is the security context of the access stratum (TS 33.401 7.2).
type Keys struct {
	KeNB      security.Key
	Ciphering security.Ciphering
	Integrity security.Integrity
}

func (k *Keys) suite(signalling bool) security.Suite {
	if signalling {
		return security.RRCSuite(k.KeNB, k.Ciphering, k.Integrity)
	}
	return security.UserSuite(k.KeNB, k.Ciphering)
}

// ShortMACI returns the proof with which a UE that was on a cell with an RNTI
// asks a target cell to re-establish its connection (TS 36.331 5.3.7.4).
func (k *Keys) ShortMACI(targetIdentity, pci int, rnti uint16) (uint16, error) {
	p, err := security.NewProtector(k.suite(true))
	if err != nil {
		return 0, err
	}
	// VarShortMAC-Input has 28, 9 and 16 bits, padded to seven octets.
	bits := (uint64(targetIdentity)<<25 | uint64(pci)<<16 | uint64(rnti)) << 3
	var input [7]byte
	for i := range input {
		input[i] = byte(bits >> (48 - 8*i))
	}
	return uint16(p.MAC(input[:], security.Input{Count: ^uint32(0), Bearer: 31, Direction: security.Downlink})), nil
}

// Set is the dedicated bearers, by logical channel. It implements mac.Channels for all but CCCH.
type Set struct {
	clock *lte.Clock
	// empty is set if no bearer had anything to send when the clock was last due.
	empty bool
	// buffered holds each channel's bytes at that time, if counted is set.
	counted  bool
	buffered [mac.MaxLCID + 1]int32
	own      lte.Clock

	// Keys is nil until security is active. Bearers added after that are protected from the start.
	Keys *Keys
	// Bound is given to each data bearer that is added.
	Bound pdcp.Bound

	network    bool
	signalling func(message []byte)
	data       func(eps int, packet []byte)
	bearers    [mac.MaxLCID + 1]bearer
}

type bearer struct {
	*pdcp.Entity
	// serial, eps and id are those of its rrc.Bearer.
	serial, eps, id int
	srb, suspended  bool
}

// New returns an empty set for the UE's end or the network's. What it delivers is only lent.
func New(network bool, signalling func(message []byte), data func(eps int, packet []byte)) *Set {
	s := &Set{network: network, signalling: signalling, data: data}
	s.clock = &s.own
	return s
}

// SetClock gives an empty set a clock that it shares. The clock's owner calls Expire in place of Tick.
func (s *Set) SetClock(clock *lte.Clock) { s.clock = clock }

// Configure adds, changes and releases bearers to match a configuration.
func (s *Set) Configure(config *rrc.Config) error {
	s.clock.Wake()
	var errs []error
	for lcid, settings := range &config.Bearers {
		b := &s.bearers[lcid]
		switch {
		case settings.Serial == 0:
			*b = bearer{}
		case settings.Serial != b.serial:
			errs = append(errs, s.add(b, settings))
		default:
			b.SetTimers(settings.PDCP.Discard, settings.PDCP.StatusReport)
			errs = append(errs, b.RLC.Configure(settings.RLC))
		}
	}
	return errors.Join(errs...)
}

func (s *Set) add(b *bearer, settings rrc.Bearer) error {
	eps := settings.EPS
	deliver := func(packet []byte) { s.data(eps, packet) }
	if settings.PDCP.SRB {
		deliver = s.signalling
	}
	settings.PDCP.Network = s.network
	*b = bearer{}
	entity, err := pdcp.New(settings.PDCP, settings.RLC, deliver)
	if err != nil {
		return err
	}
	entity.SetClock(s.clock)
	entity.SetBound(s.Bound)
	*b = bearer{Entity: entity, serial: settings.Serial, eps: settings.EPS, id: settings.PDCP.ID, srb: settings.PDCP.SRB}
	if s.Keys == nil {
		return nil
	}
	entity.Activate(pdcp.Full)
	return entity.SetKeys(s.Keys.suite(settings.PDCP.SRB))
}

// SRB1 returns the first signalling bearer, or nil.
func (s *Set) SRB1() *pdcp.Entity { return s.bearers[rrc.SRB1].Entity }

// Prepare gives SRB1 the keys of a security mode command, without using them yet.
func (s *Set) Prepare(keys *Keys) error { return s.SRB1().SetKeys(keys.suite(true)) }

// ForNAS returns the bearer that carries NAS messages now, or nil while they must wait (TS 36.331 5.6.2.3).
func (s *Set) ForNAS() *pdcp.Entity {
	b := &s.bearers[rrc.SRB2]
	if b.Entity == nil {
		b = &s.bearers[rrc.SRB1]
	}
	if b.suspended {
		return nil
	}
	return b.Entity
}

// ForData returns the data bearer of an EPS bearer, or nil.
func (s *Set) ForData(eps int) *pdcp.Entity {
	for lcid := rrc.SRB2 + 1; lcid < len(s.bearers); lcid++ {
		if b := &s.bearers[lcid]; b.Entity != nil && b.eps == eps {
			return b.Entity
		}
	}
	return nil
}

// CheckCounts returns the UE's data bearers on whose COUNTs it disagrees with the network (TS 36.331 5.3.6.3).
func (s *Set) CheckCounts(claimed []msg.DRBCountMSBInfo) (counts []msg.DRBCountInfo) {
	const hidden, most = 7, 11 // low bits of a COUNT, and entries of a response
	claimed = slices.Clone(claimed)
	for _, b := range s.bearers[rrc.SRB2+1:] {
		if b.Entity == nil {
			continue
		}
		up, down := b.Counts()
		own := msg.DRBCountMSBInfo{DrbIdentity: b.id, CountMSBUplink: int(up >> hidden), CountMSBDownlink: int(down >> hidden)}
		if !slices.Contains(claimed, own) {
			counts = append(counts, msg.DRBCountInfo{DrbIdentity: own.DrbIdentity, CountUplink: int(up), CountDownlink: int(down)})
		}
		claimed = slices.DeleteFunc(claimed, func(c msg.DRBCountMSBInfo) bool { return c.DrbIdentity == own.DrbIdentity })
	}
	for _, c := range claimed {
		counts = append(counts, msg.DRBCountInfo{DrbIdentity: c.DrbIdentity, CountUplink: c.CountMSBUplink << hidden, CountDownlink: c.CountMSBDownlink << hidden})
	}
	return counts[:min(len(counts), most)]
}

// Suspend stops every bearer until it is resumed. Data bearers still take packets.
func (s *Set) Suspend() {
	s.counted = false
	for lcid := range s.bearers {
		s.bearers[lcid].suspended = s.bearers[lcid].Entity != nil
	}
}

// Resume re-establishes the suspended bearers up to a logical channel, with the present keys.
func (s *Set) Resume(lastLCID int) error {
	s.counted = false
	var errs []error
	for lcid := range lastLCID + 1 {
		if b := &s.bearers[lcid]; b.suspended {
			errs = append(errs, b.Reestablish(s.Keys.suite(b.srb)))
			b.suspended = false
		}
	}
	return errors.Join(errs...)
}

// running returns a channel's bearer unless it is absent or suspended.
func (s *Set) running(lcid int) *pdcp.Entity {
	if lcid < 0 || lcid >= len(s.bearers) || s.bearers[lcid].suspended {
		return nil
	}
	return s.bearers[lcid].Entity
}

// Pending returns the bytes waiting on a logical channel.
func (s *Set) Pending(lcid int) int {
	if s.counted && !s.clock.Woken() && lcid >= 0 && lcid < len(s.buffered) {
		return int(s.buffered[lcid])
	}
	if e := s.running(lcid); e != nil {
		return e.RLC.Buffered()
	}
	return 0
}

// Fill writes one RLC PDU and returns its size.
func (s *Set) Fill(lcid int, sdu []byte) int {
	if e := s.running(lcid); e != nil {
		return e.RLC.ReadPDU(sdu)
	}
	return 0
}

// Deliver takes one RLC PDU.
func (s *Set) Deliver(lcid int, sdu []byte) {
	if e := s.running(lcid); e != nil {
		e.RLC.WritePDU(sdu)
	}
}

// Tick advances a set that has its own clock by a subframe, and returns what Expire does.
func (s *Set) Tick() (failed int) {
	if !s.clock.Tick() {
		return 0
	}
	return s.Expire()
}

// Expire runs the bearers' timers, and returns a channel whose RLC has given up on a PDU, or 0.
func (s *Set) Expire() (failed int) {
	s.empty, s.counted = false, false
	clear(s.buffered[:])
	empty := true
	for lcid := range s.bearers {
		e := s.running(lcid)
		if e == nil {
			continue
		}
		e.Expire()
		s.buffered[lcid] = int32(e.RLC.Buffered())
		empty = empty && s.buffered[lcid] == 0
		if e.RLC.Failed() {
			failed = lcid
			s.clock.Wake()
		}
	}
	s.empty, s.counted = empty, true
	return failed
}

// Empty reports whether no bearer had anything to send at the last Expire.
func (s *Set) Empty() bool { return s.empty }

// Acknowledged reports whether the peer has every signalling message.
func (s *Set) Acknowledged() bool {
	for _, b := range s.bearers[rrc.SRB1 : rrc.SRB2+1] {
		if b.Entity != nil && !b.RLC.Idle() {
			return false
		}
	}
	return true
}

// IntegrityFailures counts the signalling messages that were dropped for a wrong MAC-I.
func (s *Set) IntegrityFailures() (n int) {
	for _, b := range s.bearers[rrc.SRB1 : rrc.SRB2+1] {
		if b.Entity != nil {
			n += b.Stats.IntegrityFailures
		}
	}
	return n
}
