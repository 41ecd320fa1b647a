package pdsch

import "github.com/lteue/lteue/internal/lte"

// In transmission mode 10 a PDSCH goes around the CRS of its transmission point, and with QCL type C each codeword
// around those of its own (TS 36.211 6.4).

// codewordRange is some of an assignment's codewords.
type codewordRange struct{ first, end int }

// apart reports whether the second codeword of an assignment has other REs than the first.
func apart(cell *lte.Cell, t lte.TTI, a *lte.Assignment) bool {
	m := &a.Mapping
	return m.TwoPoints && (m.SecondMuted != a.Muted || m.Points[1].CRS.Or(cell, t) != m.Points[0].CRS.Or(cell, t))
}

// ofSecondCodeword returns an assignment that has the REs of another's second codeword.
func ofSecondCodeword(a *lte.Assignment) lte.Assignment {
	second := *a
	second.Muted, second.Mapping.Points[0] = a.Mapping.SecondMuted, a.Mapping.Points[1]
	return second
}

// findSecond follows runs.find for the latest PDSCH, and gives its second codeword runs of its own if it needs them.
func (r *Receiver) findSecond(t lte.TTI, controlSymbols int, a *lte.Assignment) {
	r.apart = apart(r.cell, t, a)
	if !r.apart {
		return
	}
	if r.second == nil {
		r.second = new(runs)
	}
	second := ofSecondCodeword(a)
	r.second.find(r.cell, t, controlSymbols, &second)
}

// runsOf returns those of a codeword of the latest PDSCH.
func (r *Receiver) runsOf(codeword int) *runs {
	if r.apart && codeword == 1 {
		return r.second
	}
	return &r.runs
}
