package virtualsdr

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/rf"
)

var worksUnplugged = map[string]bool{"unmake": true, "closeStream": true, "deactivateStream": true, "readStream": true}

var methods = map[string]func(*Device, *call){
	"find":   func(d *Device, c *call) { c.text = d.model.identity },
	"make":   (*Device).make,
	"unmake": (*Device).unmake,

	"getHardwareKey":        func(d *Device, c *call) { c.text = d.model.Name },
	"getNumChannels":        func(d *Device, c *call) { c.count = d.model.channels[c.way] },
	"getMasterClockRate":    func(d *Device, c *call) { c.value = d.masterClock },
	"setReferenceClockRate": func(d *Device, c *call) { d.referenceRate = c.value },
	"listClockSources":      (*Device).listClockSources,
	"setClockSource":        (*Device).setClockSource,
	"getClockSource":        func(d *Device, c *call) { c.text = d.clockSource },
	"listSensors":           byFamily(map[family]string{uhd: "ref_locked", lime: "clock_locked lms7_temp"}),
	"listChannelSensors":    (*Device).listChannelSensors,
	"readSensor":            (*Device).readSensor,
	"writeSetting":          (*Device).writeSetting,
	"hasHardwareTime":       func(d *Device, c *call) { c.count = truth(d.model.family != plain) },
	"getHardwareTime":       (*Device).getHardwareTime,
	"setCommandTime":        (*Device).setCommandTime,

	"getSampleRateRange": func(d *Device, c *call) { c.text = span(d.rates()) },
	"setSampleRate":      (*Device).setSampleRate,
	"getSampleRate":      func(d *Device, c *call) { c.value = d.port(c).Rate },
	"getFrequencyRange":  func(d *Device, c *call) { c.text = span(d.band()) },
	"setFrequency":       (*Device).setFrequency,
	"getFrequency":       func(d *Device, c *call) { c.value = d.port(c).Frequency },
	"setBandwidth":       func(d *Device, c *call) { d.port(c).Bandwidth = c.value },
	"getBandwidth":       func(d *Device, c *call) { c.value = d.port(c).Bandwidth },
	"listAntennas":       func(d *Device, c *call) { c.text = d.model.antennas[c.way] },
	"setAntenna":         (*Device).setAntenna,
	"getAntenna":         func(d *Device, c *call) { c.text = d.port(c).Antenna },
	"hasGainMode":        func(d *Device, c *call) { c.count = truth(d.model.family != lime && c.way == rx) },
	"setGainMode":        func(d *Device, c *call) { d.automaticGain = c.value != 0 },
	"getGainRange":       func(d *Device, c *call) { c.text = span(d.model.gains[c.way]) },
	"setGain":            (*Device).setGain,
	"getGain":            func(d *Device, c *call) { c.value = d.port(c).Gain },

	"setupStream":      (*Device).setupStream,
	"closeStream":      (*Device).closeStream,
	"getStreamMTU":     func(d *Device, c *call) { c.count = d.streams[c.way].mtu },
	"activateStream":   (*Device).activateStream,
	"deactivateStream": (*Device).deactivateStream,
	"readStream":       (*Device).readStream,
	"writeStream":      (*Device).writeStream,
	"readStreamStatus": (*Device).readStreamStatus,
}

func byFamily(texts map[family]string) func(*Device, *call) {
	return func(d *Device, c *call) { c.text = texts[d.model.family] }
}

func truth(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func span(ends [2]float64) string { return fmt.Sprint(ends[0], " ", ends[1]) }

// number returns the value of a key in a SoapySDR string, or 0.
func number(args, key string) float64 {
	for pair := range strings.SplitSeq(args, ",") {
		if text, ok := strings.CutPrefix(strings.TrimSpace(pair), key+"="); ok {
			value, _ := strconv.ParseFloat(text, 64)
			return value
		}
	}
	return 0
}

func (d *Device) port(c *call) *port {
	d.require(c.channel < d.model.channels[c.way], "only the channels that exist may be used")
	return &d.ports[c.way][min(c.channel, 1)]
}

func (d *Device) streaming() bool { return d.streams[rx].active || d.streams[tx].active }

func (d *Device) make(c *call) {
	if d.made {
		c.throw("the device is busy")
		return
	}
	d.session = session{made: true, masterClock: d.model.clock, clockSource: "internal", automaticGain: d.model.family == plain}
	if clock := number(c.text, "master_clock_rate"); clock != 0 && d.model.family == uhd {
		d.masterClock = clock
	}
	for way := range d.ports {
		for channel := range d.ports[way] {
			d.ports[way][channel].Antenna, _, _ = strings.Cut(d.model.antennas[way], " ")
		}
	}
	if d.model == B210 && d.masterClock != 0 && (d.masterClock < 5e6 || d.masterClock > 61.44e6) {
		d.made = false
		c.throw("the master clock must be 5 to 61.44 MHz")
	}
}

func (d *Device) unmake(*call) {
	d.require(d.streams[rx].channels == 0 && d.streams[tx].channels == 0, "the streams must be closed before the device")
	d.made = false
}

func (d *Device) listClockSources(c *call) {
	c.text = ""
	if d.model.family == uhd {
		c.text = "internal external gpsdo"
	} else if d.config.SelectsClock {
		c.text = "internal external"
	}
}

func (d *Device) listChannelSensors(c *call) {
	c.text = map[family]string{uhd: "lo_locked", lime: "lo_locked"}[d.model.family]
	if d.model == B210 {
		c.text += [...]string{tx: " temp", rx: " temp rssi"}[c.way]
	}
}

func (d *Device) getHardwareTime(c *call) {
	if d.model.family == lime && d.ports[rx][0].Rate == 0 {
		c.throw("the sample rate has not been configured")
	}
	c.time = d.stampOf(d.now())
}

// rates returns the range of sample rates. A USRP's are what its decimators make of the master clock.
func (d *Device) rates() [2]float64 {
	const mostDecimation = 512
	if d.model.family == uhd {
		return [2]float64{d.masterClock / mostDecimation, d.masterClock}
	}
	return d.model.rates
}

// band returns the range of frequencies. A USRP's digital mixer reaches beyond its oscillator.
func (d *Device) band() [2]float64 {
	return [2]float64{max(d.model.band[0]-d.masterClock/2, 0), d.model.band[1] + d.masterClock/2}
}

func (d *Device) setClockSource(c *call) {
	d.require(d.ports[rx][0].Frequency == 0, "the clock source must be chosen before tuning")
	d.require(d.model.family != lime || c.text != "external" || d.referenceRate > 0, "an external clock is ignored until its rate is given")
	d.clockSource = c.text
}

func (d *Device) readSensor(c *call) {
	locked := true
	switch c.text {
	case "ref_locked":
		locked = d.clockSource != "internal" && !d.config.NoReference
	case "lo_locked":
		locked = d.model.family != lime || c.way == tx || d.ports[rx][0].Frequency != d.ports[tx][0].Frequency
	}
	c.text = strconv.FormatBool(locked)
}

func (d *Device) writeSetting(c *call) {
	if c.text == [...]string{tx: "CALIBRATE_TX", rx: "CALIBRATE_RX"}[c.way] {
		d.port(c).calibratedAt = d.port(c).Frequency
	}
}

func (d *Device) setSampleRate(c *call) {
	d.require(!d.streaming(), "the rate must not change while streaming")
	d.require(d.model != B210 || d.masterClock != 0, "without master_clock_rate, a change of rate changes the clock")
	d.require(d.model.family != lime || c.way == rx || d.ports[rx][0].Rate != 0, "the receive rate must be set before the transmit rate")
	actual := c.value
	if d.model.family == uhd && d.masterClock != 0 {
		actual = d.masterClock / max(math.Round(d.masterClock/c.value), 1)
	}
	switch {
	case d.config.RateFailures > 0:
		d.config.RateFailures--
		c.throw("SetFrequencyCGEN failed")
	case d.model.family != uhd && (c.value < d.model.rates[0] || c.value > d.model.rates[1]):
		c.throw("the sample rate is out of range")
	default:
		d.require(c.value != d.rate || math.Abs(actual-d.rate) < 1e-3, "the master clock must be a multiple of the rate")
		d.port(c).Rate = d.rate
		if c.value != d.rate {
			c.say(logWarning, fmt.Sprintf("the hardware does not support the requested rate: actual %g MSps", d.rate/1e6))
		}
	}
}

func (d *Device) setFrequency(c *call) {
	p := d.port(c)
	d.require(p.Rate != 0, "the rate must be set before tuning")
	d.require(d.model.family != uhd || 2*math.Abs(number(c.text, "OFFSET"))+d.rate <= d.masterClock, "the LO offset must keep the carrier within the master clock")
	p.Frequency, p.Tuning = min(max(c.value, d.band()[0]), d.band()[1]), c.text
	if d.model.family == lime {
		d.require(c.channel == 0, "tuning the second channel too leaves the first off frequency at the next retune")
		d.ports[c.way][1].Frequency = p.Frequency
	}
	d.require(d.tuneAir(c.way, p.Frequency) == nil, "the air must hold the frequency")
}

// tuneAir tells air that holds several carriers which the device is on.
func (d *Device) tuneAir(way int64, hz float64) error {
	air, tunes := d.config.Air.(rf.Tuner)
	timed, transmits := d.config.Air.(rf.TimedTuner)
	switch {
	case transmits && way == tx:
		d.require(d.commandTime == 0, "the command time must be cleared")
		return timed.Tune(d.ports[rx][0].Frequency, hz)
	case transmits && d.commandTime != 0:
		return timed.TuneAt(hz, d.indexOf(d.commandTime))
	case tunes && way == rx:
		return air.Tune(hz, 0)
	}
	return nil
}

func (d *Device) setCommandTime(c *call) {
	d.require(d.model == X310, "only the oscillators of an X310 heed a command time")
	d.require(c.time == 0 || d.config.Pace > 0 || d.indexOf(c.time) > d.now(), "a command's time must lie ahead")
	d.commandTime = c.time
}

func (d *Device) setAntenna(c *call) {
	switch {
	case slices.Contains(strings.Fields(d.model.antennas[c.way]), c.text):
		d.port(c).Antenna = c.text
	case d.model != B210 || c.way == rx: // its transmitter takes any name
		c.throw("unknown antenna name")
	}
}

func (d *Device) setGain(c *call) {
	limits, p := d.model.gains[c.way], d.port(c)
	p.Gain, p.gainSet = min(max(math.Round(c.value), limits[0]), limits[1]), true
	if d.model.family == lime && c.way == rx && c.value > p.Gain {
		// LimeSuite rounds the gain for two of its stages, but not for the TIA, which steps above 30 and 39 dB.
		p.Gain += map[float64]float64{30: 9, 39: 3}[p.Gain]
	}
}

func (d *Device) setupStream(c *call) {
	other := d.streams[1-c.way].channels
	switch {
	case c.channel > d.model.channels[c.way]:
		c.throw("there are not so many channels")
	case d.model == B210 && other != 0 && other != c.channel:
		c.throw("2 RX 1 TX and 1 RX 2 TX configurations are not possible")
	case d.model == B210 && c.channel == 2 && d.masterClock > 30.72e6:
		c.throw("the master clock exceeds 30.72 MHz, the most for two channels")
	default:
		d.require(d.ports[c.way][0].Rate != 0, "the rate must be set before a stream is set up")
		d.require(!d.streaming(), "both streams must be set up before either starts")
		d.streams[c.way].channels, d.streams[c.way].mtu = c.channel, d.mtu(c)
		if length := number(c.text, "bufferLength"); length > 0 && d.model.family == lime {
			d.air.queue = int64(length)
		}
	}
}

// mtu returns that of a stream being set up. A LimeSDR's is a transfer: a power of two of packets, shared by its channels.
func (d *Device) mtu(c *call) int64 {
	if d.model.family != lime {
		return d.model.mtu
	}
	latency, packets := 0.5, int64(1)
	if strings.Contains(c.text, "latency=") {
		latency = number(c.text, "latency")
	}
	for float64(2*packets) < latency*(d.rate/1e6+5)*float64(c.channel) {
		packets *= 2
	}
	return d.model.mtu * (packets / c.channel)
}

func (d *Device) closeStream(c *call) {
	s := &d.streams[c.way]
	d.require(!s.active, "a stream must be stopped before it is closed")
	d.require(!s.inCall, "a stream must not be closed during a call")
	*s = stream{}
}

// requireReady checks a stream's channels as it starts.
func (d *Device) requireReady(c *call) {
	for channel := range c.channel {
		p := &d.ports[c.way][channel]
		d.require(p.Rate != 0 && p.Frequency != 0 && p.gainSet, "every channel needs its rate, frequency and gain before it starts")
		d.require(p.Frequency == d.ports[c.way][0].Frequency, "the channels must be on one frequency")
		d.require(p.Antenna != "NONE", "a connector must be chosen")
		if d.model.family == lime && p.calibratedAt == 0 {
			d.require(p.Bandwidth != 0, "the filter must be set before calibration")
			p.calibratedAt = p.Frequency
			if d.config.CalibrationFails {
				c.say(logError, "Tx Calibration: MCU error 5 (Loopback signal weak: not connected/insufficient gain?)")
			}
		}
	}
	d.require(!d.automaticGain, "the automatic gain must be switched off")
	d.require(d.model.family != lime || c.way == rx || d.streams[rx].active, "the receiver must start before the transmitter")
}
