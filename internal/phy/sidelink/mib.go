package sidelink

import "slices"

// MIB is MasterInformationBlock-SL, or its V2X twin, which has more reserved bits (TS 36.331 6.5.2).
type MIB struct {
	PRB int
	// TDD is subframeAssignmentSL: 0 for none, and otherwise one more than the uplink-downlink configuration.
	TDD           int
	DFN, Subframe int
	InCoverage    int
}

// MIBBits returns the size of the MIB-SL, without its CRC.
func (m Mode) MIBBits() int {
	if m.V2X() {
		return 48
	}
	return 40
}

func (m *MIB) fields(bandwidth *int) [5]field {
	return [5]field{{bandwidth, 3}, {&m.TDD, 3}, {&m.DFN, 10}, {&m.Subframe, 4}, {&m.InCoverage, 1}}
}

// Append appends the bits of a mode's MIB-SL, one in a byte.
func (m MIB) Append(dst []byte, mode Mode) []byte {
	bandwidth, end := slices.Index(Bandwidths(), m.PRB), len(dst)+mode.MIBBits()
	fields := m.fields(&bandwidth)
	dst = pack(dst, fields[:])
	for len(dst) < end {
		dst = append(dst, 0)
	}
	return dst
}

// ParseMIB reads MIBBits bits, and reports whether every field has a value that exists.
func ParseMIB(src []byte) (m MIB, ok bool) {
	var bandwidth int
	fields := m.fields(&bandwidth)
	unpack(src, fields[:])
	if bandwidth >= len(Bandwidths()) || m.Subframe > 9 {
		return m, false
	}
	m.PRB = Bandwidths()[bandwidth]
	return m, true
}
