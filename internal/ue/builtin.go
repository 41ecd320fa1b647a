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

// builtIn is lteue's own RLC, PDCP, RRC and NAS above a terminal. To the stack it
// is both stack.Lower and stack.Listener.
type builtIn struct {
	*stack.Stack
	t    *terminal
	send func([]byte) bool
	// tester runs the built-in traffic, if there is any.
	tester             *traffic.Host
	testing            bool
	settling           int
	connected, leaving bool
	detached           bool
	pings              verdict.PingWatch
	// troubled is the rung on which the stack last complained.
	troubled event.Stage
}

func newBuiltIn(t *terminal) (b *builtIn, err error) {
	config := t.Stack
	b = &builtIn{t: t}
	config.Subscriber.Trace = func(uplink bool, name string) { t.tellMessage("NAS", uplink, name) }
	if b.Stack, err = stack.New(config, b, b); err != nil {
		return nil, err
	}
	b.send = b.Send
	if t.Traffic != nil {
		b.tester = traffic.NewHost(b.Session().Address, b.send)
		b.tester.SetQueues(b.NewFlow(false), b.NewFlow(true))
	}
	return b, nil
}

func (b *builtIn) Camp(serving *rrc.Serving) {
	carrier, _ := b.t.announcedCarrier()
	b.Stack.Camp(serving, carrier.EARFCN)
}

func (b *builtIn) Tick() {
	switch {
	case b.leaving && b.testing:
		b.tester.Stop()
		b.tester.Tick() // its clock times what still arrives
	case b.leaving:
	case b.settling > 0:
		b.settling--
	case b.testing:
		b.tester.Tick()
		b.t.finished = b.trafficDone()
		b.watchPings()
	case b.tester == nil:
		b.t.Host.Offer(b.t.tti, b.send)
	}
	b.Stack.Tick()
	b.watchService()
}

func (b *builtIn) watchPings() {
	t, pings := b.t, b.tester.Pings()
	if t.outage.down {
		b.pings.Excuse(t.status.Time)
	} else if evidence, failed := b.pings.Check(&pings, t.status.Time, t.Patience.Seconds()); failed {
		t.fail(verdict.NoData(evidence, t.access, t.setting()))
	}
}

func (b *builtIn) testify(s *verdict.Setting) {
	s.Said = b.Said()
	if b.tester != nil {
		s.Pings = b.tester.Pings()
	}
}

// watchService keeps the evidence to the present outage or rung, and has a UE whose link is down ask for service.
func (b *builtIn) watchService() {
	t := b.t
	attached := t.status.Stage.AtLeast(event.StageAttach)
	if t.unserved = attached && t.outage.down && !b.Served(); t.unserved && !b.leaving {
		b.Probe()
	}
	if t.access.Trouble != nil && (b.troubled != t.status.Stage || attached && !t.outage.open) {
		t.access.Recovered()
	}
}

// trafficDone reports whether there were flows, and all have run their course.
func (b *builtIn) trafficDone() bool {
	pinging, loading := b.t.Traffic.Ping.To.IsValid(), b.t.Traffic.Load.To.IsValid()
	return (pinging || loading) && (!pinging || b.tester.Pings().Done) && (!loading || b.tester.Outgoing().Done)
}

// lose lets T310 run out at once, since no time passes for the stack while there is no cell.
func (b *builtIn) lose() {
	const longest = 2000 + 20*10 // T310, after N310 frames
	for subframe := 0; b.connected && subframe <= longest; subframe++ {
		if subframe%10 == 0 {
			b.Synchronised(false)
		}
		b.Stack.Tick()
	}
}

func (b *builtIn) windDown() bool {
	if !b.leaving {
		b.leaving, b.detached = true, !b.Session().Address.IsValid()
		b.Detach(true)
	}
	return b.detached
}

func (b *builtIn) summarise(s *event.Summary) {
	if b.testing {
		s.Ping, s.Sent, s.Received = b.tester.Pings().Event(), b.tester.Outgoing().Event(), b.tester.Incoming().Event()
	}
}

func (b *builtIn) Reset() {
	b.connected = false
	b.t.release()
}

func (b *builtIn) Configure(phy lte.Dedicated, main lte.MACConfig) {
	if err := b.t.configure(phy, main); err != nil {
		b.t.fault(err)
	}
}

func (b *builtIn) Open(channel lte.Channel) {
	if err := b.t.open(channel); err != nil {
		b.t.fault(err)
	}
}

func (b *builtIn) Close(lcid int) { b.t.close(lcid) }

func (b *builtIn) RNTI() lte.RNTI { return b.t.entity.RNTI() }

func (b *builtIn) Packet(packet []byte) {
	b.t.reach(event.StageData)
	b.t.outage = outage{}
	b.t.access.Worked()
	if b.tester != nil {
		b.tester.Receive(packet)
	} else {
		b.t.Host.Deliver(packet)
	}
}

func (b *builtIn) Reached(stage stack.Stage) {
	switch stage {
	case stack.Connected, stack.Reestablished:
		b.connected = true
		b.t.reach(event.StageRRC)
	case stack.Secured:
		b.t.reach(event.StageSecurity)
	case stack.Attached:
		b.attached()
	case stack.Detached:
		b.detached = true
	}
}

func (b *builtIn) attached() {
	const ethernet = 1500
	t, session := b.t, b.Session()
	t.Sink.Emit(&event.Attached{Moment: t.status.Moment, Address: session.Address, APN: session.APN, DNS: session.DNS, MTU: cmp.Or(session.MTU, ethernet)})
	t.reach(event.StageAttach)
	if b.tester == nil {
		return
	}
	if b.tester.SetAddress(session.Address); b.testing {
		return
	}
	b.testing, b.settling = true, settleSubframes
	var err error
	if t.Traffic.Ping.To.IsValid() {
		err = b.tester.Ping(t.Traffic.Ping)
	}
	if t.Traffic.Load.To.IsValid() {
		err = cmp.Or(err, b.tester.Load(t.Traffic.Load))
	}
	if err != nil {
		t.fail(&event.Failure{Cause: event.CauseUsage, Evidence: err.Error()})
	}
}

func (b *builtIn) Message(uplink bool, name string) { b.t.tellMessage("RRC", uplink, name) }

func (b *builtIn) Note(text string) {
	b.t.Sink.Emit(&event.Notice{Moment: b.t.status.Moment, Code: "nas", Text: text})
}

func (b *builtIn) Failed(f stack.Failure) {
	t := b.t
	complaint := t.access.Complain(f, t.SRSENB)
	if b.troubled = t.status.Stage; b.troubled.AtLeast(event.StageAttach) {
		t.linkFailed()
	}
	switch {
	case b.leaving:
	case f.Final:
		t.fail(verdict.GaveUp(t.status.Stage, t.access, t.setting()))
	default:
		t.notice(string(f.Cause), "%s", complaint.Evidence)
	}
}
