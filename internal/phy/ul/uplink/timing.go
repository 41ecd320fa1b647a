package uplink

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// Times in T_s.
const (
	advanceStep = 16
	// mostAdvance is the limit of TS 36.211 8.1. leastAdvance is negative, so that an eNB can correct a radio that sends early.
	leastAdvance, mostAdvance = -1024, 20512
	// deadBand is the timing error that is left alone: well inside T_e of TS 36.133 7.1.2, and beyond most jitter.
	deadBand = 2
	// jump is an error that no movement explains, so that the downlink must have been found anew.
	jump = 512
)

// commandLatency leads from a timing advance command to its effect (TS 36.213 4.2.3).
const commandLatency = 6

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

// timing keeps the uplink's frames in step with the downlink's.
type timing struct {
	// advance is N_TA, and due holds its changes by the subframe in which they apply.
	advance int
	due     commands
	// origin is the sample at which downlink subframe tti is taken to arrive. It follows the Reference slowly.
	origin float64
	tti    lte.TTI
	locked bool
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

// follow moves on to subframe t, which the receiver expects at sample arrival.
func (m *timing) follow(t lte.TTI, arrival, perTs float64, prbs int) {
	for due := max(m.tti+1, t-lte.TTI(len(m.due))); due <= t; due++ {
		m.advance = min(max(m.advance+m.due.at(due), leastAdvance), mostAdvance)
	}
	m.origin += float64(t-m.tti) * lte.SubframeTs * perTs
	m.tti = t
	late := (arrival - m.origin) / perTs
	if !m.locked || math.Abs(late) > jump {
		m.origin = arrival
		return
	}
	// Spreading the T_q that 200 ms allow over its subframes also averages jitter away.
	const window = 200
	m.origin += perTs * math.Copysign(min(max(math.Abs(late)-deadBand, 0), largestStep(prbs)/window), late)
}
