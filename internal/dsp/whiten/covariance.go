// Package whiten measures how noise and interference are correlated between antennas, band by band, and takes that
// correlation out. Maximum-ratio combining or MMSE after it is interference rejection combining.
package whiten

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
)

// The limits of a Covariance.
const (
	MaxAntennas = 4
	MaxBands    = stride
)

// stride is the length of a row with a value for each band.
const stride = 112

// Snapshot holds one value for each antenna and band.
type Snapshot [2 * MaxAntennas * stride]float32

// Antenna returns the values of an antenna, by band.
func (s *Snapshot) Antenna(i int) vec.Planar {
	return vec.Planar{Re: s[2*i*stride:][:stride], Im: s[(2*i+1)*stride:][:stride]}
}

// Covariance is a Hermitian matrix for each band.
type Covariance struct {
	antennas, bands int
	// rows has one for each element. Those above the diagonal hold the imaginary parts of the elements below it.
	rows []float32
	// samples counts the independent snapshots behind each band.
	samples float32
}

// NewCovariance returns one without bands.
func NewCovariance(antennas int) *Covariance {
	return &Covariance{antennas: antennas, rows: simd.Aligned[float32](antennas * antennas * stride)}
}

// Begin starts a sum over so many bands.
func (c *Covariance) Begin(bands int) {
	c.bands, c.samples = bands, 0
	clear(c.rows)
}

// Add takes in a snapshot.
func (c *Covariance) Add(s *Snapshot) {
	addOuter(c.rows, s[:], c.antennas, c.bands)
	c.samples++
}

// Average turns the sum into its mean, times a scale.
func (c *Covariance) Average(scale float32) {
	scale /= max(c.samples, 1)
	x := vec.Complex(c.rows)
	vec.Scale(x, x, complex(scale, 0))
}

// AddScaled adds another covariance, times a scale.
func (c *Covariance) AddScaled(other *Covariance, scale float32) {
	vec.AddScaled(vec.Complex(c.rows), vec.Complex(other.rows), complex(scale, 0))
}

// Dot returns the inner product of two covariances, over all bands.
func (c *Covariance) Dot(other *Covariance) (sum float64) {
	for band := range c.bands {
		sum += c.dot(other, band)
	}
	return sum
}

func (c *Covariance) dot(other *Covariance, band int) (sum float64) {
	for element := range c.antennas * c.antennas {
		product := float64(c.rows[element*stride+band]) * float64(other.rows[element*stride+band])
		sum += product
		if element%(c.antennas+1) != 0 { // off the diagonal, it stands for two
			sum += product
		}
	}
	return sum
}

// Remove takes out of each band the multiple of another covariance that fits it best.
func (c *Covariance) Remove(other *Covariance) {
	for band := range c.bands {
		fit := float32(c.dot(other, band) / (other.dot(other, band) + 1e-40))
		for at := band; at < len(c.rows); at += stride {
			c.rows[at] -= fit * other.rows[at]
		}
	}
}

func (c *Covariance) row(i, j int) []float32 { return c.rows[(i*c.antennas+j)*stride:][:c.bands] }

// below returns an element whose row is beyond its column.
func (c *Covariance) below(i, j int) vec.Planar { return vec.Planar{Re: c.row(i, j), Im: c.row(j, i)} }

func (c *Covariance) copy(from *Covariance) {
	c.bands, c.samples = from.bands, from.samples
	copy(c.rows, from.rows)
}

// pick sets c to some bands of another.
func (c *Covariance) pick(from *Covariance, bands []int) {
	c.Begin(len(bands))
	c.samples = from.samples
	for row := 0; row < len(c.rows); row += stride {
		for i, band := range bands {
			c.rows[row+i] = from.rows[row+band]
		}
	}
}

// window weighs the bands around each, and windowBands is how many bands of equal weight it is worth.
var window = [...]float32{1.0 / 8, 2.0 / 8, 2.0 / 8, 2.0 / 8, 1.0 / 8}

const windowBands = 4.5

// smooth sets c to the mean of the bands around each of another, which may be c itself. The edges are mirrors.
func (c *Covariance) smooth(from *Covariance) {
	const reach = len(window) / 2
	var padded [stride + 2*reach]float32
	n := from.bands
	for row := 0; row < len(c.rows); row += stride {
		src := from.rows[row:][:n]
		copy(padded[reach:], src)
		for i := range reach {
			padded[reach-1-i], padded[reach+n+i] = src[min(i, n-1)], src[max(n-1-i, 0)]
		}
		vec.FIR(c.rows[row:][:n], padded[:], window[:])
	}
	c.bands, c.samples = n, from.samples*min(windowBands, float32(n))
}

// Coherence returns the mean, over the bands and the pairs of antennas, of the squared correlation coefficient. It leaves
// out what up to a share of a signal's covariance explains: a transmitter's own error arrives as its signal does, so no
// combining can reject it.
func (c *Covariance) Coherence(signal *Covariance, share float32) float32 {
	const tiny = 1e-30
	var sum float32
	for i := range c.antennas {
		for j := range i {
			cross, wanted, first, second := c.below(i, j), signal.below(i, j), c.row(i, i), c.row(j, j)
			for band := range c.bands {
				x, y, u, v := cross.Re[band], cross.Im[band], wanted.Re[band], wanted.Im[band]
				fit := min(max((x*u+y*v)/(u*u+v*v+tiny), 0), share)
				x, y = x-fit*u, y-fit*v
				sum += (x*x + y*y) / (first[band]*second[band] + tiny)
			}
		}
	}
	return sum / float32(c.Coefficients())
}

// Coefficients counts what Coherence is the mean of.
func (c *Covariance) Coefficients() int { return c.bands * c.antennas * (c.antennas - 1) / 2 }
