package nbstack

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/rt/event"
)

// releaseDelay bounds the wait for a release to be acknowledged (TS 36.331 5.3.8.3).
const releaseDelay = 10_000

// send names every message but the transfers of NAS, of which each IP packet has one.
func (s *Stack) send(c1 *nbmsg.ULDCCHMessageTypeNBC1) {
	data := encode(&nbmsg.ULDCCHMessageNB{Message: nbmsg.ULDCCHMessageTypeNB{C1: c1}})
	s.trace(event.LayerRRC, rrc.DCCH, true, data)
	if c1.UlInformationTransferR13 == nil {
		s.listener.Message(true, nbrrc.MessageName(c1))
	}
	s.bearer.Write(data) // there is no room only if the eNB asks without end and never listens
}

func (s *Stack) transfer(pdu []byte) {
	message := new(nbmsg.ULInformationTransferNB)
	message.CriticalExtensions.UlInformationTransferR13 = &nbmsg.ULInformationTransferNBR13IEs{DedicatedInfoNASR13: pdu}
	s.send(&nbmsg.ULDCCHMessageTypeNBC1{UlInformationTransferR13: message})
}

func (s *Stack) receiveDedicated(data []byte) {
	if s.state != connected {
		return
	}
	s.trace(event.LayerRRC, rrc.DCCH, false, data)
	m, err := uper.Decode[nbmsg.DLDCCHMessageNB](data)
	if err != nil {
		s.malformed(err)
		return
	}
	c1 := m.Message.C1
	if c1 == nil || c1.DlInformationTransferR13 == nil {
		s.listener.Message(false, nbrrc.MessageName(c1))
	}
	switch {
	case c1 == nil:
	case c1.DlInformationTransferR13 != nil:
		if v := c1.DlInformationTransferR13.CriticalExtensions.C1; v != nil && v.DlInformationTransferR13 != nil {
			s.toNAS(v.DlInformationTransferR13.DedicatedInfoNASR13)
		}
	case c1.UeCapabilityEnquiryR13 != nil:
		s.sendCapabilities(c1.UeCapabilityEnquiryR13.RrcTransactionIdentifier)
	case c1.RrcConnectionReleaseR13 != nil:
		s.release(c1.RrcConnectionReleaseR13)
	case c1.RrcConnectionReconfigurationR13 != nil:
		s.reconfigure(c1.RrcConnectionReconfigurationR13)
	case c1.SecurityModeCommandR13 != nil:
		s.giveUp(event.CauseUnsupported, errors.New("the eNB starts access stratum security, and in NB-IoT the UE has control plane CIoT EPS optimisation alone"))
	}
}

func (s *Stack) reconfigure(m *nbmsg.RRCConnectionReconfigurationNB) {
	v := m.CriticalExtensions.C1
	if v == nil || v.RrcConnectionReconfigurationR13 == nil {
		return
	}
	ies := v.RrcConnectionReconfigurationR13
	if r := ies.RadioResourceConfigDedicatedR13; r != nil && !s.configure("RRCConnectionReconfiguration-NB", r) {
		return
	}
	complete := &nbmsg.RRCConnectionReconfigurationCompleteNB{RrcTransactionIdentifier: m.RrcTransactionIdentifier}
	complete.CriticalExtensions.RrcConnectionReconfigurationCompleteR13 = &nbmsg.RRCConnectionReconfigurationCompleteNBR13IEs{}
	s.send(&nbmsg.ULDCCHMessageTypeNBC1{RrcConnectionReconfigurationCompleteR13: complete})
	for _, pdu := range ies.DedicatedInfoNASListR13 {
		s.toNAS(pdu)
	}
}

func (s *Stack) release(m *nbmsg.RRCConnectionReleaseNB) {
	ies := new(nbmsg.RRCConnectionReleaseNBR13IEs)
	if v := m.CriticalExtensions.C1; v != nil {
		ies = cmp.Or(v.RrcConnectionReleaseR13, ies)
	}
	s.state, s.released = releasing, fmt.Sprintf("the eNB released the connection with the cause %s", cmp.Or(ies.ReleaseCauseR13, "other"))
	s.timer.Start(s.clock.Now, releaseDelay)
	if carrier := ies.RedirectedCarrierInfoR13; carrier != nil {
		s.listener.Note(fmt.Sprintf("the release redirects to EARFCN %d, which an NB-IoT UE does not follow", carrier.CarrierFreqR13))
	}
	switch {
	case ies.ExtendedWaitTimeR13 != nil:
		s.released += fmt.Sprintf(", for %d s", *ies.ExtendedWaitTimeR13)
		s.access.wait.Start(s.clock.Now, 1000**ies.ExtendedWaitTimeR13)
	case s.nas != nil && s.nas.State() == nas.RequestingService: // which this completes (TS 24.301 5.6.1.4.2)
		s.nas.BearersUp()
	}
}

func (s *Stack) sendCapabilities(transaction int) {
	ies := &nbmsg.UECapabilityInformationNBR13IEs{
		UeCapabilityR13: nbmsg.UECapabilityNBR13{
			AccessStratumReleaseR13: "rel14", UeCategoryNBR13: "nb1", PhyLayerParametersR13: nbmsg.PhyLayerParametersNBR13{MultiToneR13: "supported"},
			RfParametersR13: nbmsg.RFParametersNBR13{SupportedBandListR13: []nbmsg.SupportedBandNBR13{{BandR13: s.serving.Access.Band}}},
		},
		UeRadioPagingInfoR13: nbmsg.UERadioPagingInfoNBR13{UeCategoryNBR13: "nb1"},
		NonCriticalExtension: new(nbmsg.UECapabilityInformationNBExtR14IEs),
	}
	later := &ies.NonCriticalExtension.UeCapabilityContainerExtR14
	later.MacParametersR14 = &nbmsg.MACParametersNBR14{DataInactMonR14: "supported"}
	if s.cfg.NB2 {
		later.UeCategoryNBR14, later.PhyLayerParametersV1430 = "nb2", &nbmsg.PhyLayerParametersNBV1430{TwoHARQProcessesR14: "supported"}
	}
	message := &nbmsg.UECapabilityInformationNB{RrcTransactionIdentifier: transaction}
	message.CriticalExtensions.UeCapabilityInformationR13 = ies
	s.send(&nbmsg.ULDCCHMessageTypeNBC1{UeCapabilityInformationR13: message})
}
