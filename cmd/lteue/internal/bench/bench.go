// Package bench times the baseband's stages and whole subframes on one thread, and srsRAN's test programs beside them.
package bench

import (
	"fmt"
	"runtime"
	"slices"
	"time"
)

// A Case is one piece of work that can be timed.
type Case struct {
	Name, Title string
	// Bits is the payload of one run, if a rate means anything.
	Bits int
	// Stages names the parts into which a run divides its time.
	Stages []string

	setUp func() (work, error)
	peer  *peerTest
}

// work is a Case that is ready to run.
type work interface {
	// prepare does what must precede a run and is no part of it.
	prepare() error
	run(*stopwatch) error
}

// populated is work of many UEs, which is checked as a whole once it has been timed.
type populated interface {
	finish() (*Population, error)
	// untimedAllocations counts those of the cell, which are not the UEs'.
	untimedAllocations() uint64
}

// Population describes the UEs of a Case that has many.
type Population struct {
	UEs int
	// PUCCH is the mean number of UEs on it in a subframe.
	PUCCH float64
	// Downlink and Uplink are the rates of all IP packets, in bits a second of air time.
	Downlink, Uplink float64
	// Memory is the bytes of heap that the engine holds, with what its UEs share.
	Memory int64
	// MemoryEach is what each UE adds to the Case of fewer that a Suite ran before, or 0 if it ran none.
	MemoryEach int64
}

// repeated is work that needs no preparation and has no stages.
type repeated func() error

func (repeated) prepare() error         { return nil }
func (r repeated) run(*stopwatch) error { return r() }

// stopwatch divides the time of a run among stages.
type stopwatch struct {
	last    time.Time
	laps    [maxStages]time.Duration
	skipped time.Duration
}

const maxStages = 6

// lap charges the time since the last one to a stage.
func (s *stopwatch) lap(stage int) {
	now := time.Now()
	s.laps[stage] += now.Sub(s.last)
	s.last = now
}

// skip leaves the time since the last lap out of the run's.
func (s *stopwatch) skip() {
	now := time.Now()
	s.skipped += now.Sub(s.last)
	s.last = now
}

// Percentiles describes the times of many runs.
type Percentiles struct{ Min, P50, P99, Max time.Duration }

func percentiles(times []time.Duration) Percentiles {
	slices.Sort(times)
	n := len(times)
	return Percentiles{times[0], times[n/2], times[n*99/100], times[n-1]}
}

// Timing is the outcome of Measure.
type Timing struct {
	Percentiles
	Runs int
	// Allocations is the mean number of heap allocations in a run, rounded: the runtime makes a few of its own.
	Allocations int
	// Stages follows Case.Stages.
	Stages []Percentiles
	// Population is nil unless the Case has many UEs.
	Population *Population
}

const minRuns, maxRuns = 3, 1 << 15

// Measure repeats the work for about the given time, at the active SIMD level. It fails if the work gives a wrong result.
func (c *Case) Measure(length time.Duration) (Timing, error) {
	timing, err := c.measure(length)
	if err != nil {
		return timing, fmt.Errorf("benchmark %s: %w", c.Name, err)
	}
	return timing, nil
}

func (c *Case) measure(length time.Duration) (Timing, error) {
	w, err := c.setUp()
	if err != nil {
		return Timing{}, err
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	watch := new(stopwatch)
	if _, err := timeOne(w, watch); err != nil { // it touches the memory
		return Timing{}, err
	}
	times := make([][]time.Duration, 1+len(c.Stages))
	for i := range times {
		times[i] = make([]time.Duration, 0, maxRuns)
	}
	runtime.GC()
	runs, before := 0, allocationsOf(w)
	for start := time.Now(); runs < minRuns || runs < maxRuns && time.Since(start) < length; runs++ {
		whole, err := timeOne(w, watch)
		if err != nil {
			return Timing{}, err
		}
		times[0] = append(times[0], whole)
		for i, lap := range watch.laps[:len(c.Stages)] {
			times[1+i] = append(times[1+i], lap)
		}
	}
	timing := Timing{Runs: runs, Allocations: (int(allocationsOf(w)-before) + runs/2) / runs}
	timing.Percentiles = percentiles(times[0])
	for _, stage := range times[1:] {
		timing.Stages = append(timing.Stages, percentiles(stage))
	}
	if p, ok := w.(populated); ok {
		timing.Population, err = p.finish()
	}
	return timing, err
}

func timeOne(w work, watch *stopwatch) (time.Duration, error) {
	if err := w.prepare(); err != nil {
		return 0, err
	}
	start := time.Now()
	*watch = stopwatch{last: start}
	err := w.run(watch)
	return time.Since(start) - watch.skipped, err
}

func allocations() uint64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return stats.Mallocs
}

func allocationsOf(w work) uint64 {
	if p, ok := w.(populated); ok {
		return allocations() - p.untimedAllocations()
	}
	return allocations()
}
