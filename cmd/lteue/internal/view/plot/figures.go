package plot

import (
	"fmt"
	"math"
)

// fileWidth is that of a figure in pixels.
const fileWidth = 860

// Value is a measurement and its confidence interval.
type Value struct{ Value, Low, High float64 }

// Curve is a percentage against X, which rises and has at least one element.
type Curve struct {
	Title, XLabel, YLabel string
	// Logarithmic suits error rates. A zero is then drawn as its interval alone.
	Logarithmic bool
	X           []float64
	Y           []Value
}

// SVG draws the curve as a file.
func (curve Curve) SVG() []byte {
	x := Fit(curve.XLabel, 1, []Point{{Y: curve.X[0]}, {Y: curve.X[len(curve.X)-1]}})
	y, scale := Axis{Label: curve.YLabel, Max: 100}, func(v float64) float64 { return v }
	if curve.Logarithmic {
		y, scale = curve.decades(), math.Log10
	}
	chart := New(curve.Title, Size{fileWidth, 480}, x, y)
	chart.left = 76
	var line, marks, intervals []Point
	for i, v := range curve.Y {
		at, gap := curve.X[i], Point{Y: math.NaN()}
		p := Point{at, scale(v.Value)}
		if math.IsInf(p.Y, 0) {
			p = gap
		}
		line, marks = append(line, p), append(marks, p, gap)
		intervals = append(intervals, Point{at, scale(v.Low)}, Point{at, scale(v.High)}, gap)
	}
	chart.Line("interval", "", intervals)
	chart.Line("s0", "", line)
	chart.Line("s0", "", marks)
	return chart.file()
}

// decades returns an axis of logarithms, from a decade below the lowest interval's top up to 100 %.
func (curve Curve) decades() Axis {
	least := 1.0
	for _, v := range curve.Y {
		least = min(least, max(v.High/10, 1e-9))
	}
	axis := Axis{Label: curve.YLabel, Min: math.Floor(math.Log10(least)), Max: 2}
	for exponent := axis.Min; exponent <= axis.Max; exponent++ {
		axis.Ticks = append(axis.Ticks, Tick{exponent, fmt.Sprint(math.Pow10(int(exponent)))})
	}
	return axis
}

// Bar is a named value. Its interval may be NaN.
type Bar struct {
	Name, Detail string
	Value
}

// Bars draws a file with a row for each bar, in another colour if it is negative.
func Bars(title, label string, bars []Bar) []byte {
	const rowHeight, halfBar = 18, 0.3
	rows, ends := Axis{Max: float64(max(len(bars), 1)), Ticks: []Tick{}}, []Point{}
	for i, b := range bars {
		rows.Ticks = append(rows.Ticks, Tick{rows.Max - float64(i) - 0.5, b.Detail + " · " + b.Name})
		ends = append(ends, Point{Y: b.Value.Value}, Point{Y: b.Low}, Point{Y: b.High})
	}
	chart := New(title, Size{fileWidth, top + rowHeight*rows.Max + bottom}, FromZero(label, 1, ends), rows)
	chart.left = 500
	for i, b := range bars {
		y, value, class := rows.Max-float64(i)-0.5, b.Value.Value, "s0"
		if value < 0 {
			class = "bad"
		}
		chart.Box(class, Point{min(value, 0), y - halfBar}, Point{max(value, 0), y + halfBar}, number(value, 2))
		if !math.IsNaN(b.Low + b.High) {
			chart.Line("interval", "", []Point{{b.Low, y}, {b.High, y}})
		}
	}
	return chart.file()
}
