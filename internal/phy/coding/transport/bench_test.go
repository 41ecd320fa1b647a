package transport

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// peak is one of the two transport blocks of a 150 Mb/s subframe.
var peak = Params{Size: 75376, G: 86400, Qm: 6}

func reportRate(b *testing.B, bits int) {
	b.ReportMetric(float64(bits*b.N)/b.Elapsed().Seconds()/1e6, "Mb/s")
}

func BenchmarkEncode(b *testing.B) {
	e, tb, coded := NewEncoder(), codingtest.Pack(codingtest.Bits(codingtest.Rand(1), peak.Size)), make([]byte, peak.G)
	for b.Loop() {
		if err := e.Encode(coded, tb, peak); err != nil {
			b.Fatal(err)
		}
	}
	reportRate(b, peak.Size)
}

// BenchmarkSubframe descrambles and decodes two peak blocks. The soft bits have no errors, a few in each code block,
// and nearly too many.
func BenchmarkSubframe(b *testing.B) {
	for _, c := range []struct {
		name string
		esN0 float64
	}{{"clean", 14}, {"good", 7.5}, {"marginal", 3.9}} {
		b.Run(c.name, func(b *testing.B) {
			rng, d, buf := codingtest.Rand(1), NewDecoder(), NewSoftBuffer()
			var scrambling [2]gold.Sequence
			var received [2][]llr.Bit
			for i := range received {
				_, coded := transmit(b, rng, peak)
				scrambling[i].Init(uint32(i), peak.G)
				scrambling[i].Scramble(coded, 0)
				received[i] = codingtest.Noisy(rng, coded, c.esN0, 1)
			}
			sequence, llrs, halves := gold.NewSequence(peak.G), make([]llr.Bit, peak.G), 0
			for b.Loop() {
				for i := range received {
					copy(llrs, received[i]) // in place of the demapper
					sequence.Init(uint32(i), peak.G)
					sequence.Descramble(llrs, 0)
					buf.Reset()
					result, _ := d.Decode(buf, llrs, peak, 0)
					halves += result.HalfIterations
					if !result.OK {
						require.Fail(b, "not decoded")
					}
				}
			}
			reportRate(b, 2*peak.Size)
			b.ReportMetric(float64(halves)/float64(2*peak.CBs()*b.N), "halves/block")
		})
	}
}
