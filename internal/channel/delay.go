package channel

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
)

// path is a delay and an amplitude. Its first tap meets the sample that came reach samples ago.
type path struct {
	taps  []float32
	reach int
}

// designPaths returns paths of unit total power, the last of which reaches furthest.
func designPaths(cfg Config, filter *resample.Resampler) (paths []path, latency int) {
	delays, powers := cfg.Model.profile()
	first := cfg.Delay * cfg.Rate
	if whole := math.Round(first); len(delays) == 1 && math.Abs(first-whole) < 1e-6 {
		return []path{{[]float32{1}, int(whole)}}, 0
	}
	total := 0.0
	for _, db := range powers {
		total += math.Pow(10, db/10)
	}
	latency = filter.Reach()
	response := make([]complex64, 2*latency)
	for i, ns := range delays {
		whole, fraction := math.Modf(first + ns*1e-9*cfg.Rate)
		amplitude := float32(math.Sqrt(math.Pow(10, powers[i]/10) / total))
		filter.Resample(response, []complex64{complex(amplitude, 0)}, float64(1-latency)-fraction, 1)
		p := path{reach: int(whole) + len(response)}
		for _, tap := range slices.Backward(response) {
			p.taps = append(p.taps, real(tap))
		}
		paths = append(paths, p)
	}
	return paths, latency
}

// line keeps a transmit antenna's recent samples.
type line struct {
	samples      vec.Planar
	history, end int
}

func newLine(history int) line {
	return line{vec.NewPlanar(2*history + 4*block), history, history}
}

// extend returns the place for up to a block of new samples.
func (l *line) extend(n int) vec.Planar {
	if l.end+n > l.samples.Len() {
		l.samples.Slice(0, l.history).Copy(l.last(l.history))
		l.end = l.history
	}
	l.end += n
	return l.last(n)
}

func (l *line) last(n int) vec.Planar { return l.samples.Slice(l.end-n, l.end) }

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
