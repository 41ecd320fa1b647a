package turbo

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

var untilCRC = Stop{UseCRC: true, CRC: crc.CRC24B}

// link is a transmitter and a receiver.
type link struct {
	rng     *rand.Rand
	encoder Encoder
	decoder *Decoder
	buffer  Buffer
}

func newLink(seed uint64) *link {
	return &link{rng: codingtest.Rand(seed), decoder: NewDecoder(), buffer: NewBuffer(make([]llr.Bit, BufferSize))}
}

// block returns random packed bits that end in their CRC.
func (l *link) block(c Code) []byte {
	data := make([]byte, c.K/8-3, c.K/8)
	for i := (c.Filler + 7) / 8; i < len(data); i++ {
		data[i] = byte(l.rng.Uint32())
	}
	parity := crc.CRC24B.Sum(data)
	return append(data, byte(parity>>16), byte(parity>>8), byte(parity))
}

func (l *link) encode(block []byte, c Code, rv, e int) []byte {
	coded := make([]byte, e)
	l.encoder.Encode([][]byte{coded}, [][]byte{block}, c, rv)
	return coded
}

func (l *link) decode(llrs []llr.Bit, c Code, rv int, stop Stop) (block []byte, halves int, ok bool) {
	l.buffer.Reset()
	l.buffer.Add(llrs, c, rv)
	return l.decoder.Decode(&l.buffer, stop)
}

// testSizes returns every size, or with -short one of each shape and each number of dummy bits.
func testSizes() []qpp {
	if !testing.Short() {
		return sizes[:]
	}
	return slices.DeleteFunc(slices.Clone(sizes[:]), func(q qpp) bool {
		return !slices.Contains([]int{40, 48, 56, 160, 504, 528, 2112, 6144}, q.k)
	})
}

func (l *link) randomCode(k int) Code {
	return Code{K: k, Filler: l.rng.IntN(2) * l.rng.IntN(min(k-24, 100)), Ncb: l.rng.IntN(2) * (2*k + l.rng.IntN(2*k))}
}

func TestEncodeMatchesSpecification(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		rng, e := codingtest.Rand(1), new(Encoder)
		for i, q := range testSizes() {
			for rv := range 4 {
				c := Code{K: q.k, Filler: rng.IntN(2) * rng.IntN(q.k), Ncb: rng.IntN(2) * (q.k + rng.IntN(3*q.k))}
				var blocks, got, want [][]byte
				for range 1 + (i+rv)%7/6*rng.IntN(MaxBatch) {
					bits, n := codingtest.Bits(rng, q.k), rng.IntN(4*q.k)
					blocks, got = append(blocks, codingtest.Pack(bits)), append(got, make([]byte, n))
					clear(bits[:c.Filler])
					want = append(want, codingtest.Turbo(bits, q.f1, q.f2, c.Filler, c.Ncb, rv, n))
				}
				e.Encode(got, blocks, c, rv)
				require.True(t, slices.EqualFunc(want, got, slices.Equal), "%+v, rv %d", c, rv)
			}
		}
	})
}

func TestLimitMattersOnlyIfBitsDiffer(t *testing.T) {
	l := newLink(2)
	var seen [2]int
	for range 400 {
		c := Code{K: 512, Ncb: 512 + l.rng.IntN(1200)}
		block, rv, e := l.block(c), l.rng.IntN(4), 200+l.rng.IntN(1500)
		same := slices.Equal(l.encode(block, c, rv, e), l.encode(block, Code{K: c.K}, rv, e))
		require.Equal(t, !same, c.LimitMatters(rv, e), "%+v, rv %d, %d bits", c, rv, e)
		if same {
			seen[0]++
		} else {
			seen[1]++
		}
	}
	assert.NotContains(t, seen, 0)
}

func TestDecodeEverySizeAtAnyLevel(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		l := newLink(3)
		for i, q := range testSizes() {
			c, rv := l.randomCode(q.k), l.rng.IntN(4)
			sent := l.block(c)
			coded := l.encode(sent, c, rv, 3*q.k+l.rng.IntN(q.k))
			got, _, ok := l.decode(codingtest.Noisy(l.rng, coded, 0.5, []float64{0.05, 1, 30, 400}[i%4]), c, rv, untilCRC)
			require.True(t, ok, "%+v", c)
			require.Equal(t, sent, got)
		}
	})
}

// Full-scale input, and iterations that go on long after the decoder is sure, drive the metrics to their limits.
func TestMetricsDoNotOverflow(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		l, c := newLink(4), Code{K: 1056}
		for _, sent := range [][]byte{l.block(c), make([]byte, c.K/8), slices.Repeat([]byte{0xff}, c.K/8)} {
			llrs := codingtest.Clean(l.encode(sent, c, 0, 7*c.K), llr.Max)
			for i := range llrs {
				// Weak bits keep the gain up, so that the others are clipped.
				if l.rng.IntN(2) == 0 || i >= 3*c.K {
					llrs[i] /= llr.Max
				} else if l.rng.IntN(40) == 0 {
					llrs[i] = -llrs[i]
				}
			}
			got, _, _ := l.decode(llrs, c, 0, Stop{Iterations: 12})
			require.Equal(t, sent, got)
		}
	})
}

// Noise never converges, so any difference between the levels grows until it shows.
func TestLevelsAgreeBitForBit(t *testing.T) {
	run := func() (all []byte) {
		l := newLink(5)
		for i, q := range testSizes() {
			if c := l.randomCode(q.k); testing.Short() || i%5 == 0 {
				noise := codingtest.Noisy(l.rng, codingtest.Bits(l.rng, q.k+l.rng.IntN(3*q.k)), -3, []float64{0.1, 1, 900}[i%3])
				got, _, _ := l.decode(noise, c, i%4, Stop{Iterations: 3})
				all = append(all, got...)
			}
		}
		return all
	}
	restore := simd.Force(simd.Portable)
	want := run()
	restore()
	simdtest.Run(t, func(t *testing.T) { assert.True(t, slices.Equal(want, run())) })
}

func TestDecodeClean(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		l := newLink(6)
		for _, q := range testSizes() {
			c := Code{K: q.k}
			sent := l.block(c)
			llrs := codingtest.Clean(l.encode(sent, c, 0, q.k+q.k/16+8), 300)
			require.Equal(t, sent, l.decoder.DecodeClean(llrs, c, 0, crc.CRC24B), "K=%d", q.k)
			longer := codingtest.Clean(l.encode(sent, c, 0, 2*q.k+200), 300)
			require.Equal(t, sent, l.decoder.DecodeClean(longer, c, 0, crc.CRC24B), "K=%d", q.k)
			assert.Nil(t, l.decoder.DecodeClean(llrs[:q.k], c, 0, crc.CRC24B))
			llrs[2] = -llrs[2]
			assert.Nil(t, l.decoder.DecodeClean(llrs, c, 0, crc.CRC24B))
		}
	})
}

func TestSilenceNeverPassesButZerosDo(t *testing.T) {
	l := newLink(7)
	for _, q := range sizes {
		for _, kind := range []crc.Kind{crc.CRC24A, crc.CRC24B} {
			c, stop := Code{K: q.k}, Stop{UseCRC: true, CRC: kind}
			llrs := make([]llr.Bit, 2*q.k)
			// The second time, a tenth of the bits are those of the block of zeros, and the rest are erased.
			for range 2 {
				_, _, ok := l.decode(llrs, c, 0, stop)
				require.False(t, ok, "K=%d", q.k)
				require.Nil(t, l.decoder.DecodeClean(llrs, c, 0, kind))
				copy(llrs, codingtest.Clean(make([]byte, q.k/5), 300))
			}
			got, _, ok := l.decode(codingtest.Clean(make([]byte, 2*q.k), 1), c, 0, stop)
			require.True(t, ok)
			require.Equal(t, make([]byte, q.k/8), got)
		}
	}
}

// Each soft bit must land on the coded bit that a literal reading of the specification selects for it.
func TestBufferCombinesAsSpecified(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		l := newLink(11)
		for _, q := range testSizes() {
			c, want := l.randomCode(q.k), make([]llr.Bit, 3*(q.k+tailBits))
			l.buffer.Reset()
			for range 1 + l.rng.IntN(3) {
				rv, llrs := l.rng.IntN(4), make([]llr.Bit, 1+l.rng.IntN(q.k<<l.rng.IntN(3)))
				for i, source := range codingtest.TurboSources(q.k, c.Filler, c.Ncb, rv, len(llrs)) {
					llrs[i] = llr.Bit(1 + l.rng.IntN(99))
					want[source] += llrs[i]
				}
				l.buffer.Add(llrs, c, rv)
			}
			l.decoder.wide.load(&l.buffer)
			for i, stream := range slices.Collect(slices.Chunk(want, q.k+tailBits)) {
				from := c.Filler * (1 - i/2)
				require.True(t, slices.Equal(stream[from:], l.decoder.wide.stream(c, i)[from:len(stream)]), "%+v, stream %d", c, i)
			}
		}
	})
}
