package chest

import (
	"math"
	"math/cmplx"
)

// correlation holds E[h(x+lag)·conj(h(x))] from lag 0 up. Beyond its end the channel is uncorrelated.
type correlation []complex128

func (r correlation) at(lag int) complex128 {
	switch {
	case lag >= len(r) || -lag >= len(r):
		return 0
	case lag < 0:
		return cmplx.Conj(r[-lag])
	}
	return r[lag]
}

// leastNoise keeps a correlation matrix positive definite in spite of rounding, for a channel of unit power.
const leastNoise = 2e-6

// solver finds Wiener weights by Cholesky's method.
type solver struct {
	// factors has L below the diagonal and its conjugate transpose above, so that both substitutions run along rows.
	factors [smoothingTaps][smoothingTaps]complex128
	// inverse holds the reciprocals of the diagonal.
	inverse [smoothingTaps]float64
}

// factor prepares for observations at the given positions, each with independent noise.
func (s *solver) factor(positions []int, r correlation, noise float64) {
	noise = max(noise, leastNoise)
	for i, position := range positions {
		row := &s.factors[i]
		pivot := real(r[0]) + noise
		for j := range i {
			v := r.at(positions[j] - position)
			for k, other := range s.factors[j][:j] {
				v -= row[k] * cmplx.Conj(other)
			}
			row[j] = scale(v, s.inverse[j])
			s.factors[j][i] = cmplx.Conj(row[j])
			pivot -= real(row[j])*real(row[j]) + imag(row[j])*imag(row[j])
		}
		s.inverse[i] = 1 / math.Sqrt(max(pivot, noise/2))
	}
}

// solve turns the correlations of a wanted value with the observations into the weights that estimate it from them.
func (s *solver) solve(w []complex128) {
	for i := range w {
		w[i] = scale(w[i]-dot(s.factors[i][:i], w), s.inverse[i])
	}
	for i := len(w) - 1; i >= 0; i-- {
		w[i] = scale(w[i]-dot(s.factors[i][i+1:len(w)], w[i+1:]), s.inverse[i])
	}
}

func dot(a, b []complex128) (sum complex128) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func scale(v complex128, by float64) complex128 { return complex(real(v)*by, imag(v)*by) }
