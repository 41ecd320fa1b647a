package vec

import (
	"math"
)

// The conversions take the machine to be little-endian, as the formats are.

// FromCI8 converts signed bytes, with 128 as 1.0. Like the other conversions, it fills one slice of dst for each channel
// from src, where the channels take turns sample by sample. dst[0] sets the length.
func FromCI8(dst [][]complex64, src []byte) { fromCI8(dst, src, samples(dst, src, 2)) }

// FromCU8 converts unsigned bytes centred on 127.5, with 128 as 1.0.
func FromCU8(dst [][]complex64, src []byte) { fromCU8(dst, src, samples(dst, src, 2)) }

// FromCI16 converts little-endian int16, with 32768 as 1.0.
func FromCI16(dst [][]complex64, src []byte) { fromCI16(dst, src, samples(dst, src, 4)) }

// FromCF32 converts little-endian float32, and leaves NaN and infinities for Scrub.
func FromCF32(dst [][]complex64, src []byte) { fromCF32(dst, src, samples(dst, src, 8)) }

// samples returns how many samples each channel gets, and panics if any slice is too short for that.
func samples(dst [][]complex64, src []byte, sampleBytes int) int {
	n := len(dst[0])
	for _, channel := range dst {
		_ = first(channel, n)
	}
	_ = first(src, n*len(dst)*sampleBytes)
	return n
}

// ToCI16 writes src·scale as little-endian int16, rounded and saturated: 4 bytes for each sample of src.
func ToCI16(dst []byte, src []complex64, scale float32) {
	toInt16(first(dst, 4*len(src)), Floats(src), scale)
}

// ScrubLimit is the largest magnitude that Scrub lets through. Sums of squares of such samples stay finite.
const ScrubLimit = 1 << 40

// Scrub zeroes each sample with a part that is NaN, infinite or beyond ScrubLimit, and returns how many there were.
func Scrub(x []complex64) (bad int) {
	if Peak(x) <= ScrubLimit {
		return 0
	}
	for i, v := range x {
		if size := max(math.Abs(float64(real(v))), math.Abs(float64(imag(v)))); size > ScrubLimit || math.IsNaN(size) {
			x[i] = 0
			bad++
		}
	}
	return bad
}
