package realtime

import (
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sys/unix"
)

// spareProcessors lets the handler, the recorder and the packet queues all be busy without taking a worker's turn.
const spareProcessors = 4

// helpfulNice is for the process's ordinary threads. The runtime preempts a worker some fifty times a second, and
// it goes on only when one of those has handed it back its turn; so they must not queue behind other programs.
const helpfulNice = -15

// process holds the settings that all real-time Workers share. The first makes them, and the last undoes them.
var process = settings{home: affinityOf(0)}

type settings struct {
	mutex   sync.Mutex
	workers []*Workers
	// home is the process's affinity, and housekeeping what the workers leave of it.
	home, housekeeping unix.CPUSet
	processors         int
	homeNice, nice     int
	locked             bool
	collector          *collector
}

func affinityOf(thread int) (set unix.CPUSet) {
	_ = unix.SchedGetaffinity(thread, &set) // a thread that has ended has none
	return set
}

func (s *settings) hasHousekeeping() bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.leftOver() != unix.CPUSet{}
}

func (s *settings) leftOver() unix.CPUSet {
	rest := s.home
	for _, workers := range s.workers {
		for _, cpu := range workers.cpus {
			rest.Clear(cpu)
		}
	}
	return rest
}

func (s *settings) enter(c *Workers) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if len(s.workers) == 0 {
		s.processors, s.housekeeping, s.collector = runtime.GOMAXPROCS(0), s.home, startCollector()
		s.homeNice, s.nice = niceOf(0), niceOf(0)
	}
	if c.request.Priority >= 0 {
		s.setNice(min(s.nice, helpfulNice))
	}
	s.workers = append(s.workers, c)
	threads := 0
	for _, workers := range s.workers {
		threads += workers.Threads()
	}
	runtime.GOMAXPROCS(max(s.processors+threads, threads+spareProcessors, runtime.GOMAXPROCS(0)))
	s.moveHousekeeping()
	if !s.locked {
		s.lockMemory(c)
	}
}

func (s *settings) leave(c *Workers) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.workers = slices.DeleteFunc(s.workers, func(other *Workers) bool { return other == c })
	s.moveHousekeeping()
	if len(s.workers) > 0 {
		return
	}
	if s.locked {
		s.locked = unix.Munlockall() != nil
	}
	s.collector.stop()
	s.setNice(s.homeNice)
	// The default follows the process's limits as they change, which a number does not.
	runtime.SetDefaultGOMAXPROCS()
	if runtime.GOMAXPROCS(0) != s.processors {
		runtime.GOMAXPROCS(s.processors)
	}
}

// moveHousekeeping keeps every thread that nobody has pinned off the workers' cores. New threads inherit that.
func (s *settings) moveHousekeeping() {
	from, to := s.housekeeping, s.leftOver()
	if to == (unix.CPUSet{}) {
		to = s.home
	}
	s.housekeeping = to
	changeThreads(from, to, affinityOf, func(id int) error { return unix.SchedSetaffinity(id, &to) })
}

// setNice changes that of every ordinary thread, where that is allowed.
func (s *settings) setNice(to int) {
	from := s.nice
	if set := func(id int) error { return unix.Setpriority(unix.PRIO_PROCESS, id, to) }; changeThreads(from, to, niceOf, set) {
		s.nice = to
	}
}

func niceOf(thread int) int {
	const origin = 20
	raw, _ := unix.Getpriority(unix.PRIO_PROCESS, thread)
	return origin - raw
}

// changeThreads sets a value on each thread that has another, and reports whether there was any.
// A thread may start another before it is changed, so the list is read until nothing is left.
func changeThreads[T comparable](from, to T, get func(id int) T, set func(id int) error) (some bool) {
	for changed := from != to; changed; some = some || changed {
		changed = false
		tasks, _ := os.ReadDir("/proc/self/task")
		for _, task := range tasks {
			if id, _ := strconv.Atoi(task.Name()); get(id) == from && set(id) == nil {
				changed = changed || get(id) != from
			}
		}
	}
	return some
}

// lockMemory locks pages as they are first used: most of what is mapped, such as C threads' stacks, never is.
func (s *settings) lockMemory(c *Workers) {
	var err error = unix.EPERM
	// Under a limit, locking future mappings would make the runtime's next one fatal.
	if MayLockMemory() {
		err = unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE | unix.MCL_ONFAULT)
	}
	s.locked = err == nil
	if !s.locked {
		c.warn("memory-not-locked", "memory cannot be locked (%v), so paging can make replies late: set memlock to unlimited in /etc/security/limits.conf, or grant CAP_IPC_LOCK", err)
	}
}

// MayLockMemory reports whether the process may lock any amount of memory.
func MayLockMemory() bool {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit) == nil && limit.Cur == unix.RLIM_INFINITY {
		return true
	}
	var held [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &held[0])
	return err == nil && held[0].Effective&(1<<unix.CAP_IPC_LOCK) != 0
}
