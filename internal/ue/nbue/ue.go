package nbue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/nbmac"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/stack/nbstack"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Joints are the interfaces between a UE's layers, which recording and replay wrap.
type Joints struct {
	Control Control
	Upper   Upper
	Lower   nbstack.Lower
}

// Control decides what depends on the host.
type Control interface {
	// MayStart is asked in each subframe in which the UE could go onto its cell.
	MayStart() bool
	// Leaving reports that the run is to end.
	Leaving() bool
	// Leave is called in each subframe from the verdict on, and reports when the UE has left.
	Leave() bool
}

// Upper is the layers above the MAC.
type Upper interface {
	nbmac.Channels
	Camp(serving *nbrrc.Serving, barring bool)
	CellLost()
	Synchronised(inSync bool)
	// Tick follows each subframe's reply.
	Tick()
	// Send is lent a packet of the host, and reports whether it is done with.
	Send(packet []byte) bool
	PagingOccasion(cell *nbiot.Cell, t lte.TTI) bool
	Paging(tb []byte)
	// WindDown detaches, and reports when that is over.
	WindDown() bool
	Testify(*verdict.Setting)
	Summarise(*event.UEResult)
}

// UE owns an identity with its stage and counts, a MAC, the layers above, and its share of the PHY.
type UE struct {
	*ue.Record
	engine *Engine
	index  int
	config *ue.Member
	joints Joints
	mac    *nbmac.Entity
	// started is set from the first cell on, and camped while the UE is on one.
	started, camped bool
	// unserved is set while a UE whose link has failed has not been answered by the core.
	unserved bool
	// snr is the mean that radio link monitoring has, or NaN outside a connection.
	snr float64

	monitor nbdl.Monitor
	// buffers are the MAC's, and then that of paging.
	buffers [nbmac.Buffers + 1]buffer
	// paging is the search space of the latest paging occasion, which is monitored up to pagingEnd.
	paging    nbiot.SearchSpace
	pagingEnd lte.TTI
	// coming holds the transmissions that have yet to be told.
	coming   []transmission
	pdu      event.PDU
	evidence verdict.Access
	// told is the RNTI of the connection that has been reported.
	told uint16
}

type buffer struct {
	nbdl.SoftBuffer
	active bool
}

const pagingBuffer = nbmac.Buffers

func newUE(e *Engine, index int) (*UE, error) {
	u := &UE{Record: e.UEs[index], engine: e, index: index, config: &e.setup.UEs[index]}
	upper, err := newBuiltIn(u)
	if err != nil {
		return nil, err
	}
	u.joints = Joints{Control: (*control)(u), Upper: upper, Lower: (*lower)(u)}
	if e.setup.Tap != nil {
		e.setup.Tap(u, &u.joints)
	}
	u.mac = nbmac.New(nbmac.Setup{PHY: (*phy)(u), Channels: u.joints.Upper, Listener: (*macListener)(u), NB2: e.setup.NB2, Seed: u.config.Stack.Seed + 1})
	return u, nil
}

// Index returns the UE's place in Setup.UEs.
func (u *UE) Index() int { return u.index }

func (u *UE) campLayers() {
	e := u.engine
	u.mac.Camp(e.camp.Cell(), &e.serving.Common)
	u.joints.Upper.Camp(&e.serving, e.camp.Cell().Barring)
}

func (u *UE) cellLost() {
	if u.camped {
		u.camped = false
		(*lower)(u).Reset()
		u.joints.Upper.CellLost()
		u.LinkFailed()
	}
}

func (u *UE) beforeReply(sf *nbdl.Subframe) {
	if !u.camped && !u.Gone() && u.engine.uplink != nil && u.joints.Control.MayStart() {
		u.started, u.camped = true, true
		u.Start()
		u.CellReturned()
		u.campLayers()
	}
	if !u.camped {
		return
	}
	u.mac.Begin(sf.TTI)
	u.receive(sf)
	u.listen(sf)
	u.mac.Step()
}

func (u *UE) afterReply() {
	u.tellTransmissions()
	u.monitorLink()
	u.tick()
	u.judge()
}

func (u *UE) tick() {
	if u.started && !u.Gone() {
		u.joints.Upper.Tick()
	}
}

// judge ends the UE's part in the run once it has failed or is to leave. One UE's failure ends no other.
func (u *UE) judge() {
	if u.Gone() {
		return
	}
	if !u.Concluded() {
		u.WatchOutage(u.camped && !u.unserved)
		paced := !u.started && u.engine.uplink != nil && u.engine.tti <= u.startTime()
		if u.Impatient() && !paced && u.FallsShort() {
			u.Fail(u.shortfall())
		}
		if !u.Failed() && (!u.engine.Camped() || !u.joints.Control.Leaving()) {
			return
		}
		u.conclude()
	}
	if left := u.joints.Control.Leave(); left || !u.camped {
		if u.camped {
			(*lower)(u).Reset()
		}
		u.camped = false
		u.Leave()
	}
}

// conclude gives the verdict before the UE leaves, which would change the evidence.
func (u *UE) conclude() {
	if !u.Conclude() || !u.FallsShort() {
		return
	}
	failure, setup := u.shortfall(), &u.engine.setup
	if setup.Numbered && setup.Host.Leaving() {
		failure = verdict.Cancelled(failure, u.Waited(), u.engine.Until)
	}
	u.Fail(failure)
}

// shortfall explains a missed goal by the stage on which the UE stands.
func (u *UE) shortfall() *event.Failure {
	if failure := u.engine.camp.Shortfall(); failure != nil && !u.camped {
		return failure
	}
	stage := u.Stage()
	if seconds, down := u.Outage(); down && (stage.AtLeast(event.StageAttach) || stage.AtLeast(u.config.Goal)) {
		return verdict.InNBIoT(verdict.LinkLost(seconds, u.evidence, u.setting()))
	}
	return verdict.InNBIoT(verdict.NoAccess(stage, u.evidence, u.setting()))
}

func (u *UE) setting() verdict.Setting {
	e := u.engine
	setting := verdict.Setting{
		Signal: e.Status().Signal, Rate: e.Radio.Rate, Uplink: e.setup.Uplink, Announced: e.announcedUplink(), Downlink: e.downlink(),
		Band: e.serving.Access.Band, Subscriber: u.config.Stack.Subscriber.IMSI != "",
	}
	u.joints.Upper.Testify(&setting)
	return setting
}

func (u *UE) startTime() lte.TTI { return u.engine.uplink.opened + lte.TTI(u.config.Delay) }

// control is the UE as Control.
type control UE

func (c *control) MayStart() bool {
	return c.engine.tti >= (*UE)(c).startTime() && !c.engine.setup.Host.Lagging()
}

func (c *control) Leaving() bool { return c.engine.closing || c.engine.setup.Host.Leaving() }

func (c *control) Leave() bool { return c.joints.Upper.WindDown() }

// lower is the UE as nbstack.Lower.
type lower UE

func (l *lower) Reset() {
	if uplink := l.engine.uplink; uplink != nil && l.mac.RNTI() != 0 {
		uplink.Cancel(l.mac.RNTI())
	}
	l.mac.Reset()
	for i := range l.buffers {
		l.buffers[i].active = false
	}
	l.coming, l.pagingEnd = l.coming[:0], 0
	if l.told != 0 {
		l.Emit(&event.Connection{Moment: l.Now(), UE: l.Number(), RNTI: l.told, Ended: true, NBIoT: true})
	}
	l.told = 0
}

func (l *lower) Configure(d nbconfig.Dedicated) {
	l.mac.Configure(d)
	if rnti := l.mac.RNTI(); rnti != l.told {
		l.told = rnti
		l.Emit(&event.Connection{Moment: l.Now(), UE: l.Number(), RNTI: rnti, NBIoT: true})
	}
}

func (l *lower) Sending() bool { return l.mac.Sending() }
