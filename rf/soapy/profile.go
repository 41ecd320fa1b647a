package soapy

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/rf"
)

// step is one part of the set-up.
type step uint8

const (
	stepClock step = iota
	stepRate
	stepFrequency
	stepBandwidth
	stepGain
	stepAntenna
)

// connector is the antenna port to use below a frequency.
type connector struct {
	below float64
	name  string
}

// profile is what one family of devices needs.
type profile struct {
	name string
	// marks are found, in lower case, in the type, product, name or driver that enumeration gives.
	marks    []string
	steps    []step
	makeArgs map[string]string

	// rates are the default sample rates, rising.
	rates []float64
	// clocks are master clocks, best first. The first that the rate divides evenly is asked for when the device is made.
	// A stored calibration names only its rate, so the clock of a rate must never change.
	clocks []float64
	// anyClock allows the rate itself, or a multiple up to this, where it divides none of the clocks.
	anyClock float64
	// fastest is the most samples a second over all channels, for a driver that would not refuse more in good time.
	fastest float64
	// sustained is the rate beyond which the device loses samples and does not tell.
	sustained float64
	// filterMargin widens the analogue filter by this share, for a driver that rounds it down.
	filterMargin float64

	// reference is the frequency of an external clock, for a driver that must be told.
	reference float64
	// externalClock is the driver's own word for "external", and clocksSince the first driver that can select it.
	externalClock, clocksSince string
	connectors                 [2][]connector

	// delay gives the usual number of samples by which to transmit early.
	delay func(rate, clock float64) int
	// linearUpTo is the transmit gain beyond which the driver overdrives the mixer.
	linearUpTo float64
	// planGain is set if the driver misreports the receive gain. It returns nothing for hardware that it does not know.
	planGain func(hardware string, dB float64) (stages []gainStage, total float64)
	// gainCeiling is the highest receive gain at a frequency, for a driver that claims more.
	gainCeiling func(hz float64) float64

	// buffering chooses the driver's buffers.
	buffering func(rate float64, channels int, transmit bool) buffering
	// timedChannels is the most receive channels whose timestamps can be trusted; 0 sets no limit.
	timedChannels int
	// clockLag is how far the hardware time may be behind the antenna.
	clockLag time.Duration
	// timedSettling is how long the oscillator takes after a timed command, for a device whose tuning heeds those.
	timedSettling time.Duration

	offsetsLO      bool // keeps the oscillator's leakage out of a narrow carrier
	timedStart     bool // several channels start only at a stated time
	pairsChannels  bool // transmits on as many channels as it receives
	switchesTXRX   bool // takes the receiver off the TX/RX connector during each burst
	onEthernet     bool // streams to this host's network interface
	untimed        bool // has no timestamps that can be trusted
	timeRestarts   bool // counts from zero each time that streaming starts
	idleUnderflows bool // reports the silence between bursts as underflow
	lms7           bool // has the LMS7002M's shared oscillators, and must be told to calibrate after a retune
	wholeBuffers   bool // its ring of buffers is corrupted while one is part read
	forgetsGain    bool // a gain that was set before the stream started may not hold
	slowStatus     bool // each call for the stream's status waits for USB, and only the ends of bursts are told
}

// buffering is how a driver queues samples.
type buffering struct {
	// args are those of both streams.
	args arguments
	// padding is the most zeros that the driver adds to the end of a burst.
	padding int64
	// retained is how many received samples outlast a restart of the stream.
	retained int64
}

var (
	plainSteps = []step{stepClock, stepRate, stepAntenna, stepFrequency, stepBandwidth, stepGain}

	threeQuarterRates = []float64{1.92e6, 3.84e6, 5.76e6, 11.52e6, 15.36e6, 23.04e6}
	standardRates     = []float64{1.92e6, 3.84e6, 7.68e6, 15.36e6, 30.72e6}
)

// profiles are tried in order. The last suits any device.
var profiles = slices.Concat(usrpProfiles, limeProfiles, []profile{
	bladeRFProfile, rtlSDRProfile, hackRFProfile, plutoProfile,
	{name: "generic", steps: plainSteps, rates: standardRates},
})

// profileOf chooses by what enumeration says, since the master clock must be known before the device is made.
func profileOf(found map[string]string) *profile {
	var identity string
	for _, key := range []string{"type", "product", "name", "driver"} {
		// A USRP's name is its owner's choice.
		if key != "name" || found["type"]+found[remotePrefix+"type"] == "" {
			identity += strings.ToLower(found[key] + " " + found[remotePrefix+key] + " ")
		}
	}
	for i := range profiles {
		if slices.ContainsFunc(profiles[i].marks, func(mark string) bool { return strings.Contains(identity, mark) }) {
			return &profiles[i]
		}
	}
	return &profiles[len(profiles)-1]
}

// rateFor returns the lowest of the profile's rates that holds a channel, or else
// the highest; if the device allows none of them, the nearest that it does allow.
func (p *profile) rateFor(channelWidth float64, allowed []span) float64 {
	// 23.04 Msps for 20 MHz leaves the filters room.
	needed := channelWidth * 1.15
	rates := slices.DeleteFunc(slices.Clone(p.rates), func(rate float64) bool { return !within(allowed, rate) })
	if len(rates) == 0 || rates[len(rates)-1] < needed && p.marks == nil {
		for _, s := range allowed {
			rates = append(rates, min(max(needed, s.low), s.high))
		}
		slices.Sort(rates)
	}
	if i := slices.IndexFunc(rates, func(rate float64) bool { return rate >= needed }); i >= 0 {
		return rates[i]
	}
	return rates[len(rates)-1]
}

// clockFor returns the master clock for a rate, or 0 to leave it to the driver.
func (p *profile) clockFor(rate float64) float64 {
	for _, clock := range p.clocks {
		// An odd ratio bypasses the half-band filters, and the passband droops.
		if ratio := clock / rate; ratio == 1 || math.Mod(ratio, 2) == 0 {
			return clock
		}
	}
	if p.anyClock == 0 && len(p.clocks) > 0 {
		return p.clocks[0]
	}
	if p.anyClock == 0 {
		return 0
	}
	clock := rate
	for 2*clock <= p.anyClock {
		clock *= 2
	}
	return clock
}

func (p *profile) connectorFor(way rf.Direction, hz float64) string {
	for _, c := range p.connectors[way] {
		if hz < c.below {
			return c.name
		}
	}
	return ""
}

// loOffset returns how far to tune the oscillator from the carrier, where the converters and filters leave room.
func (p *profile) loOffset(rate, clock float64) float64 {
	const narrowestFilter = 40e6
	if offset := 0.6 * rate; p.offsetsLO && 2*offset+rate <= min(0.8*clock, narrowestFilter) {
		return offset
	}
	return 0
}

func (p *profile) delayAt(rate, clock float64) int {
	if p.delay == nil {
		return 0
	}
	return p.delay(rate, clock)
}

// fixedDelay is for a device whose delay is the same number of samples at every rate.
func fixedDelay(samples int) func(rate, clock float64) int {
	return func(float64, float64) int { return samples }
}
