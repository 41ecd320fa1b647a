package nas

import (
	"errors"

	"github.com/lteue/lteue/internal/stack/security"
)

// Failures that have no EMM cause of their own.
var (
	ErrNoAnswer       = errors.New("the attach did not finish in 15 s (T3410)")
	ErrAuthentication = errors.New("the network rejected the authentication")
	ErrSecurity       = errors.New("refused security")
)

// Advice returns the likeliest reason for an Event's error, with what to try, or nothing.
func Advice(err error) string {
	var known interface{ advice() string }
	if errors.As(err, &known) {
		return known.advice()
	}
	return ""
}

// advised is an error whose reason is better known than its cause tells.
type advised struct {
	error
	text string
}

func (a advised) Unwrap() error { return a.error }

func (a advised) advice() string { return a.text }

// keyAdvice tries a challenge that failed with the usual mix-ups of the same keys.
func keyAdvice(c security.Credentials, rand, autn [16]byte) string {
	kind := "the key in $LTEUE_OPC is the core's OP: move it to $LTEUE_OP"
	if c.OPc.IsZero() {
		kind = "the key in $LTEUE_OP is the core's OPc: move it to $LTEUE_OPC"
	}
	algorithm := "the core uses the XOR algorithm for this subscriber: give --xor"
	if c.XOR {
		algorithm = "the core uses Milenage for this subscriber: leave out --xor"
	}
	for _, other := range []struct {
		security.Credentials
		advice string
	}{
		{security.Credentials{K: c.K, OP: c.OPc, OPc: c.OP}, kind},
		{security.Credentials{K: c.K, OP: c.OP, OPc: c.OPc, XOR: !c.XOR}, algorithm},
		{security.Credentials{K: c.OPc, OPc: c.K}, "K and OPc have changed places: exchange $LTEUE_K and $LTEUE_OPC"},
	} {
		if other.Validate() != nil {
			continue
		}
		if _, err := security.NewUSIM(other.Credentials, 0).Authenticate(rand, autn); !errors.Is(err, security.ErrMAC) {
			return other.advice
		}
	}
	return "" // K and OPc go into one code, so which of them is wrong cannot be told
}
