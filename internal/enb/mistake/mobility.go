package mistake

import (
	"math"

	"github.com/lteue/lteue/internal/enb/simcell"
)

// ofMobility are the mistakes that show when the UE leaves its cell for another. That one takes UEs only by
// handover, so that the verdict is not followed by a recovery.
var ofMobility = []Mistake{
	{Name: "missing-neighbour", What: "the eNB does not know the cell that the UE moves to and reports", build: leaveForGood, later: func(c *Cell) {
		c.ENB.Network.Faults.Mute, c.ENB.Network.Faults.NoNeighbours = true, true
	}},
	{Name: "late-handover", What: "the eNB asks for a report only when the next cell is far stronger", build: func(c *simcell.Config) {
		leaveForGood(c)
		c.Network.Mobility.Offset = 15
	}, later: func(c *Cell) { c.ENB.Network.Faults.Mute = true }},
	{Name: "silent-target", What: "the handover's target answers no preamble", build: leaveForGood, later: func(c *Cell) {
		c.ENB.Faults.LostResponses = math.MaxInt
	}},
}

// leaveForGood has the first cell sink into the noise.
func leaveForGood(c *simcell.Config) {
	if c.Route == nil {
		c.AddRoute(false)
	}
	c.Link.SNR, c.Route.Depth, c.Route.Turns = min(c.Link.SNR, 8), 25, 1
}
