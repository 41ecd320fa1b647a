package epc

import (
	"github.com/lteue/lteue/internal/stack/nas"
)

// requestUpdate follows TS 24.301 5.5.3.2. A request that has failed its integrity check leads to authentication.
func (c *Connection) requestUpdate(m nas.Message) {
	u := c.core.userOf(m)
	c.asked = m.PowerSaving(c.core.cfg.Mode)
	switch {
	case c.core.Faults.IgnoreUpdates:
	case c.core.Faults.Update != 0:
		c.reject(nas.UpdateReject, c.core.Faults.Update, nas.IEs{})
	case u == nil || u.context == nil:
		c.reject(nas.UpdateReject, nas.CauseIdentityUnknown, nas.IEs{})
	case !u.registered:
		c.reject(nas.UpdateReject, nas.CauseImplicitlyDetached, nas.IEs{})
	case !c.secure || c.core.cfg.Reauthenticate && c.bearer == nil:
		c.bind(u)
		c.request = m
		c.challenge()
	default:
		c.request, c.kenb = m, u.context.KeNB()
		c.acceptUpdate()
	}
}

// acceptUpdate gives a new GUTI unless the update is periodic.
func (c *Connection) acceptUpdate() {
	const updated, periodic = 0, 3
	u := c.user
	u.keepSessions(c.request.HasBearer)
	if len(u.sessions) == 0 {
		u.deregister()
		c.reject(nas.UpdateReject, nas.CauseNoBearer, nas.IEs{})
		return
	}
	c.core.Stats.Updates++
	accept := nas.Message{Type: nas.UpdateAccept, IEs: c.register(nas.IEs{nas.Kind: {updated}, nas.BearerStatus: nas.EncodeBearerStatus(c.HasBearer)})}
	c.awaited = 0
	if c.request.Byte(nas.Kind)&7 != periodic {
		c.core.assignGUTI(u)
		accept.IEs[nas.MobileIdentity], c.awaited = u.guti.Encode(), nas.UpdateComplete
	}
	if c.bearer == nil && c.wantsBearers() {
		c.command(Command{Setup, u.context.Protect(nas.Ciphered, accept.Encode()), c.kenb})
		return
	}
	c.send(accept)
	if c.awaited == 0 {
		c.completeUpdate()
	}
}

// wantsBearers reports whether an update has the active flag, or downlink data waits.
func (c *Connection) wantsBearers() bool {
	const activeFlag = 8
	return c.request.Byte(nas.Kind)&activeFlag != 0 || c.request.Byte(nas.AdditionalUpdate)&nas.SignallingActive != 0 || len(c.user.held) > 0
}

func (c *Connection) completeUpdate() {
	c.awaited = 0
	if c.bearer == nil && !c.settingUp {
		c.release()
	}
}

// register notes the UE's tracking area, and adds that and the timers to the elements of an accept.
func (c *Connection) register(ies nas.IEs) nas.IEs {
	const oneTAI = 0
	c.user.tac = c.TAC
	ies[nas.TAIList] = append([]byte{oneTAI}, nas.TAI{PLMN: c.core.cfg.PLMN, TAC: c.TAC}.Encode()...)
	c.grantPowerSaving(ies)
	if c.core.cfg.Mode == nas.NBS1 {
		ies[nas.NetworkFeatures] = []byte{0x80, 0x08} // control plane CIoT EPS optimization, and the extended options
	}
	return ies
}

// watchIdle detaches a UE that has missed its periodic update, after the mobile reachable and implicit detach timers (5.3.5).
func (c *Core) watchIdle(u *User) {
	const margin = 4 * 60 * 1000
	if !u.registered || u.connection != nil {
		return
	}
	u.idle++
	if u.period > 0 && u.idle > 2*(u.period+min(u.period, margin)) {
		c.Stats.ImplicitDetaches++
		u.deregister()
	}
}
