package channel

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/resample"
)

// clock samples the signal again at the receiver's rate.
type clock struct {
	filter       *resample.Resampler
	step         float64
	taken, given int
	recent, out  [][]complex64
}

func newClock(cfg Config, filter *resample.Resampler) *clock {
	c := &clock{filter: filter, step: 1 / (1 + cfg.Clock*1e-6), out: make([][]complex64, cfg.Rx)}
	for range cfg.Rx {
		c.recent = append(c.recent, make([]complex64, 2*filter.Reach()))
	}
	return c
}

func (c *clock) process(in [][]complex64) [][]complex64 {
	reach := c.filter.Reach()
	position := float64(c.given)*c.step - float64(c.taken) + float64(reach)
	c.taken += len(in[0])
	n := int(math.Ceil(float64(c.taken)/c.step)) - c.given
	c.given += n
	for rx, samples := range in {
		c.recent[rx] = append(c.recent[rx], samples...)
		c.out[rx] = slices.Grow(c.out[rx][:0], n+1)[:n]
		c.filter.Resample(c.out[rx], c.recent[rx], position, c.step)
		c.recent[rx] = slices.Delete(c.recent[rx], 0, len(samples))
	}
	return c.out
}
