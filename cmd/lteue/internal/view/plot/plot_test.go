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

type figure struct {
	XMLName xml.Name `xml:"http://www.w3.org/2000/svg svg"`
	Title   string   `xml:"title"`
	Texts   []string `xml:"text"`
	Boxes   []struct {
		Class string `xml:"class,attr"`
		Width string `xml:"width,attr"`
	} `xml:"rect"`
}

func parseFigure(t *testing.T, file []byte) (f figure) {
	t.Helper()
	require.NoError(t, xml.Unmarshal(file, &f))
	assert.NotRegexp(t, "NaN|Inf", string(file))
	return f
}

func TestFiguresAreFilesOfTheirOwn(t *testing.T) {
	curve := Curve{Title: "<a>", Logarithmic: true, X: []float64{3, 4}, Y: []Value{{10, 5, 20}, {0, 0, 0.2}}}
	f := parseFigure(t, curve.SVG())
	assert.Equal(t, "<a>", f.Title)
	assert.Subset(t, f.Texts, []string{"0.01", "1", "100", "3.0", "4.0"})
	parseFigure(t, Curve{X: []float64{3}, Y: curve.Y[:1]}.SVG())
	parseFigure(t, Bars("none", "", nil))

	f = parseFigure(t, Bars("", "", []Bar{{"a", "up", Value{3, 2, 4}}, {"b", "down", Value{-1, math.NaN(), 0}}}))
	widths := map[string]string{}
	for _, box := range f.Boxes {
		widths[box.Class] = box.Width
	}
	assert.Equal(t, []string{"346.0", "207.6", "69.2"}, []string{widths["area"], widths["box s0"], widths["box bad"]}, "from -1 to 4")
}
