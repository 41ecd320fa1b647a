package units

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDecibelsAreFinite(t *testing.T) {
	for ratio, want := range map[float64]float64{1: 0, 100: 20, 0.5: -3.0103, 0: -400, -1: -400, math.NaN(): -400, math.Inf(1): 400} {
		assert.InDelta(t, want, Decibels(ratio), 1e-4, ratio)
	}
	assert.InDelta(t, 0.1, Amplitude(-20), 1e-7)
}
