package traffic

import (
	"errors"
	"net/netip"
)

// UDP ports: the well-known two, and the one that a load comes from.
const (
	EchoPort    = 7
	DiscardPort = 9
	loadPort    = 49152
)

// Host is one end of a link. It answers pings, echoes and counts UDP, and can
// run one ping and one UDP load of its own. It allocates nothing after NewHost.
type Host struct {
	address    netip.Addr
	send       func(packet []byte) bool
	now        int
	flows      uint16
	ping, load source
	incoming   counter

	payload, packet []byte
}

// NewHost returns a host that lends its packets to send, which reports whether it had room.
func NewHost(address netip.Addr, send func(packet []byte) bool) *Host {
	return &Host{address: address, send: send, payload: make([]byte, 0, MaxSize), packet: make([]byte, 0, MaxSize)}
}

// SetAddress changes the host's address, as after a new attach. Without one it is silent.
func (h *Host) SetAddress(address netip.Addr) { h.address = address }

// Ping starts to send echo requests, in place of any earlier ping.
func (h *Host) Ping(f Flow) error {
	return h.start(&h.ping, f, 84, Packet{Protocol: ICMP, Type: EchoRequest, ID: mark})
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
	*s = source{flow: f, template: template}
	_, s.credit = s.pace()
	s.id, s.template.To = h.flows, f.To
	return nil
}

// Stop sends no more, and goes on counting replies.
func (h *Host) Stop() {
	for _, s := range [...]*source{&h.ping, &h.load} {
		s.flow.Count = s.Sent
		if s.Sent == 0 {
			s.Done, s.flow.Size = s.flow.Size > 0, 0
		}
	}
}

// Pings describes the ping.
func (h *Host) Pings() Stats { return h.ping.Stats }

// Outgoing describes the load, and its echoes.
func (h *Host) Outgoing() Stats { return h.load.Stats }

// Incoming describes the peer's latest load. Its Corrupted includes every packet
// with a bad checksum, since that cannot be traced to a flow.
func (h *Host) Incoming() Stats { return h.incoming.Stats }

// Tick sends what is due in this subframe.
func (h *Host) Tick() {
	h.now++
	h.run(&h.ping)
	h.run(&h.load)
}

func (h *Host) run(s *source) {
	if s.finish(h.now); !s.sending() || !h.address.Is4() {
		return
	}
	if s.flow.Delay > 0 {
		s.flow.Delay--
		return
	}
	earned, cost := s.pace()
	for ; s.credit >= cost && s.sending(); s.credit -= cost {
		number := uint32(s.Sent)
		h.payload = be.AppendUint16(be.AppendUint16(h.payload[:0], mark), s.id)
		h.payload = be.AppendUint32(be.AppendUint32(h.payload, number), uint32(h.now))
		h.payload = append(h.payload, filler[number%256:][:s.flow.Size-MinSize]...)
		p := s.template
		p.From, p.Sequence, p.Payload = h.address, uint16(number), h.payload
		if !h.send(p.Append(h.packet)) {
			s.Refused++
			s.credit = cost // try again in the next subframe, with no burst to catch up
			return
		}
		s.Sent++
		s.lastSent = h.now
	}
	s.credit += earned
}

// Receive takes a packet from the link, and reports whether it was the host's
// own test traffic or a request that the host answered.
func (h *Host) Receive(packet []byte) bool {
	p, err := Parse(packet)
	if errors.Is(err, ErrCorrupt) {
		h.incoming.Corrupted++
	}
	if err != nil || p.To != h.address || len(packet) > MaxSize {
		return false
	}
	stamped := len(p.Payload) >= stamp && be.Uint16(p.Payload) == mark
	request := p.Protocol == ICMP && p.Type == EchoRequest || p.ToPort == EchoPort && p.FromPort != EchoPort
	switch {
	case !stamped && !request:
		return false
	case !stamped:
	case p.Protocol == ICMP && p.Type == EchoReply:
		h.ping.answered(p.Payload, h.now)
	case p.ToPort == loadPort:
		h.load.answered(p.Payload, h.now)
	case p.Protocol == UDP:
		h.countIncoming(p.Payload)
	}
	if request {
		p.From, p.To, p.FromPort, p.ToPort, p.Type = p.To, p.From, p.ToPort, p.FromPort, EchoReply
		h.send(p.Append(h.packet))
	}
	return true
}

// countIncoming starts afresh with a later flow, and ignores stragglers of an earlier one.
func (h *Host) countIncoming(payload []byte) {
	id := be.Uint16(payload[2:])
	if h.incoming.Received == 0 {
		h.incoming.id = id
	} else if int16(id-h.incoming.id) > 0 {
		h.incoming = counter{id: id}
	}
	if id == h.incoming.id {
		h.incoming.count(payload, h.now)
	}
}
