package detect

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

const width = 240

// scene is what some antennas receive through random channels from eight ports or layers.
type scene struct {
	antennas []Antenna
	channels Channels
}

func normal(rng *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(rng.NormFloat64())
	}
	return x
}

func newScene(rng *rand.Rand, antennas int) *scene {
	s := new(scene)
	for i := range antennas {
		for layer := range lte.MaxLayers {
			s.channels[i][layer] = normal(rng, 2*chest.Stride)
		}
		precision := make([]float32, width)
		for k := range precision {
			precision[k] = 0.1 + 10*rng.Float32()
		}
		s.antennas = append(s.antennas, Antenna{Received: vec.Planar{Re: normal(rng, width), Im: normal(rng, width)}, Precision: precision})
	}
	return s
}

func (s *scene) h(antenna, port, k int) complex128 {
	rows := s.channels[antenna][port]
	return complex128(complex(rows[k], rows[chest.Stride+k]))
}

func (s *scene) match(a, b int) *Matched {
	m := NewMatched()
	for i, antenna := range s.antennas {
		antenna.A, antenna.B = s.channels[i][a], s.channels[i][b]
		m.Add(i, &antenna, []float32{1})
	}
	return m
}

// observation is y = h·x + noise of the given precision.
type observation struct {
	y         complex128
	h         []complex128
	precision float64
}

func (s *scene) observe(antenna, k int, h ...complex128) observation {
	a := &s.antennas[antenna]
	return observation{complex128(a.Received.At(k)), h, float64(a.Precision[k])}
}

// mmse is the textbook filter for one layer: it whitens the noise and the other layers, and then matches.
func mmse(all []observation, layer int) (z complex128, sinr float64) {
	n := len(all)
	system := make([][]complex128, n)
	for i, a := range all {
		system[i] = append(make([]complex128, n), a.h[layer])
		system[i][i] = complex(1/a.precision, 0)
		for j, b := range all {
			for other := range a.h {
				if other != layer {
					system[i][j] += a.h[other] * cmplx.Conj(b.h[other])
				}
			}
		}
	}
	for pivot, from := range system {
		for i, row := range system {
			if factor := row[pivot] / from[pivot]; i != pivot {
				for j := range row {
					row[j] -= factor * from[j]
				}
			}
		}
	}
	for i, a := range all {
		w := cmplx.Conj(system[i][n] / system[i][i])
		z, sinr = z+w*a.y, sinr+real(w*a.h[layer])
	}
	return z, sinr
}

func check(t *testing.T, got Layer, i int, z complex128, sinr float64) {
	t.Helper()
	require.InDelta(t, sinr, got.SINR[i], 1e-3*(1+sinr), "SINR %d", i)
	require.InDelta(t, 0, cmplx.Abs(z-complex128(got.Z.At(i))), 1e-3*(1+sinr+cmplx.Abs(z)), "symbol %d", i)
}

func TestTwoPortsFollowTheTextbook(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(1)
		for antennas := 1; antennas <= lte.MaxAntennas; antennas++ {
			s, q := newScene(rng, antennas), vec.NewPlanar(width)
			for k := range width {
				q.Set(k, complex64(cmplx.Rect(1, 7*rng.Float64())))
			}
			m, beam, layers := s.match(0, 1), NewLayer(width), [2]Layer{NewLayer(width), NewLayer(width)}
			m.Beam(beam, q)
			m.Separate(&layers, q)
			for k := range width {
				var single, one, two []observation
				for i := range antennas {
					a, b := s.h(i, 0, k), s.h(i, 1, k)*complex128(q.At(k))
					single, one, two = append(single, s.observe(i, k, a)), append(one, s.observe(i, k, a+b)), append(two, s.observe(i, k, a+b, a-b))
				}
				for j, got := range []Layer{m.Single(), beam, layers[0], layers[1]} {
					z, sinr := mmse([][]observation{single, one, two, two}[j], j/3)
					check(t, got, k, z, sinr)
				}
			}
		}
	})
}

func TestManyFollowsTheTextbook(t *testing.T) {
	const amplitude = 0.7
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(2)
		for n := 1; n <= lte.MaxLayers; n++ {
			s, layers := newScene(rng, []int{2, 2, 8, 4, 8, 4, 7, 8}[n-1]), make([]Layer, n)
			for i := range layers {
				layers[i] = NewLayer(width)
			}
			(&Many{Width: width}).Detect(layers, s.antennas, &s.channels, amplitude)
			for k := range width {
				var all []observation
				for i := range s.antennas {
					all = append(all, s.observe(i, k))
					for layer := range n {
						all[i].h = append(all[i].h, amplitude*s.h(i, layer, k))
					}
				}
				for layer, got := range layers {
					z, sinr := mmse(all, layer)
					check(t, got, k, z, sinr)
				}
			}
		}
	})
}

// patterns returns places without the subcarriers of some masks, down to ones too sparse for the kernels.
func patterns() (all [][]uint8) {
	for _, mask := range []int{0, 0b000001000001, 0b010010010010, 0b110001100011, 0b111111011110} {
		for _, end := range []int{12, 108, width} {
			var places []uint8
			for k := range end {
				if mask>>(k%lte.SubcarriersPerRB)&1 == 0 {
					places = append(places, uint8(k))
				}
			}
			all = append(all, places)
		}
	}
	return all
}

// TS 36.211 6.3.4.3 sends x0 and -x1* on the first subcarrier of a pair, and x1 and x0* on the second.
func TestDiversityFollowsTheTextbook(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		s, got := newScene(codingtest.Rand(3), 2), NewLayer(width)
		m := [2]*Matched{s.match(0, 2), s.match(1, 3)}
		for _, places := range patterns() {
			Diversity(got, m, places)
			Decouple(got, m, places)
			for n := range len(places) &^ 1 {
				j, k, port := int(places[n&^1]), int(places[n|1]), n/2%2
				var all []observation
				for i := range s.antennas {
					second := s.observe(i, k, cmplx.Conj(s.h(i, port+2, k)), cmplx.Conj(s.h(i, port, k)))
					second.y = cmplx.Conj(second.y)
					all = append(all, s.observe(i, j, s.h(i, port, j), -s.h(i, port+2, j)), second)
				}
				z, sinr := mmse(all, n%2)
				if n%2 == 1 {
					z = cmplx.Conj(z)
				}
				check(t, got, n, z, sinr)
			}
		}
	})
}

func TestPick(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		src := newScene(codingtest.Rand(4), 1).match(0, 1).Single()
		for _, places := range patterns() {
			for step := 1; step <= 2; step++ {
				got := NewLayer(2 * width)
				Pick(got, src, places, step)
				for i, k := range places {
					require.Equal(t, src.Z.At(int(k)), got.Z.At(i*step))
					require.Equal(t, src.SINR[k], got.SINR[i*step])
				}
			}
		}
	})
}
