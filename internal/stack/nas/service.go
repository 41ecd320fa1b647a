package nas

import (
	"errors"
	"fmt"
)

// ServiceRequest asks for bearers from idle (5.6.1). It does nothing at any
// other time, so it may be called for each packet that finds no bearer.
func (u *UE) ServiceRequest(cause Establishment) { u.requestService(cause, nil) }

// requestService takes an ESM message in NB-S1 mode, or nil.
func (u *UE) requestService(cause Establishment, container []byte) {
	if u.state != Registered || u.connected || u.backOff.Running() && cause != Paged {
		return
	}
	if u.mustUpdate() {
		u.updateForService(cause)
		return
	}
	u.paged, u.unverified = cause == Paged, nil
	u.backOff.Stop()
	u.enter(RequestingService, t3417)
	if u.cfg.Mode == NBS1 {
		u.requestControlPlane(cause, container)
		return
	}
	u.context.txCount++
	u.transmit("Service request", u.context.serviceRequest(u.context.txCount-1), cause)
}

// BearersUp tells that RRC has set up the data bearers, which ends a service request.
func (u *UE) BearersUp() {
	if u.state == RequestingService {
		u.secure, u.serviceAttempts = true, 0
		u.forgetChallenge()
		u.enter(Registered, 0)
		u.seenByNetwork()
	}
	u.served = true
	u.clock.Wake()
	u.t3440.Stop()
}

// Detach leaves the network (5.5.2.2). At switch-off it awaits no answer.
func (u *UE) Detach(switchOff bool) {
	u.attachAfterDetach = 0
	u.transaction.timer.Stop()
	if u.state == Deregistered || u.state == Detaching && !switchOff {
		return
	}
	if u.state != AttachPending {
		u.sendDetach(switchOff)
	}
	if switchOff || u.state == AttachPending {
		u.detached()
		return
	}
	u.attempts = 0
	u.enter(Detaching, t3421)
}

// Abandon detaches locally: nothing is sent, and the GUTI and the events that wait are dropped.
func (u *UE) Abandon() {
	u.forgetIdentity()
	u.events = nil
}

func (u *UE) sendDetach(switchOff bool) {
	const epsDetach, switchingOff = 1, 8
	kind := u.keySet()<<4 | epsDetach
	if switchOff {
		kind |= switchingOff
	}
	u.send(Message{Type: DetachRequest, IEs: IEs{Kind: {kind}, MobileIdentity: u.epsIdentity()}})
}

func (u *UE) detached() {
	wait := u.attachAfterDetach
	u.forget()
	if wait == 0 {
		u.note(Detached, "detached")
		return
	}
	u.attempts = 0
	u.enter(AttachPending, wait)
}

// Released tells that the RRC connection has ended, or could not be made, and why if that is known.
func (u *UE) Released(why error) {
	if !u.connected {
		return
	}
	if u.secure && u.Registered() {
		u.startPeriod()
		u.startActiveTime()
	}
	refusal := u.refusal
	u.connected, u.secure, u.served, u.outbox, u.refusal, u.authFailures = false, false, false, nil, nil, 0
	u.clock.Wake()
	u.t3440.Stop()
	u.forgetChallenge()
	if u.context != nil {
		u.context.overtaken = 0 // what has not come is lost
	}
	switch {
	case u.state == Attaching && refusal != nil && !errors.Is(refusal, CauseSynchFailure):
		u.fail(refusal, false)
	case u.state == Attaching:
		u.retry(u.explained(connectionEnded("attach", why)), false)
	case u.state == RequestingService:
		u.serviceFailed(u.explained(connectionEnded("service request", why)), second, false)
	case u.state == Updating:
		u.updateFailed(u.explained(connectionEnded("tracking area update", why)), false)
	case u.state == Detaching:
		u.detached()
	case u.transaction.timer.Running():
		u.transactionInterrupted(why)
	case refusal != nil:
		u.timer.Stop() // T3418 or T3420
	}
}

// serviceFailed leaves the UE registered (5.6.1.6).
func (u *UE) serviceFailed(err error, backOff int, release bool) {
	u.enter(Registered, 0)
	u.start(&u.backOff, backOff)
	if u.connected {
		u.start(&u.t3440, u.cfg.RetryDelay)
	}
	u.report(Warning, err, release)
}

// serviceTimedOut follows 5.6.1.6 c.
func (u *UE) serviceTimedOut() {
	err, backOff := u.explained(fmt.Errorf("no answer to the service request in %d s (T3417)", u.cfg.Mode.emm(t3417)/second)), second
	if !u.paged {
		u.serviceAttempts++
	}
	if u.serviceAttempts >= maxAttempts {
		err, backOff = fmt.Errorf("%w; after %d of those the UE must wait 60 s (T3325)", err, u.serviceAttempts), t3325
	}
	u.serviceFailed(err, backOff, true)
}
