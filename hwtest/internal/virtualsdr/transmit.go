package virtualsdr

import (
	"math"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

const (
	maxReports = 1000
	// restSamples covers the clocks that a USRP needs to start a burst, and the padding of a LimeSDR's last packet.
	restSamples = 4
)

// burst is the state of the transmitter.
type burst struct {
	open    bool
	sending bool  // its last write went out, and a USRP looks at no time until it ends
	dry     bool  // it ran dry, and a USRP discards the next packet
	excused bool  // the clock has jumped, which the writer may not have seen yet
	end     int64 // the index after the last sample written
	aired   int64 // the index after the last sample that went out
}

// report is a message for readStreamStatus.
type report struct{ code, flags int64 }

func (d *Device) report(code, flags int64) {
	if len(d.reports) < maxReports {
		d.reports = append(d.reports, report{code, flags})
	}
}

func (d *Device) writeStream(c *call) {
	s, b := d.enter(tx), &d.burst
	defer func() { s.inCall = false }()
	timed, last := c.flags&flagHasTime != 0, c.flags&flagEndBurst != 0
	d.requireSound(c)
	if d.model.family == uhd {
		c.flags = 0
	}
	switch {
	case c.count == 0, !s.active && d.model.family == lime:
		c.count = codeTimeout
		return
	case d.model.family == lime && timed && c.time <= 0:
		c.count = codeTimeError
		return
	case c.count > 4*d.model.mtu:
		c.count, last = 4*d.model.mtu, false
	}
	at := b.end
	if timed {
		at = d.indexOf(c.time)
	}
	if !b.excused {
		d.require(timed, "after a late or dry packet, a write without a time goes out at once")
		d.require(!b.open || at == b.end, "a burst must be ended before a pause")
		d.require(b.open || b.end == 0 || at >= b.end+restSamples, "a burst that abuts or overlaps the last one is late")
	}
	if b.excused && (!timed || c.count == 1) {
		b.excused = !last // the end of a burst from before the jump
		return
	}
	d.radiate(c.samples[0][:c.count], at, last)
	b.open, b.end, b.excused = !last, at+c.count, false
	if b.sending && last && d.model.family == uhd {
		d.report(0, flagEndBurst)
	}
	b.sending = b.sending && !last
}

func (d *Device) requireSound(c *call) {
	d.require(c.count > 0, "a write must not be empty")
	d.require(d.streams[tx].active, "the stream must be started before a write")
	d.require(!slices.ContainsFunc(c.samples[0], func(s complex64) bool {
		return !(math.Abs(float64(real(s))) <= 1 && math.Abs(float64(imag(s))) <= 1)
	}), "I and Q must stay within full scale")
	for _, other := range c.samples[1:] {
		d.require(!slices.ContainsFunc(other, func(s complex64) bool { return s != 0 }), "the second antenna must be silent")
	}
}

func (d *Device) noticeUnderrun() {
	if b := &d.burst; b.sending && d.model.family == uhd && d.now() > b.end {
		b.sending, b.dry = false, true
		d.report(codeUnderflow, 0)
	}
}

// radiate judges each write by its own time, as both families do: one that is late leaves the next unharmed.
func (d *Device) radiate(samples []complex64, at int64, last bool) {
	b := &d.burst
	d.noticeUnderrun()
	if b.dry {
		b.dry = false
		return
	}
	onAir := at + int64(d.config.Delay)
	abuts := d.model.family == uhd && !b.sending && onAir == b.aired
	late := at < d.now() || onAir < b.aired || abuts || d.air.lateNext
	if air, ok := d.config.Air.(rf.Transmitter); ok && !late {
		if analogue := d.config.Analogue; analogue != nil {
			vec.Scale(samples, samples, complex(units.Amplitude(d.ports[tx][0].Gain-analogue.Transmit), 0))
		}
		late = air.Write(samples, onAir, last) != nil
	}
	if late {
		d.report(codeTimeError, 0)
	} else {
		b.aired = onAir + int64(len(samples))
	}
	b.sending, d.air.lateNext = !late, false
}

func (d *Device) readStreamStatus(c *call) {
	timeout := time.Duration(c.timeout) * time.Microsecond
	d.noticeUnderrun()
	switch {
	case d.model.family == plain, d.model.family == uhd && c.way == rx:
		c.count = codeNotSupported
	case c.way == tx && len(d.reports) > 0:
		c.count, c.flags = d.reports[0].code, d.reports[0].flags
		d.reports = slices.Delete(d.reports, 0, 1)
	case c.way == tx && d.model.family == lime && !d.burst.open && d.idleAt != d.air.position:
		d.idleAt, c.count = d.air.position, codeUnderflow
	default:
		d.sleep(min(timeout, time.Millisecond))
		c.count = codeTimeout
	}
}
