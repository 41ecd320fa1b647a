package channel

import (
	"errors"
	"math"
)

// NewBeside returns a channel whose signal is held back by as many samples as the Latency of another, so that their
// outputs can be added. The filters of two channels need not take equally long.
func NewBeside(config Config, latency int) (*Channel, error) {
	arrival := config.Delay + float64(latency)/config.Rate
	for range 3 {
		c, err := New(config)
		if err != nil {
			return nil, err
		}
		early := arrival - config.Delay - float64(c.Latency())/config.Rate
		if math.Abs(early)*config.Rate < 0.5 {
			return c, nil
		}
		config.Delay += early
	}
	return nil, errors.New("a second transmitter cannot be given its delay: give the serving cell a longer one")
}
