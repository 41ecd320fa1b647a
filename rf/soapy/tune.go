package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"time"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

const (
	// tuningTolerance is well within what cell search covers. A driver that misses by more has refused.
	tuningTolerance = 5e3
	loLockTime      = time.Second
	settlingTime    = 2 * time.Millisecond
	// calibrationSpan is how far a LimeSDR may be retuned before its DC and IQ correction is renewed.
	calibrationSpan = 50e6
)

var errReceiveOnly = errors.New("the radio was opened for receiving only")

// Tune implements rf.Tuner. Samples from before a change of downlink are dropped:
// the next Read shows a gap, or a new time base on a device without timestamps.
func (r *Radio) Tune(downlink, uplink float64) error {
	return r.use(func() error {
		if uplink != 0 && !r.options.Transmit {
			return errReceiveOnly
		}
		if err := r.checkSharedConnector(downlink, cmp.Or(uplink, r.carrier(rf.Transmit))); err != nil {
			return fmt.Errorf("%s: %w", r.name(), err)
		}
		moved := math.Abs(downlink-r.carrier(rf.Receive)) >= 1 || math.IsNaN(downlink)
		var err error
		if uplink != 0 && uplink != r.carrier(rf.Transmit) {
			// A LimeSDR's receiver then returns to its own oscillator, which may be on an earlier carrier.
			moved = moved || r.profile.lms7 && r.oneCarrier.Load()
			err = r.retune(rf.Transmit, uplink)
		}
		if err == nil && moved {
			err = r.retune(rf.Receive, downlink)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", r.name(), err)
		}
		if moved {
			r.dropStaleSamples()
			r.leveller.unsettled.Store(true)
		}
		return nil
	})
}

func (r *Radio) dropStaleSamples() {
	if now, ok := r.dev.now(); ok && r.identity.Timestamps {
		r.receiver.staleBefore.Store(now + (r.profile.clockLag + settlingTime).Nanoseconds())
	} else {
		r.receiver.staleQueue.Store(true)
	}
}

func (r *Radio) retune(way rf.Direction, hz float64) error {
	before := r.carrier(way)
	if err := r.tune(way, hz); err != nil {
		return err
	}
	// The port stays, since that is where the cable is.
	if best := r.profile.connectorFor(way, hz); r.askedAntenna(way) == "" && best != r.profile.connectorFor(way, before) {
		r.log(slog.LevelWarn, "the %s connector suits %s better than the one in use", best, units.FormatHz(hz))
	}
	if !r.profile.lms7 || math.Abs(hz-r.calibratedAt[way]) < calibrationSpan {
		return nil
	}
	r.calibratedAt[way] = hz
	key := [...]string{rf.Receive: "CALIBRATE_RX", rf.Transmit: "CALIBRATE_TX"}[way]
	for _, p := range r.ports[way] {
		if err := r.dev.writeSetting(p, key, strconv.Itoa(int(r.filterWidth(way)))); err != nil {
			r.log(slog.LevelWarn, "calibrating the %s side at %s: %v", wayNames[way], units.FormatHz(hz), err)
		}
	}
	return nil
}

func (r *Radio) tuningArgs() string {
	if offset := r.profile.loOffset(r.rate, r.dev.masterClock()); offset != 0 {
		return "OFFSET=" + strconv.Itoa(int(offset))
	}
	return ""
}

func (r *Radio) checkReach(p port, hz float64) error {
	if allowed := r.dev.limits(p, frequency); !within(allowed, hz) || !(hz > 0) {
		return refuse("it cannot %s on %s: its range is %s", wayNames[p.way], units.FormatHz(hz), describe(allowed, units.FormatHz))
	}
	return nil
}

func (r *Radio) noteCarrier(way rf.Direction, hz float64) {
	r.state.Lock()
	defer r.state.Unlock()
	r.state.carriers[way] = hz
	r.oneCarrier.Store(r.state.carriers[1-way] == hz)
}

func (r *Radio) tune(way rf.Direction, hz float64) error {
	args := r.tuningArgs()
	for _, p := range r.ports[way] {
		if err := r.checkReach(p, hz); err != nil {
			return err
		}
		actual, err := r.tunePort(p, hz, args)
		if err != nil {
			return fmt.Errorf("tuning to %s: %w", units.FormatHz(hz), err)
		}
		if !(math.Abs(actual-hz) <= tuningTolerance) {
			return fmt.Errorf("it tuned to %s instead of %s: check that the board covers this band", units.FormatHz(actual), units.FormatHz(hz))
		}
		// On one frequency a LimeSDR runs both sides from one oscillator, and stops the other.
		shared := r.profile.lms7 && r.carrier(1-way) == hz
		if !shared && !r.locks(&p, "lo_locked", loLockTime) {
			return fmt.Errorf("its %s oscillator does not lock at %s: check the reference clock", wayNames[way], units.FormatHz(hz))
		}
		r.noteCarrier(way, hz)
	}
	return nil
}

func (r *Radio) askedCarrier(way rf.Direction) float64 {
	return [...]float64{rf.Receive: r.options.Frequency, rf.Transmit: r.options.Uplink}[way]
}

func (r *Radio) setCarriers() error {
	for _, way := range bothWays {
		r.calibratedAt[way] = r.askedCarrier(way)
		if err := r.tune(way, r.askedCarrier(way)); err != nil {
			return err
		}
	}
	return nil
}

// tunePort returns the frequency that the port then has.
func (r *Radio) tunePort(p port, hz float64, args string) (float64, error) {
	// An LMS7002M's two channels share an oscillator. Once both have been given a frequency, LimeSuite serves a change
	// of one by NCO offsets and a new rate, and leaves an offset behind that its read-back does not show.
	if r.profile.lms7 && p.channel%2 == 1 {
		return r.dev.get(p, frequency)
	}
	return r.apply(p, frequency, hz, args)
}
