package nas

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/traffic"
)

// Procedure transaction identities that name no transaction (TS 24.007 11.2.3.1a).
const unassignedPTI, reservedPTI = 0, 255

// transaction is the UE's request about a PDN connection. There is one at a time.
type transaction struct {
	// open is set while the PTI is in use, for the connection with this index.
	open  bool
	index int
	// timer is T3482 or T3492, which do not run within an attach.
	timer lte.Timer
}

// startTransaction takes a PTI, unless the request is a repeated one.
func (u *UE) startTransaction(p *pdn) {
	if p.requests == 0 || u.transaction.index != p.Index {
		u.pti = u.pti%(reservedPTI-1) + 1
	}
	u.transaction = transaction{open: true, index: p.Index}
}

// endTransaction leaves the request to be repeated, unless it is also finished.
func (u *UE) endTransaction() {
	u.transaction.open = false
	u.transaction.timer.Stop()
	u.clock.Wake()
}

// finishRequest drops the request that a connection waits for or has made.
func (u *UE) finishRequest(p *pdn) {
	p.next, p.requests, p.unverified = 0, 0, nil
	if u.transaction.index == p.Index {
		u.endTransaction()
	}
}

// subject returns the connection of the latest transaction.
func (u *UE) subject() *pdn { return &u.pdns[u.transaction.index] }

func (u *UE) awaits(request Type, pti uint8) bool {
	return u.transaction.open && pti == u.pti && u.subject().next == request
}

func (u *UE) connecting(pti uint8) bool { return u.awaits(PDNConnectivityRequest, pti) }

func (u *UE) disconnecting(pti uint8) bool { return u.awaits(PDNDisconnectRequest, pti) }

// request sends a connection's request when its turn has come, and repeats it four times (6.5.1.5, 6.5.2.5).
func (u *UE) request(p *pdn) {
	m, wait, timer := Message{Type: PDNDisconnectRequest, IEs: IEs{LinkedBearer: {byte(p.Bearer)}}}, t3492, "T3492"
	if p.next == PDNConnectivityRequest {
		wait, timer = t3482, "T3482"
	}
	switch {
	case u.transaction.open || u.state != Registered || u.unreachable:
	case p.requests == maxAttempts:
		u.transaction.index = p.Index
		u.transactionFailed(after(fmt.Errorf("the network did not answer the %v (%s)", p.next, timer), p.unverified))
	case !u.connected:
		u.ServiceRequest(Data)
	case u.served:
		u.startTransaction(p)
		p.requests++
		u.start(&u.transaction.timer, u.cfg.Mode.esm(wait))
		m.PTI = u.pti
		if p.next == PDNConnectivityRequest {
			m = u.connectivityRequest()
		}
		u.send(m)
	}
}

// transactionFailed gives up a request. A connection that was to be disconnected ends locally.
func (u *UE) transactionFailed(err error) {
	p := u.subject()
	if p.Index == 0 {
		u.finishRequest(p)
		u.startAfresh(err, reattachDelay)
		return
	}
	u.close(p, err)
}

// transactionInterrupted follows the end of the RRC connection. A UE that has no other bearer cannot ask for service.
func (u *UE) transactionInterrupted(why error) {
	u.endTransaction()
	if !u.hasPDN() {
		u.attachLater(Reattaching, connectionEnded("PDN connectivity request", why), reattachDelay, false)
	}
}

func (u *UE) hasPDN() bool { return u.Carried(func(int) bool { return true }) }

// connectivityRequest leaves the APN until ciphering has started (6.5.1.2).
func (u *UE) connectivityRequest() Message {
	const initialRequest = 1
	want := u.subject().want
	m := Message{Type: PDNConnectivityRequest, PTI: u.pti, IEs: IEs{
		Kind:                 {byte(want.Type)<<4 | initialRequest},
		u.cfg.Mode.options(): requestedOptions(want.Type),
	}}
	switch {
	case want.APN == "":
	case u.secure:
		m.IEs[AccessPoint] = want.encodedAPN()
	default:
		m.IEs[InformationTransfer] = []byte{1}
	}
	return m
}

func (p PDN) encodedAPN() []byte {
	apn, _ := EncodeAPN(p.APN) // as checked
	return apn
}

// sendInformation follows 6.6.1.2, 7.3.1 e and 7.3.2 e.
func (u *UE) sendInformation(request Message) {
	switch {
	case request.PTI == unassignedPTI || request.PTI == reservedPTI:
		u.discard("an ESM information request names no transaction")
	case !u.connecting(request.PTI):
		u.status(request, byte(causePTIMismatch))
	case request.Bearer != 0:
		u.status(request, byte(CauseInvalidBearer))
	case u.subject().want.APN == "":
		u.send(Message{Type: ESMInformationResponse, PTI: request.PTI})
	default:
		u.send(Message{Type: ESMInformationResponse, PTI: request.PTI, IEs: IEs{AccessPoint: u.subject().want.encodedAPN()}})
	}
}

// decodeAddress reads a PDN address (9.9.4.9), as far as it is of the type that was asked for. A network may give IPv4 in any case.
func decodeAddress(b []byte, asked PDNType) (ipv4, ipv6 netip.Addr, kind PDNType) {
	kind, b = PDNType(b[0]&7), b[1:]
	if size := map[PDNType]int{IPv4: 4, IPv6: 8, IPv4v6: 12}[kind]; size == 0 || len(b) < size {
		return ipv4, ipv6, 0
	}
	if kind != IPv4 {
		ipv6, b = traffic.LinkLocal([8]byte(b)), b[8:]
		kind &= asked
	}
	if kind&IPv4 != 0 {
		ipv4 = netip.AddrFrom4([4]byte(b))
	}
	if kind&IPv6 == 0 {
		ipv6 = netip.Addr{}
	}
	return ipv4, ipv6, kind
}

// activateDefault follows 6.4.1, 7.3.1 g and h, and 7.3.2 g. It returns the cause of a refusal, or zero.
func (u *UE) activateDefault(m Message) ESMCause {
	switch {
	case m.Type != ActivateDefaultBearerRequest:
		return causeWrongState
	case m.PTI == unassignedPTI || m.PTI == reservedPTI:
		return causeInvalidPTI
	case !u.connecting(m.PTI):
		return causePTIMismatch
	case m.Bearer < firstBearer || u.isDefault(int(m.Bearer)):
		return CauseInvalidBearer
	}
	p := u.subject()
	s := Session{Index: p.Index, Bearer: int(m.Bearer), APN: DecodeAPN(m.IEs[AccessPoint])}
	var kind PDNType
	s.Address, s.IPv6, kind = decodeAddress(m.IEs[PDNAddress], p.want.Type)
	switch {
	case kind == 0 && PDNType(m.Byte(PDNAddress)&7) == IPv6:
		return CauseIPv6Only
	case kind == 0:
		return causeUnknownPDNType
	}
	options, extended := m.IEs[ExtendedOptions]
	if !extended {
		options = m.IEs[Options]
	}
	s.DNS, s.MTU = decodeOptions(options, kind)
	u.finishRequest(p)
	p.Session, u.bearers[m.Bearer] = s, bearer{linked: s.Bearer}
	if p.want.Lifetime > 0 {
		u.start(&p.timer, p.want.Lifetime)
	}
	if kind&IPv6 != 0 {
		u.start(&p.soliciting, solicitationDelay)
	}
	u.remarkOn(p, m, kind)
	if kind&IPv4 != 0 {
		u.announce(p)
	}
	if ESMCause(m.Byte(Cause)) == CauseSingleAddress && p.want.Type == IPv4v6 && kind != IPv4v6 && len(u.pdns) < MaxPDNs {
		p.want.Type = kind // 6.2.2: the other version takes a connection of its own
		u.plan(PDN{APN: networkIdentifier(s.APN), Type: IPv4v6 &^ kind, Lifetime: p.want.Lifetime})
	}
	return 0
}

// remarkOn tells where a new connection is not what was asked for.
func (u *UE) remarkOn(p *pdn, m Message, kind PDNType) {
	if remark := p.otherAPN(); remark != "" {
		u.note(Information, "%s", remark)
	}
	switch {
	case m.IEs[Cause] != nil:
		u.note(Information, "the network activated the default bearer with %v", ESMCause(m.Byte(Cause)))
	case kind != p.want.Type:
		u.note(Information, "the UE asked for %v on %s, and the network gave it %v", p.want.Type, p.APN, kind)
	}
}

// repeatsActivation reports whether the network has missed the answer to a request that was accepted (7.3.1 g).
func (u *UE) repeatsActivation(m Message) bool {
	return m.PTI == u.pti && !u.transaction.open && u.subject().Active() && int(m.Bearer) == u.subject().Bearer
}

// adoptAllowedType reports whether a reject names a PDN type that gives some of what was asked for, and has the next request ask for that (6.5.1.4.3).
func (u *UE) adoptAllowedType(reject error) bool {
	var cause ESMCause
	p := u.subject()
	allowed := map[ESMCause]PDNType{CauseIPv4Only: IPv4, CauseIPv6Only: IPv6, causeDualOnly: IPv4v6}
	if !errors.As(reject, &cause) || allowed[cause]&p.want.Type == 0 || allowed[cause] == p.want.Type || p.adopted {
		return false
	}
	p.want.Type, p.adopted = allowed[cause], true
	if p.Index == 0 {
		u.cfg.Type = p.want.Type
	}
	return true
}

// connectivityRejected follows 6.5.1.4, 7.3.1 a and 7.3.2 a.
func (u *UE) connectivityRejected(m Message) {
	err := fmt.Errorf("the network rejected the PDN connection with %w", ESMCause(m.Byte(Cause)))
	switch {
	case !u.connecting(m.PTI) || m.Bearer != 0:
		u.discard("a PDN connectivity reject answers no request")
	case !u.Registered():
		u.report(Warning, err, false)
	case u.adoptAllowedType(err):
		u.note(Information, "%v, so the UE asks for that", err)
		u.subject().requests = 0
		u.endTransaction()
	default:
		u.transactionFailed(err)
	}
}

// disconnectRejected follows 6.5.2.4.
func (u *UE) disconnectRejected(m Message) {
	cause := ESMCause(m.Byte(Cause))
	switch {
	case !u.disconnecting(m.PTI):
		u.discard("a PDN disconnect reject answers no request")
	case cause == CauseInvalidBearer:
		u.transactionFailed(fmt.Errorf("the network rejected the disconnection with %w", cause))
	default:
		u.note(Information, "the network keeps the connection to %s, with %v", u.subject().APN, cause)
		u.finishRequest(u.subject())
	}
}

// close forgets a connection with its bearers and its request, and reports that.
func (u *UE) close(p *pdn, why error) {
	for id := range u.bearers {
		if p.Active() && u.bearers[id].linked == p.Bearer {
			u.bearers[id] = bearer{}
		}
	}
	u.finishRequest(p)
	*p = pdn{Session: Session{Index: p.Index, APN: p.APN}, want: p.want}
	u.emit(Event{Kind: PDNChanged, Text: why.Error(), Err: why, Session: p.Session})
}

// defaultDeactivated follows 6.4.4.3.
func (u *UE) defaultDeactivated(m Message) {
	p := u.pdnOf(int(m.Bearer))
	cause, err := ESMCause(m.Byte(Cause)), errors.New("the network removed the default bearer")
	if m.IEs[Cause] != nil {
		err = fmt.Errorf("%w with %w", err, cause)
	}
	switch {
	case p.next == PDNDisconnectRequest:
		u.lose(p, errors.New("the UE asked to disconnect"), 0)
	case cause == causeReactivation && u.state != Detaching:
		u.close(p, err)
		p.next = PDNConnectivityRequest
		if p.Index == 0 {
			u.report(Reattaching, err, false)
		}
		if u.state == RequestingService {
			u.BearersUp()
		}
		u.served = true // the network waits for the request, with bearers or without
		u.request(p)
	case cause == causeInsufficientResources && m.IEs[T3396] != nil:
		wait, forbidden := longTimerValue(m.Byte(T3396))
		if forbidden {
			wait = lte.Infinite
		}
		u.lose(p, err, wait)
	default:
		u.lose(p, err, 0)
	}
}

// lose ends a connection. That of the attach is asked for again, as is one with T3396, after so many subframes.
// A UE cannot stay attached without any: it detaches, and attaches again (6.4.4.4).
func (u *UE) lose(p *pdn, err error, t3396 int) {
	u.close(p, err)
	switch {
	case u.state == Detaching:
	case !u.hasPDN() && t3396 == lte.Infinite:
		u.sendDetach(true)
		u.forget()
		u.report(Detached, fmt.Errorf("%w, and forbids asking for it again (T3396)", err), false)
	case !u.hasPDN():
		u.startAfresh(err, max(t3396, reattachDelay))
	case t3396 != 0:
		u.start(&p.timer, t3396)
	case p.Index == 0:
		u.start(&p.timer, reattachDelay)
	}
}

// startAfresh detaches a UE that has no PDN connection, and attaches it so many subframes later.
func (u *UE) startAfresh(err error, wait int) {
	u.report(Reattaching, err, false)
	u.Detach(false)
	u.attachAfterDetach = wait
}
