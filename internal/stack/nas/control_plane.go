package nas

// This file is NB-S1 mode, in which user data goes over the control plane (5.3.15, 6.6.4).

// Mode is the S1 mode of a UE.
type Mode uint8

// The modes: that of LTE and LTE-M, and that of NB-IoT.
const (
	WBS1 Mode = iota
	NBS1
)

// Elements of NB-S1 mode.
const (
	// narrowbandCapabilities adds control plane CIoT EPS optimization and the extended protocol configuration options (9.9.3.34).
	narrowbandCapabilities = capabilities + "\x00\x00\x00\x84"
	// prefersControlPlane and SignallingActive are bits of the additional update type (9.9.3.0B).
	prefersControlPlane = 4
	SignallingActive    = 2
)

// emm returns the length of an EMM timer that NB-S1 mode extends (4.7), and esm that of an ESM timer (4.8).
func (m Mode) emm(subframes int) int { return subframes + int(m)*240*second }

func (m Mode) esm(subframes int) int { return subframes + int(m)*180*second }

// options returns the element that has the protocol configuration options (6.6.1.1).
func (m Mode) options() IE { return [...]IE{WBS1: Options, NBS1: ExtendedOptions}[m] }

// DataTransport returns the message that carries an IP packet.
func DataTransport(bearer int, packet []byte) Message {
	return Message{Type: ESMDataTransport, Bearer: uint8(bearer), IEs: IEs{UserData: packet}}
}

// SendData sends an IP packet over the control plane, from idle within a service request. It reports false if the
// packet must wait.
func (u *UE) SendData(bearer int, packet []byte) bool {
	switch {
	case u.state != Registered:
		return false
	case u.connected && u.served:
		u.send(DataTransport(bearer, packet))
		return true
	}
	u.requestService(Data, DataTransport(bearer, packet).Encode())
	return u.state == RequestingService
}

// requestControlPlane follows 5.6.1.2.2.
func (u *UE) requestControlPlane(cause Establishment, container []byte) {
	const terminating = 1
	m, header := Message{Type: ControlPlaneServiceRequest, IEs: IEs{Kind: {u.keySet() << 4}}}, Protected
	if cause == Paged {
		m.IEs[Kind][0] |= terminating
	}
	if container != nil {
		m.IEs[ESMContainer], header = container, PartiallyCiphered
		u.show(true, m.Encode())
	}
	u.transmit(m.Type.String(), u.context.Protect(header, m.Encode()), cause)
}

// endsServiceRequest reports whether a message completes a control plane service request as a Service accept does (5.6.1.4.2).
func (u *UE) endsServiceRequest(m Message) bool {
	return u.cfg.Mode == NBS1 && u.state == RequestingService && u.secure && m.Type.IsESM()
}

func (u *UE) receiveData(m Message) {
	switch {
	case u.cfg.Data == nil:
		u.status(m, causeUnknownType)
	case u.bearers[m.Bearer].linked == 0:
		u.status(m, byte(CauseInvalidBearer))
	default:
		u.cfg.Data(int(m.Bearer), m.IEs[UserData])
	}
}

// cipherContainer ciphers or deciphers, in place, the ESM message in a control plane service request (4.4.5).
func (c *Context) cipherContainer(message []byte, count uint32, transmit bool) {
	if m, err := DecodeUplink(message); err == nil && m.Type == ControlPlaneServiceRequest {
		container := m.IEs[ESMContainer]
		c.protector.Cipher(container, container, c.input(count, transmit))
	}
}
