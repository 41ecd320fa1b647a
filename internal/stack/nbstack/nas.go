package nbstack

import (
	"net/netip"
	"slices"

	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/rt/event"
)

const (
	// MaxPacket is the largest IP packet that is sent. With its NAS and RRC headers it fits the 1600 octets of an SDU (TS 36.323 4.3.1).
	MaxPacket = 1560
	// maxHeld bounds the packets that wait for RLC, and maxQueued those that RLC has.
	maxHeld, maxQueued = 8, 4
	// leaveTimeout bounds the subframes that a detach may take, with the connection that it may need.
	leaveTimeout = 10_000
)

type heldPacket struct {
	packet []byte
	bearer int
}

// Send queues a copy of an IP packet, and reports whether it is done with. One that is too large, or has no PDN connection, is dropped.
func (s *Stack) Send(packet []byte) bool {
	if !s.registered() || len(s.held) >= maxHeld {
		return false
	}
	if bearer := s.nas.BearerFor(packet); bearer != 0 && len(packet) <= MaxPacket {
		s.trace(event.LayerIP, "", true, packet)
		s.held = append(s.held, heldPacket{slices.Clone(packet), bearer})
	}
	return true
}

func (s *Stack) receivePacket(bearer int, packet []byte) {
	s.trace(event.LayerIP, "", false, packet)
	if !s.nas.TakeAdvertisement(bearer, packet) && !s.nas.AnswerSolicitation(bearer, packet) {
		s.listener.Packet(packet)
	}
}

func (s *Stack) toNAS(pdu []byte) {
	if s.nas != nil && len(pdu) > 0 {
		s.nas.Receive(pdu)
	}
}

func (s *Stack) registered() bool { return s.nas != nil && s.nas.Registered() }

func (s *Stack) tickNAS() {
	s.nas.SetReachable(s.serving != nil && (s.state == idle || s.state == connected))
	s.nas.Expire()
	for p, ok := s.nas.NextPacket(); ok; p, ok = s.nas.NextPacket() {
		if len(s.held) < 2*maxHeld { // neighbour discovery repeats what is lost
			s.held = append(s.held, heldPacket{p.Data, p.Bearer})
		}
	}
	if !s.registered() {
		s.held = nil
	}
	room := s.state == idle && s.serving != nil || s.state == connected && s.bearer.Queued() < maxQueued
	if room && len(s.held) > 0 && s.nas.SendData(s.held[0].bearer, s.held[0].packet) {
		s.held = s.held[1:]
	}
	if s.state == idle && s.access.request == nil {
		if first, ok := s.nas.Next(); ok {
			s.access.request = new(first)
		}
	}
	for s.state == connected {
		uplink, ok := s.nas.Next()
		if !ok {
			break
		}
		s.transfer(uplink.PDU)
	}
	for e, ok := s.nas.NextEvent(); ok; e, ok = s.nas.NextEvent() {
		if ended := s.cfg.Report(s.listener, s.nas, &e); ended {
			s.leave()
		}
		if e.Kind == nas.Secured {
			s.listener.Reached(stack.Secured)
		}
		if e.Release {
			s.goIdle(nil)
		}
	}
}

// SwitchOff detaches, without waiting for an answer. The listener hears Detached once the eNB has the message.
func (s *Stack) SwitchOff() {
	s.start = false
	if s.nas != nil {
		s.nas.Detach(true)
	}
	s.leave()
}

func (s *Stack) leave() {
	if !s.leaving.Running() {
		s.leaving.Start(s.clock.Now, leaveTimeout)
	}
}

func (s *Stack) tickLeaving() {
	if !s.leaving.Running() {
		return
	}
	over := s.state == idle && s.access.request == nil || s.state == connected && s.bearer.Idle() && s.bearer.Buffered() == 0 && !s.lower.Sending()
	if s.leaving.Expires(s.clock.Now) || over || s.nas == nil {
		s.leaving.Stop()
		s.goIdle(nil)
		s.listener.Reached(stack.Detached)
	}
}

// Session returns the PDN connection of the attach.
func (s *Stack) Session() nas.Session {
	if s.nas == nil {
		return nas.Session{}
	}
	return s.nas.Session()
}

// Addresses returns those of all PDN connections, but for link-local ones.
func (s *Stack) Addresses() []netip.Addr {
	if s.nas == nil {
		return nil
	}
	return s.nas.Addresses()
}

// Served reports whether the UE is attached, and has a connection that the core has answered on.
func (s *Stack) Served() bool {
	return s.state == connected && s.nas != nil && s.nas.State() == nas.Registered
}

// Probe has an idle UE ask for service though it has nothing to send, to learn whether the network is still there.
func (s *Stack) Probe() {
	if s.state == idle && s.serving != nil && s.registered() {
		s.nas.Probe()
	}
}

// Said returns what the network has told the UE.
func (s *Stack) Said() stack.Said { return stack.SaidTo(s.nas, s.released) }
