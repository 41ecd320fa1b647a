package turbo

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
)

// sizes8 returns the test sizes that are decoded in 8 bits.
func sizes8() []qpp {
	return slices.DeleteFunc(slices.Clone(testSizes()), func(q qpp) bool { return q.k < minK8 })
}

// load8 gives the 8-bit decoder one transmission, which must suit it.
func (l *link) load8(t *testing.T, llrs []llr.Bit, c Code, rv int) *decoder8 {
	l.buffer.Reset()
	l.buffer.Add(llrs, c, rv)
	require.True(t, l.decoder.narrow.load(&l.buffer), "%+v", c)
	return l.decoder.narrow
}

// decode16 is decode in 16 bits, whatever suits the block.
func (l *link) decode16(llrs []llr.Bit, c Code, stop Stop) (block []byte, halves int, ok bool) {
	l.buffer.Reset()
	l.buffer.Add(llrs, c, 0)
	l.decoder.wide.load(&l.buffer)
	return l.decoder.iterate(l.decoder.wide, c.K, stop)
}

// Each soft bit must land in the row and lane of the coded bit that a literal reading of the specification selects.
func TestEightBitLayoutIsAsSpecified(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		l := newLink(12)
		for i, q := range sizes8() {
			for _, sent := range [][2]int{{0, q.k + 20 + l.rng.IntN(q.k*7/8)}, {i % 4, 2*q.k + l.rng.IntN(q.k)}} {
				c, rv := Code{K: q.k}, sent[0]
				llrs, want := codingtest.Clean(codingtest.Bits(l.rng, sent[1]), 300), make([]int, 3*(q.k+tailBits))
				for j, source := range codingtest.TurboSources(q.k, 0, 0, rv, len(llrs)) {
					want[source] = int(llrs[j]) / 300
				}
				d := l.load8(t, llrs, c, rv)
				require.Equal(t, len(llrs) < 2*q.k, d.punctured)
				for stream, plane := range []*plane8{&d.systematic, &d.parity[0], &d.parity[1]} {
					got := make([]int, q.k)
					for k := range got {
						row, lane := k%d.rows, lane8(k/d.rows)
						if stream > 0 && d.punctured {
							if row%2 != stream-1 {
								continue
							}
							row /= 2
						}
						got[k] = int(min(max(plane[row*maxLanes+lane], -1), 1))
					}
					require.True(t, slices.Equal(want[stream*(q.k+tailBits):][:q.k], got), "K=%d, rv %d, stream %d", q.k, rv, stream)
				}
				// The 16-bit decoder's tails are larger, but must rank the states alike.
				wide := l.decoder.wide
				wide.load(&l.buffer)
				for which, tail := range d.tails {
					wide.prepare(which)
					exact := wide.constituents[which].tail
					for s := range states * states {
						require.Equal(t, cmp.Compare(exact[s/states], exact[s%states]), cmp.Compare(tail[s/states], tail[s%states]), "K=%d", q.k)
					}
				}
			}
		}
	})
}

func TestEightBitsDecodeEverySize(t *testing.T) {
	simdtest.Run(t, func(t *testing.T) {
		l := newLink(13)
		for i, q := range sizes8() {
			c := Code{K: q.k}
			sent, llrs := l.noisyBlock(c, q.k*[]int{9, 14, 24}[i%3]/8, []float64{5.5, 3, 2}[i%3])
			got, _, ok := l.decoder.iterate(l.load8(t, llrs, c, 0), q.k, untilCRC)
			require.True(t, ok, "K=%d", q.k)
			require.Equal(t, sent, got)
		}
	})
}

// The levels must agree in every value, on noise, which never converges, and on clipped input, which saturates.
func TestEightBitLevelsAgree(t *testing.T) {
	run := func(t *testing.T) (all []int8) {
		l := newLink(14)
		for i, k := range []int{2048, 2112, 2240, 2432, 2496, 6144} {
			c, e := Code{K: k}, k*[]int{17, 24, 48}[i%3]/16
			clipped := codingtest.Clean(l.encode(l.block(c), c, 0, e), llr.Max)
			for j := range clipped {
				if l.rng.IntN(e) > k*7/8 || l.rng.IntN(6) == 0 {
					clipped[j] /= 400
				} else if l.rng.IntN(50) == 0 {
					clipped[j] = -clipped[j]
				}
			}
			for _, llrs := range [][]llr.Bit{clipped, codingtest.Noisy(l.rng, codingtest.Bits(l.rng, e), 0, 1)} {
				d := l.load8(t, llrs, c, 0)
				got, _, _ := l.decoder.iterate(d, k, Stop{Iterations: 3})
				all = slices.Concat(all, d.in[0][:k], d.in[1][:k])
				for _, b := range got {
					all = append(all, int8(b))
				}
			}
		}
		return all
	}
	restore := simd.Force(simd.Portable)
	want := run(t)
	restore()
	simdtest.Run(t, func(t *testing.T) { assert.True(t, slices.Equal(want, run(t))) })
}

// Which worker decodes a CB, and after which others, must not matter.
func TestLevelDoesNotDependOnEarlierBlocks(t *testing.T) {
	l, c := newLink(15), Code{K: minK8}
	coded := l.encode(l.block(c), c, 0, 2*c.K)
	llrs := codingtest.Noisy(l.rng, coded, 1, 1)
	want := l.load8(t, llrs, c, 0).systematic
	for _, magnitude := range []llr.Bit{0, 1, 100, llr.Max} {
		l.decode(codingtest.Clean(coded, magnitude), c, 0, untilCRC)
		assert.Equal(t, want[:c.K], l.load8(t, llrs, c, 0).systematic[:c.K], "after %d", magnitude)
	}
}

// A channel is QAM in white noise, or in Rayleigh fading that lasts for so many symbols.
type channel struct {
	qm, coherence int
	snr           float64
}

// receive returns the soft bits at two SNRs: the channel's, and so many dB less, with the same noise and fading.
func (l *link) receive(coded []byte, ch channel, less float64) (llrs [2][]llr.Bit) {
	n := len(coded) / ch.qm
	symbols, noise, gains := make([]complex64, n), make([]complex64, n), slices.Repeat([]float64{1}, n)
	modulation.Map(symbols, coded, ch.qm)
	for i := range noise {
		noise[i] = complex64(complex(l.rng.NormFloat64(), l.rng.NormFloat64()) / math.Sqrt2)
		if ch.coherence > 0 && i%ch.coherence == 0 {
			gains[i] = l.rng.ExpFloat64()
		} else if i > 0 {
			gains[i] = gains[i-1]
		}
	}
	z, sinr := vec.Planar{Re: make([]float32, n), Im: make([]float32, n)}, make([]float32, n)
	for j := range llrs {
		mean := math.Pow(10, (ch.snr-float64(j)*less)/10)
		for i, x := range symbols {
			g := float32(mean * gains[i])
			deviation := float32(math.Sqrt(float64(g)))
			sinr[i], z.Re[i], z.Im[i] = g, g*real(x)+deviation*real(noise[i]), g*imag(x)+deviation*imag(noise[i])
		}
		llrs[j] = make([]llr.Bit, len(coded))
		modulation.Demap(llrs[j], z, sinr, ch.qm)
	}
	return llrs
}

// Most soft bits are clipped in a fade, and iterations that go on without a CRC drive the others to their limits.
func TestEightBitsStayOnTheCodeword(t *testing.T) {
	skipIfSlow(t)
	l, c := newLink(17), Code{K: 4096}
	for _, p := range []struct {
		e int
		channel
	}{{3 * c.K, channel{6, 1, 11}}, {3 * c.K, channel{2, 10, 4}}, {3 * c.K / 2, channel{4, 10, 19}}} {
		sent := l.block(c)
		coded := l.encode(sent, c, 0, p.e)
		for range *frames / 3 {
			got, _, _ := l.decode(l.receive(coded, p.channel, 0)[0], c, 0, Stop{Iterations: 12})
			require.True(t, slices.Equal(sent, got), "%+v", p)
		}
	}
}

func TestEightBitsLoseLittleAgainstSixteen(t *testing.T) {
	skipIfSlow(t)
	const allowed = 0.05 // dB
	for _, p := range []struct {
		k    int
		rate float64
		channel
	}{
		{6144, 1. / 3, channel{2, 0, -1.35}}, {6144, 0.6, channel{4, 0, 7.9}}, {5824, 0.876, channel{6, 0, 17.9}},
		{5824, 0.92, channel{8, 0, 24.7}}, {2048, 1. / 3, channel{4, 1, 4.9}}, {5824, 0.876, channel{6, 1, 23.1}},
		{5824, 0.876, channel{8, 100, 30}}, {4096, 0.5, channel{6, 200, 14}}, {4096, 1. / 3, channel{2, 800, 2}},
	} {
		l, c := newLink(16), Code{K: p.k}
		coded := l.encode(l.block(c), c, 0, int(float64(p.k)/p.rate)/p.qm*p.qm)
		var narrow, wide int
		for range *frames / 2 {
			llrs := l.receive(coded, p.channel, allowed)
			_, _, ok := l.decode(llrs[0], c, 0, untilCRC)
			narrow += oneIf(!ok)
			_, _, ok = l.decode16(llrs[1], c, untilCRC)
			wide += oneIf(!ok)
		}
		t.Logf("%+v: of %d, %d fail in 8 bits, and %d in 16 bits at %v dB less", p, *frames/2, narrow, wide, allowed)
		assert.Positive(t, wide)
		// In slow fading so small a step changes few blocks, and chance may turn one or two.
		assert.LessOrEqual(t, narrow, wide+2, "%+v", p)
	}
}

// BenchmarkDecode takes 13 blocks in turn, in each precision: those of a peak TB that need two half iterations or so,
// and the largest at rate 1/3 with six iterations.
func BenchmarkDecode(b *testing.B) {
	for _, p := range []struct {
		name string
		k, e int
		ebN0 float64
		stop Stop
	}{{"peak", 5824, 6646, 6.6, untilCRC}, {"six-iterations", MaxK, 3 * (MaxK + tailBits), 3, Stop{Iterations: 6}}} {
		l, c := newLink(1), Code{K: p.k}
		var blocks [13][]llr.Bit
		for i := range blocks {
			_, blocks[i] = l.noisyBlock(c, p.e, p.ebN0)
		}
		b.Run(p.name+"/8-bit", func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				l.decode(blocks[i%len(blocks)], c, 0, p.stop)
			}
		})
		b.Run(p.name+"/16-bit", func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				l.decode16(blocks[i%len(blocks)], c, p.stop)
			}
		})
	}
}
