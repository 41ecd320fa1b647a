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
	// usualOffset is the deviation, in Hz, of the prior on the measured frequency offset. It is 0 if that does not count:
	// fast fading alone makes one appear.
	usualOffset float64
}

// newFading blurs the spectrum by an offset of some deviation that is not measured.
func newFading(doppler, usualOffset, blur float64) fading {
	f := fading{usualOffset: usualOffset}
	for l := range f.correlation {
		turn := 2 * math.Pi * float64(l) * 1e-3 / lte.MaxSymbols
		f.correlation[l] = math.J0(turn*doppler) * math.Exp(-turn*turn*blur*blur/2)
	}
	return f
}

// Two DMRS symbols can tell only the first slowFadings apart.
var fadings = [...]fading{newFading(20, 1000, 0), newFading(220, 1000, 0), newFading(700, 400, 0), newFading(1400, 0, 500), newFading(2700, 0, 500)}

const slowFadings = 2

type matrix[T float64 | complex128] [sidelink.MaxDMRS][sidelink.MaxDMRS]T

// invert inverts the top left n by n of a positive definite matrix, and returns its determinant.
func (m *matrix[T]) invert(n int) (determinant T) {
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
	inverse matrix[float64]
	// errorShare is the power of the estimates' error, over the channel's.
	errorShare float64
	// learnt, unless nil, takes the place of the fading, with its own inverse.
	learnt        *timeCovariance
	learntInverse matrix[complex128]
	// phasors holds the turn that the offset gives, by distance in symbols.
	phasors [lte.MaxSymbols]complex128
}

// fit chooses the filter for estimates with an error of the given power, of which each row has so many independent ones.
func (p *interpolator) fit(layout *sidelink.Layout, rows [][]complex64, width int, power, errorPower, independent float64) (offset float64, steady bool) {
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
	p.fading, p.learnt, p.errorShare = &hypotheses[0], nil, errorPower/power+1e-5
	for h := range hypotheses {
		f := &hypotheses[h]
		m := p.modelled(f, at)
		determinant, trace := m.invert(n), 0.0
		for i := range n {
			trace += m[i][i] * real(covariance[i][i])
			for j := range i {
				c := covariance[i][j]
				if f.usualOffset > 0 {
					c *= cmplx.Conj(p.phasors[at[i]-at[j]])
				}
				trace += 2 * m[i][j] * real(c)
			}
		}
		cost := independent * (trace/(power*float64(width)) + float64(antennas)*math.Log(determinant))
		if f.usualOffset > 0 {
			cost += 1 + offset*offset/(2*f.usualOffset*f.usualOffset)
		}
		if cost < least {
			least, p.fading, p.inverse, steady = cost, f, m, h < slowFadings
		}
	}
	if p.fading.usualOffset == 0 {
		p.turnBy(0)
	}
	return offset, steady
}

func (p *interpolator) modelled(f *fading, at []int) (m matrix[float64]) {
	for i := range at {
		for j := range at {
			m[i][j] = f.correlation[max(at[i]-at[j], at[j]-at[i])]
		}
		m[i][i] += p.errorShare
	}
	return m
}

// assumeFastest changes to the fastest fading, which a few DMRS symbols can mistake for an offset. It reports whether that is a change.
func (p *interpolator) assumeFastest(at []int) bool {
	fastest := &fadings[len(fadings)-1]
	if p.fading == fastest || len(at) == 2 {
		return false
	}
	p.fading, p.inverse = fastest, p.modelled(fastest, at)
	p.inverse.invert(len(at))
	p.turnBy(0)
	return true
}

// adopt changes to a covariance that was measured, unless that is nil.
func (p *interpolator) adopt(c *timeCovariance, at []int) {
	p.learnt = c
	if c == nil {
		return
	}
	for i := range at {
		for j := range at {
			p.learntInverse[i][j] = c[at[i]][at[j]]
		}
		p.learntInverse[i][i] += complex(p.errorShare, 0)
	}
	p.learntInverse.invert(len(at))
}

func (p *interpolator) learntWeights(at []int, l int) (w [sidelink.MaxDMRS]complex64, missed float64) {
	missed = real(p.learnt[l][l])
	for i := range at {
		var weight complex128
		for j := range at {
			weight += p.learnt[l][at[j]] * p.learntInverse[j][i]
		}
		w[i], missed = complex64(weight), missed-real(weight*p.learnt[at[i]][l])
	}
	return w, max(missed, 0)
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
	if p.learnt != nil {
		return p.learntWeights(at, l)
	}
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
