package crc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
)

var generators = [][]int{CRC24A: codingtest.G24A, CRC24B: codingtest.G24B, CRC16: codingtest.G16, CRC8: codingtest.G8}

// These are the catalogued check values of CRC-24/LTE-A, CRC-24/LTE-B, CRC-16/XMODEM and CRC-8/LTE.
func TestCheckValues(t *testing.T) {
	for kind, want := range []uint32{CRC24A: 0xcde703, CRC24B: 0x23ef52, CRC16: 0x31c3, CRC8: 0xea} {
		assert.Equal(t, want, Kind(kind).Sum([]byte("123456789")))
	}
}

func TestSumMatchesLongDivision(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(1)
		for kind, g := range generators {
			for n := 0; n < 800; n += 1 + n/100*6 {
				bits := codingtest.AttachCRC(codingtest.Bits(rng, 8*n), g)
				packed := codingtest.Pack(bits)
				require.Equal(t, field(bits[8*n:]), Kind(kind).Sum(packed[:n]), "%d bytes", n)
				require.Zero(t, Kind(kind).Sum(packed))
			}
		}
	})
}

func TestBitFieldsMatchLongDivision(t *testing.T) {
	rng := codingtest.Rand(2)
	for kind, g := range generators {
		for n := range 90 {
			bits := codingtest.Bits(rng, n)
			require.Equal(t, codingtest.AttachCRC(bits, g), Kind(kind).AppendBits(bits, 0))
			mask := rng.Uint32N(1 << g[0])
			require.Equal(t, mask, Kind(kind).Mask(Kind(kind).AppendBits(bits, mask)))
		}
	}
}

func BenchmarkSum(b *testing.B) {
	data := make([]byte, 6144/8)
	b.SetBytes(int64(len(data)))
	for b.Loop() {
		CRC24B.Sum(data)
	}
}
