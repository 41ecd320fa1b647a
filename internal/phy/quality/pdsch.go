package quality

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

// pdsch measures each PRB pair from a symbol on. The slots of a distributed allocation are measured apart.
func (m *meter) pdsch(first int) {
	perSlot := lte.SlotSymbols(m.cell.CP)
	row := make([]Use, m.cell.PRB)
	for prb := m.low / lte.SubcarriersPerRB; prb < m.high/lte.SubcarriersPerRB; prb++ {
		var used [][]element
		for _, slot := range [][]element{m.pdschElements(prb, first, perSlot), m.pdschElements(prb, perSlot, 2*perSlot)} {
			if m.occupied(slot) {
				used = append(used, m.withoutEmptySymbols(slot))
				continue
			}
			for _, e := range slot {
				m.known[e.l][e.k] = true
			}
		}
		if len(used) == 0 {
			continue
		}
		row[prb] = m.measurePRB(slices.Concat(used...))
		if row[prb] == Unresolved && len(used) == 2 {
			row[prb] = max(m.measurePRB(used[0]), m.measurePRB(used[1]))
		}
		m.uses[prb][row[prb]]++
	}
	for len(m.allocation) <= m.rx.index {
		m.allocation = append(m.allocation, nil)
	}
	m.allocation[m.rx.index] = row
}

// withoutEmptySymbols drops the symbols before a PDSCH that starts later than the CFI says, as with LTE-M or
// cross-carrier scheduling.
func (m *meter) withoutEmptySymbols(slot []element) []element {
	const faint = 0.05
	var symbols [lte.MaxSymbols]mean
	var all mean
	for _, e := range slot {
		for _, y := range m.rx.y[centre] {
			symbols[e.l].add(vec.Norm(y[e.l][e.k]), 1)
			all.add(vec.Norm(y[e.l][e.k]), 1)
		}
	}
	for slot[0].l < control.MaxSymbols && symbols[slot[0].l].value() < faint*all.value() {
		slot = slot[1:]
	}
	return slot
}

// pdschElements lists what the other channels leave of a PRB in some symbols (TS 36.211 6.3.5).
func (m *meter) pdschElements(prb, from, to int) []element {
	elements := make([]element, 0, (to-from)*lte.SubcarriersPerRB)
	number, middle := m.rx.tti.Subframe(), m.cell.Subcarriers()/2
	for l := from; l < to; l++ {
		pilots := crs.Mask(&m.cell.Cell, m.cell.Ports, l)
		taken := syncsig.Occupies(&m.cell.Cell, number, l) || pbch.Occupies(m.cell.CP, number, l)
		for k := prb * lte.SubcarriersPerRB; k < (prb+1)*lte.SubcarriersPerRB; k++ {
			if pilots>>(k%crs.Spacing)&1 == 0 && (!taken || k < middle-pbch.Subcarriers/2 || k >= middle+pbch.Subcarriers/2) {
				elements = append(elements, element{l, k, len(elements) / 2})
			}
		}
	}
	return elements
}

// rho returns 1 for a symbol at ρ_B, and 0 for one at ρ_A (TS 36.213 Table 5.2-2).
func (m *meter) rho(l int) int {
	perSlot := lte.SlotSymbols(m.cell.CP)
	l %= perSlot
	if l == 0 || l == perSlot-3 || l == 1 && m.cell.Ports == 4 {
		return 1
	}
	return 0
}

// measurePRB finds the scheme and the modulation of some elements, and adds their errors.
func (m *meter) measurePRB(elements []element) Use {
	s, fits := m.detect(elements)
	if fits == nil {
		return Unresolved
	}
	units := m.decide(&s, fits, elements)
	if rest := m.withoutDMRS(&s, &units[0]); rest != nil {
		s, fits = m.detect(rest)
		if fits == nil {
			return Unresolved
		}
		elements, units = rest, m.decide(&s, fits, rest)
	}
	use := Unresolved
	for layer, fit := range fits {
		m.add(m.rx.subframe, &units[layer])
		m.precode(&s, layer, elements, units[layer].ideal)
		m.rhoRatio.add(fit.qam[1].power()/fit.qam[0].power(), 1)
		use = max(use, Unresolved+Use(fit.qam[0].order))
	}
	return use
}

// decide rebuilds the ideal symbols of each layer.
func (m *meter) decide(s *scheme, fits []layerFit, elements []element) []unit {
	units := m.units(kindPDSCH, s, elements)
	for layer, fit := range fits {
		u := &units[layer]
		u.kind, u.power = kindPDSCH+kind(fit.qam[0].order), fit.qam[0].power()
		nearest := [2]func(complex128) complex128{fit.qam[0].nearest(), fit.qam[1].nearest()}
		for l := range u.symbolPower {
			u.symbolPower[l] = fit.qam[m.rho(l)].power()
		}
		u.ideal = make([]complex128, len(elements))
		for i, e := range elements {
			u.ideal[i] = nearest[m.rho(e.l)](u.z[centre][i])
		}
	}
	return units
}

// detect returns the scheme under which the elements lie best on a constellation, and the fit of each layer, or nil.
func (m *meter) detect(elements []element) (scheme, []layerFit) {
	// A scheme with too few layers leaves half of the energy unexplained, and the right one only noise.
	const mostUnexplained = 0.25
	var best []layerFit
	chosen, least := 0, math.Inf(1)
	for i := 0; i < len(m.schemes) && least > certain; i++ {
		s := &m.schemes[i]
		out := m.equalise(centre, s, elements)
		if out.unexplained > mostUnexplained && len(m.Samples) > 1 {
			continue
		}
		var fits []layerFit
		worst := math.Inf(-1)
		for _, z := range out.z[:s.layers] {
			byRho := [2][]complex128{make([]complex128, 0, len(z)), make([]complex128, 0, len(z))}
			for j, e := range elements {
				if !out.hidden[j] {
					byRho[m.rho(e.l)] = append(byRho[m.rho(e.l)], z[j])
				}
			}
			fit, ok := classify(byRho)
			if !ok {
				break
			}
			fits, worst = append(fits, fit), max(worst, fit.misfit)
		}
		if len(fits) == s.layers && worst < least {
			best, chosen, least = fits, i, worst
		}
	}
	m.schemes[0], m.schemes[chosen] = m.schemes[chosen], m.schemes[0]
	return m.schemes[0], best
}

// withoutDMRS returns the other elements, if those of a UE-specific reference signal stand out by their errors. They
// are QPSK whatever the data, and would pass for distortion. The places are those of the normal cyclic prefix, for
// port 5 and for ports 7 and 8 (TS 36.211 6.10.3.2).
func (m *meter) withoutDMRS(s *scheme, u *unit) []element {
	const standsOut = 6
	if s.diversity || m.cell.CP != phy.NormalCP {
		return nil
	}
	for _, isDMRS := range []func(element) bool{
		func(e element) bool { return e.l%3 == 0 && e.k%4 == (m.cell.PCI%3+2*(e.l/3+1))%4 },
		func(e element) bool { return e.l%7 >= 5 && e.k%lte.SubcarriersPerRB%5 == 1 },
	} {
		var inside, outside mean
		for i, e := range u.elements {
			if isDMRS(e) {
				inside.add(norm(u.z[centre][i]-u.ideal[i]), 1)
			} else {
				outside.add(norm(u.z[centre][i]-u.ideal[i]), 1)
			}
		}
		if inside.value() > standsOut*outside.value() {
			return slices.DeleteFunc(slices.Clone(u.elements), isDMRS)
		}
	}
	return nil
}
