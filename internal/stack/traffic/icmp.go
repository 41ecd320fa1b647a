package traffic

import (
	"fmt"
	"net/netip"
)

// The ICMP errors (RFC 792).
const (
	unreachable      = 3
	timeExceeded     = 11
	parameterProblem = 12
)

// ICMPError is a router's or a host's reason for not passing a packet on.
type ICMPError struct {
	From       netip.Addr
	Type, Code uint8
	// MTU is the next hop's, where the packet was too big (RFC 1191).
	MTU uint16
}

// TooBig reports whether the packet would have had to be fragmented.
func (e ICMPError) TooBig() bool {
	if e.From.Is6() {
		return e.Type == tooBig6
	}
	return e.Type == unreachable && e.Code == 4
}

var icmpv6Reasons = map[[2]uint8]string{
	{unreachable6, 0}: "no route", {unreachable6, 1}: "communication prohibited", {unreachable6, 3}: "address unreachable",
	{unreachable6, 4}: "port unreachable", {unreachable6, 5}: "source address refused", {timeExceeded6, 0}: "hop limit exceeded",
}

var icmpReasons = map[[2]uint8]string{
	{unreachable, 0}: "network unreachable", {unreachable, 1}: "host unreachable", {unreachable, 2}: "protocol unreachable",
	{unreachable, 3}: "port unreachable", {unreachable, 9}: "network prohibited", {unreachable, 10}: "host prohibited",
	{unreachable, 13}: "communication prohibited", {timeExceeded, 0}: "time to live exceeded", {timeExceeded, 1}: "reassembly time exceeded",
}

func (e ICMPError) String() string {
	reason, known := icmpReasons[[2]uint8{e.Type, e.Code}]
	if e.From.Is6() {
		reason, known = icmpv6Reasons[[2]uint8{e.Type, e.Code}]
	}
	switch {
	case e.TooBig():
		reason = fmt.Sprintf("fragmentation needed, MTU %d", e.MTU)
	case !known:
		reason = fmt.Sprintf("type %d, code %d", e.Type, e.Code)
	}
	return fmt.Sprintf("%v answered with an ICMP error (%s)", e.From, reason)
}

// refusesPing reports whether p is an ICMP error that quotes one of a host's own echo requests.
func (p *Packet) refusesPing() bool {
	quoted := p.Payload
	if p.Protocol == ICMPv6 {
		return p.Type >= unreachable6 && p.Type <= parameterProblem6 && len(quoted) >= ipv6Header+8 && quoted[6] == ICMPv6 &&
			quoted[ipv6Header] == echoRequest6 && be.Uint16(quoted[ipv6Header+4:]) == mark
	}
	isError := p.Protocol == ICMP && (p.Type == unreachable || p.Type == timeExceeded || p.Type == parameterProblem)
	return isError && len(quoted) >= headers && quoted[0] == 0x45 && quoted[9] == ICMP &&
		quoted[ipHeader] == EchoRequest && be.Uint16(quoted[ipHeader+4:]) == mark
}
