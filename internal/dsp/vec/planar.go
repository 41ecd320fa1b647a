// Package vec has the arithmetic on whole vectors of samples.
//
// The time domain is []complex64 and the frequency domain is Planar. Unless a function says otherwise, its first slice
// sets the length, the others must be at least as long, and an output may be the very same slice as an input.
package vec

import "github.com/lteue/lteue/internal/dsp/simd"

// Planar is a complex vector with its real and imaginary parts in separate slices of equal length.
type Planar struct{ Re, Im []float32 }

// NewPlanar returns n zeros. Both parts start on a cache line, with capacity up to a multiple of simd.MaxLanes.
func NewPlanar(n int) Planar {
	padded := (n + simd.MaxLanes - 1) / simd.MaxLanes * simd.MaxLanes
	buf := simd.Aligned[float32](2 * padded)
	return Planar{buf[:n:padded], buf[padded : padded+n]}
}

// Len returns the number of elements.
func (p Planar) Len() int { return len(p.Re) }

// Slice returns the elements from lo up to hi, sharing their memory.
func (p Planar) Slice(lo, hi int) Planar { return Planar{p.Re[lo:hi], p.Im[lo:hi]} }

// At returns element i.
func (p Planar) At(i int) complex64 { return complex(p.Re[i], p.Im[i]) }

// Set changes element i.
func (p Planar) Set(i int, v complex64) { p.Re[i], p.Im[i] = real(v), imag(v) }

// first returns s[:n], but panics if s is shorter. Kernels rely on it, since they check no bounds.
func first[T any](s []T, n int) []T { return s[:len(s):len(s)][:n] }

// Clear sets every element to zero.
func (p Planar) Clear() {
	clear(p.Re)
	clear(p.Im)
}

// Copy copies as many elements from src as both have.
func (p Planar) Copy(src Planar) {
	copy(p.Re, src.Re)
	copy(p.Im, src.Im)
}
