// Package reedmuller holds the (32, O) and (20, A) block codes of TS 36.212 5.2.2.6.4 and 5.2.3.3.
//
// Bits are held one in a byte.
package reedmuller

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// The largest messages, in bits.
const (
	MaxBits32 = 11
	MaxBits20 = 13
)

// Encode32 fills dst with the (32, O) code word of message, repeated or cut short.
func Encode32(dst, message []byte) { encode(dst, message, basis32[:], MaxBits32) }

// Encode20 fills dst with the (20, A) code word of message, repeated or cut short.
func Encode20(dst, message []byte) { encode(dst, message, basis20[:], MaxBits20) }

// Decode32 fills message with the likeliest bits, given soft bits laid out as by Encode32. It returns the correlation
// of their code word with in, after repeated bits are combined: 1 if every sign agrees, and 0 for silence.
func Decode32(message []byte, in []llr.Bit) float32 {
	return decode(message, in, basis32[:], MaxBits32)
}

// Decode20 is Decode32 for the (20, A) code.
func Decode20(message []byte, in []llr.Bit) float32 {
	return decode(message, in, basis20[:], MaxBits20)
}

func encode(dst, message []byte, basis []uint16, width int) {
	var word uint16
	for n, b := range message {
		word |= uint16(b&1) << (width - 1 - n)
	}
	for i := range dst {
		dst[i] = byte(bits.OnesCount16(basis[i%len(basis)]&word) & 1)
	}
}

// walshBits is how many bits of a message one Hadamard transform searches.
const walshBits = 5

// decode tries every message: each value of the leading bits flips signs, and a transform then tries all the rest.
func decode(message []byte, in []llr.Bit, basis []uint16, width int) float32 {
	var combined [32]int64
	for i, x := range in {
		combined[i%len(basis)] += int64(x)
	}
	size := 1 << min(len(message), walshBits)
	best, bestWord := int64(math.MinInt64), 0
	for leading := 0; leading < 1<<len(message); leading += size {
		var scores [1 << walshBits]int64
		for i, row := range basis {
			taps := int(row >> (width - len(message)))
			scores[taps&(size-1)] += combined[i] * int64(1-bits.OnesCount(uint(taps&leading))&1*2)
		}
		hadamard(scores[:size])
		for rest, score := range scores[:size] {
			if score > best {
				best, bestWord = score, leading|rest
			}
		}
	}
	for n := range message {
		message[n] = byte(bestWord >> (len(message) - 1 - n) & 1)
	}
	var total int64
	for _, x := range combined {
		total += max(x, -x)
	}
	return float32(best) / float32(max(total, 1))
}

func hadamard(x []int64) {
	for span := 1; span < len(x); span *= 2 {
		for i := 0; i < len(x); i = (i + span + 1) &^ span {
			x[i], x[i+span] = x[i]+x[i+span], x[i]-x[i+span]
		}
	}
}
