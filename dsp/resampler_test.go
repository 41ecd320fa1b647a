package dsp_test

import (
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/dsp"
)

func toneAt(hz, rate float64, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*hz*float64(i)/rate))
	}
	return x
}

func ExampleResampler() {
	// An RTL-SDR's rate to that of a 1.4 MHz cell.
	resampler, err := dsp.NewResampler(dsp.ResamplerConfig{InRate: 2.048e6, OutRate: 1.92e6})
	if err != nil {
		log.Fatal(err)
	}
	in := toneAt(15e3, 2.048e6, 2048)
	out := resampler.Append(nil, in[:1000])
	out = resampler.Append(out, in[1000:])
	out = resampler.Flush(out)

	// The tone now has 128 samples a cycle.
	fmt.Printf("%d samples; an eighth into a cycle: %.2f\n", len(out), out[128+16])
	// Output: 1920 samples; an eighth into a cycle: (0.71+0.71i)
}

func TestResampledTonesAreExactHoweverTheInputIsCut(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, rates := range [][2]float64{{2.048e6, 1.92e6}, {1.92e6, 30.72e6}, {100e6, 1e6}, {1e6, 100e6}, {11.703e6, 11.52e6}, {48e3, 48e3}} {
		in, out := rates[0], rates[1]
		resampler, err := dsp.NewResampler(dsp.ResamplerConfig{InRate: in, OutRate: out})
		require.NoError(t, err)
		// The second round shows that Flush starts a new stream.
		for _, share := range []float64{0.4, -0.13} {
			const cycles = 400
			hz := share * min(in, out)
			x := toneAt(hz, in, int(cycles*in/min(in, out)))
			var got []complex64
			for rest := x; len(rest) > 0; {
				n := min(random.IntN(90), len(rest))
				got, rest = resampler.Append(got, rest[:n]), rest[n:]
			}
			got = resampler.Flush(got)
			require.InDelta(t, float64(len(x))*out/in, len(got), 0.999, rates)
			want, worst := toneAt(hz, out, len(got)), 0.0
			for i := len(got) / 10; i < len(got)*9/10; i++ {
				worst = max(worst, cmplx.Abs(complex128(got[i]-want[i])))
			}
			assert.Less(t, 20*math.Log10(worst), -55.0, rates)
		}
	}
}

func TestWhatWouldAliasIntoTheBandIsRemovedWithoutAllocating(t *testing.T) {
	resampler, err := dsp.NewResampler(dsp.ResamplerConfig{InRate: 7.68e6, OutRate: 1.92e6, Bandwidth: 1.08e6})
	require.NoError(t, err)
	x := toneAt(1.92e6-500e3, 7.68e6, 7680)
	out := resampler.Append(nil, x)
	assert.Zero(t, testing.AllocsPerRun(5, func() { out = resampler.Append(out[:0], x) }))
	for _, v := range out {
		require.Less(t, 20*math.Log10(cmplx.Abs(complex128(v))), -55.0)
	}
}

func TestImpossibleResamplersAreRefused(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, c := range [][3]float64{{}, {1, 0}, {-1, -1}, {1, 101}, {101, 1}, {inf, inf}, {nan, 1}, {2, 1, 1}, {2, 1, -1}, {2, 1, nan}} {
		_, err := dsp.NewResampler(dsp.ResamplerConfig{InRate: c[0], OutRate: c[1], Bandwidth: c[2]})
		assert.Error(t, err, c)
	}
}
