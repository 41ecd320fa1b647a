package epc

import (
	"bytes"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
)

// networkName is "lteue" in packed septets.
const networkName = "\x85\x6c\x7a\xb9\x5e\x06"

func (c *Connection) handle(m nas.Message) {
	switch {
	case m.Type == nas.AttachRequest:
		c.attach(m)
	case m.Type == nas.ControlPlaneServiceRequest:
		c.controlPlaneService(m)
	case m.Type == nas.UpdateRequest:
		c.requestUpdate(m)
	case m.Type.IsESM() && c.user != nil && c.user.registered:
		c.manageSession(m)
	case m.Type == nas.DetachRequest || m.Type == nas.DetachAccept:
		c.detach(m)
	case m.Type == nas.AuthenticationFailure && c.awaited == nas.AuthenticationResponse:
		c.resynchronise(m)
	case m.Type == nas.SecurityModeReject && c.awaited == nas.SecurityModeComplete:
		c.release()
	case m.Type != c.awaited:
	case m.Type == nas.IdentityResponse:
		c.identify(m)
	case m.Type == nas.AuthenticationResponse:
		c.startSecurity(m)
	case m.Type == nas.SecurityModeComplete:
		c.secured(m)
	case m.Type == nas.ESMInformationResponse:
		c.accept(m.IEs[nas.AccessPoint])
	case m.Type == nas.UpdateComplete:
		c.completeUpdate()
	case m.Type == nas.AttachComplete:
		c.awaited, c.user.registered = 0, true
		c.core.Stats.Attaches++
		c.send(nas.Message{Type: nas.EMMInformation, IEs: nas.IEs{nas.FullName: []byte(networkName)}})
		if c.user.OnAttach != nil {
			c.user.OnAttach()
		}
	}
}

func (c *Connection) attach(m nas.Message) {
	c.capabilities = m.IEs[nas.Capabilities][:2]
	request, err := nas.DecodeUplink(m.IEs[nas.ESMContainer])
	c.request, c.asked = request, m.PowerSaving(c.core.cfg.Mode)
	switch kind, _ := nas.DecodeDigits(m.IEs[nas.MobileIdentity]); {
	case c.core.Faults.Attach != 0:
		c.reject(nas.AttachReject, c.core.Faults.Attach, nas.IEs{})
	case err != nil || request.Type != nas.PDNConnectivityRequest:
		c.reject(nas.AttachReject, nas.CauseESMFailure, nas.IEs{})
	case c.secure && !c.core.cfg.Reauthenticate && !c.core.cfg.AskIdentity: // by GUTI, with its security context
		c.user.deregister()
		c.kenb = c.user.context.KeNB()
		c.askForSession()
	case kind != nas.IdentityIMSI || c.core.cfg.AskIdentity:
		c.ask(nas.Message{Type: nas.IdentityRequest, IEs: nas.IEs{nas.Kind: {nas.IdentityIMSI}}}, nas.IdentityResponse)
	default:
		c.identify(m)
	}
}

func (c *Connection) identify(m nas.Message) {
	_, imsi := nas.DecodeDigits(m.IEs[nas.MobileIdentity])
	u := c.core.User(imsi)
	if u == nil {
		c.reject(nas.AttachReject, nas.CauseNoServicesAllowed, nas.IEs{}) // as TS 29.272 Annex A maps an unknown user
		return
	}
	c.bind(u)
	u.deregister()
	u.capabilities = c.capabilities
	if !c.secure {
		u.context = nil
	}
	c.challenge()
}

func (c *Connection) challenge() {
	const amf, sqnStep = 0x8000, 32 // the separation bit; one step of SEQ above five bits of IND
	var rand [16]byte
	_, _ = c.core.random.Read(rand[:]) // never fails
	s := &c.user.subscriber
	s.SQN += sqnStep
	c.vector = s.Credentials.Challenge(rand, s.SQN, amf)
	if old := c.user.context; old != nil {
		c.keySet = (old.KSI + 1) % nas.NoKey
	}
	c.ask(nas.Message{Type: nas.AuthenticationRequest, IEs: nas.IEs{
		nas.Kind: {c.keySet}, nas.RAND: rand[:], nas.AUTN: c.vector.AUTN[:],
	}}, nas.AuthenticationResponse)
}

func (c *Connection) resynchronise(m nas.Message) {
	if auts := m.IEs[nas.AUTS]; auts != nil {
		s := &c.user.subscriber
		if sqn, ok := s.Credentials.Resynchronise(c.vector.RAND, [14]byte(auts)); ok {
			s.SQN = sqn
			c.core.Stats.Resynchronisations++
			c.challenge()
			return
		}
	}
	c.reject(nas.AuthenticationReject, 0, nas.IEs{})
}

func (c *Connection) startSecurity(m nas.Message) {
	cfg, v := c.core.cfg, c.vector
	context := &nas.Context{KSI: c.keySet, KASME: security.KASME(v.CK, v.IK, cfg.PLMN, v.AUTN), Network: true}
	if !bytes.Equal(m.IEs[nas.RES], v.RES) || context.Select(cfg.Ciphering, cfg.Integrity) != nil {
		c.reject(nas.AuthenticationReject, 0, nas.IEs{})
		return
	}
	if c.core.Faults.UnknownCipher {
		cfg.Ciphering = security.EEA3 + 1
	}
	command := nas.Message{Type: nas.SecurityModeCommand, IEs: nas.IEs{
		nas.Algorithms: {byte(cfg.Ciphering)<<4 | byte(cfg.Integrity)}, nas.Kind: {context.KSI}, nas.Capabilities: c.user.capabilities,
	}}
	if cfg.AskIdentity {
		command.IEs[nas.IMEISVRequest] = []byte{1}
	}
	c.user.context, c.awaited = context, nas.SecurityModeComplete
	c.transfer(context.Protect(nas.ProtectedNewContext, command.Encode()))
}

func (c *Connection) secured(m nas.Message) {
	c.kenb = c.user.context.KeNB()
	_, c.user.IMEISV = nas.DecodeDigits(m.IEs[nas.MobileIdentity])
	if c.request.Type == nas.UpdateRequest {
		c.acceptUpdate()
		return
	}
	c.askForSession()
}

func (c *Connection) askForSession() {
	if c.core.cfg.AskInformation || c.request.Byte(nas.InformationTransfer)&1 == 1 {
		c.ask(nas.Message{Type: nas.ESMInformationRequest, PTI: c.request.PTI}, nas.ESMInformationResponse)
	} else {
		c.accept(c.request.IEs[nas.AccessPoint])
	}
}

func (c *Connection) accept(apn []byte) {
	const epsOnly = 1
	u, bearer := c.user, c.openSession(c.request, apn)
	if bearer.Type == nas.PDNConnectivityReject {
		c.reject(nas.AttachReject, nas.CauseESMFailure, nas.IEs{nas.ESMContainer: bearer.Encode()})
		return
	}
	c.core.assignGUTI(u)
	accept := nas.Message{Type: nas.AttachAccept, IEs: c.register(nas.IEs{
		nas.Kind: {epsOnly}, nas.ESMContainer: bearer.Encode(), nas.MobileIdentity: u.guti.Encode(),
	})}
	c.awaited = nas.AttachComplete
	c.command(Command{Setup, u.context.Protect(nas.Ciphered, accept.Encode()), c.kenb})
}
