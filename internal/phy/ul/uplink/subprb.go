package uplink

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/subprb"
)

// encodedSubPRB is a subframe of a PUSCH on less than a PRB.
type encodedSubPRB struct {
	subprb.Subframe
	*subprb.Encoder
}

// LocateSubPRB describes subframe t of such a grant. Only mode A leaves the last symbol of any out of its mapping.
func (s *Setup) LocateSubPRB(d *lte.Dedicated, p *lte.PUSCH, t lte.TTI) subprb.Subframe {
	prb := func(n lte.TTI) int {
		one, _ := s.BR.Repetition(&p.Grant, n)
		return one.Start
	}
	return subprb.Locate(&s.Cell, s.Common.PUSCH.GroupHopping && !d.PUSCH.NoGroupHopping, &p.Grant, prb(t), t, func(n lte.TTI) bool {
		return p.BR.Mode == lte.ModeA && s.shortened(d, p, n, [2]int{prb(n), prb(n)}, false)
	})
}

// encodeSubPRB is encodePUSCH for the repetition that has been chosen. Of the layout it sets what power control needs.
func (t *Transmitter) encodeSubPRB(layout *pusch.Layout, n lte.TTI) error {
	m, r := t.grid.mapper, t.br
	if m.subPRB == nil {
		m.subPRB = &encodedSubPRB{Encoder: subprb.NewEncoder()}
	}
	e := m.subPRB
	e.Subframe = t.grid.setup.LocateSubPRB(&t.dedicated, &r.grant, n)
	elements := r.grant.BR.SubPRB.PassSubframes() * e.Columns * e.Tones
	*layout, r.once.RV = pusch.Layout{BitsPerElement: float64(transport.Segment(r.grant.Bits).Bits()) / float64(elements), PowerOffset: 1}, e.RV
	return e.Encode(&e.Subframe, &r.grant)
}

func (m *mapper) addSubPRB(guard br.Guard, power float64) {
	e := m.subPRB
	m.weigh(e.First/lte.SubcarriersPerRB, 1)
	for symbol := range subprb.Symbol(e.Columns-1) + 1 {
		if !guard.Blanks(symbol, lte.MaxSymbols) {
			m.add(symbol, e.First, e.Symbols[symbol][:e.Tones], gainFor(power, e.Tones))
		}
	}
}
