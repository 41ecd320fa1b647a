// Package channel models what lies between transmit and receive antennas
// (TS 36.101 Annex B). Its output depends on the seed and the samples alone,
// and, but for rounding, not on how they are cut into calls.
package channel

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
)

const (
	maxAntennas = 4
	spacing     = 15e3
	// block is the unit of work, in samples. It keeps all paths in the cache.
	block = 256
	// passband is the share of the sample rate in which delays are exact to -60 dB.
	passband = 0.74
)

// Config describes a channel. With only Rate set it copies one antenna to one.
// Each pair of antennas has unit mean gain.
type Config struct {
	// Rate is in samples a second.
	Rate float64
	// Tx and Rx count antennas, 1 by default.
	Tx, Rx int
	Model  Model
	// Doppler is the largest shift in Hz. For HST it is 750 by default.
	Doppler     float64
	Correlation Correlation
	// Noise is the power that each receive antenna adds to a resource element,
	// on the scale where one subcarrier of amplitude 1 has power 1.
	Noise float64
	// EVM is the transmitter's error as a fraction, such as 0.06. It is white, and
	// relative to Element: a resource element's power summed over the transmit antennas.
	EVM, Element float64
	// Delay is in seconds, at most 10 ms.
	Delay float64
	// Offset moves the carrier up, in Hz.
	Offset float64
	// Clock is how fast the receiver's sample clock runs, in parts per million.
	Clock float64
	Seed  uint64
}

// NoiseFor returns the Noise that gives an SNR in dB to resource elements of the given power.
func NoiseFor(element, snr float64) float64 { return element * math.Pow(10, -snr/10) }

func (c Config) validate() error {
	within := func(v, lo, hi float64) bool { return v >= lo && v <= hi }
	switch {
	case !within(c.Rate, spacing, 1e9):
		return fmt.Errorf("the channel's sample rate is %g: give one from 15e3 to 1e9", c.Rate)
	case min(c.Tx, c.Rx) < 1 || max(c.Tx, c.Rx) > maxAntennas:
		return fmt.Errorf("the channel has %d by %d antennas: give 1 to 4 of each", c.Tx, c.Rx)
	case c.Model > HST || c.Correlation > High:
		return fmt.Errorf("channel model %d with correlation %d is unknown", c.Model, c.Correlation)
	case !within(c.Doppler, 0, spacing) || !within(c.Delay, 0, 0.01):
		return fmt.Errorf("the Doppler shift must be 0 to 15 kHz and the delay 0 to 10 ms, not %g Hz and %g s", c.Doppler, c.Delay)
	case !within(c.Offset, -c.Rate/2, c.Rate/2) || !within(c.Clock, -1000, 1000):
		return fmt.Errorf("the carrier offset must be within half the rate and the clock within 1000 ppm, not %g Hz and %g ppm", c.Offset, c.Clock)
	case !within(c.Noise, 0, 1e30) || !within(c.EVM, 0, 1) || c.EVM > 0 && !within(c.Element, 1e-30, 1e30):
		return fmt.Errorf("noise (%g) must not be negative, and EVM (%g) is a fraction that needs the element's power (%g)", c.Noise, c.EVM, c.Element)
	}
	return nil
}

// Channel is a stream through one realisation of a model.
type Channel struct {
	cfg     Config
	at      int // samples taken so far
	latency int
	paths   []path
	fading  *fading // nil if the gains are constant
	lines   []line

	// rows has the real and imaginary part of each path from each transmit
	// antenna, then one row of noise. Weights turn them into each part of each output.
	rows, view [][]float32
	delayed    []vec.Planar
	weights    [][2][]float32

	noise, sum vec.Planar
	clock      *clock
	out        [][]complex64
}

// New returns a channel at time zero.
func New(cfg Config) (*Channel, error) {
	cfg.Tx, cfg.Rx = cmp.Or(cfg.Tx, 1), cmp.Or(cfg.Rx, 1)
	if cfg.Model == HST {
		cfg.Doppler = cmp.Or(cfg.Doppler, 750)
	}
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	filter, err := resample.New(cfg.Rate, cfg.Rate, passband*cfg.Rate)
	if err != nil {
		return nil, err
	}
	c := &Channel{cfg: cfg, noise: vec.NewPlanar(block), sum: vec.NewPlanar(block), out: make([][]complex64, cfg.Rx)}
	c.paths, c.latency = designPaths(cfg, filter)
	for range cfg.Tx {
		c.lines = append(c.lines, newLine(c.paths[len(c.paths)-1].reach))
		for range c.paths {
			p := vec.NewPlanar(block)
			c.delayed, c.rows = append(c.delayed, p), append(c.rows, p.Re, p.Im)
		}
	}
	c.view = make([][]float32, len(c.rows)+1)
	for rx := range cfg.Rx {
		c.weights = append(c.weights, [2][]float32{make([]float32, len(c.view)), make([]float32, len(c.view))})
		for tx := range cfg.Tx {
			c.setGain(rx, tx, 0, staticGain(rx, tx, cfg.Tx))
		}
	}
	if cfg.Model.fades() {
		c.fading = newFading(cfg, len(c.paths))
	}
	if cfg.Clock != 0 {
		c.clock = newClock(cfg, filter)
		c.latency += filter.Reach()
	}
	c.SetNoise(cfg.Noise)
	return c, nil
}

// Latency returns the samples by which the filters delay the signal beyond
// Config.Delay. It is zero without fading, a fractional delay or a clock offset.
func (c *Channel) Latency() int { return c.latency }

// SetNoise changes Config.Noise from the next sample on.
func (c *Channel) SetNoise(noise float64) {
	for _, w := range c.weights {
		w[0][len(c.rows)] = c.deviation(noise)
		w[1][len(c.rows)] = c.deviation(noise)
	}
}

// deviation returns that of each part of white noise with this power a subcarrier.
func (c *Channel) deviation(power float64) float32 {
	return float32(math.Sqrt(max(power, 0) * c.cfg.Rate / spacing / 2))
}

func (c *Channel) setGain(rx, tx, path int, g complex64) {
	w, k := c.weights[rx], 2*(tx*len(c.paths)+path)
	w[0][k], w[0][k+1] = real(g), -imag(g)
	w[1][k], w[1][k+1] = imag(g), real(g)
}

// Process takes equally many samples for each transmit antenna and returns those
// of each receive antenna, which are valid until the next call. Only a clock
// offset makes their number differ from the input's.
func (c *Channel) Process(src [][]complex64) [][]complex64 {
	total := len(src[0])
	for rx := range c.out {
		c.out[rx] = slices.Grow(c.out[rx][:0], total)[:total]
	}
	for done := 0; done < total; {
		n := min(total-done, block-c.at%block)
		for tx := range c.lines {
			c.transmit(tx, src[tx][done:done+n])
		}
		c.receive(done, n)
		done += n
		c.at += n
	}
	if c.clock != nil {
		return c.clock.process(c.out)
	}
	return c.out
}

// transmit adds the transmitter's error, and fills the rows of its paths.
func (c *Channel) transmit(tx int, src []complex64) {
	n, line := len(src), &c.lines[tx]
	fresh := line.extend(n)
	vec.Split(fresh, src)
	if c.cfg.EVM > 0 {
		noise := c.noise.Slice(0, n)
		gaussian(noise, c.cfg.Seed, maxAntennas+tx, c.at)
		fresh.AddScaled(noise, complex(c.deviation(c.cfg.EVM*c.cfg.EVM*c.cfg.Element/float64(c.cfg.Tx)), 0))
	}
	for i, p := range c.paths {
		from, to := line.last(n+p.reach), c.delayed[tx*len(c.paths)+i]
		vec.FIR(to.Re[:n], from.Re, p.taps)
		vec.FIR(to.Im[:n], from.Im, p.taps)
	}
}

// receive mixes the rows and the noise into n output samples from done on.
func (c *Channel) receive(done, n int) {
	for lo, hi := 0, n; lo < n; lo = hi {
		if f := c.fading; f != nil {
			into := (c.at + lo) % f.hold
			if hi = min(n, lo+f.hold-into); into == 0 {
				f.advance(c.at+lo, c.setGain)
			}
		}
		for k, row := range c.rows {
			c.view[k] = row[lo:hi]
		}
		noise, sum := c.noise.Slice(0, hi-lo), c.sum.Slice(0, hi-lo)
		for rx, w := range c.weights {
			if w[0][len(c.rows)] > 0 {
				gaussian(noise, c.cfg.Seed, rx, c.at+lo)
			}
			c.view[len(c.rows)] = noise.Re
			vec.WeightedSum(sum.Re, c.view, w[0])
			c.view[len(c.rows)] = noise.Im
			vec.WeightedSum(sum.Im, c.view, w[1])
			vec.Join(c.out[rx][done+lo:done+hi], sum)
		}
	}
	if c.cfg.Offset != 0 || c.cfg.Model == HST {
		r := c.rotation()
		for _, out := range c.out {
			vec.Rotate(out[done:done+n], out[done:done+n], r)
		}
	}
}

// rotation follows the carrier's phase with a straight line through the current block.
func (c *Channel) rotation() vec.Rotation {
	cycles := func(sample int) float64 {
		t := float64(sample) / c.cfg.Rate
		if c.cfg.Model == HST {
			return c.cfg.Offset*t + c.cfg.Doppler*trainPhase(t)
		}
		return c.cfg.Offset * t
	}
	into := c.at % block
	start := cycles(c.at - into)
	step := (cycles(c.at-into+block) - start) / block
	_, phase := math.Modf(start + step*float64(into))
	return vec.Rotation{Gain: 1, Phase: 2 * math.Pi * phase, Step: 2 * math.Pi * step}
}
