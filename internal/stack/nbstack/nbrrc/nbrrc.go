// Package nbrrc turns NB-IoT's messages of TS 36.331 6.7 into the plain configuration of the layers below. Whatever is off
// the air leaves it in range, or as an *rrc.Fault or an rrc.Unsupported.
package nbrrc

import (
	"fmt"
	"strings"

	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// checker keeps the first thing that is wrong with a message while it is translated.
type checker struct{ err error }

func (c *checker) require(ok bool, clause, format string, args ...any) {
	if !ok && c.err == nil {
		c.err = &rrc.Fault{Clause: clause, Text: fmt.Sprintf(format, args...)}
	}
}

func (c *checker) refuse(used bool, feature string) {
	if used && c.err == nil {
		c.err = rrc.Unsupported(feature)
	}
}

// number reads an enumeration that has spare values.
func (c *checker) number(name string, e uper.Enum) int {
	_, ok := e.Number()
	c.require(ok, "TS 36.331 5.7.3", "%s has the undefined value %s", name, e)
	return rrc.Number(e)
}

func (c *checker) space(kind nbiot.SpaceKind, repetitions, start, offset uper.Enum) nbiot.SearchSpace {
	s := nbiot.SearchSpace{Kind: kind, Max: c.number("npdcch-NumRepetitions", repetitions), G: fraction(start), Offset: fraction(offset)}
	err := s.Check()
	c.require(err == nil, "TS 36.213 16.6", "%v", err)
	return s
}

var fractions = map[uper.Enum]float64{"oneFourth": 1.0 / 4, "threeEighth": 3.0 / 8, "oneHalf": 1.0 / 2, "oneThird": 1.0 / 3, "twoThird": 2.0 / 3}

func fraction(e uper.Enum) float64 {
	if f, ok := fractions[e]; ok {
		return f
	}
	n, _ := e.Number()
	return n
}

// MessageName returns the name of a logical channel's message, such as "RRCConnectionSetup-NB".
func MessageName[T any](c1 *T) string {
	name, _, _ := strings.Cut(rrc.MessageName(c1), "-r1")
	if c1 == nil || strings.HasPrefix(name, "SecurityMode") {
		return name
	}
	return name + "-NB"
}

// STMSI returns the S-TMSI of a GUTI's last two parts.
func STMSI(mmeCode uint8, mtmsi uint32) *nbmsg.STMSI {
	return &nbmsg.STMSI{Mmec: uper.BitsOf(uint64(mmeCode), 8), MTMSI: uper.BitsOf(uint64(mtmsi), 32)}
}
