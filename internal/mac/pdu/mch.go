package pdu

import (
	"encoding/binary"
	"errors"
)

// The LCIDs of TS 36.321 Table 6.2.1-4 (MCH), and those of Table 6.2.1-1 for SC-PTM.
const (
	MCCH                  = 0
	LastMTCH              = 28
	SchedulingInformation = 30

	// SCPTM is that of the SC-MCCH and of an SC-MTCH.
	SCPTM     = 25
	scptmStop = 23
)

// NotScheduled is the Stop MTCH of one that has no data in an MCH scheduling period.
const NotScheduled = 2047

// ErrSchedule is a fault in MCH scheduling information.
var ErrSchedule = errors.New("the MCH scheduling information is cut short, or has a reserved Stop MTCH (TS 36.321 6.1.3.7)")

var (
	mchSizes = func() map[int]int {
		sizes := map[int]int{SchedulingInformation: toEnd}
		for lcid := range LastMTCH + 1 {
			sizes[lcid] = toEnd
		}
		return sizes
	}()
	scptmSizes = map[int]int{SCPTM: toEnd, scptmStop: 0}
)

// MCH splits an MCH PDU, leaving out padding.
func (p *Parser) MCH(tb []byte) ([]Element, error) { return p.parse(tb, mchSizes) }

// SCPTM splits a DL-SCH PDU for the SC-RNTI or a G-RNTI, leaving out padding.
func (p *Parser) SCPTM(tb []byte) ([]Element, error) { return p.parse(tb, scptmSizes) }

// LastScheduled reads the MCH scheduling information of so many MTCHs, and returns the ordinal of the last subframe that
// any of them has, or 0. What follows them in the extended form, of suspensions, is left out.
func LastScheduled(information []byte, mtchs int) (last int, err error) {
	const firstReserved = 2043
	information = information[:min(len(information), 2*mtchs)]
	if len(information)%2 != 0 {
		return 0, ErrSchedule
	}
	for ; len(information) > 0; information = information[2:] {
		switch stop := int(binary.BigEndian.Uint16(information) & NotScheduled); {
		case stop < firstReserved:
			last = max(last, stop)
		case stop != NotScheduled:
			return 0, ErrSchedule
		}
	}
	return last, nil
}

// AppendStop adds an MTCH to MCH scheduling information.
func AppendStop(information []byte, lcid, stop int) []byte {
	return binary.BigEndian.AppendUint16(information, uint16(lcid<<11|stop))
}

// MulticastRoom returns the bytes that PackMulticast has left for one more element in a TB of some size.
func MulticastRoom(size int, elements []Element) int {
	const subheader, leastPadding = 3, 2 // less would have to go in front (TS 36.321 6.1.2)
	for _, e := range elements {
		size -= subheader + len(e.Data)
	}
	return max(size-subheader-leastPadding, 0)
}

// PackMulticast fills a TB of an MCH or of SC-PTM, where every element has a length field.
func PackMulticast(tb []byte, elements []Element) {
	out := tb[:0]
	for _, e := range elements {
		out = appendLength(append(out, 0x20|byte(e.LCID)), len(e.Data))
	}
	out = append(out, padding)
	for _, e := range elements {
		out = append(out, e.Data...)
	}
	clear(tb[len(out):])
}
