// Package realtime gives threads what a deadline needs of Linux and of the Go runtime:
// cores of their own, real-time priority, locked memory and a quiet collector.
package realtime

import (
	"cmp"
	"fmt"
	"io"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"
)

const (
	// DefaultPriority is below the 50 of the interrupt threads that bring the samples.
	DefaultPriority = 40
	// MaxPriority is the highest of SCHED_FIFO.
	MaxPriority = 99
	// MaxThreads bounds the workers: a subframe has at most 16 code blocks to a layer.
	MaxThreads = 16
	// usualThreads is where more threads stop paying for their wake-ups.
	usualThreads = 4
	maxWarnings  = 16
)

// Request describes the workers of a run.
type Request struct {
	// RealTime asks for all that a deadline needs. Without it threads are only pinned, where cores are free.
	RealTime bool
	// CPUs names the cores, the first thread's first. If empty they are chosen.
	CPUs []int
	// Threads is their number. By default there is one for each named core or, in
	// real time, for each core but the one that is left to everything else.
	Threads int
	// Priority is that of SCHED_FIFO: 0 for DefaultPriority, and negative for none.
	Priority int
}

// Warning tells of something that the workers have to do without.
type Warning struct {
	// Code is a stable word.
	Code, Text string
}

// Workers is the threads of one run.
type Workers struct {
	request  Request
	cpus     []int
	claims   []io.Closer
	warnings chan Warning
	stop     chan struct{}
	watching sync.WaitGroup

	mutex   sync.Mutex
	threads []*thread
	warned  map[string]bool
}

// thread is a running worker.
type thread struct {
	id int
	// home is the affinity that it gets back.
	home unix.CPUSet
	// priority is 0 unless SCHED_FIFO has been granted.
	priority int
	gone     bool
	watch    watch
}

// Reserve chooses cores and, for real time, sets up the process. Release undoes both.
func Reserve(request Request) *Workers {
	c := &Workers{request: request, cpus: request.CPUs, warnings: make(chan Warning, maxWarnings), stop: make(chan struct{}), warned: map[string]bool{}}
	if len(c.cpus) == 0 {
		c.cpus, c.claims = choose(request)
	} else {
		c.claims = claimAll(c.cpus, request.RealTime)
	}
	c.request.Threads = min(cmp.Or(request.Threads, len(c.cpus), 1), MaxThreads)
	c.cpus = c.cpus[:min(len(c.cpus), c.request.Threads)]
	if request.RealTime {
		if len(c.cpus) == 0 {
			c.warn("not-pinned", "no core can be set aside for the receiver, so it shares one: give the process two cores or more")
		}
		process.enter(c)
		c.watching.Go(c.watchdog)
	}
	return c
}

// Threads returns how many threads there is room for.
func (c *Workers) Threads() int { return c.request.Threads }

// CPUs returns the cores of its first threads. Any further threads are not pinned.
func (c *Workers) CPUs() []int { return c.cpus }

// Warnings delivers each kind of warning once.
func (c *Workers) Warnings() <-chan Warning { return c.warnings }

// Go runs work as the worker of a given number. The thread ends with it.
func (c *Workers) Go(number int, work func()) {
	placed := make(chan struct{})
	go func() {
		runtime.LockOSThread()
		t := c.place(number)
		defer c.dismiss(t)
		close(placed)
		work()
	}()
	<-placed
}

func (c *Workers) place(number int) *thread {
	t := &thread{id: unix.Gettid(), home: process.home}
	if number < len(c.cpus) {
		if err := unix.SchedSetaffinity(0, new(setOf(c.cpus[number]))); err != nil {
			c.warn("not-pinned", "a worker cannot be pinned to core %d (%v): name cores that this process may use, which are %v", c.cpus[number], err, listOf(t.home))
		} else if c.request.RealTime && c.request.Priority >= 0 {
			c.raise(t)
		}
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.threads = append(c.threads, t)
	return t
}

// raise is only for a pinned thread: on a core shared with the runtime's threads, it could wait on one that it starves.
func (c *Workers) raise(t *thread) {
	if !process.hasHousekeeping() {
		c.warn("no-priority", "the workers run at ordinary priority, since no core is left for everything else: name fewer cores")
		return
	}
	priority := cmp.Or(c.request.Priority, DefaultPriority)
	var limit unix.Rlimit
	err := setPriority(t.id, priority)
	if err != nil && c.request.Priority == 0 && unix.Getrlimit(unix.RLIMIT_RTPRIO, &limit) == nil && limit.Cur > 0 {
		priority = int(min(limit.Cur, DefaultPriority))
		err = setPriority(t.id, priority)
	}
	if err != nil {
		c.warn("no-priority", "real-time priority %d was refused (%v), so other programs can make replies late: raise rtprio in /etc/security/limits.conf, or grant CAP_SYS_NICE", priority, err)
		return
	}
	const usualShare = 0.95
	t.priority, t.watch.at = priority, Now()
	if Share() < usualShare {
		c.warn("throttled", "the kernel stops real-time threads that use %.0f %% of a core: raise /proc/sys/kernel/sched_rt_runtime_us", 100*Share())
	}
	t.watch.used = cpuTime(t.id)
}

// setPriority gives a thread SCHED_FIFO, or with 0 the ordinary policy. Its nice value stays.
func setPriority(id, priority int) error {
	attributes, err := unix.SchedGetAttr(id, 0)
	if err != nil {
		return err
	}
	attributes.Policy, attributes.Priority, attributes.Flags = unix.SCHED_FIFO, uint32(priority), unix.SCHED_FLAG_RESET_ON_FORK
	if priority == 0 {
		attributes.Policy, attributes.Nice = unix.SCHED_NORMAL, int32(niceOf(id))
	}
	return unix.SchedSetAttr(id, attributes, 0)
}

// dismiss makes a thread ordinary again, for the process's first thread outlives its goroutine.
func (c *Workers) dismiss(t *thread) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if t.gone {
		return
	}
	t.gone = true
	if t.priority != 0 {
		_ = setPriority(t.id, 0) // a thread may always step down
	}
	_ = unix.SchedSetaffinity(t.id, &t.home)
}

// Release gives everything back, even from a thread that is stuck.
func (c *Workers) Release() {
	close(c.stop)
	c.watching.Wait()
	for _, t := range c.threads {
		c.dismiss(t)
	}
	if c.request.RealTime {
		process.leave(c)
	}
	for _, claim := range c.claims {
		_ = claim.Close()
	}
}

func (c *Workers) warn(code, format string, arguments ...any) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if !c.warned[code] {
		c.warned[code] = true
		c.warnings <- Warning{code, fmt.Sprintf(format, arguments...)}
	}
}
