package soapy

import (
	"math"
	"slices"
	"strings"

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
	marks []string
	steps []step
	// rates are the default sample rates, rising.
	rates []float64
	// clocks are master clocks, best first. The first that the rate divides evenly is asked for when the device is made.
	clocks []float64
	// anyClock allows the rate itself, or a multiple up to this, where it divides none of the clocks.
	anyClock float64
	// fastest is the most samples a second over all channels, for a device that cannot be made with a higher clock.
	fastest  float64
	makeArgs map[string]string
	// reference is the frequency of an external clock, for a driver that must be told.
	reference  float64
	connectors [2][]connector
	// delays are the samples by which to transmit early at each rate; delaySamples and delayTime serve for the others.
	delays       map[float64]int
	delaySamples int
	delayTime    float64
	// linearUpTo is the transmit gain beyond which the driver overdrives the mixer.
	linearUpTo float64

	offsetsLO      bool // keeps the oscillator's leakage out of a narrow carrier
	timedStart     bool // several channels start only at a stated time
	pairsChannels  bool // transmits on as many channels as it receives
	stampsOnce     bool // only the first write of a burst carries a time
	untimed        bool // has no timestamps that can be trusted
	timeRestarts   bool // counts from zero each time that streaming starts
	idleUnderflows bool // reports the silence between bursts as underflow
	calibrates     bool // must be told to calibrate after a retune
	boundsQueue    bool // hides a slow reader behind a long queue unless told not to
}

var (
	uhdSteps   = []step{stepClock, stepRate, stepFrequency, stepGain, stepAntenna}
	plainSteps = []step{stepClock, stepRate, stepAntenna, stepFrequency, stepBandwidth, stepGain}

	threeQuarterRates = []float64{1.92e6, 3.84e6, 5.76e6, 11.52e6, 15.36e6, 23.04e6}
	standardRates     = []float64{1.92e6, 3.84e6, 7.68e6, 15.36e6, 30.72e6}

	uhdConnectors = [2][]connector{rf.Receive: {{math.MaxFloat64, "RX2"}}, rf.Transmit: {{math.MaxFloat64, "TX/RX"}}}
	limeDelays    = map[float64]int{1.92e6: 28, 3.84e6: 51, 5.76e6: 74, 7.68e6: 75, 11.52e6: 78, 15.36e6: 86, 23.04e6: 102}
)

// profiles are tried in order. The last suits any device.
var profiles = []profile{
	{
		name: "USRP B2xx", marks: []string{"b200"}, steps: uhdSteps, rates: threeQuarterRates,
		clocks: []float64{23.04e6, 30.72e6}, anyClock: 30.72e6, fastest: 61.44e6,
		makeArgs:   map[string]string{"num_recv_frames": "256", "num_send_frames": "64"},
		connectors: uhdConnectors,
		delays:     map[float64]int{1.92e6: 57, 3.84e6: 60, 5.76e6: 92, 11.52e6: 120, 15.36e6: 80, 23.04e6: 160}, delaySamples: 98, delayTime: 4e-6,
		offsetsLO: true, timedStart: true, pairsChannels: true,
	},
	{
		name: "USRP X3xx", marks: []string{"x300"}, steps: uhdSteps, rates: threeQuarterRates, clocks: []float64{184.32e6},
		connectors: uhdConnectors, delaySamples: 45, offsetsLO: true, timedStart: true, stampsOnce: true,
	},
	{
		name: "USRP N32x", marks: []string{"n320"}, steps: uhdSteps, rates: standardRates, clocks: []float64{245.76e6},
		connectors: uhdConnectors, offsetsLO: true, timedStart: true, stampsOnce: true,
	},
	{
		name: "USRP N3xx", marks: []string{"n3xx"}, steps: uhdSteps, rates: standardRates, clocks: []float64{122.88e6},
		connectors: uhdConnectors, offsetsLO: true, timedStart: true, stampsOnce: true,
	},
	{name: "USRP", marks: []string{"uhd"}, steps: uhdSteps, rates: standardRates, timedStart: true, stampsOnce: true},
	{
		// The driver chooses the Mini's ports by frequency.
		name: "LimeSDR Mini", marks: []string{"limesdr mini", "limesdr-mini"}, steps: plainSteps, rates: standardRates,
		reference: 10e6, delays: limeDelays, delaySamples: 54, delayTime: 2.08e-6, linearUpTo: 52,
		timeRestarts: true, idleUnderflows: true, calibrates: true, boundsQueue: true,
	},
	{
		name: "LimeSDR", marks: []string{"lime"}, steps: plainSteps, rates: standardRates,
		connectors: [2][]connector{
			rf.Receive:  {{1e9, "LNAL"}, {2e9, "LNAW"}, {math.MaxFloat64, "LNAH"}},
			rf.Transmit: {{2e9, "BAND1"}, {math.MaxFloat64, "BAND2"}},
		},
		reference: 10e6, delays: limeDelays, delaySamples: 54, delayTime: 2.08e-6, linearUpTo: 52,
		timeRestarts: true, idleUnderflows: true, calibrates: true, boundsQueue: true,
	},
	{name: "RTL-SDR", marks: []string{"rtlsdr", "rtl28"}, steps: []step{stepRate, stepFrequency, stepGain}, rates: []float64{1.92e6}, untimed: true},
	{name: "HackRF", marks: []string{"hackrf"}, steps: plainSteps, rates: []float64{9.6e6, 15.36e6, 19.2e6}, untimed: true},
	{name: "generic", steps: plainSteps, rates: standardRates},
}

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

// within is true when no limits are known.
func within(allowed []span, value float64) bool {
	return len(allowed) == 0 || slices.ContainsFunc(allowed, func(s span) bool { return s.low <= value && value <= s.high })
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

func (p *profile) delayAt(rate float64) int {
	if samples, ok := p.delays[math.Round(rate/1e3)*1e3]; ok {
		return samples
	}
	return p.delaySamples + int(p.delayTime*rate)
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
