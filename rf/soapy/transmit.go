package soapy

import (
	"fmt"
	"time"

	"github.com/lteue/lteue/rf"
)

const (
	// writeTimeout is long for a queue that holds a few milliseconds, and short enough not to lose the downlink.
	writeTimeout = 20 * time.Millisecond
	// statusTime is how long after a burst the device may still report on it.
	statusTime = 50 * time.Millisecond
	// maxReports bounds the status reports taken at once; a USRP sends one for every late packet.
	maxReports = 64
)

// transmitter is the state of the transmit stream. Indexes are those of the stamps, with the delay taken off.
type transmitter struct {
	zeros    []complex64
	open     bool  // the device expects more of the burst
	end      int64 // the index after the last sample written
	polledAt int64
	noStatus bool
}

// Write implements rf.Transmitter. A burst that the device finds late, or that runs dry,
// shows in Stats a little later; the next Write then starts afresh at its own time.
func (r *Radio) Write(samples []complex64, at int64, last bool) error {
	r.life.RLock()
	defer r.life.RUnlock()
	t := &r.transmitter
	switch lost := r.receiver.err.Load(); {
	case r.closed.Load():
		return rf.ErrClosed
	case lost != nil:
		return *lost
	case !r.options.Transmit:
		return errReceiveOnly
	}
	r.takeReports()
	at -= r.delay.Load()
	if !r.receiver.anchored || at < r.receiver.next {
		r.counts.late.Add(1)
		r.endBurst()
		return rf.ErrLate
	}
	if at != t.end {
		r.endBurst()
	}
	if at < t.end {
		// A longer delay, or the sample that ended a broken burst, has taken the first samples' time.
		samples, at = samples[min(t.end-at, int64(len(samples))):], t.end
	}
	if len(samples) == 0 && last {
		r.endBurst()
	}
	return r.send(samples, at, last)
}

func (r *Radio) send(samples []complex64, at int64, last bool) error {
	t, s := &r.transmitter, r.streams[rf.Transmit]
	for len(samples) > 0 {
		piece, flags := samples[:min(len(samples), len(t.zeros))], 0
		if !t.open || !r.profile.stampsOnce {
			flags |= flagHasTime
		}
		if last && len(piece) == len(samples) {
			flags |= flagEndBurst
		}
		got := s.write(piece, t.zeros, flags, r.stampOf(at), writeTimeout)
		switch {
		case got.code == 0, got.code == codeTimeout, got.code == codeTimeError, got.code == codeUnderflow:
			r.counts.late.Add(1)
			return rf.ErrLate
		case got.code < 0 || got.code > len(piece):
			return fmt.Errorf("%w (%s: transmitting failed: %s): check its cable and power", ErrLost, r.name(), s.reason())
		}
		samples, at = samples[got.code:], at+int64(got.code)
		t.open, t.end = !last || len(samples) > 0, at
	}
	return nil
}

// endBurst closes an open burst with one zero, since drivers do not take an empty write.
func (r *Radio) endBurst() {
	if t := &r.transmitter; t.open {
		_ = r.send(t.zeros[:1], t.end, true) // if the device has gone, the next call says so
		t.open = false
	}
}

// followBurst, called while reading, ends a burst that was never continued and hears how the last ones went.
func (r *Radio) followBurst() {
	t, now := &r.transmitter, r.receiver.next
	if !r.options.Transmit || t.end < now-r.samplesIn(statusTime.Nanoseconds()) {
		return
	}
	if now > t.end {
		r.endBurst()
	}
	if now < t.polledAt || now-t.polledAt >= r.samplesIn(time.Millisecond.Nanoseconds()) {
		r.takeReports()
	}
}

func (r *Radio) takeReports() {
	t := &r.transmitter
	t.polledAt = r.receiver.next
	var late, dry bool
	for i := 0; i < maxReports && !t.noStatus; i++ {
		code := r.streams[rf.Transmit].status().code
		t.noStatus = code == codeNotSupported
		idle := code == codeUnderflow && r.profile.idleUnderflows
		late = late || code == codeTimeError
		dry = dry || code == codeCorruption || code == codeUnderflow && !idle
		if code == codeTimeout || code == codeStreamError || idle {
			break
		}
	}
	if late {
		r.counts.late.Add(1)
	}
	if dry {
		r.counts.underruns.Add(1)
	}
	if late || dry {
		r.endBurst()
	}
}
