package rt

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/decode"
	"github.com/lteue/lteue/rt/internal/hostload"
	"github.com/lteue/lteue/rt/internal/recorder"
)

// drainEvery is how often the caller's goroutine looks for events. Polling spares the worker every wake-up call.
const drainEvery = 5 * time.Millisecond

// pipeline joins two threads. The worker reads the radio, steps the core and writes
// its reply; the caller's goroutine takes the events that the worker leaves in a ring.
type pipeline struct {
	radio rf.Radio
	info  rf.Info
	// streams is nil unless the radio has one for each of several carriers.
	streams     []rf.Component
	config      *Config
	events      *events
	cancelled   atomic.Bool
	pool        *decode.Pool
	turboBudget decode.Budget
	deadlines   *deadlines
	// host is nil unless the run is a UE's.
	host *host
	// hostLoad is nil unless a live run has steps.
	hostLoad *hostload.Sender
	// multicast is nil unless MBMS packets have a writer.
	multicast *host
	// listens is set if the run looks for a connection to follow.
	listens bool
	// recorder is nil unless the run is being saved, and replay unless it repeats a saved one.
	recorder *recorder.Recorder
	replay   *repetition
	progress progress
	gain     gainWatch
	input    input
}

// fileRadio is what a recording offers beyond rf.Radio.
type fileRadio interface {
	Truncated() bool
}

func newPipeline(radio rf.Radio, config *Config) *pipeline {
	info := radio.Info()
	p := &pipeline{radio: radio, info: info, streams: streamsOf(radio), config: config, events: newEvents(config.OnEvent, !info.RealTime, config.observing().Any(), len(config.tracing().Layers) > 0)}
	p.gain.amplifier, _ = radio.(rf.Amplifier)
	return p
}

func (p *pipeline) run(ctx context.Context, newCore func(ue.Config) (ue.Core, error)) (*event.Summary, error) {
	var summary *event.Summary
	account := watchRadio(p.radio)
	if core, err := p.prepare(newCore); err != nil {
		summary = unstarted(event.CauseUsage, err)
	} else {
		if p.host != nil {
			stop := p.host.txGain.serve()
			defer stop()
		}
		summary = p.recorded(ctx, core)
	}
	summary.Radio = account()
	return p.finish(summary)
}

func unstarted(cause event.Cause, err error) *event.Summary {
	return &event.Summary{Stage: event.StageNone, Failure: &event.Failure{Cause: cause, Evidence: err.Error()}}
}

func (p *pipeline) finish(summary *event.Summary) (*event.Summary, error) {
	p.events.finish(summary)
	if summary.Failure != nil {
		return summary, summary.Failure
	}
	return summary, nil
}

func (p *pipeline) prepare(newCore func(ue.Config) (ue.Core, error)) (ue.Core, error) {
	if err := simd.Err(); err != nil {
		return nil, err
	}
	if err := cmp.Or(p.config.validate(), p.config.Threads.validate(), checkChannels(p.info, p.streams)); err != nil {
		return nil, err
	}
	c := p.config
	p.pool = decode.NewPool()
	p.turboBudget.Decoder = p.pool
	core := ue.Config{
		Radio: p.info, Bounded: p.input.bounded, Streams: p.streams, SideBySide: c.Carriers, PCIs: c.PCIs, MaxOffset: c.MaxOffset, Duration: c.Duration, Patience: c.Timeout, Until: c.Until,
		PDUs: c.PDUs && c.OnEvent != nil, Observing: c.observing(), Trace: c.tracing(), MBMS: p.prepareMBMS(), Sink: p, Decoder: &p.turboBudget,
		BR: c.bandwidthReduced(), Cores: decode.Cores{Pool: p.pool, Budget: &p.turboBudget},
	}
	if err := core.CheckCarriers(); err != nil {
		return nil, err
	}
	if _, isFile := p.radio.(fileRadio); !isFile && c.Timeout == 0 {
		core.Patience = defaultTimeout
		if c.RAT == NBIoT {
			core.Patience = narrowbandTimeout
		}
	}
	if c.Record.Base != "" {
		core.PDUs = true
	}
	if p.input.watch != nil {
		core.Misread = p.input.misread
	}
	if err := c.checkTrace(); err != nil {
		return nil, err
	}
	made, err := newCore(core)
	if p.info.RealTime {
		budget := listenBudget
		if p.host != nil {
			budget = replyBudget
		}
		p.deadlines, p.events.handler = keepDeadlines(p.info.Rate, budget, &p.turboBudget), warnOfOverload(p.events.handler)
	}
	return made, err
}

// perform starts the threads, and returns once they are done or given up.
func (p *pipeline) perform(ctx context.Context, core ue.Core) *event.Summary {
	threads := p.config.Threads
	workers := realtime.Reserve(realtime.Request{RealTime: p.info.RealTime, CPUs: threads.CPUs, Threads: threads.Workers, Priority: threads.Priority})
	defer workers.Release()
	defer p.host.carryPackets()()
	defer p.carryMBMS()()
	defer p.hostLoad.Serve()()
	defer p.pool.Close()
	p.pool.Spin = p.info.RealTime && len(workers.CPUs()) == workers.Threads()
	for number := 1; number < workers.Threads(); number++ {
		workers.Go(number, p.pool.Helper())
	}
	// The worker hears of the end at once, even while the handler is stuck.
	p.cancelled.Store(ctx.Err() != nil)
	defer context.AfterFunc(ctx, func() { p.cancelled.Store(true) })()
	done := make(chan *event.Summary, 1)
	workers.Go(0, func() { done <- p.work(core) })
	return p.attend(ctx, done, workers.Warnings())
}

// attend hands out events until the worker is done.
func (p *pipeline) attend(ctx context.Context, done <-chan *event.Summary, warnings <-chan realtime.Warning) *event.Summary {
	ticker := time.NewTicker(drainEvery)
	defer ticker.Stop()
	closing, stopClosing := countdown(ctx, closeAfter)
	defer stopClosing()
	abandoning, stopAbandoning := countdown(ctx, abandonAfter)
	defer stopAbandoning()
	for {
		for len(warnings) > 0 {
			w := <-warnings
			p.events.handler(&event.Notice{Moment: p.events.last.Moment, Code: w.Code, Text: w.Text})
		}
		select {
		case summary := <-done:
			return summary
		case <-ticker.C:
			p.events.drain()
			if p.deadlines.hangs(cmp.Or(p.config.Timeout, defaultTimeout)) {
				summary := p.events.lastKnown(nil)
				summary.Failure = verdict.Hung(p.info)
				p.cancelled.Store(true)
				return summary
			}
		case <-closing:
			closing = nil
			go p.radio.Close() // its owner closes it again, and sees the error then
		case <-abandoning:
			return p.events.lastKnown(verdict.Stalled(p.info))
		}
	}
}

func swapped(read stream.Read) stream.Read {
	return func(buffers [][]complex64) (n int, at int64, err error) {
		n, at, err = read(buffers)
		swapIQ(buffers, n)
		return n, at, err
	}
}

func swapIQ(buffers [][]complex64, n int) {
	for _, buffer := range buffers {
		for i, x := range buffer[:n] {
			buffer[i] = complex(imag(x), real(x))
		}
	}
}

// conclude adds to the core's summary what only the radio knows.
func (p *pipeline) conclude(core ue.Core, err error) *event.Summary {
	file, isFile := p.radio.(fileRadio)
	switch {
	case p.cancelled.Load():
		summary := core.Finish(verdict.Interrupted(isFile))
		// The engine has done this for each UE of a list.
		if summary.Population == nil {
			summary.Failure = verdict.Cancelled(summary.Failure, summary.Time-p.progress.climbed, p.config.Until)
		}
		return summary
	case err != nil:
		summary := core.Finish(verdict.Interrupted(isFile))
		summary.Failure = verdict.RadioError(err, isFile)
		return summary
	case !isFile:
		return core.Finish(nil)
	}
	if file.Truncated() {
		p.events.Emit(&event.Notice{Code: "truncated", Text: p.info.Name + " breaks off before its end; all that it holds was read"})
	} else if described, ok := file.(interface{ Metadata() []byte }); ok && p.replay == nil && journal.IsUnfinished(described.Metadata()) {
		p.events.Emit(&event.Notice{Code: "truncated", Text: "the run that recorded " + p.info.Name + " was cut short; all that it saved was read"})
	}
	return p.input.judge(core.Finish(nil))
}
