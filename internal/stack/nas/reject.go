package nas

import (
	"errors"
	"fmt"
	"math/rand/v2"
)

// reattachDelay lets the last answer out, and the network release the connection.
// It stands for T3440 where an attach is to follow (5.3.1.2.1).
const reattachDelay = second / 2

// reason returns what a reject or a detach gives as its cause, or nil. An ESM cause says more, so it comes first.
func reason(m Message) error {
	if m.IEs[Cause] == nil {
		return nil
	}
	cause := EMMCause(m.Byte(Cause))
	esm, err := DecodeDownlink(m.IEs[ESMContainer])
	switch {
	case err != nil || esm.Type != PDNConnectivityReject:
		return cause
	case cause == CauseESMFailure:
		return ESMCause(esm.Byte(Cause))
	}
	return fmt.Errorf("%w and %w", ESMCause(esm.Byte(Cause)), cause)
}

// discardUnverified drops a message that has not passed the integrity check (4.4.4.2). If that is a
// refusal, its cause is remembered for the user and never acted on: Open5GS protects no Attach reject.
func (u *UE) discardUnverified(h Header, body []byte) {
	why := "its integrity check failed, or it was replayed"
	if h == Plain {
		why = "it is not integrity protected"
	}
	m, err := DecodeDownlink(body)
	refusal := m.Type == AttachReject && u.state == Attaching || m.Type == ServiceReject && u.state == RequestingService ||
		m.Type == UpdateReject && u.state == Updating || m.Type == NetworkDetachRequest
	switch {
	case err != nil || h > Protected:
		u.discard(why)
	case m.Type == PDNConnectivityReject && u.Registered() && u.connecting(u.pti): // as srsEPC sends it, with a wrong PTI too
		u.Stats.Discarded++
		u.subject().unverified = unverifiedError(m, ESMCause(m.Byte(Cause)), why)
		u.note(Information, "%v", u.subject().unverified)
	case !refusal || reason(m) == nil:
		u.discard(fmt.Sprintf("%s (unverified, it reads as %v)", why, m.Type))
	default:
		u.Stats.Discarded++
		u.unverified = unverifiedError(m, reason(m), why)
		u.report(Unverified, u.unverified, false)
	}
}

func unverifiedError(m Message, cause error, why string) error {
	return fmt.Errorf("an unverified %v gave %w, and was discarded: %s (TS 24.301 4.4.4.2)", m.Type, cause, why)
}

// explained adds what an unverified message said to the failure of a procedure.
func (u *UE) explained(err error) error { return after(err, u.unverified) }

func after(err, unverified error) error {
	if unverified == nil {
		return err
	}
	return fmt.Errorf("%s, after %w", err.Error(), unverified)
}

// congestionWait returns T3346 in subframes, or 0 if a reject does not start it. One that
// is not protected may be forged, and gets a random value of the default range (5.5.1.2.5).
func (u *UE) congestionWait(m Message) int {
	const shortest, longest = 15 * minute, 30 * minute // TS 24.008 Table 11.3
	wait := timerValue(m.Byte(T3346))
	switch {
	case EMMCause(m.Byte(Cause)) != CauseCongestion || wait == 0:
		return 0
	case u.secure:
		return wait
	}
	return shortest + rand.New(rand.NewPCG(u.cfg.Seed, uint64(u.clock.Now))).IntN(longest-shortest)
}

func backingOff(err error, subframes int) error {
	return fmt.Errorf("%w, and the UE must wait %d s (T3346)", err, subframes/second)
}

// attachRejected follows 5.5.1.2.5 and 5.5.1.2.6 d.
func (u *UE) attachRejected(m Message) {
	cause, err := EMMCause(m.Byte(Cause)), fmt.Errorf("the network rejected the attach with %w", reason(m))
	switch wait := u.congestionWait(m); {
	case u.refusal != nil:
		u.fail(fmt.Errorf("%w; then %w", u.refusal, err), false)
	case wait > 0:
		u.attempts = 0
		u.attachLater(Retrying, backingOff(err, wait), wait, false)
	case cause.bars() || cause == causeEPSNotAllowedInPLMN || cause.protocolError():
		u.fail(err, false)
	case cause == CauseESMFailure && u.adoptAllowedType(err):
		u.retry(err, false)
	case cause == CauseIdentityUnknown:
		u.forgetIdentity()
		u.retry(err, false)
	case cause == CauseESMFailure && !errors.Is(err, causeNoPDN):
		u.fail(err, false)
	default:
		u.retry(err, false)
	}
}

// serviceRejected follows 5.6.1.5 and 5.6.1.6 e.
func (u *UE) serviceRejected(m Message) {
	cause := EMMCause(m.Byte(Cause))
	err := fmt.Errorf("the network rejected the service request with %w", cause)
	u.serviceAttempts = 0
	u.forgetChallenge()
	switch wait := u.congestionWait(m); {
	case cause.asksForAttach():
		u.attachAgain(cause, err)
	case cause.bars():
		u.fail(err, false)
	case wait > 0:
		u.serviceFailed(backingOff(err, wait), wait, false)
	default:
		u.serviceFailed(err, u.cfg.RetryDelay, false)
	}
}

// attachAgain follows a reject that says that the network has no registration for the UE.
func (u *UE) attachAgain(cause EMMCause, err error) {
	if cause == CauseIdentityUnknown {
		u.forgetIdentity()
	}
	u.attachLater(Reattaching, err, reattachDelay, false)
}

// detachedByNetwork follows 5.5.2.3.2, and 5.5.1.2.6 g during an attach.
func (u *UE) detachedByNetwork(m Message) {
	const reattach, imsiDetach = 1, 3
	kind, err := m.Byte(Kind)&7, errors.New("the network detached the UE")
	if cause := reason(m); cause != nil {
		err = fmt.Errorf("%w with %w", err, cause)
	}
	// These two concern only the circuit-switched domain.
	staysAttached := kind == imsiDetach || kind != reattach && errors.Is(err, causeIMSIUnknown)
	if staysAttached && u.state == Attaching {
		return
	}
	u.send(Message{Type: DetachAccept})
	switch {
	case staysAttached:
		u.note(Information, "%v from non-EPS services only", err)
	case u.state == Detaching:
		u.detached()
	case kind == reattach:
		u.attachLater(Reattaching, err, reattachDelay, false)
	case m.IEs[Cause] != nil:
		u.forgetIdentity()
		u.report(Detached, err, false)
	default:
		u.forget()
		u.report(Detached, err, false)
	}
}

// authenticationRejected follows 5.4.2.5 and 5.4.2.7 l.
func (u *UE) authenticationRejected() {
	switch {
	case u.refusal != nil:
		u.fail(u.refusal, false)
	case u.t3416.Active(u.clock.Now):
		u.fail(advised{ErrAuthentication, "the core's challenge proves that it has the UE's keys, and it refused the answer: " +
			"look in its log, and with the XOR algorithm compare the lengths of RES"}, false)
	case u.secure:
		u.fail(ErrAuthentication, false)
	default:
		u.discard("an Authentication reject that is not protected must follow a challenge")
	}
}

// connectionEnded describes a procedure that lost its connection.
func connectionEnded(procedure string, why error) error {
	if why == nil {
		return fmt.Errorf("the connection ended before the %s did", procedure)
	}
	return fmt.Errorf("the connection ended before the %s did (%s)", procedure, why.Error())
}
