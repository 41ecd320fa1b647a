package vec

import (
	"encoding/binary"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
)

const guard = 12345

func noise(rng *rand.Rand, n int) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		x[i] = complex(2*rng.Float32()-1, 2*rng.Float32()-1)
	}
	return x
}

func toPlanar(x []complex64) Planar {
	p := NewPlanar(len(x))
	for i, v := range x {
		p.Set(i, v)
	}
	return p
}

func near(t *testing.T, want, got complex64, tolerance float64, what string, i int) {
	t.Helper()
	if !(cmplx.Abs(complex128(want-got)) <= tolerance) {
		require.Failf(t, "wrong value", "%s at %d: want %v, got %v", what, i, want, got)
	}
}

// eachLength covers empty vectors, tails and unrolled blocks at every level.
func eachLength(t *testing.T, test func(t *testing.T, rng *rand.Rand, n int)) {
	simdtest.Run(t, func(t *testing.T) {
		for _, n := range []int{0, 1, 3, 8, 15, 16, 33, 127, 128, 300, 777} {
			test(t, rand.New(rand.NewPCG(1, uint64(n))), n)
		}
	})
}

func TestElementwise(t *testing.T) {
	const gain = 0.5 - 2i
	r := Rotation{Offset: 0.1 + 0.2i, Gain: 1.5, Phase: 1, Step: -0.37}
	type vector = []complex64
	cases := []struct {
		name        string
		want        func(i int, d, a, b complex64) complex64
		interleaved func(d, a, b vector)
		planar      func(d, a, b Planar)
	}{
		{"Mul", func(_ int, _, a, b complex64) complex64 { return a * b }, Mul, Planar.Mul},
		{"MulConj", func(_ int, _, a, b complex64) complex64 { return a * Conj(b) }, MulConj, Planar.MulConj},
		{"Add", func(_ int, _, a, b complex64) complex64 { return a + b }, Add, Planar.Add},
		{
			"Scale", func(_ int, _, a, _ complex64) complex64 { return a * gain },
			func(d, a, _ vector) { Scale(d, a, gain) }, func(d, a, _ Planar) { d.Scale(a, gain) },
		},
		{
			"AddScaled", func(_ int, d, a, _ complex64) complex64 { return d + a*gain },
			func(d, a, _ vector) { AddScaled(d, a, gain) }, func(d, a, _ Planar) { d.AddScaled(a, gain) },
		},
		{
			"Rotate", func(i int, _, a, _ complex64) complex64 {
				return (a - r.Offset) * complex64(cmplx.Rect(float64(r.Gain), r.Phase+float64(i)*r.Step))
			},
			func(d, a, _ vector) { Rotate(d, a, r) }, func(d, a, _ Planar) { d.Rotate(a, r) },
		},
		{
			"Split and Join", func(_ int, _, a, _ complex64) complex64 { return a },
			func(d, a, _ vector) { Join(d, toPlanar(a)) },
			func(d, a, _ Planar) {
				x := make(vector, a.Len())
				Join(x, a)
				Split(d, x)
			},
		},
	}
	eachLength(t, func(t *testing.T, rng *rand.Rand, n int) {
		for _, c := range cases {
			old, a, b := append(noise(rng, n), guard), noise(rng, n), noise(rng, n)
			d, p := slices.Clone(old), toPlanar(old)
			c.interleaved(d[:n], a, b)
			c.planar(p.Slice(0, n), toPlanar(a), toPlanar(b))
			for i, want := range old {
				if i < n {
					want = c.want(i, old[i], a[i], b[i])
				}
				near(t, want, d[i], 2e-6, c.name, i)
				near(t, want, p.At(i), 2e-6, "planar "+c.name, i)
			}
		}
	})
}

func TestReductions(t *testing.T) {
	eachLength(t, func(t *testing.T, rng *rand.Rand, n int) {
		a, b := noise(rng, n), noise(rng, n)
		var total, dot, energy complex64
		var top float32
		norms := make([]float32, n)
		AddNorm(norms, a)
		AddNorm(norms, b)
		for i, v := range a {
			total, dot, energy = total+v, dot+v*Conj(b[i]), energy+v*Conj(v)
			top = max(top, real(v), -real(v), imag(v), -imag(v))
			near(t, v*Conj(v)+b[i]*Conj(b[i]), complex(norms[i], 0), 1e-6, "AddNorm", i)
		}
		tolerance := 2e-6 * float64(n)
		near(t, total, Sum(a), tolerance, "Sum", n)
		near(t, dot, Dot(a, b), tolerance, "Dot", n)
		near(t, dot, toPlanar(a).Dot(toPlanar(b)), tolerance, "planar Dot", n)
		assert.InDelta(t, real(energy), Power(a)*float32(n), tolerance)
		assert.InDelta(t, real(energy), toPlanar(a).Energy(), tolerance)
		assert.Equal(t, top, Peak(a))
	})
}

func TestWeightedSums(t *testing.T) {
	weights := []float32{0.5, -1, 0.25, 2, -0.75}
	eachLength(t, func(t *testing.T, rng *rand.Rand, n int) {
		src := toPlanar(noise(rng, n+len(weights)-1)).Re
		var rows [][]float32
		for k := range weights {
			rows = append(rows, src[k:])
		}
		got := NewPlanar(n + 1)
		FIR(got.Re[:n], src, weights)
		WeightedSum(got.Im[:n], rows, weights)
		for i := range n {
			var want float32
			for k, w := range weights {
				want += w * src[i+k]
			}
			near(t, complex(want, want), got.At(i), 2e-6, "FIR and WeightedSum", i)
		}
		assert.Zero(t, got.At(n))
	})
}

func TestLongRotationKeepsItsPhase(t *testing.T) {
	x := slices.Repeat([]complex64{1}, 1<<18)
	Rotate(x, x, Rotation{Gain: 1, Step: 0.123})
	for i := 0; i < len(x); i += 997 {
		near(t, complex64(cmplx.Rect(1, 0.123*float64(i))), x[i], 4e-6, "Rotate", i)
	}
}

func TestFromBytes(t *testing.T) {
	cases := []struct {
		convert func([][]complex64, []byte)
		size    int
		part    func(b []byte) float32
	}{
		{FromCI8, 1, func(b []byte) float32 { return float32(int8(b[0])) / 128 }},
		{FromCU8, 1, func(b []byte) float32 { return (float32(b[0]) - 127.5) / 128 }},
		{FromCI16, 2, func(b []byte) float32 { return float32(int16(binary.LittleEndian.Uint16(b))) / 32768 }},
		{FromCF32, 4, func(b []byte) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(b)) }},
	}
	eachLength(t, func(t *testing.T, rng *rand.Rand, n int) {
		for _, c := range cases {
			for channels := 1; channels <= 4; channels++ {
				src := make([]byte, 2*c.size*channels*n)
				for i := range src {
					src[i] = byte(rng.Uint32())
					if c.size == 4 && i%4 == 3 {
						src[i] &^= 1 << 6 // no NaN
					}
				}
				dst := make([][]complex64, channels)
				for ch := range dst {
					dst[ch] = make([]complex64, n, n+1)
				}
				c.convert(dst, src)
				for i := range n * channels {
					at := src[2*c.size*i:]
					near(t, complex(c.part(at), c.part(at[c.size:])), dst[i%channels][i/channels], 0, "sample", i)
				}
				assert.Zero(t, dst[channels-1][:n+1][n])
			}
		}
	})
}

func TestToCI16RoundsAndSaturates(t *testing.T) {
	src := slices.Repeat([]complex64{0.25 + 0.75i, -1.3 + 100i, 16384 - 16384i, 1e30 - 1e30i, 0}, 7)
	want := slices.Repeat([]int16{0, 2, -3, 200, 32767, -32768, 32767, -32768, 0, 0}, 7)
	simdtest.Run(t, func(t *testing.T) {
		raw, got := make([]byte, 4*len(src)), make([]int16, len(want))
		ToCI16(raw, src, 2)
		_, err := binary.Decode(raw, binary.LittleEndian, got)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	})
}

func TestScrub(t *testing.T) {
	eachLength(t, func(t *testing.T, rng *rand.Rand, n int) {
		want := noise(rng, n+1)
		for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), -2 * ScrubLimit} {
			x, at := slices.Clone(want), rng.IntN(2*n+2)
			assert.Zero(t, Scrub(x))
			Floats(x)[at], want[at/2] = float32(bad), 0
			assert.Equal(t, 1, Scrub(x))
			assert.True(t, slices.Equal(want, x))
		}
	})
}

func TestShortInputsNeverReachAKernel(t *testing.T) {
	long, short := make([]complex64, 20), make([]complex64, 19, 20)
	assert.Panics(t, func() { Mul(long, long, short) })
	assert.Panics(t, func() { Split(Planar{make([]float32, 20), nil}, long) })
	assert.Panics(t, func() { FromCI16([][]complex64{long, short}, make([]byte, 160)) })
	assert.Panics(t, func() { FromCI16([][]complex64{long}, make([]byte, 79)) })
	assert.Panics(t, func() { FIR(Floats(long), Floats(long), []float32{1, 1}) })
}

type job struct {
	name string
	run  func()
}

// jobs work on 2048 samples.
func jobs() []job {
	const n = 2048
	rng := rand.New(rand.NewPCG(1, 2))
	d, e, a, raw := noise(rng, n), noise(rng, n), noise(rng, n), make([]byte, 8*n)
	p, q := toPlanar(d), toPlanar(a)
	return []job{
		{"FromCI8", func() { FromCI8([][]complex64{d}, raw) }},
		{"FromCI16", func() { FromCI16([][]complex64{d}, raw) }},
		{"FromCI16TwoChannels", func() { FromCI16([][]complex64{d, e}, raw) }},
		{"ToCI16", func() { ToCI16(raw, a, 2047) }},
		{"Scrub", func() { Scrub(a) }},
		{"Sum", func() { Sum(a) }},
		{"Power", func() { Power(a) }},
		{"Dot", func() { Dot(a, e) }},
		{"Mul", func() { Mul(d, a, a) }},
		{"PlanarMul", func() { p.Mul(q, q) }},
		{"Rotate", func() { Rotate(d, a, Rotation{Gain: 1, Phase: 1, Step: 0.01}) }},
		{"PlanarRotate", func() { p.Rotate(q, Rotation{Gain: 1, Phase: 1, Step: 0.01}) }},
		{"Split", func() { Split(p, a) }},
		{"WeightedSum", func() { WeightedSum(p.Re, [][]float32{q.Re, q.Im}, q.Re) }},
		{"FIR16", func() { FIR(p.Re[:n-15], q.Re, q.Im[:16]) }},
	}
}

func TestNothingAllocates(t *testing.T) {
	for _, j := range jobs() {
		assert.Zero(t, testing.AllocsPerRun(2, j.run), j.name)
	}
}

func Benchmark2048(b *testing.B) {
	for _, j := range jobs() {
		b.Run(j.name, func(b *testing.B) {
			simdtest.Bench(b, func(b *testing.B) {
				for b.Loop() {
					j.run()
				}
			})
		})
	}
}
