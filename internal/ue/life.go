package ue

import (
	"net/netip"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// The detach at the end of a run may take so many subframes, and so many more for each UE.
const windDownSubframes, windDownEach = 500, 2

// life is where a UE stands between its start and its end.
type life struct {
	// started and attached are air times. The second is 0 before the first attach.
	started, attached float64
	// before holds the counts at that attach.
	before  event.Counts
	address netip.Addr
	// owned are the addresses of all its PDN connections.
	owned []netip.Addr
	// unserved is set while a UE that has been attached has no data bearer.
	unserved bool
	// finished is set once the built-in traffic has run its course.
	finished bool
	// leaving counts the subframes since the verdict, which was given at the air time ended.
	leaving int
	ended   float64
	// concluded is set from that verdict on, and gone once the UE has left the network.
	concluded, gone bool
}

// start begins the UE's patience, at its first cell.
func (l *life) start(u *UE) {
	if l.started == 0 {
		l.started, u.climbed = u.run.now.Time, u.run.now.Time
		u.change()
	}
}

// judge ends the UE's part in the run once it has failed or is to leave. One UE's failure ends no other.
func (u *UE) judge() {
	if u.life.gone {
		return
	}
	if !u.life.concluded {
		u.watchOutage(u.serving != nil && !u.life.unserved)
		if u.impatient() && !u.awaitsStart() && !u.steps.outwaits() && u.fallsShort() {
			u.fail(u.shortfall())
		}
		if u.failure == nil && (u.selection.cell == nil || !u.joints.Control.Leaving()) {
			return
		}
		u.conclude()
	}
	u.life.leaving++
	if left := u.joints.Control.Leave(); left || u.serving == nil {
		u.leaveCell()
		u.life.gone = true
		u.change()
	}
}

// awaitsStart reports whether nothing but the pacing keeps the UE from its start.
func (u *UE) awaitsStart() bool {
	cell := u.selection.cell
	return u.mac == nil && cell != nil && cell.phy.Uplink != nil && u.run.tti <= u.startTime()
}

// conclude gives the verdict before the UE leaves, which would change the evidence.
func (u *UE) conclude() {
	if u.life.concluded {
		return
	}
	u.life.concluded, u.life.ended = true, u.run.now.Time
	defer u.steps.conclude()
	if !u.fallsShort() || u.steps.outwaits() {
		u.judgeSCells()
		return
	}
	failure := u.shortfall()
	if setup := &u.selection.setup; setup.Numbered && setup.Host.Leaving() {
		failure = verdict.Cancelled(failure, u.run.now.Time-u.since(), u.run.Until)
	}
	u.fail(failure)
}

// judgeSCells fails a run that has otherwise gone well, if it ends with an SCell that cannot be used.
func (u *UE) judgeSCells() {
	if u.serving == nil || u.failure != nil {
		return
	}
	for _, s := range u.serving.secondaries {
		if c := s.cell; c.missed >= scellPatience {
			u.fail(verdict.SCellMissing(c.config.PCI, c.earfcn, float64(c.missed)*subframeSeconds, c.unfit))
			return
		}
	}
}

// shortfall explains a missed goal by the stage on which the UE stands.
func (u *UE) shortfall() *event.Failure {
	if failure := u.selection.shortfall(&u.progress); failure != nil {
		return failure
	}
	stage := u.Stage()
	if u.outage.down && (stage.AtLeast(event.StageAttach) || stage.AtLeast(u.goal)) {
		return verdict.LinkLost(u.run.now.Time-u.outage.began, u.evidence, u.setting())
	}
	return verdict.NoAccess(stage, u.evidence, u.setting())
}

func (u *UE) setting() verdict.Setting {
	s, cell := u.selection, u.cell
	if cell == nil {
		cell = s.cell
	}
	channel, _ := prach.New(&cell.config, cell.serving.Common.PRACH) // without one, stray RARs go unexplained
	setting := verdict.Setting{
		Signal: u.signal(), Rate: s.Radio.Rate, Uplink: s.setup.Uplink, Announced: announcedUplink(cell.carrier.downlink, cell.serving), Downlink: cell.carrier.downlink,
		Band: cell.serving.Access.Band, PRACH: channel, SRSENB: u.likeSRSENB(), Subscriber: u.config.Stack.Subscriber.IMSI != "",
		OutOfSync: u.serving != nil && u.serving.monitor.mean(outOfSyncFrames) < outOfSyncBelow, SkippedMsg3: u.config.Provocation.SkipMsg3,
	}
	setting.LTEM = u.run.BR.Category != 0
	u.joints.Upper.Testify(&setting)
	return setting
}

func (u *UE) likeSRSENB() bool { return u.selection.setup.Departures == lte.SRSENB() }

// signal returns the cell's, as the UE's own path loss leaves it.
func (u *UE) signal() event.Signal {
	signal := u.run.status.Signal
	if u.cell != nil {
		signal = u.cell.signal
	}
	path := u.path()
	signal.RSRP, signal.SNR = signal.RSRP-path.Loss, path.MeanSNR(signal.SNR)
	if signal.RSRPdBm != 0 {
		signal.RSRPdBm -= path.Loss
	}
	return signal
}
