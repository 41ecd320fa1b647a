package hwtest

import (
	"fmt"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
)

// Carriers implements rf.Aggregator. There is one unless the eNB has cells on several.
func (c *Cell) Carriers() []rf.Component {
	if c.narrow != nil {
		return []rf.Component{{Frequency: c.Info().Frequency, Channels: 1, Transmits: true}}
	}
	return c.cell.Carriers()
}

// WriteCarrier implements rf.Aggregator.
func (c *Cell) WriteCarrier(carrier int, samples []complex64, at int64, last bool) error {
	if carrier == 0 {
		return c.Write(samples, at, last)
	}
	if c.narrow != nil {
		return fmt.Errorf("an NB-IoT cell has no carrier %d", carrier)
	}
	return c.cell.WriteCarrier(carrier, samples, at, last)
}

// Retuned returns the cell as a radio that has one carrier at a time, and is an rf.TimedTuner. It takes the place of
// the cell in a run, whose configuration is given the eNB's carriers to retune to.
func (c *Cell) Retuned(config *rt.Config) rf.Radio {
	if c.narrow != nil {
		return c
	}
	tuner := simcell.NewTuner(c)
	config.RetuneEARFCNs = tuner.EARFCNs()
	return tuner
}
