package plot

import (
	"math"
	"strconv"
	"strings"
)

// Axis is a labelled range, whose Max lies above its Min.
type Axis struct {
	Label    string
	Min, Max float64
	// Ticks replaces the round numbers.
	Ticks []Tick
}

// Tick is a labelled place on an axis.
type Tick struct {
	At   float64
	Text string
}

// Fit returns an axis between round numbers, which holds the Y of all the points and spans at least so much.
func Fit(label string, span float64, lines ...[]Point) Axis {
	low, high := math.Inf(1), math.Inf(-1)
	for _, line := range lines {
		for _, p := range line {
			if !math.IsNaN(p.Y) && !math.IsInf(p.Y, 0) {
				low, high = min(low, p.Y), max(high, p.Y)
			}
		}
	}
	if low > high {
		return Axis{Label: label, Max: span}
	}
	if spare := span - (high - low); spare > 0 {
		low, high = low-spare/2, high+spare/2
	}
	step := roundStep((high - low) / 6)
	return Axis{Label: label, Min: math.Floor(low/step) * step, Max: math.Ceil(high/step) * step}
}

// FromZero is Fit for a quantity that cannot be negative.
func FromZero(label string, span float64, lines ...[]Point) Axis {
	return Fit(label, span, append(lines, []Point{{Y: 0}, {Y: span}})...)
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that reaches x.
func roundStep(x float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(x)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= x*(1-1e-9) {
			return factor * decade
		}
	}
	return 10 * decade
}

// share returns how far along the axis a value lies, from 0 to 1.
func (a Axis) share(value float64) float64 {
	if share := (value - a.Min) / (a.Max - a.Min); share > 0 {
		return min(share, 1)
	}
	return 0
}

func (a Axis) ticks(most float64) []Tick {
	if a.Ticks != nil {
		return a.Ticks
	}
	var ticks []Tick
	step := roundStep((a.Max - a.Min) / most)
	decimals := int(max(0, -math.Floor(math.Log10(step)+1e-9)))
	first := math.Ceil(a.Min/step - 1e-6)
	for i := 0.0; i <= most && first+i <= a.Max/step+1e-6; i++ {
		at := (first + i) * step
		ticks = append(ticks, Tick{at, number(at, decimals)})
	}
	return ticks
}

func number(value float64, decimals int) string {
	return strings.Replace(strconv.FormatFloat(value, 'f', decimals, 64), "-", "−", 1)
}
