package ue

import (
	"math"
	"net/netip"

	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// In milliseconds: a downlink load has drained after so long without a packet, and a fade moves this often.
const drained, fadeStep = 100, 10

// ask has the far end do its part, if there is one to ask.
func (s *stepper) ask(act func(scenario.Network, scenario.Target), from netip.Addr) {
	u := s.ue
	target := scenario.Target{IMSI: u.config.Stack.Subscriber.IMSI, Address: u.life.address}
	if from.IsValid() && s.tester != nil {
		target.Address = s.tester.Source(from)
	}
	if network := u.selection.setup.Network; network != nil {
		act(network, target)
	}
}

func (s *stepper) begin(a *activity) {
	a.ends = a.began + int((a.Over + a.For).Milliseconds())
	if a.Sends() && !s.ue.canSend(s.tester, Traffic{Ping: a.Flow}) {
		return
	}
	switch a.Action {
	case scenario.Attach:
		if !s.settled && a.Number > 0 {
			s.Attach()
		}
	case scenario.Detach:
		s.settled, s.detached = false, false
		s.Detach(a.SwitchOff)
	case scenario.Idle:
		s.ask(scenario.Network.Release, a.From)
	case scenario.AwaitPaging:
		a.before = s.Stats.Pages
		s.ask(scenario.Network.Release, a.From)
		s.ask(func(n scenario.Network, ue scenario.Target) { n.Page(ue, a.From) }, a.From)
	case scenario.AwaitHandover:
		a.before = s.Stats.Handovers
	case scenario.Ping:
		a.ends += (a.Flow.Count - 1) * a.Flow.Interval
		_ = s.tester.Ping(a.Flow) // the scenario has checked it
	case scenario.Uplink:
		_ = s.tester.Load(a.Flow) // likewise
	case scenario.Downlink:
		a.before = s.received
		if a.Loads() {
			s.tester.ForgetIncoming()
			s.ask(func(n scenario.Network, ue scenario.Target) { n.StartLoad(ue, a.From, a.Flow) }, a.From)
		}
	case scenario.Fade:
		a.before = s.wanted.MilliDB
	case scenario.Drop:
		s.wanted.Deaf, s.wanted.Mute = a.Only != scenario.Uplink, a.Only != scenario.Downlink
	}
}

// ramp moves the loss evenly in dB.
func (s *stepper) ramp(a *activity, now int) {
	share, elapsed := 1.0, now-a.began
	if over := int(a.Over.Milliseconds()); elapsed < over {
		share = float64(elapsed-elapsed%fadeStep) / float64(over)
	}
	s.wanted.MilliDB = a.before + int(math.Round(share*(1000*a.Loss-float64(a.before))))
}

// stop comes at the end of a step's planned length.
func (s *stepper) stop(a *activity) {
	perSecond := func(bytes int) float64 { return 8000 * float64(bytes) / float64(max(s.now()-a.began, 1)) }
	switch a.Action {
	case scenario.Uplink:
		a.rate = perSecond(s.tester.Outgoing().Sent * a.Flow.Size)
		s.tester.StopLoad()
	case scenario.Downlink:
		a.rate = perSecond(s.received - a.before)
		if a.Loads() {
			s.ask(scenario.Network.StopLoad, a.From)
		}
	case scenario.Fade:
		if a.For > 0 {
			s.wanted.MilliDB = a.before
		}
	case scenario.Drop:
		s.wanted.Deaf, s.wanted.Mute = false, false
	}
}

// result reports whether there is nothing more to wait for, and what is lacking for a success.
func (s *stepper) result(a *activity, now int) (done bool, lack, advice string) {
	awaits := func(reached bool, lack, advice string) (bool, string, string) {
		if reached {
			return true, "", ""
		}
		return false, lack, advice
	}
	switch a.Action {
	case scenario.Attach:
		return awaits(s.settled, "the UE did not attach", "")
	case scenario.Detach:
		return awaits(s.detached, "the network did not accept the detach", "")
	case scenario.Idle:
		return awaits(s.Resting(), "the UE did not become idle", verdict.NoRelease)
	case scenario.AwaitPaging:
		if s.Stats.Pages == a.before {
			return false, "the UE was not paged", verdict.NoPage
		}
		return awaits(s.Served(), "the UE was paged, and got no data bearer", "")
	case scenario.AwaitHandover:
		return awaits(s.Stats.Handovers > a.before, "no handover was completed", verdict.NoHandover)
	case scenario.Drop:
		return awaits(!s.settled || (s.Served() && !s.Resuming() || s.Resting()) && !s.ue.outage.down, "the link was not restored", "")
	case scenario.Ping, scenario.Uplink:
		return s.sendingResult(a)
	case scenario.Downlink:
		// What the eNB still holds would count for the next step.
		if s.received == a.before {
			return !a.Loads(), "no packet arrived", verdict.NoDownlink
		}
		return !a.Loads() || now-s.lastPacket >= drained || now >= a.deadline(), "", ""
	}
	return true, "", ""
}

func (s *stepper) sendingResult(a *activity) (done bool, lack, advice string) {
	flow := s.tester.Outgoing()
	if a.Action == scenario.Ping {
		flow = s.tester.Pings()
	}
	switch {
	case flow.Sent == 0:
		return flow.Done, "no packet had a grant", ""
	case flow.Received == 0 && (a.Action == scenario.Ping || a.Flow.Echo):
		return flow.Done, "no packet was answered", verdict.NoEcho
	case !flow.Done:
		return false, "the traffic did not end", ""
	}
	return true, "", ""
}

func (s *stepper) finish(a *activity, now int) {
	s.tell(a, "done")
	switch a.Action {
	case scenario.Attach, scenario.AwaitPaging:
		// The core has yet to hear that the bearer is up.
		s.notBefore = now + settleSubframes
	case scenario.Detach:
		s.ue.outage = outage{}
	}
}

// account returns the traffic of a step that ends, and adds it to the totals.
func (s *stepper) account(a *activity) (flow *event.Flow) {
	switch t := &s.totals; {
	case a.Action == scenario.Ping:
		flow = s.tester.Pings().Event()
		t.Ping = joinFlows(t.Ping, flow)
	case a.Action == scenario.Uplink:
		flow = s.tester.Outgoing().Event()
		t.Sent = joinFlows(t.Sent, flow)
	case a.Loads():
		flow = s.tester.Incoming().Event()
		t.Received = joinFlows(t.Received, flow)
	}
	return flow
}

// joinFlows is addFlows for one that follows the other.
func joinFlows(a, b *event.Flow) *event.Flow {
	sum := addFlows(a, b)
	if a != nil && b != nil && a.Rate > 0 && b.Rate > 0 {
		sum.Rate = float64(sum.Bytes) / (float64(a.Bytes)/a.Rate + float64(b.Bytes)/b.Rate)
	}
	return sum
}
