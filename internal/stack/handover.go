package stack

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// handover lasts from the command until random access in the target has succeeded (TS 36.331 5.3.5.4).
type handover struct {
	target cellID
	t304   lte.Timer
	length int
	// source and keys are what a failure goes back to (TS 36.331 5.3.5.6).
	source connection
	keys   bearers.Keys
}

// executeHandover follows the deliveries of a subframe, since it re-establishes the entity that delivered the command.
func (s *Stack) executeHandover() {
	m := s.command
	s.command = nil
	r8 := m.CriticalExtensions.C1.RrcConnectionReconfigurationR8
	info := r8.MobilityControlInfo
	h := &handover{target: cellID{rrc.TargetEARFCN(info, s.earfcn), info.TargetPhysCellId}, length: rrc.Number(info.T304), source: s.connection}
	config, keys, chain, err := s.prepareHandover(r8, h.target)
	if err != nil {
		s.refuseReconfiguration(err)
		return
	}
	h.keys, h.source.measurements = *s.channels.Keys, s.measurements.clone()
	*s.channels.Keys, s.chain, s.handover = keys, chain, h
	s.channels.Suspend()
	if err := s.adopt(config, s.channels.Resume(mac.MaxLCID)); err != nil {
		s.handoverFailed(err)
		return
	}
	s.measurements.changeCell(s.earfcn, h.target.earfcn)
	s.completeReconfiguration(m.RrcTransactionIdentifier, r8)
	s.rnti, _ = rrc.TargetAccess(info)
	s.carrier, s.pci = h.target.earfcn, h.target.pci
	s.link = linkMonitor{}
	h.t304.Start(s.clock.Now, h.length)
	s.move(lte.Move{EARFCN: h.target.earfcn, PCI: h.target.pci, Within: h.length, Command: encode(s, info)})
}

// prepareHandover works out all that a command asks for, and changes nothing.
func (s *Stack) prepareHandover(r8 *msg.RRCConnectionReconfigurationR8IEs, target cellID) (config rrc.Config, keys bearers.Keys, chain keyChain, err error) {
	if s.channels.Keys == nil {
		return config, keys, chain, &rrc.Fault{Clause: "TS 36.331 5.3.5.2", Text: "it orders a handover before security is active"}
	}
	config, err = s.config.Reconfigure(s.serving, r8)
	if err != nil {
		return config, keys, chain, err
	}
	if why := s.mobility.Reaches(target.earfcn, target.pci); why != nil {
		return config, keys, chain, fmt.Errorf("%w: %w", rrc.Unsupported(fmt.Sprintf("a handover to cell %d on EARFCN %d", target.pci, target.earfcn)), why)
	}
	m := r8.SecurityConfigHO.HandoverType.IntraLTE
	keys = *s.channels.Keys
	if m.KeyChangeIndicator {
		keys.KeNB = s.nas.KeNB()
		chain = keyChain{nextHop: keys.KeNB}
	} else {
		keys.KeNB, chain = s.nextKey(m.NextHopChainingCount, target)
	}
	if m.SecurityAlgorithmConfig != nil {
		keys.Ciphering, keys.Integrity, err = algorithms(m.SecurityAlgorithmConfig)
	}
	return config, keys, chain, err
}

// nextKey derives KeNB* for a cell, from the present key or from the NH of a chaining count (TS 33.401 7.2.8.4).
func (s *Stack) nextKey(count int, target cellID) (security.Key, keyChain) {
	key, chain := s.channels.Keys.KeNB, s.chain
	for chain.count != count {
		chain = keyChain{security.NextHop(s.nas.KASME(), chain.nextHop), (chain.count + 1) % 8}
		key = chain.nextHop
	}
	return security.KeNBStar(key, target.pci, target.earfcn), chain
}

// algorithms refuses those that the UE has not offered.
func algorithms(m *msg.SecurityAlgorithmConfig) (security.Ciphering, security.Integrity, error) {
	ciphering, known := m.CipheringAlgorithm.Number()
	integrity := rrc.Number(m.IntegrityProtAlgorithm)
	if !known || integrity == 0 {
		return 0, 0, fmt.Errorf("the UE did not offer %s with %s", m.CipheringAlgorithm, m.IntegrityProtAlgorithm)
	}
	return security.Ciphering(ciphering), security.Integrity(integrity), nil
}

// RandomAccessCompleted ends a handover.
func (s *Stack) RandomAccessCompleted() {
	if s.handover != nil {
		s.handover, s.inSync, s.steady = nil, true, false
		s.Stats.Handovers++
		s.clock.Wake()
	}
}

// tickHandover reports whether one is under way.
func (s *Stack) tickHandover() bool {
	switch h := s.handover; {
	case s.command != nil && h == nil:
		s.executeHandover()
	case h == nil:
		return false
	case !h.t304.Expires(s.clock.Now):
		s.clock.WakeAt(h.t304.Deadline())
	case s.camped:
		s.handoverFailed(fmt.Errorf("the cell was found, and did not answer random access within %d ms (T304)", h.length))
	default:
		s.handoverFailed(fmt.Errorf("no usable cell was found there within %d ms (T304)", h.length))
	}
	return true
}

// handoverFailed performs TS 36.331 5.3.5.6.
func (s *Stack) handoverFailed(why error) {
	h := s.handover
	err := fmt.Errorf("the handover from cell %d to cell %d on EARFCN %d failed: %w", h.source.pci, h.target.pci, h.target.earfcn, why)
	s.connection, *s.channels.Keys = h.source, h.keys
	s.selection.left = &cellID{s.carrier, s.pci}
	s.warn(event.CauseHandoverFailed, err)
	s.recoverLink(handoverFailure, err)
}
