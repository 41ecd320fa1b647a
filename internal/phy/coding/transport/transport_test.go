package transport

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/turbo"
)

// literal follows TS 36.212 5.1.1, 5.1.2, 5.1.4.1.2 and 5.1.5.
func literal(a []byte, p Params) (coded []byte) {
	b := codingtest.AttachCRC(a, codingtest.G24A)
	c, l := 1, 0
	if len(b) > 6144 {
		c, l = (len(b)+6119)/6120, 24
	}
	total := len(b) + c*l
	kPlus, kMinus, cMinus := 40, 0, 0
	for c*kPlus < total {
		kMinus, kPlus = kPlus, turbo.SizeAtLeast(kPlus+1)
	}
	if c > 1 {
		cMinus = (c*kPlus - total) / (kPlus - kMinus)
	}
	f := (c-cMinus)*kPlus + cMinus*kMinus - total
	b = slices.Concat(make([]byte, f), b)
	unit := max(p.Layers, 1) * p.Qm
	for r := range c {
		k, e := kPlus, unit*(p.G/unit/c)
		if r < cMinus {
			k = kMinus
		}
		if r > c-p.G/unit%c-1 {
			e += unit
		}
		block := b[:k-l]
		if c > 1 {
			block = codingtest.AttachCRC(block, codingtest.G24B)
		}
		f1, f2 := turbo.Interleaver(k)
		coded = append(coded, codingtest.Turbo(block, f1, f2, f, p.NIR/c, p.RV, e)...)
		b, f = b[k-l:], 0
	}
	return coded
}

func TestChainMatchesSpecificationAndDecodes(t *testing.T) {
	rng := codingtest.Rand(1)
	e, d, buf := NewEncoder(), NewDecoder(), NewSoftBuffer()
	sizes := []int{8, 16, 6120, 6128, 12216, 12224, 75376, 149776}
	for range 60 {
		sizes = append(sizes, 8+8*rng.IntN(1<<(3+rng.IntN(10))))
	}
	for _, size := range sizes {
		p := Params{Size: size, Qm: 2 + 2*rng.IntN(4), Layers: rng.IntN(3), RV: rng.IntN(4), NIR: rng.IntN(2) * (2*size + 200)}
		p.G = 48 * (size/20 + 4 + rng.IntN(size/20+1))
		bits, coded := codingtest.Bits(rng, size), make([]byte, p.G)
		require.NoError(t, e.Encode(coded, codingtest.Pack(bits), p))
		require.True(t, slices.Equal(literal(bits, p), coded), "%+v", p)
		buf.Reset()
		result, err := d.Decode(buf, codingtest.Noisy(rng, coded, 3, 1), p, 0)
		require.NoError(t, err)
		require.Equal(t, codingtest.Pack(bits), result.Data, "%+v", p)
	}
}

func transmit(t testing.TB, rng *rand.Rand, p Params) (tb, coded []byte) {
	tb = codingtest.Pack(codingtest.Bits(rng, p.Size))
	return tb, encode(t, tb, p)
}

func encode(t testing.TB, tb []byte, p Params) []byte {
	coded := make([]byte, p.G)
	require.NoError(t, NewEncoder().Encode(coded, tb, p))
	return coded
}

func decode(t *testing.T, d *Decoder, buf *SoftBuffer, llrs []llr.Bit, p Params) Result {
	result, err := d.Decode(buf, llrs, p, 0)
	require.NoError(t, err)
	return result
}

func TestRetransmissionsCombine(t *testing.T) {
	rng, d, buf := codingtest.Rand(2), NewDecoder(), NewSoftBuffer()
	for _, versions := range [][]int{{0, 2}, {2, 3, 1}, {0, 0, 0, 0}} {
		p := Params{Size: 18336, G: 24000, Qm: 4, NIR: 50000}
		tb, _ := transmit(t, rng, p)
		buf.Reset()
		var result Result
		for i, rv := range versions {
			p.RV = rv
			result = decode(t, d, buf, codingtest.Noisy(rng, encode(t, tb, p), -2.4, 1), p)
			assert.False(t, i == 0 && result.OK)
		}
		assert.Equal(t, tb, result.Data, "%v", versions)
	}
}

func TestPassedCBsAreKept(t *testing.T) {
	rng, d, buf := codingtest.Rand(3), NewDecoder(), NewSoftBuffer()
	p := Params{Size: 18336, G: 36000, Qm: 2}
	tb, coded := transmit(t, rng, p)
	llrs := codingtest.Noisy(rng, coded, 2, 1)
	first, second := slices.Clone(llrs), make([]llr.Bit, p.G)
	clear(first[12000:24000])
	copy(second[12000:24000], llrs[12000:])

	result := decode(t, d, buf, first, p)
	assert.Equal(t, Result{HalfIterations: result.HalfIterations, CBs: 3, FailedCBs: 1}, result)
	assert.Equal(t, tb, decode(t, d, buf, second, p).Data)
	assert.Equal(t, Result{OK: true, Data: tb, CBs: 3}, decode(t, d, buf, second, p))
	buf.Reset()
	assert.Equal(t, 2, decode(t, d, buf, second, p).FailedCBs)
}

func TestCBsOfDifferentTBsAreRefused(t *testing.T) {
	rng, d, buf := codingtest.Rand(4), NewDecoder(), NewSoftBuffer()
	p := Params{Size: 12216, G: 24000, Qm: 2}
	tb, coded := transmit(t, rng, p)
	_, other := transmit(t, rng, p)
	result := decode(t, d, buf, codingtest.Clean(slices.Concat(other[:12000], coded[12000:]), 100), p)
	assert.Equal(t, Result{CBs: 2, FailedCBs: 2}, result)
	assert.Equal(t, tb, decode(t, d, buf, codingtest.Clean(coded, 100), p).Data)
}

func TestThreadsGiveTheSameResult(t *testing.T) {
	rng := codingtest.Rand(5)
	tb, coded := transmit(t, rng, peak)
	alone, shared, decoders := NewSoftBuffer(), NewSoftBuffer(), []*Decoder{NewDecoder(), NewDecoder(), NewDecoder()}
	var results []Result
	for range 2 {
		llrs := codingtest.Noisy(rng, coded, 2.2, 1)
		require.NoError(t, shared.Begin(peak))
		var group sync.WaitGroup
		for first, d := range decoders {
			group.Go(func() {
				for r := first; r < peak.CBs(); r += len(decoders) {
					d.DecodeCB(shared, r, llrs, 0)
				}
			})
		}
		group.Wait()
		decoders[1].Retry(shared, 0)
		result := shared.Finish()
		assert.Equal(t, decode(t, decoders[0], alone, llrs, peak), result)
		results = append(results, result)
	}
	assert.Positive(t, results[0].FailedCBs)
	assert.Equal(t, tb, results[1].Data)
}

// On the edge of decoding, a TB must pass if its CBs do in either precision, and a failure must cost one retry only.
func TestRetryRescuesMarginalTBs(t *testing.T) {
	rng, d, buf := codingtest.Rand(9), NewDecoder(), NewSoftBuffer()
	p := Params{Size: 6200, G: 9000, Qm: 2}
	tb, coded := transmit(t, rng, p)
	rescued := 0
	for range 100 {
		llrs := codingtest.Noisy(rng, coded, 0.4, 1)
		buf.Reset()
		require.NoError(t, buf.Begin(p))
		failed, hopeless, halves := 0, false, 0
		for r := range p.CBs() {
			d.DecodeCB(buf, r, llrs, 0)
			halves += buf.cbs[r].halves
			if !buf.cbs[r].passed && !hopeless {
				_, more, passed := d.turbo.Retry(buf.cbs[r].soft, buf.layout.stop(0))
				failed, hopeless, halves = failed+1, !passed, halves+more
			}
		}
		buf.Reset()
		result := decode(t, d, buf, llrs, p)
		require.Equal(t, !hopeless, result.OK)
		require.Equal(t, halves, result.HalfIterations)
		if result.OK && failed > 0 {
			rescued++
			require.Equal(t, tb, result.Data)
		}
	}
	assert.Positive(t, rescued)

	buf.Reset()
	hurried, err := d.Decode(buf, codingtest.Noisy(rng, coded, -3, 1), p, 2)
	require.NoError(t, err)
	assert.Equal(t, 2*2*p.CBs(), hurried.HalfIterations)
}

func TestLimitMatters(t *testing.T) {
	const category4 = 1827072
	p := peak
	p.NIR = NIR(category4, 2, 8)
	require.Equal(t, 114192, p.NIR)
	tb, _ := transmit(t, codingtest.Rand(6), p)
	for rv, want := range []bool{false, true, true, true} {
		p.RV = rv
		full := p
		full.NIR = 0
		assert.Equal(t, want, p.LimitMatters())
		assert.Equal(t, want, !slices.Equal(encode(t, tb, p), encode(t, tb, full)))
		assert.False(t, full.LimitMatters())
	}
}

func TestBadParams(t *testing.T) {
	e, d, buf := NewEncoder(), NewDecoder(), NewSoftBuffer()
	for want, p := range map[string]Params{
		"multiple of 8":      {Size: 12, G: 96, Qm: 2},
		"bits a symbol":      {Size: 16, G: 96},
		"multiple of 12":     {Size: 16, G: 90, Qm: 6, Layers: 2},
		"redundancy version": {Size: 16, G: 96, Qm: 2, RV: 4},
		"UE category":        {Size: 16, G: 96, Qm: 2, NIR: 39},
		"but has":            {Size: 16, G: 98, Qm: 2},
	} {
		assert.ErrorContains(t, e.Encode(make([]byte, 96), make([]byte, 2), p), want)
		_, err := d.Decode(buf, make([]llr.Bit, 96), p, 0)
		assert.ErrorContains(t, err, want)
	}
}

// A grant off the air may pair any size with any allocation, even one that leaves code blocks without a bit.
func TestTooFewBitsFail(t *testing.T) {
	rng, d, buf := codingtest.Rand(7), NewDecoder(), NewSoftBuffer()
	for _, g := range []int{2, 24, 600} {
		p := Params{Size: MaxSize, G: g, Qm: 2}
		_, coded := transmit(t, rng, p)
		assert.Equal(t, Result{CBs: 83, FailedCBs: 83}, decode(t, d, buf, codingtest.Clean(coded, 100), p))
	}
}

func TestNoAllocation(t *testing.T) {
	rng, e, d, buf := codingtest.Rand(8), NewEncoder(), NewDecoder(), NewSoftBuffer()
	tb, coded := transmit(t, rng, peak)
	llrs := codingtest.Noisy(rng, coded, 2.2, 1)
	assert.Zero(t, testing.AllocsPerRun(3, func() {
		_ = e.Encode(coded, tb, peak)
		_, _ = d.Decode(buf, llrs, peak, 2)
	}))
}
