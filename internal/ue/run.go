package ue

import (
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/rt/event"
)

// statusInterval is the air time between Status events, in seconds.
const statusInterval = 0.1

// run is what every core has: its clock, its pool, and the totals that it reports.
type run struct {
	Config
	Clock
	// progress is that of the search and the cells, and of a listener. Each UE has its own.
	progress
	resources uephy.Resources
	// carriers lists the radio's. The Clock's window is that of the first.
	carriers []*componentCarrier

	status     event.Status
	nextStatus float64
	// cells counts those that have been found.
	cells int

	lost, scrubbed int64
	// noticed holds when each code was last given, and quiet until when each breach is not told again.
	noticed map[string]float64
	quiet   [len(breaches)]float64
	pdu     event.PDU
	// rarMode is that of the latest RARs of LTE-M.
	rarMode  lte.CEMode
	observer observer
	// tracer is nil unless there is a trace.
	tracer *trace.Tracer
}

func newRun(config Config) *run {
	carriers := newCarriers(&config)
	r := &run{
		Config:     config,
		Clock:      Clock{window: carriers[0].window},
		carriers:   carriers,
		resources:  uephy.Resources{Decoder: config.Decoder, Pool: new(transport.Pool)},
		status:     event.Status{Stage: event.StageNone, Level: units.Decibels[float64](0), Peak: units.Decibels[float64](0)},
		nextStatus: statusInterval,
		observer:   newObserver(config.Observing),
		tracer:     trace.New(config.Trace, config.Sink.Emit),
		noticed:    map[string]float64{},
	}
	r.progress = progress{run: r, stage: event.StageNone}
	r.window.Format1Time, r.window.Bounded = config.Format1Time, config.Bounded
	return r
}

// fill reads up to a sample index, and reports what is wrong with the new samples.
func (r *run) fill(to int64, read stream.Read) error {
	err := r.window.Fill(to, read)
	if r.window.End() > 0 {
		r.reach(event.StageSamples)
	}
	r.observeInput()
	if lost := r.window.Lost(); lost > r.lost {
		r.gap(lost - r.lost)
		r.lost = lost
	}
	if scrubbed := r.window.Scrubbed(); scrubbed > r.scrubbed && r.due("bad-samples") {
		r.notice("bad-samples", "%d samples were not finite numbers and count as zeros", scrubbed-r.scrubbed)
		r.scrubbed = scrubbed
	}
	return err
}

func (r *run) expired() bool {
	const tolerance = 1.1 * subframeSeconds // the present is the start of a subframe that has been read to its end
	return r.Duration > 0 && r.now.Time+tolerance >= r.Duration.Seconds()
}

func (r *run) tellStatus() {
	if r.now.Time >= r.nextStatus {
		r.nextStatus, r.status.Moment = r.now.Time+statusInterval, r.now
		r.Sink.Emit(&r.status)
	}
}

func (r *run) gap(samples int64) {
	r.status.Gaps++
	r.Sink.Emit(&event.Gap{Moment: r.now, Samples: samples})
}

// due reports whether a notice of this code may be given: one a second, so that none floods.
func (r *run) due(code string) bool {
	last, given := r.noticed[code]
	return !given || r.now.Time-last >= 1
}

func (r *run) summary() *event.Summary {
	s := &r.status
	return &event.Summary{Moment: r.now, Stage: s.Stage, Failure: r.failure, Cells: r.cells, Signal: s.Signal, Counts: s.Counts}
}
