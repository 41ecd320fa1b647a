package epdcch

import (
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// In transmission mode 10 each set has a mapping and a transmission point of its own (TS 36.213 9.1.4.1 to 9.1.4.3).

// SetPoint is those of one set in one subframe.
type SetPoint struct {
	lte.Point
	Muted lte.ElementMask
	// Channel is nil where the set is quasi co-located with the CRS.
	Channel *chest.Point
}

// PointsOf returns them by setConfigId, without their Channel. ok is false unless a set follows a parameter set of d.
func PointsOf(schedule csirs.Schedule, d *lte.Dedicated, config *lte.EPDCCHConfig, t lte.TTI) (points [2]SetPoint, ok bool) {
	if d.TransmissionMode != 10 || config.Sets[0].Mapping+config.Sets[1].Mapping == 0 {
		return points, false
	}
	for p, set := range &config.Sets {
		point := lte.Point{Start: config.StartSymbol}
		if set.Mapping > 0 {
			point = d.Lists().Point(schedule.Cell, set.Mapping-1, 0, t)
		}
		points[p] = SetPoint{Point: point, Muted: schedule.MutedWith(d, t, point.ZP, set.SecondZP)}
	}
	return points, true
}

// Follow comes after Begin, and gives each set its own REs. The first set's decide the aggregation levels (TS 36.211 6.8A.1).
func (s *Space) Follow(points *[2]SetPoint, controlSymbols int) {
	shape := func(p *SetPoint) Shape {
		return Shape{Start: p.FirstSymbol(controlSymbols), EREGsPerECCE: s.EREGsPerECCE, MBSFN: p.CRS.Or(s.cell, s.now).MBSFN, CRS: p.CRS, Muted: p.Muted}
	}
	first := 0
	if s.Sets[0].Count == 0 {
		first = 1
	}
	if s.second == nil {
		s.second = new(Layout)
	}
	s.Layout.Begin(s.cell, s.now, shape(&points[first]))
	s.second.Begin(s.cell, s.now, shape(&points[1]))
	s.apart = true
}

// layoutOf returns that of a set.
func (s *Space) layoutOf(set int) *Layout {
	if set == 1 && s.apart {
		return s.second
	}
	return &s.Layout
}

// straighten returns a subframe whose PRBs of a set are rid of a point's delay and frequency offset, since the estimator
// expects little of either. It lasts until the next call.
func (d *demodulated) straighten(s *grid.Subframe, set *Set) *grid.Subframe {
	if d.straightened == nil {
		d.straightened = grid.NewSubframe(d.layout.cell, len(s.Antennas))
	}
	out := d.straightened
	out.TTI, out.Gain = s.TTI, s.Gain
	across, along := d.point.Slopes()
	d.along = along
	step := complex64(cmplx.Rect(1, across))
	for symbol := range d.layout.symbols {
		s.Need(symbol)
		var turns [lte.SubcarriersPerRB]complex64
		turns[0] = complex64(cmplx.Rect(1, along*float64(symbol)))
		for k := 1; k < len(turns); k++ {
			turns[k] = turns[k-1] * step
		}
		for antenna, g := range s.Antennas {
			for _, prb := range set.PRBs[:set.Count] {
				for k, turn := range turns {
					at := int(prb)*lte.SubcarriersPerRB + k
					out.Antennas[antenna][symbol].Set(at, mulConj(g[symbol].At(at), turn))
				}
			}
		}
	}
	return out
}

// followPoint shows the set's point how the channel of a place that held a DCI has turned: no PDSCH need come from there.
func (d *demodulated) followPoint(cell *chest.Estimator, at *Place) {
	ports := d.layout.distributedPorts()
	if d.set.Localised {
		ports = [...]int{at.Port, at.Port}
	}
	for i, eregs := range at.EREGs {
		p := &d.pairs[i]
		b := &p.bases[0]
		if eregs == 0 || b.count == 0 || b.pilots[0].Symbol == b.pilots[b.count-1].Symbol {
			continue
		}
		first, last := b.pilots[0].Symbol, b.pilots[b.count-1].Symbol
		var product complex64
		for _, port := range ports {
			for _, c := range p.latest[port][:len(d.subframe.Antennas)] {
				product += mulConj(c[flat]+scale(c[drift], b.drift[last]), c[flat]+scale(c[drift], b.drift[first]))
			}
		}
		d.point.TakeTurn(cell, product*complex64(cmplx.Rect(1, d.along*float64(last-first))), last-first, 0)
	}
}
