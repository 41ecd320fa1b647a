package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

const (
	// rateAttempts covers a LimeSDR's clock generator, which sometimes fails to lock.
	rateAttempts = 3
	// startLead gives the command of a timed start time to reach the device.
	startLead = 100 * time.Millisecond
	// queueTime bounds the delay that a slow reader can build up when it must also reply.
	queueTime = 0.1

	referenceLockTime = 3 * time.Second
	lockPoll          = 5 * time.Millisecond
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

func (r *Radio) setClock() error {
	name := r.options.Clock
	if name == "" {
		return nil
	}
	if sources := r.dev.clockSources(); !slices.Contains(sources, name) {
		if name == "internal" && len(sources) == 0 {
			return nil
		}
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

// apply sets a quantity and returns what the device then has.
func (r *Radio) apply(p port, q quantity, value float64, args string) (float64, error) {
	if err := r.dev.set(p, q, value, args); err != nil {
		return 0, err
	}
	return r.dev.get(p, q)
}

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

func describe(spans []span, format func(float64) string) string {
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range spans {
		low, high = min(low, s.low), max(high, s.high)
	}
	return format(low) + " to " + format(high)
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

func (r *Radio) setGains() error {
	for _, p := range r.ports[rf.Receive] {
		if err := r.dev.useManualGain(p); err != nil {
			return fmt.Errorf("switching its automatic gain off: %w", err)
		}
	}
	for way, asked := range [...]*float64{rf.Receive: r.options.ReceiveGain, rf.Transmit: r.options.TransmitGain} {
		if len(r.ports[way]) == 0 {
			continue
		}
		limits := r.dev.limits(r.ports[way][0], gain)[0]
		if asked != nil && !within([]span{limits}, *asked) {
			return refuse("a %s gain of %g dB is outside its range: choose %g to %g", wayNames[way], *asked, limits.low, limits.high)
		}
		if err := r.setGain(rf.Direction(way), limits, asked); err != nil {
			return err
		}
	}
	return nil
}

func (r *Radio) setGain(way rf.Direction, limits span, asked *float64) error {
	// The first preamble is 30 dB below full scale, so the transmitter starts high in its range.
	share := [...]float64{rf.Receive: 1.0 / 2, rf.Transmit: 2.0 / 3}[way]
	if way == rf.Transmit && asked == nil && r.profile.linearUpTo != 0 {
		limits.high = min(limits.high, r.profile.linearUpTo)
	}
	dB := math.Round(limits.low + share*(limits.high-limits.low))
	if asked != nil {
		dB = *asked
	}
	r.gains[way].Store(&rf.Gain{Min: limits.low, Max: limits.high})
	applied, err := r.amplify(way, dB)
	if way == rf.Transmit && asked != nil {
		r.gains[way].Store(&rf.Gain{Value: applied, Min: limits.low, Max: applied})
	}
	return err
}

func (r *Radio) askedAntenna(way rf.Direction) string {
	return [...]string{rf.Receive: r.options.ReceiveAntenna, rf.Transmit: r.options.TransmitAntenna}[way]
}

func (r *Radio) setAntennas() error {
	for _, p := range r.allPorts() {
		names, asked := r.dev.antennas(p), r.askedAntenna(p.way)
		wanted := cmp.Or(asked, r.profile.connectorFor(p.way, r.askedCarrier(p.way)))
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, wanted) })
		if i < 0 && asked != "" {
			return refuse("it has no %s antenna %.40q: choose among %q", wayNames[p.way], asked, names)
		}
		if i < 0 {
			continue
		}
		if err := r.dev.setAntenna(p, names[i]); err != nil {
			return fmt.Errorf("selecting the antenna %s: %w", names[i], err)
		}
		if actual := r.dev.antenna(p); actual != names[i] && names[i] != "Auto" {
			return fmt.Errorf("it kept the antenna %s instead of %s", actual, names[i])
		}
		if p.channel == 0 {
			r.log(slog.LevelInfo, "the %s connector is %s", wayNames[p.way], names[i])
		}
	}
	return nil
}

func (r *Radio) openStreams() (err error) {
	args := arguments{}
	for _, key := range []string{"mtu", "prot", "window", "priority"} {
		if value := r.args[remotePrefix+key]; value != "" {
			args[remotePrefix+key] = value
		}
	}
	if r.profile.boundsQueue && r.options.Transmit {
		args["bufferLength"], args["latency"] = strconv.Itoa(int(queueTime*r.rate)), "0"
	}
	if r.profile.stampsOnce {
		args["underflow_policy"] = "next_burst" // the next packet has no time, and would go out at once
	}
	for _, way := range bothWays {
		if len(r.ports[way]) > 0 {
			if r.streams[way], err = r.dev.openStream(way, len(r.ports[way]), args.String()); err != nil {
				return fmt.Errorf("setting up its %s stream: %w", wayNames[way], err)
			}
		}
	}
	if r.args["driver"] == "remote" {
		r.receiver.stageReads(r.options.Channels, r.streams[rf.Receive].mtu())
	}
	if r.options.Transmit {
		r.transmitter = transmitter{zeros: make([]complex64, int(2*r.rate/1000))}
		r.transmitter.forget()
	}
	return nil
}

func (r *Radio) startStreams() error {
	for way, s := range r.streams {
		if s == nil {
			continue
		}
		flags, ns := 0, int64(0)
		if way == int(rf.Receive) && r.profile.timedStart && r.options.Channels > 1 {
			now, _ := r.dev.now() // a failure shows in the activation or the first read
			flags, ns = flagHasTime, now+startLead.Nanoseconds()
		}
		if err := s.activate(flags, ns); err != nil {
			return fmt.Errorf("starting its %s stream: %w", wayNames[way], err)
		}
		r.active[way] = true
	}
	return nil
}

func (r *Radio) stopStreams() (err error) {
	for _, way := range [...]rf.Direction{rf.Transmit, rf.Receive} {
		if r.active[way] {
			r.active[way], err = false, errors.Join(err, r.streams[way].deactivate())
		}
	}
	return err
}
