package view

import (
	"bytes"
	_ "embed" // for the page
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/quality"
	"github.com/lteue/lteue/rf"
)

//go:embed quality.html
var qualitySource string

type qualityTable struct {
	Title    string
	Headings []string
	Rows     [][]string
}

// QualityPage returns the report of a measurement as a page that has no script and needs nothing else.
func QualityPage(radio rf.Info, r *quality.Report) ([]byte, error) {
	result := verdict{Class: "passed", Headline: "What was measured is within the limits of TS 36.104", Evidence: text.MeasuredCell(r), Advice: r.Notes}
	if !r.Pass {
		result.Class, result.Headline = "failed", "Outside the limits: "+strings.Join(text.Missed(r), ", ")
	}
	limits, channels := text.LimitTable(r), text.ChannelTable(r)
	page, err := template.New("quality").Parse(qualitySource)
	if err != nil {
		return nil, err
	}
	var b bytes.Buffer
	err = page.Execute(&b, map[string]any{
		"Style": template.CSS(styleSheet), "Source": (&Run{radio: radio}).source(), "Verdict": result,
		"Tables": []qualityTable{{"Limits", limits[0], limits[1:]}, {"Channels", channels[0], channels[1:]}, {"Signal", nil, text.SignalTable(r)}},
		"Panels": append([]panel{
			emissionPanel(r),
			evmPanel("EVM by PRB", "PRB", r.EVMByPRB), evmPanel("EVM by symbol", "symbol of the frame", r.EVMBySymbol),
			flatnessPanel(r), allocationPanel(r),
		}, constellationPanels(r)...),
	})
	return b.Bytes(), err
}

// indexed returns figures against their index, with breaks for those not measured.
func indexed(values []*float64) (points []plot.Point, x plot.Axis) {
	for i, value := range values {
		points = append(points, plot.Point{X: float64(i), Y: math.NaN()})
		if value != nil {
			points[i].Y = *value
		}
	}
	return points, plot.Axis{Min: -0.5, Max: float64(len(values)) - 0.5}
}

func evmPanel(title, label string, values []*float64) panel {
	points, x := indexed(values)
	x.Label = label
	chart := plot.New(title, halfSize, x, plot.FromZero("EVM (%)", 1, points))
	for _, p := range points {
		if !math.IsNaN(p.Y) {
			chart.Box("s0", plot.Point{X: p.X - 0.4}, plot.Point{X: p.X + 0.4, Y: p.Y}, fmt.Sprintf("%g: %.2f %%", p.X, p.Y))
		}
	}
	return newPanel(title, "All channels together, at the worse end of the EVM window.", chart)
}

func flatnessPanel(r *quality.Report) panel {
	points, x := indexed(r.Flatness)
	x.Label = "PRB"
	chart := plot.New("Flatness", halfSize, x, plot.Fit("dB", 1, points))
	chart.Line("s0", "", points)
	return newPanel("Flatness", "The CRS of port 0, against their mean.", chart)
}

func emissionPanel(r *quality.Report) panel {
	const mostPoints, depth = 600, 120
	s := r.Spectrum
	group := max(len(s.Power)/mostPoints, 1)
	floor := slices.Max(s.Power) * math.Pow(10, -depth/10)
	var points []plot.Point
	for bins := range slices.Chunk(s.Power, group) {
		var power float64
		for _, p := range bins {
			power += max(p, floor) / float64(len(bins))
		}
		at := s.First + s.Step*(float64(len(points)*group)+float64(len(bins)-1)/2)
		points = append(points, plot.Point{X: at / 1e6, Y: units.Decibels(power / s.Step)})
	}
	y := plot.Fit("dBFS/Hz", 20, points)
	chart := plot.New("Spectrum", halfSize, plot.Axis{Label: "MHz from the carrier", Min: points[0].X, Max: points[len(points)-1].X}, y)
	chart.Box("band", plot.Point{X: -r.ChannelBandwidth / 2e6, Y: y.Min}, plot.Point{X: r.ChannelBandwidth / 2e6, Y: y.Max}, "the channel")
	chart.Line("s0", "", points)
	return newPanel("Spectrum", "The first antenna, in downlink subframes. The channel is shaded.", chart)
}

func allocationPanel(r *quality.Report) panel {
	classes := [quality.Uses]string{quality.Unresolved: "bad", "s0", "s2", "s1", "s3", "warn"}
	span := plot.Axis{Label: "ms", Min: float64(r.AllocationStart), Max: float64(r.AllocationStart + max(len(r.Allocation), 1))}
	chart := plot.New("Modulation", halfSize, span, plot.Axis{Label: "PRB", Max: float64(r.PRB)})
	for use := quality.Unresolved; use < quality.Uses; use++ {
		for i, row := range r.Allocation {
			ms := r.AllocationStart + i
			for from := 0; from < len(row); from++ {
				to := from
				for to < len(row) && row[to] == use {
					to++
				}
				if to > from {
					chart.Key(classes[use], use.String())
					chart.Box(classes[use], plot.Point{X: float64(ms), Y: float64(from)}, plot.Point{X: float64(ms) + 0.9, Y: float64(to)},
						fmt.Sprintf("PRB %d to %d: %v", from, to-1, use))
					from = to
				}
			}
		}
	}
	return newPanel("Modulation", "What each PRB was found to carry, in the busiest stretch.", chart)
}

func constellationPanels(r *quality.Report) (panels []panel) {
	axis := func(label string) plot.Axis {
		return plot.Axis{Label: label, Min: -1.6, Max: 1.6, Ticks: []plot.Tick{{At: -1, Text: "−1"}, {Text: "0"}, {At: 1, Text: "1"}}}
	}
	for _, c := range r.Channels {
		if c.Name != "PDSCH" && c.Name != "PDCCH" && c.Name != "CRS" {
			continue
		}
		var dots []plot.Point
		for _, p := range c.Points {
			dots = append(dots, plot.Point{X: float64(real(p)), Y: float64(imag(p))}, plot.Point{Y: math.NaN()})
		}
		title := strings.TrimSpace(c.Name + " " + c.Modulation)
		chart := plot.New(title, plot.Size{Width: 280, Height: 272}, axis("I"), axis("Q"))
		chart.Line("s0", "", dots)
		panels = append(panels, panel{Title: title, Note: fmt.Sprintf("EVM %.2f %%; the first %d symbols.", c.EVM, len(c.Points)), Layout: "quarter points", Chart: chart.SVG()})
	}
	const inARow = 4 // the control channels yield to the PDSCH's modulations
	return panels[max(len(panels)-inARow, 0):]
}
