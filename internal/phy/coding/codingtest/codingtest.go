// Package codingtest helps to test channel coding: random data, a noisy channel, and slow, literal readings of
// TS 36.212 5.1 that share nothing with the tuned code.
package codingtest

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// Rand returns a seeded source.
func Rand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// Bits returns n random bits, one in a byte.
func Bits(rng *rand.Rand, n int) []byte {
	bits := make([]byte, n)
	for i := range bits {
		bits[i] = byte(rng.Uint32() & 1)
	}
	return bits
}

// Pack packs bits, most significant first.
func Pack(bits []byte) []byte {
	packed := make([]byte, (len(bits)+7)/8)
	for i, b := range bits {
		packed[i/8] |= b << (7 - i%8)
	}
	return packed
}

// Clean returns soft bits of one magnitude.
func Clean(bits []byte, magnitude llr.Bit) []llr.Bit {
	llrs := make([]llr.Bit, len(bits))
	for i, b := range bits {
		llrs[i] = magnitude * (1 - 2*llr.Bit(b))
	}
	return llrs
}

// Noisy sends bits as BPSK through white noise at esN0 dB, and returns soft bits at gain times the nominal scale.
func Noisy(rng *rand.Rand, bits []byte, esN0, gain float64) []llr.Bit {
	variance := math.Pow(10, -esN0/10) / 2
	sigma, scale := math.Sqrt(variance), gain*llr.PerNat*2/variance
	llrs := make([]llr.Bit, len(bits))
	for i, b := range bits {
		y := 1 - 2*float64(b) + sigma*rng.NormFloat64()
		llrs[i] = llr.Bit(max(-llr.Max, min(llr.Max, math.RoundToEven(y*scale))))
	}
	return llrs
}

// EsN0 converts Eb/N0 to the ratio for one of e coded bits that carry k bits, in dB.
func EsN0(ebN0 float64, k, e int) float64 { return ebN0 + 10*math.Log10(float64(k)/float64(e)) }
