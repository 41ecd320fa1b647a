package hwtest

import "errors"

// UplinkAntennas implements rf.MIMOTransmitter.
func (c *Cell) UplinkAntennas() int {
	if c.narrow != nil {
		return 1
	}
	return c.cell.UplinkAntennas()
}

// WriteAntennas implements rf.MIMOTransmitter.
func (c *Cell) WriteAntennas(carrier int, samples [][]complex64, at int64, last bool) error {
	switch {
	case c.narrow == nil:
		return c.cell.WriteAntennas(carrier, samples, at, last)
	case len(samples) == 1:
		return c.WriteCarrier(carrier, samples[0], at, last)
	}
	return errors.New("an NB-IoT cell takes the samples of one antenna")
}
