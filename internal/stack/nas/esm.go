package nas

import (
	"fmt"
	"net/netip"
)

// PDN types (9.9.4.10).
const (
	pdnIPv4   = 1
	pdnIPv4v6 = 3
)

// firstBearer is the lowest EPS bearer identity; those below are reserved.
const firstBearer = 5

type bearer struct {
	active  bool
	filters template
}

// connectivityRequest leaves the APN until ciphering has started (6.5.1.2).
func (u *UE) connectivityRequest() Message {
	const initialRequest = 1
	u.pti = u.pti%254 + 1
	m := Message{Type: PDNConnectivityRequest, PTI: u.pti, IEs: IEs{
		Kind:    {pdnIPv4<<4 | initialRequest},
		Options: {0x80, 0, optionDNS, 0, 0, optionMTU, 0},
	}}
	if u.apn != nil {
		m.IEs[InformationTransfer] = []byte{1}
	}
	return m
}

// activateDefault takes the ESM message of an Attach accept (6.4.1).
func (u *UE) activateDefault(container []byte) error {
	m, err := DecodeDownlink(container)
	address := m.IEs[PDNAddress]
	switch kind := m.Byte(PDNAddress) & 7; {
	case err != nil:
		return err
	case m.Type != ActivateDefaultBearerRequest:
		return ESMCause(causeWrongState)
	case m.Bearer < firstBearer:
		return causeInvalidBearer
	case m.PTI != u.pti:
		return causePTIMismatch
	case kind == pdnIPv4:
		address = address[1:]
	case kind == pdnIPv4v6 && len(address) >= 13:
		address = address[9:]
	default:
		return causeIPv6Only
	}
	s := Session{Bearer: int(m.Bearer), APN: DecodeAPN(m.IEs[AccessPoint]), Address: netip.AddrFrom4([4]byte(address))}
	s.DNS, s.MTU = decodeOptions(m.IEs[Options])
	u.session, u.bearers[m.Bearer].active = s, true
	return nil
}

func (u *UE) manageSession(m Message) {
	reply := func(accept, reject Type, cause ESMCause) {
		if cause == 0 {
			u.send(Message{Type: accept, Bearer: m.Bearer})
			return
		}
		u.send(Message{Type: reject, Bearer: m.Bearer, PTI: m.PTI, IEs: IEs{Cause: {byte(cause)}}})
		u.report(Warning, fmt.Errorf("refused %v for bearer %d with %w", m.Type, m.Bearer, cause), false)
	}
	switch m.Type {
	case ESMInformationRequest:
		u.sendInformation(m)
	case ActivateDefaultBearerRequest: // no second PDN connection was asked for
		reply(ActivateDefaultBearerAccept, ActivateDefaultBearerReject, causePTIMismatch)
	case ActivateDedicatedBearerRequest:
		reply(ActivateDedicatedBearerAccept, ActivateDedicatedBearerReject, u.activateDedicated(m))
	case ModifyBearerRequest:
		reply(ModifyBearerAccept, ModifyBearerReject, u.modify(m))
	case DeactivateBearerRequest:
		u.send(Message{Type: DeactivateBearerAccept, Bearer: m.Bearer})
		u.deactivate(m)
	case PDNConnectivityReject, ESMStatus:
		u.report(Warning, fmt.Errorf("the network sent %v with %w", m.Type, ESMCause(m.Byte(Cause))), false)
	default:
		u.status(m, causeWrongState)
	}
}

// sendInformation follows 6.6.1.2 and 7.3.1.
func (u *UE) sendInformation(request Message) {
	m := Message{Type: ESMInformationResponse, PTI: request.PTI, IEs: IEs{}}
	if request.PTI != u.pti {
		m.Type, m.IEs[Cause] = ESMStatus, []byte{byte(causeInvalidPTI)}
	} else if u.apn != nil {
		m.IEs[AccessPoint] = u.apn
	}
	u.send(m)
}

// activateDedicated follows 6.4.2, and returns the cause of a refusal or zero.
func (u *UE) activateDedicated(m Message) ESMCause {
	linked := int(m.Byte(LinkedBearer) & 15)
	switch {
	case m.PTI != 0:
		return causePTIMismatch
	case m.Bearer < firstBearer || int(m.Bearer) == linked || linked != u.session.Bearer || !u.bearers[linked].active:
		return causeInvalidBearer
	case m.Byte(TFT)>>5 != tftCreate:
		return causeTFTSemantics
	}
	filters, cause := template{}.apply(m.IEs[TFT])
	if cause == 0 {
		u.bearers[m.Bearer] = bearer{true, filters}
		u.note(Information, "dedicated bearer %d is active, with QCI %d", m.Bearer, m.Byte(QoS))
	}
	return cause
}

// modify follows 6.4.3.
func (u *UE) modify(m Message) ESMCause {
	b := &u.bearers[m.Bearer]
	switch {
	case m.PTI != 0:
		return causePTIMismatch
	case !b.active:
		return causeInvalidBearer
	case m.IEs[TFT] == nil:
		return 0
	}
	filters, cause := b.filters.apply(m.IEs[TFT])
	if cause == 0 && filters.empty() && int(m.Bearer) != u.session.Bearer {
		cause = causeTFTSemantics
	}
	if cause == 0 {
		b.filters = filters
	}
	return cause
}

// deactivate follows 6.4.4. Without its default bearer, a UE is detached.
func (u *UE) deactivate(m Message) {
	switch {
	case !u.bearers[m.Bearer].active:
	case int(m.Bearer) == u.session.Bearer:
		u.forget()
		u.report(Detached, fmt.Errorf("the network removed the default bearer with %w", ESMCause(m.Byte(Cause))), false)
	default:
		u.removeDedicated(int(m.Bearer))
	}
}

// KeepBearers forgets the dedicated bearers that have no radio bearer, as the network does without a word (6.4.4.6).
func (u *UE) KeepBearers(carried func(bearer int) bool) {
	for id := firstBearer; id < len(u.bearers); id++ {
		if u.bearers[id].active && id != u.session.Bearer && !carried(id) {
			u.removeDedicated(id)
		}
	}
}

func (u *UE) removeDedicated(id int) {
	u.bearers[id] = bearer{}
	u.note(Information, "dedicated bearer %d is removed", id)
}

// BearerFor returns the EPS bearer whose uplink filter is the first to match an
// IPv4 packet, or else the default bearer (TS 23.060 15.3).
func (u *UE) BearerFor(packet []byte) int {
	chosen, precedence := u.session.Bearer, 256
	for id := firstBearer; id < len(u.bearers); id++ {
		if !u.bearers[id].active {
			continue
		}
		for i := range u.bearers[id].filters {
			if f := &u.bearers[id].filters[i]; f.uplink && f.precedence < precedence && f.matches(packet) {
				chosen, precedence = id, f.precedence
			}
		}
	}
	return chosen
}
