package traffic

import (
	"cmp"
	"math"
	"net/netip"
)

// Router discovery (RFC 4861), as far as a 3GPP link uses it (TS 29.061 11.2.1.3.2).

const (
	// PrefixBits is the length of a PDN connection's IPv6 prefix.
	PrefixBits = 64
	// minMTU6 is the least that an IPv6 link carries.
	minMTU6 = 1280
	// onLinkHopLimit proves that no router has passed a packet on.
	onLinkHopLimit = 255
	maxServers     = 4
)

// Options, and the flag of a prefix from which hosts make their addresses.
const (
	prefixOption = 3
	mtuOption    = 5
	dnsOption    = 25 // RFC 8106
	autonomous   = 0x40
)

// WithIdentifier returns the address that has the first half of another, and an interface identifier.
func WithIdentifier(prefix netip.Addr, identifier [8]byte) netip.Addr {
	address := prefix.As16()
	copy(address[8:], identifier[:])
	return netip.AddrFrom16(address)
}

// LinkLocal returns the link-local address of an interface identifier.
func LinkLocal(identifier [8]byte) netip.Addr {
	return WithIdentifier(netip.AddrFrom16([16]byte{0xfe, 0x80}), identifier)
}

// Solicitation returns a router solicitation.
func Solicitation(from netip.Addr) []byte {
	p := Packet{From: from, To: netip.IPv6LinkLocalAllRouters(), Protocol: ICMPv6, Type: solicitation}
	return p.Append(nil)
}

// parseDiscovery makes the checks of RFC 4861 6.1 that all messages share.
func parseDiscovery(packet []byte, kind byte) (Packet, bool) {
	if len(packet) <= ipv6Header || packet[0]>>4 != 6 || packet[6] != ICMPv6 || packet[ipv6Header] != kind {
		return Packet{}, false
	}
	p, err := parse6(packet)
	return p, err == nil && packet[7] == onLinkHopLimit && p.Code == 0
}

// IsSolicitation reports whether a packet is a valid router solicitation.
func IsSolicitation(packet []byte) bool {
	_, ok := parseDiscovery(packet, solicitation)
	return ok
}

// ParseNeighbourSolicitation returns who asks, which in duplicate address detection is nobody, and for which address (RFC 4861 7.1.1).
func ParseNeighbourSolicitation(packet []byte) (from, target netip.Addr, ok bool) {
	p, ok := parseDiscovery(packet, neighbourSolicitation)
	if !ok || len(p.Payload) < 16 {
		return from, target, false
	}
	return p.From, netip.AddrFrom16([16]byte(p.Payload)), true
}

// NeighbourAdvertisement returns the answer to such a solicitation (RFC 4861 7.2.4). A 3GPP link has no link-layer addresses.
func NeighbourAdvertisement(to, target netip.Addr) []byte {
	const solicited = 0x4000
	p := Packet{From: target, To: to, Protocol: ICMPv6, Type: neighbourAdvertisement, ID: solicited, Payload: target.AsSlice()}
	if to.IsUnspecified() {
		p.To, p.ID = netip.IPv6LinkLocalAllNodes(), 0
	}
	return p.Append(nil)
}

// Advertisement is what a router advertisement tells a UE.
type Advertisement struct {
	// Prefix is the first from which an address can be made (RFC 4862 5.5.3). It is invalid if there is none.
	Prefix netip.Prefix
	// Lifetime is its valid lifetime in seconds, or 0 if that is infinite.
	Lifetime uint32
	// MTU is zero unless one was given.
	MTU int
	DNS []netip.Addr
}

// ParseAdvertisement reports whether a packet is a valid router advertisement (RFC 4861 6.1.2).
func ParseAdvertisement(packet []byte) (a Advertisement, ok bool) {
	const timers = 8
	p, ok := parseDiscovery(packet, advertisement)
	if !ok || !p.From.IsLinkLocalUnicast() || len(p.Payload) < timers {
		return a, false
	}
	for options := p.Payload[timers:]; len(options) > 0; {
		if len(options) < 8 || options[1] == 0 || 8*int(options[1]) > len(options) {
			return Advertisement{}, false
		}
		size := 8 * int(options[1])
		a.readOption(options[:size])
		options = options[size:]
	}
	return a, true
}

func (a *Advertisement) readOption(option []byte) {
	value := be.Uint32(option[4:]) // the MTU, or a lifetime
	switch kind := option[0]; {
	case kind == mtuOption && value >= minMTU6 && value <= MaxSize:
		a.MTU = int(value)
	case kind == prefixOption && len(option) == 32 && !a.Prefix.IsValid():
		prefix, preferred := netip.AddrFrom16([16]byte(option[16:])), be.Uint32(option[8:])
		usable := option[2] == PrefixBits && option[3]&autonomous != 0 && preferred > 0 && preferred <= value
		if usable && prefix.IsGlobalUnicast() && !prefix.Is4In6() {
			a.Prefix, a.Lifetime = Owned(prefix), value%math.MaxUint32
		}
	case kind == dnsOption && value > 0:
		for servers := option[8:]; len(servers) >= 16 && len(a.DNS) < maxServers; servers = servers[16:] {
			a.DNS = append(a.DNS, netip.AddrFrom16([16]byte(servers)))
		}
	}
}

// Packet returns the advertisement of the prefix and the MTU.
func (a *Advertisement) Packet(from, to netip.Addr) []byte {
	const hopLimit = 64
	lifetime := cmp.Or(a.Lifetime, math.MaxUint32)
	options := be.AppendUint64(nil, 0) // no reachable time or retransmission timer
	options = be.AppendUint32(be.AppendUint32(append(options, prefixOption, 4, PrefixBits, autonomous), lifetime), lifetime)
	options = append(be.AppendUint32(options, 0), a.Prefix.Addr().AsSlice()...)
	options = be.AppendUint32(append(options, mtuOption, 1, 0, 0), uint32(a.MTU))
	p := Packet{From: from, To: to, Protocol: ICMPv6, Type: advertisement, ID: hopLimit << 8, Sequence: 0xffff, Payload: options}
	return p.Append(nil)
}
