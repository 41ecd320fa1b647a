// Package slsch is the sidelink's MAC (TS 36.321 5.14): the PDUs of the SL-SCH, and the choice of resources for them.
package slsch

import (
	"encoding/binary"
	"errors"
)

const (
	// Broadcast is the Destination Layer-2 ID of everybody.
	Broadcast = 1<<24 - 1
	// MaxSDUs bounds those of one PDU.
	MaxSDUs = 32
	// Overhead is the longest header of a PDU with one SDU.
	Overhead = 7 + 3 + 1

	padding, extension = 0x1F, 0x20
)

// The values of the V field (6.2.4).
const (
	Groupcast = 1
	Unicast   = 2
	V2X       = 3
)

// Header is the SL-SCH subheader.
type Header struct {
	Version int
	// Destination is a whole Layer-2 ID. Below version 3 the PDU has only its upper 16 bits, and the SCI the rest.
	Source, Destination int
}

func (h *Header) size() int {
	if h.Version == V2X {
		return 7
	}
	return 6
}

// SDU is one of a PDU's.
type SDU struct {
	LCID int
	Data []byte
}

// The faults of a PDU.
var (
	ErrVersion = errors.New("the SL-SCH subheader has a reserved version")
	ErrLength  = errors.New("the subheaders do not fit the SL-SCH PDU")
)

// Parse reads a PDU (6.1.6) that an SCI with a group destination ID announced. It appends up to MaxSDUs, which share its bytes.
func Parse(pdu []byte, group int, sdus []SDU) (h Header, all []SDU, err error) {
	if len(pdu) == 0 {
		return h, sdus, ErrLength
	}
	h.Version = int(pdu[0] >> 4)
	if h.Version < Groupcast || h.Version > V2X {
		return h, sdus, ErrVersion
	}
	if len(pdu) <= h.size() {
		return h, sdus, ErrLength
	}
	h.Source, h.Destination = int(binary.BigEndian.Uint32(pdu)&Broadcast), int(binary.BigEndian.Uint32(pdu[3:])&Broadcast)
	if h.Version != V2X {
		h.Destination = h.Destination&^0xFF | group&0xFF
	}
	var lcids, lengths [MaxSDUs]int
	count, rest := 0, pdu[h.size():]
	for more := true; more; {
		if len(rest) == 0 || count == MaxSDUs {
			return h, sdus, ErrLength
		}
		lcid, length := int(rest[0]&padding), -1
		more, rest = rest[0]&extension != 0, rest[1:]
		switch {
		case lcid == padding:
			continue
		case !more:
		case len(rest) > 0 && rest[0] < 0x80:
			length, rest = int(rest[0]), rest[1:]
		case len(rest) > 1:
			length, rest = int(binary.BigEndian.Uint16(rest)&0x7FFF), rest[2:]
		default:
			return h, sdus, ErrLength
		}
		lcids[count], lengths[count] = lcid, length
		count++
	}
	all = sdus
	for i, length := range lengths[:count] {
		if length > len(rest) {
			return h, sdus, ErrLength
		}
		if length < 0 {
			length = len(rest)
		}
		all, rest = append(all, SDU{lcids[i], rest[:length]}), rest[length:]
	}
	return h, all, nil
}

// Room returns the largest SDU of a PDU of so many bytes.
func (h *Header) Room(size int) int { return size - h.size() - 1 }

// Build fills a PDU with one SDU of at most Room bytes, and padding.
func (h *Header) Build(pdu []byte, sdu SDU) {
	out := binary.BigEndian.AppendUint32(pdu[:0], uint32(h.Version<<28|h.Source))
	out = append(out, byte(h.Destination>>16), byte(h.Destination>>8), byte(h.Destination))[:h.size()]
	switch spare := h.Room(len(pdu)) - len(sdu.Data); {
	case spare <= 2:
		for range spare {
			out = append(out, extension|padding)
		}
		out = append(out, byte(sdu.LCID))
	case len(sdu.Data) < 0x80:
		out = append(out, extension|byte(sdu.LCID), byte(len(sdu.Data)), padding)
	default:
		out = append(binary.BigEndian.AppendUint16(append(out, extension|byte(sdu.LCID)), uint16(0x8000|len(sdu.Data))), padding)
	}
	clear(pdu[len(append(out, sdu.Data...)):])
}
