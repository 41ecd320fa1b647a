package soapy

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"
)

const (
	referenceLockTime = 3 * time.Second
	lockPoll          = 5 * time.Millisecond
)

func (r *Radio) setClock() error {
	name := r.options.Clock
	if name == "external" {
		name = cmp.Or(r.profile.externalClock, name)
	}
	if name == "" {
		return nil
	}
	switch sources := r.dev.clockSources(); {
	case name == "internal" && (len(sources) == 0 || r.dev.clockSource() == name):
		return nil
	case len(sources) == 0 && r.profile.clocksSince != "":
		return refuse("this version of its driver cannot select the %.40s clock: use the internal one, or install %s or later", r.options.Clock, r.profile.clocksSince)
	case len(sources) == 0:
		return refuse("its driver offers no choice of clock: leave the clock out")
	case !slices.Contains(sources, name):
		return refuse("it has no clock source %.40q: choose among %q", name, sources)
	}
	if err := r.dev.setClockSource(name, r.profile.reference); err != nil {
		return fmt.Errorf("selecting the %s clock: %w", name, err)
	}
	if actual := r.dev.clockSource(); actual != name && actual != "" {
		return fmt.Errorf("it kept the %s clock instead of the %s one", actual, name)
	}
	if name != "internal" && r.dev.sensor(nil, "ref_locked") == "" {
		r.log(slog.LevelInfo, "the radio cannot tell whether its %s clock locks: see that the carrier's offset is small", name)
	}
	if name != "internal" && !r.locks(nil, "ref_locked", referenceLockTime) {
		return fmt.Errorf("the %s clock does not lock: check the 10 MHz reference and its cable, or use the internal clock", name)
	}
	return nil
}

// watchReference tells when the lock to an external clock is lost or regained.
func (r *Radio) watchReference() {
	_ = r.use(func() error { // a closed radio has nothing to tell
		switch lost := r.dev.sensor(nil, "ref_locked") == "false"; {
		case lost == r.referenceLost:
		case lost:
			r.log(slog.LevelWarn, "the %s clock has lost its lock: check the reference and its cable", r.options.Clock)
			r.referenceLost = true
		default:
			r.log(slog.LevelInfo, "the %s clock is locked again", r.options.Clock)
			r.referenceLost = false
		}
		return nil
	})
}

// locks waits for a lock sensor, and is true if there is no such sensor.
func (r *Radio) locks(p *port, sensor string, limit time.Duration) bool {
	for deadline := time.Now().Add(limit); r.dev.sensor(p, sensor) == "false"; time.Sleep(lockPoll) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
