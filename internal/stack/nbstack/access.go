package nbstack

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rt/event"
)

// access is the way from idle to a connection (TS 36.331 5.3.3).
type access struct {
	// request is the NAS message that needs the connection.
	request *nas.Uplink
	// wait follows a reject, a release with extendedWaitTime, or barring.
	wait     lte.Timer
	attempts int
	// plmn counts the cell's networks from 0.
	plmn int
}

func (s *Stack) tickAccess() {
	waits := s.access.wait.Active(s.clock.Now) && (s.access.request == nil || s.access.request.Cause != nas.Paged)
	if waits || s.access.request == nil && !s.start {
		return
	}
	switch cause, err := s.selectPLMN(); {
	case err != nil:
		s.start = false
		s.giveUp(cause, err)
	case s.access.request != nil:
		s.requestConnection()
	case s.nas == nil:
		s.start, s.access.request = false, &nas.Uplink{PDU: []byte(stack.NoSubscriber)}
	default:
		s.start = false
		s.nas.Attach(s.area().PLMN)
	}
}

func (s *Stack) selectPLMN() (cause event.Cause, err error) {
	s.access.plmn, cause, err = s.cfg.SelectPLMN(&s.serving.Access)
	return cause, err
}

// area returns the cell's tracking area in the network that has been selected.
func (s *Stack) area() nas.TAI {
	info := &s.serving.Access
	plmn, _ := nas.ParsePLMN(info.PLMNs[s.access.plmn].String()) // nbrrc has checked its digits
	return nas.TAI{PLMN: plmn, TAC: uint16(info.TrackingArea)}
}

func (s *Stack) requestConnection() {
	const barredWait = 2560 // for SIB14-NB to change
	// The access class of a USIM is, as a rule, the last digit of its IMSI.
	class := rrc.PagingID(s.cfg.Subscriber.IMSI[max(len(s.cfg.Subscriber.IMSI)-1, 0):])
	if s.barring && s.access.request.Cause != nas.Paged && s.serving.Barred(s.access.plmn, class) {
		s.attemptFailed(event.CauseAccessBarred, fmt.Errorf("SIB14-NB bars access class %d", class), barredWait)
		return
	}
	request := nbmsg.RRCConnectionRequestNBR13IEs{
		UeIdentityR13:         nbmsg.InitialUEIdentity{RandomValue: uper.BitsOf(s.random.Uint64(), 40)},
		EstablishmentCauseR13: [...]uper.Enum{nas.Signalling: "mo-Signalling", nas.Data: "mo-Data", nas.Paged: "mt-Access"}[s.access.request.Cause],
		MultiToneSupportR13:   "true", EarlyContentionResolutionR14: true, CqiNPDCCHR14: "noMeasurements", Spare: uper.BitsOf(0, 17),
	}
	if s.nas != nil {
		if byTMSI, _ := s.nas.Routing(); byTMSI && s.stmsi() != nil {
			request.UeIdentityR13 = nbmsg.InitialUEIdentity{STMSI: s.stmsi()}
		}
	}
	c1 := &nbmsg.ULCCCHMessageTypeNBC1{RrcConnectionRequestR13: &nbmsg.RRCConnectionRequestNB{}}
	c1.RrcConnectionRequestR13.CriticalExtensions.RrcConnectionRequestR13 = &request
	s.state, s.common = connecting, encode(&nbmsg.ULCCCHMessageNB{Message: nbmsg.ULCCCHMessageTypeNB{C1: c1}})
	s.timer.Start(s.clock.Now, s.serving.T300)
	s.trace(event.LayerRRC, rrc.CCCH, true, s.common)
	s.listener.Message(true, nbrrc.MessageName(c1))
}

// encode is for the UE's own messages, whose values are all in range.
func encode[T any](message *T) []byte {
	data, _ := uper.Encode(message)
	return data
}

func (s *Stack) stmsi() *nbmsg.STMSI {
	guti, ok := s.nas.GUTI()
	if !ok {
		return nil
	}
	return nbrrc.STMSI(guti.MMECode, guti.MTMSI)
}

// attemptFailed asks again after a wait. When the attempts are used up, a UE that is attached stays so, and any other gives up.
func (s *Stack) attemptFailed(cause event.Cause, err error, wait int) {
	if s.state != idle {
		s.dropConnection()
	}
	s.access.wait.Start(s.clock.Now, wait)
	s.access.attempts++
	switch {
	case s.access.attempts < s.cfg.Attempts:
		s.warn(cause, err)
	case s.registered():
		s.warn(cause, err)
		s.access.attempts = 0
		s.goIdle(err)
	default:
		s.giveUp(cause, err)
	}
}

// RandomAccessProblem tells that the MAC has used up its preambles.
func (s *Stack) RandomAccessProblem() {
	err := errors.New("random access failed with every preamble")
	if s.state == connecting {
		s.attemptFailed(event.CauseRACHFailed, err, 0)
	} else {
		s.linkFailed(err)
	}
}

func (s *Stack) receiveCommon(data []byte) {
	s.trace(event.LayerRRC, rrc.CCCH, false, data)
	m, err := uper.Decode[nbmsg.DLCCCHMessageNB](data)
	if err != nil {
		s.malformed(err)
		return
	}
	c1 := m.Message.C1
	s.listener.Message(false, nbrrc.MessageName(c1))
	switch {
	case c1 == nil || s.state != connecting:
	case c1.RrcConnectionSetupR13 != nil:
		if v := c1.RrcConnectionSetupR13.CriticalExtensions.C1; v != nil && v.RrcConnectionSetupR13 != nil {
			s.setUp(c1.RrcConnectionSetupR13.RrcTransactionIdentifier, &v.RrcConnectionSetupR13.RadioResourceConfigDedicatedR13)
		}
	case c1.RrcConnectionRejectR13 != nil:
		seconds := 1
		if v := c1.RrcConnectionRejectR13.CriticalExtensions.C1; v != nil && v.RrcConnectionRejectR13 != nil {
			seconds = v.RrcConnectionRejectR13.ExtendedWaitTimeR13
		}
		s.attemptFailed(event.CauseRRCRejected, fmt.Errorf("the eNB rejected the connection for %d s", seconds), 1000*seconds)
	}
}

func (s *Stack) malformed(err error) {
	s.warn(event.CauseBadRRC, fmt.Errorf("a message that is not valid RRC-NB was ignored: %w", err))
}

func (s *Stack) setUp(transaction int, resources *nbmsg.RadioResourceConfigDedicatedNBR13) {
	s.config = nbrrc.DefaultConfig()
	s.bearer, _ = rlc.New(s.config.RLC, func(sdu []byte) { s.inbox = append(s.inbox, slices.Clone(sdu)) }) // the default is valid
	s.bearer.SetClock(&s.clock)
	if !s.configure("RRCConnectionSetup-NB", resources) {
		return
	}
	s.state, s.timer = connected, lte.Timer{}
	s.listener.Reached(stack.Connected)
	complete := nbmsg.RRCConnectionSetupCompleteNBR13IEs{SelectedPLMNIdentityR13: s.access.plmn + 1, DedicatedInfoNASR13: s.access.request.PDU}
	if s.nas != nil {
		if _, byMME := s.nas.Routing(); byMME {
			guti, _ := s.nas.GUTI()
			complete.RegisteredMMER13 = &nbmsg.RegisteredMME{Mmegi: uper.BitsOf(uint64(guti.MMEGroup), 16), Mmec: uper.BitsOf(uint64(guti.MMECode), 8)}
		}
	}
	s.access.request, s.access.attempts = nil, 0
	message := &nbmsg.RRCConnectionSetupCompleteNB{RrcTransactionIdentifier: transaction}
	message.CriticalExtensions.RrcConnectionSetupCompleteR13 = &complete
	s.send(&nbmsg.ULDCCHMessageTypeNBC1{RrcConnectionSetupCompleteR13: message})
}

// configure applies a message's resources, or gives up and reports false.
func (s *Stack) configure(message string, resources *nbmsg.RadioResourceConfigDedicatedNBR13) bool {
	config, err := s.config.Apply(s.serving, resources)
	if err == nil && config.MAC.Space.TwoProcesses && !s.cfg.NB2 {
		err = &rrc.Fault{Clause: "TS 36.306 4.3.4", Text: "it gives two HARQ processes to a UE of category NB1"}
	}
	if err == nil {
		err = s.bearer.Configure(config.RLC)
	}
	if err != nil {
		s.giveUp(stack.Refusal(message, err))
		return false
	}
	s.config, s.dirty = config, true
	return true
}

// PagingOccasion reports whether the UE listens for the P-RNTI from a subframe on.
func (s *Stack) PagingOccasion(cell *nbiot.Cell, t lte.TTI) bool {
	if s.state != idle || s.serving == nil || !s.registered() || s.nas.Asleep() {
		return false
	}
	granted := s.nas.PowerSaving()
	guti, _ := s.nas.GUTI()
	return s.serving.Paging.Occasion(cell, t, rrc.PagingID(s.cfg.Subscriber.IMSI), rrc.EDRX{Cycle: granted.Cycle, Window: granted.Window, MTMSI: guti.MTMSI})
}

// Paging takes a TB for the P-RNTI (TS 36.331 5.3.2.3). A change of system information needs no page: it shows in the MIB-NB.
func (s *Stack) Paging(tb []byte) {
	m, err := uper.Decode[nbmsg.PCCHMessageNB](tb)
	if err != nil || m.Message.C1 == nil || s.state != idle || !s.registered() {
		return
	}
	for _, record := range m.Message.C1.PagingR13.PagingRecordListR13 {
		switch id, own := &record.UeIdentityR13, s.stmsi(); {
		case own != nil && id.STMSI != nil && *id.STMSI == *own:
			s.listener.Message(false, "Paging-NB")
			s.nas.ServiceRequest(nas.Paged)
		case rrc.Digits(id.Imsi) == s.cfg.Subscriber.IMSI: // the network has lost the UE's context (TS 24.301 5.6.2.2.2)
			s.listener.Message(false, "Paging-NB")
			s.nas.Abandon()
			s.goIdle(nil)
			s.start = true
			return
		}
	}
}
