package realtime

import (
	"strconv"
	"time"

	"golang.org/x/sys/unix"
)

const (
	watchEvery = 400 * time.Millisecond
	// A thread that has run for more than hogShare of a watch loses its priority, until it has slept for restShare of one.
	hogShare, restShare = 0.97, 0.15
)

// watch is what the watchdog last saw of a thread.
type watch struct {
	at, used time.Duration
	demoted  bool
}

// watchdog keeps a real-time thread that never sleeps from starving the kernel's work on its core.
// It steps in before the kernel's own guard, which would stall the thread for 50 ms in every second.
func (c *Workers) watchdog() {
	ticker := time.NewTicker(watchEvery)
	defer ticker.Stop()
	for {
		select {
		case <-c.stop:
			return
		case <-ticker.C:
		}
		if c.inspect() {
			c.warn("watchdog", "a worker has not slept for %v, and runs at ordinary priority until it does: if that is not a cell search, the host is too slow for this cell", watchEvery)
		}
	}
}

func (c *Workers) inspect() (demoted bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, t := range c.threads {
		if t.gone || t.priority == 0 {
			continue
		}
		last, w := t.watch, &t.watch
		w.at, w.used = Now(), cpuTime(t.id)
		switch share := float64(w.used-last.used) / float64(w.at-last.at); {
		case w.at-last.at < watchEvery/2:
		case !w.demoted && share > hogShare:
			w.demoted, demoted = setPriority(t.id, 0) == nil, true
		case w.demoted && share < 1-restShare:
			w.demoted = setPriority(t.id, t.priority) != nil
		}
	}
	return demoted
}

// cpuTime reads the clock that pthread_getcpuclockid names.
func cpuTime(thread int) time.Duration {
	const perThreadScheduler = 6
	var used unix.Timespec
	_ = unix.ClockGettime(int32(^thread<<3|perThreadScheduler), &used)
	return time.Duration(used.Nano())
}

// Share returns the share of each core that the kernel lets real-time threads have.
func Share() float64 {
	runtime, err1 := strconv.ParseFloat(readText("/proc/sys/kernel/sched_rt_runtime_us"), 64)
	period, err2 := strconv.ParseFloat(readText("/proc/sys/kernel/sched_rt_period_us"), 64)
	if err1 != nil || err2 != nil || runtime < 0 || period <= 0 {
		return 1
	}
	return runtime / period
}
