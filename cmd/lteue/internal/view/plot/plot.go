// Package plot draws charts as SVG: for an HTML page, whose style sheet gives them their colours, or as files of their own.
package plot

import (
	"fmt"
	"html"
	"html/template"
	"math"
	"slices"
	"strings"
)

// Point is a place in the units of the axes. A Y that is not a number breaks a line.
type Point struct{ X, Y float64 }

// Size is that of a chart in pixels, at which its text has its natural size.
type Size struct{ Width, Height float64 }

// Margins around the plotting area.
const left, right, top, bottom = 56, 14, 24, 38

// Chart is a plotting area with two axes. Whatever lies outside it is drawn on its edge.
type Chart struct {
	title string
	size  Size
	// left is the margin that holds the labels of the Y axis.
	left   float64
	x, y   Axis
	body   strings.Builder
	legend []key
}

type key struct{ class, name string }

// New returns an empty chart. The title is for those who cannot see it.
func New(title string, size Size, x, y Axis) *Chart {
	return &Chart{title: title, size: size, left: left, x: x, y: y}
}

func (c *Chart) px(x float64) float64 { return c.left + c.x.share(x)*(c.size.Width-c.left-right) }

func (c *Chart) py(y float64) float64 {
	return c.size.Height - bottom - c.y.share(y)*(c.size.Height-top-bottom)
}

// Key adds a class to the legend, once.
func (c *Chart) Key(class, name string) {
	if k := (key{class, name}); name != "" && !slices.Contains(c.legend, k) {
		c.legend = append(c.legend, k)
	}
}

// Line joins points, and shows one that stands alone as a dot.
func (c *Chart) Line(class, name string, points []Point) {
	if len(points) == 0 {
		return
	}
	c.Key(class, name)
	var line, dots strings.Builder
	present := func(i int) bool { return i >= 0 && i < len(points) && !math.IsNaN(points[i].Y) }
	for i, p := range points {
		switch x, y := c.px(p.X), c.py(p.Y); {
		case !present(i):
		case present(i - 1):
			fmt.Fprintf(&line, "L%.1f %.1f", x, y)
		case present(i + 1):
			fmt.Fprintf(&line, "M%.1f %.1f", x, y)
		default:
			fmt.Fprintf(&dots, "M%.1f %.1fh0", x, y)
		}
	}
	fmt.Fprintf(&c.body, `<path class="line %[1]s" d="%[2]s"/><path class="dots %[1]s" d="%[3]s"/>`, class, &line, &dots)
}

// Range shades from each low point up to the high one at the same X, over a width.
func (c *Chart) Range(class string, low, high []Point, width float64) {
	pixels := width / (c.x.Max - c.x.Min) * (c.size.Width - c.left - right)
	fmt.Fprintf(&c.body, `<path class="range %s" stroke-width="%.2f" d="`, class, pixels)
	for i, p := range low {
		if high[i].Y > p.Y {
			fmt.Fprintf(&c.body, "M%.1f %.1fV%.1f", c.px(p.X), c.py(p.Y), c.py(high[i].Y))
		}
	}
	c.body.WriteString(`"/>`)
}

// Box fills a rectangle between two corners. A pointer that rests on it shows the hint.
func (c *Chart) Box(class string, from, to Point, hint string) {
	fmt.Fprintf(&c.body, `<rect class="box %s" %s><title>%s</title></rect>`, class, c.frame(from, to), html.EscapeString(hint))
}

// frame rounds the edges and not the size, so that neighbours meet.
func (c *Chart) frame(from, to Point) string {
	edge := func(pixels float64) float64 { return math.Round(10*pixels) / 10 }
	left, right, top, bottom := edge(c.px(from.X)), edge(c.px(to.X)), edge(c.py(to.Y)), edge(c.py(from.Y))
	return fmt.Sprintf(`x="%.1f" y="%.1f" width="%.1f" height="%.1f"`, left, top, right-left, bottom-top)
}

// Image stretches a picture over the plotting area.
func (c *Chart) Image(p *Picture) {
	fmt.Fprintf(&c.body, `<image %s preserveAspectRatio="none" href="%s"/>`, c.area(), p.url())
}

func (c *Chart) area() string { return c.frame(Point{c.x.Min, c.y.Min}, Point{c.x.Max, c.y.Max}) }

// SVG returns the chart as an element.
func (c *Chart) SVG() template.HTML { return template.HTML(c.draw(`class="chart"`, "")) }

// fileStyle stands in for a page's style sheet.
const fileStyle = `text{font:12px sans-serif;fill:#18202b}.area{fill:#fff}.edge{fill:none;stroke:#b7c0cc}.rule{stroke:#e1e5eb}` +
	`.line,.dots,.range{fill:none;stroke:#1769c9}.line{stroke-width:2}.dots{stroke-width:6;stroke-linecap:round}` +
	`.box{fill:#1769c9}.bad{fill:#cf2531}.interval{stroke:#18202b;stroke-width:1.5}`

// file returns the chart as a document of its own, under its title.
func (c *Chart) file() []byte {
	attributes := fmt.Sprintf(`xmlns="http://www.w3.org/2000/svg" width="%g" height="%g"`, c.size.Width, c.size.Height)
	head := fmt.Sprintf(`<title>%s</title><style>%s</style><rect width="100%%" height="100%%" fill="#fff"/><text x="%g" y="16" text-anchor="middle">%[1]s</text>`,
		html.EscapeString(c.title), fileStyle, c.size.Width/2)
	return []byte(strings.ReplaceAll(c.draw(attributes, head), "><", ">\n<") + "\n")
}

func (c *Chart) draw(attributes, head string) string {
	const axes = 4096
	var b strings.Builder
	b.Grow(c.body.Len() + axes)
	width, height := c.size.Width, c.size.Height
	fmt.Fprintf(&b, `<svg %s viewBox="0 0 %g %g" role="img" aria-label="%s">%s<rect class="area" %s/>`,
		attributes, width, height, html.EscapeString(c.title), head, c.area())
	label := func(x, y float64, attributes, text string) {
		fmt.Fprintf(&b, `<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(text))
	}
	const middle, end = `text-anchor="middle"`, `text-anchor="end"`
	for _, tick := range c.x.ticks((width - c.left - right) / 70) {
		fmt.Fprintf(&b, `<path class="rule" d="M%.1f %dV%g"/>`, c.px(tick.At), top, height-bottom+4)
		label(c.px(tick.At), height-bottom+16, middle, tick.Text)
	}
	for _, tick := range c.y.ticks((height - top - bottom) / 30) {
		fmt.Fprintf(&b, `<path class="rule" d="M%g %.1fH%g"/>`, c.left-4, c.py(tick.At), width-right)
		label(c.left-7, c.py(tick.At)+4, end, tick.Text)
	}
	label((c.left+width-right)/2, height-5, middle, c.x.Label)
	label(-(top+height-bottom)/2, 12, middle+` transform="rotate(-90)"`, c.y.Label)
	b.WriteString(c.body.String())
	fmt.Fprintf(&b, `<rect class="edge" %s/>`, c.area())
	const letterWidth = 6.4
	x := c.left
	for _, k := range c.legend {
		fmt.Fprintf(&b, `<rect class="box %s" x="%.1f" y="7" width="10" height="10"/>`, k.class, x)
		label(x+14, 16, "", k.name)
		x += 28 + letterWidth*float64(len(k.name))
	}
	b.WriteString("</svg>")
	return b.String()
}
