package uplink

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/phy"
)

// PUCCH is one transmission on the uplink control channel.
type PUCCH struct {
	SFN, Subframe int
	// RNTI scrambles formats 2 to 3.
	RNTI uint16
	// Format is "1", "1a", "1b", "2", "2a", "2b" or "3".
	Format string
	// Resource is n_PUCCH.
	Resource int
	// ACK is 1 for an ACK. It has one bit in formats 1a and 2a, two in 1b and 2b, and up to 22, with any SR, in 3.
	ACK []byte
	// CSI is the 1 to 13 bits that formats 2 to 2b code. With the extended cyclic prefix, HARQ-ACK goes at their end.
	CSI []byte
	// Shortened leaves the last symbol to SRS, which formats 2 to 2b cannot.
	Shortened bool
}

// PUCCH returns a subframe.
func (g *Generator) PUCCH(p PUCCH) ([]complex64, error) {
	format := pucch.Format1
	for format.String() != p.Format {
		if format == pucch.Format3 {
			return nil, fmt.Errorf("PUCCH has no format %.20q: choose 1, 1a, 1b, 2, 2a, 2b or 3", p.Format)
		}
		format++
	}
	t, err := g.wholeSubframe(p.SFN, p.Subframe)
	if err := cmp.Or(p.check(format, g.core.Cell.UplinkCP), err); err != nil {
		return nil, err
	}
	ack, message := p.ACK, p.CSI
	if format == pucch.Format3 {
		ack, message = nil, p.ACK
	}
	return g.core.PUCCH(t, lte.RNTI(p.RNTI), format, p.Resource, p.Shortened, ack, message)
}

func (p *PUCCH) check(format pucch.Format, cp phy.CyclicPrefix) error {
	const beyondAnyCell = 1 << 16
	ack, csi := checkBits("ACK", p.ACK, format.AckBits(), format.AckBits()), checkBits("CSI", p.CSI, 0, 0)
	switch {
	case format < pucch.Format2:
	case format == pucch.Format3:
		ack = checkBits("ACK", p.ACK, 1, reedmuller.MaxBitsDual)
	case p.Shortened:
		return errors.New("PUCCH formats 2 to 2b cannot be Shortened (TS 36.213 8.2)")
	case format != pucch.Format2 && cp == phy.ExtendedCP:
		return errors.New("PUCCH formats 2a and 2b need the normal cyclic prefix: use format 2, with HARQ-ACK at the end of CSI")
	default:
		csi = checkBits("CSI", p.CSI, 1, reedmuller.MaxBits20)
	}
	return cmp.Or(ack, csi, suggest.Within("Resource", p.Resource, 0, beyondAnyCell))
}
