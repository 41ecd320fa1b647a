package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// release13 returns the part of a SIB1 that is of that release, which it adds if need be.
func release13(sib *msg.SystemInformationBlockType1) *msg.SystemInformationBlockType1V1310IEs {
	return extend(&extend(&extend(&extend(&extend(&sib.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
}

// addHyperSFN has a SIB1 allow extended DRX, if the cell does.
func (c *Cell) addHyperSFN(sib *msg.SystemInformationBlockType1) {
	if c.cfg.EDRX {
		r13 := release13(sib)
		r13.HyperSFNR13, r13.EDRXAllowedR13 = uper.BitsOf(uint64(rrc.HyperSFN{Offset: c.cfg.FirstHyperSFN}.At(c.built)), 10), "true"
	}
}

// Advance brings the system information to a subframe: SIB1 changes with the hyper-SFN.
func (c *Cell) Advance(t lte.TTI) {
	if c.cfg.EDRX && t/lte.SFNPeriod != c.built/lte.SFNPeriod {
		c.built = t
		_ = c.broadcast() // nothing else has changed since it last worked
	}
}
