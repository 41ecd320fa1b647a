package nas

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/stack/security"
)

// Receive takes a message from the network, and does not keep it.
func (u *UE) Receive(pdu []byte) {
	if u.state == Deregistered || u.state == AttachPending || !u.connected {
		u.Stats.Discarded++
		return
	}
	u.showUnciphered(false, pdu)
	h, body := Peek(pdu)
	if h == ProtectedNewContext {
		u.securityMode(pdu, body)
		return
	}
	if u.context != nil {
		if plain, ok := u.context.Open(pdu); ok {
			u.secure = true
			if h.ciphered() {
				u.show(false, plain)
			}
			u.dispatch(DecodeDownlink(plain))
			return
		}
	}
	if m, err := DecodeDownlink(body); err == nil && !u.secure && h <= Protected && allowedUnprotected(m) {
		u.dispatch(m, nil)
	} else {
		u.discardUnverified(h, body)
	}
}

func (u *UE) discard(why string) {
	u.Stats.Discarded++
	u.report(Warning, errors.New("discarded a NAS message: "+why), false)
}

// allowedUnprotected is the list of 4.4.4.2.
func allowedUnprotected(m Message) bool {
	switch cause := EMMCause(m.Byte(Cause)); m.Type {
	case AuthenticationRequest, AuthenticationReject, DetachAccept:
		return true
	case IdentityRequest:
		return m.Byte(Kind)&7 == IdentityIMSI
	case AttachReject, UpdateReject, ServiceReject:
		return cause != causeCSGNotAuthorized && cause != causeLocationNotAllowed
	}
	return false
}

func (u *UE) dispatch(m Message, err error) {
	if err == nil {
		u.trace(false, m.Type.String())
	}
	if u.endsServiceRequest(m) {
		u.BearersUp()
	}
	switch {
	case errors.Is(err, ErrUnknownType):
		u.status(m, causeUnknownType)
	case errors.Is(err, ErrMandatory) && refusals[m.Type] != 0: // 7.5.3
		u.refuse(m, causeInvalidMessage)
	case errors.Is(err, ErrMandatory) && m.Type == DeactivateBearerRequest:
		u.manageSession(m)
	case errors.Is(err, ErrMandatory):
		u.status(m, causeInvalidMessage)
	case err != nil:
		u.discard(err.Error())
	case m.Type.IsESM():
		u.manageSession(m)
	default:
		u.manageMobility(m)
	}
}

// status answers a message that cannot be used (clause 7).
func (u *UE) status(m Message, cause byte) {
	u.discard(fmt.Sprintf("%v: %s", m.Type, explain(esmCauses, cause).name))
	reply := Message{Type: EMMStatus, Bearer: m.Bearer, PTI: m.PTI, IEs: IEs{Cause: {cause}}}
	if m.Type.IsESM() {
		reply.Type = ESMStatus
	}
	if m.Type != reply.Type {
		u.send(reply)
	}
}

func (u *UE) manageMobility(m Message) {
	switch {
	case u.state == Detaching && (m.Type == GUTIReallocationCommand || m.Type == EMMStatus || m.Type == EMMInformation): // 5.5.2.2.4 e
	case u.state == Updating && m.Type == GUTIReallocationCommand: // 5.5.3.2.6 h
	case m.Type == AuthenticationRequest:
		u.authenticate(m)
	case m.Type == AuthenticationReject:
		u.authenticationRejected()
	case m.Type == IdentityRequest:
		u.send(Message{Type: IdentityResponse, IEs: IEs{MobileIdentity: u.identity(m.Byte(Kind) & 7)}})
	case m.Type == AttachAccept && u.state == Attaching:
		u.attachAccepted(m)
	case m.Type == AttachAccept && u.state == Registered && u.Session().Active():
		u.completeAttach() // the first answer was lost
	case m.Type == AttachReject && u.state == Attaching:
		u.attachRejected(m)
	case m.Type == UpdateAccept && u.state == Updating:
		u.updateAccepted(m)
	case m.Type == UpdateAccept && u.state == Registered && u.update.completed:
		u.send(Message{Type: UpdateComplete}) // the first answer was lost
	case m.Type == UpdateReject && u.state == Updating:
		u.updateRejected(m)
	case m.Type == ServiceAccept && u.state == RequestingService:
		u.BearersUp()
	case m.Type == ServiceReject && u.state == RequestingService:
		u.serviceRejected(m)
	case m.Type == GUTIReallocationCommand:
		u.takeGUTI(m)
		u.takeAreas(m)
		u.send(Message{Type: GUTIReallocationComplete})
	case m.Type == DetachAccept && u.state == Detaching:
		u.detached()
	case m.Type == NetworkDetachRequest:
		u.detachedByNetwork(m)
	case m.Type == EMMInformation:
		if name := cmp.Or(decodeName(m.IEs[FullName]), decodeName(m.IEs[ShortName])); name != "" {
			u.srsEPC = strings.HasPrefix(name, srsEPCName)
			u.note(Information, "the network is %s", name)
		}
	case m.Type == EMMStatus:
		u.report(Warning, fmt.Errorf("the network reports %w", EMMCause(m.Byte(Cause))), false)
	default:
		u.status(m, causeWrongState)
	}
}

func (u *UE) identity(kind byte) []byte {
	const softwareVersion = "01"
	switch kind {
	case IdentityIMEI:
		return EncodeDigits(kind, u.cfg.IMEI[:14]+"0") // the check digit is not sent (TS 23.003 6.2.1)
	case IdentityIMEISV:
		return EncodeDigits(kind, u.cfg.IMEI[:14]+softwareVersion)
	case identityTMSI:
		return []byte{0, 0, 0} // no identity
	}
	return EncodeDigits(IdentityIMSI, u.cfg.IMSI)
}

// authenticate follows 5.4.2.
func (u *UE) authenticate(m Message) {
	rand, autn := [16]byte(m.IEs[RAND]), [16]byte(m.IEs[AUTN])
	// A repeated challenge gets the stored answer, as the USIM would find it stale.
	if v := u.answered; !u.t3416.Active(u.clock.Now) || v.RAND != rand || v.AUTN != autn {
		v, err := u.usim.Authenticate(rand, autn)
		switch {
		case errors.Is(err, security.ErrSync):
			auts := u.usim.AUTS(rand)
			u.refuseChallenge(CauseSynchFailure, IEs{AUTS: auts[:]}, CauseSynchFailure.advice())
			return
		case err != nil:
			u.refuseChallenge(CauseMACFailure, IEs{}, keyAdvice(u.cfg.Credentials, rand, autn))
			return
		case autn[6]&0x80 == 0: // the separation bit of TS 33.401 6.1.1
			u.refuseChallenge(causeNonEPSChallenge, IEs{}, causeNonEPSChallenge.advice())
			return
		}
		u.answered = v
		u.t3416.Start(u.clock.Now, u.cfg.Mode.emm(t3416))
		u.note(Authenticated, "authenticated")
	}
	if u.refusal != nil {
		u.enter(u.state, map[State]int{Attaching: t3410, RequestingService: t3417, Updating: t3430, Detaching: t3421}[u.state])
	}
	u.authFailures, u.refusal = 0, nil
	u.partial = &Context{KSI: m.Byte(Kind) & 7, KASME: security.KASME(u.answered.CK, u.answered.IK, u.area.PLMN, autn)}
	u.send(Message{Type: AuthenticationResponse, IEs: IEs{RES: u.answered.RES}})
}

func (u *UE) forgetChallenge() {
	u.answered = security.Vector{}
	u.t3416.Stop()
}

// refuseChallenge gives the network T3418 or T3420, and two more tries, to prove itself (5.4.2.7).
func (u *UE) refuseChallenge(cause EMMCause, ies IEs, advice string) {
	ies[Cause] = []byte{byte(cause)}
	u.send(Message{Type: AuthenticationFailure, IEs: ies})
	u.refusal = advised{fmt.Errorf("the network failed authentication with %w", cause), advice}
	u.authFailures++
	switch {
	case u.authFailures == maxAuthFailures:
		u.fail(u.refusal, true)
	case cause == CauseSynchFailure:
		u.start(&u.timer, u.cfg.Mode.emm(t3420))
		u.note(Information, "the core's sequence number is old; resynchronising")
	default:
		u.start(&u.timer, u.cfg.Mode.emm(t3418))
		u.report(Warning, u.refusal, false)
	}
}

// securityMode follows 5.4.3. The command is checked with the context that it names.
func (u *UE) securityMode(pdu, body []byte) {
	m, err := DecodeDownlink(body)
	if err != nil || m.Type != SecurityModeCommand {
		u.discard("only a Security mode command may start a new context")
		return
	}
	u.trace(false, m.Type.String())
	eea, eia := security.Ciphering(m.Byte(Algorithms)>>4&7), security.Integrity(m.Byte(Algorithms)&7)
	next, genuine := u.contextFor(m.Byte(Kind) & 15)
	genuine = genuine && eia != security.EIA0 && next.Select(eea, eia) == nil
	if genuine {
		_, genuine = next.Open(pdu)
	}
	switch {
	case !genuine && u.secure:
		u.discard("its integrity check failed, or it was replayed")
	case !genuine:
		u.refuseSecurity(causeSecurityRejected, eea, eia)
	case string(bytes.TrimRight(m.IEs[Capabilities], "\x00")) != capabilities:
		u.refuseSecurity(causeCapabilityMismatch, eea, eia)
	default:
		reply := Message{Type: SecurityModeComplete, IEs: IEs{}}
		if m.Byte(IMEISVRequest)&7 == 1 {
			reply.IEs[MobileIdentity] = u.identity(IdentityIMEISV)
		}
		if u.requestAltered(m.IEs[HashMME]) {
			reply.IEs[ReplayedMessage] = u.sentRequest
			u.note(Information, "the core's HashMME is not that of the UE's request, which was changed on its way and is sent again")
		}
		u.context, u.partial, u.refusal, u.secure = &next, nil, nil, true
		u.forgetChallenge()
		u.show(true, reply.Encode())
		u.transmit(reply.Type.String(), next.Protect(CipheredNewContext, reply.Encode()), Signalling)
		u.kenb = next.KeNB()
		if u.cfg.Mode == NBS1 && u.state == RequestingService { // 5.6.1.4.2
			u.BearersUp()
		}
		u.note(Secured, "NAS security is on, with %v and %v", eea, eia)
	}
}

// requestAltered follows 5.4.3.3. A recording of format 1 is of a UE that did not check.
func (u *UE) requestAltered(hash []byte) bool {
	underWay := u.state == Attaching || u.state == Updating
	return hash != nil && underWay && !u.cfg.Basic && !bytes.Equal(hash, security.HashMME(u.sentRequest))
}

func (u *UE) contextFor(ksi uint8) (Context, bool) {
	for _, c := range []*Context{u.partial, u.context} {
		if c != nil && c.KSI == ksi {
			return *c, true
		}
	}
	return Context{}, false
}

func (u *UE) refuseSecurity(cause EMMCause, eea security.Ciphering, eia security.Integrity) {
	u.send(Message{Type: SecurityModeReject, IEs: IEs{Cause: {byte(cause)}}})
	err := fmt.Errorf("%w with %v and %v: %w", ErrSecurity, eea, eia, cause)
	if eia == security.EIA0 || new(Context).Select(eea, eia) != nil {
		err = advised{err, "the core chose an algorithm that the UE did not offer: let it choose among EIA1 to EIA3 and EEA0 to EEA3"}
	}
	if u.state == Attaching {
		u.refusal = err
	}
	u.report(Warning, err, false)
}

func (u *UE) takeGUTI(m Message) {
	if guti, ok := DecodeGUTI(m.IEs[MobileIdentity]); ok {
		u.guti, u.hasGUTI = guti, true
	}
}

func (u *UE) attachAccepted(m Message) {
	u.takeRegistration(m)
	esm, err := DecodeDownlink(m.IEs[ESMContainer])
	if err == nil {
		if cause := u.activateDefault(esm); cause != 0 {
			err = cause
		}
	}
	if err != nil {
		u.sendDetach(true) // an attach without its bearer is undone (5.5.1.2.6)
		u.fail(fmt.Errorf("the default bearer cannot be used: %w", err), false)
		return
	}
	u.attempts, u.refusal, u.unverified, u.served = 0, nil, nil, true
	u.enter(Registered, 0)
	u.completeAttach()
}

func (u *UE) completeAttach() {
	accept := Message{Type: ActivateDefaultBearerAccept, Bearer: uint8(u.Session().Bearer)}
	u.send(Message{Type: AttachComplete, IEs: IEs{ESMContainer: accept.Encode()}})
}
