package channel

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
)

// Rayleigh fading has unit power, lies 10 dB down for 9.5 % of the time, and has the correlation J0(2π·fd·τ).
func TestResponseIsRayleighWithTheClassicalSpectrum(t *testing.T) {
	const doppler, lag, trials = 70, 3, 20_000
	var power, faded, correlation float64
	var now, later [1]complex64
	for i := range trials {
		r := NewResponse(EVA, doppler, uint64(i))
		r.Gains(lte.TTI(i), i%100, now[:])
		r.Gains(lte.TTI(i+lag), i%100, later[:])
		p := float64(real(now[0])*real(now[0]) + imag(now[0])*imag(now[0]))
		power += p / trials
		correlation += float64(real(now[0])*real(later[0])+imag(now[0])*imag(later[0])) / trials
		if p < 0.1 {
			faded += 1.0 / trials
		}
	}
	assert.InDelta(t, 1, power, 0.03)
	assert.InDelta(t, 1-math.Exp(-0.1), faded, 0.01)
	assert.InDelta(t, math.J0(2*math.Pi*doppler*lag/1000), correlation, 0.03)
}
