package ue

import (
	"net/netip"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/rt/event"
)

// Ledger keeps the engine's accounts for a core that has a PHY of its own: the clock, stages, patience, counts, the
// population and the summary. As an Account it is that of the run and its cells.
type Ledger struct {
	Account
	*Config
	// UEs has an entry for each of Setup.UEs.
	UEs    []*Record
	engine *Engine
}

// Account is how far a UE has come, or the run as a whole.
type Account struct{ *progress }

// Record is the Account of a UE, with its start and its end.
type Record struct {
	Account
	ue *UE
}

// NewLedger returns the accounts of a run. Of the Setup it heeds UEs and Numbered.
func NewLedger(config Config, setup Setup) *Ledger {
	e := &Engine{run: newRun(config), setup: setup}
	e.changed = &e.stale
	l := &Ledger{Account: Account{&e.progress}, Config: &e.Config, engine: e}
	s := &selection{Engine: e}
	for i := range setup.UEs {
		u := &UE{selection: s, index: i, config: &setup.UEs[i]}
		u.progress = progress{run: e.run, stage: event.StageNone, goal: u.config.Goal, changed: &e.stale}
		if setup.Numbered {
			u.number = &u.index
		}
		e.ues, e.stale = append(e.ues, u), true
		l.UEs = append(l.UEs, &Record{Account{&u.progress}, u})
	}
	return l
}

// Window returns the samples.
func (l *Ledger) Window() *stream.Window { return l.engine.window }

// Fill reads up to a sample index, and reports what is wrong with the new samples.
func (l *Ledger) Fill(to int64, read stream.Read) error { return l.engine.fill(to, read) }

// Enter moves the present to a subframe that begins at a sample index.
func (l *Ledger) Enter(t lte.TTI, index float64) {
	e := l.engine
	e.enter(t, e.window.Seconds(index))
	e.subframes++
	if e.OnSubframe != nil {
		e.OnSubframe(e.now)
	}
}

// Pass moves the present to the newest sample, while there is no cell.
func (l *Ledger) Pass() { l.engine.pass(l.engine.seconds(l.engine.window.End())) }

// Status returns the totals, of which the core fills the signal and the MCS.
func (l *Ledger) Status() *event.Status { return &l.engine.status }

// Tracer is nil unless there is a trace.
func (l *Ledger) Tracer() *trace.Tracer { return l.engine.tracer }

// CountCell notes that a cell has been found.
func (l *Ledger) CountCell() { l.engine.cells++ }

// Cells counts those that have been found.
func (l *Ledger) Cells() int { return l.engine.cells }

// Expired reports whether Config.Duration is over.
func (l *Ledger) Expired() bool { return l.engine.expired() }

// Closing follows each subframe of a run with UEs, and reports whether its time or its goal has come.
func (l *Ledger) Closing() bool {
	l.engine.watchEnd()
	return l.engine.closing
}

// EndStep follows each Advance, and tells the status and the population when they are due.
func (l *Ledger) EndStep() {
	e := l.engine
	e.recount()
	e.tellStatus()
	e.tellPopulation()
}

// AllGone reports whether every UE has left.
func (l *Ledger) AllGone() bool { return l.engine.gone == len(l.UEs) }

// Progress is that of Engine.
func (l *Ledger) Progress() (now event.Moment, subframes int64, stage event.Stage) {
	return l.engine.Progress()
}

// StageOf is that of Engine.
func (l *Ledger) StageOf(index int) event.Stage { return l.engine.StageOf(index) }

// Sender returns the UE that a packet of the host comes from: a lone one, or that which has the source address.
func (l *Ledger) Sender(packet []byte) (index int, ok bool) {
	source, _ := traffic.Addresses(packet)
	if u := l.engine.byAddress[traffic.Owned(source)]; u != nil {
		return u.index, true
	}
	return 0, len(l.UEs) == 1
}

// Summary sums up the run. flows adds a UE's built-in traffic to its result.
func (l *Ledger) Summary(flows func(*event.UEResult)) *event.Summary {
	e := l.engine
	e.recount()
	summary := e.summary()
	e.summarise(summary, func(_ *UE, r *event.UEResult) { flows(r) })
	return summary
}

// Now returns the present.
func (a Account) Now() event.Moment { return a.run.now }

// Moment places a subframe near the present one.
func (a Account) Moment(t lte.TTI) event.Moment { return a.run.moment(t) }

// Number is nil for the run, and for a UE that is not one of a list.
func (a Account) Number() *int { return a.number }

// Emit tells an event.
func (a Account) Emit(e event.Event) { a.run.Sink.Emit(e) }

// Notice is given unless one of its code has been in the last second.
func (a Account) Notice(code, format string, arguments ...any) { a.notice(code, format, arguments...) }

// Note gives a notice in any case.
func (a Account) Note(code, text string) { a.tellNotice(code, text) }

// Message names one of RRC or NAS.
func (a Account) Message(layer string, uplink bool, name string) { a.tellMessage(layer, uplink, name) }

// Drop counts a message that passed its CRC and cannot be right.
func (a Account) Drop(reason error) { a.drop(reason) }

// Count adds to the own counts and to the run's totals.
func (a Account) Count(more event.Counts) { a.count(&more) }

// Fail gives the verdict, unless there is one or it is nil.
func (a Account) Fail(failure *event.Failure) { a.fail(failure) }

// Failed reports whether there is a verdict.
func (a Account) Failed() bool { return a.failure != nil }

// Impatient reports whether the present stage has taken too long.
func (a Account) Impatient() bool { return a.impatient() }

// Waited returns the seconds that the present stage has taken.
func (a Account) Waited() float64 { return a.run.now.Time - a.since() }

// FallsShort reports whether an end now would be a failure that has no verdict yet.
func (a Account) FallsShort() bool { return a.fallsShort() }

// LinkFailed starts an outage, or prolongs it.
func (a Account) LinkFailed() { a.linkFailed() }

// CellReturned gives the link time to follow.
func (a Account) CellReturned() { a.cellReturned() }

// WatchOutage ends an outage once the link has been up for long enough.
func (a Account) WatchOutage(up bool) { a.watchOutage(up) }

// Outage reports whether the link is down, and the seconds since it first failed.
func (a Account) Outage() (seconds float64, down bool) {
	return a.run.now.Time - a.outage.began, a.outage.down
}

// Start begins the UE's patience.
func (r *Record) Start() { r.ue.life.start(r.ue) }

// Attached tells of an attach.
func (r *Record) Attached(session nas.Session) { r.ue.tellAttached(session) }

// Session tells what NAS says of a PDN connection or a tracking area update.
func (r *Record) Session(e *nas.Event) { r.ue.tellSession(e) }

// Own has the host's packets from some addresses come to the UE.
func (r *Record) Own(addresses []netip.Addr) { r.ue.own(addresses) }

// Packet notes that an IP packet has arrived.
func (r *Record) Packet() {
	r.reach(event.StageData)
	r.outage = outage{}
}

// StartTraffic starts the UE's built-in traffic, or fails the UE and reports false.
func (r *Record) StartTraffic(tester *traffic.Host) bool { return r.ue.startTraffic(tester) }

// WatchTraffic notes when the built-in traffic has run its course.
func (r *Record) WatchTraffic(tester *traffic.Host) { r.ue.watchTraffic(tester) }

// Conclude reports whether the UE's verdict is yet to be given, and ends its part in the run.
func (r *Record) Conclude() bool {
	l := &r.ue.life
	if l.concluded {
		return false
	}
	l.concluded, l.ended = true, r.run.now.Time
	return true
}

// Concluded reports whether Conclude has been called.
func (r *Record) Concluded() bool { return r.ue.life.concluded }

// Leave notes that the UE has left the network, and Gone reports that.
func (r *Record) Leave() {
	r.ue.life.gone = true
	r.change()
}

// Gone reports whether the UE has left.
func (r *Record) Gone() bool { return r.ue.life.gone }
