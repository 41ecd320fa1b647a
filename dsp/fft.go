// Package dsp offers the baseband's single-precision FFT and resampler, which use AVX-512, AVX2 or NEON where the CPU has them.
package dsp

import (
	"fmt"

	"github.com/lteue/lteue/internal/dsp/fft"
)

// FFT computes discrete Fourier transforms of one size without allocating. Neither direction normalises, so a round trip
// multiplies by Len. An FFT holds scratch space: give each goroutine its own.
type FFT struct{ plan *fft.Plan }

// NewFFT plans transforms of n points. n is at most 4,194,304 and has no prime factor above 5.
func NewFFT(n int) (*FFT, error) {
	plan, err := fft.New(n)
	if err != nil {
		return nil, err
	}
	return &FFT{plan}, nil
}

// Len returns the number of points.
func (f *FFT) Len() int { return f.plan.Len() }

// Forward sets dst[k] to the sum of src[i]·exp(-2πj·ik/n). Both slices have Len elements, and may be the same.
func (f *FFT) Forward(dst, src []complex64) error {
	if err := f.check(dst, src); err != nil {
		return err
	}
	f.plan.Forward(dst, src)
	return nil
}

// Inverse sets dst[i] to the sum of src[k]·exp(+2πj·ik/n). Both slices have Len elements, and may be the same.
func (f *FFT) Inverse(dst, src []complex64) error {
	if err := f.check(dst, src); err != nil {
		return err
	}
	f.plan.Inverse(dst, src)
	return nil
}

func (f *FFT) check(dst, src []complex64) error {
	if len(dst) != f.Len() || len(src) != f.Len() {
		return fmt.Errorf("an FFT of %d points needs slices of that length, not %d (dst) and %d (src)",
			f.Len(), len(dst), len(src))
	}
	return nil
}
