// Package view keeps a bounded picture of a run from its events, and shows it as an HTML page.
package view

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// The limits that keep a page small, however long the run.
const (
	maxCells, maxMessages = 64, 64
	// A journal keeps so many of its first entries, and as many of its last.
	journalEnd = 100
	// maxLine and maxMessage are in bytes.
	maxLine, maxMessage = 1 << 10, 16 << 10
)

// Run is what is kept of a run. One goroutine may add events while others look.
type Run struct {
	mutex   sync.Mutex
	command string
	radio   rf.Info
	state   State
	// reached holds the air time of each stage that was announced, by the latest UE if there are many.
	reached map[event.Stage]float64
	cells   []event.Cell
	// cell is the one that the plots show: the first, until it is lost.
	cell     *event.Cell
	cellLost bool

	information   []information
	sequence, log journal
	signal        signal
	link          link
	population    population
	carriers      carriers
	handovers     handovers
	services      services
	// listed is set once an event has named a UE, and digest then keeps the log short.
	listed bool
	digest text.Digest
}

// State is the latest that is known of a run.
type State struct {
	event.Status
	// Population is nil unless the run has a list of UEs.
	Population *event.Population
	// Summary is nil until the run is over.
	Summary *event.Summary
}

// information is the latest content of one of a cell's SI messages.
type information struct {
	Title, Text, Hex string
	Time             float64
}

// entry is a line of the message sequence or the log.
type entry struct {
	event.Moment
	Topic, Text string
	Uplink      bool
}

type journal struct {
	First, Last []entry
	Skipped     int64
}

func (j *journal) add(e entry) {
	e.Text = clip(e.Text, maxLine)
	if len(j.First) < journalEnd {
		j.First = append(j.First, e)
		return
	}
	if len(j.Last) == journalEnd {
		j.Last = slices.Delete(j.Last, 0, 1)
		j.Skipped++
	}
	j.Last = append(j.Last, e)
}

// clip bounds a text that is not ours, and takes out what could disguise or reorder it.
func clip(s string, limit int) string {
	if len(s) > limit {
		s = strings.ToValidUTF8(s[:limit], "") + "…"
	}
	return text.Printable(s)
}

// New returns the picture of a command's run that has not begun.
func New(command string) *Run {
	r := &Run{command: command, reached: map[event.Stage]float64{}, link: newLink(), carriers: newCarriers()}
	r.state.Stage = event.StageNone
	return r
}

// Start names the source of the samples.
func (r *Run) Start(radio rf.Info) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.radio = radio
}

// State returns the latest figures.
func (r *Run) State() State {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.state
}

// Add takes in an event, and keeps nothing that the caller reuses.
func (r *Run) Add(e event.Event) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	ue := text.UEOf(e)
	r.listed = r.listed || ue != nil
	if ue != nil && *ue != followedUE {
		r.addOfAnother(e)
		return
	}
	switch e := e.(type) {
	case *event.Status:
		r.state.Status = *e
		r.population.sample(e.Time)
		r.link.addStatus(e)
	case *event.Reached:
		r.reach(e)
	case *event.Population:
		r.state.Population = e
		if r.digest.Keeps(e) {
			r.addToLog(e)
		}
	case *event.Cell:
		r.addCell(*e)
	case *event.SystemInformation:
		r.addInformation(e)
	case *event.Measurement:
		if r.shows(e.PCI) {
			r.link.addMeasurement(e)
			r.carriers.addMeasurement(e)
		}
	case *event.HARQ:
		r.link.addHARQ(e)
		r.link.timeline.add(e)
		r.carriers.addHARQ(e)
	case *event.Snapshot:
		if e.Kind == event.SamplesSnapshot || r.shows(e.PCI) {
			r.signal.add(e, r.cell)
		}
	case *event.Message:
		r.sequence.add(entry{e.Moment, e.Layer, e.Type, e.Uplink})
	case *event.Preamble:
		r.sequence.add(entry{e.Moment, "MAC", fmt.Sprintf("Preamble %d, attempt %d", e.Index, e.Attempt), true})
	case *event.Response:
		r.sequence.add(entry{e.Moment, "MAC", fmt.Sprintf("RAR for preamble %d: RNTI %#x, TA %d", e.Preamble, e.RNTI, e.TimingAdvance), false})
	case *event.Handover:
		r.sequence.add(entry{e.Moment, "MAC", fmt.Sprintf("Handover from PCI %d to PCI %d complete", e.SourcePCI, e.PCI), false})
		r.handovers.add(e)
		r.carriers.enterPCell(e.Time, e.PCI)
		r.addToLog(e)
	case *event.SCell:
		r.carriers.addSCell(e)
		r.addToLog(e)
	case *event.MBMS:
		r.services.add(e)
		r.addToLog(e)
	case *event.Summary:
		summary, s := *e, &r.state
		s.Summary, s.Moment, s.Stage, s.Signal, s.Counts, s.Timing = &summary, e.Moment, e.Stage, e.Signal, e.Counts, e.Timing
		s.Population = e.Population
		r.population.sample(e.Time)
	case *event.Notice:
		r.cellLost = r.cellLost || e.Code == "cell-lost"
		r.addNotice(e)
	default:
		r.addToLog(e)
	}
}

// addOfAnother takes an event of a UE that is not followed.
func (r *Run) addOfAnother(e event.Event) {
	switch e := e.(type) {
	case *event.Reached:
		r.reach(e)
	case *event.HARQ:
		r.link.addHARQ(e)
		r.carriers.addHARQ(e)
	case *event.Handover:
		r.handovers.add(e)
	case *event.Notice:
		if r.digest.Keeps(e) {
			r.addNotice(e)
		}
	}
}

// reach leaves the stage of many UEs to Status, which has the one that all have reached.
func (r *Run) reach(e *event.Reached) {
	r.reached[e.Stage] = e.Time
	if e.UE == nil {
		r.state.Stage = e.Stage
	} else {
		r.population.reach(e.Stage)
	}
}

func (r *Run) addNotice(e *event.Notice) {
	_, line := text.Style{}.Describe(e)
	r.log.add(entry{Moment: e.Moment, Topic: e.Code, Text: line})
}

func (r *Run) addToLog(e event.Event) {
	if topic, line := (text.Style{}).Describe(e); topic != "" {
		r.log.add(entry{Moment: e.When(), Topic: topic, Text: line})
	}
}

// shows reports whether the plots are of a cell. A sidelink has none, and its events have the PCI 0.
func (r *Run) shows(pci int) bool {
	return r.cell == nil && pci == 0 || r.cell != nil && r.cell.PCI == pci
}

func (r *Run) addCell(c event.Cell) {
	if r.cell == nil || r.cellLost || r.state.Stage.AtLeast(event.StageRRC) { // a UE has moved
		if r.cell != nil && r.cell.Cell != c.Cell {
			r.signal = signal{spectrum: r.signal.spectrum}
		}
		if r.cell == nil || r.cellLost || !r.listed { // among many UEs, another may have found it
			r.carriers.enterPCell(c.Time, c.PCI)
		}
		r.cell, r.cellLost = &c, false
	}
	if len(r.cells) < maxCells && !slices.ContainsFunc(r.cells, func(old event.Cell) bool { return old.Cell == c.Cell && old.Frequency == c.Frequency }) {
		r.cells = append(r.cells, c)
	}
	r.addToLog(&c)
}

func (r *Run) addInformation(e *event.SystemInformation) {
	_, title := text.Style{}.Describe(e)
	news := information{Title: clip(title, maxLine), Text: clip(strings.TrimSpace(e.Text), maxMessage), Hex: clip(e.Hex, maxLine), Time: e.Time}
	if i := slices.IndexFunc(r.information, func(old information) bool { return old.Title == news.Title }); i >= 0 {
		r.information[i] = news
	} else if len(r.information) < maxMessages {
		r.information = append(r.information, news)
	}
}
