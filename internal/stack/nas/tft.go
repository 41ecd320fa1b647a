package nas

import (
	"encoding/binary"
	"slices"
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
	remoteAddress = 0x10
	localAddress  = 0x11
	protocolID    = 0x30
	localPort     = 0x40
	localPorts    = 0x41
	remotePort    = 0x50
	remotePorts   = 0x51
	securityIndex = 0x60
	typeOfService = 0x70
)

// componentSizes includes those for IPv6, which no packet here can match.
var componentSizes = [256]uint8{
	remoteAddress: 8, localAddress: 8, 0x20: 32, 0x21: 17, 0x23: 17, protocolID: 1,
	localPort: 2, localPorts: 4, remotePort: 2, remotePorts: 4, securityIndex: 4, typeOfService: 2, 0x80: 3,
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

func (f *filter) matches(packet []byte) bool {
	if len(packet) < 20 || packet[0]>>4 != 4 {
		return false
	}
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
	protocol, payload := packet[9], packet[min(4*int(packet[0]&15), len(packet)):]
	hasHeader := len(payload) >= 4 && u16(packet[6:])&0x1fff == 0
	portAt := func(at int) bool {
		return hasHeader && (protocol == tcp || protocol == udp) &&
			u16(value) <= u16(payload[at:]) && u16(payload[at:]) <= u16(value[len(value)-2:])
	}
	switch kind {
	case remoteAddress:
		return (u32(packet[16:])^u32(value))&u32(value[4:]) == 0
	case localAddress:
		return (u32(packet[12:])^u32(value))&u32(value[4:]) == 0
	case protocolID:
		return protocol == value[0]
	case localPort, localPorts:
		return portAt(0)
	case remotePort, remotePorts:
		return portAt(2)
	case securityIndex:
		return hasHeader && protocol == esp && u32(payload) == u32(value)
	case typeOfService:
		return (packet[1]^value[0])&value[1] == 0
	}
	return false
}
