package stack

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt/event"
)

// linkMonitor detects problems of the physical layer (TS 36.331 5.3.11).
type linkMonitor struct {
	run  int // indications in a row of the same kind
	t310 lte.Timer
}

// keyChain is the last NH and its chaining count; before any, the first KeNB (TS 33.401 7.2.8.1).
type keyChain struct {
	nextHop security.Key
	count   int
}

type reestablishmentCause uper.Enum

const (
	reconfigurationFailure reestablishmentCause = "reconfigurationFailure"
	handoverFailure        reestablishmentCause = "handoverFailure"
	otherFailure           reestablishmentCause = "otherFailure"
)

// Synchronised takes an in-sync or out-of-sync indication (TS 36.213 4.2.1), at most one a frame.
func (s *Stack) Synchronised(inSync bool) {
	if inSync == s.inSync && s.steady {
		return
	}
	if inSync != s.inSync {
		s.inSync, s.link.run = inSync, 0
	}
	if s.state == connected && s.handover == nil {
		s.link.run++
		switch t := s.timers(); {
		case inSync && s.link.run >= t.N311:
			s.link.t310.Stop()
		case !inSync && s.link.run >= t.N310 && !s.link.t310.Running():
			s.link.t310.Start(s.clock.Now, t.T310)
			s.clock.Wake()
		}
	}
	s.steady = inSync && !s.link.t310.Running()
}

func (s *Stack) linkFailed(err error) {
	switch {
	case s.state != connected:
	case s.handover != nil:
		s.handoverFailed(err)
	default:
		s.warn(s.blameMobility(err))
		s.recoverLink(otherFailure, err)
	}
}

// recoverLink performs TS 36.331 5.3.7.2, or goes idle if there is no security to prove the UE by.
func (s *Stack) recoverLink(cause reestablishmentCause, why error) {
	if s.channels.Keys == nil {
		s.goIdle(why)
		return
	}
	s.channels.Suspend()
	s.resetLower()
	defaults := rrc.DefaultConfig(s.serving)
	s.config.PHY, s.config.MAC = defaults.PHY, defaults.MAC
	s.cause, s.link, s.command = cause, linkMonitor{}, nil
	s.enter(searching, s.timers().T311)
}

func (s *Stack) requestReestablishment() {
	_, err := s.selectPLMN()
	var proof uint16
	if err == nil {
		proof, err = s.channels.Keys.ShortMACI(s.serving.Access.CellIdentity, s.pci, uint16(s.rnti))
	}
	if err != nil {
		s.reestablishmentFailed(err)
		return
	}
	s.enter(reestablishing, s.timers().T301)
	identity := msg.ReestabUEIdentity{CRNTI: uper.BitsOf(uint64(s.rnti), 16), PhysCellId: s.pci, ShortMACI: uper.BitsOf(uint64(proof), 16)}
	s.sendCommon(reestablishmentRequest(identity, uper.Enum(s.cause)))
}

func (s *Stack) reestablishmentFailed(err error) {
	s.warn(event.CauseReestablishmentFailed, fmt.Errorf("the connection is lost: %w", err))
	s.goIdle(err)
}

// reestablish performs TS 36.331 5.3.7.5. SRB2 and the data bearers stay
// suspended until the reconfiguration that follows.
func (s *Stack) reestablish(m *msg.RRCConnectionReestablishment) {
	r8 := m.CriticalExtensions.C1.RrcConnectionReestablishmentR8
	s.channels.Keys.KeNB, s.chain = s.nextKey(r8.NextHopChainingCount, s.servingID())

	config, err := s.config.Apply(s.serving, &r8.RadioResourceConfigDedicated)
	if err == nil {
		err = s.channels.Resume(rrc.SRB1)
	}
	if err := s.adopt(config, err); err != nil {
		_, err = Refusal("RRCConnectionReestablishment", err)
		s.reestablishmentFailed(err)
		return
	}
	s.Stats.Reestablishments++
	s.measurements.changeCell(s.carrier, s.earfcn)
	s.carrier, s.pci, s.rnti = s.earfcn, s.serving.Cell.PCI, s.lower.RNTI()
	s.resuming = true
	s.enter(connected, 0)
	s.send(reestablishmentComplete(m.RrcTransactionIdentifier))
	s.listener.Reached(Reestablished)
}
