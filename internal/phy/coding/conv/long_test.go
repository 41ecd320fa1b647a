package conv

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
)

func TestLongBlocksFollowTheClauseAndSurviveErrorsAtFullScale(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		random, long := codingtest.Rand(1), new(Long)
		for _, n := range []int{40, 97, 257, 704, MaxLongBits} {
			block, coded, got := codingtest.Bits(random, n), make([]byte, 3*n), make([]byte, n)
			long.Encode(coded, block)
			require.Equal(t, codingtest.Convolutional(block, 3*n), coded)
			for i := 0; i < len(coded); i += 41 {
				coded[i] ^= 1
			}
			copy(long.Ring(n), codingtest.Clean(coded, MaxLongSoft))
			long.Decode(got)
			require.Equal(t, block, got)
		}
	})
}
