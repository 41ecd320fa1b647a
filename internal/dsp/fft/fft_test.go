package fft

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	oracle "github.com/mjibson/go-dsp/fft"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
)

var ofdmCarriers = map[int]int{128: 72, 256: 180, 384: 300, 512: 300, 768: 600, 1024: 900, 1280: 1200, 1536: 1200, 2048: 1200}

func noise(n int) []complex64 {
	rng, x := rand.New(rand.NewPCG(1, uint64(n))), simd.Aligned[complex64](n)
	for i := range x {
		x[i] = complex(2*rng.Float32()-1, 2*rng.Float32()-1)
	}
	return x
}

func wide(x []complex64) []complex128 {
	y := make([]complex128, len(x))
	for i, v := range x {
		y[i] = complex128(v)
	}
	return y
}

func joined(p vec.Planar) []complex64 {
	x := make([]complex64, p.Len())
	vec.Join(x, p)
	return x
}

func planar(x []complex64) vec.Planar {
	p := vec.NewPlanar(len(x))
	vec.Split(p, x)
	return p
}

// agree requires got to be want·scale, with errors 127 dB down.
func agree(t *testing.T, want []complex128, scale int, got []complex64, what string) {
	t.Helper()
	require.Less(t, relativeError(want, scale, got), 2e-13, "%s, %d points", what, len(want))
}

func relativeError(want []complex128, scale int, got []complex64) float64 {
	var signal, errors complex128
	for i, v := range want {
		v *= complex(float64(scale), 0)
		miss := v - complex128(got[i])
		signal, errors = signal+v*cmplx.Conj(v), errors+miss*cmplx.Conj(miss)
	}
	return real(errors) / real(signal)
}

func sizes() []int {
	if testing.Short() { // between them these use every kernel at every level
		return []int{1, 2, 12, 45, 60, 72, 128, 192, 300, 320, 384, 480, 512, 576, 768, 960, 1024, 1200, 1536, 2048, 3072}
	}
	all := []int{3125, 4096, 6144, 15360, 24576, 65536}
	for n := range 2049 {
		if Supported(n) {
			all = append(all, n)
		}
	}
	return all
}

func TestAgainstGoDSP(t *testing.T) {
	spectra := map[int][]complex128{}
	for _, n := range sizes() {
		spectra[n] = oracle.FFT(wide(noise(n)))
	}
	simdtest.Run(t, func(t *testing.T) {
		for _, n := range sizes() {
			p, x, want := Must(n), noise(n), spectra[n]
			got, gotPlanar := make([]complex64, n+1), vec.NewPlanar(n+1)
			p.Forward(got, x)
			agree(t, want, 1, got, "Forward")
			p.ForwardPlanar(gotPlanar, x)
			agree(t, want, 1, joined(gotPlanar), "ForwardPlanar")
			p.Inverse(got, got)
			agree(t, wide(x), n, got, "Inverse in place")
			p.InversePlanar(got, gotPlanar)
			agree(t, wide(x), n, got, "InversePlanar")
			require.Zero(t, got[n], "written beyond the end")
			require.Zero(t, gotPlanar.At(n), "written beyond the end")
		}
	})
}

func TestDemodulate(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		for _, n := range []int{4, 15, 64, 128, 256, 300, 384, 1024, 1280, 1536, 2048} {
			p, x := Must(n), noise(n)
			for i, step := range []float64{0, -0.0123, -0.0123, 2} {
				half := [...]int{n * 3 / 10, n * 3 / 10, (n - 1) / 2, n / 4}[i]
				r := vec.Rotation{Offset: 0.25 - 0.5i, Gain: 0.7, Phase: float64(i), Step: step}
				turned := wide(x)
				for i := range turned {
					turned[i] = (turned[i] - complex128(r.Offset)) * cmplx.Rect(float64(r.Gain), r.Phase+float64(i)*r.Step)
				}
				spectrum, got := oracle.FFT(turned), vec.NewPlanar(2*half+1)
				early := [...]float64{0, 0.3, -2.5, 54.1}[i]
				for k := -half; k <= half; k++ {
					spectrum[(k+n)%n] *= cmplx.Rect(1, 2*math.Pi*float64(k)*early/float64(n))
				}
				p.Demodulate(got.Slice(0, 2*half), x, r, early)
				require.Zero(t, got.At(2*half), "written beyond the end")
				require.Less(t, relativeError(slices.Concat(spectrum[n-half:], spectrum[1:half+1]), 1, joined(got)), 1e-11, "%d points", n)
			}
		}
	})
}

func TestModulate(t *testing.T) {
	for n, carriers := range ofdmCarriers {
		p, x, got := Must(n), wide(noise(carriers)), make([]complex64, n)
		p.InversePlanar(got, planar(noise(n))) // leaves the scratch space dirty
		p.Modulate(got, planar(noise(carriers)))
		spectrum := slices.Concat([]complex128{0}, x[carriers/2:], make([]complex128, n-carriers-1), x[:carriers/2])
		agree(t, oracle.IFFT(spectrum), n, got, "Modulate")
	}
}

func TestBadSizes(t *testing.T) {
	for _, n := range []int{math.MinInt, -4, 0, 7, 839, 2 * MaxSize} {
		_, err := New(n)
		assert.ErrorContains(t, err, "no prime factor above 5")
	}
}

func TestShortSlicesNeverReachAKernel(t *testing.T) {
	p, long, short := Must(128), make([]complex64, 128), make([]complex64, 127, 128)
	assert.Panics(t, func() { p.Forward(short, long) })
	assert.Panics(t, func() { p.Inverse(long, short) })
	assert.Panics(t, func() { p.ForwardPlanar(vec.NewPlanar(127), long) })
	assert.Panics(t, func() { p.Demodulate(vec.NewPlanar(128), long, vec.Rotation{}, 0) })
	assert.Panics(t, func() { p.Demodulate(vec.Planar{Re: make([]float32, 72)}, long, vec.Rotation{}, 0) })
}

func TestNothingAllocates(t *testing.T) {
	p, x, carriers, r := Must(384), noise(384), vec.NewPlanar(300), vec.Rotation{Gain: 1}
	assert.Zero(t, testing.AllocsPerRun(2, func() {
		r.Step += 0.1
		p.Demodulate(carriers, x, r, 0)
		p.Modulate(x, carriers)
		p.Forward(x, x)
	}))
}

func benchSizes(b *testing.B, sizes []int, prepare func(p *Plan) func()) {
	for _, n := range sizes {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			simdtest.Bench(b, func(b *testing.B) {
				run := prepare(Must(n))
				for b.Loop() {
					run()
				}
			})
		})
	}
}

func BenchmarkForward(b *testing.B) {
	benchSizes(b, []int{128, 300, 384, 512, 768, 900, 1024, 1200, 1536, 2048, 4096, 24576}, func(p *Plan) func() {
		dst, src := noise(p.Len()), noise(p.Len())
		return func() { p.Forward(dst, src) }
	})
}

// BenchmarkSubframe demodulates 14 symbols with the normal cyclic prefix, at a new frequency offset each time.
func BenchmarkSubframe(b *testing.B) {
	benchSizes(b, []int{1536, 2048}, func(p *Plan) func() {
		const symbols = 14
		n, r := p.Len(), vec.Rotation{Offset: 0.01, Gain: 1}
		carriers := ofdmCarriers[n]
		samples, grid := noise(15*n), vec.NewPlanar(symbols*carriers)
		return func() {
			r.Step += 1e-9
			for l := range symbols {
				start := l*n + (144*(l+1)+16*(1+l/7))*n/2048
				r.Phase = r.Step * float64(start)
				p.Demodulate(grid.Slice(l*carriers, (l+1)*carriers), samples[start:], r, 0)
			}
		}
	})
}

func BenchmarkModulate(b *testing.B) {
	benchSizes(b, []int{1536, 2048}, func(p *Plan) func() {
		dst, src := noise(p.Len()), planar(noise(ofdmCarriers[p.Len()]))
		return func() { p.Modulate(dst, src) }
	})
}
