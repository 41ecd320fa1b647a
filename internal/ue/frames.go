package ue

import "github.com/lteue/lteue/internal/phy/uephy"

// Serving cells whose frames differ: FDD with TDD, and eIMTA.

// followEIMTA gives each serving cell its part of the command, if any, in the PCell's present subframe.
func (a *aggregation) followEIMTA(pcell *uephy.UE) {
	command, ok := pcell.Downlink.SearchCommand()
	if !ok {
		return
	}
	pcell.Downlink.Follow(&command)
	for _, s := range a.secondaries {
		s.Downlink.Follow(&command)
	}
}

// followFlexible has the receiver and the tracker go by the commands. No command is for the downlink of the two subframes after it.
func (c *Cell) followFlexible() {
	if indications := c.phy.Indications(); indications != nil {
		c.config.Flexible = indications
		c.tracker.SetFlexible(indications)
	}
}

// timingOffset returns N_TA,offset of a timing advance group: the PCell's, or else TDD's if any cell of the group is TDD (TS 36.213 4.2.3).
func (a *aggregation) timingOffset(primary *Cell, tag int) (offset int) {
	if tag == 0 {
		return primary.config.Frame().TimingOffset
	}
	for _, s := range a.secondaries {
		if s.config.TAG == tag {
			offset = max(offset, s.config.Cell.Frame().TimingOffset)
		}
	}
	return offset
}
