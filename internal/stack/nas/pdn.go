package nas

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
)

// PDN types (9.9.4.10).
const (
	pdnIPv4   = 1
	pdnIPv4v6 = 3
)

// Procedure transaction identities that name no transaction (TS 24.007 11.2.3.1a).
const unassignedPTI, reservedPTI = 0, 255

// startTransaction takes a PTI for a PDN connectivity request.
func (u *UE) startTransaction() {
	u.pti = u.pti%(reservedPTI-1) + 1
	u.requesting = true
}

func (u *UE) inTransaction(pti uint8) bool { return u.requesting && pti == u.pti }

// connectivityRequest leaves the APN until ciphering has started (6.5.1.2).
func (u *UE) connectivityRequest() Message {
	const initialRequest = 1
	m := Message{Type: PDNConnectivityRequest, PTI: u.pti, IEs: IEs{
		Kind:    {pdnIPv4<<4 | initialRequest},
		Options: {0x80, 0, optionDNS, 0, 0, optionMTU, 0},
	}}
	switch {
	case u.apn == nil:
	case u.secure:
		m.IEs[AccessPoint] = u.apn
	default:
		m.IEs[InformationTransfer] = []byte{1}
	}
	return m
}

// sendInformation follows 6.6.1.2, 7.3.1 e and 7.3.2 e.
func (u *UE) sendInformation(request Message) {
	switch {
	case request.PTI == unassignedPTI || request.PTI == reservedPTI:
		u.discard("an ESM information request names no transaction")
	case !u.inTransaction(request.PTI):
		u.status(request, byte(causePTIMismatch))
	case request.Bearer != 0:
		u.status(request, byte(causeInvalidBearer))
	case u.apn == nil:
		u.send(Message{Type: ESMInformationResponse, PTI: request.PTI})
	default:
		u.send(Message{Type: ESMInformationResponse, PTI: request.PTI, IEs: IEs{AccessPoint: u.apn}})
	}
}

// activateDefault follows 6.4.1, 7.3.1 g and h, and 7.3.2 g. It returns the cause of a refusal, or zero.
func (u *UE) activateDefault(m Message) ESMCause {
	address := m.IEs[PDNAddress]
	switch kind := m.Byte(PDNAddress) & 7; {
	case m.Type != ActivateDefaultBearerRequest:
		return causeWrongState
	case m.PTI == unassignedPTI || m.PTI == reservedPTI:
		return causeInvalidPTI
	case !u.inTransaction(m.PTI):
		return causePTIMismatch
	case m.Bearer < firstBearer:
		return causeInvalidBearer
	case kind == pdnIPv4:
		address = address[1:]
	case kind == pdnIPv4v6 && len(address) >= 13:
		address = address[9:]
	default:
		return causeIPv6Only
	}
	s := Session{Bearer: int(m.Bearer), APN: DecodeAPN(m.IEs[AccessPoint]), Address: netip.AddrFrom4([4]byte(address))}
	s.DNS, s.MTU = decodeOptions(m.IEs[Options])
	u.session, u.requesting, u.bearers[m.Bearer].active = s, false, true
	u.t3482.Stop()
	if remark := u.OtherAPN(); remark != "" {
		u.note(Information, "%s", remark)
	}
	if m.IEs[Cause] != nil {
		u.note(Information, "the network activated the default bearer with %v", ESMCause(m.Byte(Cause)))
	}
	u.note(Attached, "attached to %s with address %v", s.APN, s.Address)
	return 0
}

// operatorIdentifier is what a network may append to an APN (TS 23.003 9.1.2).
var operatorIdentifier = regexp.MustCompile(`(?i)\.mnc\d{3}\.mcc\d{3}\.gprs$`)

// OtherAPN says so if the session's APN is not the one that was asked for, and is empty otherwise.
func (u *UE) OtherAPN() string {
	asked, given := operatorIdentifier.ReplaceAllString(u.cfg.APN, ""), operatorIdentifier.ReplaceAllString(u.session.APN, "")
	if asked == "" || !u.session.Address.IsValid() || strings.EqualFold(asked, given) {
		return ""
	}
	return fmt.Sprintf("the UE asked for the APN %q, and the network gave it %q", u.cfg.APN, u.session.APN)
}

// repeatsActivation reports whether the network has missed the answer to a request that was accepted (7.3.1 g).
func (u *UE) repeatsActivation(m Message) bool {
	return m.PTI == u.pti && u.session.Address.IsValid() && int(m.Bearer) == u.session.Bearer
}

// defaultDeactivated asks for the PDN connection again if the network wants that (6.4.4.3).
// Otherwise a UE cannot stay attached without one: it detaches, and attaches again (6.4.4.4).
func (u *UE) defaultDeactivated(m Message) {
	cause, err := ESMCause(m.Byte(Cause)), errors.New("the network removed the default bearer")
	if m.IEs[Cause] != nil {
		err = fmt.Errorf("%w with %w", err, cause)
	}
	u.session, u.bearers = Session{}, [len(u.bearers)]bearer{}
	wait, forbidden := reattachDelay, false
	if cause == causeInsufficientResources && m.IEs[T3396] != nil {
		wait, forbidden = longTimerValue(m.Byte(T3396))
	}
	switch {
	case u.state == Detaching:
	case forbidden:
		u.sendDetach(true)
		u.forget()
		u.report(Detached, fmt.Errorf("%w, and forbids asking for it again (T3396)", err), false)
	case cause == causeReactivation:
		u.report(Reattaching, err, false)
		u.enter(Registered, 0)
		u.startTransaction()
		u.requests = 0
		u.requestConnectivity()
	default:
		u.startAfresh(err, max(wait, reattachDelay))
	}
}

// requestConnectivity sends the request, or repeats it four times (6.5.1.5).
func (u *UE) requestConnectivity() {
	if u.requests == maxAttempts {
		u.startAfresh(errors.New("the network did not answer the PDN connectivity request (T3482)"), reattachDelay)
		return
	}
	u.requests++
	u.start(&u.t3482, t3482)
	u.send(u.connectivityRequest())
}

// connectivityRejected follows 6.5.1.4, 7.3.1 a and 7.3.2 a.
func (u *UE) connectivityRejected(m Message) {
	err := fmt.Errorf("the network rejected the PDN connection with %w", ESMCause(m.Byte(Cause)))
	switch {
	case !u.inTransaction(m.PTI) || m.Bearer != 0:
		u.discard("a PDN connectivity reject answers no request")
	case u.state == Registered:
		u.startAfresh(err, reattachDelay)
	default:
		u.report(Warning, err, false)
	}
}

// startAfresh detaches a UE that has no PDN connection, and attaches it so many subframes later.
func (u *UE) startAfresh(err error, wait int) {
	u.report(Reattaching, err, false)
	u.Detach(false)
	u.attachAfterDetach = wait
}
