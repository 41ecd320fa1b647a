//go:build cgo

package virtualsdr_test

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// recordAndReplay fails unless the replay is exact, and tells of the same gaps and changes of gain.
func (l *link) recordAndReplay(format string) *event.Summary {
	l.config.Record = rt.Recording{Base: filepath.Join(l.t.TempDir(), "run"), Format: format}
	live := l.succeed()
	file, err := recording.Open(live.Recording.Path, recording.Options{})
	require.NoError(l.t, err)
	defer file.Close()
	var heard link
	replayed, err := rt.Replay(l.t.Context(), file, rt.Config{UE: l.config.UE, OnEvent: heard.hear})
	require.NoError(l.t, err)
	assert.True(l.t, replayed.Replay.Strict && replayed.Replay.Whole)
	assert.Equal(l.t, live.Counts, replayed.Counts)
	assert.Equal(l.t, l.gaps, heard.gaps)
	assert.Equal(l.t, l.gainNotices, heard.gainNotices)
	return live
}

// swelling is the simulated cell behind an attenuator that can be turned.
type swelling struct {
	*simcell.Cell
	dB *float64
}

func (s swelling) Read(buffers [][]complex64) (int, int64, error) {
	n, at, err := s.Cell.Read(buffers)
	for _, buffer := range buffers {
		vec.Scale(buffer[:n], buffer[:n], complex(float32(math.Pow(10, *s.dB/20)), 0))
	}
	return n, at, err
}

func TestAutomaticGainIsHiddenFromTheReceiverAndRecorded(t *testing.T) {
	var dB float64
	cell := simcell.For(6, 1, 1)
	cell.Load = 100e3
	l := newLink(t, v.Config{Personality: v.B210, Analogue: &v.Analogue{Receive: 10, Transmit: 60}}, cell,
		func(c *simcell.Cell) rf.Radio { return swelling{c, &dB} })
	l.config.UE.Ping.Count, l.config.UE.Ping.Interval = 0, 100*time.Millisecond
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	l.ctx = ctx
	var first float64
	l.onMillisecond = func(ms int) {
		if ms == 0 {
			first = l.Gain(rf.Receive).Value
		}
		l.cell.Do(func() { dB = min(float64(ms)/50, 12) })
		// The gain is set on another thread, which air time does not wait for.
		if ms >= 1000 && l.Gain(rf.Receive).Value != first || ms == 20_000 {
			stop()
		}
	}
	summary := l.recordAndReplay("ci16_le")
	assert.InDelta(t, 10, first, 8, "the first gain of 38 dB clipped")
	assert.Less(t, summary.Radio.ReceiveGain, first-5)
	assert.InDelta(t, 12, summary.RSRP-l.statuses[0].RSRP, 1)
	require.NotEmpty(t, l.gainNotices)
	assert.Contains(t, l.gainNotices[0].Text, fmt.Sprintf("from %g to", first))
	assert.Zero(t, summary.Received.Lost)
	l.requireOneConnection()
}

func TestARecordingReplaysWithItsGaps(t *testing.T) {
	cell := simcell.For(15, 2, 3)
	cell.Load, cell.Link.Offset, cell.Link.ClockPPM = 2e6, 5400, 2
	l := newLink(t, v.Config{Personality: v.X310}, cell)
	l.onMillisecond = func(ms int) {
		switch ms {
		case 10:
			l.device.Inject(v.Overflow, 20_001)
		case 30:
			l.device.Inject(v.SilentGap, 2_040)
		}
	}
	summary := l.recordAndReplay("ci16_le")
	assert.Equal(t, []int64{20_001, 2_040}, l.gaps)
	assert.Equal(t, 10, summary.Ping.Received)
	assert.Zero(t, summary.Received.Lost+summary.Received.Corrupted)
	l.requireOneConnection()
}
