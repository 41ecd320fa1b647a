package decode_test

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/rt/internal/decode"
)

var params = transport.Params{Size: 30576, G: 48000, Qm: 4}

// The TB of zeros has CRCs of zeros, and a codeword of zeros.
func noisyZeros(random *rand.Rand, sigma float64) []llr.Bit {
	llrs := make([]llr.Bit, params.G)
	for i := range llrs {
		llrs[i] = llr.Bit(12 * (1 + sigma*random.NormFloat64()))
	}
	return llrs
}

func TestPoolGivesWhatOneDecoderDoes(t *testing.T) {
	pool, alone := decode.NewPool(), transport.NewDecoder()
	var helpers sync.WaitGroup
	for range 3 {
		helpers.Go(pool.Helper())
	}
	defer helpers.Wait()
	defer pool.Close()
	random, buffers := rand.New(rand.NewPCG(1, 2)), [2]*transport.SoftBuffer{transport.NewSoftBuffer(), transport.NewSoftBuffer()}
	var failures []int
	for i := range 60 {
		p, llrs := params, noisyZeros(random, 0.7+0.002*float64(i))
		p.RV = 2 * (i % 2)
		if p.RV == 0 {
			buffers[0].Reset()
			buffers[1].Reset()
		}
		pool.Spin = i%4 < 2
		want, _ := alone.Decode(buffers[0], llrs, p, 0)
		got, err := pool.Decode(buffers[1], llrs, p, 0)
		require.NoError(t, err)
		require.Equal(t, want, got)
		failures = append(failures, got.FailedCBs)
	}
	assert.True(t, slices.ContainsFunc(failures, func(n int) bool { return n > 0 && n < params.CBs() }), "some passed in part: %v", failures)
	llrs := noisyZeros(random, 0.5)
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		buffers[1].Reset()
		_, _ = pool.Decode(buffers[1], llrs, params, 0)
	}))
}

// host is a decoder whose TBs need so many iterations, on a made-up clock.
type host struct {
	now, deadline time.Duration
	needs, given  int
	clock         *decode.Clock
	budget        decode.Budget
}

const perIteration = 200 * time.Microsecond

func (h *host) Decode(_ *transport.SoftBuffer, _ []llr.Bit, p transport.Params, iterations int) (transport.Result, error) {
	h.given = map[bool]int{true: decode.Plenty, false: iterations}[iterations == 0]
	used := min(h.needs, h.given)
	h.now += time.Duration(used) * perIteration
	return transport.Result{OK: used == h.needs, CBs: p.CBs(), HalfIterations: 2 * used * p.CBs()}, nil
}

func newHost() *host {
	h := &host{now: time.Hour}
	h.clock = decode.NewClock(h, func() time.Duration { return h.now }, func() time.Duration { return h.deadline })
	h.budget = decode.Budget{Decoder: h.clock, Policy: h.clock}
	return h
}

// subframe takes 300 µs besides its decoding.
func (h *host) subframe(left time.Duration, p transport.Params) (iterations int, shed bool) {
	h.deadline, h.given = h.now+left, 0
	if h.budget.Admit(p.Size) {
		_, _ = h.budget.Decode(nil, nil, p, 0)
		h.now += 300 * time.Microsecond
	}
	h.clock.End()
	_, shed = h.budget.End()
	return h.given, shed
}

func TestIterationsAreShedBeforeTBsAndSignallingNever(t *testing.T) {
	h := newHost()
	h.needs = 4
	for range 100 {
		h.subframe(3*time.Millisecond, params)
	}
	for _, c := range []struct {
		left       time.Duration
		iterations int
		shed       bool
	}{{3e6, 8, false}, {1.6e6, 4, false}, {1.2e6, 2, true}, {0.95e6, 1, true}, {0.8e6, 0, true}, {-5e6, 0, true}} {
		iterations, shed := h.subframe(c.left, params)
		assert.Equal(t, []any{c.iterations, c.shed}, []any{iterations, shed}, c.left)
		assert.True(t, h.now <= h.deadline || iterations == 0)
	}
	iterations, shed := h.subframe(-5e6, transport.Params{Size: 1000})
	assert.Equal(t, []any{decode.Plenty, false}, []any{iterations, shed})
}
