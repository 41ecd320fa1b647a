// Package pdu reads and writes MAC protocol data units (TS 36.321 6).
package pdu

import (
	"errors"

	"github.com/lteue/lteue/mac"
)

// The control elements of TS 36.321 Table 6.2.1-1 (DL-SCH).
const (
	Hibernation          = 19
	CSIRSActivation      = 21
	Activation           = 27
	ContentionResolution = 28
	TimingAdvance        = 29
	DRXCommand           = 30
	longDRXCommand       = 26
	padding              = 31
)

// The control elements of TS 36.321 Table 6.2.1-2 (UL-SCH).
const (
	SPSConfirmation  = 21
	ExtendedHeadroom = 25
	PowerHeadroom    = 26
	CRNTI            = 27
	TruncatedBSR     = 28
	ShortBSR         = 29
	LongBSR          = 30
)

// HoppingCCCH is the CCCH of a BL/CE UE that can hop for unicast (TS 36.321 6.2.1). A Parser gives it as the CCCH.
const HoppingCCCH = 12

// IdentityBytes is the size of the contention resolution identity.
const IdentityBytes = 6

// MaxElements bounds the SDUs and control elements of one PDU.
const MaxElements = 64

// Element is an SDU or a control element.
type Element struct {
	LCID int
	Data []byte
}

// IsSDU tells an SDU from a control element.
func (e Element) IsSDU() bool { return e.LCID <= mac.MaxLCID }

// hasLength reports whether the subheader has a length field, unless it is the last.
func (e Element) hasLength() bool {
	return e.IsSDU() || e.LCID == ExtendedHeadroom || e.LCID == HoppingCCCH || e.LCID == CSIRSActivation
}

// Why a PDU is discarded (TS 36.321 5.11).
var (
	ErrTruncated = errors.New("the MAC header describes more bytes than the TB holds (TS 36.321 6.1.2)")
	ErrReserved  = errors.New("the MAC header has a reserved logical channel identity (TS 36.321 6.2.1)")
	ErrTooMany   = errors.New("the MAC header has more than 64 elements")
)

var (
	downlinkSizes = map[int]int{CSIRSActivation: toEnd, Activation: 1, Hibernation: 1, ContentionResolution: IdentityBytes, TimingAdvance: 1, DRXCommand: 0, longDRXCommand: 0}
	uplinkSizes   = map[int]int{HoppingCCCH: toEnd, SPSConfirmation: 0, ExtendedHeadroom: toEnd, PowerHeadroom: 1, CRNTI: 2, TruncatedBSR: 1, ShortBSR: 1, LongBSR: 3}
)

// Parser splits PDUs. What it returns is valid until its next call, and points into the TB.
type Parser struct {
	elements [MaxElements]Element
	sizes    [MaxElements]int
}

// Downlink splits a DL-SCH PDU, leaving out padding.
func (p *Parser) Downlink(tb []byte) ([]Element, error) { return p.parse(tb, downlinkSizes) }

// Uplink splits a UL-SCH PDU, leaving out padding.
func (p *Parser) Uplink(tb []byte) ([]Element, error) { return p.parse(tb, uplinkSizes) }

// toEnd is the size of a last SDU, which has no length field.
const toEnd = -1

func (p *Parser) parse(tb []byte, controlSizes map[int]int) ([]Element, error) {
	count, body, err := p.parseHeader(tb, controlSizes)
	if err != nil {
		return nil, err
	}
	for i, size := range p.sizes[:count] {
		if size == toEnd {
			size = len(body)
		}
		if size > len(body) {
			return nil, ErrTruncated
		}
		p.elements[i].Data, body = body[:size], body[size:]
	}
	return p.elements[:count], nil
}

func (p *Parser) parseHeader(rest []byte, controlSizes map[int]int) (count int, body []byte, err error) {
	for more := true; more; {
		if len(rest) == 0 {
			return 0, nil, ErrTruncated
		}
		element, size := Element{LCID: int(rest[0] & 31)}, toEnd
		more, rest = rest[0]&0x20 != 0, rest[1:]
		switch {
		case element.LCID == padding:
			continue
		case count == MaxElements:
			return 0, nil, ErrTooMany
		case !element.IsSDU():
			var known bool
			size, known = controlSizes[element.LCID]
			if !known {
				return 0, nil, ErrReserved
			}
			if element.LCID == HoppingCCCH {
				element.LCID = mac.CCCH
			}
		}
		if more && size == toEnd {
			if size, rest, err = parseLength(rest); err != nil {
				return 0, nil, err
			}
		}
		p.elements[count], p.sizes[count] = element, size
		count++
	}
	return count, rest, nil
}

func parseLength(field []byte) (size int, rest []byte, err error) {
	switch {
	case len(field) > 0 && field[0] < 0x80:
		return int(field[0]), field[1:], nil
	case len(field) > 1:
		return int(field[0]&0x7f)<<8 | int(field[1]), field[2:], nil
	}
	return 0, nil, ErrTruncated
}
