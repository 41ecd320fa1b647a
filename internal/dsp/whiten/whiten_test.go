package whiten

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
)

const bands, width = 25, 12

// scene has white noise of unit power, and interferers 20 dB above it.
type scene struct {
	*rand.Rand
	antennas int
	// directions is by band, interferer and antenna.
	directions [bands][][MaxAntennas]complex64
}

func (s *scene) gauss() complex64 {
	return complex64(complex(s.NormFloat64(), s.NormFloat64()) / math.Sqrt2)
}

// move gives so many interferers new directions, which neighbouring bands share.
func (s *scene) move(interferers, sharing int) {
	for band := range s.directions {
		s.directions[band] = s.directions[band-band%sharing]
		if band%sharing == 0 {
			s.directions[band] = nil
			for range interferers {
				s.directions[band] = append(s.directions[band], [...]complex64{10 * s.gauss(), 10 * s.gauss(), 10 * s.gauss(), 10 * s.gauss()})
			}
		}
	}
}

func (s *scene) draw(band int) (x [MaxAntennas]complex64) {
	for i := range x {
		x[i] = s.gauss()
	}
	for _, direction := range s.directions[band] {
		v := s.gauss()
		for i := range x {
			x[i] += v * direction[i]
		}
	}
	return x
}

func (s *scene) measure(samples int) *Covariance {
	c, snapshot := NewCovariance(s.antennas), new(Snapshot)
	c.Begin(bands)
	for range samples {
		for band := range bands {
			for i, v := range s.draw(band) {
				snapshot.Antenna(i).Set(band, v)
			}
		}
		c.Add(snapshot)
	}
	c.Average(1)
	return c
}

// whitened returns the power of fresh samples on the last antenna, by itself and beside what the filter says of it.
func (s *scene) whitened(f *Filter) (power, relative float64) {
	const n = bands * width
	var src []vec.Planar
	for range s.antennas {
		src = append(src, vec.NewPlanar(n))
	}
	for k := range n {
		x := s.draw(k / width)
		for i := range src {
			src[i].Set(k, x[i])
		}
	}
	dst := vec.NewPlanar(n)
	f.Apply(dst, src)
	for k, precision := range f.Precisions(s.antennas - 1) {
		// The mean of a logarithm, since a few directions have no good null.
		power, relative = power+math.Log(vec.Norm(dst.At(k)))/n, relative+vec.Norm(dst.At(k))*float64(precision)/n
	}
	const eulerGamma = 0.5772
	return math.Exp(power + eulerGamma), relative
}

func TestInterferersAreNulled(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		for antennas := 2; antennas <= MaxAntennas; antennas++ {
			for _, moving := range []bool{false, true} {
				s, f := &scene{Rand: rand.New(rand.NewPCG(1, 2)), antennas: antennas}, NewFilter(antennas, bands, width, bands*width)
				for i := range 10 {
					if moving || i == 0 {
						s.move(antennas-1, 3)
					}
					f.Learn(s.measure(12), 1e-6)
				}
				power, relative := s.whitened(f)
				assert.Less(t, power, 3*float64(antennas), "of %d, moving: %v", 100*(antennas-1), moving)
				assert.InDelta(t, 1, relative, 0.3, "%d antennas, moving: %v", antennas, moving)
			}
		}
	})
}

func TestWhiteNoiseIsAveragedAndLeftAlone(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		s, f := &scene{Rand: rand.New(rand.NewPCG(1, 2)), antennas: 4}, NewFilter(4, bands, width, bands*width)
		for range 10 {
			f.Learn(s.measure(12), 1e-6)
		}
		for _, precision := range f.Precisions(3) {
			assert.InDelta(t, 1, precision, 0.4)
		}
		none := NewCovariance(4)
		none.Begin(bands)
		assert.InDelta(t, 1.0/12, s.measure(12).Coherence(none, 0), 0.02)
	})
}

func TestSilenceStaysFinite(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		c, f := NewCovariance(4), NewFilter(4, bands, width, bands*width)
		c.Begin(bands)
		c.Add(new(Snapshot))
		f.Learn(c, 1e-12)
		f.Learn(c, 1e-12)
		assert.InDelta(t, 12, math.Log10(float64(f.Precisions(3)[0])), 1)
	})
}
