package stack

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/pdcp"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

const (
	// releaseDelay lets the eNB hear that its release arrived (TS 36.331 5.3.8.3).
	releaseDelay, releaseDelayRepeated = 60, 1250
	// maxRefusals ends a connection whose eNB keeps asking for what the UE lacks.
	maxRefusals = 3
)

var (
	errLaterRelease = rrc.Unsupported("the message's form of a later release")
	errIntegrity    = errors.New("an RRC message failed its integrity check and was dropped")
)

func (s *Stack) tickConnected() {
	if underWay := s.tickHandover(); underWay {
		return
	}
	if n := s.channels.IntegrityFailures(); n > s.integrityFailures {
		s.integrityFailures = n
		s.warn(event.CauseIntegrity, errIntegrity)
		s.recoverLink(otherFailure, errIntegrity) // TS 36.331 5.3.7.2
		return
	}
	if s.link.t310.Expires(s.clock.Now) {
		s.linkFailed(fmt.Errorf("the downlink was out of sync for %d ms (T310)", s.timers().T310))
	}
}

func (s *Stack) receiveDedicated(data []byte) {
	if s.state != connected {
		return
	}
	s.trace(event.LayerRRC, rrc.DCCH, false, data)
	m, err := uper.Decode[msg.DLDCCHMessage](data)
	if err != nil {
		s.malformed(err)
		return
	}
	c1 := m.Message.C1
	name := rrc.MessageName(c1)
	s.listener.Message(false, name)
	switch {
	case c1 == nil:
	case c1.DlInformationTransfer != nil:
		if v := c1.DlInformationTransfer.CriticalExtensions.C1; v != nil && v.DlInformationTransferR8 != nil {
			s.toNAS(v.DlInformationTransferR8.DedicatedInfoType.DedicatedInfoNAS)
		}
	case c1.SecurityModeCommand != nil:
		s.securityMode(c1.SecurityModeCommand)
	case c1.UeCapabilityEnquiry != nil:
		s.capabilityEnquiry(c1.UeCapabilityEnquiry)
	case c1.RrcConnectionReconfiguration != nil:
		s.reconfiguration(c1.RrcConnectionReconfiguration)
	case c1.RrcConnectionRelease != nil:
		s.release(c1.RrcConnectionRelease)
	case c1.CounterCheck != nil && s.channels.Keys != nil:
		if v := c1.CounterCheck.CriticalExtensions.C1; v != nil && v.CounterCheckR8 != nil {
			s.send(counterCheckResponse(c1.CounterCheck.RrcTransactionIdentifier, s.channels.CheckCounts(v.CounterCheckR8.DrbCountMSBInfoList)))
		}
	case c1.UeInformationRequestR9 != nil && s.channels.Keys != nil:
		s.send(informationResponse(c1.UeInformationRequestR9.RrcTransactionIdentifier))
	default:
		s.warn(event.CauseUnsupported, fmt.Errorf("%w, and was ignored", rrc.Unsupported(name)))
	}
}

// release performs TS 36.331 5.3.8.3. The usual cause is "other", and only the rest are worth a note.
func (s *Stack) release(m *msg.RRCConnectionRelease) {
	s.released = "the eNB released the connection"
	delay := releaseDelay
	if s.cfg.Capabilities.CategoryM != 0 {
		delay = releaseDelayRepeated
	}
	s.enter(releasing, delay)
	v := m.CriticalExtensions.C1
	if v == nil || v.RrcConnectionReleaseR8 == nil {
		return
	}
	r8 := v.RrcConnectionReleaseR8
	s.released += " with the cause " + string(r8.ReleaseCause) + s.takeIdleMobility(r8)
	if r8.ReleaseCause == "loadBalancingTAUrequired" && s.nas != nil {
		s.nas.LoadBalancing()
	}
	if r8.ReleaseCause != "other" || r8.RedirectedCarrierInfo != nil {
		s.listener.Note(s.released)
	}
}

// securityMode performs TS 36.331 5.3.4.3.
func (s *Stack) securityMode(m *msg.SecurityModeCommand) {
	keys, err := s.verifiedKeys(m)
	if err != nil {
		s.integrityFailures = s.channels.IntegrityFailures()
		s.warn(event.CauseSecurityFailed, fmt.Errorf("SecurityModeCommand was refused: %w", err))
		s.send(securityModeFailure(m.RrcTransactionIdentifier))
		return
	}
	srb1 := s.channels.SRB1()
	srb1.Activate(pdcp.Full &^ pdcp.TxCiphering)
	s.send(securityModeComplete(m.RrcTransactionIdentifier))
	srb1.Activate(pdcp.Full)
	s.channels.Keys, s.chain = keys, keyChain{nextHop: keys.KeNB}
	s.listener.Reached(Secured)
}

func (s *Stack) verifiedKeys(m *msg.SecurityModeCommand) (*bearers.Keys, error) {
	v := m.CriticalExtensions.C1
	switch {
	case v == nil || v.SecurityModeCommandR8 == nil:
		return nil, errLaterRelease
	case s.channels.Keys != nil:
		return nil, errors.New("security is active already")
	case s.nas == nil || s.nas.KeNB().IsZero():
		return nil, errors.New("the UE has not been authenticated")
	}
	ciphering, integrity, err := algorithms(&v.SecurityModeCommandR8.SecurityConfigSMC.SecurityAlgorithmConfig)
	if err != nil {
		return nil, err
	}
	keys := &bearers.Keys{KeNB: s.nas.KeNB(), Ciphering: ciphering, Integrity: integrity}
	if err := s.channels.Prepare(keys); err != nil {
		return nil, err
	}
	if !s.channels.SRB1().VerifyLast() {
		return nil, errors.New("it failed its integrity check, so the eNB has another key than the UE")
	}
	return keys, nil
}

func (s *Stack) capabilityEnquiry(m *msg.UECapabilityEnquiry) {
	var containers []msg.UECapabilityRATContainer
	v := m.CriticalExtensions.C1
	if v != nil && v.UeCapabilityEnquiryR8 != nil && slices.Contains(v.UeCapabilityEnquiryR8.UeCapabilityRequest, "eutra") {
		// srsENB would give 64QAM to any UE that claims it, where other eNBs would not.
		claimed := s.cfg.Capabilities
		claimed.Uplink64QAM = claimed.Uplink64QAM && !s.serving.Common.PUSCH.Category5Only
		if data := encode(s, s.capabilityMessage(claimed)); data != nil {
			containers = append(containers, msg.UECapabilityRATContainer{RatType: "eutra", UeCapabilityRATContainer: data})
		}
	}
	answer := capabilityInformation(m.RrcTransactionIdentifier, containers)
	s.cfg.Capabilities.addPagingInfo(answer)
	s.send(answer)
}

// reconfiguration performs TS 36.331 5.3.5.3 and 5.3.5.5.
func (s *Stack) reconfiguration(m *msg.RRCConnectionReconfiguration) {
	v := m.CriticalExtensions.C1
	if v == nil || v.RrcConnectionReconfigurationR8 == nil {
		s.refuseReconfiguration(errLaterRelease)
		return
	}
	r8 := v.RrcConnectionReconfigurationR8
	if r8.MobilityControlInfo != nil {
		s.command = m
		return
	}
	config, err := s.config.Reconfigure(s.serving, r8)
	if err == nil && rrc.FullConfig(r8) && !s.resuming {
		// The DRBs would count from 0 again under the same keys.
		err = &rrc.Fault{Clause: "TS 36.331 6.2.2", Text: "it has fullConfig, and follows no re-establishment"}
	}
	if err == nil {
		err = s.channels.Resume(mac.MaxLCID)
	}
	if err := s.adopt(config, err); err != nil {
		s.refuseReconfiguration(err)
		return
	}
	s.completeReconfiguration(m.RrcTransactionIdentifier, r8)
}

// completeReconfiguration applies the measurements, answers, and passes on the NAS messages.
func (s *Stack) completeReconfiguration(transaction int, r8 *msg.RRCConnectionReconfigurationR8IEs) {
	s.resuming = false
	if rrc.FullConfig(r8) {
		s.measurements = measurements{}
	}
	if r8.MeasConfig != nil {
		s.configureMeasurements(r8.MeasConfig)
	}
	s.send(reconfigurationComplete(transaction))
	served := s.nas != nil && s.nas.Carried(s.carried)
	if served {
		s.nas.BearersUp()
	}
	for _, pdu := range r8.DedicatedInfoNASList {
		s.toNAS(pdu)
	}
	if served {
		s.nas.KeepBearers(s.carried)
	}
}

// adopt puts a configuration into effect, unless making it gave an error.
func (s *Stack) adopt(config rrc.Config, err error) error {
	if err != nil {
		return err
	}
	protected := func(b rrc.Bearer) bool { return b.Serial != 0 }
	if s.channels.Keys == nil && slices.ContainsFunc(config.Bearers[rrc.SRB2:], protected) {
		return &rrc.Fault{Clause: "TS 36.331 5.3.1.1", Text: "it adds SRB2 or a data bearer before security is active"}
	}
	if err := cmp.Or(s.limitUplinkMIMO(&config), s.checkAntennas(&config), s.checkSCells(&config)); err != nil {
		return err
	}
	s.channels.Bound = s.queueBound()
	if err := s.channels.Configure(&config); err != nil {
		return err
	}
	s.setConfig(config)
	return nil
}

// Refusal explains why a message cannot be complied with.
func Refusal(message string, err error) (event.Cause, error) {
	cause := event.CauseBadRRC
	if errors.As(err, new(rrc.Unsupported)) {
		cause = event.CauseUnsupported
	}
	return cause, fmt.Errorf("%s was refused: %s", message, strings.ReplaceAll(err.Error(), "\n", ", and "))
}

// refuseReconfiguration gives up during an attach, which would only meet the same message again.
func (s *Stack) refuseReconfiguration(why error) {
	cause, err := Refusal("RRCConnectionReconfiguration", why)
	if !s.registered() {
		s.giveUp(cause, err)
		return
	}
	s.warn(cause, err)
	s.refusals++
	if s.refusals == maxRefusals {
		s.goIdle(err)
		return
	}
	s.recoverLink(reconfigurationFailure, err)
}

// encode returns nil, after a warning, for a message that breaks its constraints.
func encode[T any](s *Stack, m *T) []byte {
	data, err := uper.Encode(m)
	if err != nil {
		s.warn(event.CauseBadRRC, fmt.Errorf("a message could not be encoded: %w", err))
	}
	return data
}

func (s *Stack) sendCommon(c1 *msg.ULCCCHMessageTypeC1) {
	s.listener.Message(true, rrc.MessageName(c1))
	s.channels.Outgoing = encode(s, &msg.ULCCCHMessage{Message: msg.ULCCCHMessageType{C1: c1}})
	s.trace(event.LayerRRC, rrc.CCCH, true, s.channels.Outgoing)
}

func (s *Stack) send(c1 *msg.ULDCCHMessageTypeC1) { s.sendOn(s.channels.SRB1(), c1) }

// sendOn loses the message if the bearer's queue is full, which RLC failure soon follows.
func (s *Stack) sendOn(bearer *pdcp.Entity, c1 *msg.ULDCCHMessageTypeC1) {
	data := encode(s, &msg.ULDCCHMessage{Message: msg.ULDCCHMessageType{C1: c1}})
	if queued := bearer.Write(data); queued {
		s.trace(event.LayerRRC, rrc.DCCH, true, data)
		s.listener.Message(true, rrc.MessageName(c1))
	}
}
