package slrx

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// fading is a hypothesis on how the channel changes within a subframe.
type fading struct {
	// correlation is Jakes's, by distance in symbols.
	correlation [lte.MaxSymbols]float64
	// turns is set if the measured frequency offset counts. Fast fading alone makes one appear.
	turns bool
}

func newFading(doppler float64, turns bool) fading {
	f := fading{turns: turns}
	for l := range f.correlation {
		f.correlation[l] = math.J0(2 * math.Pi * doppler * float64(l) * 1e-3 / lte.MaxSymbols)
	}
	return f
}

// Two DMRS symbols can tell only the first slowFadings apart.
var fadings = [...]fading{newFading(20, true), newFading(220, true), newFading(700, true), newFading(1500, true), newFading(1700, false), newFading(2700, false)}

const slowFadings = 2

type matrix [sidelink.MaxDMRS][sidelink.MaxDMRS]float64

// invert inverts the top left n by n of a positive definite matrix, and returns its determinant.
func (m *matrix) invert(n int) (determinant float64) {
	determinant = 1
	for p := range n {
		determinant *= m[p][p]
		pivot := 1 / m[p][p]
		m[p][p] = 1
		for j := range n {
			m[p][j] *= pivot
		}
		for i := range n {
			if i == p {
				continue
			}
			factor := m[i][p]
			m[i][p] = 0
			for j := range n {
				m[i][j] -= factor * m[p][j]
			}
		}
	}
	return determinant
}

// interpolator is a Wiener filter from the DMRS symbols to the others, for the likeliest fading and frequency offset.
type interpolator struct {
	fading  *fading
	inverse matrix
	// phasors holds the turn that the offset gives, by distance in symbols.
	phasors [lte.MaxSymbols]complex128
}

// fit chooses the filter for estimates with an error of the given power, of which each row has so many independent ones.
func (p *interpolator) fit(layout *sidelink.Layout, rows [][]complex64, width int, power, errorPower, independent float64) (offset float64, steady bool) {
	// usualOffset, in Hz, is the deviation of the prior.
	const usualOffset = 1000
	at, n := layout.DMRS, len(layout.DMRS)
	var covariance [sidelink.MaxDMRS][sidelink.MaxDMRS]complex128
	var neighbours complex128
	spacing, antennas := at[n-1]-at[n-2], len(rows)/n
	for i := range n {
		for j := range i + 1 {
			for a := range antennas {
				covariance[i][j] += complex128(vec.Dot(rows[a*n+i][:width], rows[a*n+j][:width]))
			}
			if at[i]-at[j] == spacing {
				neighbours += covariance[i][j]
			}
		}
	}
	turn := cmplx.Phase(neighbours) / float64(spacing)
	offset = turn / (2 * math.Pi) * 1e3 * float64(sidelink.Symbols(layout.CP)+1)
	p.turnBy(turn)
	hypotheses, least := fadings[:], math.Inf(1)
	if n == 2 {
		hypotheses = fadings[:slowFadings]
	}
	p.fading = &hypotheses[0]
	for h := range hypotheses {
		f := &hypotheses[h]
		var m matrix
		for i := range n {
			for j := range n {
				m[i][j] = f.correlation[max(at[i]-at[j], at[j]-at[i])]
			}
			m[i][i] += errorPower/power + 1e-5
		}
		determinant, trace := m.invert(n), 0.0
		for i := range n {
			trace += m[i][i] * real(covariance[i][i])
			for j := range i {
				c := covariance[i][j]
				if f.turns {
					c *= cmplx.Conj(p.phasors[at[i]-at[j]])
				}
				trace += 2 * m[i][j] * real(c)
			}
		}
		cost := independent * (trace/(power*float64(width)) + float64(antennas)*math.Log(determinant))
		if f.turns {
			cost += 1 + offset*offset/(2*usualOffset*usualOffset)
		}
		if cost < least {
			least, p.fading, p.inverse, steady = cost, f, m, h < slowFadings
		}
	}
	if !p.fading.turns {
		p.turnBy(0)
	}
	return offset, steady
}

func (p *interpolator) turnBy(turn float64) {
	step := cmplx.Rect(1, turn)
	p.phasors[0] = 1
	for l := 1; l < len(p.phasors); l++ {
		p.phasors[l] = p.phasors[l-1] * step
	}
}

// weights returns those of the DMRS symbols for symbol l, and the share of the channel's power that they miss.
func (p *interpolator) weights(at []int, l int) (w [sidelink.MaxDMRS]complex64, missed float64) {
	var r [sidelink.MaxDMRS]float64
	for i, symbol := range at {
		r[i] = p.fading.correlation[max(l-symbol, symbol-l)]
	}
	missed = 1
	for i, symbol := range at {
		var weight float64
		for j := range at {
			weight += p.inverse[i][j] * r[j]
		}
		missed -= weight * r[i]
		phasor := p.phasors[max(l-symbol, symbol-l)]
		if l < symbol {
			phasor = cmplx.Conj(phasor)
		}
		w[i] = complex64(phasor * complex(weight, 0))
	}
	return w, max(missed, 0)
}
