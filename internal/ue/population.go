package ue

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// populationInterval is the air time between Population events, in seconds.
const populationInterval = 1

// population is the engine's account of its UEs.
type population struct {
	ues []*UE
	// stale is set when a UE has changed in a way that the counts below depend on.
	stale bool
	// underWay counts those that have neither failed nor reached Until, and busy those that have neither failed nor finished.
	underWay, busy, gone int

	// byAddress leads the host's packets to the UE that they come from.
	byAddress map[netip.Prefix]*UE
	route     func(packet []byte) bool

	nextReport float64
	values     []float64
}

func (e *Engine) add(u *UE) {
	e.ues, e.stale = append(e.ues, u), true
	u.selection.roster.add(u)
}

// recount follows the changes. The run's stage is the highest that every UE has reached.
func (e *Engine) recount() {
	if !e.stale || len(e.ues) == 0 {
		return
	}
	e.stale, e.underWay, e.busy, e.gone = false, 0, 0, 0
	e.status.Stage = e.ues[0].Stage()
	for _, u := range e.ues {
		stage := u.Stage()
		if stage != e.status.Stage && !stage.AtLeast(e.status.Stage) {
			e.status.Stage = stage
		}
		switch {
		case u.life.gone:
			e.gone++
		case u.failure != nil:
		default:
			e.underWay += count(e.Until != "" && !stage.AtLeast(e.Until))
			e.busy += count(!u.life.finished)
		}
	}
}

func count(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// StageOf returns the highest stage that a UE has reached, or for a listener the run's.
func (e *Engine) StageOf(index int) event.Stage {
	if index >= len(e.ues) {
		return e.stage
	}
	return e.ues[index].Stage()
}

// offerPackets hands the host's packets to the UEs.
func (s *selection) offerPackets() {
	if s.leads() && s.listener == nil {
		s.setup.Host.Offer(s.route)
	}
}

// routePacket reports whether a packet is done with. A lone UE takes any, and holds up the rest while it has no room.
// Among many, a packet goes to the UE that has its source address, and none may hold up the others.
func (e *Engine) routePacket(packet []byte) bool {
	if len(e.ues) == 1 {
		return e.ues[0].send(packet)
	}
	source, _ := traffic.Addresses(packet)
	if u := e.byAddress[traffic.Owned(source)]; u != nil {
		u.send(packet)
	}
	return true
}

// send gives the UE a turn in phase 5, if it has none.
func (u *UE) send(packet []byte) bool {
	if u.serving == nil {
		u.hold(packet)
		return false
	}
	if r := &u.selection.roster; u.listing.visited != r.now && u.selection.leads() {
		r.visit(u)
		u.resume()
	}
	u.Wake()
	return u.joints.Upper.Send(packet)
}

// attached notes a UE's address.
func (u *UE) attached(address netip.Addr) {
	e, l := u.selection.Engine, &u.life
	if l.attached == 0 {
		l.attached, l.before = e.now.Time, u.counts
	}
	l.address = address
}

func (e *Engine) tellPopulation() {
	if e.setup.Numbered && e.now.Time >= e.nextReport+populationInterval {
		e.nextReport = e.now.Time
		e.Sink.Emit(e.describe())
	}
}

func (e *Engine) describe() *event.Population {
	p := &event.Population{Moment: e.now, UEs: len(e.ues)}
	for _, u := range e.ues {
		p.Started += count(u.life.started > 0)
		p.Attached += count(u.life.attached > 0)
		if u.failure == nil {
			continue
		}
		if p.Causes == nil {
			p.Causes = map[event.Cause]int{}
		}
		p.Failed++
		p.Causes[u.failure.Cause]++
	}
	p.AttachTime = e.distribution((*UE).attachTime)
	p.DownlinkRate, p.UplinkRate = e.distribution((*UE).downlinkRate), e.distribution((*UE).uplinkRate)
	p.DownlinkBLER, p.UplinkBLER = e.distribution((*UE).downlinkBLER), e.distribution((*UE).uplinkBLER)
	return p
}

// distribution describes a figure over the UEs that have one.
func (e *Engine) distribution(figure func(*UE) (value float64, ok bool)) (d event.Distribution) {
	e.values = e.values[:0]
	for _, u := range e.ues {
		if value, ok := figure(u); ok {
			e.values = append(e.values, value)
			d.Mean += value
		}
	}
	if len(e.values) == 0 {
		return d
	}
	slices.Sort(e.values)
	d.Count = len(e.values)
	at := func(percent int) float64 { return e.values[max((percent*d.Count+99)/100-1, 0)] }
	d.Mean /= float64(d.Count)
	d.Min, d.P10, d.Median, d.P90, d.P99, d.Max = at(0), at(10), at(50), at(90), at(99), at(100)
	return d
}

// attachTime is in milliseconds from the UE's start.
func (u *UE) attachTime() (float64, bool) {
	if u.life.attached == 0 {
		return 0, false
	}
	return 1000 * (u.life.attached - u.life.started), true
}

func (u *UE) downlinkRate() (float64, bool) {
	return u.rate(u.counts.DownlinkBytes - u.life.before.DownlinkBytes)
}

func (u *UE) uplinkRate() (float64, bool) {
	return u.rate(u.counts.UplinkBytes - u.life.before.UplinkBytes)
}

// rate is in bits a second, from the attach to the present or the UE's end.
func (u *UE) rate(bytes int64) (float64, bool) {
	seconds := cmp.Or(u.life.ended, u.run.now.Time) - u.life.attached
	if u.life.attached == 0 || seconds <= 0 {
		return 0, false
	}
	return 8 * float64(bytes) / seconds, true
}

func (u *UE) downlinkBLER() (float64, bool) {
	c := &u.counts
	return share(c.DownlinkFirst-c.DownlinkFirstOK, c.DownlinkFirst)
}

func (u *UE) uplinkBLER() (float64, bool) {
	c := &u.counts
	return share(c.UplinkRetransmissions, c.UplinkFirst+c.UplinkRetransmissions)
}

func share(part, whole int64) (float64, bool) {
	return float64(part) / float64(max(whole, 1)), whole > 0
}

func (u *UE) result() event.UEResult {
	r := event.UEResult{UE: u.index, Stage: u.Stage(), Failure: u.failure, Address: u.life.address, SNR: u.signal().SNR, Counts: u.counts}
	r.AttachTime, _ = u.attachTime()
	r.DownlinkRate, _ = u.downlinkRate()
	r.UplinkRate, _ = u.uplinkRate()
	return r
}

// summarise adds the UEs to the run's summary, with what flows says of their traffic.
func (e *Engine) summarise(s *event.Summary, flows func(*UE, *event.UEResult)) {
	results := make([]event.UEResult, len(e.ues))
	for i, u := range e.ues {
		r := u.result()
		flows(u, &r)
		results[i] = r
		s.Ping, s.Sent, s.Received = addFlows(s.Ping, r.Ping), addFlows(s.Sent, r.Sent), addFlows(s.Received, r.Received)
	}
	switch {
	case e.setup.Numbered:
		s.Population, s.UEs = e.describe(), results
		s.Failure = cmp.Or(s.Failure, verdict.Population(results))
	case len(results) > 0:
		s.Failure = cmp.Or(s.Failure, results[0].Failure)
	}
}

// addFlows returns the sum of two flows, of which either may be nil.
func addFlows(a, b *event.Flow) *event.Flow {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	received := a.Received + b.Received
	return &event.Flow{
		Sent: a.Sent + b.Sent, Unsent: a.Unsent + b.Unsent, Received: received, Bytes: a.Bytes + b.Bytes,
		Lost: a.Lost + b.Lost, Duplicated: a.Duplicated + b.Duplicated, Corrupted: a.Corrupted + b.Corrupted, Rate: a.Rate + b.Rate,
		RoundTrip: (a.RoundTrip*float64(a.Received) + b.RoundTrip*float64(b.Received)) / float64(max(received, 1)),
	}
}
