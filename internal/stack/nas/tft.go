package nas

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/lteue/lteue/internal/stack/traffic"
)

// Operations on a traffic flow template (TS 24.008 10.5.6.12).
const (
	tftIgnore = iota
	tftCreate
	tftDelete
	tftAddFilters
	tftReplaceFilters
	tftDeleteFilters
	tftNoOperation
)

// Components of a packet filter.
const (
	remoteAddress  = 0x10
	localAddress   = 0x11
	remoteAddress6 = 0x20
	remotePrefix6  = 0x21
	localPrefix6   = 0x23
	protocolID     = 0x30
	localPort      = 0x40
	localPorts     = 0x41
	remotePort     = 0x50
	remotePorts    = 0x51
	securityIndex  = 0x60
	typeOfService  = 0x70
	flowLabel      = 0x80
)

var componentSizes = [256]uint8{
	remoteAddress: 8, localAddress: 8, remoteAddress6: 32, remotePrefix6: 17, localPrefix6: 17, protocolID: 1,
	localPort: 2, localPorts: 4, remotePort: 2, remotePorts: 4, securityIndex: 4, typeOfService: 2, flowLabel: 3,
}

type filter struct {
	uplink     bool
	precedence int
	components []byte
}

// template holds a bearer's filters by their identifiers.
type template [16]filter

func (t template) empty() bool {
	return !slices.ContainsFunc(t[:], func(f filter) bool { return f.components != nil })
}

// apply returns the template after an operation, or the cause for refusing it.
func (t template) apply(ie []byte) (template, ESMCause) {
	operation, count, list := ie[0]>>5, int(ie[0]&15), ie[1:]
	switch operation {
	case tftIgnore, tftNoOperation:
		return t, 0
	case tftDelete:
		return template{}, 0
	case tftCreate:
		t = template{}
	}
	if count == 0 || len(list) < count || operation > tftNoOperation {
		return t, causeTFTSyntax
	}
	for i := range count {
		if operation == tftDeleteFilters {
			t[list[i]&15] = filter{}
			continue
		}
		components, rest, ok := lv(TFT, 0).cut(list[min(2, len(list)):])
		if !ok {
			return t, causeTFTSyntax
		}
		id, direction := list[0]&15, list[0]>>4&3
		if !wellFormed(components) || operation == tftCreate && t[id].components != nil {
			return t, causeFilterSyntax
		}
		const downlinkOnly = 1
		t[id], list = filter{direction != downlinkOnly, int(list[1]), slices.Clone(components)}, rest
	}
	return t, 0
}

func wellFormed(components []byte) bool {
	for rest := components; len(rest) > 0; {
		size := int(componentSizes[rest[0]])
		if size == 0 || size >= len(rest) {
			return false
		}
		rest = rest[1+size:]
	}
	return len(components) > 0
}

// matches takes an uplink packet that has a whole IP header.
func (f *filter) matches(packet []byte) bool {
	for c := f.components; len(c) > 0; c = c[1+componentSizes[c[0]]:] {
		if !componentMatches(c[0], c[1:1+componentSizes[c[0]]], packet) {
			return false
		}
	}
	return true
}

func componentMatches(kind byte, value, packet []byte) bool {
	const tcp, udp, esp = 6, 17, 50
	u16, u32 := binary.BigEndian.Uint16, binary.BigEndian.Uint32
	protocol, payload := traffic.Transport(packet)
	hasHeader, ipv4 := len(payload) >= 4, packet[0]>>4 == 4
	portAt := func(at int) bool {
		return hasHeader && (protocol == tcp || protocol == udp) &&
			u16(value) <= u16(payload[at:]) && u16(payload[at:]) <= u16(value[len(value)-2:])
	}
	switch kind {
	case remoteAddress:
		return ipv4 && matchesMasked(packet[16:], value)
	case localAddress:
		return ipv4 && matchesMasked(packet[12:], value)
	case remoteAddress6:
		return !ipv4 && matchesMasked(packet[24:], value)
	case remotePrefix6:
		return !ipv4 && matchesPrefix(packet[24:], value)
	case localPrefix6:
		return !ipv4 && matchesPrefix(packet[8:], value)
	case flowLabel:
		return !ipv4 && (packet[1]^value[0])&15 == 0 && u16(packet[2:]) == u16(value[1:])
	case protocolID:
		return protocol == value[0]
	case localPort, localPorts:
		return portAt(0)
	case remotePort, remotePorts:
		return portAt(2)
	case securityIndex:
		return hasHeader && protocol == esp && u32(payload) == u32(value)
	case typeOfService:
		class := packet[1]
		if !ipv4 {
			class = byte(u16(packet) >> 4)
		}
		return (class^value[0])&value[1] == 0
	}
	return false
}

// matchesMasked takes a component of an address and its mask.
func matchesMasked(address, value []byte) bool {
	for i, mask := range value[len(value)/2:] {
		if (address[i]^value[i])&mask != 0 {
			return false
		}
	}
	return true
}

// matchesPrefix takes a component of an IPv6 address and a prefix length.
func matchesPrefix(address, value []byte) bool {
	prefix := netip.PrefixFrom(netip.AddrFrom16([16]byte(value)), int(value[16]))
	return prefix.Contains(netip.AddrFrom16([16]byte(address)))
}
