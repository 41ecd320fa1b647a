package epc

import (
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
)

// CommandKind is what S1AP would ask of the eNB.
type CommandKind uint8

const (
	// Transfer sends NAS in a DLInformationTransfer.
	Transfer CommandKind = iota
	// Setup starts security with KeNB, then sets up the data bearers with NAS, if
	// any, in the reconfiguration. The eNB answers with BearerUp.
	Setup
	// ChangeBearers adds and releases data bearers to match HasBearer, with NAS, if any, in the reconfiguration.
	ChangeBearers
	// Release ends the RRC connection, after what was sent before has arrived.
	Release
)

// Command is an order for the eNB.
type Command struct {
	Kind CommandKind
	NAS  []byte
	KeNB security.Key
}

// Connection is the signalling of one RRC connection. Collect its orders with Next.
type Connection struct {
	// OnCommand, if set, is called when there is a new one.
	OnCommand func()
	// TAC is that of the UE's cell.
	TAC uint16

	core     *Core
	user     *User
	mtmsi    uint32
	commands []Command
	bearer   func(bearer int, packet []byte) bool
	// settingUp is set once the data bearers have been asked for.
	secure, settingUp bool

	awaited      nas.Type
	vector       security.Vector
	capabilities []byte
	request      nas.Message // for PDN connectivity within an attach, or for a tracking area update
	asked        nas.PowerSaving
	keySet       uint8
	kenb         security.Key
}

// Connect opens a connection for a UE that gave this M-TMSI in its
// RRCConnectionRequest, or zero if it gave a random identity.
func (c *Core) Connect(mtmsi uint32) *Connection {
	return &Connection{core: c, mtmsi: mtmsi, TAC: c.cfg.TAC}
}

// User returns the subscriber, or nil until it is known.
func (c *Connection) User() *User { return c.user }

// Next takes the oldest order.
func (c *Connection) Next() (command Command, ok bool) {
	if len(c.commands) == 0 {
		return command, false
	}
	command, c.commands = c.commands[0], c.commands[1:]
	return command, true
}

func (c *Connection) command(command Command) {
	c.commands, c.settingUp = append(c.commands, command), c.settingUp || command.Kind == Setup
	if c.OnCommand != nil {
		c.OnCommand()
	}
}

// BearerUp gives the core a function that queues a downlink packet on a data
// bearer, and reports whether there was room.
func (c *Connection) BearerUp(send func(bearer int, packet []byte) bool) {
	if u := c.user; u != nil {
		for _, packet := range u.held {
			send(u.bearerTo(packet), packet)
		}
		c.bearer, u.held, u.pagesLeft = send, nil, 0
	}
}

// Released tells that the RRC connection has ended, for whatever reason.
func (c *Connection) Released() {
	if c.user != nil {
		c.user.connection = nil
	}
	c.user, c.bearer, c.secure, c.awaited = nil, nil, false, 0
}

// bind gives the user to this connection, and takes it from any older one.
func (c *Connection) bind(u *User) {
	if old := u.connection; old != nil && old != c {
		old.release()
	}
	if c.user != nil {
		c.user.connection = nil
	}
	c.user, u.connection, u.idle = u, c, 0
}

func (c *Connection) release() {
	c.command(Command{Kind: Release})
	c.Released()
}

func (c *Connection) transfer(pdu []byte) {
	c.command(Command{Kind: Transfer, NAS: pdu})
}

func (c *Connection) send(m nas.Message) {
	if c.secure {
		c.transfer(c.user.context.Protect(nas.Ciphered, m.Encode()))
	} else {
		c.transfer(m.Encode())
	}
}

func (c *Connection) ask(m nas.Message, answer nas.Type) {
	c.awaited = answer
	c.send(m)
}

func (c *Connection) reject(kind nas.Type, cause nas.EMMCause, ies nas.IEs) {
	ies[nas.Cause] = []byte{byte(cause)}
	c.core.Stats.Rejects++
	c.secure = c.secure && !c.core.Faults.PlainRejects
	c.send(nas.Message{Type: kind, IEs: ies})
	c.release()
}

// Receive takes a NAS message from the UE.
func (c *Connection) Receive(pdu []byte) {
	if c.core.Faults.Absent {
		return
	}
	h, body := nas.Peek(pdu)
	if h == nas.ServiceRequestHeader {
		c.serviceRequest(pdu)
		return
	}
	u, genuine := c.user, false
	if u == nil {
		u = c.sender(body)
	}
	if u != nil && u.context != nil {
		if plain, ok := u.context.Open(pdu); ok {
			c.bind(u)
			body, genuine, c.secure = plain, true, true
		}
	}
	m, err := nas.DecodeUplink(append([]byte(nil), body...))
	if err != nil || !genuine && (c.secure || !allowedUnprotected(m.Type)) {
		c.core.Stats.Discarded++
		return
	}
	c.handle(m)
}

// allowedUnprotected is the list of TS 24.301 4.4.4.3.
func allowedUnprotected(t nas.Type) bool {
	switch t {
	case nas.AttachRequest, nas.UpdateRequest, nas.IdentityResponse, nas.AuthenticationResponse, nas.AuthenticationFailure,
		nas.SecurityModeReject, nas.DetachRequest, nas.DetachAccept, nas.ControlPlaneServiceRequest:
		return true
	}
	return false
}

// sender returns whom a connection's first message claims to be from, by its GUTI or else the S-TMSI.
func (c *Connection) sender(body []byte) *User {
	if m, err := nas.DecodeUplink(body); err == nil && m.IEs[nas.MobileIdentity] != nil {
		return c.core.userOf(m)
	}
	return c.core.byMTMSI[c.mtmsi]
}

func (c *Connection) serviceRequest(pdu []byte) {
	switch u := c.core.byMTMSI[c.mtmsi]; {
	case u == nil || u.context == nil || !u.context.OpenServiceRequest(pdu):
		c.reject(nas.ServiceReject, nas.CauseIdentityUnknown, nas.IEs{})
	case !u.registered:
		c.reject(nas.ServiceReject, nas.CauseImplicitlyDetached, nas.IEs{})
	case c.core.Faults.Service != 0:
		c.reject(nas.ServiceReject, c.core.Faults.Service, nas.IEs{})
	default:
		c.bind(u)
		c.secure = true
		c.core.Stats.ServiceRequests++
		c.command(Command{Kind: Setup, KeNB: u.context.KeNB()})
	}
}

func (c *Connection) detach(m nas.Message) {
	const switchOff = 8
	if m.Type == nas.DetachRequest && m.Byte(nas.Kind)&switchOff == 0 {
		c.send(nas.Message{Type: nas.DetachAccept})
	}
	if c.user != nil {
		c.user.deregister()
		c.core.Stats.Detaches++
	}
	c.release()
}
