package rt

import (
	"cmp"

	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// progress is how far the worker has seen its core get.
type progress struct {
	event.Moment
	subframes int64
	stage     event.Stage
	// climbed is the air time at which the stage was reached.
	climbed float64
}

// repeatable is a core that goes by numbered subframes, and so has deadlines and a journal.
type repeatable interface {
	Progress() (now event.Moment, subframes int64, stage event.Stage)
	StageOf(ue int) event.Stage
	Camped() bool
}

// work is the worker's whole life.
func (p *pipeline) work(core ue.Core) *event.Summary {
	read := p.reader()
	p.watchGain()
	var err error
	for more := true; more && err == nil && (!p.cancelled.Load() || p.replay == nil && p.host.detaching()); {
		more, err = p.step(core, read)
		if p.replay != nil {
			more = p.replay.goesOn(more, p.progress)
		}
	}
	summary := p.conclude(core, err)
	if p.listens && summary.Failure == nil && p.config.Until == "" && summary.Stage.AtLeast(event.StageSIB1) && summary.DownlinkFirst+summary.MBMSTBs == 0 {
		p.events.Emit(verdict.Unfollowed(summary.Moment, p.config.Follow.RNTI))
	}
	if p.host != nil {
		summary.Late = p.host.late
	}
	if p.deadlines != nil {
		summary.Timing, summary.Histogram = p.deadlines.Whole()
	}
	switch {
	case err != nil:
	case p.replay != nil:
		p.judge(core, summary)
	default:
		summary.Failure = verdict.Overloaded(summary.Failure, summary.Timing)
		summary.Failure = p.host.blameLateBursts(summary.Failure)
	}
	p.noteEnd(summary)
	return summary
}

// reader returns the way from the radio to the core. The recorder comes last, so that it saves just what the core sees.
func (p *pipeline) reader() stream.Read {
	read := p.deadlines.timed(p.radio.Read)
	if p.config.SwapIQ {
		read = swapped(read)
	}
	if p.replay != nil {
		read = p.replay.Tap(read)
	}
	if p.recorder != nil {
		read = p.recorder.Tap(read)
	}
	return read
}

func (p *pipeline) step(core ue.Core, read stream.Read) (more bool, err error) {
	p.deadlines.begin()
	more, err = core.Advance(read)
	if err == nil && p.host != nil {
		err = p.host.err
	}
	if iterations, shed := p.turboBudget.End(); shed {
		p.Note(journal.New(journal.Shed, nil, int64(iterations)))
		if p.deadlines != nil {
			p.deadlines.Shed(iterations)
		}
	}
	engine, isEngine := core.(repeatable)
	if isEngine {
		before := p.progress.subframes
		p.progress.Moment, p.progress.subframes, p.progress.stage = engine.Progress()
		if p.progress.subframes > before {
			p.endSubframe()
		}
	}
	p.deadlines.end(isEngine && engine.Camped() && err == nil)
	return more, err
}

func (p *pipeline) endSubframe() {
	p.watchGain()
	now := p.progress.Moment
	p.hostLoad.SetTime(now.Time)
	if p.recorder != nil {
		p.Note(journal.New(journal.Subframe, nil, int64(10*now.SFN+now.Subframe), int64(now.Time*1e6), p.recorder.Read()))
	}
	if p.replay != nil {
		p.replay.EndSubframe(now)
	}
}

// Emit implements ue.Sink.
func (p *pipeline) Emit(e event.Event) {
	switch e := e.(type) {
	case *event.Status:
		p.progress.Moment = e.Moment
		if p.deadlines != nil {
			e.Timing = p.deadlines.Recent()
		}
	case *event.Cell:
		if notice := p.input.cellFound(e); notice != nil {
			defer p.events.Emit(notice)
		}
	case *event.Reached:
		p.progress.climbed = e.Time
		p.Note(journal.Entry{Kind: journal.Stage, UE: *cmp.Or(e.UE, new(0)), Data: []byte(e.Stage)})
	case *event.PDU:
		p.Note(journal.OfPDU(e))
		if p.replay != nil {
			p.replay.Told(e)
		}
		if !p.config.PDUs {
			return
		}
	}
	p.events.Emit(e)
}
