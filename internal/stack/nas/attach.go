package nas

import (
	"fmt"
)

// Attach starts to register with the cell's network, unless it has begun already.
func (u *UE) Attach(plmn PLMN) {
	if u.state != Deregistered {
		return
	}
	u.area.PLMN, u.attempts = plmn, 0
	if u.connected {
		u.enter(AttachPending, reattachDelay)
	} else {
		u.attach()
	}
}

// capabilities are EEA0 to EEA3 and EIA1 to EIA3 (9.9.3.34).
const capabilities = "\xf0\x70"

func (u *UE) attach() {
	const epsAttach = 1
	u.forget()
	if u.attempts == maxAttempts-1 { // a handset tries its IMSI after T3402, and this UE stops there
		u.forgetIdentity()
	}
	u.enter(Attaching, t3410)
	u.planSessions()
	ies := u.introduction(epsAttach)
	ies[ESMContainer] = u.connectivityRequest().Encode()
	request := Message{Type: AttachRequest, IEs: ies}
	u.sentRequest = request.Encode()
	u.send(request)
}

// introduction returns what an attach and a tracking area update both say of the UE (5.5.1.2.2, 5.5.3.2.2).
func (u *UE) introduction(kind byte) IEs {
	const native, extendedPeriodicTimers = 0, 1
	u.requestedIn = u.area
	ies := IEs{Kind: {u.keySet()<<4 | kind}, MobileIdentity: u.epsIdentity(), Capabilities: []byte(capabilities)}
	if u.hasGUTI {
		ies[OldGUTIType], ies[LastTAI] = []byte{native}, u.lastArea.Encode()
	}
	if !u.cfg.Basic {
		ies[FeatureSupport] = []byte{extendedPeriodicTimers}
	}
	if u.cfg.Mode == NBS1 {
		ies[Capabilities], ies[AdditionalUpdate] = []byte(narrowbandCapabilities), []byte{prefersControlPlane}
	}
	u.cfg.PowerSaving.AddTo(ies, u.cfg.Mode)
	return ies
}

func (u *UE) keySet() byte {
	if u.context == nil {
		return NoKey
	}
	return u.context.KSI
}

func (u *UE) epsIdentity() []byte {
	if u.hasGUTI {
		return u.guti.Encode()
	}
	return EncodeDigits(IdentityIMSI, u.cfg.IMSI)
}

// retry ends an attempt (5.5.1.2.6). After the fifth it gives up, where a handset would wait 12 minutes (T3402).
func (u *UE) retry(err error, release bool) {
	u.attempts++
	if u.attempts >= maxAttempts {
		u.fail(fmt.Errorf("gave up after %d attempts: %w", u.attempts, err), release)
		return
	}
	u.attachLater(Retrying, err, u.cfg.RetryDelay, release)
}

// attachLater forgets the registration, and attaches after so many subframes.
func (u *UE) attachLater(kind EventKind, err error, wait int, release bool) {
	u.forget()
	u.enter(AttachPending, wait)
	if u.connected && wait > u.cfg.RetryDelay {
		u.start(&u.t3440, u.cfg.RetryDelay)
	}
	u.report(kind, err, release)
}

func (u *UE) fail(err error, release bool) {
	u.forgetIdentity()
	u.report(Failed, err, release)
}
