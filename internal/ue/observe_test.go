package ue_test

import (
	"hash/crc32"
	"io"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt/event"
)

var everything = ue.Observing{Measurements: true, Snapshots: true, ChannelEvery: time.Millisecond}

// witness sums up the events without allocating.
type witness struct {
	pdus                 uint32
	measurements, firsts int64
	snapshots            map[event.SnapshotKind]int
	// power sums that of the equalised symbols.
	power, symbols float64
}

func (w *witness) Emit(e event.Event) {
	switch e := e.(type) {
	case *event.PDU:
		w.pdus = crc32.Update(w.pdus, crc32.IEEETable, e.Data)
	case *event.Measurement:
		w.measurements++
	case *event.HARQ:
		if !e.Uplink && !e.Retransmission {
			w.firsts++
		}
	case *event.Snapshot:
		w.snapshots[e.Kind]++
		if e.Modulation > 0 {
			w.power, w.symbols = w.power+float64(vec.Energy(e.Values)), w.symbols+float64(len(e.Values))
		}
	}
}

// observed is a recording in memory.
type observed struct {
	info    rf.Info
	samples [][]complex64
}

func loadObserved(tb testing.TB, path string) *observed {
	tb.Helper()
	file, err := recording.Open(path, recording.Options{})
	require.NoError(tb, err)
	defer file.Close()
	o := &observed{file.Info(), make([][]complex64, file.Info().Channels)}
	for buffers := [][]complex64{make([]complex64, 1<<16), make([]complex64, 1<<16)}[:len(o.samples)]; err == nil; {
		var n int
		n, _, err = file.Read(buffers)
		for i := range buffers {
			o.samples[i] = append(o.samples[i], buffers[i][:n]...)
		}
	}
	require.ErrorIs(tb, err, io.EOF)
	return o
}

func (o *observed) listen(tb testing.TB, observing ue.Observing) (*witness, *event.Summary) {
	w, next := &witness{snapshots: map[event.SnapshotKind]int{}}, 0
	read := func(buffers [][]complex64) (n int, at int64, err error) {
		for i := range buffers {
			n = copy(buffers[i], o.samples[i][next:])
		}
		next += n
		if n == 0 {
			err = io.EOF
		}
		return n, int64(next - n), err
	}
	core, err := ue.NewListener(ue.Config{Radio: o.info, PDUs: true, Observing: observing, Sink: w, Decoder: transport.NewDecoder()}, ue.Listening{})
	for more := true; more && err == nil; {
		more, err = core.Advance(read)
	}
	require.NoError(tb, err)
	return w, core.Finish(nil)
}

func TestObservingChangesNothingAndAllocatesOnlyAtTheStart(t *testing.T) {
	o := loadObserved(t, filepath.Join(testenv.Root(t), "testdata", "fdd25-tm3.sigmf-meta"))
	var blind, seeing *witness
	var want, got *event.Summary
	without := testing.AllocsPerRun(1, func() { blind, want = o.listen(t, ue.Observing{}) })
	with := testing.AllocsPerRun(1, func() { seeing, got = o.listen(t, everything) })
	assert.Equal(t, want, got)
	assert.Equal(t, blind.pdus, seeing.pdus)
	assert.InDelta(t, without, with, 20, "over %d subframes", got.Subframes)

	assert.Zero(t, blind.measurements+blind.firsts+int64(len(blind.snapshots)))
	assert.InDelta(t, got.Subframes, seeing.measurements, 1)
	assert.Equal(t, got.DownlinkFirst, seeing.firsts)
	assert.Len(t, seeing.snapshots, 4)
	assert.EqualValues(t, seeing.measurements, seeing.snapshots[event.ChannelSnapshot])
	assert.InDelta(t, 1, seeing.power/seeing.symbols, 0.05)
}

func TestTheInputIsWatchedAtTheLowestRate(t *testing.T) {
	o := loadObserved(t, filepath.Join(testenv.Root(t), "testdata", "fdd6-tm1.sigmf-meta"))
	w, summary := o.listen(t, everything)
	assert.InDelta(t, summary.Time/0.0113, w.snapshots[event.SamplesSnapshot], 1)
}

func BenchmarkObserving(b *testing.B) {
	o := loadObserved(b, testenv.Shared(b, "recordings/lab/fdd100-tm3-full.sigmf-meta"))
	for _, c := range []struct {
		name string
		ue.Observing
	}{{"nothing", ue.Observing{}}, {"report", ue.Observing{Measurements: true, Snapshots: true}}, {"export", ue.Observing{Measurements: true, ChannelEvery: time.Millisecond}}} {
		b.Run(c.name, func(b *testing.B) {
			var subframes int64
			for b.Loop() {
				_, summary := o.listen(b, c.Observing)
				subframes += summary.Subframes
			}
			b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(subframes), "µs/subframe")
		})
	}
}
