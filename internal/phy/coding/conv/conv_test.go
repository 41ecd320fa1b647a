package conv

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

func TestEncodeMatchesSpecification(t *testing.T) {
	rng := codingtest.Rand(1)
	for n := 1; n <= MaxEncodedBits; n++ {
		block, got := codingtest.Bits(rng, n), make([]byte, rng.IntN(8*n))
		Encode(got, block)
		require.Equal(t, codingtest.Convolutional(block, len(got)), got, "%d bits", n)
	}
}

func TestDecodeAtAnySizeAndLevel(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng := codingtest.Rand(2)
		var d Decoder
		for n := 12; n <= MaxBits; n += 1 + n/16 {
			for _, level := range []llr.Bit{1, 100, llr.Max} {
				sent, got := codingtest.Bits(rng, n), make([]byte, n)
				in := codingtest.Clean(codingtest.Convolutional(sent, 2*n+rng.IntN(8*n)), level)
				d.Decode(got, in)
				require.Equal(t, sent, got)
				require.Equal(t, float32(1), d.Match(got, in))
			}
		}
	})
}

func TestLevelsAgreeOnNoise(t *testing.T) {
	run := func() (all []byte) {
		rng, d := codingtest.Rand(3), new(Decoder)
		for n := 1; n <= MaxBits; n += 1 + n/8 {
			block := make([]byte, n)
			d.Decode(block, codingtest.Noisy(rng, codingtest.Bits(rng, rng.IntN(6*n)), -5, float64(1+n%2*300)))
			all = append(all, block...)
		}
		return all
	}
	restore := simd.Force(simd.Portable)
	want := run()
	restore()
	simdtest.Run(t, func(t *testing.T) { assert.Equal(t, want, run()) })
}

func TestOneTurnOfTheBufferStandsForAllPieces(t *testing.T) {
	const n, piece = 40, 48
	rng, d := codingtest.Rand(4), new(Decoder)
	sent, got, acc := codingtest.Bits(rng, n), make([]byte, n), make([]llr.Bit, 3*n)
	in := codingtest.Noisy(rng, codingtest.Convolutional(sent, 40*piece), -13, 1)
	for offset := 0; offset < len(in); offset += piece {
		llr.AccumulateRing(acc, in[offset:offset+piece], offset)
	}
	d.Decode(got, acc)
	assert.Equal(t, sent, got)
	assert.Equal(t, d.Match(got, in), d.Match(got, acc))
	assert.Less(t, d.Match(codingtest.Bits(rng, n), acc), float32(0.4))
	assert.Zero(t, d.Match(make([]byte, n), make([]llr.Bit, 72)))
	assert.Zero(t, testing.AllocsPerRun(3, func() { d.Decode(got, in); d.Match(got, in) }))
}

// A wrong block that matches worse than the true one is an error that maximum likelihood might have avoided.
func TestNearMaximumLikelihood(t *testing.T) {
	for _, c := range []struct {
		n, e int
		ebN0 float64
	}{{40, 120, 1}, {43, 72, 2}, {57, 72, 3}, {67, 144, 1.5}, {200, 400, 2}} {
		rng, d, got, coded := codingtest.Rand(5), new(Decoder), make([]byte, c.n), make([]byte, c.e)
		errors, avoidable := 0, 0
		for range 4000 {
			sent := codingtest.Bits(rng, c.n)
			Encode(coded, sent)
			in := codingtest.Noisy(rng, coded, codingtest.EsN0(c.ebN0, c.n, c.e), 1)
			d.Decode(got, in)
			if !slices.Equal(sent, got) {
				errors++
				if d.Match(got, in) < d.Match(sent, in) {
					avoidable++
				}
			}
		}
		t.Logf("%+v: %d errors, %d of them no likelier than the truth", c, errors, avoidable)
		assert.InDelta(t, 400, errors, 300)
		assert.Less(t, avoidable, errors*3/4)
	}
}

// BenchmarkBlindSearch decodes 22 candidates at each of two sizes of DCI.
func BenchmarkBlindSearch(b *testing.B) {
	rng, d, block := codingtest.Rand(1), new(Decoder), make([]byte, MaxBits)
	in := codingtest.Noisy(rng, codingtest.Bits(rng, 72*32), 0, 1)
	for b.Loop() {
		for _, n := range [...]int{44, 67} {
			for i, cces := range [...]int{1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 4, 4, 4, 4, 4, 4, 8, 8, 8, 8} {
				d.Decode(block[:n], in[72*i:][:72*cces])
			}
		}
	}
}
