package ue_test

import (
	"flag"
	"io"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

var noiseTime = flag.Duration("noise", 4*time.Second, "the air time of each test of false alarms")

const noiseRate = 1.92e6

// tally counts events by name, and notes the memory in use after the first and the last second.
type tally struct {
	t           *testing.T
	counts      map[string]int
	early, late uint64
	logged      float64
}

func (c *tally) Emit(e event.Event) {
	c.counts[e.Name()]++
	if _, isStatus := e.(*event.Status); !isStatus {
		return
	}
	switch now := e.When().Time; {
	case c.early == 0 && now > 1:
		c.early = liveHeap()
	case c.late == 0 && now > noiseTime.Seconds()-0.5:
		c.late = liveHeap()
	case now > c.logged+300:
		c.logged = now
		c.t.Logf("%.0f s: %v", now, c.counts)
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// withNoise gives what fill writes for each subframe, with fresh noise at an SNR.
func withNoise(t *testing.T, snr float64, fill func(lte.TTI, [][]complex64)) stream.Read {
	t.Helper()
	const length = noiseRate / 1000
	air, err := channel.New(channel.Config{Rate: noiseRate, Noise: channel.NoiseFor(1.0/72, snr), Seed: 7})
	require.NoError(t, err)
	clean := [][]complex64{make([]complex64, length)}
	var rest []complex64
	var tti lte.TTI
	var next int64
	return func(buffers [][]complex64) (n int, at int64, err error) {
		for ; len(rest) == 0; tti++ {
			if int64(tti) == noiseTime.Milliseconds() {
				return 0, 0, io.EOF
			}
			fill(tti, clean)
			rest = air.Process(clean)[0]
		}
		n = copy(buffers[0], rest)
		rest, next = rest[n:], next+int64(n)
		return n, next - int64(n), nil
	}
}

func runOnNoise(t *testing.T, newCore func(ue.Config) (ue.Core, error), read stream.Read) (*event.Summary, map[string]int) {
	t.Helper()
	sink := &tally{t: t, counts: map[string]int{}}
	core, err := newCore(ue.Config{Radio: rf.Info{Rate: noiseRate, Channels: 1}, PDUs: true, Sink: sink, Decoder: transport.NewDecoder()})
	require.NoError(t, err)
	for more := true; more; {
		more, err = core.Advance(read)
		require.NoError(t, err)
	}
	summary := core.Finish(nil)
	assert.InDelta(t, noiseTime.Seconds(), summary.Time, 0.1)
	// A listener takes a soft buffer when a grant, even a false one, first names its process: two readings of eight, and a trial's.
	const softBuffer, mostSoftBuffers = 610 << 10, 2 * (8 + 1)
	taken := min(summary.DownlinkFirst, mostSoftBuffers)
	assert.InDelta(t, sink.early, sink.late, float64(3<<20+taken*softBuffer), "memory is flat")
	t.Logf("events %v, counts %+v", sink.counts, summary.Counts)
	return summary, sink.counts
}

func newScanner(config ue.Config) (ue.Core, error) { return ue.NewScanner(config) }

func listenFor0x46(config ue.Config) (ue.Core, error) {
	return ue.NewListener(config, ue.Listening{RNTI: 0x46})
}

func TestNoiseYieldsNoCell(t *testing.T) {
	for name, newCore := range map[string]func(ue.Config) (ue.Core, error){
		"scan":   newScanner,
		"listen": listenFor0x46,
	} {
		t.Run(name, func(t *testing.T) {
			summary, counts := runOnNoise(t, newCore, withNoise(t, 0, func(lte.TTI, [][]complex64) {}))
			assert.Zero(t, counts["cell"]+counts["pdu"])
			require.NotNil(t, summary.Failure)
			assert.Equal(t, event.Cause("no-cell"), summary.Cause)
			assert.Equal(t, event.StageLevel, summary.Stage)
		})
	}
}

// Every CCE and resource block carries random symbols, as if for other UEs.
func TestNoTBFromACellThatSendsOthersData(t *testing.T) {
	build := synctest.Signal{Cell: synctest.Cell(33, 1, 6)}.Transmitter(t)
	summary, counts := runOnNoise(t, listenFor0x46, withNoise(t, 5, func(tti lte.TTI, dst [][]complex64) { build(tti).Modulate(dst) }))
	assert.Equal(t, 1, counts["cell"])
	assert.Zero(t, counts["pdu"]+counts["si"]+counts["rar"]+counts["gap"])
	assert.Zero(t, summary.DownlinkBlocks)
}
