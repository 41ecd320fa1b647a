package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
)

// brBroadcasts combines the repetitions of SIB1-BR, and of each SI-BR message (TS 36.331 5.2.3a).
type brBroadcasts struct {
	sib1 repeatedBroadcast
	si   [lte.MaxSIMessages]repeatedBroadcast
}

// repeatedBroadcast is decoded from the present period or window alone, and at its end with the earlier ones. So a
// change of content, or a burst of interference, holds up only a UE that needs several.
type repeatedBroadcast struct {
	start            lte.TTI
	bits             int
	decoded          bool
	present, earlier receiver.Repetitions
	periods          int
}

// offersLTEM reports whether the MIB schedules SIB1-BR, and the run is to read that.
func (c *Cell) offersLTEM() bool { return c.config.BR.SIB1 != 0 }

// lacksLTEM reports whether the run is for LTE-M, and the cell is of no use to it.
func (c *Cell) lacksLTEM() bool { return c.run.BR.Category != 0 && !c.offersLTEM() }

func (c *Cell) readBRSystemInformation() {
	t := c.run.tti
	if c.broadcasts == nil {
		c.broadcasts = new(brBroadcasts)
	}
	a, due := brpdsch.SIB1(&c.config, t)
	if due {
		c.assignment = a
		c.combineRepeated(&c.broadcasts.sib1, t-t%lte.SIB1BRPeriod)
	}
	a, message, due := brpdsch.SI(&c.config, t)
	if due && c.info.Wants(message) && !c.phy.Estimator.MBSFN() {
		_, start, _ := c.config.SIWindowBR(t)
		c.assignment = a
		c.combineRepeated(&c.broadcasts.si[message], start)
	}
}

// combineRepeated takes the cell's present assignment, of the period or window that began at start.
func (c *Cell) combineRepeated(b *repeatedBroadcast, start lte.TTI) {
	// Each try costs a turbo decoding, so after the first few only some subframes have one.
	const longestMemory, tryEvery = 32, 4
	a := &c.assignment
	var tb []byte
	if start != b.start || a.TBs[0].Bits != b.bits {
		if b.decoded || b.periods == longestMemory || a.TBs[0].Bits != b.bits {
			b.present.Reset()
			b.earlier.Reset()
			b.periods = 0
		}
		b.earlier.Take(&b.present)
		b.start, b.bits, b.decoded = start, a.TBs[0].Bits, false
		b.periods++
		if b.earlier.Count > 0 {
			tb = c.phy.DecodeRepeatedBroadcast(&b.earlier, a)
		}
	}
	if tb == nil && !b.decoded {
		c.phy.Collect(&b.present, a)
		if n := b.present.Count; n < tryEvery || n%tryEvery == 0 {
			tb = c.phy.DecodeRepeatedBroadcast(&b.present, a)
		}
	}
	if tb != nil {
		b.decoded = true
		c.TakeSystemInformation(tb)
	}
}
