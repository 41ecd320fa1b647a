package nas

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/traffic"
)

// PDNType is the IP versions of a PDN connection (9.9.4.10).
type PDNType uint8

// The types, whose codes are one bit for each version.
const (
	IPv4 PDNType = 1 + iota
	IPv6
	IPv4v6
)

func (t PDNType) String() string { return [...]string{"no IP", "IPv4", "IPv6", "IPv4v6"}[t&IPv4v6] }

// TypeOf returns the type that has an address's IP version, or 0 if it is invalid.
func TypeOf(address netip.Addr) PDNType {
	switch {
	case address.Is4():
		return IPv4
	case address.Is6():
		return IPv6
	}
	return 0
}

// MaxPDNs bounds a UE's PDN connections, as it has eight data radio bearers (TS 36.331 11.1).
const MaxPDNs = 8

// PDN is a connection to ask for.
type PDN struct {
	APN string
	// Type is IPv4 by default.
	Type PDNType
	// Lifetime is the subframes after which the UE disconnects it, or 0 to keep it.
	Lifetime int
}

func (c *Config) checkPDNs() error {
	if len(c.Further) >= MaxPDNs {
		return fmt.Errorf("a UE has at most %d PDN connections besides that of its attach, not %d", MaxPDNs-1, len(c.Further))
	}
	for i, p := range c.pdns() {
		if _, err := EncodeAPN(p.APN); err != nil && (i > 0 || p.APN != "") {
			return err
		}
	}
	return nil
}

func (c *Config) pdns() []PDN { return append([]PDN{{APN: c.APN, Type: c.Type}}, c.Further...) }

// Session is a PDN connection.
type Session struct {
	// Index is 0 for that of the attach, and counts on through Config.Further.
	Index int
	// Bearer is the default bearer's EPS identity, or 0 unless the connection is active.
	Bearer int
	APN    string
	// Address is the IPv4 address. IPv6 is link-local until a router has advertised the prefix. Either may be invalid.
	Address, IPv6 netip.Addr
	DNS           []netip.Addr
	// MTU is zero unless the network gave one.
	MTU int
}

// Active reports whether the connection has its default bearer.
func (s Session) Active() bool { return s.Bearer != 0 }

// GlobalIPv6 returns the IPv6 address, unless that is link-local.
func (s Session) GlobalIPv6() netip.Addr {
	if s.IPv6.IsLinkLocalUnicast() {
		return netip.Addr{}
	}
	return s.IPv6
}

// pdn is a connection that the UE has, or is to have.
type pdn struct {
	Session
	want PDN
	// next is the request that waits for its turn, if any, and requests counts how often it has been sent.
	next     Type
	requests int
	// timer is the lifetime while the connection is active, and otherwise T3396.
	timer lte.Timer
	// soliciting runs until the next router solicitation, or the end of the wait for an answer to the last.
	soliciting    lte.Timer
	solicitations int
	// announced is set once the connection has been reported.
	announced bool
	// unverified is what a discarded reject said about the request.
	unverified error
	// adopted is set once a reject has changed the type that is wanted.
	adopted bool
}

// sessions is the state of ESM.
type sessions struct {
	pdns        []pdn
	bearers     [16]bearer
	transaction transaction
	// settled is set once that has been reported.
	settled bool
}

// planSessions begins an attach, whose request asks for the first connection.
// That always has PTI 1, since srsEPC answers an attach by GUTI with the PTI of the attach before.
func (u *UE) planSessions() {
	if !u.cfg.Basic {
		u.pti = unassignedPTI
	}
	for _, want := range u.cfg.pdns() {
		u.plan(want)
	}
	u.startTransaction(&u.pdns[0])
}

func (u *UE) plan(want PDN) {
	want.Type = cmp.Or(want.Type, IPv4)
	u.pdns = append(u.pdns, pdn{Session: Session{Index: len(u.pdns), APN: want.APN}, want: want, next: PDNConnectivityRequest})
}

// Session returns the PDN connection of the attach.
func (u *UE) Session() Session {
	if len(u.pdns) == 0 {
		return Session{}
	}
	return u.pdns[0].Session
}

// Addresses returns those from which the UE can send beyond its link, in the order of the connections.
func (u *UE) Addresses() (addresses []netip.Addr) {
	for i := range u.pdns {
		for _, address := range [...]netip.Addr{u.pdns[i].Address, u.pdns[i].GlobalIPv6()} {
			if address.IsValid() {
				addresses = append(addresses, address)
			}
		}
	}
	return addresses
}

// pdnOf returns the connection of a default bearer that is active.
func (u *UE) pdnOf(id int) *pdn {
	for i := range u.pdns {
		if p := &u.pdns[i]; p.Active() && p.Bearer == id {
			return p
		}
	}
	return nil
}

// defaultBearerFor returns that of the connection which has a source address. An IPv4 address that none has, as of
// a packet that the host forwards, goes to the first with IPv4.
func (u *UE) defaultBearerFor(source netip.Addr) (first int) {
	for i := range u.pdns {
		p := &u.pdns[i]
		switch {
		case source.Is6():
			if p.IPv6.IsValid() && traffic.Owned(p.IPv6).Contains(source) {
				return p.Bearer
			}
		case !p.Address.IsValid():
		case p.Address == source:
			return p.Bearer
		case first == 0:
			first = p.Bearer
		}
	}
	return first
}

// announce reports a connection that is new or has changed.
func (u *UE) announce(p *pdn) {
	kind := PDNChanged
	if p.Index == 0 && !p.announced {
		kind = Attached
	}
	p.announced = true
	u.emit(Event{Kind: kind, Text: fmt.Sprintf("connected to %s with address %v", p.APN, cmp.Or(p.Address, p.IPv6)), Session: p.Session})
}

// operatorIdentifier is what a network may append to an APN (TS 23.003 9.1.2).
var operatorIdentifier = regexp.MustCompile(`(?i)\.mnc\d{3}\.mcc\d{3}\.gprs$`)

func networkIdentifier(apn string) string { return operatorIdentifier.ReplaceAllString(apn, "") }

// OtherAPN says so if the attach's APN is not the one that was asked for, and is empty otherwise.
func (u *UE) OtherAPN() string {
	if len(u.pdns) == 0 {
		return ""
	}
	return u.pdns[0].otherAPN()
}

func (p *pdn) otherAPN() string {
	if p.want.APN == "" || !p.Active() || strings.EqualFold(networkIdentifier(p.want.APN), networkIdentifier(p.APN)) {
		return ""
	}
	return fmt.Sprintf("the UE asked for the APN %q, and the network gave it %q", p.want.APN, p.APN)
}

// tickSessions runs the timers of ESM, and starts the request whose turn it is.
func (u *UE) tickSessions() {
	if !u.Registered() {
		return
	}
	now, busy := u.clock.Now, false
	if u.transaction.timer.Expires(now) {
		u.endTransaction()
	}
	for i := 0; i < len(u.pdns) && u.Registered(); i++ {
		p := &u.pdns[i]
		if p.soliciting.Expires(now) {
			u.solicit(p)
		}
		if p.timer.Expires(now) {
			p.next = PDNConnectivityRequest
			if p.Active() {
				p.next = PDNDisconnectRequest
			}
		}
		busy = busy || p.next == PDNConnectivityRequest && p.requests <= 1 && p.unverified == nil || p.soliciting.Running()
		u.clock.WakeAt(min(p.soliciting.Deadline(), p.timer.Deadline()))
		if p.next != 0 {
			u.request(p)
		}
	}
	u.clock.WakeAt(u.transaction.timer.Deadline())
	if !busy && !u.settled && u.Registered() {
		u.settled = true
		u.emit(Event{Kind: Settled})
	}
}
