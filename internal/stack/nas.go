package stack

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/rt/event"
)

// leaving is the wait, once NAS has ended, for its last message to arrive and
// for the network's release.
type leaving struct {
	timer lte.Timer
	// announce is set if Detached is to be reported at the end.
	announce bool
}

// In subframes: the whole wait, and its part after the last acknowledgement.
const leaveTimeout, leaveGrace = 900, 200

func (s *Stack) leave(announce bool) {
	s.leaving.announce = s.leaving.announce || announce
	if !s.leaving.timer.Running() {
		s.leaving.timer.Start(s.clock.Now, leaveTimeout)
	}
	s.clock.Wake()
}

func (s *Stack) tickLeaving() {
	l, now := &s.leaving, s.clock.Now
	if !l.timer.Running() {
		return
	}
	if s.state == connected && s.channels.Acknowledged() && l.timer.Active(now+leaveGrace) {
		l.timer.Start(now, leaveGrace)
	}
	over := s.state == idle && s.access.request == nil
	if l.timer.Expires(now) || over || s.nas == nil {
		s.goIdle(nil)
		announce := l.announce
		*l = leaving{}
		if announce {
			s.listener.Reached(Detached)
		}
	}
}

// forgetNetwork detaches without a word to the network or the listener.
func (s *Stack) forgetNetwork() {
	if s.nas != nil {
		s.nas.Abandon()
	}
	s.held = nil
	s.goIdle(nil)
}

func (s *Stack) toNAS(pdu []byte) {
	if s.nas != nil && len(pdu) > 0 {
		s.nas.Receive(pdu)
	}
}

func (s *Stack) tickNAS() {
	s.locate()
	s.nas.Expire()
	s.sendOwnPackets()
	if len(s.held) > 0 {
		s.sendHeld()
	}
	s.sendNAS()
	for {
		event, ok := s.nas.NextEvent()
		if !ok {
			return
		}
		s.nasEvent(event)
	}
}

// sendNAS takes the messages that can be carried now, and leaves the rest with NAS.
func (s *Stack) sendNAS() {
	if s.state == idle && s.access.request == nil {
		if first, ok := s.nas.Next(); ok {
			s.access.request = new(first)
		}
	}
	for s.state == connected && s.channels.ForNAS() != nil {
		uplink, ok := s.nas.Next()
		if !ok {
			return
		}
		s.sendOn(s.channels.ForNAS(), informationTransfer(uplink.PDU))
	}
}

func (s *Stack) nasEvent(e nas.Event) {
	if ended := s.cfg.Report(s.listener, s.nas, &e); ended {
		s.leave(e.Kind == nas.Detached)
	}
	if e.Kind == nas.Warning {
		s.held = nil
	}
	if e.Release {
		s.goIdle(nil)
	}
}

// Report passes on an event of a UE's NAS, and returns whether that has left the network.
func (c *Config) Report(to Listener, from *nas.UE, e *nas.Event) (ended bool) {
	failure := Failure{Err: e.Err}
	switch e.Kind {
	case nas.Attached:
		to.Reached(Attached)
	case nas.PDNChanged, nas.Settled, nas.Updated:
		if c.OnSession != nil {
			c.OnSession(*e)
		}
	case nas.Warning:
		failure.Cause = nasCause(e.Err, event.CauseNAS, event.CauseNAS)
	case nas.Unverified:
		failure.Cause = event.CauseNAS
		if from.State() == nas.Attaching {
			failure.Cause = event.CauseAttachRejected
		}
	case nas.Reattaching:
		failure.Cause = event.CauseDetached
	case nas.Retrying, nas.Failed:
		failure.Cause, failure.Final = nasCause(e.Err, event.CauseAttachRejected, event.CauseAttachFailed), e.Kind == nas.Failed
	case nas.Detached:
		if e.Err != nil {
			failure.Cause, failure.Final = event.CauseDetached, from.State() == nas.Deregistered
		}
	default:
		to.Note(e.Text)
	}
	if failure.Cause != "" {
		to.Failed(failure)
	}
	return e.Kind == nas.Failed || e.Kind == nas.Detached
}

func nasCause(err error, rejected, other event.Cause) event.Cause {
	switch {
	case errors.Is(err, nas.ErrAuthentication) || errors.Is(err, nas.CauseMACFailure):
		return event.CauseWrongKey
	case errors.Is(err, nas.ErrSecurity):
		return event.CauseSecurityFailed
	case errors.As(err, new(nas.EMMCause)) || errors.As(err, new(nas.ESMCause)):
		return rejected
	}
	return other
}
