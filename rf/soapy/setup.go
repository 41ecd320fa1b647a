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
	r.muteSecondTransmitter()
	r.SetDelay(r.profile.delayAt(r.rate, r.dev.masterClock()))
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
	if err := r.checkRate(); err != nil {
		return err
	}
	if r.profile.onEthernet && r.args["driver"] != "remote" && r.args["second_addr"] == "" {
		r.linkSpeed = linkSpeedTo(cmp.Or(r.args["addr"], found[0]["addr"]))
	}
	args := r.makeArgs(len(found) > 1)
	r.takeOverUHDLog()
	r.dev, err = r.lib.open(args.String())
	if err != nil {
		return fmt.Errorf("opening %s: %w: check that no other program holds it, and that its firmware is installed", r.args, err)
	}
	r.untimed = r.profile.untimed || r.profile.timedChannels != 0 && r.options.Channels > r.profile.timedChannels
	r.identity.Hardware = r.dev.hardware()
	r.identity.Timestamps = r.dev.hasTime() && !r.untimed
	if asked, err := units.ParseHz(args.lookup("master_clock_rate")); err == nil && math.Abs(r.dev.masterClock()-asked) > 1 {
		r.log(slog.LevelWarn, "the master clock is %s, not the %s asked for", units.FormatHz(r.dev.masterClock()), units.FormatHz(asked))
	}
	return nil
}

// makeArgs returns the device string with the profile's defaults.
func (r *Radio) makeArgs(severalMatch bool) arguments {
	args := arguments{}
	maps.Copy(args, r.profile.makeArgs)
	if clock := r.profile.clockFor(cmp.Or(r.options.Rate, r.defaultRate(nil))); clock != 0 {
		args["master_clock_rate"] = strconv.FormatFloat(clock, 'f', -1, 64)
	}
	// Making enumerates again, and devices on a network answer in any order.
	if severalMatch && r.identity.Serial != "" {
		args["serial"] = r.identity.Serial
	}
	maps.Copy(args, r.args)
	return args
}

func (r *Radio) choosePorts() error {
	counts := [2]int{rf.Receive: r.options.Channels}
	switch {
	case counts[rf.Receive] > r.dev.channels(rf.Receive):
		return refuse("%d antennas were asked for, but its count of receive channels is %d", counts[rf.Receive], r.dev.channels(rf.Receive))
	case !r.options.Transmit:
	case r.untimed && !r.profile.untimed:
		return fmt.Errorf("with %d antennas %w", r.options.Channels, ErrListensOnly)
	case r.dev.channels(rf.Transmit) == 0 || !r.identity.Timestamps:
		return ErrListensOnly
	case r.options.UplinkAntennas > r.dev.channels(rf.Transmit):
		return refuse("%d uplink antennas were asked for, but its count of transmit channels is %d", r.options.UplinkAntennas, r.dev.channels(rf.Transmit))
	case r.options.UplinkAntennas > 1 && r.profile.lms7:
		return refuse("after a pause its driver may send two channels out of step, so it transmits on one antenna: use a USRP for more")
	case r.profile.pairsChannels:
		counts[rf.Transmit] = counts[rf.Receive]
	default:
		counts[rf.Transmit] = r.options.UplinkAntennas
	}
	for _, way := range bothWays {
		for channel := range counts[way] {
			r.ports[way] = append(r.ports[way], port{way, channel})
		}
	}
	return r.checkSharedConnector(r.options.Frequency, r.options.Uplink)
}

func (r *Radio) allPorts() []port { return slices.Concat(r.ports[:]...) }

// apply sets a quantity and returns what the device then has.
func (r *Radio) apply(p port, q quantity, value float64, args string) (float64, error) {
	if err := r.dev.set(p, q, value, args); err != nil {
		return 0, err
	}
	return r.dev.get(p, q)
}
