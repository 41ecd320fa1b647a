package uplink

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// Times in T_s.
const (
	advanceStep = 16
	// maxAdvance is the limit of TS 36.211 8.1. minAdvance is negative, so that an eNB can correct a radio that sends early.
	minAdvance, maxAdvance = -1024, 20512
	// deadBand is the timing error that is left alone: well inside T_e of TS 36.133 7.1.2, and beyond most jitter.
	deadBand = 2
	// jump is an error that no movement explains, so that the downlink must have been found anew.
	jump = 512
)

// taCommandLatency leads from a timing advance command to its effect (TS 36.213 4.2.3).
const taCommandLatency = 6

// Reference is what the receiver knows of the downlink's time and frequency.
type Reference struct {
	// Sample is the fractional index at which the first path of downlink subframe TTI arrives.
	// TTI may be any subframe near the one being sent.
	TTI    lte.TTI
	Sample float64
	// Offset is where the downlink carrier lies in the received samples, in Hz.
	Offset float64
	// ClockError makes a subframe last Rate/1000·(1+ClockError) samples.
	ClockError float64
}

// frameTiming keeps a cell's uplink frames in step with its downlink's.
type frameTiming struct {
	// origin is the sample at which downlink subframe tti is taken to arrive, and perTs the samples in one T_s.
	origin, perTs float64
	tti           lte.TTI
	// lag is how many T_s later than origin the subframe really arrives.
	lag float64
	// aligned counts the UEs whose timing the eNB relies on. While there are any, origin moves slowly, unless slipped is set.
	aligned int
	slipped bool
}

// largestStep is T_q of TS 36.133 Table 7.1.2-2.
func largestStep(prbs int) float64 {
	switch {
	case prbs <= 6:
		return 17.5
	case prbs <= 15:
		return 9.5
	case prbs <= 25:
		return 5.5
	}
	return 3.5
}

// follow moves on to subframe t.
func (f *frameTiming) follow(t lte.TTI, ref Reference, rate float64, prbs int) {
	f.perTs = rate / lte.BasicRate * (1 + ref.ClockError)
	arrival := ref.Sample + float64(t-ref.TTI)*lte.SubframeTs*f.perTs
	f.origin += float64(t-f.tti) * lte.SubframeTs * f.perTs
	f.tti = t
	late := (arrival - f.origin) / f.perTs
	if f.aligned == 0 || f.slipped || math.Abs(late) > jump {
		f.origin, f.lag = arrival, 0
		return
	}
	// Spreading the T_q that 200 ms allow over its subframes also averages jitter away.
	const window = 200
	step := math.Copysign(min(max(math.Abs(late)-deadBand, 0), largestStep(prbs)/window), late)
	f.origin += step * f.perTs
	f.lag = late - step
}

// timingAdvance is one UE's N_TA, with the commands that have yet to apply.
type timingAdvance struct {
	value int
	// pending holds changes by the subframe in which they apply. All lie from first up to, but not including, end.
	pending    commands
	first, end lte.TTI
}

func limitAdvance(advance int) int { return min(max(advance, minAdvance), maxAdvance) }

// schedule adds a change that applies from subframe t, which is no earlier than that of the one before.
func (a *timingAdvance) schedule(t lte.TTI, change int) {
	if a.first >= a.end {
		a.first = t
	}
	a.pending.set(t, a.pending.at(t)+change)
	a.end = t + 1
}

// catchUp applies what is due by subframe t, and reports whether anything was pending.
func (a *timingAdvance) catchUp(t lte.TTI) bool {
	pending := a.first < a.end
	for ; a.first < a.end && a.first <= t; a.first++ {
		a.value = limitAdvance(a.value + a.pending.at(a.first))
		a.pending.set(a.first, 0)
	}
	return pending
}

// highest returns the largest N_TA that the pending commands lead through.
func (a *timingAdvance) highest() int {
	value, highest := a.value, a.value
	for t := a.first; t < a.end; t++ {
		value = limitAdvance(value + a.pending.at(t))
		highest = max(highest, value)
	}
	return highest
}
