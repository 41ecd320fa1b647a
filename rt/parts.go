package rt

import (
	"context"
	"fmt"
	"iter"
	"math"
	"reflect"
	"time"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt/event"
)

// diagnosedParts is how many of a file's parts are searched under other readings, so that a sweep stays quick.
const diagnosedParts = 4

// partedFile is a recording.Radio.
type partedFile interface {
	rf.Radio
	Parts() iter.Seq2[recording.Part, error]
	iq.Tapped
}

// parts gives each part of a file a pipeline of its own, and tells of them all as one run.
type parts struct {
	config Config
	// onceEach leaves out the cells that an earlier part has told of, and firstOnly all parts but the first.
	onceEach, firstOnly bool

	count int
	start float64
	// whole sums up the parts that have ended.
	whole *event.Summary
	// told gives the part in which a cell or an SI message was first told of.
	told map[string]int
	// repeats counts the cells of the present part that were left out.
	repeats int
}

func (s *parts) play(ctx context.Context, radio rf.Radio, run func(*pipeline) (*event.Summary, error)) (*event.Summary, error) {
	file, isFile := radio.(partedFile)
	if !isFile {
		return run(newPipeline(radio, &s.config))
	}
	s.told = map[string]int{}
	// Going on to the next part reads the file too.
	stopWatching := func() bool { return false }
	for part, err := range file.Parts() {
		stopWatching()
		s.start = part.Start
		remaining := s.config.Duration - time.Duration(min(part.Start*float64(time.Second), math.MaxInt64/2))
		if s.count > 0 && s.config.Duration > 0 && remaining <= 0 || !s.admit(file.Info(), part, err) {
			break
		}
		if err == nil {
			summary, _ := run(s.pipeline(file, remaining))
			s.add(summary)
		}
		if ctx.Err() != nil || s.over() {
			break
		}
		stopWatching = context.AfterFunc(ctx, func() { _ = file.Close() })
	}
	stopWatching()
	if s.whole == nil {
		s.whole = unstarted(event.CauseUnreadable, rf.ErrClosed)
	}
	s.emit(s.whole)
	if s.whole.Failure != nil {
		return s.whole, s.whole.Failure
	}
	return s.whole, nil
}

// pipeline returns one for the file's present part.
func (s *parts) pipeline(file partedFile, remaining time.Duration) *pipeline {
	config, frequency := s.config, file.Info().Frequency
	if config.Duration > 0 {
		config.Duration = remaining
	}
	if config.OnEvent != nil {
		config.OnEvent = func(e event.Event) { s.forward(e, frequency) }
	}
	p := newPipeline(file, &config)
	if !s.firstOnly && config.RAT != Sidelink { // the other readings are searched for cells
		p.input = watchInput(file, &config, s.count < diagnosedParts)
	}
	return p
}

// over reports whether the run has ended for a reason of its own. A scan has every part to do, whatever its goal.
func (s *parts) over() bool {
	const lastSubframes = 0.003
	c, whole := &s.config, s.whole
	if whole.Failure == nil && c.Until != "" && !s.onceEach || whole.Failure != nil && whole.Cause == event.CauseUsage {
		return true
	}
	return c.Duration > 0 && whole.Time+lastSubframes >= c.Duration.Seconds()
}

func (s *parts) emit(e event.Event) {
	if s.config.OnEvent != nil {
		s.config.OnEvent(e)
	}
}

// admit tells of a further part, and reports whether the run goes on.
func (s *parts) admit(radio rf.Info, part recording.Part, err error) bool {
	if s.count == 0 {
		return true
	}
	now := event.Moment{Time: max(part.Start, s.whole.Time)}
	switch {
	case err != nil:
		s.emit(&event.Notice{Moment: now, Code: "unread", Text: err.Error()})
		return true
	case s.firstOnly || s.config.Record.Base != "":
		s.emit(&event.Notice{Moment: now, Code: "unread", Text: verdict.NextPart(radio) + ", which is left out: a recorded run has one tuning"})
		return false
	case part.Lost > 0:
		s.whole.Gaps++
		s.emit(&event.Gap{Moment: s.whole.Moment, Samples: part.Lost})
	}
	s.emit(&event.Notice{Moment: now, Code: "next-part", Text: verdict.NextPart(radio)})
	return true
}

// forward hands on an event of the present part, in the time and with the counts of the whole.
func (s *parts) forward(e event.Event, frequency float64) {
	switch e := e.(type) {
	case *event.Summary:
		return
	case *event.Cell:
		const raster = 100e3
		if s.repeated(fmt.Sprint(e.PCI, math.Round((frequency+e.Offset)/raster))) {
			s.repeats++
			return
		}
	case *event.SystemInformation:
		if s.repeated(fmt.Sprint(e.PCI, frequency, e.Hex)) {
			return
		}
	case *event.MBMS:
		if s.repeated(fmt.Sprint(e.PCI, frequency, e.Hex)) {
			return
		}
	case *event.Reached:
		if s.whole != nil && s.whole.Stage.AtLeast(e.Stage) {
			return
		}
	case *event.Status:
		if s.whole != nil {
			addCounts(&e.Counts, s.whole.Counts)
		}
	}
	if s.start > 0 {
		seconds := reflect.ValueOf(e).Elem().FieldByName("Moment").FieldByName("Time")
		seconds.SetFloat(seconds.Float() + s.start)
	}
	s.emit(e)
}

func (s *parts) repeated(key string) bool {
	const mostRemembered = 1 << 14
	first, told := s.told[key]
	if !told && s.onceEach && len(s.told) < mostRemembered {
		s.told[key] = s.count
	}
	return told && first != s.count
}

// add makes a part's summary part of the whole. The first part that reached the goal speaks for all, or else the one
// that got furthest.
func (s *parts) add(part *event.Summary) {
	part.Time += s.start
	part.Cells -= s.repeats
	s.count, s.repeats = s.count+1, 0
	whole := s.whole
	if whole == nil {
		s.whole = part
		return
	}
	further := !whole.Stage.AtLeast(part.Stage)
	unsaid := part.Failure
	if whole.Failure != nil && (part.Failure == nil || further) {
		unsaid, whole.Failure, whole.Signal = whole.Failure, part.Failure, part.Signal
	}
	if unsaid != nil && unsaid.Cause != event.CauseNoCell && unsaid.Cause != event.CauseInterrupted {
		text := "in one part of the file, " + unsaid.Evidence
		if len(unsaid.Advice) > 0 {
			text += "; " + unsaid.Advice[0]
		}
		s.emit(&event.Notice{Moment: part.Moment, Code: string(unsaid.Cause), Text: text})
	}
	if further {
		whole.Stage = part.Stage
	}
	whole.Moment = part.Moment
	whole.Cells += part.Cells
	whole.EventsLost += part.EventsLost
	addCounts(&whole.Counts, part.Counts)
}

func addCounts(sum *event.Counts, more event.Counts) {
	into, from := reflect.ValueOf(sum).Elem(), reflect.ValueOf(more)
	for i := range into.NumField() {
		if field := into.Field(i); field.CanInt() {
			field.SetInt(field.Int() + from.Field(i).Int())
		}
	}
}
