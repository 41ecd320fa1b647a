package vec

import (
	"encoding/binary"
	"math"
)

// Split converts interleaved to planar.
func Split(dst Planar, src []complex64) {
	for i := range dst.Re {
		dst.Set(i, src[i])
	}
}

// Join converts planar to interleaved.
func Join(dst []complex64, src Planar) {
	for i := range dst {
		dst[i] = src.At(i)
	}
}

// Sum returns the sum of x.
func Sum(x []complex64) (sum complex64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// Energy returns the sum of |x|².
func Energy(x []complex64) float32 { return real(Dot(x, x)) }

// Power returns the mean of |x|², or 0 if x is empty.
func Power(x []complex64) float32 { return Energy(x) / float32(max(len(x), 1)) }

// Peak returns the largest magnitude of any real or imaginary part, which is what clips.
func Peak(x []complex64) (peak float32) {
	for _, v := range x {
		peak = max(peak, real(v), -real(v), imag(v), -imag(v))
	}
	return peak
}

// Dot returns the sum of a·conj(b).
func Dot(a, b []complex64) (sum complex64) {
	for i := range a {
		sum += a[i] * conj(b[i])
	}
	return sum
}

func conj(v complex64) complex64 { return complex(real(v), -imag(v)) }

// Mul sets dst = a·b.
func Mul(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// MulConj sets dst = a·conj(b).
func MulConj(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = a[i] * conj(b[i])
	}
}

// Scale sets dst = src·gain.
func Scale(dst, src []complex64, gain complex64) {
	for i := range dst {
		dst[i] = src[i] * gain
	}
}

// Add sets dst = a+b.
func Add(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = a[i] + b[i]
	}
}

// AddScaled adds src·gain to dst.
func AddScaled(dst, src []complex64, gain complex64) {
	for i := range dst {
		dst[i] += src[i] * gain
	}
}

// AddNorm adds |src|² to dst.
func AddNorm(dst []float32, src []complex64) {
	for i := range dst {
		dst[i] += real(src[i])*real(src[i]) + imag(src[i])*imag(src[i])
	}
}

// Energy returns the sum of |p|².
func (p Planar) Energy() float32 { return real(p.Dot(p)) }

// Dot returns the sum of p·conj(q).
func (p Planar) Dot(q Planar) (sum complex64) {
	for i := range p.Re {
		sum += p.At(i) * conj(q.At(i))
	}
	return sum
}

// Mul sets p = a·b.
func (p Planar) Mul(a, b Planar) {
	for i := range p.Re {
		p.Set(i, a.At(i)*b.At(i))
	}
}

// MulConj sets p = a·conj(b).
func (p Planar) MulConj(a, b Planar) {
	for i := range p.Re {
		p.Set(i, a.At(i)*conj(b.At(i)))
	}
}

// Scale sets p = src·gain.
func (p Planar) Scale(src Planar, gain complex64) {
	for i := range p.Re {
		p.Set(i, src.At(i)*gain)
	}
}

// Add sets p = a+b.
func (p Planar) Add(a, b Planar) {
	for i := range p.Re {
		p.Set(i, a.At(i)+b.At(i))
	}
}

// AddScaled adds src·gain to p.
func (p Planar) AddScaled(src Planar, gain complex64) {
	for i := range p.Re {
		p.Set(i, p.At(i)+src.At(i)*gain)
	}
}

// WeightedSum sets dst[i] to the sum over k of weights[k]·rows[k][i].
func WeightedSum(dst []float32, rows [][]float32, weights []float32) {
	for i := range dst {
		var sum float32
		for k, row := range rows {
			sum += weights[k] * row[i]
		}
		dst[i] = sum
	}
}

// FIR sets dst[i] to the sum over k of taps[k]·src[i+k]. src needs len(dst)+len(taps)-1 elements.
func FIR(dst, src, taps []float32) {
	for i := range dst {
		var sum float32
		for k, tap := range taps {
			sum += tap * src[i+k]
		}
		dst[i] = sum
	}
}

// Rotation maps sample i of a vector x to (x[i]-Offset)·Gain·exp(j(Phase+i·Step)). Angles are in radians.
type Rotation struct {
	Offset      complex64
	Gain        float32
	Phase, Step float64
}

// Rotate sets dst to src under r.
func Rotate(dst, src []complex64, r Rotation) {
	for i := range dst {
		sin, cos := math.Sincos(r.Phase + float64(i)*r.Step)
		dst[i] = (src[i] - r.Offset) * complex(r.Gain*float32(cos), r.Gain*float32(sin))
	}
}

// Rotate sets p to src under r.
func (p Planar) Rotate(src Planar, r Rotation) {
	for i := range p.Re {
		sin, cos := math.Sincos(r.Phase + float64(i)*r.Step)
		p.Set(i, (src.At(i)-r.Offset)*complex(r.Gain*float32(cos), r.Gain*float32(sin)))
	}
}

// FromCI8 converts signed bytes, with 128 as 1.0. Like the other conversions, it fills one slice of dst for each channel
// from src, where the channels take turns sample by sample. dst[0] sets the length.
func FromCI8(dst [][]complex64, src []byte) {
	from(dst, func(i int) float32 { return float32(int8(src[i])) / 128 })
}

// FromCU8 converts unsigned bytes centred on 127.5, with 128 as 1.0.
func FromCU8(dst [][]complex64, src []byte) {
	from(dst, func(i int) float32 { return (float32(src[i]) - 127.5) / 128 })
}

// FromCI16 converts little-endian int16, with 32768 as 1.0.
func FromCI16(dst [][]complex64, src []byte) {
	from(dst, func(i int) float32 { return float32(int16(binary.LittleEndian.Uint16(src[2*i:]))) / 32768 })
}

// FromCF32 converts little-endian float32, and leaves NaN and infinities for Scrub.
func FromCF32(dst [][]complex64, src []byte) {
	from(dst, func(i int) float32 { return math.Float32frombits(binary.LittleEndian.Uint32(src[4*i:])) })
}

func from(dst [][]complex64, at func(int) float32) {
	for c, channel := range dst {
		for i := range dst[0] {
			j := 2 * (i*len(dst) + c)
			channel[i] = complex(at(j), at(j+1))
		}
	}
}

// ToCI16 writes src·scale as little-endian int16, rounded and saturated: 4 bytes for each sample of src.
func ToCI16(dst []byte, src []complex64, scale float32) {
	for i, v := range src {
		for j, part := range [2]float32{real(v), imag(v)} {
			binary.LittleEndian.PutUint16(dst[4*i+2*j:], uint16(int16(math.RoundToEven(float64(min(max(part*scale, -32768), 32767))))))
		}
	}
}

// ScrubLimit is the largest magnitude that Scrub lets through. Sums of squares of such samples stay finite.
const ScrubLimit = 1 << 40

// Scrub zeroes each sample with a part that is NaN, infinite or beyond ScrubLimit, and returns how many there were.
func Scrub(x []complex64) (bad int) {
	for i, v := range x {
		if !(max(real(v), -real(v), imag(v), -imag(v)) <= ScrubLimit) {
			x[i] = 0
			bad++
		}
	}
	return bad
}
