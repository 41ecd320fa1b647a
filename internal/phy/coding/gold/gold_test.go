package gold

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
)

// literal follows TS 36.211 7.2.
func literal(cInit uint32, length int) []byte {
	x1, x2 := make([]byte, 1600+length+31), make([]byte, 1600+length+31)
	x1[0] = 1
	for i := range 31 {
		x2[i] = byte(cInit >> i & 1)
	}
	for n := range 1600 + length {
		x1[n+31] = (x1[n+3] + x1[n]) % 2
		x2[n+31] = (x2[n+3] + x2[n+2] + x2[n+1] + x2[n]) % 2
	}
	c := make([]byte, length)
	for n := range c {
		c[n] = (x1[n+1600] + x2[n+1600]) % 2
	}
	return c
}

func TestSequenceMatchesSpecification(t *testing.T) {
	rng := codingtest.Rand(1)
	var s Sequence
	for _, n := range []int{1, 63, 64, 65, 440, 20000, 100} {
		for _, cInit := range []uint32{0, 1<<31 - 1, rng.Uint32N(1 << 31), 0} {
			want, got := literal(cInit, n), codingtest.Bits(rng, n)
			Bits(got, cInit)
			require.Equal(t, want, got)
			s.Init(cInit, n)
			for i := range got {
				got[i] = s.Bit(i)
			}
			require.Equal(t, want, got)
		}
	}
}

func TestScramblingAtAnyOffset(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(2)
		for offset := range 130 {
			n := rng.IntN(700)
			s := NewSequence(offset + n)
			s.Init(12345, offset+n)
			plain, want := codingtest.Bits(rng, n), literal(12345, offset+n)[offset:]
			for i := range want {
				want[i] ^= plain[i]
			}
			got := slices.Clone(plain)
			s.Scramble(got, offset)
			require.Equal(t, want, got)
			magnitude := int16(1 + rng.IntN(32767))
			llr := codingtest.Clean(want, magnitude)
			s.Descramble(llr, offset)
			require.Equal(t, codingtest.Clean(plain, magnitude), llr)
		}
	})
}

func BenchmarkCodeword(b *testing.B) {
	const n = 100000
	s, bits, llr := NewSequence(n), make([]byte, n), make([]int16, n)
	s.Init(1, n)
	for name, f := range map[string]func(){
		"Init":       func() { s.Init(s.cInit+1, n) },
		"Scramble":   func() { s.Scramble(bits, 0) },
		"Descramble": func() { s.Descramble(llr, 0) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				f()
			}
		})
	}
}
