package hwtest

import "github.com/lteue/lteue/rf"

// Carriers implements rf.Aggregator. There is one unless the eNB has cells on several.
func (c *Cell) Carriers() []rf.Component { return c.cell.Carriers() }

// WriteCarrier implements rf.Aggregator.
func (c *Cell) WriteCarrier(carrier int, samples []complex64, at int64, last bool) error {
	if carrier == 0 {
		return c.Write(samples, at, last)
	}
	return c.cell.WriteCarrier(carrier, samples, at, last)
}
