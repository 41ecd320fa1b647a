package resample

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
)

// conversion is in MHz.
type conversion struct{ in, out, bandwidth float64 }

var conversions = []conversion{
	{19.2, 23.04, 18}, {20, 23.04, 18}, {30.72, 1.92, 1.08}, {25, 23.04, 18}, {2.048, 1.92, 1.4}, {1.92, 30.72, 1.08},
}

func (c conversion) String() string { return fmt.Sprintf("%gto%g", c.in, c.out) }

func (c conversion) design(t testing.TB) *Resampler {
	r, err := New(c.in*1e6, c.out*1e6, c.bandwidth*1e6)
	require.NoError(t, err)
	return r
}

func tone(cycles, pos float64) complex128 { return cmplx.Rect(1, 2*math.Pi*cycles*pos) }

// miss resamples a tone with the clock 100 ppm off, and returns in dB how far the result is from gain times the tone.
func (c conversion) miss(r *Resampler, frequency, gain float64) float64 {
	const outputs = 101
	step, pos, cycles := c.in/c.out*1.0001, float64(r.Reach())-0.63, frequency/c.in
	src, dst := make([]complex64, int(pos+outputs*step)+r.Reach()+1), make([]complex64, outputs)
	for i := range src {
		src[i] = complex64(tone(cycles, float64(i)))
	}
	r.Resample(dst, src, pos, step)
	var worst float64
	for i, got := range dst {
		worst = max(worst, cmplx.Abs(complex128(got)-complex(gain, 0)*tone(cycles, pos+float64(i)*step)))
	}
	return 20 * math.Log10(worst)
}

func TestTonesInTheBandPassExactly(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		for _, c := range conversions {
			r := c.design(t)
			for i := -10; i <= 10; i++ {
				frequency := c.bandwidth / 2 * math.Cbrt(float64(i)/10) // denser at the edges
				assert.Less(t, c.miss(r, frequency, 1), -55.0, "%v at %g MHz", c, frequency)
			}
		}
	})
}

func TestTonesThatWouldFoldIntoTheBandAreStopped(t *testing.T) {
	for _, c := range []conversion{{30.72, 1.92, 1.08}, {20, 11.52, 9}, {2.88, 1.92, 1.08}, {122.88, 1.92, 1.4}} {
		r, edge := c.design(t), c.out-c.bandwidth/2
		for i := range 40 {
			frequency := edge + (c.in/2-edge)*math.Pow(float64(i)/40, 3)
			assert.Less(t, c.miss(r, frequency, 0), -55.0, "%v at %g MHz", c, frequency)
		}
	}
}

func ramp(n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(float32(i%17)/17, float32(i%5)/5)
	}
	return x
}

func TestOutputDependsOnlyOnTheWindow(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		r, src, dst := conversions[0].design(t), ramp(2500), make([]complex64, 3203)
		const pos, step = -100.3, 0.8334
		r.Resample(dst, src, pos, step)
		margin := make([]complex64, 300)
		padded := slices.Concat(margin, src, margin)
		for i := 0; i < len(dst); i += 11 {
			at := pos + float64(i)*step + float64(len(margin))
			first := int(at) - r.Reach() + 1
			var one [1]complex64
			r.Resample(one[:], padded[first:first+2*r.Reach()], at-float64(first), step)
			require.Less(t, cmplx.Abs(complex128(one[0]-dst[i])), 1e-5, "output %d", i)
		}
		assert.Zero(t, testing.AllocsPerRun(1, func() { r.Resample(dst[:13], src, pos, step) }))
	})
}

func TestAbsurdSteeringGivesSilence(t *testing.T) {
	r := conversions[0].design(t)
	for _, c := range [][2]float64{{math.NaN(), 1}, {0, math.NaN()}, {0, -1}, {0, 1e9}, {1e300, 1}, {-1e9, maxStep}} {
		dst := ramp(20)
		r.Resample(dst, ramp(100), c[0], c[1])
		assert.Equal(t, make([]complex64, 20), dst, "%v", c)
	}
}

func TestImpossibleDesigns(t *testing.T) {
	for _, c := range []conversion{{1, 2, 1}, {2, 1, 1.5}, {1, 1, 0}, {0, 1, 0.5}, {-1, -1, 1}, {math.NaN(), 1, 0.5}, {1e5, 1, 0.5}} {
		_, err := New(c.in, c.out, c.bandwidth)
		assert.ErrorContains(t, err, "must exceed the bandwidth", "%v", c)
	}
}

func BenchmarkMillisecond(b *testing.B) {
	for _, c := range conversions {
		b.Run(c.String(), func(b *testing.B) {
			simdtest.Bench(b, func(b *testing.B) {
				r, src, dst := c.design(b), ramp(int(c.in*1000)), make([]complex64, int(c.out*1000))
				for b.Loop() {
					r.Resample(dst, src, 0.3, c.in/c.out)
				}
			})
		})
	}
}
