package ue

import (
	"fmt"

	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/stack/traffic"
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
	return verdict.Setting{
		Signal: t.status.Signal, Rate: t.Radio.Rate, Uplink: t.Uplink, Announced: t.announcedUplink(), Downlink: t.Radio.Frequency,
		Band: t.serving.Access.Band, PRACH: channel, SRSENB: t.SRSENB, Subscriber: t.Stack.Subscriber.IMSI != "",
		OutOfSync: t.monitor.mean(outOfSyncFrames) < outOfSyncBelow,
	}
}

// pingWatch is the count of pings, and the air time, when none was last unanswered.
type pingWatch struct {
	sent, received int
	time           float64
}

// check returns a verdict if no ping was ever answered, or none for a patience in seconds.
func (w *pingWatch) check(pings traffic.Stats, now, patience float64) *event.Failure {
	const fewest, soonest = 3, 3 // pings, and the seconds in which a failed link shows itself
	switch unanswered := pings.Sent - w.sent; {
	case pings.Received != w.received || unanswered == 0:
		*w = pingWatch{pings.Sent, pings.Received, now}
	case pings.Done && pings.Received == 0:
		return verdict.NoData(fmt.Sprintf("the UE attached, but none of %d pings was answered", pings.Sent))
	case patience > 0 && now-w.time > max(patience, soonest) && unanswered >= fewest:
		return verdict.NoData(fmt.Sprintf("the UE is attached, but the last %d pings went unanswered, after %d answers", unanswered, pings.Received))
	}
	return nil
}
