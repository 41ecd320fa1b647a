// Package fft computes discrete Fourier transforms of every size 2^a·3^b·5^c, without normalising.
package fft

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// MaxSize is the longest transform.
const MaxSize = 1 << 22

// Plan transforms vectors of one size without allocating. It holds scratch space, so it serves one goroutine.
// Inputs and outputs need at least Len elements, and may be the same slice.
type Plan struct {
	roots, a, b []complex64
}

// Supported reports whether New accepts n.
func Supported(n int) bool {
	if n < 1 || n > MaxSize {
		return false
	}
	for _, f := range [...]int{2, 3, 5} {
		for n%f == 0 {
			n /= f
		}
	}
	return n == 1
}

// New plans transforms of n points.
func New(n int) (*Plan, error) {
	if !Supported(n) {
		return nil, fmt.Errorf("no FFT of %d points: use a size from 1 to %d with no prime factor above 5", n, MaxSize)
	}
	p := &Plan{make([]complex64, n), make([]complex64, n), make([]complex64, n)}
	for i := range n {
		p.roots[i] = complex64(cmplx.Rect(1, -2*math.Pi*float64(i)/float64(n)))
	}
	return p, nil
}

// Must is New for a size that is known to be supported.
func Must(n int) *Plan {
	p, err := New(n)
	if err != nil {
		panic(err)
	}
	return p
}

// Len returns the number of points.
func (p *Plan) Len() int { return len(p.a) }

// Forward sets dst[k] to the sum of src[i]·exp(-2πj·ik/n).
func (p *Plan) Forward(dst, src []complex64) {
	n := p.Len()
	copy(p.a, src[:n])
	x, y := p.a, p.b
	for s := 1; s < n; {
		r := 2
		for n/s%r != 0 {
			r++
		}
		m := n / s / r
		for i := range m {
			for k := range r {
				for q := range s {
					var sum complex64
					for j := range r {
						sum += x[q+s*(i+j*m)] * p.roots[j*k%r*s*m]
					}
					y[q+s*(r*i+k)] = sum * p.roots[i*k*s]
				}
			}
		}
		x, y, s = y, x, s*r
	}
	copy(dst[:n], x)
}

// Inverse sets dst[i] to the sum of src[k]·exp(+2πj·ik/n).
func (p *Plan) Inverse(dst, src []complex64) {
	p.Forward(dst, src)
	for i, j := 1, p.Len()-1; i < j; i, j = i+1, j-1 {
		dst[i], dst[j] = dst[j], dst[i]
	}
}

// ForwardPlanar is Forward with planar output.
func (p *Plan) ForwardPlanar(dst vec.Planar, src []complex64) {
	p.Forward(p.a, src)
	vec.Split(dst.Slice(0, p.Len()), p.a)
}

// InversePlanar is Inverse with planar input.
func (p *Plan) InversePlanar(dst []complex64, src vec.Planar) {
	vec.Join(p.a, src)
	p.Inverse(dst, p.a)
}

// Demodulate takes one OFDM symbol of Len samples, without its prefix, through r and the forward transform. dst receives
// the subcarriers around DC from lowest to highest, leaving DC out; its length is even and below Len.
func (p *Plan) Demodulate(dst vec.Planar, src []complex64, r vec.Rotation) {
	half := dst.Len() / 2
	vec.Rotate(p.a, src, r)
	p.Forward(p.a, p.a)
	vec.Split(dst.Slice(0, half), p.a[p.Len()-half:])
	vec.Split(dst.Slice(half, 2*half), p.a[1:])
}

// Modulate is the reverse of Demodulate, without the rotation: dst receives Len samples.
func (p *Plan) Modulate(dst []complex64, src vec.Planar) {
	half := src.Len() / 2
	clear(p.a)
	vec.Join(p.a[p.Len()-half:], src)
	vec.Join(p.a[1:half+1], src.Slice(half, 2*half))
	p.Inverse(dst, p.a)
}
