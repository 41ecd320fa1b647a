package realtime

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// A collection stops every thread twice. It is made at idleGarbage if the link is idle, and put off until busyGarbage if not.
	idleGarbage, busyGarbage = 8 << 20, 32 << 20
	// firstBuffers is what a UE allocates just before its first preamble. It is no garbage, and no time for a collection.
	firstBuffers = 40 << 20
	// backstop is how far memory may grow between two looks before the runtime steps in.
	backstop  = 128 << 20
	lookEvery = 100 * time.Millisecond
)

var busy atomic.Bool

// Busy says that much traffic has just passed, so that a collection had better wait.
func Busy() { busy.Store(true) }

// collector takes the timing of collections from the runtime.
type collector struct {
	percent int
	// limit is the program's own memory limit, and ours the one in force.
	limit, ours int64
	samples     []metrics.Sample
	done        chan struct{}
	running     sync.WaitGroup
}

func startCollector() *collector {
	c := &collector{
		percent: debug.SetGCPercent(-1), limit: debug.SetMemoryLimit(-1), done: make(chan struct{}),
		samples: []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/total:bytes"}},
	}
	c.collect()
	c.running.Go(c.run)
	return c
}

func (c *collector) read() (garbage, live, total int64) {
	metrics.Read(c.samples)
	live = int64(c.samples[1].Value.Uint64())
	return int64(c.samples[0].Value.Uint64()) - live, live, int64(c.samples[2].Value.Uint64())
}

func (c *collector) run() {
	ticker := time.NewTicker(lookEvery)
	defer ticker.Stop()
	for grace := int64(firstBuffers); ; {
		select {
		case <-c.done:
			return
		case <-ticker.C:
		}
		allowed := int64(idleGarbage)
		if busy.Swap(false) {
			allowed = busyGarbage
		}
		// A program with a large heap of its own would otherwise do nothing but collect.
		if garbage, live, _ := c.read(); garbage > grace+max(allowed, live/4) {
			c.collect()
			grace = 0
		}
	}
}

func (c *collector) collect() {
	runtime.GC()
	if _, live, total := c.read(); 2*live+backstop/2 > c.ours {
		c.ours = max(total, 2*live) + backstop
		debug.SetMemoryLimit(min(c.ours, c.limit))
	}
}

func (c *collector) stop() {
	close(c.done)
	c.running.Wait()
	debug.SetMemoryLimit(c.limit)
	debug.SetGCPercent(c.percent)
}
