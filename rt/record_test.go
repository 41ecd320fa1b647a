package rt_test

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// burst is a read of a made-up radio.
type burst struct {
	at    int64
	n     int
	level float32
}

// scripted is a radio of two antennas whose samples follow from their stamps.
type scripted struct {
	bursts   []burst
	realTime bool
}

func sampleAt(stamp int64, antenna int, level float32) complex64 {
	sin, cos := math.Sincos(float64(stamp%1000) + float64(antenna))
	return complex(level*float32(cos), level*float32(sin))
}

func (s *scripted) Info() rf.Info {
	return rf.Info{Name: "a script", Rate: 1e5, Channels: 2, Frequency: 806e6, RealTime: s.realTime}
}

func (*scripted) Close() error { return nil }

func (s *scripted) Read(buffers [][]complex64) (n int, at int64, err error) {
	if len(s.bursts) == 0 {
		return 0, 0, io.EOF
	}
	b := &s.bursts[0]
	n, at = min(b.n, len(buffers[0])), b.at
	for antenna, buffer := range buffers {
		for i := range n {
			buffer[i] = sampleAt(at+int64(i), antenna, b.level)
		}
	}
	b.at, b.n = at+int64(n), b.n-n
	if b.n == 0 {
		s.bursts = s.bursts[1:]
	}
	return n, at, nil
}

func TestRecordKeepsGapsAndEveryLevel(t *testing.T) {
	// Silence, a whisper, ZeroMQ's shout, a gap, a whisper for over two seconds, and a new time base.
	bursts := []burst{{5000, 300, 0}, {5300, 1000, 1e-6}, {6300, 1000, 3e4}, {9000, 210_000, 1e-3}, {219_000, 1000, 1e-3}, {-40, 500, 1e-3}}
	stamps := []int64{0, 300, 1300, 4000, 214_000, 0}
	for format, tolerance := range map[string]float32{"cf32_le": 0, "ci16_le": 1.0 / 2000, "ci8": 1.0 / 64} {
		s := newSaved(t)
		o := s.record(t, rt.Record, &scripted{bursts: append([]burst(nil), bursts...)}, rt.Config{Record: rt.Recording{Format: format}})
		assert.Equal(t, event.Recording{Path: s.meta(), Samples: 213_800}, *o.Recording)
		file := s.open(t)
		assert.Equal(t, []any{format, 806e6, false}, []any{file.Format(), file.Info().Frequency, journal.IsRun(file.Metadata())})
		for i, b := range bursts {
			buffers := [][]complex64{make([]complex64, b.n), make([]complex64, b.n)}
			for got := 0; got < b.n; {
				n, at, err := file.Read([][]complex64{buffers[0][got:], buffers[1][got:]})
				require.NoError(t, err)
				require.Equal(t, stamps[i]+int64(got), at)
				got += n
			}
			// The full scale is slow to come down, so the long whisper starts as zeros.
			for j := max(b.n-1000, 0); j < b.n; j++ {
				d := buffers[1][j] - sampleAt(b.at+int64(j), 1, b.level)
				require.LessOrEqual(t, max(real(d), -real(d), imag(d), -imag(d)), tolerance*b.level, "%s, burst %d", format, i)
			}
		}
	}
}

func TestRecordReplacesAnEarlierRecordingWhole(t *testing.T) {
	s := newSaved(t)
	_ = s.record(t, rt.Record, &scripted{bursts: []burst{{0, 900, 1}}}, rt.Config{})
	_ = s.record(t, rt.Record, &scripted{bursts: []burst{{0, 900, 1}}}, rt.Config{Duration: 2500 * time.Microsecond, Record: rt.Recording{Compress: true}})
	assert.NoFileExists(t, s.data())
	assert.Len(t, unpack(t, readFile(t, s.data()+".zst")), 250*2*8)
}

// failing is a radio that breaks down where its script ends.
type failing struct{ scripted }

func (f *failing) Read(buffers [][]complex64) (n int, at int64, err error) {
	if len(f.bursts) == 0 {
		return 0, 0, errors.New("the peer is silent")
	}
	return f.scripted.Read(buffers)
}

func TestASilentRadioKeepsAnEarlierRecording(t *testing.T) {
	s := newSaved(t)
	_ = s.record(t, rt.Record, &scripted{bursts: []burst{{0, 900, 1}}}, rt.Config{})
	meta, data := readFile(t, s.meta()), readFile(t, s.data())
	// srsENB sends a subframe of zeros before it waits for an uplink.
	for _, bursts := range [][]burst{nil, {{0, 1920, 0}}} {
		summary, err := rt.Record(t.Context(), &failing{scripted{bursts: bursts}}, rt.Config{Record: rt.Recording{Base: string(s), Compress: true}})
		require.ErrorContains(t, err, "silent")
		assert.Nil(t, summary.Recording)
		assert.Equal(t, [][]byte{meta, data}, [][]byte{readFile(t, s.meta()), readFile(t, s.data())})
		assert.NoFileExists(t, s.data()+".zst")
	}
	o := s.record(t, rt.Record, &scripted{bursts: []burst{{0, 500, 0}}}, rt.Config{})
	assert.EqualValues(t, 500, o.Recording.Samples, "zeros that were asked for are saved")
	assert.Len(t, readFile(t, s.data()), 500*2*8)
}

func TestCancellingEndsTheWaitForAPipesReader(t *testing.T) {
	rt.SetPatience(t, rt.Short, 2*rt.Short, 3*rt.Short)
	s := newSaved(t)
	require.NoError(t, unix.Mkfifo(s.data(), 0o600))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	summary, err := rt.Record(ctx, endTeller{&scripted{bursts: []burst{{0, 900, 1}}}, cancel}, rt.Config{Record: rt.Recording{Base: string(s)}})
	require.Error(t, err)
	assert.Equal(t, event.CauseUnwritable, summary.Cause)
}

func TestRecordingsThatCannotBeMade(t *testing.T) {
	folder := t.TempDir()
	for record, cause := range map[rt.Recording]event.Cause{
		{}:                                    event.CauseUsage,
		{Base: folder + "/"}:                  event.CauseUsage,
		{Base: folder + "/a", Format: "ci12"}: event.CauseUsage,
		{Base: folder + "/no/such/folder"}:    event.CauseUnwritable,
	} {
		summary, err := rt.Record(t.Context(), &scripted{}, rt.Config{Record: record})
		require.Error(t, err)
		assert.Equal(t, cause, summary.Cause)
	}
	left, _ := os.ReadDir(folder)
	assert.Empty(t, left)
}

func TestFullDiskEndsTheRun(t *testing.T) {
	s, cell := newSaved(t), newCell(t, loaded(6, 1, 1))
	require.NoError(t, os.Symlink("/dev/full", s.data()))
	config := attaching(0)
	config.Record.Base = string(s)
	summary, err := rt.Run(t.Context(), cell, config)
	require.ErrorContains(t, err, "no space left")
	assert.Equal(t, event.CauseUnwritable, summary.Cause)
}

// The files are copied in the middle of a run, as a kill would leave them.
func TestKilledRunReplays(t *testing.T) {
	for _, compress := range []bool{false, true} {
		s, killed, cell := newSaved(t), newSaved(t), newCell(t, loaded(6, 1, 1))
		kill := sync.OnceFunc(func() {
			assert.Eventually(t, func() bool {
				files, _ := filepath.Glob(string(s) + "*")
				for _, file := range files {
					content, _ := os.ReadFile(file)
					assert.NoError(t, os.WriteFile(string(killed)+strings.TrimPrefix(file, string(s)), content, 0o600))
				}
				return killed.replay(t, subscriber).Time > 0.245
			}, 20*time.Second, 60*time.Millisecond)
		})
		radio := &altered{Cell: cell, read: func(buffers [][]complex64) (n int, at int64, err error) {
			n, at, err = cell.Read(buffers)
			if at > 250*1920 {
				kill()
			}
			return n, at, err
		}}
		config := attaching(260)
		config.Record.Compress = compress
		_ = s.record(t, rt.Run, radio, config)
		assert.FileExists(t, string(killed)+journal.Suffix)
		o := killed.replay(t, subscriber)
		require.Nil(t, o.Failure)
		assert.Equal(t, event.StageData, o.Stage)
		assert.True(t, o.Replay.Strict && !o.Replay.Whole)
	}
}

// stalledDisk makes a recording's samples go to a pipe that nobody reads yet.
func stalledDisk(t *testing.T, s saved) *os.File {
	t.Helper()
	require.NoError(t, unix.Mkfifo(s.data(), 0o600))
	reader, err := os.OpenFile(s.data(), os.O_RDONLY|unix.O_NONBLOCK, 0)
	require.NoError(t, err)
	t.Cleanup(func() { _ = reader.Close() })
	return reader
}

func TestStalledDiskNeverHoldsARealTimeRadio(t *testing.T) {
	const samples = 1_000_000 // twice what the ring holds
	s := newSaved(t)
	disk, written := stalledDisk(t, s), make(chan int64, 1)
	radio := endTeller{&scripted{bursts: []burst{{0, samples, 1}}, realTime: true}, func() {
		go func() {
			n, _ := io.Copy(io.Discard, disk)
			written <- n
		}()
	}}
	o := s.record(t, rt.Record, radio, rt.Config{Threads: rt.Threads{Priority: -1}})
	assert.Contains(t, o.notices, "slow-disk")
	assert.Positive(t, o.Recording.Lost)
	assert.EqualValues(t, samples, o.Recording.Samples+o.Recording.Lost)
	assert.Equal(t, 2*8*o.Recording.Samples, <-written)
}

func TestCancellingOutlastsNoStalledDisk(t *testing.T) {
	rt.SetPatience(t, rt.Short, 2*rt.Short, 3*rt.Short)
	s := newSaved(t)
	stalledDisk(t, s)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := rt.Record(ctx, &scripted{bursts: []burst{{0, math.MaxInt, 1}}}, rt.Config{Record: rt.Recording{Base: string(s)}, OnEvent: func(e event.Event) {
		if e.When().Time > 1 {
			cancel()
		}
	}})
	failure, _ := errors.AsType[*event.Failure](err)
	require.NotNil(t, failure)
	assert.Equal(t, event.CauseUnwritable, failure.Cause)
}
