package traffic

import (
	"errors"
	"math"
	"net/netip"
)

// UDP ports: the well-known two, and the one that a load comes from.
const (
	EchoPort    = 7
	DiscardPort = 9
	loadPort    = 49152
)

// Host is one end of a link. It answers pings, echoes and counts UDP, and can run one ping and
// one UDP load of its own. Its buffers grow on demand, so steady traffic allocates nothing.
type Host struct {
	// Before subframe due, Tick has nothing to do.
	now, due int
	*state
}

// state is the rest of a Host. It lies apart, so that the clocks of many hosts share cache lines.
type state struct {
	addresses  []netip.Addr
	send       func(packet []byte) bool
	flows      uint16
	ping, load source
	incoming   counter
	fragments  reassembly
	datagrams  uint16 // that were sent in fragments

	payload, packet []byte
}

// Queue is a way into a link that knows how many of its packets have left.
type Queue interface {
	// Send is lent a packet, and reports whether it had room.
	Send(packet []byte) bool
	Sent() int
}

// NewHost returns a host that lends its packets to send, which reports whether it had room.
func NewHost(address netip.Addr, send func(packet []byte) bool) *Host {
	h := &Host{state: &state{send: send}}
	h.SetAddress(address)
	return h
}

// SetQueues has the flows that start later go through queues of their own. Without them, a packet counts as sent once it is taken.
func (h *Host) SetQueues(ping, load Queue) { h.ping.queue, h.load.queue = ping, load }

// Ping starts to send echo requests, in place of any earlier ping.
func (h *Host) Ping(f Flow) error {
	const payload = 56
	protocol, request, _ := echoTypes(f.To)
	return h.start(&h.ping, f, headersTo(f.To)+payload, Packet{Protocol: protocol, Type: request, ID: mark})
}

// Load starts to send numbered UDP, in place of any earlier load.
func (h *Host) Load(f Flow) error {
	p := Packet{Protocol: UDP, FromPort: loadPort, ToPort: DiscardPort}
	if f.Echo {
		p.ToPort = EchoPort
	}
	return h.start(&h.load, f, 1400, p)
}

func (h *Host) start(s *source, f Flow, size int, template Packet) error {
	f, err := f.withDefaults(size)
	if err != nil {
		return err
	}
	h.flows++
	*s = source{flow: f, template: template, queue: s.queue, due: h.now + 1 + f.Delay}
	if s.queue != nil {
		s.sentBefore = s.queue.Sent()
	}
	s.Size, h.due = f.Size, 0
	_, s.credit = s.pace()
	s.id, s.template.From, s.template.To = h.flows, h.Source(f.To), f.To
	return nil
}

// Stop sends no more, and goes on counting replies.
func (h *Host) Stop() {
	h.ping.stop()
	h.StopLoad()
}

// Pings describes the ping. Its Corrupted includes every packet with a bad checksum.
func (h *Host) Pings() Stats {
	h.ping.update(h.now)
	stats := h.ping.Stats
	stats.LooseFragments = max(h.fragments.loose, 0)
	return stats
}

// Outgoing describes the load, and its echoes.
func (h *Host) Outgoing() Stats {
	h.load.update(h.now)
	return h.load.Stats
}

// Incoming describes the peer's latest load. Its Corrupted includes every packet
// with a bad checksum, since that cannot be traced to a flow.
func (h *Host) Incoming() Stats { return h.incoming.Stats }

// Tick sends what is due in this subframe. It reports whether it looked at a flow: if not,
// no ping has been sent and no flow has become Done.
func (h *Host) Tick() bool {
	h.now++
	if h.now < h.due {
		return false
	}
	h.due = min(h.run(&h.ping), h.run(&h.load))
	return true
}

// Idle returns how many calls of Tick would do nothing, if no other method is called.
func (h *Host) Idle() int { return min(max(h.due-h.now-1, 0), math.MaxInt32) }

// Skip stands for so many calls of Tick, up to Idle.
func (h *Host) Skip(subframes int) { h.now += subframes }

// run returns the next subframe in which the flow has something to do.
func (h *Host) run(s *source) (due int) {
	switch {
	case s.flow.Size == 0 || s.Done:
		return math.MaxInt
	case !s.sending():
		s.finish(h.now)
		return h.now + 1
	case !s.template.From.IsValid():
		return math.MaxInt
	case h.now < s.due:
		return s.due
	}
	earned, cost := s.pace()
	for ; s.credit >= cost && s.sending(); s.credit -= cost {
		if !h.offer(s) {
			s.Refused++
			// Try again with no burst to catch up: in the next subframe, or for a slow load when its next packet is due.
			s.credit, s.due = cost, h.now+1
			if s.flow.Rate > 0 {
				s.due = h.now + int(max(cost/earned, 1))
			}
			return s.due
		}
	}
	if !s.sending() {
		return h.now + 1
	}
	wait := (cost - s.credit + earned - 1) / earned
	s.credit, s.due = s.credit+wait*earned, h.now+int(wait)
	return s.due
}

// offer gives the link a flow's next packet, and reports whether it had room.
func (h *Host) offer(s *source) bool {
	number := uint32(s.offered)
	h.payload = be.AppendUint16(be.AppendUint16(h.payload[:0], mark), s.id)
	h.payload = be.AppendUint32(be.AppendUint32(h.payload, number), uint32(h.now))
	h.payload = append(h.payload, filler[number%256:][:s.flow.Size-headersTo(s.flow.To)-stamp]...)
	p := s.template
	p.Sequence, p.Payload = uint16(number), h.payload
	h.packet = p.Append(h.packet[:0])
	if s.queue != nil && !s.queue.Send(h.packet) || s.queue == nil && !h.send(h.packet) {
		return false
	}
	s.offered++
	s.lastSent = h.now
	return true
}

// Receive takes a packet from the link, and reports whether it was the host's own test
// traffic, a request that the host answered, or a fragment that may become either.
func (h *Host) Receive(packet []byte) bool {
	if len(packet) > MaxSize {
		return false
	}
	p, err := Parse(packet)
	mtu := 0
	if errors.Is(err, ErrFragment) && h.has(p.To) {
		packet, mtu = h.fragments.add(packet, h.now)
		if packet == nil {
			return true
		}
		p, err = Parse(packet)
	}
	if errors.Is(err, ErrCorrupt) {
		h.incoming.Corrupted++
		h.ping.Corrupted += min(h.ping.offered, 1)
	}
	if err != nil || !h.has(p.To) {
		return false
	}
	stamped := len(p.Payload) >= stamp && be.Uint16(p.Payload) == mark
	icmp, echoRequest, echoReply := echoTypes(p.To)
	request := p.Protocol == icmp && p.Type == echoRequest || p.ToPort == EchoPort && p.FromPort != EchoPort
	switch {
	case p.refusesPing():
		h.ping.Refusal = ICMPError{From: p.From, Type: p.Type, Code: p.Code, MTU: p.Sequence}
	case !stamped && !request:
		return false
	case !stamped:
	case p.Protocol == icmp && p.Type == echoReply:
		if h.ping.answered(&p, h.now) {
			h.ping.Refusal, h.fragments.loose = ICMPError{}, 0
		}
	case p.ToPort == loadPort:
		h.load.answered(&p, h.now)
	case p.Protocol == UDP:
		h.countIncoming(&p)
	}
	if request {
		h.echo(&p, mtu)
	}
	return true
}

// echo answers a request. If that came in fragments of an MTU, so does the answer.
func (h *Host) echo(p *Packet, mtu int) {
	p.From, p.To, p.FromPort, p.ToPort = p.To, p.From, p.ToPort, p.FromPort
	_, _, p.Type = echoTypes(p.To)
	h.packet = p.Append(h.packet[:0])
	if mtu == 0 {
		h.send(h.packet)
		return
	}
	h.datagrams++
	Fragment(h.packet, mtu, h.datagrams, h.send)
}

// countIncoming starts afresh with a later flow, and ignores stragglers of an earlier one.
func (h *Host) countIncoming(p *Packet) {
	id := be.Uint16(p.Payload[2:])
	if h.incoming.Received == 0 {
		h.incoming.id = id
	} else if int16(id-h.incoming.id) > 0 {
		h.incoming = counter{id: id}
	}
	if id == h.incoming.id {
		h.incoming.count(p, h.now)
	}
}
