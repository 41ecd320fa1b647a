package explain

import (
	"bytes"
	_ "embed" // for the page
	"fmt"
	"html/template"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/view"
	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
)

//go:embed page.html
var pageSource string

// Title names the subframe and its cell.
func (s *Subframe) Title() string {
	c := &s.Cell
	return fmt.Sprintf("Subframe %d.%d at %.3f s: PCI %d, %v, %d PRB, %s", s.SFN, s.Subframe, s.Time, c.PCI, c.Duplex, c.PRB, text.Plural(c.Ports, "port"))
}

// Verdicts has a line for each failed TB.
func (s *Subframe) Verdicts() (lines []string) {
	for _, f := range s.Failures {
		_, evidence := s.Why(f)
		lines = append(lines, fmt.Sprintf("TB %d for RNTI %#x failed. %s", f.Index, f.RNTI, evidence))
	}
	return lines
}

// Headline says how the subframe's TBs fared.
func (s *Subframe) Headline() string {
	switch {
	case len(s.pdschs) == 0:
		return "No TB was assigned to a monitored RNTI."
	case len(s.Failures) == 0:
		return "No TB failed."
	}
	return fmt.Sprintf("%d of %s failed.", len(s.Failures), text.Plural(len(s.pdschs), "TB"))
}

type key struct {
	Name   string
	Colour template.CSS
	Class  string
}

// HTML returns a page that needs nothing else. source names the recording.
func (s *Subframe) HTML(source string) ([]byte, error) {
	grid := s.Grid()
	var keys []key
	for _, e := range legend {
		if strings.ContainsRune(strings.Join(grid.Rows(), ""), rune(e.use)) {
			keys = append(keys, key{e.name, template.CSS(e.colour), classOf(e.use)})
		}
	}
	var page bytes.Buffer
	err := template.Must(template.New("page").Parse(pageSource)).Execute(&page, map[string]any{
		"Style": view.Style(), "Source": text.Printable(source), "Subframe": s, "Keys": keys,
		"Uses": s.drawUses(grid), "Power": s.drawPower(grid), "Trace": text.Printable(strings.Join(s.Lines, "\n")),
	})
	return page.Bytes(), err
}

func classOf(use Use) string { return fmt.Sprint("use", int(use)) }

func (s *Subframe) newChart(title string, symbols int) *plot.Chart {
	rows := plot.Axis{Label: "symbol", Max: float64(symbols)}
	for symbol := range symbols {
		rows.Ticks = append(rows.Ticks, plot.Tick{At: float64(symbol) + 0.5, Text: fmt.Sprint(symbol)})
	}
	const mostTicks = 20
	columns := plot.Axis{Label: "PRB", Max: float64(s.Cell.PRB)}
	for prb := 0; prb < s.Cell.PRB; prb += max(s.Cell.PRB/mostTicks, 1) {
		columns.Ticks = append(columns.Ticks, plot.Tick{At: float64(prb), Text: fmt.Sprint(prb)})
	}
	return plot.New(title, plot.Size{Width: 1216, Height: 320}, columns, rows)
}

func (s *Subframe) drawUses(grid Grid) template.HTML {
	chart := s.newChart("The use of each RE", len(grid))
	corner := func(subcarrier, symbol int) plot.Point {
		return plot.Point{X: float64(subcarrier) / lte.SubcarriersPerRB, Y: float64(symbol)}
	}
	for symbol, row := range grid {
		from := 0
		for k := 1; k <= len(row); k++ {
			if k < len(row) && row[k] == row[from] {
				continue
			}
			if row[from] != NotDownlink {
				chart.Box(classOf(row[from]), corner(from, symbol), corner(k, symbol+1), "")
			}
			from = k
		}
	}
	return chart.SVG()
}

// drawPower gives that of each RE at the first antenna, against the mean of the CRS.
func (s *Subframe) drawPower(grid Grid) template.HTML {
	width := len(grid[0])
	var reference, references float64
	for i := range s.values {
		if grid[i/width][i%width] == CRS {
			reference, references = reference+s.power(i/width, i%width), references+1
		}
	}
	if reference == 0 {
		return ""
	}
	picture := plot.NewPicture(width, len(grid), plot.Axis{Label: "dB against the CRS", Min: -30, Max: 10})
	for i := range s.values {
		picture.Set(i%width, i/width, units.Decibels(s.power(i/width, i%width)*references/reference))
	}
	chart := s.newChart("The received power of each RE", len(grid))
	chart.Image(picture)
	chart.Scale(picture)
	return chart.SVG()
}
