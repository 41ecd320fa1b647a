package stack

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/pdcp"
	"github.com/lteue/lteue/rt/event"
)

// maxHeld bounds the packets that wait for a service request.
const maxHeld = 32

type heldPacket struct {
	packet []byte
	flow   *pdcp.Flow
	bearer int
}

// Send queues a copy of an IP packet, and reports whether it was taken. One that waits longer than
// Config.QueueDelay with others behind it is dropped. In idle the UE keeps a few, and asks for service.
func (s *Stack) Send(packet []byte) bool { return s.admit(packet, nil, false) }

// Flow is a sender of test traffic. The delay bound drops none of its packets, so any that
// is missing at the far end was lost on the way.
type Flow struct {
	stack *Stack
	paced bool
	count pdcp.Flow
}

// NewFlow returns a flow. One that is paced has its packets refused while they would wait too long.
func (s *Stack) NewFlow(paced bool) *Flow { return &Flow{stack: s, paced: paced} }

// Send queues a copy of an IP packet, and reports whether it was taken.
func (f *Flow) Send(packet []byte) bool { return f.stack.admit(packet, &f.count, f.paced) }

// Sent returns how many of the packets have left the queue for a grant.
func (f *Flow) Sent() int { return f.count.Sent }

func (s *Stack) queue(packet []byte, flow *pdcp.Flow, paced bool) bool {
	if !s.registered() {
		return false
	}
	id := s.nas.BearerFor(packet)
	if id == 0 { // no PDN connection has its source, and it must not hold up the user's other packets
		return flow == nil
	}
	return s.queueOn(id, packet, flow, paced)
}

func (s *Stack) queueOn(id int, packet []byte, flow *pdcp.Flow, paced bool) bool {
	if bearer := s.channels.ForData(id); bearer != nil && s.state != releasing && len(s.held) == 0 {
		return (!paced || bearer.HasRoom()) && bearer.Queue(packet, flow)
	}
	if len(s.held) == maxHeld {
		return false
	}
	s.held = append(s.held, heldPacket{slices.Clone(packet), flow, id})
	s.clock.Wake()
	return true
}

// sendOwnPackets queues those of neighbour discovery. One that is lost is repeated.
func (s *Stack) sendOwnPackets() {
	for p, ok := s.nas.NextPacket(); ok; p, ok = s.nas.NextPacket() {
		s.queueOn(p.Bearer, p.Data, nil, false)
	}
}

func (s *Stack) receivePacket(bearer int, packet []byte) {
	s.trace(event.LayerIP, "", false, packet)
	if s.nas == nil || !s.nas.TakeAdvertisement(bearer, packet) && !s.nas.AnswerSolicitation(bearer, packet) {
		s.listener.Packet(packet)
	}
}

func (s *Stack) queueBound() pdcp.Bound {
	const bytesPerPRB = 6 // twice that of MCS 0
	return pdcp.Bound{Delay: s.cfg.QueueDelay, Rate: bytesPerPRB * s.serving.Cell.ULPRB()}
}

// sendHeld asks for service, or passes on the packets that waited for it.
func (s *Stack) sendHeld() {
	switch {
	case !s.registered():
		s.held = nil
	case s.state == idle:
		s.nas.ServiceRequest(nas.Data)
	case s.state == connected && s.nas.Carried(s.carried):
		for _, h := range s.held {
			if bearer := s.channels.ForData(cmp.Or(s.nas.BearerFor(h.packet), h.bearer)); bearer != nil {
				bearer.Queue(h.packet, h.flow)
			}
		}
		s.held = nil
	}
}
