package vec

import (
	"math"
	"unsafe"
)

// The conversions take the machine to be little-endian, as the formats are.

// FromCI8 converts signed bytes, with 128 as 1.0. Like the other conversions, it fills one slice of dst for each channel
// from src, where the channels take turns sample by sample. dst[0] sets the length.
func FromCI8(dst [][]complex64, src []byte) { ci8.convert(dst, src) }

// FromCU8 converts unsigned bytes centred on 127.5, with 128 as 1.0.
func FromCU8(dst [][]complex64, src []byte) { cu8.convert(dst, src) }

// FromCI16 converts little-endian int16, with 32768 as 1.0.
func FromCI16(dst [][]complex64, src []byte) { ci16.convert(dst, src) }

// FromCF32 converts little-endian float32, and leaves NaN and infinities for Scrub.
func FromCF32(dst [][]complex64, src []byte) { cf32.convert(dst, src) }

type format int

const (
	ci8 format = iota
	cu8
	ci16
	cf32
)

func (f format) sampleBytes() int { return [...]int{ci8: 2, cu8: 2, ci16: 4, cf32: 8}[f] }

func (f format) decode(dst []complex64, src []byte) {
	src = first(src, len(dst)*f.sampleBytes())
	switch f {
	case ci8:
		fromInt8(Floats(dst), src, 1.0/128, 0)
	case cu8:
		fromUint8(Floats(dst), src, 1.0/128, -127.5/128)
	case ci16:
		fromInt16(Floats(dst), src, 1.0/32768, 0)
	case cf32:
		copy(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(dst))), len(src)), src)
	}
}

func (f format) convert(dst [][]complex64, src []byte) {
	if len(dst) == 1 {
		f.decode(dst[0], src)
		return
	}
	for _, channel := range dst {
		_ = first(channel, len(dst[0]))
	}
	var mixed [512]complex64
	block := len(mixed) / len(dst)
	for at := 0; at < len(dst[0]); at += block {
		n := min(block, len(dst[0])-at)
		f.decode(mixed[:n*len(dst)], src[at*len(dst)*f.sampleBytes():])
		switch len(dst) {
		case 2:
			deal2(dst, at, mixed[:], n)
		case 4:
			deal4(dst, at, mixed[:], n)
		default:
			for i, v := range mixed[:n*len(dst)] {
				dst[i%len(dst)][at+i/len(dst)] = v
			}
		}
	}
}

// ToCI16 writes src·scale as little-endian int16, rounded and saturated: 4 bytes for each sample of src.
func ToCI16(dst []byte, src []complex64, scale float32) {
	toInt16(first(dst, len(src)*ci16.sampleBytes()), Floats(src), scale)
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
