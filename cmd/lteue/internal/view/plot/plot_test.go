package plot

import (
	"encoding/xml"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAxesHoldTheirPointsBetweenDistinctTicks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		scale := math.Pow(10, 12*random.Float64()-6)
		low := 100 * scale * random.NormFloat64()
		high := low + scale*random.Float64()
		axis := Fit("", scale/10, []Point{{Y: low}, {Y: math.NaN()}, {Y: high}})
		require.True(t, axis.Min <= low && high <= axis.Max, "%v %v %v", axis, low, high)
		ticks, texts := axis.ticks(7), map[string]bool{}
		for _, tick := range ticks {
			texts[tick.Text] = true
		}
		require.Len(t, texts, len(ticks))
		require.NotContains(t, texts, "−0")
		require.True(t, len(ticks) >= 2 && len(ticks) <= 8, ticks)
	}
}

func TestChartIsWellFormedAndPlacesItsPoints(t *testing.T) {
	const hostile = `"><script>&`
	chart := New(hostile, Size{left + 100 + right, top + 100 + bottom}, Axis{Label: hostile, Max: 10}, Axis{Max: 10})
	chart.Line("s0", hostile, []Point{{0, 0}, {5, 99}, {6, math.NaN()}, {10, 5}})
	chart.Box("s0", Point{}, Point{1, 1}, hostile)
	var svg struct {
		Label string `xml:"aria-label,attr"`
	}
	require.NoError(t, xml.Unmarshal([]byte(chart.SVG()), &svg))
	assert.Equal(t, hostile, svg.Label)
	assert.Contains(t, chart.SVG(), `d="M56.0 124.0L106.0 24.0"/><path class="dots s0" d="M156.0 74.0h0"`)
}
