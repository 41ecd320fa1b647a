package stack

import (
	"slices"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/pdcp"
)

// maxHeld bounds the packets that wait for a service request.
const maxHeld = 32

type heldPacket struct {
	packet []byte
	flow   *pdcp.Flow
}

// Send queues a copy of an IP packet, and reports whether it was taken. One that waits longer than
// Config.QueueDelay with others behind it is dropped. In idle the UE keeps a few, and asks for service.
func (s *Stack) Send(packet []byte) bool { return s.queue(packet, nil, false) }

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
func (f *Flow) Send(packet []byte) bool { return f.stack.queue(packet, &f.count, f.paced) }

// Sent returns how many of the packets have left the queue for a grant.
func (f *Flow) Sent() int { return f.count.Sent }

func (s *Stack) queue(packet []byte, flow *pdcp.Flow, paced bool) bool {
	if !s.registered() {
		return false
	}
	if bearer := s.channels.ForData(s.nas.BearerFor(packet)); bearer != nil && s.state != releasing && len(s.held) == 0 {
		return (!paced || bearer.HasRoom()) && bearer.Queue(packet, flow)
	}
	if len(s.held) == maxHeld {
		return false
	}
	s.held = append(s.held, heldPacket{slices.Clone(packet), flow})
	s.clock.Wake()
	return true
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
	case s.state == connected && s.channels.ForData(s.nas.Session().Bearer) != nil:
		for _, h := range s.held {
			if bearer := s.channels.ForData(s.nas.BearerFor(h.packet)); bearer != nil {
				bearer.Queue(h.packet, h.flow)
			}
		}
		s.held = nil
	}
}
