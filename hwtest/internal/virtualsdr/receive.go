package virtualsdr

import (
	"math"
	"time"

	"github.com/lteue/lteue/internal/host/units"
)

// Fault is something that goes wrong with a radio.
type Fault uint8

// The faults. Each strikes at the next call that it can.
const (
	// Overflow loses samples, and says so unless the device is a LimeSDR.
	Overflow Fault = iota
	// SilentGap loses samples, which only the stamps show.
	SilentGap
	// JoinedGap loses samples in the middle of a read, which only the next stamp shows, as on a LimeSDR.
	JoinedGap
	// TimeReset sets the device's clock back to zero.
	TimeReset
	// LateBurst drops a write as late.
	LateBurst
	// Underrun reports that a burst ran dry.
	Underrun
	// Stall stops the samples until the stream is started again, which loses some.
	Stall
	// LostReference ends the lock to an external clock.
	LostReference
	// Unplug fails every call until Mend.
	Unplug
	// Hang keeps every call from returning until Mend.
	Hang
)

// usrpEpoch is a USRP's time when it starts, in nanoseconds. It lies half-way between two samples at 1.92 Msps.
const usrpEpoch = 3_000_000_260

// airState is the device's place in the air's samples. Indexes are the air's.
type airState struct {
	position int64 // of the next sample to be read
	begun    bool
	ended    bool
	queue    int64

	// The sample of index origin is stamped originNS.
	origin, originNS int64
	// The sample of index paceIndex arrives at paceTime.
	paceIndex int64
	paceTime  time.Time

	lose, join                             int64
	overflowed, reset, lateStart, lateNext bool
	stalled, unplugged, hung               bool
}

// Inject makes a fault happen. samples is the length of the loss, for those that lose any.
func (d *Device) Inject(fault Fault, samples int) {
	d.mu.Lock()
	defer d.mu.Unlock()
	a := &d.air
	switch fault {
	case Overflow:
		a.lose, a.overflowed = a.lose+int64(samples), true
	case SilentGap:
		a.lose += int64(samples)
	case JoinedGap:
		a.join += int64(samples)
	case TimeReset:
		a.reset = true
	case LateBurst:
		a.lateNext = true
	case Underrun:
		d.report(codeUnderflow, 0)
	case Stall:
		a.lose, a.stalled = a.lose+int64(samples), true
	case LostReference:
		d.config.NoReference = true
	case Unplug:
		a.unplugged = true
	case Hang:
		a.hung = true
	}
}

// Mend ends Unplug and Hang.
func (d *Device) Mend() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.air.unplugged, d.air.hung = false, false
}

func (d *Device) stampOf(index int64) int64 {
	return d.air.originNS + int64(math.Round(float64(index-d.air.origin)*1e9/d.rate))
}

func (d *Device) indexOf(ns int64) int64 {
	return d.air.origin + int64(math.Round(float64(ns-d.air.originNS)*d.rate/1e9))
}

// now returns the index of the sample that is at the antenna.
func (d *Device) now() int64 {
	if a := &d.air; d.config.Pace > 0 && a.begun {
		return a.paceIndex + int64(time.Since(a.paceTime).Seconds()*d.rate*d.config.Pace)
	}
	return d.air.position
}

func (d *Device) activateStream(c *call) {
	d.requireReady(c)
	timed := c.flags&flagHasTime != 0
	c.count = 0
	if c.way == rx && d.model.family == uhd && c.channel > 1 && !timed {
		c.throw("Invalid recv stream command - stream now on multiple channels in a single streamer will fail to time align.")
		return
	}
	if c.way == rx {
		d.startReceiving(timed, c.time)
	}
	d.streams[c.way].active = true
}

func (d *Device) startReceiving(timed bool, ns int64) {
	a := &d.air
	a.stalled, a.lateStart = false, timed && ns <= d.stampOf(d.now())
	a.lose = max(a.lose, d.now()-a.position)
	switch {
	case !a.begun:
		// The air waits for the first start, so that none of a recording is lost.
		a.begun, a.paceTime = true, time.Now().Add(time.Duration(ns*truth(timed)))
		a.originNS = usrpEpoch*truth(d.model.family == uhd) + ns*truth(timed)
	case timed:
		a.lose = max(a.lose, d.indexOf(ns)-a.position)
	}
	a.reset = a.reset || d.model.family == lime && !d.streaming()
}

func (d *Device) deactivateStream(c *call) {
	s := &d.streams[c.way]
	d.require(!s.inCall, "a stream must not be stopped during a call")
	d.require(c.way == rx || !d.burst.open || d.air.unplugged, "a burst must be ended before its stream stops")
	s.active, c.count = false, codeStreamError*truth(d.air.unplugged)
	if c.way == tx {
		d.burst = burst{}
	}
}

// enter marks a stream as in use, and returns it so that the mark can be cleared.
func (d *Device) enter(way int64) *stream {
	s := &d.streams[way]
	d.require(!s.inCall, "a stream must be used by one thread at a time")
	s.inCall = true
	return s
}

func (d *Device) readStream(c *call) {
	s, a := d.enter(rx), &d.air
	defer func() { s.inCall = false }()
	d.require(c.flags == 0, "the flags must be cleared before each read")
	timeout := time.Duration(c.timeout) * time.Microsecond
	if behind := d.now() - a.position - a.lose; behind > a.queue && s.active {
		a.lose, a.overflowed = a.lose+behind-a.queue*truth(d.model.family == lime), true
	}
	switch {
	case a.unplugged && d.model.family == uhd:
		c.throw("EnvironmentError: IOError: usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE")
	case a.lateStart:
		a.lateStart, a.stalled, c.count = false, true, codeStreamError
	case a.overflowed && d.model.family != lime:
		a.overflowed, c.count = false, codeOverflow
	case a.unplugged, a.stalled, !s.active:
		d.sleep(timeout)
		c.count = codeTimeout
	default:
		d.deliver(c)
	}
}

func (d *Device) deliver(c *call) {
	a := &d.air
	count := min(c.count, 8*d.model.mtu)
	a.overflowed = false
	d.skip(c, &a.lose)
	c.count = d.pull(c, count)
	first := a.position - c.count
	if a.join > 0 {
		d.joinAcrossGap(c)
	}
	d.amplify(c)
	if a.reset {
		a.reset, a.origin, a.originNS = false, first, 0
		d.burst = burst{excused: true}
	}
	c.buffers = c.channel
	if d.model.family != plain {
		c.flags, c.time = flagHasTime, d.stampOf(first)
	}
	for channel := range c.channel {
		p := &d.ports[rx][channel]
		d.require(d.model.family != lime || math.Abs(p.Frequency-p.calibratedAt) < 100e6 || d.config.Pace > 0, "a far retune needs a new calibration")
	}
	if d.config.Pace > 0 {
		d.sleep(time.Duration(float64(a.position-d.now()) / (d.rate * d.config.Pace) * 1e9))
	}
}

// skip loses that many of the air's samples.
func (d *Device) skip(c *call, samples *int64) {
	for *samples > 0 {
		*samples -= d.pull(c, min(*samples, d.model.mtu))
	}
}

// joinAcrossGap replaces the second half of a read with samples from after a loss.
func (d *Device) joinAcrossGap(c *call) {
	later := &call{header: c.header}
	d.skip(later, &d.air.join)
	n := d.pull(later, (c.count+1)/2)
	for channel, buffer := range c.samples {
		copy(buffer[c.count-n:], later.samples[channel][:n])
	}
}

func (d *Device) amplify(c *call) {
	if d.config.Analogue == nil {
		return
	}
	for channel, buffer := range c.samples[:c.channel] {
		gain := units.Amplitude(d.ports[rx][channel].Gain - d.config.Analogue.Receive)
		for i, x := range buffer[:c.count] {
			buffer[i] = complex(min(max(real(x)*gain, -1), 1), min(max(imag(x)*gain, -1), 1))
		}
	}
}

// pull puts up to count of the air's samples in the call's buffers. Channels that the air lacks repeat its first.
func (d *Device) pull(c *call, count int64) int64 {
	a, channels := &d.air, int64(d.config.Air.Info().Channels)
	c.room(max(channels, c.channel), count)
	if !a.ended {
		n, at, err := d.config.Air.Read(c.samples[:channels])
		a.ended = err != nil
		if !a.ended {
			if a.position == 0 {
				a.origin, a.paceIndex = at, at
			}
			count, a.position = int64(n), at
		}
	}
	for channel, buffer := range c.samples {
		if a.ended {
			clear(buffer)
		} else if int64(channel) >= channels {
			copy(buffer, c.samples[0])
		}
	}
	a.position += count
	return count
}
