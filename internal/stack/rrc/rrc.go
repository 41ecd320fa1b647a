// Package rrc turns the messages of TS 36.331 into the plain configuration of
// the layers below. It collects system information, applies dedicated
// configuration, and follows another UE's connection from its downlink.
//
// Whatever is off the air leaves this package in range: a value that is not
// is reported, and replaced by one that is.
package rrc

import (
	"fmt"
	"math"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Fault is something that the network sent and the specifications forbid.
type Fault struct {
	// Clause is where they do, such as "TS 36.211 5.7.1".
	Clause string
	Text   string
	// Harmless is set if a UE can work with the cell regardless.
	Harmless bool
}

func (f *Fault) Error() string { return fmt.Sprintf("%s (%s)", f.Text, f.Clause) }

// Unsupported names a valid feature that lteue lacks and cannot ignore.
type Unsupported string

func (u Unsupported) Error() string { return string(u) + " is not supported" }

// checker gathers what is wrong with a message while it is translated.
type checker struct {
	problems []error
}

// require reports a fault unless ok, which it returns.
func (c *checker) require(ok bool, clause, format string, args ...any) bool {
	if !ok {
		c.problems = append(c.problems, &Fault{Clause: clause, Text: fmt.Sprintf(format, args...)})
	}
	return ok
}

// expect is require for a harmless fault.
func (c *checker) expect(ok bool, clause, format string, args ...any) bool {
	if !ok {
		c.problems = append(c.problems, &Fault{Clause: clause, Text: fmt.Sprintf(format, args...), Harmless: true})
	}
	return ok
}

// refuse reports an unsupported feature if it is used.
func (c *checker) refuse(used bool, feature string) {
	if used {
		c.problems = append(c.problems, Unsupported(feature))
	}
}

// set stores the number of an enumeration that has spare values, if it is present.
func (c *checker) set(dst *int, name string, e uper.Enum) {
	if e == "" {
		return
	}
	if _, ok := e.Number(); c.require(ok, "TS 36.331 5.7.3", "%s has the undefined value %s", name, e) {
		*dst = Number(e)
	}
}

// Number returns what an enumeration stands for: lte.Infinite for infinity, and 0 if it is no number.
func Number(e uper.Enum) int {
	n, _ := e.Number()
	if math.IsInf(n, 0) {
		return lte.Infinite
	}
	return int(n)
}

// MessageName returns the name of a logical channel's message, such as "RRCConnectionSetup".
func MessageName[T any](c1 *T) string {
	if c1 == nil {
		return "MessageClassExtension"
	}
	name := uper.Chosen(c1)
	for _, initials := range []string{"rrc", "ue", "ul", "dl", "mbsfn", "scptm", name[:1]} {
		if rest, ok := strings.CutPrefix(name, initials); ok {
			return strings.ToUpper(initials) + rest
		}
	}
	return name
}

// STMSI returns the S-TMSI of a GUTI's last two parts.
func STMSI(mmeCode uint8, mtmsi uint32) *msg.STMSI {
	return &msg.STMSI{Mmec: uper.BitsOf(uint64(mmeCode), 8), MTMSI: uper.BitsOf(uint64(mtmsi), 32)}
}
