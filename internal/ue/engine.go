package ue

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// lingerSubframes keeps the links and their HARQ running after the goal.
const lingerSubframes = 40

// Host is all that the UEs meet besides their samples.
type Host interface {
	// Transmit sends a burst on one of the radio's streams. Its first sample has a stamp of the radio.
	Transmit(port int, burst *uplink.Burst, stamp int64)
	// TuneUplink moves the centre of a stream's transmitter to a frequency in Hz.
	TuneUplink(port int, frequency float64)
	// Offer passes the IP packets that wait to send, until that refuses one.
	Offer(send func(packet []byte) bool)
	// Deliver is lent each IP packet that arrives.
	Deliver(packet []byte)
	// Leaving reports whether the user has asked for the run to end.
	Leaving() bool
	// Lagging reports whether the host is still catching up, so that a first preamble would be late.
	Lagging() bool
}

// Setup describes the UEs of an engine, and the transmitter that they share.
type Setup struct {
	Host Host
	UEs  []Member
	// Network does the far end's part of their steps. It may be nil.
	Network scenario.Network
	// Numbered puts each UE's number in its events, and their population in the summary.
	Numbered bool
	// Cells lists, for each cell to be used at once, the PCIs that it may have. By default there is one, with Config.PCIs.
	Cells [][]int
	// Uplink is the uplink carrier in Hz; 0 leaves it to the system information.
	Uplink float64
	// GainRange is how many dB of transmit gain power control may add.
	GainRange float64
	// UplinkAntennas counts those of each carrier's transmitter, where 0 stands for one.
	UplinkAntennas int
	// Sweep tries other delays and gains while the first UE's preambles go unanswered.
	Sweep      bool
	Departures lte.Departures
	Retuning   Retuning
}

// Engine runs some UEs on some cells. One UE on one cell is its smallest case.
type Engine struct {
	*run
	setup      Setup
	selections []*selection
	tuner      tuner
	population
	// listener is nil unless the engine has no UEs.
	listener *listener
	scratch  mac.Scratch
	// moving lists the UEs that leave their cell after the present subframe, and neighbours is scratch.
	moving     []*UE
	neighbours []lte.Neighbour
	// subframes counts those of all cells.
	subframes int64
	// lingered counts the subframes since the goal that ends the run, and closing is set once the run is to end.
	lingered int
	closing  bool
}

// NewEngine returns an engine with UEs.
func NewEngine(config Config, setup Setup) (*Engine, error) {
	e, err := newEngine(config, setup)
	if err != nil {
		return nil, err
	}
	for i := range setup.UEs {
		u, err := newUE(e, i)
		if err != nil && setup.Numbered {
			err = fmt.Errorf("UE %d: %w", i, err)
		}
		if err != nil {
			return nil, err
		}
		e.add(u)
	}
	return e, nil
}

// NewListener returns an engine that never transmits.
func NewListener(config Config, listening Listening) (*Engine, error) {
	e, err := newEngine(config, Setup{})
	if err != nil {
		return nil, err
	}
	e.audit.overhears = true
	e.listener = &listener{Listening: listening, run: e.run}
	return e, nil
}

func newEngine(config Config, setup Setup) (*Engine, error) {
	e := &Engine{run: newRun(config), setup: setup}
	e.changed, e.route = &e.stale, e.routePacket
	if err := e.addRetunedCarriers(); err != nil {
		return nil, err
	}
	if len(setup.Cells) == 0 {
		setup.Cells = [][]int{config.PCIs}
	}
	for _, pcis := range setup.Cells {
		tracker, err := e.carriers[0].newTracker(e.MaxOffset, pcis, 0)
		if err != nil {
			return nil, err
		}
		e.selections = append(e.selections, &selection{Engine: e, sought: lte.AnyPCI, pcis: pcis, carrier: e.carriers[0], tracker: tracker})
	}
	return e, nil
}

// Camped reports whether the engine has a cell, on which alone it hears that the user is leaving.
func (e *Engine) Camped() bool {
	return slices.ContainsFunc(e.selections, func(s *selection) bool { return s.cell != nil })
}

// Progress returns the latest subframe, how many all cells have had, and the stage that all UEs have reached.
func (e *Engine) Progress() (now event.Moment, subframes int64, stage event.Stage) {
	return e.now, e.subframes, e.status.Stage
}

// Advance implements Core. It steps the cell that needs the fewest new samples.
func (e *Engine) Advance(read stream.Read) (more bool, err error) {
	next := slices.MinFunc(e.selections, func(a, b *selection) int { return cmp.Compare(a.tracker.Needs(), b.tracker.Needs()) })
	if err := next.readAndStep(read); err != nil {
		return false, err
	}
	keep := e.selections[0].tracker.Keeps()
	for _, s := range e.selections {
		keep = min(keep, s.keeps())
	}
	e.window.Discard(keep)
	e.recount()
	e.tellStatus()
	e.tellPopulation()
	return !next.ended && !e.over(), nil
}

// over reports whether the run has ended: every UE has left, or there is no cell to leave.
func (e *Engine) over() bool {
	switch {
	case e.failure != nil:
		return true
	case e.listener != nil:
		return e.closing
	}
	return e.gone == len(e.ues) || e.closing && !e.Camped()
}

// watchEnd follows each subframe of the first cell, and closes the run when its time or its goal has come.
func (e *Engine) watchEnd() {
	e.recount()
	if e.Until != "" && e.underWay == 0 && (e.listener == nil || e.succeeded()) {
		e.lingered++
	}
	finished := e.listener == nil && e.busy == 0
	if e.closing || !finished && e.lingered <= lingerSubframes && !e.expired() {
		return
	}
	e.closing = true
	for _, s := range e.selections {
		s.roster.wakeAll()
	}
}

// transmits reports whether there are UEs, and a goal that lies beyond listening.
func (e *Engine) transmits() bool {
	return e.listener == nil && (e.Until == "" || e.Until.AtLeast(event.StagePRACH))
}

// Finish implements Core.
func (e *Engine) Finish(noCell *event.Failure) *event.Summary {
	if !e.Camped() {
		e.pass(e.seconds(e.window.End()))
	}
	switch {
	case e.cells == 0 && noCell != nil:
		e.failure = noCell
	case e.cells == 0:
		e.fail(e.selections[0].noCell())
	case e.listener != nil:
		e.judgeListener(true)
	}
	for i := 0; e.failure == nil && i < len(e.ues); i++ {
		e.ues[i].conclude()
	}
	e.recount()
	summary := e.summary()
	summary.Trial = e.selections[0].uplink.sweep.worked
	e.summarise(summary, func(u *UE, r *event.UEResult) { u.joints.Upper.Summarise(r) })
	return summary
}

// judgeListener gives the verdict on a listener whose patience or run is at its end.
func (e *Engine) judgeListener(ending bool) {
	s := e.selections[0]
	e.watchOutage(s.cell != nil)
	if (ending || e.impatient()) && e.fallsShort() {
		e.fail(cmp.Or(s.shortfall(&e.progress), verdict.NoConnection(e.stage)))
	}
}
