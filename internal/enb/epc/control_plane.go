package epc

import "github.com/lteue/lteue/internal/stack/nas"

// UserByMTMSI returns the subscriber with an M-TMSI, or nil.
func (c *Core) UserByMTMSI(mtmsi uint32) *User { return c.byMTMSI[mtmsi] }

// ControlPlaneUp is BearerUp for an NB-IoT eNB: downlink packets come to it as NAS messages, while it has room.
func (c *Connection) ControlPlaneUp(hasRoom func() bool) {
	c.BearerUp(func(bearer int, packet []byte) bool {
		room := hasRoom()
		if room {
			c.send(nas.DataTransport(bearer, packet))
		}
		return room
	})
}

// Waiting counts the orders that have not been taken.
func (c *Connection) Waiting() int { return len(c.commands) }

// controlPlaneService follows TS 24.301 5.6.1.4.2.
func (c *Connection) controlPlaneService(m nas.Message) {
	switch {
	case !c.secure:
		c.reject(nas.ServiceReject, nas.CauseIdentityUnknown, nas.IEs{})
	case !c.user.registered:
		c.reject(nas.ServiceReject, nas.CauseImplicitlyDetached, nas.IEs{})
	case c.core.Faults.Service != 0:
		c.reject(nas.ServiceReject, c.core.Faults.Service, nas.IEs{})
	default:
		c.core.Stats.ServiceRequests++
		c.send(nas.Message{Type: nas.ServiceAccept})
		c.command(Command{Kind: Setup})
		if data, err := nas.DecodeUplink(m.IEs[nas.ESMContainer]); err == nil && data.Type.IsESM() {
			c.manageSession(data)
		}
	}
}
