package ue

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// settleSubframes delays the built-in traffic, since a core has no way back to the UE until it has seen Attach Complete.
const settleSubframes = 100

// builtIn is lteue's own RLC, PDCP, RRC and NAS as an Upper. To the stack it is both stack.Lower and stack.Listener.
type builtIn struct {
	*stack.Stack
	ue *UE
	// received holds the present subframe's SDUs until the reply has left.
	received []sdu
	// tester runs the built-in traffic, if there is any.
	tester            *traffic.Host
	testing           bool
	leaving, detached bool
	pings             verdict.PingWatch
	// troubled is the stage on which the stack last complained.
	troubled event.Stage
	// earfcns are those of the radio's carriers, the cell's first.
	earfcns []int
}

type sdu struct {
	lcid int
	data []byte
}

func newBuiltIn(u *UE) (b *builtIn, err error) {
	config := u.config.Stack
	b = &builtIn{ue: u}
	config.OnSession = b.sessionEvent
	config.Radio = (*stackRadio)(u)
	if u.run.tracer != nil {
		config.Trace = u.traceAbove
	}
	config.Subscriber.Trace = func(uplink bool, name string) { u.tellMessage("NAS", uplink, name) }
	if b.Stack, err = stack.New(config, b, b); err != nil {
		return nil, err
	}
	u.bearers = b.Stack
	if u.config.Traffic != nil {
		b.tester = traffic.NewHost(b.Session().Address, b.Stack.Send)
		b.tester.SetQueues(b.NewFlow(false), b.NewFlow(true))
	}
	if len(u.config.Steps) > 0 {
		u.steps = newStepper(b, u.config.Steps)
	}
	return b, nil
}

func (b *builtIn) Camp(serving *rrc.Serving) {
	b.listCarriers()
	b.Stack.Camp(serving, b.ue.cell.earfcn())
}

func (b *builtIn) Deliver(lcid int, data []byte) { b.received = append(b.received, sdu{lcid, data}) }

func (b *builtIn) Send(packet []byte) bool {
	return !b.leaving && b.tester == nil && b.Stack.Send(packet)
}

func (*builtIn) BeforeReply() {}

func (b *builtIn) AfterReply() {
	for _, sdu := range b.received {
		b.Stack.Deliver(sdu.lcid, sdu.data)
	}
	b.received = b.received[:0]
	if b.testing {
		b.test()
	}
	b.Tick()
	b.watchService()
	if steps := b.ue.steps; steps != nil {
		steps.tick()
	}
}

func (b *builtIn) test() {
	if b.leaving {
		b.tester.Stop() // its clock still times what arrives
	}
	if looked := b.tester.Tick(); !looked || b.leaving || b.ue.steps != nil {
		return
	}
	b.ue.watchTraffic(b.tester)
	b.watchPings()
}

func (b *builtIn) Idle() int {
	switch {
	case b.ue.outage.open:
		return 0
	case b.testing:
		return min(b.Stack.Idle(), b.tester.Idle(), b.ue.steps.idle())
	}
	return min(b.Stack.Idle(), b.ue.steps.idle())
}

func (b *builtIn) Skip(subframes int) {
	b.Stack.Skip(subframes)
	if b.testing {
		b.tester.Skip(subframes)
	}
}

func (b *builtIn) watchPings() {
	u, pings := b.ue, b.tester.Pings()
	if u.outage.down {
		b.pings.Excuse(u.run.now.Time)
	} else if evidence, failed := b.pings.Check(&pings, u.run.now.Time, u.run.Patience.Seconds()); failed {
		u.fail(verdict.NoData(evidence, u.evidence, u.setting()))
	}
}

func (b *builtIn) Testify(s *verdict.Setting) {
	s.Said = b.Said()
	if b.tester != nil {
		s.Pings = b.tester.Pings()
	}
}

// watchService keeps the evidence to the present outage or stage, and has a UE whose link is down ask for service.
func (b *builtIn) watchService() {
	u := b.ue
	if !u.outage.down && u.evidence.Trouble == nil {
		u.life.unserved = false
		return
	}
	attached := u.Stage().AtLeast(event.StageAttach)
	u.life.unserved = attached && u.outage.down && !b.Served()
	if u.life.unserved && !b.leaving {
		b.Probe()
	}
	if u.evidence.Trouble != nil && (b.troubled != u.Stage() || attached && !u.outage.open) {
		u.evidence.Recovered()
	}
}

// watchTraffic notes when there were flows, and all have run their course.
func (u *UE) watchTraffic(tester *traffic.Host) {
	flows := u.config.Traffic
	pinging, loading := flows.Ping.To.IsValid(), flows.Load.To.IsValid()
	if !u.life.finished && (pinging || loading) && (!pinging || tester.Pings().Done) && (!loading || tester.Outgoing().Done) {
		u.life.finished = true
		u.change()
	}
}

func (b *builtIn) WindDown() bool {
	if !b.leaving {
		b.leaving, b.detached = true, !b.Session().Active()
		b.Detach(true)
	}
	return b.detached
}

func (b *builtIn) Summarise(r *event.UEResult) {
	if steps := b.ue.steps; steps != nil {
		r.Ping, r.Sent, r.Received = steps.totals.Ping, steps.totals.Sent, steps.totals.Received
	} else if b.testing {
		r.Ping, r.Sent, r.Received = b.tester.Pings().Event(), b.tester.Outgoing().Event(), b.tester.Incoming().Event()
	}
}

func (b *builtIn) Reset() { b.ue.joints.Lower.Reset() }

func (b *builtIn) Configure(phy lte.Dedicated, main lte.MACConfig) {
	if err := b.ue.joints.Lower.Configure(&phy, &main); err != nil {
		b.ue.fault(err)
	}
}

func (b *builtIn) Open(channel lte.Channel) {
	if err := b.ue.joints.Lower.Open(channel); err != nil {
		b.ue.fault(err)
	}
}

func (b *builtIn) Close(lcid int) { b.ue.joints.Lower.Close(lcid) }

func (b *builtIn) RNTI() lte.RNTI { return b.ue.mac.RNTI() }

func (b *builtIn) Packet(packet []byte) {
	u := b.ue
	u.reach(event.StageData)
	u.outage = outage{}
	u.evidence.Worked()
	if s := u.steps; s != nil {
		s.received, s.lastPacket = s.received+len(packet), s.now()
	}
	if b.tester != nil {
		b.tester.Receive(packet)
	} else {
		u.selection.setup.Host.Deliver(packet)
	}
}

func (b *builtIn) Reached(stage stack.Stage) {
	switch stage {
	case stack.Connected, stack.Reestablished:
		b.ue.reach(event.StageRRC)
	case stack.Secured:
		b.ue.reach(event.StageSecurity)
	case stack.Attached:
		b.attached()
	case stack.Detached:
		b.detached = true
	}
}

// startTraffic reports whether the UE has the addresses for its flows.
func (u *UE) startTraffic(tester *traffic.Host) bool {
	flows := *u.config.Traffic
	if !u.canSend(tester, flows) {
		return false
	}
	flows.Ping.Delay += settleSubframes
	flows.Load.Delay += settleSubframes
	var err error
	if flows.Ping.To.IsValid() {
		err = tester.Ping(flows.Ping)
	}
	if flows.Load.To.IsValid() {
		err = cmp.Or(err, tester.Load(flows.Load))
	}
	if err != nil {
		u.fail(&event.Failure{Cause: event.CauseUsage, Evidence: err.Error()})
	}
	return true
}

func (b *builtIn) Message(uplink bool, name string) { b.ue.tellMessage("RRC", uplink, name) }

func (b *builtIn) Note(text string) { b.ue.tellNotice("nas", text) }

func (b *builtIn) Failed(f stack.Failure) {
	u := b.ue
	complaint := u.evidence.Complain(f, u.likeSRSENB())
	b.troubled = u.Stage()
	if b.troubled.AtLeast(event.StageAttach) {
		u.linkFailed()
	}
	switch {
	case b.leaving:
	case f.Final:
		u.fail(verdict.GaveUp(u.Stage(), u.evidence, u.setting()))
	default:
		u.notice(string(f.Cause), "%s", complaint.Evidence)
	}
}
