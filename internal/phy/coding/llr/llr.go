// Package llr defines the soft bit that demappers hand to decoders.
package llr

// Bit is a log-likelihood ratio, ln(P(0)/P(1)), in units of 1/PerNat: positive means 0, and zero means erased.
type Bit = int16

const (
	// PerNat is the nominal scale. Decoders work at any scale, but soft bits that are combined must share one.
	PerNat = 16
	// Max is the largest magnitude of a soft bit. It leaves out -32768, which has no negative.
	Max = 32767
)

// Accumulate adds src to the start of acc, with saturation.
func Accumulate(acc, src []Bit) { accumulate(acc[:len(src)], src) }

// AccumulateRing adds src to the circular buffer ring, starting at offset.
func AccumulateRing(ring, src []Bit, offset int) {
	for offset %= len(ring); len(src) > 0; offset = 0 {
		n := min(len(src), len(ring)-offset)
		Accumulate(ring[offset:], src[:n])
		src = src[n:]
	}
}
