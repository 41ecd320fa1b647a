// Package nas is the non-access stratum of EPS (TS 24.301): its messages and
// their protection for either end, and the UE's EMM and ESM procedures.
package nas

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
)

// Protocol discriminators.
const (
	protocolESM = 2
	protocolEMM = 7
)

// IEs holds the value part of each information element that is present.
type IEs map[IE][]byte

// Message is a plain NAS message.
type Message struct {
	Type Type
	// Bearer and PTI belong to ESM messages.
	Bearer, PTI uint8
	IEs         IEs
}

// Byte returns the first byte of an element, or zero if it is absent.
func (m Message) Byte(ie IE) byte {
	if v := m.IEs[ie]; len(v) > 0 {
		return v[0]
	}
	return 0
}

// The ways in which Decode fails (clause 7).
var (
	ErrNotNAS      = errors.New("not a plain EPS NAS message")
	ErrUnknownType = errors.New("unknown message type")
	ErrMandatory   = errors.New("invalid mandatory information")
)

// Encode returns the message's bytes. Its elements must have legal lengths.
func (m Message) Encode() []byte {
	out := []byte{protocolEMM, byte(m.Type)}
	if m.Type.IsESM() {
		out = []byte{m.Bearer<<4 | protocolESM, m.PTI, byte(m.Type)}
	}
	for _, f := range layouts[m.Type].fields {
		v, present := m.IEs[f.ie]
		switch {
		case f.iei != 0 && !present:
			continue
		case f.iei >= 0x80:
			out = append(out, f.iei|m.Byte(f.ie)&15)
			continue
		case f.iei != 0:
			out = append(out, f.iei)
		}
		switch f.lengthBytes {
		case 1:
			out = append(out, byte(len(v)))
		case 2:
			out = binary.BigEndian.AppendUint16(out, uint16(len(v)))
		}
		out = append(out, v...)
	}
	return out
}

// DecodeDownlink reads a plain message from the network. The elements refer to
// pdu. The message's header is valid with any error but ErrNotNAS.
func DecodeDownlink(pdu []byte) (Message, error) { return decode(pdu, NetworkDetachRequest) }

// DecodeUplink reads a plain message from a UE, as DecodeDownlink does.
func DecodeUplink(pdu []byte) (Message, error) { return decode(pdu, DetachRequest) }

func decode(pdu []byte, detach Type) (Message, error) {
	m := Message{IEs: IEs{}}
	esm := len(pdu) >= 3 && pdu[0]&15 == protocolESM
	switch {
	case esm:
		m.Bearer, m.PTI, m.Type, pdu = pdu[0]>>4, pdu[1], Type(pdu[2]), pdu[3:]
	case len(pdu) >= 2 && pdu[0] == protocolEMM:
		m.Type, pdu = Type(pdu[1]), pdu[2:]
	default:
		return m, ErrNotNAS
	}
	if esm != m.Type.IsESM() {
		return m, ErrNotNAS
	}
	if m.Type == DetachRequest {
		m.Type = detach
	}
	l, known := layouts[m.Type]
	if !known {
		return m, fmt.Errorf("%w: %v", ErrUnknownType, m.Type)
	}
	for _, f := range l.fields {
		if f.iei != 0 {
			break
		}
		v, rest, ok := f.cut(pdu)
		if !ok || len(v) < f.size {
			return m, fmt.Errorf("%w in %v", ErrMandatory, m.Type)
		}
		m.IEs[f.ie], pdu = v, rest
	}
	return m, m.decodeOptional(l.fields, pdu)
}

// decodeOptional takes a broken element as absent (7.7.1), keeps the first of a
// repeated one (7.6.3), and skips an unknown one by its IEI (TS 24.007 11.2.4).
func (m Message) decodeOptional(fields []field, pdu []byte) error {
	for len(pdu) > 0 {
		iei := pdu[0]
		if iei >= 0x80 {
			iei &= 0xf0
		}
		f := field{lengthBytes: 1}
		if i := slices.IndexFunc(fields, func(f field) bool { return f.iei == iei && iei != 0 }); i >= 0 {
			f = fields[i]
		} else if iei < 0x10 {
			return fmt.Errorf("%w in %v: element %#02x must be understood", ErrMandatory, m.Type, iei)
		} else if iei >= 0x78 {
			f.lengthBytes = 2
		}
		v, rest, ok := []byte{pdu[0] & 15}, pdu[1:], true
		if iei < 0x80 {
			v, rest, ok = f.cut(rest)
		}
		if _, repeated := m.IEs[f.ie]; ok && !repeated && f.ie != skipped && len(v) >= f.size {
			m.IEs[f.ie] = v
		}
		pdu = rest
	}
	return nil
}

func (f field) cut(b []byte) (value, rest []byte, ok bool) {
	size := f.size
	switch {
	case len(b) < f.lengthBytes:
		return nil, nil, false
	case f.lengthBytes == 1:
		size = int(b[0])
	case f.lengthBytes == 2:
		size = int(binary.BigEndian.Uint16(b))
	}
	b = b[f.lengthBytes:]
	if len(b) < size {
		return nil, nil, false
	}
	return b[:size:size], b[size:], true
}
