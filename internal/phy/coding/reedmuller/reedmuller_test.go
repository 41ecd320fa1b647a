package reedmuller

import (
	"math"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/codingtest"
)

var codes = []struct {
	maxBits, length int
	encode          func(dst, message []byte)
	decode          func(message []byte, in []int16) float32
}{{MaxBits32, 32, Encode32, Decode32}, {MaxBits32, 75, Encode32, Decode32}, {MaxBits20, 20, Encode20, Decode20}}

// A wrong entry in the table would spoil the distances of this Reed-Muller subcode.
func TestMinimumDistance(t *testing.T) {
	for size, want := range map[int]int{1: 32, 6: 16, 10: 12, 11: 10} {
		distance := 32
		for word := 1; word < 1<<size; word++ {
			weight := 0
			for _, row := range basis32 {
				weight += bits.OnesCount16(row&uint16(word<<(MaxBits32-size))) & 1
			}
			distance = min(distance, weight)
		}
		assert.Equal(t, want, distance, "%d bits", size)
	}
}

func TestDecodeFindsLikeliestWord(t *testing.T) {
	rng := codingtest.Rand(1)
	for _, c := range codes {
		for size := 1; size <= c.maxBits; size++ {
			sent, got, coded := codingtest.Bits(rng, size), make([]byte, size), make([]byte, c.length)
			c.encode(coded, sent)
			require.Equal(t, float32(1), c.decode(got, codingtest.Clean(coded, 32767)))
			require.Equal(t, sent, got)
			require.Zero(t, c.decode(got, make([]int16, c.length)))

			in := codingtest.Noisy(rng, coded, -8, 1)
			score := func(message []byte) (sum int) {
				c.encode(coded, message)
				for i, x := range in {
					sum += int(x) * (1 - 2*int(coded[i]))
				}
				return sum
			}
			best := math.MinInt
			for word := range 1 << size {
				for n := range got {
					got[n] = byte(word >> n & 1)
				}
				best = max(best, score(got))
			}
			c.decode(got, in)
			require.Equal(t, best, score(got))
		}
	}
}
