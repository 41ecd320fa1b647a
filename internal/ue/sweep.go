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

// sweep makes up for an uncalibrated transmitter. On request it tries one delay and gain after another, one
// for each preamble, until random access works. In any case it raises the gain if the link then proves too weak.
type sweep struct {
	preambles int
	// delay in samples and boost in dB are added to every burst. gain is that of the latest one.
	delay       int
	boost, gain float64
	// lacking is the dB to add if the connection fails, after an access that may have been barely heard.
	lacking float64
	worked  *event.Trial
}

// sweepAccess follows the first UE's random access, until it has attached.
func (u *UE) sweepAccess(step mac.AccessStep, attempt *mac.Attempt) {
	s, setup := &u.selection.uplink.sweep, &u.selection.setup
	switch {
	case u.listing.place > 0 || u.Stage().AtLeast(event.StageAttach):
	case step == mac.PreambleSent:
		s.preambles++
		if setup.Sweep && s.worked == nil && s.preambles > sweepAfter {
			s.choose(s.preambles-sweepAfter, u.run.Radio.Rate, setup.GainRange)
		}
		// An eNB detects a preamble well below the level that PUCCH needs, and cannot command what it does not hear.
		if more := min(s.lacking, setup.GainRange-s.boost); more > 0 {
			s.lacking, s.boost = 0, s.boost+more
			u.notice("weak-uplink", "the uplink seems too weak to hold a connection; raising the transmit gain by %g dB", more)
		}
	case step == mac.Completed:
		if setup.Sweep || attempt.Number > 1 && len(u.selection.ues) == 1 || s.boost > 0 {
			s.lacking = float64(attempt.Target-u.mac.Common.RACH.InitialTarget) + sweepGainStep
		}
		if setup.Sweep {
			s.worked = &event.Trial{Preambles: s.preambles, Delay: s.delay, Gain: s.gain, TimingAdvance: u.evidence.TimingAdvance}
		}
	}
}

// choose goes outward from the given delay on both sides, and then again with more gain.
func (s *sweep) choose(try int, rate, gainRange float64) {
	place, round := try%sweepDelays, try/sweepDelays
	steps := (place + 1) / 2 * (place%2*2 - 1)
	s.delay = int(math.Round(float64(steps) * sweepDelayStep * rate))
	s.boost = float64(round%(1+int(math.Ceil(gainRange/sweepGainStep)))) * sweepGainStep
}
