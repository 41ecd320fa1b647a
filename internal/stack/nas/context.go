package nas

import (
	"encoding/binary"
	"slices"

	"github.com/lteue/lteue/internal/stack/security"
)

// Header is a security header type (9.3.1).
type Header uint8

// The header types. The last is the whole of a Service request.
const (
	Plain Header = iota
	Protected
	Ciphered
	ProtectedNewContext
	CipheredNewContext
	PartiallyCiphered
	ServiceRequestHeader Header = 12
)

// NoKey is the key set identifier of a UE that has no security context.
const NoKey = 7

const headerSize = 6

// Peek returns a PDU's header type and, unchecked, what follows the header.
func Peek(pdu []byte) (Header, []byte) {
	if len(pdu) == 0 || pdu[0]&15 != protocolEMM || pdu[0] == protocolEMM {
		return Plain, pdu
	}
	return Header(pdu[0] >> 4), pdu[min(headerSize, len(pdu)):]
}

func (h Header) ciphered() bool { return h == Ciphered || h == CipheredNewContext }

// Context is an EPS security context (4.4.2) at either end.
type Context struct {
	KSI   uint8
	KASME security.Key
	// Network is true in the MME.
	Network bool

	protector        *security.Protector
	txCount, rxCount uint32 // the next to send, and one above the highest that was accepted
	// overtaken has bit i set if the count rxCount-1-i has not come.
	overtaken uint16
}

// Select derives the keys for a pair of algorithms. It comes before all other use.
func (c *Context) Select(eea security.Ciphering, eia security.Integrity) (err error) {
	c.protector, err = security.NewProtector(security.NASSuite(c.KASME, eea, eia))
	return err
}

// KeNB derives the access stratum's key from the latest uplink message (TS 33.401 7.2.6.2).
func (c *Context) KeNB() security.Key {
	if c.Network {
		return security.KeNB(c.KASME, c.rxCount-1)
	}
	return security.KeNB(c.KASME, c.txCount-1)
}

func (c *Context) input(count uint32, transmit bool) security.Input {
	if transmit == c.Network {
		return security.Input{Count: count, Direction: security.Downlink}
	}
	return security.Input{Count: count}
}

// Protect wraps a plain message.
func (c *Context) Protect(h Header, plain []byte) []byte {
	in := c.input(c.txCount, true)
	pdu := append([]byte{byte(h)<<4 | protocolEMM, 0, 0, 0, 0, byte(c.txCount)}, plain...)
	if h.ciphered() {
		c.protector.Cipher(pdu[headerSize:], plain, in)
	}
	if h == PartiallyCiphered {
		c.cipherContainer(pdu[headerSize:], in.Count, true)
	}
	binary.BigEndian.PutUint32(pdu[1:], c.protector.MAC(pdu[headerSize-1:], in))
	c.txCount++
	return pdu
}

// Open checks and deciphers a protected message. Each count is accepted once at most (4.4.3.2). One of the latest
// may come late, as a message in a reconfiguration, on SRB1, overtakes those on SRB2.
func (c *Context) Open(pdu []byte) (plain []byte, ok bool) {
	h, body := Peek(pdu)
	if h == Plain || h > PartiallyCiphered || h == PartiallyCiphered && !c.Network || len(body) == 0 {
		return nil, false
	}
	ahead := pdu[headerSize-1] - byte(c.rxCount)
	in, behind := c.input(c.rxCount+uint32(ahead), false), ^ahead
	late := c.overtaken>>behind&1 == 1
	if late {
		in.Count -= 256
	}
	if c.protector.MAC(pdu[headerSize-1:], in) != binary.BigEndian.Uint32(pdu[1:]) {
		return nil, false
	}
	switch {
	case late:
		c.overtaken &^= 1 << behind
	case c.Network: // the uplink keeps its order
		c.rxCount = in.Count + 1
	default:
		c.rxCount, c.overtaken = in.Count+1, (c.overtaken<<ahead|(1<<ahead-1))<<1
	}
	plain = slices.Clone(body)
	if h.ciphered() {
		c.protector.Cipher(plain, plain, in)
	}
	if h == PartiallyCiphered {
		c.cipherContainer(plain, in.Count, false)
	}
	return plain, true
}

// serviceRequest has five bits of the count and a short MAC (8.2.25).
func (c *Context) serviceRequest(count uint32) []byte {
	pdu := []byte{byte(ServiceRequestHeader)<<4 | protocolEMM, c.KSI<<5 | byte(count&31)}
	return binary.BigEndian.AppendUint16(pdu, uint16(c.protector.MAC(pdu, security.Input{Count: count})))
}

// OpenServiceRequest checks a Service request in the MME.
func (c *Context) OpenServiceRequest(pdu []byte) bool {
	if len(pdu) != 4 {
		return false
	}
	count := c.rxCount + (uint32(pdu[1])-c.rxCount)&31
	ok := slices.Equal(pdu, c.serviceRequest(count))
	if ok {
		c.rxCount = count + 1
	}
	return ok
}
