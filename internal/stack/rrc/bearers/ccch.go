package bearers

import "github.com/lteue/lteue/mac"

// Channels joins a Set and the common control channel into a mac.Channels.
type Channels struct {
	// Set is replaced for each connection.
	*Set
	// Outgoing is the message that waits on CCCH, which is sent whole (RLC TM).
	Outgoing []byte
	// Incoming is lent each message from CCCH.
	Incoming func(message []byte)
}

// Pending returns the bytes waiting on a logical channel.
func (c *Channels) Pending(lcid int) int {
	if lcid == mac.CCCH {
		return len(c.Outgoing)
	}
	return c.Set.Pending(lcid)
}

// Fill writes one SDU of at most len(sdu) bytes and returns its size, or 0 if none fits.
func (c *Channels) Fill(lcid int, sdu []byte) int {
	if lcid != mac.CCCH {
		return c.Set.Fill(lcid, sdu)
	}
	if len(c.Outgoing) > len(sdu) {
		return 0
	}
	n := copy(sdu, c.Outgoing)
	c.Outgoing = nil
	return n
}

// Deliver takes a received SDU.
func (c *Channels) Deliver(lcid int, sdu []byte) {
	if lcid == mac.CCCH {
		c.Incoming(sdu)
	} else {
		c.Set.Deliver(lcid, sdu)
	}
}
