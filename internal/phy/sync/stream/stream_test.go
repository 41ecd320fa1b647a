package stream

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const rate = 1.92e6

func sample(antenna int, stamp int64) complex64 { return complex(float32(stamp), float32(1+antenna)) }

// play gives the samples of some spans of stamps, in reads of random lengths.
func play(rng *rand.Rand, spans ...span) Read {
	return func(buffers [][]complex64) (n int, at int64, err error) {
		if len(spans) == 0 {
			return 0, 0, io.EOF
		}
		at = spans[0].from
		n = int(min(int64(1+rng.IntN(len(buffers[0]))), spans[0].to-at))
		for a, x := range buffers {
			for i := range x[:n] {
				x[i] = sample(a, at+int64(i))
			}
		}
		spans[0].from += int64(n)
		if spans[0].from == spans[0].to {
			spans = spans[1:]
		}
		return n, at, nil
	}
}

func TestGapsBecomeZerosHoweverReadsAreCut(t *testing.T) {
	const origin, end = 1000, 200_000
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 0))
		w, read := New(rate, 2), play(rng, span{origin, 5000}, span{5001, 70_000}, span{150_000, end})
		for !w.Closed() {
			from, to := w.End(), w.End()+1+rng.Int64N(9000)
			require.NoError(t, w.Fill(to, read))
			require.Equal(t, min(to, end-origin), w.End())
			for i := w.Start(); i < w.End(); i++ {
				want, stamp := sample(1, i+origin), i+origin
				missing := stamp == 5000 || stamp >= 70_000 && stamp < 150_000
				if missing {
					want = 0
				}
				if w.Samples(1, i, i+1)[0] != want || w.HasGap(i, i+1) != missing {
					require.Failf(t, "wrong sample", "stamp %d, seed %d", stamp, seed)
				}
			}
			w.Discard(from - rng.Int64N(3000))
		}
		assert.EqualValues(t, origin, w.Origin())
		assert.EqualValues(t, 80_001, w.Lost())
	}
}

func TestAGapCountsInFullHoweverLong(t *testing.T) {
	for _, lost := range []int64{11 * rate, 3600 * rate, 1 << 50} {
		w, read := New(rate, 1), play(rand.New(rand.NewPCG(1, 0)), span{500, 600}, span{600 + lost, 700 + lost})
		for !w.Closed() {
			w.Discard(w.End() - 100)
			require.NoError(t, w.Fill(w.End()+50_000, read))
		}
		assert.Equal(t, lost, w.Lost())
		assert.Equal(t, 700+lost, w.End()+w.Origin())
		assert.InEpsilon(t, float64(200+lost)/rate, w.Seconds(float64(w.End())), 1e-14)
		assert.InEpsilon(t, 99/rate, w.Seconds(99), 1e-14)
		assert.True(t, w.Interrupted(100, 101))
		assert.Less(t, w.End(), int64(rate), "the gap is not filled")
	}
}

func TestAJumpBackStartsANewTimeBase(t *testing.T) {
	for next, format1 := range map[int64]bool{0: false, 1 << 40: true} {
		w := New(rate, 1)
		w.Format1Time = format1
		require.NoError(t, w.Fill(200, play(rand.New(rand.NewPCG(1, 0)), span{500, 600}, span{next, next + 100})))
		assert.Equal(t, next-100, w.Origin())
		assert.Zero(t, w.Lost())
	}
}

func TestSamplesThatAreNotFiniteBecomeZeros(t *testing.T) {
	w, nan, inf := New(rate, 1), float32(math.NaN()), float32(math.Inf(-1))
	require.NoError(t, w.Fill(4, func(buffers [][]complex64) (int, int64, error) {
		return copy(buffers[0], []complex64{1, complex(nan, 0), complex(0, inf), 1e30}), 0, nil
	}))
	assert.Equal(t, []complex64{1, 0, 0, 0}, w.Samples(0, 0, 4))
	assert.EqualValues(t, 3, w.Scrubbed())
}

func TestFaultsOfTheRadioAreErrors(t *testing.T) {
	w, broken := New(rate, 1), errors.New("unplugged")
	answer := func(n int, err error) Read { return func([][]complex64) (int, int64, error) { return n, 0, err } }
	require.ErrorIs(t, w.Fill(10, answer(0, broken)), broken)
	require.ErrorContains(t, w.Fill(10, answer(0, nil)), "returned 0 samples")
	require.ErrorContains(t, w.Fill(10, answer(11, nil)), "returned 11 samples")
	require.ErrorContains(t, w.Fill(w.Capacity()+1, answer(1, nil)), "at most")
	require.NoError(t, w.Fill(10, answer(10, nil)))
}
