package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

// rateAttempts covers a LimeSDR's clock generator, which sometimes fails to lock.
const rateAttempts = 3

func (r *Radio) setRate() error {
	allowed := r.dev.limits(r.ports[rf.Receive][0], sampleRate)
	asked := cmp.Or(r.options.Rate, r.profile.rateFor(r.options.Bandwidth, nil))
	if r.options.Rate == 0 && r.profile.marks == nil {
		asked = r.profile.rateFor(r.options.Bandwidth, allowed)
	}
	var err error
	for range rateAttempts {
		if err = r.tryRate(asked); err == nil {
			break
		}
	}
	switch {
	case err != nil && !within(allowed, asked):
		return refuse("it cannot run at %s (%w): choose a rate within %s", units.FormatRate(asked), err, describe(allowed, units.FormatRate))
	case err != nil:
		return fmt.Errorf("setting %s: %w", units.FormatRate(asked), err)
	case math.Abs(r.rate-asked) < 1e-7*asked:
		r.rate = asked // the rest is the driver's rounding
	default:
		r.log(slog.LevelWarn, "%s runs at %s instead of %s; the samples will be resampled", r.name(), units.FormatRate(r.rate), units.FormatRate(asked))
	}
	return nil
}

func (r *Radio) tryRate(asked float64) error {
	for _, p := range r.allPorts() {
		if err := r.dev.set(p, sampleRate, asked, ""); err != nil {
			return err
		}
	}
	// Setting one port may move another, so all are read afterwards.
	for i, p := range r.allPorts() {
		actual, err := r.dev.get(p, sampleRate)
		if i == 0 {
			r.rate = actual
		}
		if err != nil || !(actual > 0) {
			return cmp.Or(err, errors.New("the driver reports no sample rate"))
		}
		if math.Abs(actual-r.rate) > 1e-7*actual {
			return fmt.Errorf("%s channel %d runs at %s, and the first receiver at %s: choose a rate that both can reach",
				wayNames[p.way], p.channel, units.FormatRate(actual), units.FormatRate(r.rate))
		}
	}
	if !r.locks(nil, "clock_locked", 10*lockPoll) {
		return errors.New("the clock generator does not lock: try another rate, or a better power supply")
	}
	return nil
}

// filterWidth is the analogue bandwidth for a direction. The floors are the LimeSDR's.
func (r *Radio) filterWidth(way rf.Direction) float64 {
	return max(r.rate, [...]float64{rf.Receive: 2.5e6, rf.Transmit: 5e6}[way])
}

func (r *Radio) setBandwidths() error {
	for _, p := range r.allPorts() {
		actual, err := r.apply(p, bandwidth, r.filterWidth(p.way), "")
		if err != nil {
			r.log(slog.LevelWarn, "setting the %s filter: %v", wayNames[p.way], err)
		} else if actual > 0 && actual < 0.6*r.rate {
			r.log(slog.LevelWarn, "the %s filter is only %s wide at %s", wayNames[p.way], units.FormatHz(actual), units.FormatRate(r.rate))
		}
	}
	return nil
}
