package realtime

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestRankLeavesACoreAndTakesNoSibling(t *testing.T) {
	plain := func(numbers ...int) (cores []core) {
		for _, n := range numbers {
			cores = append(cores, core{number: n})
		}
		return cores
	}
	for name, c := range map[string]struct {
		cores []core
		want  []int
	}{
		"one":            {plain(0), []int{}},
		"two":            {plain(0, 1), []int{1}},
		"four":           {plain(0, 1, 2, 3), []int{3, 2, 1}},
		"two of a core":  {[]core{{number: 0, siblings: []int{0, 1}}, {number: 1, siblings: []int{0, 1}}}, []int{1}},
		"hyperthreads":   {[]core{{0, false, 0, []int{0, 2}}, {1, false, 0, []int{1, 3}}, {2, false, 0, []int{0, 2}}, {3, false, 0, []int{1, 3}}}, []int{3}},
		"large go first": {[]core{{number: 0, speed: 5}, {number: 1, speed: 5}, {number: 2, speed: 3}, {number: 3, speed: 3}}, []int{1, 0, 3}},
		"isolated":       {[]core{{number: 0}, {number: 1, isolated: true}, {number: 2}}, []int{1, 2}},
	} {
		assert.Equal(t, c.want, rank(c.cores), name)
	}
}

func TestParseCPUs(t *testing.T) {
	cpus, err := ParseCPUs("3, 0-2,7")
	require.NoError(t, err)
	assert.Equal(t, []int{3, 0, 1, 2, 7}, cpus)
	for _, text := range []string{"", "a", "-1", "3-1", "1,,2", "0-99999999", "1-2-3"} {
		_, err := ParseCPUs(text)
		assert.Error(t, err, text)
	}
}

func TestOfflineWorkersShareNoCore(t *testing.T) {
	var taken []int
	for range runtime.NumCPU() + 1 {
		workers := Reserve(Request{})
		defer workers.Release()
		assert.Equal(t, 1, workers.Threads())
		taken = append(taken, workers.CPUs()...)
	}
	slices.Sort(taken)
	assert.Equal(t, slices.Compact(slices.Clone(taken)), taken)
}

// realTime reserves the last core, whoever else has.
func realTime(t *testing.T, priority int) (workers *Workers, cpu int) {
	t.Helper()
	cpus := listOf(process.home)
	if len(cpus) < 2 {
		t.Skip("needs two cores")
	}
	cpu = cpus[len(cpus)-1]
	return Reserve(Request{RealTime: true, CPUs: []int{cpu}, Priority: priority}), cpu
}

func policyOf(thread int) uint32 {
	attributes, _ := unix.SchedGetAttr(thread, 0)
	return attributes.Policy
}

func codes(workers *Workers) (codes []string) {
	for len(workers.warnings) > 0 {
		codes = append(codes, (<-workers.warnings).Code)
	}
	return codes
}

func TestRealTimeWorkersHaveTheirCoreAndGiveAllBack(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	processors, limit, nice := runtime.GOMAXPROCS(0), debug.SetMemoryLimit(-1), niceOf(0)
	workers, cpu := realTime(t, 0)
	worker, end := make(chan int), make(chan struct{})
	defer close(end)
	workers.Go(0, func() {
		worker <- unix.Gettid()
		<-end
	})
	id, warned := <-worker, codes(workers)
	assert.Equal(t, []int{cpu}, listOf(affinityOf(id)))
	assert.NotContains(t, listOf(affinityOf(0)), cpu)
	assert.Equal(t, !slices.Contains(warned, "no-priority"), policyOf(id) == unix.SCHED_FIFO, "it has its priority, or says why not")
	assert.Equal(t, !slices.Contains(warned, "memory-not-locked"), process.locked)
	assert.Greater(t, runtime.GOMAXPROCS(0), processors)

	workers.Release()
	assert.Equal(t, []unix.CPUSet{process.home, process.home}, []unix.CPUSet{affinityOf(0), affinityOf(id)})
	assert.Equal(t, []int{nice, nice}, []int{niceOf(0), niceOf(id)})
	assert.EqualValues(t, unix.SCHED_NORMAL, policyOf(id), "even a thread that is stuck")
	assert.Equal(t, []any{processors, limit, false}, []any{runtime.GOMAXPROCS(0), debug.SetMemoryLimit(-1), process.locked})
}

func TestWatchdogDemotesAHogUntilItRests(t *testing.T) {
	workers, _ := realTime(t, 1)
	defer workers.Release()
	end := make(chan struct{})
	defer close(end)
	workers.Go(0, func() { <-end })
	worker := workers.threads[0]
	if worker.priority == 0 {
		t.Skip("needs real-time priority")
	}
	// The thread's clock is said to have run, since a real hog would stall the other tests.
	inspectAfter := func(used time.Duration) {
		workers.mutex.Lock()
		worker.watch.at, worker.watch.used = Now()-time.Minute, cpuTime(worker.id)-used
		workers.mutex.Unlock()
		workers.inspect()
	}
	for _, c := range []struct {
		used   time.Duration
		policy uint32
	}{{54 * time.Second, unix.SCHED_FIFO}, {time.Minute, unix.SCHED_NORMAL}, {54 * time.Second, unix.SCHED_NORMAL}, {30 * time.Second, unix.SCHED_FIFO}} {
		inspectAfter(c.used)
		assert.Equal(t, c.policy, policyOf(worker.id), c.used)
	}
	assert.Positive(t, cpuTime(worker.id))
}

var garbage atomic.Pointer[[1 << 20]byte]

func TestGarbageIsCollectedOnlyByChoiceAndStaysBounded(t *testing.T) {
	read := func(name string) uint64 {
		sample := []metrics.Sample{{Name: name}}
		metrics.Read(sample)
		return sample[0].Value.Uint64()
	}
	c := startCollector()
	defer c.stop()
	automatic, chosen := read("/gc/cycles/automatic:gc-cycles"), read("/gc/cycles/forced:gc-cycles")
	for range (firstBuffers+busyGarbage)>>20 + 4 {
		garbage.Store(new([1 << 20]byte))
	}
	require.Eventually(t, func() bool { return read("/gc/cycles/forced:gc-cycles") > chosen }, 20*time.Second, 10*time.Millisecond)
	assert.Equal(t, automatic, read("/gc/cycles/automatic:gc-cycles"))
}

func TestJitterCountsEveryMillisecond(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	wakeUps := 0
	delays, _ := JitterWhile(ctx, Request{Priority: -1}, func() bool {
		wakeUps++
		if wakeUps == 30 {
			cancel()
		}
		return wakeUps <= 20
	})
	assert.EqualValues(t, 20, delays.Count())
	assert.Positive(t, delays.Quantile(0.5))
}

func TestHistogram(t *testing.T) {
	var h Histogram
	for i := range 1000 {
		h.Add(time.Duration(i) * time.Microsecond)
	}
	assert.Equal(t, []time.Duration{500e3, 990e3, 999e3}, []time.Duration{h.Quantile(0.5), h.Quantile(0.99), h.Quantile(1)})
	h.Add(4500 * time.Microsecond)
	h.Add(time.Minute)
	h.Add(-time.Second)
	assert.Equal(t, []int64{1003, 2, 1}, []int64{h.Count(), h.Above(LateWakeUp), h.Above(5 * time.Millisecond)})
	assert.Equal(t, []time.Duration{5 * time.Millisecond, time.Minute}, []time.Duration{h.Quantile(0.999), h.Max()})
	var bars []string
	for edge, count := range h.Bars() {
		bars = append(bars, edge.String()+" "+strconv.Itoa(int(count)))
	}
	assert.Equal(t, []string{"10µs 11", "5ms 1", "1m0.000000001s 1"}, []string{bars[0], bars[100], bars[101]})
}
