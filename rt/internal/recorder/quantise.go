package recorder

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// Format is how samples are stored.
type Format struct {
	// Name is SigMF's.
	Name string
	// width is the bytes of a sample, and headroom what a new full scale leaves above the peak.
	width    int
	headroom float32
}

// Formats lists those that can be written. The first is the default, and changes no sample.
var Formats = [...]Format{{"cf32_le", floatBytes, 0}, {"ci16_le", integerBytes, 8}, {"ci8", 2, 1}}

// In the ring a sample is two floats, or two int16 for any integer format.
const floatBytes, integerBytes = 8, 4

// quantiser rounds samples to integers times a power of two, which floats hold exactly.
// The full scale follows the level, up at once and down after a second, so nothing clips.
type quantiser struct {
	Format
	// fullScale is 0 until there is a signal.
	fullScale float32
	// peak is the highest of the latest samples, which number seen.
	peak         float32
	seen, second int
	view         [1][]complex64
}

// codes returns the integer that stands for the full scale.
func (q *quantiser) codes() float32 { return float32(int(1) << (4*q.width - 1)) }

// scale returns the full scale in force.
func (q *quantiser) scale() float32 {
	if q.fullScale == 0 {
		return 1
	}
	return q.fullScale
}

// follow settles the full scale for the samples between two indices.
func (q *quantiser) follow(buffers [][]complex64, from, to int) {
	var peak float32
	for _, buffer := range buffers {
		vec.Scrub(buffer[from:to])
		peak = max(peak, vec.Peak(buffer[from:to]))
	}
	if q.needed(peak) > q.fullScale {
		q.fullScale = q.headroom * q.needed(peak)
	}
	q.peak = max(q.peak, peak)
	q.seen += to - from
	if q.seen < q.second {
		return
	}
	const worthChanging = 4
	if wanted := q.headroom * q.needed(q.peak); wanted > 0 && worthChanging*wanted <= q.fullScale {
		q.fullScale = wanted
	}
	q.peak, q.seen = 0, 0
}

// needed returns the lowest full scale at which a peak does not clip, or 0 for silence.
func (q *quantiser) needed(peak float32) float32 {
	const lowestExponent = -60 // far from the denormals
	if peak == 0 {
		return 0
	}
	_, exponent := math.Frexp(float64(peak) * float64(q.codes()) / float64(q.codes()-1))
	return float32(math.Ldexp(1, max(exponent, lowestExponent)))
}

// round writes the samples' integers, and replaces the samples by what those stand for.
func (q *quantiser) round(integers []byte, x []complex64) {
	vec.ToCI16(integers, x, q.codes()/q.scale())
	q.view[0] = x
	vec.FromCI16(q.view[:], integers)
	vec.Scale(x, x, complex(q.scale()*(1<<15)/q.codes(), 0))
}
