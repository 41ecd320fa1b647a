package nas

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/stack/traffic"
)

// firstBearer is the lowest EPS bearer identity; those below are reserved.
const firstBearer = 5

type bearer struct {
	// linked is the default bearer of its PDN connection, or 0 unless it is active.
	linked  int
	filters template
}

// refusals has the reject that answers each request for a bearer.
var refusals = map[Type]Type{
	ActivateDefaultBearerRequest:   ActivateDefaultBearerReject,
	ActivateDedicatedBearerRequest: ActivateDedicatedBearerReject,
	ModifyBearerRequest:            ModifyBearerReject,
}

func (u *UE) manageSession(m Message) {
	switch {
	case m.Type == ESMDataTransport:
		u.receiveData(m)
	case m.Type == ESMInformationRequest:
		u.sendInformation(m)
	case m.Type == ActivateDefaultBearerRequest && u.repeatsActivation(m):
		u.answer(m, ActivateDefaultBearerAccept, 0)
	case m.Type == ActivateDefaultBearerRequest && u.state != Attaching: // an attach has it in its accept
		u.answer(m, ActivateDefaultBearerAccept, u.activateDefault(m))
	case m.Type == ActivateDedicatedBearerRequest:
		u.answer(m, ActivateDedicatedBearerAccept, u.activateDedicated(m))
	case m.Type == ModifyBearerRequest:
		u.answer(m, ModifyBearerAccept, u.modify(m))
	case m.Type == DeactivateBearerRequest && m.PTI != unassignedPTI && !u.disconnecting(m.PTI): // 7.3.1 m
		u.status(m, byte(causePTIMismatch))
	case m.Type == DeactivateBearerRequest:
		u.send(Message{Type: DeactivateBearerAccept, Bearer: m.Bearer})
		u.deactivate(m)
	case m.Type == PDNConnectivityReject:
		u.connectivityRejected(m)
	case m.Type == PDNDisconnectReject:
		u.disconnectRejected(m)
	case m.Type == ESMStatus:
		u.sessionStatus(m)
	default:
		u.status(m, causeWrongState)
	}
}

// answer accepts a request for a bearer, or with a cause rejects it.
func (u *UE) answer(request Message, accept Type, cause ESMCause) {
	if cause == 0 {
		u.send(Message{Type: accept, Bearer: request.Bearer})
		return
	}
	u.refuse(request, cause)
}

func (u *UE) refuse(request Message, cause ESMCause) {
	u.send(Message{Type: refusals[request.Type], Bearer: request.Bearer, PTI: request.PTI, IEs: IEs{Cause: {byte(cause)}}})
	u.report(Warning, fmt.Errorf("refused %v for bearer %d with %w", request.Type, request.Bearer, cause), false)
}

// sessionStatus follows 6.7.
func (u *UE) sessionStatus(m Message) {
	cause := ESMCause(m.Byte(Cause))
	err := fmt.Errorf("the network sent %v with %w", m.Type, cause)
	if u.transaction.timer.Running() && m.PTI == u.pti && (cause == causeInvalidPTI || cause == causeUnknownType) {
		u.transactionFailed(err)
		return
	}
	u.report(Warning, err, false)
	if cause == CauseInvalidBearer {
		u.deactivate(m)
	}
}

// checkUnsolicited returns the cause for a request that names a transaction, as the UE starts none for a bearer (7.3.1 i to l).
func checkUnsolicited(m Message) ESMCause {
	if m.PTI == reservedPTI {
		return causeInvalidPTI
	}
	return causePTIMismatch
}

// activateDedicated follows 6.4.2, and returns the cause of a refusal or zero.
func (u *UE) activateDedicated(m Message) ESMCause {
	linked := int(m.Byte(LinkedBearer) & 15)
	switch {
	case m.PTI != unassignedPTI:
		return checkUnsolicited(m)
	case m.Bearer < firstBearer || u.isDefault(int(m.Bearer)) || !u.isDefault(linked):
		return CauseInvalidBearer
	case m.Byte(TFT)>>5 != tftCreate:
		return causeTFTSemantics
	}
	filters, cause := template{}.apply(m.IEs[TFT])
	if cause == 0 {
		u.bearers[m.Bearer] = bearer{linked, filters}
		u.note(Information, "dedicated bearer %d is active, with QCI %d", m.Bearer, m.Byte(QoS))
	}
	return cause
}

// modify follows 6.4.3.
func (u *UE) modify(m Message) ESMCause {
	b := &u.bearers[m.Bearer]
	switch {
	case m.PTI != unassignedPTI:
		return checkUnsolicited(m)
	case b.linked == 0:
		return CauseInvalidBearer
	case m.IEs[TFT] == nil:
		return 0
	}
	filters, cause := b.filters.apply(m.IEs[TFT])
	if cause == 0 && filters.empty() && b.linked != int(m.Bearer) {
		cause = causeTFTSemantics
	}
	if cause == 0 {
		b.filters = filters
	}
	return cause
}

// deactivate follows 6.4.4.
func (u *UE) deactivate(m Message) {
	switch {
	case u.bearers[m.Bearer].linked == 0:
	case u.isDefault(int(m.Bearer)):
		u.defaultDeactivated(m)
	default:
		u.removeDedicated(int(m.Bearer), ESMCause(m.Byte(Cause)).Error())
	}
}

func (u *UE) isDefault(id int) bool { return id >= firstBearer && u.bearers[id].linked == id }

// Carried reports whether any default bearer has its radio bearer.
func (u *UE) Carried(carried func(bearer int) bool) bool {
	for i := range u.pdns {
		if p := &u.pdns[i]; p.Active() && carried(p.Bearer) {
			return true
		}
	}
	return false
}

// KeepBearers forgets the bearers that have no radio bearer, as the network does without a word (6.4.4.6).
func (u *UE) KeepBearers(carried func(bearer int) bool) {
	u.keepBearers(carried, "it has no radio bearer")
}

func (u *UE) keepBearers(kept func(bearer int) bool, why string) {
	for id := firstBearer; id < len(u.bearers); id++ {
		switch {
		case u.bearers[id].linked == 0 || kept(id):
		case u.isDefault(id):
			u.lose(u.pdnOf(id), errors.New("the default bearer is removed: "+why), 0)
		default:
			u.removeDedicated(id, why)
		}
	}
}

// EncodeBearerStatus codes an EPS bearer context status (9.9.2.1).
func EncodeBearerStatus(active func(bearer int) bool) []byte {
	var bits uint16
	for id := firstBearer; id < 16; id++ {
		if active(id) {
			bits |= 1 << id
		}
	}
	return binary.LittleEndian.AppendUint16(nil, bits)
}

// HasBearer reads a message's EPS bearer context status. Without one, every bearer counts as active.
func (m Message) HasBearer(id int) bool {
	status := m.IEs[BearerStatus]
	return status == nil || binary.LittleEndian.Uint16(status)>>id&1 == 1
}

func (u *UE) removeDedicated(id int, why string) {
	u.bearers[id] = bearer{}
	u.note(Information, "dedicated bearer %d is removed: %s", id, why)
}

// BearerFor returns the EPS bearer of an uplink packet, or 0 if there is none. The source address picks the PDN connection.
// Within that it is the bearer whose filter is the first to match, or else the default bearer (TS 23.060 15.3).
func (u *UE) BearerFor(packet []byte) int {
	source, _ := traffic.Addresses(packet)
	linked := u.defaultBearerFor(source)
	if linked == 0 || !source.IsValid() {
		return linked
	}
	chosen, precedence := linked, 256
	for id := firstBearer; id < len(u.bearers); id++ {
		if u.bearers[id].linked != linked {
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
