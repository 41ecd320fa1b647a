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
	maxAntennas = 8
	spacing     = 15e3
	// longestPiece bounds the samples that are worked on at once.
	longestPiece = 4096
	// block is how many samples the carrier's frequency is held for.
	block = 256
	// passband is the share of the sample rate in which delays are exact to -60 dB.
	passband = 0.8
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
	// Travelled is for how many seconds the train has been under way.
	Travelled float64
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
		return fmt.Errorf("the channel has %d by %d antennas: give 1 to 8 of each", c.Tx, c.Rx)
	case c.Model > MBSFN || c.Correlation > High:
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
	lines   []line
	mixer   *mixer
	fading  *fading // nil if the gains are constant
	clock   *clock
	out     [][]complex64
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
	paths, common, latency := designPaths(cfg, filter)
	c := &Channel{cfg: cfg, latency: latency, mixer: newMixer(cfg, paths, common), out: make([][]complex64, cfg.Rx)}
	for tx := range cfg.Tx {
		c.lines = append(c.lines, newLine(c.mixer.history(), c.mixer.piece))
		for rx := range cfg.Rx {
			c.mixer.gains[base][rx][tx][0] = staticGain(rx, tx, cfg.Tx)
			c.mixer.retune(base, rx, tx)
		}
	}
	if cfg.Model.Fades() {
		c.fading = newFading(cfg, len(paths), c.mixer.piece)
		c.fading.advance(0)
	}
	if cfg.Clock != 0 {
		c.clock = newClock(cfg, filter)
		c.latency += filter.Reach()
	}
	return c, nil
}

// Latency returns the samples by which the filters delay the signal beyond
// Config.Delay. It is zero without fading, a fractional delay or a clock offset.
func (c *Channel) Latency() int { return c.latency }

// SetNoise changes Config.Noise from the next sample on.
func (c *Channel) SetNoise(noise float64) { c.cfg.Noise = noise }

// deviation returns that of each part of white noise with this power a subcarrier.
func (c *Channel) deviation(power float64) float32 {
	return float32(math.Sqrt(max(power, 0) * c.cfg.Rate / spacing / 2))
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
		n := min(total-done, c.mixer.piece)
		if f := c.fading; f != nil {
			n = min(n, f.interval-c.at%f.interval)
			if c.at%f.interval == 0 {
				c.fade()
			}
		}
		for tx := range c.lines {
			evm := c.deviation(c.cfg.EVM * c.cfg.EVM * c.cfg.Element / float64(c.cfg.Tx))
			addNoise(c.lines[tx].extend(src[tx][done:done+n]), evm, c.cfg.Seed, max(c.cfg.Rx, 4)+tx, c.at)
		}
		c.mixer.load(c.lines)
		for rx, out := range c.out {
			c.receive(out[done:done+n], rx)
		}
		done += n
		c.at += n
	}
	if c.clock != nil {
		return c.clock.process(c.out)
	}
	return c.out
}

// fade lays the gains on the line from the knot at this sample to the next.
func (c *Channel) fade() {
	c.setPart(base, func(gain, _ complex64) complex64 { return gain })
	c.fading.advance(c.at/c.fading.interval + 1)
	c.setPart(slope, func(gain, start complex64) complex64 { return gain - start })
}

func (c *Channel) setPart(part int, value func(gain, start complex64) complex64) {
	for pair := range c.cfg.Tx * c.cfg.Rx {
		rx, tx := pair%c.cfg.Rx, pair/c.cfg.Rx
		for path, start := range c.mixer.gains[base][rx][tx] {
			c.mixer.gains[part][rx][tx][path] = value(c.fading.gain(pair, path), start)
		}
		c.mixer.retune(part, rx, tx)
	}
}

// receive makes an antenna's next piece.
func (c *Channel) receive(out []complex64, rx int) {
	n := len(out)
	if steady, f := c.mixer.mix(base, rx, c.lines, n), c.fading; f == nil {
		copy(out, steady)
	} else {
		step := 1 / float32(f.interval)
		addRamp(out, steady, c.mixer.mix(slope, rx, c.lines, n), counts[:n], float32(c.at%f.interval)*step, step)
	}
	addNoise(out, c.deviation(c.cfg.Noise), c.cfg.Seed, rx, c.at)
	for done := 0; done < n && (c.cfg.Offset != 0 || c.cfg.Model == HST); {
		part := out[done:min(n, done+block-(c.at+done)%block)]
		vec.Rotate(part, part, c.rotation(c.at+done))
		done += len(part)
	}
}

// rotation follows the carrier's phase with a straight line from a sample to the end of its block.
func (c *Channel) rotation(at int) vec.Rotation {
	cycles := func(sample int) float64 {
		t := float64(sample) / c.cfg.Rate
		if c.cfg.Model == HST {
			return c.cfg.Offset*t + c.cfg.Doppler*trainPhase(c.cfg.Travelled+t)
		}
		return c.cfg.Offset * t
	}
	into := at % block
	start := cycles(at - into)
	step := (cycles(at-into+block) - start) / block
	_, phase := math.Modf(start + step*float64(into))
	return vec.Rotation{Gain: 1, Phase: 2 * math.Pi * phase, Step: 2 * math.Pi * step}
}
