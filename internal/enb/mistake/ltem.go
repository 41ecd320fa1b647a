package mistake

import (
	"time"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rt"
)

// ofLTEM are the mistakes that only an LTE-M UE meets. Each makes the UE one.
var ofLTEM = []Mistake{
	{Name: "no-ltem", What: "the UE is for LTE-M, and the cell offers none", patience: shortPatience, build: func(c *simcell.Config) { c.Network.BR.Enabled = false }, user: useLTEM},
	{Name: "few-repetitions", What: "the eNB repeats too little for an LTE-M UE at -12 dB", build: func(c *simcell.Config) {
		c.Network.BR.Enabled, c.Link.SNR = true, -12
	}, stage: func(c *Cell) { c.ENB.Faults.FewRepetitions = true }, user: useLTEM},
	{Name: "wrong-narrowband", What: "the eNB answers an LTE-M UE in another narrowband than SIB2 names", patience: time.Second, build: func(c *simcell.Config) {
		c.Network.BR.Enabled, c.Network.Cell.PRB = true, max(c.Network.Cell.PRB, 15)
	}, stage: func(c *Cell) { c.ENB.Faults.WrongNarrowband = true }, user: useLTEM},
}

func useLTEM(c *rt.Config) { c.RAT, c.Category = rt.LTEM, 0 }
