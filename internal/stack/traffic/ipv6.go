package traffic

import "net/netip"

// ICMPv6 is an IP protocol number.
const ICMPv6 = 58

// ICMPv6 message types (RFC 4443, RFC 4861).
const (
	unreachable6           = 1
	tooBig6                = 2
	timeExceeded6          = 3
	parameterProblem6      = 4
	echoRequest6           = 128
	echoReply6             = 129
	solicitation           = 133
	advertisement          = 134
	neighbourSolicitation  = 135
	neighbourAdvertisement = 136
)

const (
	ipv6Header = 40
	// fragmentHeader is the extension header of RFC 8200 4.5.
	fragmentHeader, fragmentHeaderSize = 44, 8
)

// Addresses returns a packet's source and destination. They are invalid if it is neither IPv4 nor IPv6.
func Addresses(packet []byte) (from, to netip.Addr) {
	switch {
	case len(packet) >= ipHeader && packet[0]>>4 == 4:
		return netip.AddrFrom4([4]byte(packet[12:])), netip.AddrFrom4([4]byte(packet[16:]))
	case len(packet) >= ipv6Header && packet[0]>>4 == 6:
		return netip.AddrFrom16([16]byte(packet[8:])), netip.AddrFrom16([16]byte(packet[24:]))
	}
	return from, to
}

// Owned returns what a UE owns with an address: that alone in IPv4, and its whole /64 in IPv6 (TS 23.401 5.3.1.2.2).
func Owned(address netip.Addr) netip.Prefix {
	return netip.PrefixFrom(address, min(address.BitLen(), PrefixBits)).Masked()
}

// Transport returns the protocol of a packet that has addresses, behind any IPv6 extension headers.
// Its header and payload are nil in a fragment that is not the first.
func Transport(packet []byte) (protocol uint8, payload []byte) {
	const hopByHop, routing, destinationOptions = 0, 43, 60
	if packet[0]>>4 == 4 {
		if be.Uint16(packet[6:])&offsetMask != 0 {
			return packet[9], nil
		}
		return packet[9], packet[min(4*int(packet[0]&15), len(packet)):]
	}
	protocol, payload = packet[6], packet[ipv6Header:]
	for len(payload) >= 8 {
		size := 8 + 8*int(payload[1])
		switch protocol {
		case hopByHop, routing, destinationOptions:
		case fragmentHeader:
			if be.Uint16(payload[2:])>>3 != 0 {
				return payload[0], nil
			}
			size = fragmentHeaderSize
		default:
			return protocol, payload
		}
		protocol, payload = payload[0], payload[min(size, len(payload)):]
	}
	return protocol, payload
}

// headersTo returns the size of IP's header with that of UDP or of an echo, in the version of an address.
func headersTo(address netip.Addr) int {
	if address.Is6() {
		return ipv6Header + 8
	}
	return headers
}

// pseudoHeader6 sums what a checksum takes from an IPv6 header (RFC 8200 8.1).
func pseudoHeader6(ip []byte) uint64 {
	return uint64(^checksum(ip[8:ipv6Header], 0)) + uint64(ip[6]) + uint64(be.Uint16(ip[4:]))
}

// parse6 takes no extension header but a fragment's.
func parse6(b []byte) (p Packet, err error) {
	if len(b) < ipv6Header {
		return p, ErrCorrupt
	}
	p.From, p.To = Addresses(b)
	p.Protocol = b[6]
	total := ipv6Header + int(be.Uint16(b[4:]))
	fragment := p.Protocol == fragmentHeader && len(b) > ipv6Header
	if fragment {
		p.Protocol = b[ipv6Header]
	}
	switch {
	case p.Protocol != ICMPv6 && p.Protocol != UDP:
		return p, ErrOther
	case total < ipv6Header+8 || total > len(b) || fragment && total == ipv6Header+fragmentHeaderSize:
		return p, ErrCorrupt
	case fragment:
		return p, ErrFragment
	}
	body := b[ipv6Header:total]
	p.readHeader(body)
	if checksum(body, pseudoHeader6(b)) != 0 || p.Protocol == UDP && int(be.Uint16(body[4:])) != len(body) {
		return p, ErrCorrupt
	}
	return p, nil
}

func (p *Packet) append6(dst []byte) []byte {
	hopLimit := byte(64)
	if p.Protocol == ICMPv6 && p.Type >= solicitation && p.Type <= neighbourAdvertisement {
		hopLimit = onLinkHopLimit
	}
	start, size := len(dst), 8+len(p.Payload)
	from, to := p.From.As16(), p.To.As16()
	dst = append(dst, 0x60, 0, 0, 0, byte(size>>8), byte(size), p.Protocol, hopLimit)
	dst = append(append(dst, from[:]...), to[:]...)
	dst = append(be.AppendUint64(dst, 0), p.Payload...)
	p.writeHeader(dst[start+ipv6Header:], pseudoHeader6(dst[start:]))
	return dst
}
