package turbo

import (
	"flag"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

var frames = flag.Int("frames", 300, "blocks for each point of the error-rate curves")

// aff3ct is AFF3CT's published frame error rate, by Eb/N0 in dB, for K=6144 at rate 1/3 with six iterations of
// 16-bit scaled max-log-MAP and no windows.
var aff3ct = []struct{ ebN0, fer float64 }{{0.6, 0.043}, {0.7, 0.0046}, {0.8, 0.00045}}

func skipIfSlow(t *testing.T) {
	if testing.Short() || simd.Active() == simd.Portable {
		t.Skip("every level gives the same bits, and this one would take long")
	}
}

// noisyBlock returns a random block and its e soft bits.
func (l *link) noisyBlock(c Code, e int, ebN0 float64) (sent []byte, llrs []llr.Bit) {
	sent = l.block(c)
	return sent, codingtest.Noisy(l.rng, l.encode(sent, c, 0, e), codingtest.EsN0(ebN0, c.K, e), 1)
}

func TestErrorRateFollowsAFF3CT(t *testing.T) {
	skipIfSlow(t)
	l, c := newLink(8), Code{K: MaxK}
	for i, point := range aff3ct {
		var six8, six16, usual float64
		for range *frames {
			sent, llrs := l.noisyBlock(c, 3*(c.K+tailBits), point.ebN0)
			got, halves, _ := l.decode(llrs, c, 0, untilCRC)
			wrong8 := !slices.Equal(got, sent)
			six8 += float64(oneIf(wrong8 || halves > 2*6))
			got, halves, _ = l.decoder.Retry(&l.buffer, untilCRC)
			wrong16 := !slices.Equal(got, sent)
			six16 += float64(oneIf(wrong16 || halves > 2*6))
			usual += float64(oneIf(wrong8 && wrong16))
		}
		n := float64(*frames)
		t.Logf("%.1f dB: AFF3CT %.5f; six iterations in 8 bits %.5f, in 16 bits %.5f; default %.5f", point.ebN0, point.fer, six8/n, six16/n, usual/n)
		assert.LessOrEqual(t, usual/n, point.fer, "the default is worse than AFF3CT at %.1f dB", point.ebN0)
		if i > 0 {
			assert.LessOrEqual(t, max(six8, six16)/n, aff3ct[i-1].fer, "six iterations lose more than 0.1 dB at %.1f dB", point.ebN0)
		}
	}
}

// Windows cost most where parity is sparse. About one block in a hundred fails at each point.
func TestErrorRateOfPuncturedAndShortBlocks(t *testing.T) {
	skipIfSlow(t)
	for _, p := range []struct {
		k          int
		rate, ebN0 float64
	}{{6144, 0.6, 1.7}, {6144, 0.8, 3}, {6144, 0.92, 4.5}, {2048, 0.92, 4.7}, {512, 0.33, 1.1}, {40, 0.3, 2.4}} {
		l, c, failed := newLink(9), Code{K: p.k}, 0
		for range *frames {
			_, llrs := l.noisyBlock(c, int(float64(p.k)/p.rate), p.ebN0)
			if _, _, ok := l.decode(llrs, c, 0, untilCRC); !ok {
				failed++
			}
		}
		t.Logf("%+v: %d of %d fail", p, failed, *frames)
		assert.LessOrEqual(t, failed, *frames/25, "%+v", p)
	}
}

func TestOnlyHopelessBlocksAreGivenUp(t *testing.T) {
	skipIfSlow(t)
	l, c := newLink(10), Code{K: 2048}
	var givenUp, wrongly int
	for range *frames {
		sent, llrs := l.noisyBlock(c, 2*c.K, 0.9)
		if _, halves, ok := l.decode(llrs, c, 0, untilCRC); !ok && halves < 2*DefaultIterations {
			givenUp++
			got, _, _ := l.decode(llrs, c, 0, Stop{})
			wrongly += oneIf(slices.Equal(sent, got))
		}
	}
	assert.Greater(t, givenUp, *frames/10)
	// In either precision, about one in a thousand would have decoded.
	assert.LessOrEqual(t, wrongly, givenUp/100)

	_, llrs := l.noisyBlock(c, 3*c.K, -2)
	_, halves, _ := l.decode(llrs, c, 0, untilCRC)
	assert.LessOrEqual(t, halves, DefaultIterations+2)
}
