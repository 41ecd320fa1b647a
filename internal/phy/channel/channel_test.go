package channel

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
)

const rate10MHz = 11.52e6

func must(tb testing.TB, cfg Config) *Channel {
	c, err := New(cfg)
	require.NoError(tb, err)
	return c
}

func tone(n int, cyclesPerSample float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = phasor(2 * math.Pi * cyclesPerSample * float64(i))
	}
	return x
}

// only sends x from one of several antennas.
func only(x []complex64, tx, antennas int) [][]complex64 {
	src := slices.Repeat([][]complex64{make([]complex64, len(x))}, antennas)
	src[tx] = x
	return src
}

func correlation(a, b []complex64) (sum complex128) {
	for i := range a {
		sum += complex128(a[i]) * cmplx.Conj(complex128(b[i]))
	}
	return sum / complex(float64(len(a)), 0)
}

func power(x []complex64) float64 { return real(correlation(x, x)) }

func share(x []complex64, test func(i int, v complex64) bool) (n float64) {
	for i, v := range x {
		if test(i, v) {
			n++
		}
	}
	return n / float64(len(x))
}

func q(x float64) float64 { return math.Erfc(x/math.Sqrt2) / 2 }

func TestNoiseIsWhiteAndGaussianIntoItsTails(t *testing.T) {
	y := must(t, Config{Rate: 128 * spacing, Rx: 2, Noise: 2.0 / 128}).Process(only(make([]complex64, 1<<22), 0, 1))
	assert.InDelta(t, 2, power(y[0]), 0.004)
	for _, level := range []float32{0.5, 1, 2, 3, 3.5, 4} {
		want := 2 * q(float64(level))
		got := share(y[0], func(_ int, v complex64) bool { return real(v) > level }) +
			share(y[0], func(_ int, v complex64) bool { return imag(v) < -level })
		assert.InDelta(t, want, got, 4*math.Sqrt(want/(1<<22))+0.015*want, "beyond %g", level)
	}
	assert.Less(t, cmplx.Abs(correlation(y[0], y[1])), 0.004)
	assert.Less(t, cmplx.Abs(correlation(y[0][1:], y[0])), 0.004)
}

// At 15 kHz a sample is a resource element. The bit is BPSK's +1.
func TestUncodedErrorRates(t *testing.T) {
	for _, snr := range []float64{0, 6} {
		g, x := math.Pow(10, snr/10), only(tone(1<<20, 0), 0, 1)
		for model, want := range map[Model]float64{Static: q(math.Sqrt(2 * g)), Rayleigh: (1 - math.Sqrt(g/(1+g))) / 2} {
			cfg := Config{Rate: spacing, Model: model, Doppler: 150, Seed: 1}
			h := must(t, cfg).Process(x)[0]
			cfg.Noise = NoiseFor(1, snr)
			got := share(must(t, cfg).Process(x)[0], func(i int, y complex64) bool { return real(y)*real(h[i])+imag(y)*imag(h[i]) < 0 })
			assert.InEpsilon(t, want, got, 0.06, "%v at %g dB", model, snr)
		}
	}
}

func TestOneRealisationIsRayleighWithTheClassicalSpectrum(t *testing.T) {
	const rate, doppler = 30e3, 70
	h := must(t, Config{Rate: rate, Model: Rayleigh, Doppler: doppler, Seed: 2}).Process(only(tone(1<<21, 0), 0, 1))[0]
	assert.InDelta(t, 1, power(h), 0.02)
	for _, level := range []float64{0.01, 0.1, 1, 3} {
		got := share(h, func(_ int, v complex64) bool { return float64(real(v)*real(v)+imag(v)*imag(v)) < level })
		assert.InEpsilon(t, 1-math.Exp(-level), got, 0.06, "below %g", level)
	}
	for lag := 0; lag <= 600; lag += 40 {
		want := complex(math.J0(2*math.Pi*doppler*float64(lag)/rate), 0)
		assert.Less(t, cmplx.Abs(correlation(h[lag:], h)-want), 0.06, "lag %d", lag)
	}
}

// For a small separation f, the frequency correlation is 1 - (2π f σ)²/2.
func TestDelaySpread(t *testing.T) {
	const f, n = 10e3, 256
	for model, want := range map[Model]float64{EPA: 43e-9, EVA: 357e-9, ETU: 991e-9} {
		var a, b []complex64
		for seed := range uint64(400) {
			cfg, x := Config{Rate: rate10MHz, Model: model, Rx: 4, Seed: seed}, tone(n, f/rate10MHz)
			low, high := must(t, cfg).Process(only(tone(n, 0), 0, 1)), must(t, cfg).Process(only(x, 0, 1))
			for rx := range low {
				a, b = append(a, low[rx][n-1]), append(b, high[rx][n-1]/x[n-1])
			}
		}
		rho := cmplx.Abs(correlation(a, b)) / math.Sqrt(power(a)*power(b))
		assert.InEpsilon(t, want, math.Sqrt(2*(1-rho))/(2*math.Pi*f), 0.05, model)
		assert.InDelta(t, 1, power(a), 0.07, model)
	}
}

// The first rows of the matrices printed in TS 36.101 B.2.3.2.
func TestAntennaCorrelation(t *testing.T) {
	for level, want := range map[Correlation][]float64{
		Low:    {1, 0, 0, 0},
		High:   {1, 0.9, 0.9, 0.81},
		Medium: {1, 0.9, 0.8748, 0.7873, 0.5856, 0.5271, 0.3, 0.27},
	} {
		cfg := Config{Rate: spacing, Tx: len(want) / 2, Rx: 2, Model: Rayleigh, Doppler: 1000, Correlation: level}
		var h [][]complex64
		for tx := range cfg.Tx {
			h = append(h, must(t, cfg).Process(only(tone(1<<15, 0), tx, cfg.Tx))...)
		}
		for i := range want {
			assert.Less(t, cmplx.Abs(correlation(h[0], h[i])-complex(want[i], 0)), 0.06, "level %d, entry %d", level, i)
		}
	}
}

func TestTrainFollowsItsTrajectory(t *testing.T) {
	const rate, speed = 120e3, 300 / 3.6
	y := must(t, Config{Rate: rate, Model: HST}).Process(only(tone(8*rate, 0), 0, 1))[0]
	for i := block / 2; i+1 < len(y); i += 5 * block {
		x := math.Mod(speed*float64(i)/rate, 600)
		d := 150 - x
		if x > 300 {
			d = x - 450
		}
		assert.InDelta(t, 750*d/math.Hypot(2, d), cmplx.Phase(complex128(y[i+1]/y[i]))*rate/(2*math.Pi), 1)
	}
}

func TestDelayOffsetAndClockMoveAToneExactly(t *testing.T) {
	const f, n = 0.29, 50000
	for _, cfg := range []Config{{}, {Delay: 3000 / rate10MHz}, {Delay: 1.3e-6, Offset: -4321}, {Delay: 1e-5, Clock: 100}} {
		cfg.Rate, cfg.Tx, cfg.Rx = rate10MHz, 2, 2
		c := must(t, cfg)
		y := c.Process(only(tone(n, f), 1, 2))
		assert.InDelta(t, n*(1+cfg.Clock*1e-6), len(y[0]), 1)
		for i := 4000; i < len(y[0]); i += 97 {
			cycles := f*(float64(i)/(1+cfg.Clock*1e-6)-float64(c.Latency())-cfg.Delay*cfg.Rate) + cfg.Offset*float64(i)/cfg.Rate
			require.Less(t, cmplx.Abs(complex128(y[0][i]-1i*phasor(2*math.Pi*cycles))), 0.003, "%+v", cfg)
			require.Equal(t, y[0][i], -y[1][i])
		}
	}
}

func TestEVM(t *testing.T) {
	y := must(t, Config{Rate: 128 * spacing, Tx: 2, EVM: 0.06, Element: 4}).Process(only(make([]complex64, 1<<16), 0, 2))
	assert.InEpsilon(t, 0.06, math.Sqrt(power(y[0])/128/4), 0.01)
}

func TestChunksDoNotMatterAndSeedsDo(t *testing.T) {
	cfg := Config{Rate: rate10MHz, Tx: 2, Rx: 2, Model: ETU, Doppler: 300, Noise: 1e-4, EVM: 0.06, Element: 1e-3, Delay: 1e-6, Offset: 500, Clock: -80}
	a, b := tone(40000, 0.1), tone(40000, -0.2)
	whole, c := must(t, cfg).Process([][]complex64{a, b})[1], must(t, cfg)
	var pieces []complex64
	for at, n := 0, 0; at < len(a); at, n = at+n, (7*n+3)%1000 {
		end := min(at+n, len(a))
		pieces = append(pieces, c.Process([][]complex64{a[at:end], b[at:end]})[1]...)
	}
	require.Len(t, pieces, len(whole))
	vec.AddScaled(pieces, whole, -1)
	assert.Less(t, vec.Peak(pieces), float32(1e-4))

	src := [][]complex64{a, b}
	assert.Zero(t, testing.AllocsPerRun(3, func() { c.Process(src) }))
	cfg.Seed++
	assert.NotEqual(t, whole[100], must(t, cfg).Process(src)[1][100])
}

func TestBadSettingsAreNamed(t *testing.T) {
	for text, cfg := range map[string]Config{
		"sample rate": {}, "antennas": {Rate: 1e6, Tx: 9}, "delay": {Rate: 1e6, Delay: math.NaN()},
		"ppm": {Rate: 1e6, Clock: 1e6}, "EVM": {Rate: 1e6, EVM: 0.06}, "unknown": {Rate: 1e6, Model: 9},
	} {
		_, err := New(cfg)
		assert.ErrorContains(t, err, text)
	}
}

func FuzzParseModel(f *testing.F) {
	for _, name := range []string{"eva70", "HST", "ETU1.2.3", "5"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		m, doppler, err := ParseModel(name)
		if name == "eva70" {
			assert.Equal(t, "EVA 70 <nil>", fmt.Sprint(m, doppler, err))
		}
		assert.GreaterOrEqual(t, doppler, 0.0)
	})
}

// BenchmarkSubframe passes 1 ms of a 10 MHz carrier, with noise and transmitter error.
func BenchmarkSubframe(b *testing.B) {
	for _, cfg := range []Config{{Tx: 1}, {Tx: 1, Model: ETU, Doppler: 300}, {Tx: 2, Model: EVA, Doppler: 70}, {Tx: 4, Model: EVA, Doppler: 70}} {
		b.Run(fmt.Sprintf("%v%g-%dx2", cfg.Model, cfg.Doppler, cfg.Tx), func(b *testing.B) {
			cfg.Rate, cfg.Rx, cfg.Noise, cfg.EVM, cfg.Element = rate10MHz, 2, 0.1, 0.06, 1
			c, src := must(b, cfg), only(tone(11520, 0.1), 0, cfg.Tx)
			for b.Loop() {
				c.Process(src)
			}
		})
	}
}
