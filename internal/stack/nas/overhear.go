package nas

import "github.com/lteue/lteue/internal/stack/security"

// Overhearer names the downlink messages of another UE's connection, without its keys.
type Overhearer struct {
	// clear is set once the null cipher has been chosen.
	clear bool
}

// Plain returns a PDU without its header, or nil if it is ciphered.
func (o *Overhearer) Plain(pdu []byte) []byte {
	h, body := Peek(pdu)
	if h.ciphered() && !o.clear {
		return nil
	}
	return body
}

// Name returns what a PDU is, as far as that can be told.
func (o *Overhearer) Name(pdu []byte) string {
	body := o.Plain(pdu)
	if body == nil {
		return "Ciphered message"
	}
	m, err := DecodeDownlink(body)
	if err != nil {
		return "Unreadable message"
	}
	if m.Type == SecurityModeCommand {
		o.clear = security.Ciphering(m.Byte(Algorithms)>>4&7) == security.EEA0
	}
	return m.Type.String()
}
