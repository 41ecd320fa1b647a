package simcell_test

import (
	"io"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
)

// tape keeps what a cell has sent. Once it has no cell, it plays that back.
type tape struct {
	cell    *simcell.Cell
	info    rf.Info
	samples [][]complex64
	at      int
	// most bounds a read, and onRead is called with the subframe at which each begins.
	most   int
	onRead func(subframe int)
}

func (t *tape) Info() rf.Info { return t.info }
func (*tape) Close() error    { return nil }

func (t *tape) Write(samples []complex64, at int64, last bool) error {
	if t.cell == nil {
		return nil
	}
	return t.cell.Write(samples, at, last)
}

func (t *tape) Read(buffers [][]complex64) (n int, at int64, err error) {
	if t.cell != nil {
		var part [][]complex64
		for _, buffer := range buffers {
			part = append(part, buffer[:min(len(buffer), t.most)])
		}
		n, at, err = t.cell.Read(part)
		for a := range part {
			t.samples[a] = append(t.samples[a], part[a][:n]...)
		}
		return n, at, err
	}
	t.onRead(int(1000 * float64(t.at) / t.info.Rate))
	for a := range buffers {
		n = copy(buffers[a], t.samples[a][t.at:])
	}
	t.at += n
	if n == 0 {
		return 0, 0, io.EOF
	}
	return n, int64(t.at - n), nil
}

const warmUp = 600

// record runs a UE under full load both ways, with errors, and returns its configuration and what it received.
func record(t *testing.T, config simcell.Config, duration time.Duration, most int) (rt.Config, *tape) {
	t.Helper()
	config.Load = flatOut
	r := newRun(t, config)
	// RLC's store for reordering grows to the most that it has needed, so the errors are worst at first.
	r.ENB.Faults.BLER = 0.4
	r.OnSubframe = func(t lte.TTI) {
		if t == warmUp {
			r.ENB.Faults.BLER = 0.05
		}
	}
	r.config.Duration, r.config.UE.Load = duration, rt.Traffic{To: simcell.Gateway, Rate: flatOut}
	recording := &tape{cell: r.Cell, info: r.Info(), samples: make([][]complex64, r.Info().Channels), most: most}
	_, err := rt.Run(t.Context(), recording, r.config)
	require.NoError(t, err)
	recording.cell = nil
	return r.config, recording
}

func TestSamplesDependOnTheSeedAlone(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Link = simcell.Link{SNR: 20, Model: channel.EPA, Doppler: 30, Offset: 900, ClockPPM: 1}
	_, whole := record(t, config, 300*time.Millisecond, 1<<20)
	_, pieces := record(t, config, 300*time.Millisecond, 333)
	assert.True(t, slices.Equal(whole.samples[0], pieces.samples[0]))
	config.Seed++
	_, other := record(t, config, 300*time.Millisecond, 1<<20)
	assert.NotEqual(t, whole.samples[0][:10], other.samples[0][:10])
}

// The UE runs a second time on the samples of the first, so that the cell's allocations do not count.
func TestLoadedUEAllocatesNothing(t *testing.T) {
	eachDuplex(t, func(t *testing.T, cell simcell.Config) {
		const from, to = warmUp + 100, warmUp + 500
		if cell.Network.Cell.Duplex == phy.TDD {
			require.NoError(t, cell.Enable("sps", "drx", "aperiodic-srs", "clusters", "pucch-with-pusch", "pucch-format3"))
		}
		config, recording := record(t, cell, (to+10)*time.Millisecond, 1<<20)
		var before, after runtime.MemStats
		recording.onRead = func(subframe int) {
			if subframe >= from && before.Mallocs == 0 {
				runtime.ReadMemStats(&before)
			} else if subframe >= to && after.Mallocs == 0 {
				runtime.ReadMemStats(&after)
			}
		}
		summary, err := rt.Run(t.Context(), recording, config)
		require.NoError(t, err)
		require.Greater(t, summary.Received.Received, 100)
		require.Positive(t, summary.DownlinkRetransmissions)
		// The runtime has a few of its own. One in a subframe would make 400.
		assert.Less(t, after.Mallocs-before.Mallocs, uint64(20))
	})
}

func TestRadioContract(t *testing.T) {
	cell, err := simcell.New(tdd(6, 1, 1, 1, 7))
	require.NoError(t, err)
	buffers := [][]complex64{make([]complex64, 5000)}
	n, at, err := cell.Read(buffers)
	require.NoError(t, err)
	assert.Equal(t, []int{1920, 0}, []int{n, int(at)})

	burst := buffers[0][:1920]
	require.ErrorIs(t, cell.Write(burst, 1919, true), rf.ErrLate)
	require.ErrorContains(t, cell.Write(burst, 100*1920, true), "ahead")
	require.NoError(t, cell.Write(burst, 3*1920-39, true))
	assert.Zero(t, cell.Deafened)
	require.NoError(t, cell.Write(burst, 4*1920-39, true))
	assert.Equal(t, 1, cell.Deafened)
	_, _, err = cell.Read(nil)
	require.Error(t, err)

	require.NoError(t, cell.Close())
	_, _, err = cell.Read(buffers)
	require.ErrorIs(t, err, rf.ErrClosed)
	require.ErrorIs(t, cell.Write(burst, 7*1920, true), rf.ErrClosed)
}

func TestTwentyMegahertzCarriesCategory4(t *testing.T) {
	config := simcell.For(100, 2, 3)
	config.Rate, config.Policy.MCS = 23.04e6, new(28)
	down, up := newRun(t, config).transfer(1000, 400).play().clean().rates()
	assert.InDelta(t, 147, down, 4) // two blocks of 75,376 bits, less headers and system information
	assert.InDelta(t, 66, up, 6)    // 71,112 bits on the 96 blocks that PUCCH leaves
}
