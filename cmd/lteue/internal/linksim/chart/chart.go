// Package chart draws curves and bars, with their confidence intervals, as SVG.
package chart

import (
	"bytes"
	"fmt"
	"html"
	"math"
)

const (
	width = 860.0
	ink   = "#1f5fa8"
	alarm = "#c0392b"
	faint = "#dddddd"
)

// Value is a measurement and its interval.
type Value struct{ Value, Low, High float64 }

type canvas struct{ bytes.Buffer }

func newCanvas(height float64, title string) *canvas {
	c := new(canvas)
	fmt.Fprintf(c, `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" font-family="sans-serif" font-size="12">`+
		"\n<title>%s</title>\n"+`<rect width="100%%" height="100%%" fill="white"/>`+"\n", width, height, html.EscapeString(title))
	c.text(width/2, 22, "middle", title)
	return c
}

func (c *canvas) finish() []byte { return append(c.Bytes(), "</svg>\n"...) }

func (c *canvas) text(x, y float64, anchor, text string) {
	fmt.Fprintf(c, `<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`+"\n", x, y, anchor, html.EscapeString(text))
}

func (c *canvas) line(x1, y1, x2, y2 float64, colour string, thickness float64) {
	fmt.Fprintf(c, `<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" stroke="%s" stroke-width="%g"/>`+"\n", x1, y1, x2, y2, colour, thickness)
}

// axis maps the values from low to high, which are multiples of step, onto the places from start to end.
type axis struct{ low, high, step, start, end float64 }

// newAxis covers a range with at most about a dozen round steps of at least some size.
func newAxis(low, high, step, start, end float64) axis {
	for i := 0; (high-low)/step > 12; i++ {
		step *= [...]float64{2, 2.5, 2}[i%3]
	}
	low = math.Floor(low/step) * step
	return axis{low, max(math.Ceil(high/step)*step, low+step), step, start, end}
}

func (a axis) place(v float64) float64 {
	return a.start + (min(max(v, a.low), a.high)-a.low)/(a.high-a.low)*(a.end-a.start)
}

func (a axis) ticks(yield func(value, place float64) bool) {
	for v := a.low; v <= a.high && yield(v, a.place(v)); {
		v += a.step
	}
}

// across draws a horizontal axis under the grid lines between two heights.
func (c *canvas) across(a axis, top, bottom float64, label string) {
	for v, x := range a.ticks {
		c.line(x, top, x, bottom, faint, 1)
		c.text(x, bottom+16, "middle", fmt.Sprint(v))
	}
	c.text((a.start+a.end)/2, bottom+36, "middle", label)
}

// Curve is a percentage against X, which rises and has at least one element.
type Curve struct {
	Title, XLabel, YLabel string
	// Logarithmic suits error rates. A zero is then drawn as its interval alone.
	Logarithmic bool
	X           []float64
	Y           []Value
}

// SVG draws the curve.
func (curve Curve) SVG() []byte {
	const height, left, top, bottom = 480.0, 70.0, 56.0, 426.0
	c := newCanvas(height, curve.Title)
	across, up := newAxis(curve.X[0], curve.X[len(curve.X)-1], 1, left, width-30), newAxis(0, 100, 10, bottom, top)
	scale, unscale := func(v float64) float64 { return v }, func(v float64) float64 { return v }
	if curve.Logarithmic {
		scale, unscale = math.Log10, func(v float64) float64 { return math.Pow10(int(v)) }
		least := 1.0
		for _, y := range curve.Y {
			least = min(least, max(y.High/10, 1e-9))
		}
		up = newAxis(scale(least), scale(100), 1, bottom, top)
	}
	c.across(across, top, bottom, curve.XLabel)
	for v, y := range up.ticks {
		c.line(across.start, y, across.end, y, faint, 1)
		c.text(left-8, y+4, "end", fmt.Sprint(unscale(v)))
	}
	c.text(left, top-10, "start", curve.YLabel)
	drawn := func(i int) bool { return i >= 0 && (curve.Y[i].Value > 0 || !curve.Logarithmic) }
	for i, v := range curve.Y {
		x, y := across.place(curve.X[i]), up.place(scale(v.Value))
		c.line(x, up.place(scale(v.Low)), x, up.place(scale(v.High)), ink, 1)
		if drawn(i) {
			fmt.Fprintf(c, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`+"\n", x, y, ink)
		}
		if drawn(i) && drawn(i-1) {
			c.line(across.place(curve.X[i-1]), up.place(scale(curve.Y[i-1].Value)), x, y, ink, 2)
		}
	}
	return c.finish()
}

// Bar is a named value. Its interval may be NaN.
type Bar struct {
	Name, Detail string
	Value
}

// Bars draws a row for each bar, in another colour if it is negative.
func Bars(title, label string, bars []Bar) []byte {
	const row, top, left = 18.0, 40.0, 470.0
	bottom, low, high := top+row*float64(len(bars)), 0.0, 0.0
	for _, b := range bars {
		low, high = min(low, b.Value.Value), max(high, b.Value.Value+0.5)
	}
	c, across := newCanvas(bottom+48, title), newAxis(low, high, 1, left, width-20)
	c.across(across, top, bottom, label)
	for i, b := range bars {
		y, colour := top+row*(float64(i)+0.5), ink
		if b.Value.Value < 0 {
			colour = alarm
		}
		c.text(10, y+4, "start", b.Name)
		c.text(100, y+4, "start", b.Detail)
		c.line(across.place(0), y, across.place(b.Value.Value), y, colour, 11)
		if !math.IsNaN(b.Low + b.High) {
			c.line(across.place(b.Low), y, across.place(b.High), y, "black", 1.5)
		}
	}
	return c.finish()
}
