package ue

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

// statusInterval is the air time between Status events, in seconds.
const statusInterval = 0.1

// run is the state that every core has: its samples, and its account of itself.
type run struct {
	Config
	window *stream.Window
	script *script
	// status holds the present moment, stage, signal and counts.
	status     event.Status
	tti        lte.TTI
	nextStatus float64
	// climbed is the air time of the latest progress, from which patience is counted.
	climbed float64
	cells   int
	failure *event.Failure

	lost, scrubbed int64
	noticed        map[string]float64
	pdu            event.PDU
	observer       observer
	outage         outage
	audit          audit
}

func newRun(config Config) *run {
	window := stream.New(config.Radio.Rate, config.Radio.Channels)
	window.Format1Time = config.Replay != nil && config.Replay.Format1Time
	return &run{
		Config:     config,
		window:     window,
		script:     newScript(config.Replay),
		status:     event.Status{Stage: event.StageNone, Level: decibels(0), Peak: decibels(0)},
		nextStatus: statusInterval,
		observer:   newObserver(config.Observing),
		noticed:    map[string]float64{},
	}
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

func (r *run) seconds(sample int64) float64 { return r.window.Seconds(float64(sample)) }

// enter moves the present to a subframe that begins at an air time.
func (r *run) enter(t lte.TTI, seconds float64) {
	r.tti = t
	r.status.Moment = event.Moment{Time: max(seconds, 0), SFN: t.SFN(), Subframe: t.Subframe()}
}

// moment places a subframe near the present one.
func (r *run) moment(t lte.TTI) event.Moment {
	return event.Moment{Time: r.status.Time + float64(t-r.tti)/1000, SFN: t.SFN(), Subframe: t.Subframe()}
}

func (r *run) expired() bool {
	const tolerance = 0.0011 // the present is the start of a subframe that has been read to its end
	return r.Duration > 0 && r.status.Time+tolerance >= r.Duration.Seconds()
}

func (r *run) impatient() bool {
	return r.Patience > 0 && r.status.Time-r.climbed > r.Patience.Seconds()
}

func (r *run) tellStatus() {
	if r.status.Time >= r.nextStatus {
		r.nextStatus = r.status.Time + statusInterval
		r.Sink.Emit(&r.status)
	}
}

// reach climbs to a rung, if the run is not there yet. The detail is formatted only then.
func (r *run) reach(stage event.Stage, detail ...string) {
	if r.status.Stage.AtLeast(stage) {
		return
	}
	r.status.Stage, r.climbed = stage, r.status.Time
	reached := &event.Reached{Moment: r.status.Moment, Stage: stage}
	if len(detail) > 0 {
		reached.Detail = detail[0]
	}
	r.Sink.Emit(reached)
}

func (r *run) gap(samples int64) {
	r.status.Gaps++
	r.Sink.Emit(&event.Gap{Moment: r.status.Moment, Samples: samples})
}

// due reports whether a notice of this code may be given: one a second, so that none floods.
func (r *run) due(code string) bool {
	last, given := r.noticed[code]
	return !given || r.status.Time-last >= 1
}

func (r *run) notice(code, format string, arguments ...any) {
	if r.due(code) {
		r.noticed[code] = r.status.Time
		r.Sink.Emit(&event.Notice{Moment: r.status.Moment, Code: code, Text: fmt.Sprintf(format, arguments...)})
	}
}

// drop counts a message that passed its CRC and cannot be right.
func (r *run) drop(reason error) {
	if r.status.Dropped++; !r.suspect(reason) && r.due("dropped") {
		r.notice("dropped", "dropped a message with a good CRC: %v", reason)
	}
}

// fault reports a breach of the specification by the cell.
func (r *run) fault(reason error) {
	r.Sink.Emit(&event.Notice{Moment: r.status.Moment, Code: "enb-fault", Text: "the eNB is at fault: " + reason.Error()})
}

var channels = [...]event.Channel{
	lte.KindC: event.DedicatedChannel, lte.KindSPS: event.DedicatedChannel, lte.KindTemporary: event.DedicatedChannel,
	lte.KindSI: event.BroadcastChannel, lte.KindRA: event.ResponseChannel,
}

func (r *run) tellPDU(t lte.TTI, duplex phy.Duplex, id lte.Identity, uplink bool, block []byte) {
	if r.PDUs {
		r.pdu = event.PDU{Moment: r.moment(t), Duplex: duplex, Channel: channels[id.Kind], RNTI: uint16(id.RNTI), Uplink: uplink, Data: block}
		r.Sink.Emit(&r.pdu)
	}
}

func (r *run) fail(failure *event.Failure) {
	if r.failure == nil && failure != nil {
		r.failure = verdict.Blame(verdict.Overdriven(failure, r.status.Signal, r.atHand()[0]), r.audit.breachSince(r.climbed))
	}
}

func (r *run) summary() *event.Summary {
	s := &r.status
	return &event.Summary{Moment: s.Moment, Stage: s.Stage, Failure: r.failure, Cells: r.cells, Signal: s.Signal, Counts: s.Counts}
}
