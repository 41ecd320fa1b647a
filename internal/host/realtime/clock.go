package realtime

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// epoch joins Go's monotonic clock, which is read without a system call, to the kernel's name for it.
var epoch, epochInKernel = func() (time.Time, time.Duration) {
	var best time.Time
	var bestInKernel time.Duration
	// The thread may be interrupted between the two readings, so the closest of several pairs counts.
	for tries, closest := 0, time.Hour; tries < 5; tries++ {
		var now unix.Timespec
		before := time.Now()
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now)
		if apart := time.Since(before); apart < closest {
			closest, best, bestInKernel = apart, before, time.Duration(now.Nano())
		}
	}
	return best, bestInKernel
}()

// Now reads CLOCK_MONOTONIC.
func Now() time.Duration { return epochInKernel + time.Since(epoch) }

// SleepUntil blocks the thread until Now reaches a time. Go's timers wake a thread a millisecond late.
func SleepUntil(t time.Duration) {
	until := unix.NsecToTimespec(int64(t))
	for Now() < t && errors.Is(unix.ClockNanosleep(unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME, &until, nil), unix.EINTR) {
		continue
	}
}

// LateWakeUp is the delay beyond which a timer's wake-up counts as late.
const LateWakeUp = time.Millisecond

// Jitter runs a bare loop that wakes every millisecond, placed as a real-time worker is, until the context ends.
// It returns the delays of the wake-ups, which no worker on this host can beat.
func Jitter(ctx context.Context, request Request) (delays *Histogram, warnings []Warning) {
	return JitterWhile(ctx, request, func() bool { return true })
}

// JitterWhile is Jitter that counts only the wake-ups at which a condition holds.
func JitterWhile(ctx context.Context, request Request, counting func() bool) (delays *Histogram, warnings []Warning) {
	request.RealTime, request.Threads = true, 1
	workers := Reserve(request)
	defer workers.Release()
	delays = new(Histogram)
	var ending atomic.Bool
	done := make(chan struct{})
	workers.Go(0, func() {
		defer close(done)
		for next := Now() + time.Millisecond; !ending.Load(); next += time.Millisecond {
			SleepUntil(next)
			if counting() {
				delays.Add(Now() - next)
			}
		}
	})
	<-ctx.Done()
	ending.Store(true)
	<-done
	for len(workers.warnings) > 0 {
		warnings = append(warnings, <-workers.warnings)
	}
	return delays, warnings
}

// Signal is a counter that threads can sleep on, outside the Go scheduler's queues.
type Signal struct{ value atomic.Uint32 }

const futexWait, futexWake = 128, 129 // private to the process

// Load returns the count.
func (s *Signal) Load() uint32 { return s.value.Load() }

// Raise counts, and wakes every sleeper.
func (s *Signal) Raise() {
	s.value.Add(1)
	_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(s)), futexWake, math.MaxInt32)
}

// Await returns once the count differs from one that was seen.
func (s *Signal) Await(seen uint32) {
	for s.value.Load() == seen {
		_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(s)), futexWait, uintptr(seen), 0, 0, 0)
	}
}
