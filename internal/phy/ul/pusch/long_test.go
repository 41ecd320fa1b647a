package pusch

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/phy"
)

// A TB of 1,000 bits has 1,024 with its CRC, on 10 · 12 · 12 elements. β is 2 by index 0, and 10 by index 7 (TS 36.213 Table 8.6.3-1).
func TestMoreThan22BitsOfHARQAckHaveACRCAndTheirOwnOffset(t *testing.T) {
	d, p := lte.DefaultDedicated(1), &lte.PUSCH{Grant: lte.Grant{Length: 10, Modulation: 4, Bits: 1000}}
	d.BetaAck, d.LongAck[0] = 7, lte.LongAckOffset{Set: true}
	c := gold.NewSequence(10 * 144 * 4)
	c.Init(45, 10*144*4)
	for bits, cells := range map[int]int{22: 310, 23: 65, lte.MaxAckBits: 360} {
		l, err := Lay(phy.NormalCP, &d, p, Shape{AckBits: bits})
		require.NoError(t, err)
		require.Equal(t, cells, l.Ack.Cells, bits)
		if bits == 22 {
			continue
		}
		message := codingtest.Bits(codingtest.Rand(1), bits)
		sent := l.Ack.Encode(make([]uint8, 4*cells), message, 0, c)
		for i := range sent {
			sent[i] ^= c.Bit(l.Ack.Offset(i/4) + i%4)
		}
		assert.Equal(t, codingtest.Convolutional(codingtest.AttachCRC(message, codingtest.G8), 4*cells), sent)
	}
}
