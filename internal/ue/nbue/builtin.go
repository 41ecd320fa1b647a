package nbue

import (
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// builtIn is RLC, RRC-NB, NAS and the built-in traffic as an Upper. To the stack it is both nbstack.Lower and stack.Listener.
type builtIn struct {
	*nbstack.Stack
	ue *UE
	// tester runs the built-in traffic, if there is any.
	tester            *traffic.Host
	testing           bool
	leaving, detached bool
	pings             verdict.PingWatch
	// troubled is the stage on which the stack last complained.
	troubled event.Stage
}

func newBuiltIn(u *UE) (b *builtIn, err error) {
	b = &builtIn{ue: u}
	config := nbstack.Config{Config: u.config.Stack, NB2: u.engine.setup.NB2}
	config.OnSession = b.sessionEvent
	config.Subscriber.Trace = func(uplink bool, name string) { u.Message("NAS", uplink, name) }
	if u.engine.Tracer() != nil {
		config.Trace = b.trace
	}
	b.Stack, err = nbstack.New(config, b, b)
	if err == nil && u.config.Traffic != nil {
		b.tester = traffic.NewHost(b.Session().Address, b.Stack.Send)
	}
	return b, err
}

func (b *builtIn) trace(layer event.Layer, channel string, uplink bool, data []byte) {
	e := b.ue.engine
	head := e.camp.Head(b.ue.Account, b.ue.mac.RNTI())
	head.Uplink = uplink
	if layer == event.LayerIP {
		e.Tracer().Packet(head, data)
	} else {
		e.Tracer().Signalling(head, layer, channel, data)
	}
}

func (b *builtIn) Send(packet []byte) bool {
	if len(packet) > nbstack.MaxPacket {
		b.ue.Notice("dropped", "dropped a packet of %d bytes: NB-IoT carries %d at most, so lower the device's MTU", len(packet), nbstack.MaxPacket)
	}
	return !b.leaving && b.tester == nil && b.Stack.Send(packet)
}

func (b *builtIn) Tick() {
	if b.testing {
		b.test()
	}
	b.Stack.Tick()
	b.watchService()
}

func (b *builtIn) test() {
	if b.leaving {
		b.tester.Stop() // its clock still times what arrives
	}
	if looked := b.tester.Tick(); !looked || b.leaving {
		return
	}
	u, pings := b.ue, b.tester.Pings()
	u.WatchTraffic(b.tester)
	if _, down := u.Outage(); down {
		b.pings.Excuse(u.Now().Time)
	} else if evidence, failed := b.pings.Check(&pings, u.Now().Time, u.engine.Patience.Seconds()); failed {
		u.Fail(verdict.InNBIoT(verdict.NoData(evidence, u.evidence, u.setting())))
	}
}

// watchService keeps the evidence to the present outage or stage, and has a UE whose link is down ask for service.
func (b *builtIn) watchService() {
	u := b.ue
	_, down := u.Outage()
	attached := u.Stage().AtLeast(event.StageAttach)
	u.unserved = attached && down && !b.Served()
	if u.unserved && !b.leaving {
		b.Probe()
	}
	if u.evidence.Trouble != nil && (b.troubled != u.Stage() || attached && !down) {
		u.evidence.Recovered()
	}
}

func (b *builtIn) WindDown() bool {
	if !b.leaving {
		b.leaving, b.detached = true, !b.Session().Active()
		b.SwitchOff()
	}
	return b.detached
}

func (b *builtIn) Testify(s *verdict.Setting) {
	s.Said = b.Said()
	if b.tester != nil {
		s.Pings = b.tester.Pings()
	}
}

func (b *builtIn) Summarise(r *event.UEResult) {
	if b.testing {
		r.Ping, r.Sent, r.Received = b.tester.Pings().Event(), b.tester.Outgoing().Event(), b.tester.Incoming().Event()
	}
}

func (b *builtIn) Reset() { b.ue.joints.Lower.Reset() }

func (b *builtIn) Configure(d nbconfig.Dedicated) { b.ue.joints.Lower.Configure(d) }

func (b *builtIn) Sending() bool { return b.ue.joints.Lower.Sending() }

func (b *builtIn) Packet(packet []byte) {
	b.ue.Packet()
	b.ue.evidence.Worked()
	if b.tester != nil {
		b.tester.Receive(packet)
	} else {
		b.ue.engine.setup.Host.Deliver(packet)
	}
}

func (b *builtIn) Reached(stage stack.Stage) {
	switch stage {
	case stack.Connected:
		b.ue.Reach(event.StageRRC, "")
	case stack.Secured:
		b.ue.Reach(event.StageSecurity, "")
	case stack.Attached:
		b.readdress()
		b.ue.Attached(b.Session())
	case stack.Detached:
		b.detached = true
	}
}

func (b *builtIn) sessionEvent(e nas.Event) {
	b.readdress()
	b.ue.Session(&e)
	if e.Kind == nas.Settled && b.tester != nil && !b.testing {
		b.testing = b.ue.StartTraffic(b.tester)
	}
}

// readdress keeps the old addresses between two attaches, so that the pings go on being offered.
func (b *builtIn) readdress() {
	addresses := b.Addresses()
	if len(addresses) == 0 {
		return
	}
	if b.tester != nil {
		b.tester.SetAddress(addresses...)
	}
	b.ue.Own(addresses)
}

func (b *builtIn) Message(uplink bool, name string) { b.ue.Message("RRC", uplink, name) }

func (b *builtIn) Note(text string) { b.ue.Note("nas", text) }

func (b *builtIn) Failed(f stack.Failure) {
	u := b.ue
	complaint := u.evidence.Complain(f, false)
	b.troubled = u.Stage()
	if b.troubled.AtLeast(event.StageAttach) {
		u.LinkFailed()
	}
	switch {
	case b.leaving:
	case f.Final:
		u.Fail(verdict.InNBIoT(verdict.GaveUp(u.Stage(), u.evidence, u.setting())))
	default:
		u.Notice(string(f.Cause), "%s", complaint.Evidence)
	}
}
