package view

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rt/event"
)

const (
	subframesPerFrame = 10
	// maxGridRows is about the height of the chart. The subcarriers of a wide cell share rows.
	maxGridRows = 300
)

// frame is the power of a frame's resource elements.
type frame struct {
	start     event.Moment
	prb, rows int
	symbols   int
	// power holds rows values for each symbol, or NaN for one that was not received.
	power  []float32
	energy float64
}

// frames keeps the frame that is coming in, the one before, and the one with the most energy.
type frames struct {
	current, latest, busiest frame
}

func (f *frames) add(e *event.Snapshot, cell *lte.Cell) {
	c, shared := &f.current, (e.Columns+maxGridRows-1)/maxGridRows
	start := e.Time - float64(e.Subframe)/1000
	if c.power == nil || c.start.SFN != e.SFN || math.Abs(start-c.start.Time) > 0.005 || c.rows != e.Columns/shared {
		f.keep()
		*c = frame{start: event.Moment{Time: start, SFN: e.SFN}, prb: cell.PRB, rows: e.Columns / shared, symbols: cell.Symbols(), power: c.power[:0]}
		for range subframesPerFrame * c.symbols * c.rows {
			c.power = append(c.power, float32(math.NaN()))
		}
	}
	subframe := c.power[e.Subframe*c.symbols*c.rows:]
	for i := range min(len(e.Values)/shared, c.symbols*c.rows) {
		var sum float64
		for _, v := range e.Values[i*shared:][:shared] {
			sum += power(v)
		}
		subframe[i] = float32(sum / float64(shared))
		c.energy += sum
	}
}

func (f *frames) keep() {
	if f.current.energy > f.busiest.energy {
		f.busiest, f.busiest.power = f.current, append(f.busiest.power[:0], f.current.power...)
	}
	f.current, f.latest = f.latest, f.current
}

func (f *frames) panels(live bool) []panel {
	const title, depth = "Resource grid", 40
	shown, which := &f.busiest, "The busiest frame that was looked at"
	switch {
	case live && f.latest.power != nil:
		shown, which = &f.latest, "A recent frame"
	case f.current.energy > f.busiest.energy:
		shown = &f.current
	}
	if shown.power == nil {
		return nil
	}
	// The scale ends just above nearly all the elements, so that a spur does not darken the rest.
	sorted := slices.DeleteFunc(slices.Clone(shown.power), func(p float32) bool { return math.IsNaN(float64(p)) })
	slices.Sort(sorted)
	top := math.Ceil(units.Decibels(float64(sorted[len(sorted)*99/100]))) + 2
	picture := plot.NewPicture(subframesPerFrame*shown.symbols, shown.rows, plot.Axis{Label: "dBFS in an RE", Min: top - depth, Max: top})
	for i, p := range shown.power {
		if !math.IsNaN(float64(p)) {
			picture.Set(i/shown.rows, i%shown.rows, units.Decibels(float64(p)))
		}
	}
	x := plot.Axis{Label: "subframe", Max: subframesPerFrame}
	for i := range subframesPerFrame {
		x.Ticks = append(x.Ticks, plot.Tick{At: float64(i), Text: fmt.Sprint(i)})
	}
	chart := plot.New(title, halfSize, x, plot.Axis{Label: "PRB", Max: float64(shown.prb)})
	chart.Image(picture)
	chart.Scale(picture)
	note := fmt.Sprintf("%s: SFN %d at %.3f s, on antenna 0. Blank parts are uplink or were not received.", which, shown.start.SFN, max(shown.start.Time, 0))
	return []panel{newPanel(title, note, chart)}
}
