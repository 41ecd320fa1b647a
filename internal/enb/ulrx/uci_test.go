package ulrx

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

func TestReportsOfEverySizeAreDecodedThroughErrors(t *testing.T) {
	rng, s := codingtest.Rand(1), newSharedReceiver(6, 1)
	for _, size := range []int{12, 248, 249, 400, lte.MaxCSIBits} {
		sent, coded := codingtest.Bits(rng, size), make([]byte, 4*size+48)
		conv.Encode(coded, crc.CRC8.AppendBits(slices.Clone(sent), 0))
		soft := make([]llr.Bit, len(coded))
		for i, bit := range coded {
			soft[i] = 900 * (1 - 2*llr.Bit(bit))
			if i%37 == 0 {
				soft[i] = -soft[i]
			}
		}
		heard := make([]uint8, size)
		assert.True(t, s.decodeCQI(heard, soft), size)
		assert.Equal(t, sent, heard)
	}
}
