package calibration

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

var b210 = Device{"B210", "31A0001"}

func TestVersion1IsReadAndWrittenAsItWas(t *testing.T) {
	s, err := Load("testdata/version1.toml")
	require.NoError(t, err)
	delay, _ := s.Delay(b210, 23.04e6)
	level, _ := s.FullScale(b210, 2650e6)
	assert.Equal(t, []any{163, 7.5}, []any{delay, level})
	_, otherRate := s.Delay(b210, 11.52e6)
	_, otherDevice := s.Delay(Device{"B210", "31A0002"}, 23.04e6)
	_, otherBand := s.FullScale(b210, 2140e6)
	assert.False(t, otherRate || otherDevice || otherBand)

	path := filepath.Join(t.TempDir(), "new", "calibration.toml")
	s, err = Load(path)
	require.NoError(t, err)
	for _, replaced := range []float64{1, 0} {
		s.SetDelay(b210, 23.04e6, 163+int(replaced))
		s.SetFullScale(b210, 2680e6, 7.5+replaced)
	}
	require.NoError(t, s.Save(path))
	want, _ := os.ReadFile("testdata/version1.toml")
	got, _ := os.ReadFile(path)
	assert.Equal(t, string(want), string(got))
}

var refused = map[string]string{
	"version = 2":                                "version",
	"[[delay]]\nrate = 1\nsample = 3":            `"delay.sample" is unknown`,
	"[[delay]]\nsamples = 3":                     "needs a rate",
	"[[delay]]\nrate = 1\nsamples = 99999":       "within ±10000",
	"[[level]]\nfrequency=1\nfull_scale_dbm=nan": "within ±200",
	"delay = 3": "delete the file",
}

func TestRefusals(t *testing.T) {
	for text, want := range refused {
		_, err := parse(text)
		assert.ErrorContains(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	for text := range refused {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parse(text)
		assert.NotEqual(t, s == nil, err == nil)
	})
}

// loop gives each probe back through a delay that need not be whole, by band-limited interpolation.
type loop struct {
	rate, gain, loss float64
	delay            func() float64
	random           *rand.Rand
	position, from   int64
	echo             []complex64
	highest          float64
}

func (l *loop) Info() rf.Info             { return rf.Info{Rate: l.rate, Channels: 1} }
func (l *loop) Close() error              { return nil }
func (l *loop) Gain(rf.Direction) rf.Gain { return rf.Gain{Value: l.gain, Max: 90} }

func (l *loop) SetGain(_ rf.Direction, dB float64) (float64, error) {
	l.gain, l.highest = dB, max(l.highest, dB)
	return dB, nil
}

func (l *loop) Write(samples []complex64, at int64, _ bool) error {
	delay := l.delay()
	whole := math.Floor(delay)
	l.from, l.echo = at+int64(whole), make([]complex64, len(samples))
	for k := -8; k <= 8; k++ {
		x := math.Pi * (float64(k) - (delay - whole))
		tap := complex64(complex(math.Sin(x)/x*math.Cos(x/18)*math.Pow(10, (l.gain-l.loss)/20), 0))
		for i := max(k, 0); i < len(samples)+min(k, 0); i++ {
			l.echo[i] += tap * samples[i-k]
		}
	}
	return nil
}

func (l *loop) Read(buffers [][]complex64) (int, int64, error) {
	at := l.position
	for i := range buffers[0] {
		buffers[0][i] = 0.05 + 0.01*complex(l.random.Float32()-0.5, l.random.Float32()-0.5)
		if j := l.position - l.from; j >= 0 && j < int64(len(l.echo)) {
			buffers[0][i] += l.echo[j]
		}
		l.position++
	}
	return len(buffers[0]), at, nil
}

func TestTheDelayIsMeasuredWithTheLeastGain(t *testing.T) {
	for rate, delay := range map[float64]float64{1.92e6: 57.3, 2.5e6: -12.5, 11.703e6: 120.8} {
		l := &loop{rate: rate, gain: 60, loss: 50, delay: func() float64 { return delay }, random: rand.New(rand.NewPCG(1, 1))}
		echo, err := MeasureDelay(t.Context(), l, true)
		require.NoError(t, err)
		assert.InDelta(t, delay, echo.Delay, 0.25)
		assert.LessOrEqual(t, l.highest, 20.0)
	}
}

func TestNoiseAndAWanderingDelayAreNoMeasurement(t *testing.T) {
	l := &loop{rate: 1.92e6, gain: 60, loss: 150, random: rand.New(rand.NewPCG(1, 1))}
	l.delay = func() float64 { return 50 + 9*l.random.Float64() }
	_, err := MeasureDelay(t.Context(), l, true)
	assert.ErrorContains(t, err, "0 of 60 probes")
	assert.Equal(t, 60.0, l.highest)
	l.loss = 60
	_, err = MeasureDelay(t.Context(), l, false)
	assert.ErrorContains(t, err, "the delay varies")
}

func TestPowerLeavesTheDCOffsetOut(t *testing.T) {
	dBFS, err := MeasurePower(t.Context(), &loop{rate: 1.92e6, random: rand.New(rand.NewPCG(1, 1))})
	require.NoError(t, err)
	assert.InDelta(t, 10*math.Log10(1e-4/6), dBFS, 0.05)
}
