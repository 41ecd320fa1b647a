package agc

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheLoudestSymbolOfTheStrongestChannelCounts(t *testing.T) {
	for _, piece := range []int{50, 128, 1920} {
		channels := [][]complex64{make([]complex64, 19200), make([]complex64, 19200)}
		for i := range 256 {
			channels[1][5000+i] = 0.1i
		}
		channels[0][9000] = 1
		m := NewMeter(1.92e6)
		var readings []Reading
		for from := 0; from < 19200; from += piece {
			if r, ready := m.Add(channels, from, from+piece); ready {
				readings = append(readings, r)
			}
		}
		require.Len(t, readings, 1)
		assert.InDelta(t, -20, readings[0].Level, 0.01)
		assert.False(t, readings[0].Clipped, "one impulse")
	}
}

func TestSteps(t *testing.T) {
	for level, want := range map[float64]float64{1: -24, -9: -11, -12: 0, -31: 0, -40: 20, -80: 30, math.Inf(-1): 0} {
		assert.Equal(t, want, Step(Reading{Level: level}), "at %g dBFS", level)
	}
}

func TestTheGainRisesOnlyAfterAWholeSecondAndByTheLoudestPart(t *testing.T) {
	var tracker Tracker
	for i := range 3 * patience {
		level := map[int]float64{patience - 1: -20, patience + 7: -35}[i]
		if level == 0 {
			level = -45
		}
		want := map[int]float64{2*patience - 1: 15, 3*patience - 1: 25}[i]
		require.Equal(t, want, tracker.Step(Reading{Level: level}), "reading %d", i)
	}
	assert.Equal(t, -12.0, tracker.Step(Reading{Level: -8}))
}
