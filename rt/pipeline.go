package rt

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/transport"
	"github.com/lteue/lteue/internal/simd"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/verdict"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/sched"
)

const (
	// drainEvery is how often the caller's goroutine looks for events. Polling spares the worker every wake-up call.
	drainEvery = 5 * time.Millisecond
	// After the context ends the worker has closeAfter to wind down, then its radio is
	// closed under it, and at abandonAfter it is left behind in a read that nothing ends.
	closeAfter, abandonAfter = time.Second, 1500 * time.Millisecond
)

// pipeline joins two threads. The worker reads the radio, steps the core and writes
// its reply; the caller's goroutine takes the events that the worker leaves in a ring.
type pipeline struct {
	radio     rf.Radio
	info      rf.Info
	config    *Config
	events    *events
	cancelled atomic.Bool
	// host is nil unless the run is a UE's.
	host *host
}

// fileRadio is what a recording offers beyond rf.Radio.
type fileRadio interface {
	Format() string
	GuessFormat() (string, bool)
	Truncated() bool
}

func newPipeline(radio rf.Radio, config *Config) *pipeline {
	info := radio.Info()
	return &pipeline{radio: radio, info: info, config: config, events: newEvents(config.OnEvent, !info.RealTime, config.observing().Any())}
}

func (p *pipeline) run(ctx context.Context, newCore func(ue.Config) (ue.Core, error)) (*event.Summary, error) {
	var summary *event.Summary
	if core, err := p.prepare(newCore); err != nil {
		summary = &event.Summary{Stage: event.StageNone, Failure: &event.Failure{Cause: event.CauseUsage, Evidence: err.Error()}}
	} else {
		done := make(chan *event.Summary, 1)
		go func() { done <- p.work(core) }()
		stop := p.host.carryPackets()
		summary = p.attend(ctx, done)
		stop()
	}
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
	if err := cmp.Or(p.config.validate(), checkChannels(p.info)); err != nil {
		return nil, err
	}
	c := p.config
	core := ue.Config{
		Radio: p.info, PCIs: c.PCIs, MaxOffset: c.MaxOffset, Duration: c.Duration, Patience: c.Timeout, Until: c.Until,
		PDUs: c.PDUs && c.OnEvent != nil, Observing: c.observing(), Sink: p.events, Decoder: transport.NewDecoder(),
	}
	if _, isFile := p.radio.(fileRadio); !isFile && c.Timeout == 0 {
		core.Patience = defaultTimeout
	}
	core.WrongFormat = p.wrongFormat
	return newCore(core)
}

func checkChannels(info rf.Info) error {
	if info.Channels < 1 || info.Channels > lte.MaxAntennas {
		return fmt.Errorf("%s has %d channels; 1 to %d can be received", info.Name, info.Channels, lte.MaxAntennas)
	}
	return nil
}

// attend hands out events until the worker is done.
func (p *pipeline) attend(ctx context.Context, done <-chan *event.Summary) *event.Summary {
	ticker := time.NewTicker(drainEvery)
	defer ticker.Stop()
	var closing, abandoning <-chan time.Time
	for cancelled := ctx.Done(); ; {
		select {
		case summary := <-done:
			return summary
		case <-ticker.C:
			p.events.drain()
		case <-cancelled:
			p.cancelled.Store(true)
			cancelled, closing, abandoning = nil, time.After(closeAfter), time.After(abandonAfter)
		case <-closing:
			go p.radio.Close() //nolint:errcheck // its owner closes it again, and sees the error then
		case <-abandoning:
			return p.events.lastKnown(verdict.Stalled(p.info))
		}
	}
}

// work is the worker's whole life. Its thread ends with it, so that its pinning does too.
func (p *pipeline) work(core ue.Core) *event.Summary {
	if err := sched.Pin(); err != nil {
		p.events.Emit(&event.Notice{Code: "not-pinned", Text: err.Error()})
	}
	read := p.radio.Read
	if p.config.SwapIQ {
		read = p.readSwapped
	}
	var err error
	for more := true; more && err == nil && (!p.cancelled.Load() || p.host.detaching()); {
		if more, err = core.Advance(read); err == nil && p.host != nil {
			err = p.host.err
		}
	}
	summary := p.conclude(core, err)
	if p.host != nil {
		summary.Late = p.host.late
	}
	return summary
}

func (p *pipeline) readSwapped(buffers [][]complex64) (n int, at int64, err error) {
	n, at, err = p.radio.Read(buffers)
	swapIQ(buffers, n)
	return n, at, err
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
		return core.Finish(verdict.Interrupted())
	case err != nil:
		summary := core.Finish(verdict.Interrupted())
		summary.Failure = verdict.RadioError(err, isFile)
		return summary
	case !isFile:
		return core.Finish(nil)
	}
	if file.Truncated() {
		p.events.Emit(&event.Notice{Code: "truncated", Text: p.info.Name + " breaks off before its end; all that it holds was read"})
	}
	return core.Finish(p.wrongFormat())
}

func (p *pipeline) wrongFormat() *event.Failure {
	if file, isFile := p.radio.(fileRadio); isFile {
		if apparent, wrong := file.GuessFormat(); wrong {
			return verdict.WrongFormat(file.Format(), apparent)
		}
	}
	return nil
}
