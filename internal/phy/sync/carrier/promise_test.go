package carrier_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

type seen struct {
	status  carrier.Status
	tti     lte.TTI
	symbols int
	// grid stands for all of its values.
	grid complex128
}

// watch returns every step's outcome, and how many subframes were Ready before their last sample had been read.
func watch(t *testing.T, s *synctest.Signal, read stream.Read, promise bool) (steps []seen, early int) {
	t.Helper()
	w := stream.New(s.SampleRate(), max(s.Channel.Rx, 1))
	c, err := carrier.New(w, carrier.Config{})
	require.NoError(t, err)
	for len(steps) == 0 || steps[len(steps)-1].status != carrier.Ended {
		to := c.Needs()
		if promise {
			w.Promise(to, read)
		} else {
			require.NoError(t, w.Fill(to, read))
		}
		step := seen{status: c.Step()}
		if step.status == carrier.Found {
			c.SetTDD(s.Cell.TDD)
		}
		if step.status == carrier.Ready && w.End() < to {
			early++
		}
		if step.status == carrier.Ready && c.LazySubframe().TTI%40 < 25 { // and idle in between
			got := c.Subframe()
			step.tti, step.symbols = got.TTI, got.Symbols
			for _, symbol := range got.Antennas[0][:got.Symbols] {
				step.grid += complex128(symbol.Dot(got.Antennas[0][0]))
			}
		}
		if arrived := w.AwaitAll(); arrived || step.status != carrier.Ready {
			steps = append(steps, step)
		}
		require.NoError(t, w.Fill(to, read))
		w.Discard(c.Keeps())
	}
	return steps, early
}

// losing drops some samples in every seventh subframe, each time further on in it.
func losing(samples [][]complex64, rate float64) stream.Read {
	read := synctest.Play(samples, 700)
	for at := 0.0607; at < 0.16; at += 7.07e-3 {
		read = synctest.Drop(read, int64(at*rate), 20)
	}
	return read
}

func TestPromisedSamplesGiveTheSameSubframesSooner(t *testing.T) {
	signals := []synctest.Signal{
		{Cell: synctest.Cell(1, 1, 6), Subframes: 170, SNR: 20, Channel: channel.Config{Offset: 2e3, Rx: 2}},
		{Cell: synctest.TDD(synctest.Cell(2, 1, 6), 5), Subframes: 170, SNR: 20, Rate: 2.048e6, Channel: channel.Config{Clock: 30}},
	}
	for _, s := range signals {
		samples := s.Samples(t)
		for _, x := range samples {
			level := vec.Peak(x)
			for i := range x {
				x[i] += complex(float32(1+i/(len(x)/2+1))*level/3, 0) // DC, which steps
			}
		}
		filled, _ := watch(t, &s, losing(samples, s.SampleRate()), false)
		promised, early := watch(t, &s, losing(samples, s.SampleRate()), true)
		// The samples end within the reach of the last subframe's filter, so its promise is not kept.
		assert.Equal(t, filled[:len(filled)-2], promised[:len(filled)-2])
		assert.Greater(t, early, 50)
		truncated := 0
		for _, step := range filled {
			if step.symbols == s.Cell.Symbols()-2 {
				truncated++
			}
		}
		assert.Positive(t, truncated)
	}
}
