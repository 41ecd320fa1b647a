package simcell

import (
	"cmp"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// enableMBSFN gives an MBSFN area those of subframes 3, 8 and 9 that can be MBSFN subframes and are downlink.
func enableMBSFN(c *Config, d *lte.Dedicated, _ bool) error {
	cell := &c.Network.Cell
	var mask uint16
	for _, subframe := range rrc.MBSFNSubframes(cell.Duplex) {
		if (subframe == 3 || subframe >= 8) && cell.Frame().HasDownlink(lte.TTI(subframe)) {
			mask |= 1 << subframe
		}
	}
	for frame := range cell.MBSFN {
		cell.MBSFN[frame] = mask
	}
	c.Network.MBMS.MBSFN = true
	return cmp.Or(needs(mask != 0, "FDD, or a TDD configuration other than 0"), needs(d.TransmissionMode < 9, "a transmission mode other than 9 and 10"))
}

func enableTwoAreas(c *Config, d *lte.Dedicated, tdd bool) error {
	err := enableMBSFN(c, d, tdd)
	c.Network.MBMS.SecondArea = true
	return cmp.Or(err, needs(bits.OnesCount16(c.Network.Cell.MBSFN[0]) > 1, "FDD, or a TDD configuration from 2 to 5"))
}

func enableSCPTM(c *Config, _ *lte.Dedicated, _ bool) error {
	c.Network.MBMS.SCPTM = true
	return nil
}
