package view

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rt/event"
)

// maxStretches bounds those that are kept of each serving cell: the latest.
const maxStretches = 200

// carriers holds the serving cells by their ServCellIndex. Their states are the followed UE's, and their traffic that of all.
type carriers [lte.CellIndices]carrier

type carrier struct {
	// scell is the latest word of an SCell, or nil.
	scell     *event.SCell
	stretches []stretch
	// first counts the first downlink transmissions, and failed those that earned a NACK.
	first, failed int64
	// bytes holds the downlink's, then the uplink's.
	bytes    [2]int64
	downlink history
}

// stretch lasts from a time to the next one's. Without a class the cell does not serve.
type stretch struct {
	from float64
	style
}

func newCarriers() (c carriers) {
	const frame = 0.01
	for i := range c {
		c[i].downlink = newHistory(frame)
	}
	return c
}

func (c *carrier) enter(at float64, s style) {
	if n := len(c.stretches); n > 0 && c.stretches[n-1].style == s {
		return
	}
	c.stretches = append(slices.Delete(c.stretches, 0, len(c.stretches)/maxStretches), stretch{at, s})
}

// at returns nil for an index that no cell can have.
func (c *carriers) at(index int) *carrier {
	if index < 0 || index >= len(c) {
		return nil
	}
	return &c[index]
}

// enterPCell keeps a cell's colour for as long as its stretches are shown.
func (c *carriers) enterPCell(at float64, pci int) {
	classes, own := []string{"s0", "s1", "s3", "warn"}, &c[0]
	next := style{name: fmt.Sprint("PCI ", pci)}
	for _, old := range own.stretches {
		if old.name == next.name {
			next.class = old.class
		}
		if len(classes) > 1 {
			classes = slices.DeleteFunc(classes, func(class string) bool { return class == old.class })
		}
	}
	next.class = cmp.Or(next.class, classes[0])
	own.enter(at, next)
}

func (c *carriers) addSCell(e *event.SCell) {
	own := c.at(e.Carrier)
	if own == nil {
		return
	}
	own.scell = new(*e)
	switch e.State {
	case event.SCellActivated:
		own.enter(e.Time, style{"s2", "activated"})
	case event.SCellAdded, event.SCellDeactivated:
		own.enter(e.Time, style{"idle", "deactivated"})
	case event.SCellDormant:
		own.enter(e.Time, style{"idle", "dormant"})
	case event.SCellLost:
		own.enter(e.Time, style{"bad", "not heard"})
	case event.SCellReleased:
		own.enter(e.Time, style{})
	case event.SCellFound:
		if n := len(own.stretches); n > 1 && own.stretches[n-1].class == "bad" {
			own.enter(e.Time, own.stretches[n-2].style)
		}
	}
}

func (c *carriers) addHARQ(h *event.HARQ) {
	own := c.at(h.Carrier)
	if own == nil {
		return
	}
	bytes := deliveredBytes(h)
	if h.Uplink {
		own.bytes[1] += int64(bytes)
		return
	}
	own.bytes[0] += int64(bytes)
	own.downlink.add(h.Time, float64(bytes))
	if !h.Retransmission {
		own.first++
	}
	if !h.Retransmission && h.Outcome == event.Nack {
		own.failed++
	}
}

// addMeasurement tells an idle carrier from one that is not there.
func (c *carriers) addMeasurement(m *event.Measurement) {
	for i := range c {
		if own := &c[i]; len(own.stretches) > 0 && own.stretches[len(own.stretches)-1].class != "" {
			own.downlink.add(m.Time, 0)
		}
	}
}

// used returns the indices of the PCell and of each SCell that there has been.
func (c *carriers) used() []int {
	indices := []int{0}
	for i := 1; i < len(c); i++ {
		if c[i].scell != nil {
			indices = append(indices, i)
		}
	}
	return indices
}

func (c *carriers) aggregated() bool { return len(c.used()) > 1 }

func carrierName(index int) string {
	if index == 0 {
		return "PCell"
	}
	return fmt.Sprint("SCell ", index)
}

func (c *carriers) panels(s span, now float64, listed bool) (panels []panel) {
	used := c.used()
	if len(used) > 1 || len(c[0].stretches) > 1 {
		panels = append(panels, c.servingPanel(s, now, listed))
	}
	if len(used) == 1 {
		return panels
	}
	var rates [][]plot.Point
	for _, index := range used {
		rates = append(rates, s.rate(&c[index].downlink))
	}
	const title = "Downlink by carrier"
	chart := plot.New(title, plot.Size{Width: fullWidth, Height: halfSize.Height}, s.Axis, plot.FromZero("rate (Mb/s)", 0.1, rates...))
	for i, index := range used {
		chart.Line([...]string{"s0", "s1", "s2", "s3", "warn"}[i%lte.MaxServingCells], carrierName(index), rates[i])
	}
	p := newPanel(title, "Transport blocks that were acknowledged, with their padding. Equal rates cover each other.", chart)
	p.Layout = "full"
	return append(panels, p)
}

// servingPanel has a row for each serving cell.
func (c *carriers) servingPanel(s span, now float64, listed bool) panel {
	const rowHeight, margins = 24, 62
	used, title := c.used(), "Serving cells"+whose(listed)
	rows := plot.Axis{Max: float64(len(used))}
	for row, index := range used {
		rows.Ticks = append(rows.Ticks, plot.Tick{At: rows.Max - float64(row) - 0.5, Text: carrierName(index)})
	}
	chart := plot.New(title, plot.Size{Width: fullWidth, Height: margins + rowHeight*rows.Max}, s.Axis, rows)
	for row, index := range used {
		top, end := rows.Max-float64(row), now
		for _, part := range slices.Backward(c[index].stretches) {
			if part.class != "" && end > s.Min {
				chart.Box(part.class, plot.Point{X: part.from, Y: top - 0.85}, plot.Point{X: end, Y: top - 0.15}, fmt.Sprintf("%s from %.3f s", part.name, part.from))
			}
			end = part.from
		}
		for _, part := range c[index].stretches {
			chart.Key(part.class, part.name)
		}
	}
	p := newPanel(title, "The PCell by its PCI, and each SCell by its state.", chart)
	p.Layout = "full"
	return p
}

func (c *carriers) tables(pcell *event.Cell) []table {
	if !c.aggregated() {
		return nil
	}
	t := table{Title: "Carriers", Headings: []string{"", "PCI", "EARFCN", "PRB", "down (kB)", "BLER (%)", "up (kB)"}}
	for _, index := range c.used() {
		own, row := &c[index], []string{carrierName(index), "", "", ""}
		if s := own.scell; s != nil {
			row = []string{row[0], fmt.Sprint(s.PCI), fmt.Sprint(s.EARFCN), fmt.Sprint(s.PRB)}
		} else if pcell != nil {
			row[1], row[3] = fmt.Sprint(pcell.PCI), fmt.Sprint(pcell.PRB)
		}
		bler := 100 * float64(own.failed) / float64(max(own.first, 1))
		t.Rows = append(t.Rows, append(row, fmt.Sprintf("%.1f", float64(own.bytes[0])/1e3), fmt.Sprintf("%.1f", bler), fmt.Sprintf("%.1f", float64(own.bytes[1])/1e3)))
	}
	return []table{t}
}
