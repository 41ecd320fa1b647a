package epc

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/traffic"
)

const mtu = 1500

// session is a PDN connection.
type session struct {
	// apn is its place among the core's.
	apn, bearer int
	// ipv4 and ipv6 are the UE's addresses. Either may be invalid.
	ipv4, ipv6 netip.Addr
}

func (s *session) kind() nas.PDNType { return nas.TypeOf(s.ipv4) | nas.TypeOf(s.ipv6) }

func (s *session) owns(address netip.Addr) bool {
	return address.IsValid() && (address == s.ipv4 || traffic.Owned(s.ipv6).Contains(address))
}

// inAPN returns the counterpart of one of the first APN's IPv4 addresses in another: its second octet counts up.
func inAPN(apn int, address netip.Addr) netip.Addr {
	octets := address.As4()
	octets[1] += byte(apn)
	return netip.AddrFrom4(octets)
}

// address6 returns 2001:db8:APN:subnet::host. Subnet 0 is the gateway's, and each subscriber has another.
func address6(apn, subnet int, host byte) netip.Addr {
	octets := [16]byte{0x20, 0x01, 0x0d, 0xb8, 5: byte(apn), 15: host}
	binary.BigEndian.PutUint16(octets[6:], uint16(subnet))
	return netip.AddrFrom16(octets)
}

// Gateway6 returns the gateway's IPv6 address in the APN at some place.
func Gateway6(apn int) netip.Addr { return address6(apn, 0, 1) }

// gateways returns the gateway's addresses in each APN.
func (c *Config) gateways() (addresses []netip.Addr) {
	for apn := range c.APNs {
		addresses = append(addresses, inAPN(apn, c.Gateway), Gateway6(apn))
	}
	return addresses
}

// Peer returns the address of the UE's first PDN connection, or that which it would get by IPv4.
func (u *User) Peer() netip.Addr {
	if len(u.sessions) == 0 {
		return u.Address
	}
	return cmp.Or(u.sessions[0].ipv4, u.sessions[0].ipv6)
}

func (u *User) sessionOf(bearer int) *session {
	for i := range u.sessions {
		if u.sessions[i].bearer == bearer {
			return &u.sessions[i]
		}
	}
	return nil
}

// bearerOf returns that of the connection which has an address, or 0.
func (u *User) bearerOf(address netip.Addr) int {
	for i := range u.sessions {
		if u.sessions[i].owns(address) {
			return u.sessions[i].bearer
		}
	}
	return 0
}

// bearerTo returns the bearer of a downlink packet. One for an address behind the UE takes the first.
func (u *User) bearerTo(packet []byte) int {
	_, to := traffic.Addresses(packet)
	if bearer := u.bearerOf(to); bearer != 0 || len(u.sessions) == 0 {
		return bearer
	}
	return u.sessions[0].bearer
}

func (u *User) keepSessions(kept func(bearer int) bool) {
	u.sessions = slices.DeleteFunc(u.sessions, func(s session) bool { return !kept(s.bearer) })
}

// HasBearer reports whether the UE has an EPS bearer, for which the eNB is to keep a radio bearer.
func (c *Connection) HasBearer(bearer int) bool {
	return c.user != nil && c.user.sessionOf(bearer) != nil
}

// Uplink takes a packet from a data bearer. One with the source address of another PDN connection is dropped.
func (c *Connection) Uplink(bearer int, packet []byte) {
	u := c.user
	if u == nil {
		return
	}
	from, _ := traffic.Addresses(packet)
	switch s, owner := u.sessionOf(bearer), u.bearerOf(from); {
	case s != nil && owner != 0 && owner != bearer:
		c.core.Stats.Misrouted++
	case s != nil && traffic.IsSolicitation(packet):
		c.advertise(s, from)
	default:
		u.Gateway.Receive(packet)
	}
}

func (c *Connection) advertise(s *session, to netip.Addr) {
	if s.ipv6.IsValid() && c.bearer != nil && !c.core.Faults.NoAdvertisement {
		a := traffic.Advertisement{Prefix: traffic.Owned(s.ipv6), MTU: mtu}
		c.bearer(s.bearer, a.Packet(traffic.LinkLocal([8]byte{7: 1}), to))
	}
}

// grantedType follows TS 23.401 5.3.1.1. The cause is that of a reject if the type is 0.
func (c *Config) grantedType(asked nas.PDNType) (nas.PDNType, nas.ESMCause) {
	switch granted := asked & c.Type; {
	case granted != asked && c.Type == nas.IPv6:
		return granted, nas.CauseIPv6Only
	case granted != asked || granted == 0:
		return granted, nas.CauseIPv4Only
	case granted == nas.IPv4v6 && c.SingleAddress:
		return nas.IPv4, nas.CauseSingleAddress
	}
	return asked, 0
}

// openSession answers a PDN connectivity request for an APN, or for the first if that is nil: with a bearer, or a reject.
func (c *Connection) openSession(request nas.Message, name []byte) nas.Message {
	const qci, host = 9, 2
	cfg, u := &c.core.cfg, c.user
	s := session{bearer: DefaultBearer}
	for u.sessionOf(s.bearer) != nil {
		s.bearer++
	}
	if name != nil {
		s.apn = slices.IndexFunc(cfg.APNs, func(apn string) bool { return strings.EqualFold(apn, nas.DecodeAPN(name)) })
	}
	kind, cause := cfg.grantedType(nas.PDNType(request.Byte(nas.Kind) >> 4 & 7))
	switch {
	case c.core.Faults.Session != 0:
		kind, cause = 0, c.core.Faults.Session
	case s.apn < 0:
		kind, cause = 0, nas.CauseUnknownAPN
	case len(u.sessions) == nas.MaxPDNs:
		kind, cause = 0, nas.CauseTooManyBearers
	case slices.ContainsFunc(u.sessions, func(old session) bool { return old.apn == s.apn && old.kind()&kind != 0 }):
		kind, cause = 0, nas.CauseSameAPN
	}
	if kind == 0 {
		return nas.Message{Type: nas.PDNConnectivityReject, PTI: request.PTI, IEs: nas.IEs{nas.Cause: {byte(cause)}}}
	}
	address, dns := []byte{byte(kind)}, []netip.Addr(nil)
	if kind&nas.IPv6 != 0 {
		s.ipv6 = address6(s.apn, u.number, host)
		address, dns = append(address, s.ipv6.AsSlice()[8:]...), append(dns, Gateway6(s.apn))
	}
	if kind&nas.IPv4 != 0 {
		s.ipv4 = inAPN(s.apn, u.Address)
		address, dns = append(address, s.ipv4.AsSlice()...), slices.Insert(dns, 0, inAPN(s.apn, cfg.Gateway))
	}
	u.sessions = append(u.sessions, s)
	apn, _ := nas.EncodeAPN(cfg.APNs[s.apn]) // as checked
	ies := nas.IEs{nas.QoS: {qci}, nas.AccessPoint: apn, nas.PDNAddress: address, nas.Options: nas.EncodeOptions(dns, mtu)}
	if cause != 0 {
		ies[nas.Cause] = []byte{byte(cause)}
	}
	if c.core.cfg.Mode == nas.NBS1 {
		ies[nas.ControlPlaneOnly], ies[nas.ExtendedOptions] = []byte{1}, ies[nas.Options]
		delete(ies, nas.Options)
	}
	return nas.Message{Type: nas.ActivateDefaultBearerRequest, Bearer: uint8(s.bearer), PTI: request.PTI, IEs: ies}
}

// manageSession takes an ESM message of a UE that is attached (TS 24.301 6.5.1, 6.5.2).
func (c *Connection) manageSession(m nas.Message) {
	u := c.user
	switch m.Type {
	case nas.ESMDataTransport:
		c.Uplink(int(m.Bearer), m.IEs[nas.UserData])
	case nas.PDNConnectivityRequest:
		if answer := c.openSession(m, m.IEs[nas.AccessPoint]); answer.Type == nas.PDNConnectivityReject {
			c.send(answer)
		} else {
			c.changeBearers(answer)
		}
	case nas.ActivateDefaultBearerReject:
		u.keepSessions(func(bearer int) bool { return bearer != int(m.Bearer) })
		c.command(Command{Kind: ChangeBearers})
	case nas.PDNDisconnectRequest:
		reject := nas.Message{Type: nas.PDNDisconnectReject, PTI: m.PTI}
		switch bearer := int(m.Byte(nas.LinkedBearer) & 15); {
		case u.sessionOf(bearer) == nil:
			reject.IEs = nas.IEs{nas.Cause: {byte(nas.CauseInvalidBearer)}}
			c.send(reject)
		case len(u.sessions) == 1:
			reject.IEs = nas.IEs{nas.Cause: {byte(nas.CauseLastPDN)}}
			c.send(reject)
		default:
			u.deactivate(bearer, m.PTI, nas.CauseRegularDeactivation)
		}
	}
}

func (c *Connection) changeBearers(m nas.Message) {
	c.command(Command{Kind: ChangeBearers, NAS: c.user.context.Protect(nas.Ciphered, m.Encode())})
}

// Deactivate ends a PDN connection. A connected UE is told; an idle one finds out when it is next connected.
func (u *User) Deactivate(bearer int, cause nas.ESMCause) { u.deactivate(bearer, 0, cause) }

func (u *User) deactivate(bearer int, pti uint8, cause nas.ESMCause) {
	u.keepSessions(func(other int) bool { return other != bearer })
	if c := u.connection; c != nil && c.settingUp {
		c.changeBearers(nas.Message{Type: nas.DeactivateBearerRequest, Bearer: uint8(bearer), PTI: pti, IEs: nas.IEs{nas.Cause: {byte(cause)}}})
	}
}
