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

// checkRate refuses a rate before the device is made, which takes seconds.
func (r *Radio) checkRate() error {
	most := r.profile.fastest / float64(min(r.options.Channels, 2))
	if most == 0 || r.options.Rate <= most {
		return nil
	}
	return refuse("a %s cannot run at %s on %d channels: choose at most %s", r.profile.name, units.FormatRate(r.options.Rate), r.options.Channels, units.FormatRate(most))
}

// linkRate is the highest sample rate that the network carries, or +Inf.
func (r *Radio) linkRate() float64 {
	const bitsPerSample, payloadShare = 32, 0.94 // with frames of 1,500 bytes
	if r.linkSpeed == 0 {
		return math.Inf(1)
	}
	return payloadShare * r.linkSpeed / float64(bitsPerSample*r.options.Channels)
}

// defaultRate is the profile's choice among the rates that the link carries and, for an unknown device, that it allows.
func (r *Radio) defaultRate(allowed []span) float64 {
	if r.profile.marks != nil {
		allowed = []span{{0, max(r.linkRate(), r.profile.rates[0])}}
	}
	return r.profile.rateFor(r.options.Bandwidth, allowed)
}

// warnOfRate tells what the way to the host does to a rate.
func (r *Radio) warnOfRate(asked float64) {
	link, rate := fmt.Sprintf("the network link of %g Gb/s", r.linkSpeed/1e9), units.FormatRate(asked)
	switch best := r.profile.rateFor(r.options.Bandwidth, nil); {
	case asked > r.linkRate():
		r.log(slog.LevelWarn, "%s cannot carry %s, so samples will be lost: choose at most %s, or use 10 Gigabit Ethernet",
			link, rate, units.FormatRate(r.profile.rateFor(math.Inf(1), []span{{0, r.linkRate()}})))
	case r.options.Rate == 0 && best > r.linkRate():
		r.log(slog.LevelWarn, "%s cannot carry %s, so the radio runs at %s: a cell that is wider than that needs 10 Gigabit Ethernet",
			link, units.FormatRate(best), rate)
	case r.profile.sustained != 0 && asked > r.profile.sustained:
		r.log(slog.LevelWarn, "above about %s a %s loses samples, and its driver does not report that", units.FormatRate(r.profile.sustained), r.profile.name)
	}
}

func (r *Radio) setRate() error {
	allowed := r.dev.limits(r.ports[rf.Receive][0], sampleRate)
	asked := cmp.Or(r.options.Rate, r.defaultRate(allowed))
	r.warnOfRate(asked)
	err := r.tryRate(asked)
	for attempts := 1; err != nil && attempts < rateAttempts; attempts++ {
		err = r.tryRate(asked)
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
	return max(r.rate*(1+r.profile.filterMargin), [...]float64{rf.Receive: 2.5e6, rf.Transmit: 5e6}[way])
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
