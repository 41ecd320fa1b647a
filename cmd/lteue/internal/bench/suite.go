package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/klauspost/cpuid/v2"
	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/internal/dsp/simd"
)

// A Suite times each Case at each level. It changes the SIMD level of the whole process, so nothing else may run kernels.
type Suite struct {
	Cases  []Case
	Levels []simd.Level
	// Length is how long each Case is repeated at each level.
	Length time.Duration
	// Peer may be nil.
	Peer *Peer
}

// Result is what one Case took.
type Result struct {
	*Case
	// Timings follows Suite.Levels.
	Timings []Timing
	// Peer is srsRAN's time, or 0. PeerFault says why a test that it should have gave none.
	Peer      time.Duration
	PeerFault error
	// Disturbed is set if other programs took a good part of the core, so that the times and ratios mean little.
	Disturbed bool
}

// Run reports each Case as soon as it is done.
func (s *Suite) Run(ctx context.Context, report func(*Result)) error {
	var fewer *Population
	for i := range s.Cases {
		r, start, used := &Result{Case: &s.Cases[i]}, time.Now(), cpuTime()
		if s.Peer != nil {
			r.Peer, r.PeerFault = s.Peer.Measure(ctx, r.Case)
			if errors.Is(r.PeerFault, ErrNoPeer) {
				r.PeerFault = nil
			}
		}
		for _, level := range s.Levels {
			if err := ctx.Err(); err != nil {
				return err
			}
			restore := simd.Force(level)
			timing, err := r.Measure(s.Length)
			restore()
			if err != nil {
				return err
			}
			if p := timing.Population; p != nil && fewer != nil && p.UEs > fewer.UEs {
				p.MemoryEach = (p.Memory - fewer.Memory) / int64(p.UEs-fewer.UEs)
			}
			fewer, r.Timings = cmp.Or(fewer, timing.Population), append(r.Timings, timing)
		}
		r.Disturbed = cpuTime()-used < time.Since(start)*3/4
		report(r)
	}
	return nil
}

// cpuTime includes that of the programs that have been run.
func cpuTime() (total time.Duration) {
	for _, who := range [...]int{unix.RUSAGE_SELF, unix.RUSAGE_CHILDREN} {
		var usage unix.Rusage
		_ = unix.Getrusage(who, &usage) // it cannot fail
		total += time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	return total
}

// Mbps returns the rate at a median time, or 0 if the Case has none.
func (r *Result) Mbps(t *Timing) float64 { return float64(r.Bits) / Microseconds(max(t.P50, 1)) }

// Ratio returns how many times as fast as srsRAN a median time is, or 0.
func (r *Result) Ratio(t *Timing) float64 { return float64(r.Peer) / float64(max(t.P50, 1)) }

// Microseconds converts a time.
func Microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// Figure gives three significant digits or more, and nothing for 0.
func Figure(x float64) string {
	switch {
	case x == 0:
		return ""
	case x < 10:
		return fmt.Sprintf("%.2f", x)
	case x < 100:
		return fmt.Sprintf("%.1f", x)
	}
	return fmt.Sprintf("%.0f", x)
}

// CPU names the processor.
func CPU() string {
	if name := strings.TrimSpace(cpuid.CPU.BrandName); name != "" && cpuid.CPU.Family > 0 {
		return fmt.Sprintf("%s (family %d, model %d)", name, cpuid.CPU.Family, cpuid.CPU.Model)
	}
	return runtime.GOARCH
}
