package nas

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

// trigger is why a tracking area update is due (5.5.3.2.2). A later one takes the place of an earlier one.
type trigger uint8

const (
	notDue trigger = iota
	periodic
	recovery
	newArea
	loadBalancing
)

var triggerNames = [...]string{periodic: "periodic", recovery: "recovery", newArea: "new-area", loadBalancing: "load-balancing"}

// srsEPCName begins the network name that srsEPC has by default. That core never detaches an idle UE, rejects every
// update, and gives another address at the attach that follows. The UE spares it the updates that it can do without.
const srsEPCName = "Software Radio Systems"

// Update describes a tracking area update that the network has accepted.
type Update struct {
	// Reason is periodic, recovery, new-area or load-balancing.
	Reason string
	Area   TAI
	// Period is T3412 in subframes, or 0 if it is deactivated.
	Period  int
	NewGUTI bool
}

// updating is the state of the tracking area updating procedure (5.5.3).
type updating struct {
	// due stays set until the update is accepted. One for a new area also follows from the TAI list.
	due trigger
	// active asks for the data bearers with the update.
	active   bool
	attempts int
	// wait is T3411 or T3402, or with congested T3346.
	wait      lte.Timer
	congested bool
	t3412     lte.Timer
	// period is T3412's value and retryPeriod T3402's, in subframes. Zero means deactivated.
	period, retryPeriod int
	// completed is set if the latest accept was answered.
	completed bool
}

// LoadBalancing tells of a release with the cause loadBalancingTAUrequired.
func (u *UE) LoadBalancing() { u.trigger(loadBalancing) }

// ConnectionFailed tells of an RRC connection failure, after Released. The network may not have noticed,
// so the UE shows itself: with a service request if it has something to send, and otherwise with an update.
func (u *UE) ConnectionFailed() { u.trigger(recovery) }

// Probe asks for service without anything to send, unless a recovery is about to do so.
func (u *UE) Probe() {
	if u.update.due != recovery || u.update.attempts > 0 {
		u.ServiceRequest(Data)
	}
}

func (u *UE) trigger(t trigger) {
	if u.Registered() && !u.cfg.Basic && (t >= newArea || !u.srsEPC) {
		u.update.due = max(u.update.due, t)
		u.clock.Wake()
	}
}

// mustUpdate reports whether the UE needs an update before it may ask for service.
func (u *UE) mustUpdate() bool {
	return !u.cfg.Basic && (u.update.due >= newArea || !u.inListedArea())
}

// updateForService has the update ask for the bearers. Data ends T3402, since a user is waiting, and a page ends any wait.
func (u *UE) updateForService(cause Establishment) {
	t := &u.update
	if cause == Paged || t.attempts == maxAttempts && !t.congested {
		t.attempts, t.congested = 0, false
		t.wait.Stop()
		u.start(&u.backOff, t3410) // so that data ends T3402 only so often
	}
	if !t.active || !t.wait.Running() {
		t.active = true
		u.clock.Wake()
	}
}

// seenByNetwork follows a service request, which does all that a periodic update or a recovery would (5.3.5).
func (u *UE) seenByNetwork() {
	if t := &u.update; t.due < newArea {
		t.due, t.attempts, t.active, t.congested = notDue, 0, false, false
		t.wait.Stop()
	}
}

// startPeriod starts T3412 as the UE goes idle.
func (u *UE) startPeriod() {
	u.update.t3412.Stop()
	if u.update.period > 0 {
		u.start(&u.update.t3412, u.update.period)
	}
}

func (u *UE) tickUpdate() {
	t, now := &u.update, u.clock.Now
	// A connection counts once the network has answered on it.
	if t.t3412.Expires(now) && !u.secure {
		u.trigger(periodic)
	}
	if t.wait.Expires(now) {
		t.congested, t.attempts = false, t.attempts%maxAttempts
	}
	u.clock.WakeAt(min(t.t3412.Deadline(), t.wait.Deadline()))
	switch {
	case u.state != Registered || u.unreachable || u.refusal != nil || t.wait.Running() || u.Forbidden(u.area):
	case u.connected && (!u.served || t.due == loadBalancing): // the connection is about to end
	case u.mustUpdate():
		t.due = max(t.due, newArea)
		u.requestUpdate()
	case t.due != notDue && !u.connected:
		u.requestUpdate()
	}
}

// requestUpdate follows 5.5.3.2.2. The request is never ciphered (4.4.5).
func (u *UE) requestUpdate() {
	const normalUpdating, periodicUpdating, activeFlag = 0, 3, 8
	t := &u.update
	kind := byte(normalUpdating)
	if t.due == periodic {
		kind = periodicUpdating
	}
	t.active = t.active || t.due == recovery || u.served
	if t.active && u.cfg.Mode == WBS1 {
		kind |= activeFlag
	}
	ies := u.introduction(kind)
	if t.active && u.cfg.Mode == NBS1 {
		ies[AdditionalUpdate][0] |= SignallingActive
	}
	if t.due == periodic {
		delete(ies, Capabilities)
	}
	ies[BearerStatus] = EncodeBearerStatus(func(id int) bool { return u.bearers[id].linked != 0 })
	u.unverified = nil
	u.enter(Updating, t3430)
	u.sentRequest = Message{Type: UpdateRequest, IEs: ies}.Encode()
	u.transmit(UpdateRequest.String(), u.context.Protect(Protected, u.sentRequest), Signalling)
}

// takeRegistration takes what an attach accept and an update accept both give (5.5.1.2.4, 5.5.3.2.4).
func (u *UE) takeRegistration(m Message) {
	u.takeGUTI(m)
	u.takeAreas(m)
	// A list that lacks the area which was accepted would have the UE update for ever.
	if u.area == u.requestedIn && !u.inListedArea() {
		u.areas = append(u.areas[len(u.areas)/maxAreas:], u.area)
	}
	u.lastArea = u.requestedIn
	if u.inListedArea() {
		u.lastArea = u.area
	}
	u.update = updating{period: u.update.period, retryPeriod: t3402}
	if period, given := m.Period(); given {
		u.update.period = period
	}
	if m.IEs[T3402] != nil {
		u.update.retryPeriod = timerValue(m.Byte(T3402))
	}
	u.takePowerSaving(m)
}

// updateAccepted follows 5.5.3.2.4.
func (u *UE) updateAccepted(m Message) {
	was, guti := u.update, u.guti
	u.takeRegistration(m)
	u.refusal, u.unverified, u.serviceAttempts = nil, nil, 0
	u.backOff.Stop()
	u.forgetChallenge()
	u.enter(Registered, 0)
	if m.IEs[MobileIdentity] != nil {
		u.update.completed = true
		u.send(Message{Type: UpdateComplete})
	}
	u.served = u.served || was.active && u.cfg.Mode == NBS1
	if !u.served { // 5.3.1.2.1 b; the bearers that the active flag asks for may take as long as those of a service request
		wait := u.cfg.RetryDelay
		if was.active {
			wait = max(wait, t3417)
		}
		u.start(&u.t3440, wait)
	}
	u.emit(Event{Kind: Updated, Text: fmt.Sprintf("registered in %v", u.lastArea), Update: Update{
		Reason: triggerNames[was.due], Area: u.lastArea, Period: u.update.period, NewGUTI: u.guti != guti,
	}})
	u.keepBearers(m.HasBearer, "the network does not have it")
}

// updateRejected follows 5.5.3.2.5 and 5.5.3.2.6 d.
func (u *UE) updateRejected(m Message) {
	cause := EMMCause(m.Byte(Cause))
	err := fmt.Errorf("the network rejected the tracking area update with %w", cause)
	u.forgetChallenge()
	switch wait := u.congestionWait(m); {
	case cause.asksForAttach():
		u.attachAgain(cause, err)
	case cause == causeRoamingNotAllowed || cause == CauseNoSuitableCells:
		u.forbidArea()
		u.update.attempts, u.update.due = 0, newArea
		u.updateLater(fmt.Errorf("%w, and the UE has no service until it is in another tracking area", err), 0, false)
	case cause.bars() || cause == causeEPSNotAllowedInPLMN:
		u.fail(err, false)
	case wait > 0:
		u.update.attempts, u.update.congested = 0, true
		u.start(&u.backOff, wait)
		u.updateLater(backingOff(err, wait), wait, false)
	case cause.protocolError():
		u.update.attempts = maxAttempts - 1
		u.updateFailed(err, false)
	default:
		u.updateFailed(err, false)
	}
}

// updateFailed follows 5.5.3.2.6.
func (u *UE) updateFailed(err error, release bool) {
	t := &u.update
	t.attempts++
	switch {
	case t.attempts < maxAttempts:
		u.updateLater(err, u.cfg.RetryDelay, release)
	case t.retryPeriod == 0:
		u.updateLater(fmt.Errorf("%w; the UE tries again when it has data (T3402 is deactivated)", err), lte.Infinite, release)
	default:
		u.updateLater(fmt.Errorf("%w; the UE tries again when it has data, or in %d s (T3402)", err, t.retryPeriod/second), t.retryPeriod, release)
	}
}

// updateLater leaves the UE registered, with the update still due.
func (u *UE) updateLater(err error, wait int, release bool) {
	u.enter(Registered, 0)
	u.start(&u.update.wait, wait)
	if u.connected {
		u.served = false
		u.start(&u.t3440, u.cfg.RetryDelay)
	}
	u.report(Warning, err, release)
}
