package view

import (
	"bytes"
	_ "embed" // for the page and its style
	"fmt"
	"html/template"
	"slices"
	"strings"
	"sync"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rt/event"
)

// The sizes of charts, at which a window 1300 pixels wide shows them.
const fullWidth = 1216

var halfSize = plot.Size{Width: 588, Height: 260}

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	styleSheet string

	// The templates are parsed only for a run that shows a page.
	templates = sync.OnceValue(func() *template.Template { return template.Must(template.New("page").Parse(pageSource)) })
)

// Style returns the style sheet that every page has.
func Style() template.CSS { return template.CSS(styleSheet) }

// page is what the template shows. It shares nothing with the Run.
type page struct {
	Style           template.CSS
	Command, Source string
	// Served pages load the script that renews them, for as long as they are Live.
	Served, Live bool
	Verdict      verdict
	Stages       []stageMark
	Figures      []figure
	Tables       []table
	Panels       []panel
	// Population is nil without a list of UEs. With one, Whose names the UE of the message sequence.
	Population  *populationTables
	Whose       string
	Cells       []event.Cell
	Information []information
	Sequence    journal
	Log         journal
}

type verdict struct {
	Class, Headline, Cause, Evidence string
	Advice                           []string
}

type stageMark struct{ Class, Name, Note string }

type figure struct{ Name, Value, Unit, Detail string }

// table has a name in its first column, and figures in the others.
type table struct {
	Title, Note string
	Headings    []string
	Rows        [][]string
}

type panel struct {
	Title, Note, Layout string
	Chart               template.HTML
}

func newPanel(title, note string, chart *plot.Chart) panel {
	return panel{Title: title, Note: note, Chart: chart.SVG()}
}

// HTML returns the run as a page. Unless it is to be served, it has no script and needs nothing else.
func (r *Run) HTML(served bool) ([]byte, error) {
	p := r.page()
	p.Served = served
	const besidesCharts = 64 << 10
	var b bytes.Buffer
	size := besidesCharts
	for _, panel := range p.Panels {
		size += len(panel.Chart)
	}
	b.Grow(size)
	err := templates().Execute(&b, p)
	return b.Bytes(), err
}

func (r *Run) page() *page {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	live := r.state.Summary == nil
	p := &page{
		Style: Style(), Command: r.command, Source: r.source(), Live: live,
		Verdict: r.verdict(), Stages: r.stages(), Figures: r.figures(), Population: r.state.populationTables(), Whose: whose(r.listed),
		Cells: slices.Clone(r.cells), Information: slices.Clone(r.information), Sequence: r.sequence.clone(), Log: r.log.clone(),
	}
	p.Tables = slices.Concat(r.carriers.tables(r.cell), r.handovers.tables(), r.services.tables())
	span := newSpan(r.state.Time, live)
	p.Panels = slices.Concat(
		r.population.panels(&r.state), r.carriers.panels(span, r.state.Time, r.listed),
		r.signal.spectrum.panels(r.radio, r.cell, live), r.signal.frames.panels(live),
		r.signal.constellations(), r.signal.channelPanels(r.cell),
		r.link.panels(span, r.listed), r.link.timeline.panels(live, r.listed, r.carriers.aggregated()))
	return p
}

func (j journal) clone() journal {
	return journal{slices.Clone(j.First), slices.Clone(j.Last), j.Skipped}
}

func (r *Run) source() string {
	if r.radio.Rate == 0 {
		return ""
	}
	parts := []string{clip(r.radio.Name, maxLine), units.FormatRate(r.radio.Rate), text.Plural(r.radio.Channels, "antenna")}
	if r.radio.Frequency != 0 {
		parts = append(parts, units.FormatHz(r.radio.Frequency))
	}
	return strings.Join(parts, " · ")
}

func (r *Run) verdict() verdict {
	s := &r.state
	switch {
	case s.Summary == nil && s.Stage == event.StageNone:
		return verdict{Class: "running", Headline: "Waiting for samples"}
	case s.Summary == nil:
		return verdict{Class: "running", Headline: fmt.Sprintf("Running: at %s after %.1f s of air time", s.Stage, s.Time)}
	case s.Summary.Failure == nil:
		return verdict{Class: "passed", Headline: fmt.Sprintf("Reached %s in a run of %.3f s of air time", s.Stage, s.Time)}
	}
	failure := s.Summary.Failure
	v := verdict{Class: "failed", Headline: "Stopped after " + string(s.Stage), Cause: string(failure.Cause), Evidence: clip(failure.Evidence, maxMessage)}
	if s.Stage == event.StageNone {
		v.Headline = "Stopped before any samples"
	}
	if p := s.Population; p != nil && p.Failed > 0 && p.Failed < p.UEs {
		v.Headline = "Not every UE got past " + string(s.Stage)
		if s.Stage == event.StageData {
			v.Headline = "Not every UE kept its link"
		}
	}
	for _, advice := range failure.Advice {
		v.Advice = append(v.Advice, clip(advice, maxLine))
	}
	return v
}

func (r *Run) stages() (steps []stageMark) {
	next := "next"
	if summary := r.state.Summary; summary != nil {
		next = ""
		if summary.Failure != nil {
			next = "failed"
		}
	}
	for _, stage := range event.Ladder() {
		step := stageMark{Name: text.StageLabel(stage)}
		switch at, announced := r.reached[stage]; {
		case announced && r.listed && !r.state.Stage.AtLeast(stage):
			step.Class, step.Note, next = next, text.Plural(r.population.reached[stage], "UE"), ""
		case announced:
			step.Class, step.Note = "passed", fmt.Sprintf("%.3f s", at)
		case r.state.Stage.AtLeast(stage):
			step.Class, step.Note = "implied", "not seen"
		default:
			step.Class, step.Note, next = next, next, ""
		}
		steps = append(steps, step)
	}
	return steps
}

func (r *Run) figures() (figures []figure) {
	s := &r.state
	add := func(name, format string, value any, unit, detail string) {
		figures = append(figures, figure{name, fmt.Sprintf(format, value), unit, detail})
	}
	if p := s.Population; p != nil {
		add("UEs attached", "%d", p.Attached, "", strings.Join(append([]string{fmt.Sprint("of ", p.UEs)}, text.Progress(p)[1:]...), ", "))
	}
	if c := r.cell; c != nil {
		add("Cell", "PCI %d", c.PCI, "", fmt.Sprintf("%v, %d PRB, %s", c.Duplex, c.PRB, text.Plural(c.Ports, "port")))
		add("SNR", "%.1f", s.SNR, "dB", "")
		level, unit := text.RSRP(s.Signal)
		add("RSRP", "%.1f", level, unit, fmt.Sprintf("RSRQ %.1f dB", s.RSRQ))
		add("Offset", "%+.0f", text.Rounded(s.Offset, 0), "Hz", fmt.Sprintf("clock %+.2f ppm", text.Rounded(s.ClockPPM, 2)))
	}
	if s.DownlinkFirst > 0 {
		add("Downlink BLER", "%.1f", 100-100*float64(s.DownlinkFirstOK)/float64(s.DownlinkFirst), "%",
			volume(s.DownlinkBlocks, s.DownlinkBytes))
	}
	if s.UplinkFirst > 0 {
		add("Uplink repeats", "%.1f", 100*float64(s.UplinkRetransmissions)/float64(s.UplinkFirst+s.UplinkRetransmissions), "%",
			volume(s.UplinkFirst, s.UplinkBytes))
	}
	figures = append(figures, r.handovers.figures()...)
	if s.MBMSTBs+s.MBMSLost > 0 {
		add("MBMS packets", "%d", s.MBMSPackets, "", fmt.Sprintf("%s, %d lost", text.Plural(s.MBMSTBs, "TB"), s.MBMSLost))
	}
	if s.Timing.Replies > 0 {
		add("Deadline margin", "%.2f", s.Timing.Margin, "ms", fmt.Sprintf("%d late, load %.0f %%", s.Timing.Late, 100*s.Timing.Load))
	}
	if s.Gaps > 0 {
		add("Gaps", "%d", s.Gaps, "", "in the samples")
	}
	if s.Summary == nil {
		return figures
	}
	if ping := s.Summary.Ping; ping != nil {
		add("Ping", "%.1f", ping.RoundTrip, "ms", fmt.Sprintf("%d of %d answered", ping.Received, ping.Sent))
	}
	if s.Summary.EventsLost > 0 {
		add("Events lost", "%d", s.Summary.EventsLost, "", "the plots lack these")
	}
	return figures
}

func volume(blocks, bytes int64) string {
	if bytes < 1e6 {
		return fmt.Sprintf("%s, %.1f kB", text.Plural(blocks, "TB"), float64(bytes)/1e3)
	}
	return fmt.Sprintf("%s, %.1f MB", text.Plural(blocks, "TB"), float64(bytes)/1e6)
}
