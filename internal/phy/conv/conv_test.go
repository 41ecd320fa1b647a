package conv

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/codingtest"
	"github.com/lteue/lteue/internal/phy/soft"
)

func TestEncodeMatchesSpecification(t *testing.T) {
	rng := codingtest.Rand(1)
	for n := 1; n <= MaxBits; n++ {
		block, got := codingtest.Bits(rng, n), make([]byte, rng.IntN(8*n))
		Encode(got, block)
		require.Equal(t, codingtest.Convolutional(block, len(got)), got, "%d bits", n)
	}
}

func TestDecodeAtAnySizeAndLevel(t *testing.T) {
	rng := codingtest.Rand(2)
	var d Decoder
	for n := 12; n <= MaxBits; n += 1 + n/16 {
		for _, level := range []soft.Bit{1, 100, soft.Max} {
			sent, got := codingtest.Bits(rng, n), make([]byte, n)
			in := codingtest.Clean(codingtest.Convolutional(sent, 2*n+rng.IntN(8*n)), level)
			d.Decode(got, in)
			require.Equal(t, sent, got)
			require.Equal(t, float32(1), d.Match(got, in))
		}
	}
}
