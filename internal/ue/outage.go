package ue

import (
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

const (
	// probation is how long a link must go without trouble, in seconds, before its outage is over.
	probation = 2
	// maxRenewals bounds how often in one outage patience starts anew because the cell is back.
	maxRenewals = 3
)

// outage is a stretch in which the link fails, once or again and again. All of it counts against one patience.
type outage struct {
	// down is set from each failure until the link is up again.
	open, down bool
	// began and failed are the air times of the first failure and the latest.
	began, failed float64
	renewals      int
}

// linkFailed starts an outage, or prolongs it.
func (r *run) linkFailed() {
	if !r.outage.open {
		r.outage, r.climbed = outage{open: true, began: r.status.Time}, r.status.Time
	}
	r.outage.down, r.outage.failed = true, r.status.Time
}

// cellReturned gives the link time to follow.
func (r *run) cellReturned() {
	if r.outage.open && r.outage.renewals < maxRenewals {
		r.outage.renewals, r.climbed = r.outage.renewals+1, r.status.Time
	}
}

// watchOutage ends an outage once a run that has reached its goal has been up for long enough.
func (s *Station) watchOutage() {
	o := &s.outage
	if o.down = o.down && !s.role.up(); o.open && !o.down && s.status.Time-o.failed > probation && s.succeeded() {
		o.open = false
	}
}

// broken reports whether the run has reached its goal in vain. One that was to end there has not, and a recording may outlast its cell.
func (s *Station) broken() bool {
	return s.outage.down && s.Until == "" && (s.Goal != "" || s.Patience > 0)
}

func (t *terminal) up() bool { return t.entity != nil && !t.unserved }

func (t *terminal) shortfall() *event.Failure {
	if t.outage.down && (t.status.Stage.AtLeast(event.StageAttach) || t.status.Stage.AtLeast(t.Goal)) {
		return verdict.LinkLost(t.status.Time-t.outage.began, t.access, t.setting())
	}
	return verdict.NoAccess(t.status.Stage, t.access, t.setting())
}

func (t *terminal) setting() verdict.Setting {
	channel, _ := prach.New(&t.cell, t.common.PRACH) // without one, strays go unexplained
	setting := verdict.Setting{
		Signal: t.status.Signal, Rate: t.Radio.Rate, Uplink: t.Uplink, Announced: t.announcedUplink(), Downlink: t.Radio.Frequency,
		Band: t.serving.Access.Band, PRACH: channel, SRSENB: t.SRSENB, Subscriber: t.Stack.Subscriber.IMSI != "",
		OutOfSync: t.monitor.mean(outOfSyncFrames) < outOfSyncBelow, SkippedMsg3: t.Provocation.SkipMsg3,
	}
	t.upper.testify(&setting)
	return setting
}
