package nas

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/stack/traffic"
)

// IPv6 stateless address autoconfiguration (TS 23.401 5.3.1.2.2), with the times of RFC 4861 section 10 in subframes.
const (
	// solicitationDelay lets the core hear that the bearer is accepted, as it has no way back to the UE before.
	solicitationDelay    = 100
	solicitationInterval = 4 * second
	lastSolicitationWait = second
	maxSolicitations     = 3
)

// Packet is an IP packet of the UE's own, for a bearer to carry.
type Packet struct {
	Bearer int
	Data   []byte
}

// NextPacket takes the oldest packet that waits to be sent.
func (u *UE) NextPacket() (Packet, bool) { return shift(&u.packets) }

// solicit asks for the prefix, or gives up. A router may still advertise later.
func (u *UE) solicit(p *pdn) {
	if p.solicitations == maxSolicitations {
		u.note(Information, "no router advertised an IPv6 prefix on %s after %d solicitations, so the UE has only its link-local address: "+
			"check that the gateway has an IPv6 pool for this APN", p.APN, maxSolicitations)
		if !p.announced {
			u.announce(p)
		}
		return
	}
	p.solicitations++
	wait := solicitationInterval
	if p.solicitations == maxSolicitations {
		wait = lastSolicitationWait
	}
	u.start(&p.soliciting, wait)
	push(&u.packets, Packet{p.Bearer, traffic.Solicitation(p.IPv6)})
}

// AnswerSolicitation is lent each downlink packet, and reports whether it was a neighbour solicitation. With those a
// gateway may check that the UE is there (TS 29.061 11.2.1.3.2).
func (u *UE) AnswerSolicitation(bearer int, packet []byte) bool {
	from, target, ok := traffic.ParseNeighbourSolicitation(packet)
	if !ok || bearer >= len(u.bearers) {
		return false
	}
	p := u.pdnOf(u.bearers[bearer].linked)
	if p == nil || !p.IPv6.IsValid() {
		return true
	}
	own := p.IPv6.As16()
	if target == p.IPv6 || target == traffic.LinkLocal([8]byte(own[8:])) {
		push(&u.packets, Packet{p.Bearer, traffic.NeighbourAdvertisement(from, target)})
		u.clock.Wake()
	}
	return true
}

// TakeAdvertisement is lent each downlink packet, and reports whether it was a router advertisement.
func (u *UE) TakeAdvertisement(bearer int, packet []byte) bool {
	a, ok := traffic.ParseAdvertisement(packet)
	if !ok || bearer >= len(u.bearers) {
		return false
	}
	p := u.pdnOf(u.bearers[bearer].linked)
	if p == nil || !p.IPv6.IsValid() || !a.Prefix.IsValid() || a.Prefix.Contains(p.IPv6) {
		return true
	}
	identifier := p.IPv6.As16()
	p.IPv6 = traffic.WithIdentifier(a.Prefix.Addr(), [8]byte(identifier[8:]))
	p.MTU = min(cmp.Or(p.MTU, a.MTU), cmp.Or(a.MTU, p.MTU))
	for _, server := range a.DNS {
		if !slices.Contains(p.DNS, server) && len(p.DNS) < maxWaiting {
			p.DNS = append(slices.Clip(p.DNS), server)
		}
	}
	if a.Lifetime != 0 {
		u.note(Information, "the router gives %v a lifetime of %d s, and the UE keeps it beyond that: TS 29.061 11.2.1.3.4 wants it infinite", a.Prefix, a.Lifetime)
	}
	p.soliciting.Stop()
	u.announce(p)
	return true
}
