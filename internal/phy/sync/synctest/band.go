package synctest

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/rf"
)

// bandNoise is the amplitude of a Band's noise, which leaves room for carriers below full scale.
const bandNoise = 0.003

// Band is a tunable radio that hears, over noise, the carriers whose centres lie within its rate. It fails the test
// if anything is transmitted.
type Band struct {
	// Tunings counts the calls of Tune, each of which returns TuneErr.
	Tunings int
	TuneErr error

	tb                   testing.TB
	rate, ppm, frequency float64
	carriers             []onAir
	noise, part          []complex64
	at                   int64
}

// onAir is a carrier, whose samples repeat.
type onAir struct {
	frequency float64
	samples   []complex64
}

// NewBand returns a radio whose crystal runs fast by so many parts per million.
func NewBand(tb testing.TB, rate, ppm float64) *Band {
	tb.Helper()
	const length = 1_000_003
	b := &Band{tb: tb, rate: rate, ppm: ppm, noise: Noise(tb, length, 1)[0], part: make([]complex64, length)}
	vec.Scale(b.noise, b.noise, bandNoise)
	return b
}

// Add puts a cell on a channel, at a level in dB above all the noise.
func (b *Band) Add(earfcn int, s Signal, level float64) {
	s.Subframes, s.SNR, s.Rate, s.Channel = 160, 60, b.rate, channel.Config{Clock: b.ppm}
	b.AddSamples(earfcn, s.Samples(b.tb)[0], level)
}

// AddSamples is Add for samples at the radio's rate, which it keeps.
func (b *Band) AddSamples(earfcn int, x []complex64, level float64) {
	carrier, err := rf.CarrierByEARFCN(earfcn)
	require.NoError(b.tb, err)
	vec.Scale(x, x, complex(float32(bandNoise*math.Pow(10, level/20)/math.Sqrt(float64(vec.Power(x)))), 0))
	b.carriers = append(b.carriers, onAir{carrier.Downlink, x})
}

// Info implements rf.Radio.
func (b *Band) Info() rf.Info {
	return rf.Info{Name: "the test band", Rate: b.rate, Channels: 1, Frequency: b.frequency}
}

// Close implements rf.Radio.
func (*Band) Close() error { return nil }

// Write implements rf.Transmitter.
func (b *Band) Write([]complex64, int64, bool) error {
	b.tb.Error("something was transmitted")
	return nil
}

// Tune implements rf.Tuner.
func (b *Band) Tune(downlink, uplink float64) error {
	assert.Zero(b.tb, uplink)
	b.frequency = downlink
	b.Tunings++
	return b.TuneErr
}

// Read implements rf.Radio.
func (b *Band) Read(buffers [][]complex64) (n int, at int64, err error) {
	n, at = copy(buffers[0], b.noise[b.at%int64(len(b.noise)):]), b.at
	b.at += int64(n)
	for _, c := range b.carriers {
		offset := c.frequency/(1+b.ppm*1e-6) - b.frequency
		if math.Abs(offset) > b.rate/2 {
			continue
		}
		part, step := b.part[:n], 2*math.Pi*offset/b.rate
		for i := 0; i < n; {
			i += copy(part[i:], c.samples[(at+int64(i))%int64(len(c.samples)):])
		}
		vec.Rotate(part, part, vec.Rotation{Gain: 1, Phase: step * float64(at), Step: step})
		vec.AddScaled(buffers[0][:n], part, 1)
	}
	return n, at, nil
}
