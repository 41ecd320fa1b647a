package soapy

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

var (
	bothWays = [...]rf.Direction{rf.Receive, rf.Transmit}
	wayNames = [...]string{rf.Receive: "receive", rf.Transmit: "transmit"}
)

func (r *Radio) setUp() error {
	if err := r.makeDevice(); err != nil {
		return err
	}
	actions := map[step]func() error{
		stepClock: r.setClock, stepRate: r.setRate, stepFrequency: r.setCarriers,
		stepBandwidth: r.setBandwidths, stepGain: r.setGains, stepAntenna: r.setAntennas,
	}
	order := []func() error{r.choosePorts}
	for _, s := range r.profile.steps {
		order = append(order, actions[s])
	}
	for _, action := range append(order, r.openStreams, r.startStreams) {
		if err := action(); err != nil {
			return fmt.Errorf("%s: %w", r.name(), err)
		}
	}
	r.SetDelay(r.profile.delayAt(r.rate))
	if r.options.Delay != nil {
		r.SetDelay(*r.options.Delay)
	}
	return r.startLevelling()
}

func (r *Radio) makeDevice() error {
	found, err := r.lib.enumerate(r.args.String())
	if err != nil {
		return fmt.Errorf("looking for %s: %w", r.args, err)
	}
	if len(found) == 0 {
		return notFound(r.lib, r.args)
	}
	r.profile = profileOf(found[0])
	r.identity = Device{Profile: r.profile.name, Serial: found[0]["serial"]}
	if len(found) > 1 {
		r.log(slog.LevelWarn, "%d devices match %s; using serial=%s", len(found), r.args, r.identity.Serial)
	}
	if most := r.profile.fastest / float64(min(r.options.Channels, 2)); most != 0 && r.options.Rate > most {
		return refuse("a %s cannot run at %s on %d channels: choose at most %s", r.profile.name, units.FormatRate(r.options.Rate), r.options.Channels, units.FormatRate(most))
	}
	args := arguments{}
	maps.Copy(args, r.profile.makeArgs)
	if clock := r.profile.clockFor(cmp.Or(r.options.Rate, r.profile.rateFor(r.options.Bandwidth, nil))); clock != 0 {
		args["master_clock_rate"] = strconv.FormatFloat(clock, 'f', -1, 64)
	}
	maps.Copy(args, r.args)
	if r.dev, err = r.lib.open(args.String()); err != nil {
		return fmt.Errorf("opening %s: %w: check that no other program holds it, and that its firmware is installed", r.args, err)
	}
	r.identity.Hardware = r.dev.hardware()
	r.identity.Timestamps = r.dev.hasTime() && !r.profile.untimed
	if asked, err := units.ParseHz(args.lookup("master_clock_rate")); err == nil && math.Abs(r.dev.masterClock()-asked) > 1 {
		r.log(slog.LevelWarn, "the master clock is %s, not the %s asked for", units.FormatHz(r.dev.masterClock()), units.FormatHz(asked))
	}
	return nil
}

func (r *Radio) choosePorts() error {
	counts := [2]int{rf.Receive: r.options.Channels}
	switch {
	case counts[rf.Receive] > r.dev.channels(rf.Receive):
		return refuse("%d antennas were asked for, but its count of receive channels is %d", counts[rf.Receive], r.dev.channels(rf.Receive))
	case !r.options.Transmit:
	case r.dev.channels(rf.Transmit) == 0 || !r.identity.Timestamps:
		return refuse("it cannot transmit at a stated time, as LTE needs: use --rx-only, or a USRP or LimeSDR")
	case r.profile.pairsChannels:
		counts[rf.Transmit] = counts[rf.Receive]
	default:
		counts[rf.Transmit] = 1
	}
	for _, way := range bothWays {
		for channel := range counts[way] {
			r.ports[way] = append(r.ports[way], port{way, channel})
		}
	}
	return nil
}

func (r *Radio) allPorts() []port { return slices.Concat(r.ports[:]...) }

// apply sets a quantity and returns what the device then has.
func (r *Radio) apply(p port, q quantity, value float64, args string) (float64, error) {
	if err := r.dev.set(p, q, value, args); err != nil {
		return 0, err
	}
	return r.dev.get(p, q)
}

func describe(spans []span, format func(float64) string) string {
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range spans {
		low, high = min(low, s.low), max(high, s.high)
	}
	return format(low) + " to " + format(high)
}
