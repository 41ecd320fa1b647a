package ue

import (
	"math"

	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/rt/event"
)

const (
	// sweepAfter leaves the first preambles to the ordinary power ramp.
	sweepAfter = 8
	// A step of delay, in seconds, is shorter than the narrowest zone in which an eNB looks for a
	// preamble (N_CS of 13, TS 36.211 Table 5.7.2-2). The count of delays is prime, so that
	// each meets every step of the power ramp.
	sweepDelayStep, sweepDelays = 8e-6, 17
	sweepGainStep               = 10
)

// sweep tries one delay and gain after another, one for each preamble, until random access works.
type sweep struct {
	preambles int
	// delay in samples and boost in dB are added to every burst. gain is that of the latest one.
	delay       int
	boost, gain float64
	worked      *event.Trial
}

// sweepAccess follows random access.
func (t *terminal) sweepAccess(step mac.AccessStep) {
	switch s := &t.sweep; {
	case !t.Sweep || s.worked != nil:
	case step == mac.PreambleSent:
		if s.preambles++; s.preambles > sweepAfter {
			s.choose(s.preambles-sweepAfter, t.Radio.Rate, t.GainRange)
		}
	case step == mac.Completed:
		s.worked = &event.Trial{Preambles: s.preambles, Delay: s.delay, Gain: s.gain, TimingAdvance: t.access.TimingAdvance}
	}
}

// choose goes outward from the given delay on both sides, and then again with more gain.
func (s *sweep) choose(try int, rate, gainRange float64) {
	place, round := try%sweepDelays, try/sweepDelays
	steps := (place + 1) / 2 * (place%2*2 - 1)
	s.delay = int(math.Round(float64(steps) * sweepDelayStep * rate))
	s.boost = float64(round%(1+int(math.Ceil(gainRange/sweepGainStep)))) * sweepGainStep
}
