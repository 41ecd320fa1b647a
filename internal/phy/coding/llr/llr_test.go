package llr

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
)

func TestAccumulateRingSaturates(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(1, 0))
		for size := 1; size < 150; size += 7 {
			got, want, src, offset := make([]Bit, size), make([]Bit, size), make([]Bit, 4*size+3), rng.IntN(3*size)
			for i := range src {
				src[i] = Bit(rng.Uint32())
				at := (offset + i) % size
				want[at] = Bit(max(-Max, min(Max, int(want[at])+int(src[i]))))
			}
			AccumulateRing(got, src, offset)
			require.Equal(t, want, got)
		}
	})
}
