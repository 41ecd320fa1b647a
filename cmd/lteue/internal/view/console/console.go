// Package console shows how a run is going: as a panel that is redrawn under the
// log on a terminal, and as a plain line now and then anywhere else.
package console

import (
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

const (
	// A short run is spared any of it.
	panelAfter, plainAfter, plainEvery = 700 * time.Millisecond, 2 * time.Second, 5 * time.Second
	// silentAfter is how long a run may tell nothing before that is pointed out.
	silentAfter = 2 * time.Second
	// Rates are taken over so many Status events: a second of air time.
	window = 10
)

// View is the state of a run as a console shows it. It serves one goroutine at a time.
type View struct {
	out io.Writer
	// terminal is nil for plain lines.
	terminal *Terminal
	// length is the air time of a recording in seconds, or 0 if unknown.
	length float64

	// task describes work that is not a run.
	task func() string

	stage event.Stage
	// recent holds the latest Status events, the oldest first.
	recent     []event.Status
	sweep      *event.Sweep
	population *event.Population
	tm         int

	// heard is when news was last noticed.
	next, heard time.Time
	news        bool
	// panel is what is on the terminal.
	panel string
}

// New returns the view of a run that starts now. Without a terminal it writes plain lines.
func New(out io.Writer, terminal *Terminal, radio rf.Info, now time.Time) *View {
	v := &View{out: out, terminal: terminal, stage: event.StageNone, next: firstDrawn(terminal, now), heard: now}
	if radio.Length > 0 {
		v.length = float64(radio.Length) / radio.Rate
	}
	return v
}

// NewTask returns a view that has only the line that a function gives.
func NewTask(out io.Writer, terminal *Terminal, describe func() string, now time.Time) *View {
	return &View{out: out, terminal: terminal, task: describe, next: firstDrawn(terminal, now)}
}

func firstDrawn(terminal *Terminal, start time.Time) time.Time {
	if terminal == nil {
		return start.Add(plainAfter)
	}
	return start.Add(panelAfter)
}

// Add takes in an event.
func (v *View) Add(e event.Event) {
	v.news = true
	switch e := e.(type) {
	case *event.Reached:
		if e.UE == nil { // among many, Status has the stage that all have reached
			v.stage = e.Stage
		}
	case *event.Population:
		v.population = e
	case *event.Connection:
		v.tm = e.TransmissionMode
	case *event.Sweep:
		v.sweep = e
	case *event.Status:
		if len(v.recent) > window {
			v.recent = append(v.recent[:0], v.recent[1:]...)
		}
		v.recent, v.stage = append(v.recent, *e), e.Stage
	}
}

// Draw shows the view, if that is due. It is to be called several times a second.
func (v *View) Draw(now time.Time) {
	if v.news {
		v.news, v.heard = false, now
	}
	if now.Before(v.next) {
		return
	}
	rows := v.rows(now.Sub(v.heard))
	if v.terminal == nil {
		v.next = now.Add(plainEvery)
		var groups []string
		for _, r := range rows {
			groups = append(groups, r.name+": "+strings.Join(r.items, ", "))
		}
		fmt.Fprintln(v.out, strings.Join(groups, "; "))
		return
	}
	v.panel = v.terminal.panel(v.stage, rows)
	fmt.Fprint(v.out, v.panel)
}

// Println writes a line above the panel, or elsewhere. The View may be nil.
func (v *View) Println(to io.Writer, line string) {
	if v == nil || v.panel == "" || !v.terminal.shared && to != v.out {
		fmt.Fprintln(to, line)
		return
	}
	fmt.Fprint(v.out, "\r"+eraseBelow)
	fmt.Fprintln(to, line)
	fmt.Fprint(v.out, v.panel)
}

// Clear takes the panel off the terminal.
func (v *View) Clear() {
	if v.panel != "" {
		fmt.Fprint(v.out, "\r"+eraseBelow)
		v.panel = ""
	}
}

// row is a group of figures. The first items matter most.
type row struct {
	name  string
	items []string
	// alarm says that one of them needs attention.
	alarm bool
}

func (r *row) add(format string, arguments ...any) {
	r.items = append(r.items, fmt.Sprintf(format, arguments...))
}

func (v *View) rows(silence time.Duration) []row {
	if v.task != nil {
		return []row{{name: "work", items: strings.Split(v.task(), ", ")}}
	}
	var then, now event.Status
	if n := len(v.recent); n > 0 {
		now = v.recent[n-1]
		if n > 1 {
			then = v.recent[0]
		}
	}
	rows := []row{v.runRow(&now, silence)}
	if len(v.recent) == 0 {
		return rows
	}
	if v.population != nil {
		rows = append(rows, populationRow(v.population))
	}
	rows = append(rows, inputRow(&now))
	if v.stage.AtLeast(event.StageMIB) && now.Signal != (event.Signal{}) { // a cell that was not asked for is not measured
		cell := row{name: "cell"}
		cell.add("SNR %.1f dB", now.SNR)
		level, unit := text.RSRP(now.Signal)
		cell.add("RSRP %.1f %s", level, unit)
		cell.add("offset %+.0f Hz", text.Rounded(now.Offset, 0))
		cell.add("clock %+.1f ppm", text.Rounded(now.ClockPPM, 1))
		rows = append(rows, cell)
	}
	if now.DownlinkFirst > 0 && now.Time > then.Time {
		rows = append(rows, v.downlinkRow(&then, &now))
	}
	if now.UplinkFirst > 0 && now.Time > then.Time {
		rows = append(rows, uplinkRow(&then, &now))
	}
	if now.Timing.Replies > 0 {
		rows = append(rows, v.hostRow(&then, &now))
	}
	return rows
}

func (v *View) runRow(now *event.Status, silence time.Duration) row {
	r := row{name: "run", alarm: silence >= silentAfter}
	if r.alarm {
		r.add("nothing heard for %.0f s", silence.Seconds())
	}
	if s := v.sweep; s != nil {
		r.add("band %d is %d %% searched", s.Band, s.Percent)
		r.add("up to %.1f MHz", s.Frequency/1e6)
		r.add("%s", text.Plural(s.Cells, "cell"))
		return r
	}
	if v.stage == event.StageNone {
		r.add("waiting for samples")
		return r
	}
	r.add("at %s after %.1f s", v.stage, now.Time)
	if v.length > 0 {
		r.add("%.0f %% read", min(100*now.Time/v.length, 100))
	}
	return r
}

func populationRow(p *event.Population) row {
	r := row{name: "UEs", items: text.Progress(p), alarm: p.Failed > 0}
	if failures := text.Failures(p, nil); failures != nil {
		r.add("mostly %s", failures[0].Cause)
	}
	if t := &p.AttachTime; t.Count > 0 {
		r.add("median attach %.0f ms", t.Median)
		r.add("slowest %.0f ms", t.Max)
	}
	return r
}

func inputRow(now *event.Status) row {
	// Floats may lie far above full scale and not clip.
	const clipping, silent = 0.1, -300
	r := row{name: "input", alarm: math.Abs(now.Peak) < clipping || now.Level < silent}
	if now.Level < silent {
		r.add("all zeros")
	} else {
		r.add("level %.1f dBFS", now.Level)
		r.add("peak %.1f dBFS", text.Rounded(now.Peak, 1))
	}
	if now.Gaps > 0 {
		r.add("%s", text.Plural(now.Gaps, "gap"))
	}
	return r
}

func (v *View) downlinkRow(then, now *event.Status) row {
	r := row{name: "down"}
	r.add("%s", text.BitRate(now.DownlinkBytes-then.DownlinkBytes, now.Time-then.Time))
	first := now.DownlinkFirst - then.DownlinkFirst
	r.addShare("BLER", first-(now.DownlinkFirstOK-then.DownlinkFirstOK), first)
	r.add("MCS %d", now.DownlinkMCS)
	r.add("%s", text.Plural(now.Layers, "layer"))
	if v.tm != 0 {
		r.add("TM%d", v.tm)
	}
	return r
}

func uplinkRow(then, now *event.Status) row {
	r := row{name: "up"}
	r.add("%s", text.BitRate(now.UplinkBytes-then.UplinkBytes, now.Time-then.Time))
	repeats := now.UplinkRetransmissions - then.UplinkRetransmissions
	r.addShare("repeats", repeats, repeats+now.UplinkFirst-then.UplinkFirst)
	r.add("MCS %d", now.UplinkMCS)
	return r
}

// addShare tells a share of failures, which link adaptation keeps near a tenth.
func (r *row) addShare(name string, failures, of int64) {
	if of > 0 {
		r.add("%s %.1f %%", name, 100*float64(failures)/float64(of))
		r.alarm = 4*failures > of
	}
}

func (v *View) hostRow(then, now *event.Status) row {
	margin, slowest := now.Timing.Margin, now.Timing.Max
	for _, s := range v.recent {
		if s.Timing.Replies > 0 {
			margin, slowest = min(margin, s.Timing.Margin), max(slowest, s.Timing.Max)
		}
	}
	r := row{name: "host", alarm: now.Timing.Late > then.Timing.Late}
	r.add("deadline margin %.2f ms", margin)
	r.add("%d late", now.Timing.Late)
	r.add("load %.0f %%", 100*now.Timing.Load)
	r.add("slowest reply %.2f ms", slowest)
	return r
}
