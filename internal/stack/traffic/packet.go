// Package traffic makes and checks IP test traffic, pings and numbered UDP,
// with no operating system under it. Time is counted in subframes.
package traffic

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"net/netip"
)

// IP protocol numbers.
const (
	ICMP = 1
	UDP  = 17
)

// ICMP message types.
const (
	EchoReply   = 0
	EchoRequest = 8
)

const (
	ipHeader = 20
	// headers is the size of IP's header with that of UDP or of an ICMP echo.
	headers = ipHeader + 8
)

// Packet is a UDP datagram or an ICMP message.
type Packet struct {
	From, To netip.Addr
	Protocol uint8
	// FromPort and ToPort belong to UDP.
	FromPort, ToPort uint16
	// Type, Code, ID and Sequence belong to ICMP.
	Type, Code   uint8
	ID, Sequence uint16
	Payload      []byte
}

// The ways in which Parse fails.
var (
	ErrCorrupt  = errors.New("the packet has a wrong length or checksum")
	ErrFragment = errors.New("the packet is a fragment")
	ErrOther    = errors.New("the packet is not UDP or ICMP")
)

var be = binary.BigEndian

// checksum is the Internet checksum of b, with sum added in. It is zero over a good packet.
func checksum(b []byte, sum uint64) uint16 {
	var carry uint64
	for ; len(b) >= 8; b = b[8:] {
		sum, carry = bits.Add64(sum, be.Uint64(b), carry)
	}
	var tail [8]byte
	copy(tail[:], b)
	sum, carry = bits.Add64(sum, be.Uint64(tail[:]), carry)
	for sum = sum>>32 + sum&0xffffffff + carry; sum > 0xffff; {
		sum = sum>>16 + sum&0xffff
	}
	return ^uint16(sum)
}

// pseudoHeader sums what UDP's checksum takes from the IP header.
func pseudoHeader(ip []byte, length int) uint64 {
	return uint64(be.Uint32(ip[12:])) + uint64(be.Uint32(ip[16:])) + UDP + uint64(length)
}

// Parse checks a packet. The payload refers to b. With ErrFragment only the addresses and the protocol are known.
func Parse(b []byte) (p Packet, err error) {
	if len(b) > 0 && b[0]>>4 == 6 {
		return parse6(b)
	}
	if len(b) == 0 || b[0]>>4 != 4 {
		return p, ErrOther
	}
	header := 4 * int(b[0]&15)
	if header < ipHeader || len(b) < header || checksum(b[:header], 0) != 0 {
		return p, ErrCorrupt
	}
	total, fragment := int(be.Uint16(b[2:])), be.Uint16(b[6:])&(moreFragments|offsetMask) != 0
	p.From, p.To, p.Protocol = netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])), b[9]
	switch {
	case p.Protocol != ICMP && p.Protocol != UDP:
		return p, ErrOther
	case total <= header || total > len(b):
		return p, ErrCorrupt
	case fragment:
		return p, ErrFragment
	case total < header+8:
		return p, ErrCorrupt
	}
	body := b[header:total]
	p.readHeader(body)
	var good bool
	if p.Protocol == ICMP {
		good = checksum(body, 0) == 0
	} else {
		good = int(be.Uint16(body[4:])) == len(body) && (be.Uint16(body[6:]) == 0 || checksum(body, pseudoHeader(b, len(body))) == 0)
	}
	if !good {
		return p, ErrCorrupt
	}
	return p, nil
}

func (p *Packet) readHeader(body []byte) {
	p.Payload = body[8:]
	if p.Protocol == UDP {
		p.FromPort, p.ToPort = be.Uint16(body), be.Uint16(body[2:])
		return
	}
	p.Type, p.Code, p.ID, p.Sequence = body[0], body[1], be.Uint16(body[4:]), be.Uint16(body[6:])
}

// echoTypes returns the protocol and the types of an echo, in the IP version of an address.
func echoTypes(address netip.Addr) (protocol, request, reply uint8) {
	if address.Is6() {
		return ICMPv6, echoRequest6, echoReply6
	}
	return ICMP, EchoRequest, EchoReply
}

// Append appends the packet's bytes to dst. Both addresses must be of one IP version.
func (p *Packet) Append(dst []byte) []byte {
	if p.To.Is6() {
		return p.append6(dst)
	}
	const dontFragment, ttl = 0x40, 64
	start, total := len(dst), headers+len(p.Payload)
	from, to := p.From.As4(), p.To.As4()
	dst = append(dst, 0x45, 0, byte(total>>8), byte(total), 0, 0, dontFragment, 0, ttl, p.Protocol, 0, 0)
	dst = append(append(dst, from[:]...), to[:]...)
	dst = append(be.AppendUint64(dst, 0), p.Payload...)
	ip, body := dst[start:start+ipHeader], dst[start+ipHeader:]
	be.PutUint16(ip[10:], checksum(ip, 0))
	var pseudo uint64
	if p.Protocol == UDP {
		pseudo = pseudoHeader(ip, len(body))
	}
	p.writeHeader(body, pseudo)
	return dst
}

// writeHeader fills in UDP's or ICMP's header before its payload, with a pseudo-header's sum in the checksum.
func (p *Packet) writeHeader(body []byte, pseudo uint64) {
	if p.Protocol != UDP {
		be.PutUint64(body, uint64(p.Type)<<56|uint64(p.Code)<<48|uint64(p.ID)<<16|uint64(p.Sequence))
		be.PutUint16(body[2:], checksum(body, pseudo))
		return
	}
	be.PutUint64(body, uint64(p.FromPort)<<48|uint64(p.ToPort)<<32|uint64(len(body))<<16)
	sum := checksum(body, pseudo)
	if sum == 0 {
		sum = 0xffff // zero would mean no checksum
	}
	be.PutUint16(body[6:], sum)
}
