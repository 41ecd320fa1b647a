package ue

import (
	"cmp"

	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

const (
	// probation is how long a link must go without trouble, in seconds, before its outage is over.
	probation = 2
	// maxRenewals bounds how often in one outage patience starts anew because the cell is back.
	maxRenewals = 3
)

// progress is how far a UE has come, or the run as a whole. Events are told through it, so that they name their UE.
type progress struct {
	run *run
	// number is nil for the run, and for a UE that is not one of a list.
	number *int
	// goal is empty for the run.
	stage, goal event.Stage
	// climbed is the air time of the latest progress, from which patience is counted.
	climbed float64
	failure *event.Failure
	counts  event.Counts
	outage  outage
	audit   audit
	// changed, if set, is raised by each new stage and by a failure.
	changed *bool
}

// outage is a stretch in which the link fails, once or again and again. All of it counts against one patience.
type outage struct {
	// down is set from each failure until the link is up again.
	open, down bool
	// began and failed are the air times of the first failure and the latest.
	began, failed float64
	renewals      int
}

// Stage returns the highest stage that has been reached. Up to SIB2 a UE has those of the cells.
func (p *progress) Stage() event.Stage {
	if p.stage.AtLeast(p.run.stage) {
		return p.stage
	}
	return p.run.stage
}

// Reach climbs to a stage, if it is higher.
func (p *progress) Reach(stage event.Stage, detail string) {
	if p.Stage().AtLeast(stage) {
		return
	}
	r := p.run
	p.stage, p.climbed = stage, r.now.Time
	if p == &r.progress {
		r.status.Stage = stage
	}
	p.change()
	r.Sink.Emit(&event.Reached{Moment: r.now, UE: p.number, Stage: stage, Detail: detail})
}

func (p *progress) reach(stage event.Stage) { p.Reach(stage, "") }

func (p *progress) change() {
	if p.changed != nil {
		*p.changed = true
	}
}

// fail gives the verdict, unless there is one or it is nil.
func (p *progress) fail(failure *event.Failure) {
	if p.failure != nil || failure == nil {
		return
	}
	r := p.run
	breach := cmp.Or(p.audit.breachSince(p.since()), r.audit.breachSince(p.since()))
	p.failure = verdict.Blame(verdict.Overdriven(failure, r.status.Signal, r.atHand()[0]), breach)
	p.change()
}

// since returns the air time from which patience is counted.
func (p *progress) since() float64 { return max(p.climbed, p.run.climbed) }

func (p *progress) impatient() bool {
	r := p.run
	return r.Patience > 0 && r.now.Time-p.since() > r.Patience.Seconds()
}

func (p *progress) succeeded() bool {
	return p.Stage().AtLeast(cmp.Or(p.run.Until, p.goal, event.StageMIB))
}

// broken reports whether the goal has been reached in vain. A run that was to end there has not, and a recording may outlast its cell.
func (p *progress) broken() bool {
	r := p.run
	return p.outage.down && r.Until == "" && (p.goal != "" || r.Patience > 0)
}

// fallsShort reports whether an end now would be a failure that has no verdict yet.
func (p *progress) fallsShort() bool { return p.failure == nil && (!p.succeeded() || p.broken()) }

// linkFailed starts an outage, or prolongs it.
func (p *progress) linkFailed() {
	now := p.run.now.Time
	if !p.outage.open {
		p.outage, p.climbed = outage{open: true, began: now}, now
	}
	p.outage.down, p.outage.failed = true, now
}

// cellReturned gives the link time to follow.
func (p *progress) cellReturned() {
	if p.outage.open && p.outage.renewals < maxRenewals {
		p.outage.renewals++
		p.climbed = p.run.now.Time
	}
}

// watchOutage ends an outage once the goal has been reached and the link has been up for long enough.
func (p *progress) watchOutage(up bool) {
	o := &p.outage
	o.down = o.down && !up
	if o.open && !o.down && p.run.now.Time-o.failed > probation && p.succeeded() {
		o.open = false
	}
}
