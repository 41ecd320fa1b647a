package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

// SubPRBPlaces counts the rows of TS 36.213 Table 8.1.6-1.
const SubPRBPlaces = 10

// HasSubPRB reports whether a grant is of resource allocation type 5.
func (m *BR) HasSubPRB() bool { return m.Format == Format60A && m.Units != 0 || m.SubPRB }

// subPRBBit is 1 if the resource block assignment has one more bit, and the MCS one less.
func (m *BR) subPRBBit() int {
	if m.HasSubPRB() {
		return 1
	}
	return 0
}

// resolveSubPRB is TS 36.213 8.0, 8.1.6 and 8.6.
func (m *BR) resolveSubPRB(cell *lte.Cell, g *lte.Grant) error {
	const lastIndexB, pairs, triples = 9, 4, 8
	o, prb, place, units := &m.Options, m.Resources/SubPRBPlaces, m.Resources%SubPRBPlaces, m.Units-1
	if m.Format == Format60B {
		prb, units = int(o.SubPRBLocation), m.Units+1
	}
	index := m.MCS + [...]int{0, 1, 3}[units]
	switch {
	case m.Narrowband >= lte.Narrowbands(cell.ULPRB()):
		return ErrNarrowband
	case prb >= lte.NarrowbandPRBs || m.Format == Format60B && m.Resources >= SubPRBPlaces:
		return ErrRIV
	case m.Format == Format60B && index > lastIndexB:
		return ErrMCS
	}
	tones := lte.SubPRB{First: uint8(3*place + cell.PCI%2), Count: 2}
	g.Modulation = 2
	switch {
	case place < pairs:
		g.Modulation = 1
	case place < triples:
		tones = lte.SubPRB{First: uint8(3 * (place - pairs)), Count: 3, Shift: o.ThreeToneShift}
	default:
		tones = lte.SubPRB{First: uint8(6 * (place - triples)), Count: 6, Shift: o.SixToneShift}
	}
	tones.Units = 1 << units
	pass := tones.PassSubframes()
	g.Start, g.Length, g.CSIRequest = lte.NarrowbandStart(cell.ULPRB(), m.Narrowband)+prb, 1, false
	g.BR.SubPRB, g.BR.Count = tones, (g.BR.Count+pass-1)/pass*pass
	g.Bits = min(tbs.Size(index, [...]int{2, 3, 6}[units], 1), MaxBRBits)
	return nil
}
