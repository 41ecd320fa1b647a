package rt_test

import (
	"context"
	"io"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// tape plays a recorded run's samples from memory to a UE, which acts as it did then.
type tape struct {
	info    rf.Info
	samples [][]complex64
	// at counts the samples read. Each of slips is a new time base, which sets the stamps back by one.
	at, slips int64
	// before is called ahead of each read, with the subframe that it ends in, and written for each burst.
	before  func(subframe int64)
	written func(at int64)
}

// loadedTape is an attach and 300 ms of traffic with several code blocks to a block.
var loadedTape *tape

func newTape(t testing.TB, realTime bool) *tape {
	t.Helper()
	if loadedTape == nil {
		cell := newCell(t, loaded(25, 2, 3))
		made := &tape{info: cell.Info(), samples: make([][]complex64, 2)}
		_, err := rt.Run(t.Context(), &altered{Cell: cell, read: func(buffers [][]complex64) (n int, at int64, err error) {
			n, at, err = cell.Read(buffers)
			for a, buffer := range buffers {
				made.samples[a] = append(made.samples[a], buffer[:n]...)
			}
			return n, at, err
		}}, attaching(500))
		require.NoError(t, err)
		loadedTape = made
	}
	own := *loadedTape
	own.info.RealTime, own.before, own.written = realTime, func(int64) {}, func(int64) {}
	return &own
}

func (p *tape) Info() rf.Info { return p.info }
func (*tape) Close() error    { return nil }

func (p *tape) Write(_ []complex64, at int64, _ bool) error {
	p.written(at + p.slips)
	return nil
}

func (p *tape) Read(buffers [][]complex64) (n int, at int64, err error) {
	for a, buffer := range buffers {
		n = copy(buffer, p.samples[a][p.at:])
	}
	if n == 0 {
		return 0, 0, io.EOF
	}
	p.at += int64(n)
	p.before(p.at * 1000 / int64(p.info.Rate))
	return n, p.at - int64(n) - p.slips, nil
}

func TestWorkersGiveTheSameResults(t *testing.T) {
	config := attaching(500)
	alone := observe(t.Context(), rt.Run, newTape(t, false), config)
	require.Greater(t, alone.DownlinkBytes, int64(500_000))
	config.Threads.Workers = 3
	shared := observe(t.Context(), rt.Run, newTape(t, false), config)
	assert.Equal(t, alone, shared)
}

func TestParallelRunsDoNotDisturbEachOther(t *testing.T) {
	var outcomes [3]*outcome
	var runs sync.WaitGroup
	for i := range outcomes {
		radio := newTape(t, false)
		runs.Go(func() { outcomes[i] = observe(t.Context(), rt.Run, radio, attaching(500)) })
	}
	runs.Wait()
	assert.Equal(t, outcomes[0], outcomes[1])
	assert.Equal(t, outcomes[0], outcomes[2])
}

// Every thread counts here: the worker with all its layers, a helper, the recorder's ring and the handler's.
func TestLoadedSubframesDoNotAllocate(t *testing.T) {
	const from, to = 330, 490
	radio, config := newTape(t, false), attaching(500)
	config.PDUs, config.Measurements, config.OnEvent = true, true, func(event.Event) {}
	config.Trace = event.Layers()
	config.Threads, config.Record = rt.Threads{Workers: 2}, rt.Recording{Base: string(newSaved(t)), Format: "ci16_le"}
	var first, last runtime.MemStats
	radio.before = func(subframe int64) {
		switch subframe {
		case from:
			runtime.ReadMemStats(&first)
		case to:
			runtime.ReadMemStats(&last)
		}
	}
	_, err := rt.Run(t.Context(), radio, config)
	require.NoError(t, err)
	require.NotZero(t, last.Mallocs)
	// What little there is comes of the runtime, and of queues that are still growing.
	assert.Less(t, last.Mallocs-first.Mallocs, uint64(to-from)/2)
}

func TestSlowHandlerIsWaitedForOnlyOffline(t *testing.T) {
	for _, realTime := range []bool{false, true} {
		ended := make(chan struct{})
		radio := &scripted{realTime: realTime}
		for i := range 3000 { // a gap in each millisecond, and more of them than the ring holds events
			radio.bursts = append(radio.bursts, burst{100 * int64(i), 90, 0})
		}
		var gaps int64
		stall := sync.OnceFunc(func() {
			select {
			case <-ended:
			case <-time.After(map[bool]time.Duration{false: 100 * time.Millisecond, true: time.Minute}[realTime]):
			}
		})
		summary, err := rt.Record(t.Context(), endTeller{radio, sync.OnceFunc(func() { close(ended) })}, rt.Config{
			Record: rt.Recording{Base: string(newSaved(t))}, Threads: rt.Threads{Priority: -1},
			OnEvent: func(e event.Event) {
				stall()
				if e.Name() == "gap" {
					gaps++
				}
			},
		})
		require.NoError(t, err)
		assert.Equal(t, realTime, summary.EventsLost > 0)
		assert.Equal(t, realTime, gaps < summary.Gaps)
	}
}

// endTeller tells when its radio has run out.
type endTeller struct {
	rf.Radio
	ended func()
}

func (e endTeller) Read(buffers [][]complex64) (n int, at int64, err error) {
	if n, at, err = e.Radio.Read(buffers); err != nil {
		e.ended()
	}
	return n, at, err
}

func TestRunsLeaveTheProcessAsItWas(t *testing.T) {
	radio, config := newTape(t, true), attaching(100)
	state := func() []int64 {
		percent := debug.SetGCPercent(100)
		debug.SetGCPercent(percent)
		return []int64{int64(runtime.GOMAXPROCS(0)), int64(percent), debug.SetMemoryLimit(-1)}
	}
	before, goroutines := state(), runtime.NumGoroutine()
	var during []int64
	radio.before = func(int64) { during = state() }
	config.UE.Load, config.UE.Packets = rt.Traffic{}, chatter{io.Discard}
	config.Threads.Workers, config.Record.Base = 3, string(newSaved(t))
	_, _ = rt.Run(t.Context(), radio, config)
	assert.Equal(t, before, state())
	assert.EqualValues(t, -1, during[1], "the collector is off")
	for start := time.Now(); runtime.NumGoroutine() > goroutines; time.Sleep(time.Millisecond) {
		require.Less(t, time.Since(start), 10*time.Second, "a goroutine is left")
	}
}

// runWithStalls holds the worker up in its writes, as a host that stalls does, while the samples keep their pace.
func runWithStalls(t *testing.T) (o *outcome, stalls int) {
	t.Helper()
	radio, config := newTape(t, true), attaching(500)
	var start time.Duration
	timeOf := func(sample int64) time.Duration {
		return start + time.Duration(float64(sample)/radio.info.Rate*float64(time.Second))
	}
	radio.before = func(subframe int64) {
		if start == 0 {
			start = realtime.Now()
		}
		realtime.SleepUntil(timeOf(radio.at))
		// Until the attach is over the clock waits for the UE, as the tape cannot.
		if behind := realtime.Now() - timeOf(radio.at); subframe < 250 && behind > 200*time.Microsecond {
			start += behind
			radio.slips++
		}
	}
	var resumed int64
	var early []int64
	radio.written = func(at int64) {
		if at < resumed {
			early = append(early, at)
		}
		if subframe := at * 1000 / int64(radio.info.Rate); subframe > int64(300+40*stalls) {
			stalls++
			realtime.SleepUntil(timeOf(at) + 10*time.Millisecond)
			resumed = at + int64(8e-3*radio.info.Rate)
		}
	}
	o = observe(t.Context(), rt.Run, radio, config)
	assert.Empty(t, early, "bursts whose time passed in a stall")
	assert.Zero(t, o.Gaps, "the cell is followed throughout")
	return o, stalls
}

func TestOverloadShedsTBsAndNeverTransmitsLate(t *testing.T) {
	// The tape's eNB does not wait for a UE that a busy host has held up in its attach.
	const mostTries = 100
	o, stalls := runWithStalls(t)
	for try := 1; stalls == 0 || !o.Stage.AtLeast(event.StageData); try++ {
		require.Less(t, try, mostTries, "the UE never attached: %v", o.Summary)
		o, stalls = runWithStalls(t)
	}
	assert.Positive(t, o.Late)
	assert.GreaterOrEqual(t, o.Timing.Late, o.Late/2)
	assert.Positive(t, o.Timing.ShedBlocks)
	assert.Less(t, o.Timing.Margin, -9.0)
	assert.Contains(t, o.notices, "overload")
	var counted int64
	for _, bucket := range o.Histogram {
		counted += bucket.Count
	}
	assert.Equal(t, o.Timing.Replies, counted)
}

// stalling is a radio that stops giving samples. Closing it ends the read, unless it is deaf.
type stalling struct {
	*tape
	deaf            bool
	closed, release chan struct{}
	close           func()
}

func (s *stalling) Close() error {
	s.close()
	return nil
}

func (s *stalling) Read(buffers [][]complex64) (int, int64, error) {
	if s.at < int64(0.3*s.info.Rate) {
		return s.tape.Read(buffers)
	}
	s.before(-1)
	<-map[bool]chan struct{}{false: s.closed, true: s.release}[s.deaf]
	return 0, 0, rf.ErrClosed
}

func TestCancellingOutlastsNoStalledRadio(t *testing.T) {
	for name, deaf := range map[string]bool{"that can be closed": false, "that hangs": true} {
		radio := &stalling{tape: newTape(t, false), deaf: deaf, closed: make(chan struct{}), release: make(chan struct{})}
		radio.close = sync.OnceFunc(func() { close(radio.closed) })
		t.Run(name, func(t *testing.T) {
			rt.SetPatience(t, rt.Short, map[bool]time.Duration{false: rt.Long, true: 2 * rt.Short}[deaf], rt.Long)
			defer close(radio.release)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			radio.before = func(subframe int64) {
				if subframe < 0 {
					cancel()
				}
			}
			s, config := newSaved(t), attaching(0)
			config.Record.Base = string(s)
			o := observe(ctx, rt.Run, radio, config)
			require.Nil(t, o.Failure, "a working run was interrupted")
			assert.Equal(t, event.StageData, o.Stage)
			replayed := s.replay(t, subscriber)
			require.Nil(t, replayed.Failure)
			assert.Equal(t, o.pdus, replayed.pdus)
		})
	}
}

func TestCancelledBeforeTheStart(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	summary, err := rt.Run(ctx, newTape(t, false), attaching(0))
	require.Error(t, err)
	assert.Equal(t, event.Cause("interrupted"), summary.Cause)
}

func TestImpossibleThreadsAreRefused(t *testing.T) {
	for words, threads := range map[string]rt.Threads{
		"workers": {Workers: 17}, "priority": {Priority: 100}, "twice": {CPUs: []int{1, 1}}, "core -1": {CPUs: []int{-1}},
	} {
		_, err := rt.Listen(t.Context(), newTape(t, false), rt.Config{Threads: threads})
		require.ErrorContains(t, err, words)
	}
	o := observe(t.Context(), rt.Listen, newTape(t, false), rt.Config{Until: event.StageMIB, Threads: rt.Threads{CPUs: []int{realtime.MaxCPU}}})
	require.Nil(t, o.Failure, "a core that is not there costs only a warning")
	assert.Contains(t, o.notices, "not-pinned")
}

func TestGoalsShortOfThePreambleTransmitNothing(t *testing.T) {
	for _, goal := range event.Ladder() {
		if goal == event.StageNone || goal.AtLeast(event.StagePRACH) {
			continue
		}
		radio, config := newTape(t, false), attaching(500)
		radio.written = func(at int64) { t.Errorf("a burst at sample %d with the goal %s", at, goal) }
		config.Until = goal
		o := observe(t.Context(), rt.Run, radio, config)
		require.Nil(t, o.Failure)
		assert.False(t, o.Stage.AtLeast(event.StagePRACH))
	}
}
