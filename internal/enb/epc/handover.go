package epc

import "github.com/lteue/lteue/internal/stack/security"

// NextHop returns the NH that follows another, or the first KeNB, as a path switch gives it (TS 33.401 7.2.8.4).
func (c *Connection) NextHop(previous security.Key) security.Key {
	if c.user == nil || c.user.context == nil {
		return previous
	}
	return security.NextHop(c.user.context.KASME, previous)
}
