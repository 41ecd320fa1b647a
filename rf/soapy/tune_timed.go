package soapy

import (
	"errors"
	"fmt"
	"time"

	"github.com/lteue/lteue/rf"
)

// queuedTunings is more than the changes that are ever ahead of the reader.
const queuedTunings = 8

// timedTuning is a change of the receiver's carrier at a time of the device.
type timedTuning struct {
	hz float64
	ns int64
}

// Settling implements rf.TimedTuner. Only a USRP X3xx has one, which is assumed and has not been measured.
func (r *Radio) Settling() time.Duration {
	if !r.identity.Timestamps {
		return 0
	}
	return r.profile.timedSettling
}

// TuneAt implements rf.TimedTuner. Another goroutine calls the driver, so that its failure shows in the next Read.
func (r *Radio) TuneAt(downlink float64, at int64) error {
	if r.Settling() == 0 {
		return fmt.Errorf("%s: %w", r.name(), refuse("it cannot change its carrier at a stated time"))
	}
	asked := timedTuning{downlink, r.stampOf(at)}
	if r.args["realtime"] == "false" { // its time passes only as it is read
		return r.tuneTimed(asked)
	}
	select {
	case r.tunings <- asked:
		return nil
	default:
		return fmt.Errorf("%s: its driver is too slow to retune in measurement gaps", r.name())
	}
}

// serveTuning carries out a request, away from the reader.
func (r *Radio) serveTuning(asked timedTuning) {
	if err := r.tuneTimed(asked); err != nil && !r.closed.Load() {
		r.receiver.err.CompareAndSwap(nil, &err)
	}
}

// tuneTimed asks for no lock, since the oscillator has yet to move.
func (r *Radio) tuneTimed(asked timedTuning) error {
	return r.use(func() error {
		if err := r.checkReach(r.ports[rf.Receive][0], asked.hz); err != nil {
			return fmt.Errorf("%s: %w", r.name(), err)
		}
		err := r.dev.setCommandTime(asked.ns)
		for _, p := range r.ports[rf.Receive] {
			if err == nil {
				err = r.dev.set(p, frequency, asked.hz, r.tuningArgs())
			}
		}
		if err := errors.Join(err, r.dev.setCommandTime(0)); err != nil {
			return fmt.Errorf("%s: tuning at a stated time: %w", r.name(), err)
		}
		r.noteCarrier(rf.Receive, asked.hz)
		return nil
	})
}
