package soapy

import (
	"fmt"
	"math"
	"time"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/internal/antennas"
)

const (
	// writeTimeout is long for a queue that holds a few milliseconds, and short enough not to lose the downlink.
	writeTimeout = 20 * time.Millisecond
	// statusTime is how long after a burst the device may still report on it.
	statusTime = 50 * time.Millisecond
	// maxReports bounds the status reports taken at once; a USRP sends one for every late packet.
	maxReports = 64

	// A burst that starts where the last one ended is late: a USRP needs a few clocks between them, and a LimeSDR pads
	// its last packet. So a finished burst stays open for the next subframe's, until its end is only lingerUntil ahead
	// of the reader. Then tailTime of zeros flushes the filters, and nothing is sent for restSamples.
	lingerUntil = 2250 * time.Microsecond
	tailTime    = 40 * time.Microsecond
	restSamples = 12

	// On a shared connector the zeros cost downlink, which in TDD resumes 20.3 µs after the uplink (TS 36.211 8.1).
	// So the tail is only the transmit filters' half of the delay and sharedTailTime, and no subframe is bridged.
	sharedTailTime   = 10 * time.Microsecond
	sharedBridgeTime = 900 * time.Microsecond

	// unpolledEnds is how many ends of bursts a driver with a slow status may hold, so that the oldest has surely passed.
	unpolledEnds = 8
	// Such a driver's lateness is probed at the first maxProbes bursts that follow a pause of isolatedAfter, as preambles do.
	maxProbes, isolatedAfter = 1000, 8 * time.Millisecond
)

// transmitter is the state of the transmit stream. Indexes are those of the stamps, with the delay taken off.
type transmitter struct {
	zeros    []complex64
	open     bool  // the device expects more of the burst
	lingers  bool  // the writer has finished it
	end      int64 // the index at which the next write may start
	polledAt int64
	noStatus bool
	ends     int // of bursts, that a driver with a slow status has yet to tell
	probes   int
	// recent holds the latest writes, by the received samples that they coincide with.
	recent [8]struct{ from, to int64 }
	writes int
}

// forget starts on a new time base.
func (t *transmitter) forget() {
	t.end = math.MinInt64
	clear(t.recent[:])
}

// echoes reports whether the received samples between two indices hold the radio's own signal, as they do in TDD.
func (r *Radio) echoes(from, to int64) bool {
	for _, sent := range r.transmitter.recent {
		if sent.from < to && from < sent.to {
			return r.oneCarrier.Load()
		}
	}
	return false
}

// Write implements rf.Transmitter. A burst that the device finds late, or that runs dry,
// shows in Stats a little later; the next Write then starts afresh at its own time.
func (r *Radio) Write(samples []complex64, at int64, last bool) error {
	return r.write(channelSamples{samples}, at, last)
}

// UplinkAntennas implements rf.MIMOTransmitter.
func (r *Radio) UplinkAntennas() int { return r.options.UplinkAntennas }

// WriteAntennas implements rf.MIMOTransmitter.
func (r *Radio) WriteAntennas(carrier int, samples [][]complex64, at int64, last bool) error {
	if carrier != 0 {
		return fmt.Errorf("%s has no carrier %d", r.name(), carrier)
	}
	if err := antennas.Check(samples, r.options.UplinkAntennas); err != nil {
		return fmt.Errorf("%s: %w", r.name(), err)
	}
	var channels channelSamples
	copy(channels[:], samples)
	return r.write(channels, at, last)
}

// after returns what follows the first n samples.
func (c channelSamples) after(n int) channelSamples {
	for i, samples := range c {
		c[i] = samples[min(n, len(samples)):]
	}
	return c
}

// piece returns the first n samples, with zeros for the channels that have none.
func (c channelSamples) piece(n int, zeros []complex64) channelSamples {
	for i, samples := range c {
		if len(samples) == 0 {
			samples = zeros
		}
		c[i] = samples[:n]
	}
	return c
}

func (r *Radio) write(samples channelSamples, at int64, last bool) error {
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
	recent := &t.recent[t.writes%len(t.recent)]
	recent.from, recent.to, t.writes = at, at+int64(len(samples[0])), t.writes+1
	at -= r.delay.Load()
	if !r.receiver.anchored || at < r.receiver.next {
		r.counts.late.Add(1)
		r.endBurst()
		return rf.ErrLate
	}
	if pause := at - t.end; t.open && pause > r.longestBridge() {
		r.endBurstWith(r.tail())
	} else if t.open && pause > 0 {
		if err := r.send(channelSamples{t.zeros[:pause]}, t.end, false); err != nil {
			return err
		}
	}
	if at < t.end {
		// A longer delay, or the end of a broken burst, has taken the first samples' time.
		samples, at = samples.after(int(t.end-at)), t.end
	}
	t.lingers = last
	isolated := t.end < at-r.samplesIn(isolatedAfter.Nanoseconds())
	err := r.send(samples, at, false)
	if err == nil && isolated && r.profile.slowStatus {
		r.probeLateness(at)
	}
	return err
}

// probeLateness counts a burst as late if the device's clock has passed its start. That is for a driver which
// drops late bursts in silence. Asking costs a round trip over USB, so it is done only early in a run.
func (r *Radio) probeLateness(start int64) {
	t := &r.transmitter
	if t.probes == maxProbes {
		return
	}
	t.probes++
	if now, ok := r.dev.now(); ok && now > r.stampOf(start) {
		r.counts.late.Add(1)
	}
}

// longestBridge is the longest pause, in samples, that is filled with zeros to keep a burst open.
func (r *Radio) longestBridge() int64 {
	if r.sharesConnector() {
		return r.samplesIn(sharedBridgeTime.Nanoseconds())
	}
	return int64(len(r.transmitter.zeros))
}

// tail is the number of zeros that end a finished burst.
func (r *Radio) tail() int64 {
	usual := r.samplesIn(tailTime.Nanoseconds())
	if r.sharesConnector() {
		return min(max(r.delay.Load(), 0)/2+r.samplesIn(sharedTailTime.Nanoseconds()), usual)
	}
	return usual
}

func (r *Radio) send(samples channelSamples, at int64, last bool) error {
	t, s := &r.transmitter, r.streams[rf.Transmit]
	for len(samples[0]) > 0 {
		// Every piece is stamped: after a late or dry packet, a USRP or LimeSDR sends one without a time at once.
		n, flags := min(len(samples[0]), len(t.zeros)), flagHasTime
		if last && n == len(samples[0]) {
			flags |= flagEndBurst
		}
		got := s.write(samples.piece(n, t.zeros), flags, r.stampOf(at), writeTimeout)
		switch {
		case got.code == 0, got.code == codeTimeout, got.code == codeTimeError, got.code == codeUnderflow:
			r.counts.late.Add(1)
			return rf.ErrLate
		case got.code < 0 || got.code > n:
			return fmt.Errorf("%w (%s: transmitting failed: %s): check its cable and power", ErrLost, r.name(), s.reason())
		}
		samples, at = samples.after(got.code), at+int64(got.code)
		t.open, t.end = !last || len(samples[0]) > 0, at
	}
	return nil
}

// endBurst closes an open burst with one zero, since drivers do not take an empty write.
func (r *Radio) endBurst() { r.endBurstWith(1) }

func (r *Radio) endBurstWith(zeros int64) {
	if t := &r.transmitter; t.open {
		_ = r.send(channelSamples{t.zeros[:zeros]}, t.end, true) // if the device has gone, the next call says so
		t.open, t.end = false, t.end+max(restSamples, r.buffering.padding)
		t.ends++
	}
}

// followBurst, called while reading, ends a burst that was never continued and hears how the last ones went.
func (r *Radio) followBurst() {
	t, now := &r.transmitter, r.receiver.next
	switch {
	case !t.open && (!r.options.Transmit || t.end < now-r.samplesIn(statusTime.Nanoseconds())):
		return
	case now > t.end:
		r.endBurst()
	case t.lingers && t.end-now < r.samplesIn(lingerUntil.Nanoseconds()):
		r.endBurstWith(r.tail())
	}
	if now < t.polledAt || now-t.polledAt >= r.samplesIn(time.Millisecond.Nanoseconds()) {
		r.takeReports()
	}
}

func (r *Radio) takeReports() {
	t := &r.transmitter
	t.polledAt = r.receiver.next
	reports := maxReports
	if r.profile.slowStatus {
		// They are fetched only because the driver would keep them for ever.
		reports = min(max(t.ends-unpolledEnds, 0), 1)
		t.ends -= reports
	}
	var late, dry bool
	for i := 0; i < reports && !t.noStatus; i++ {
		code := r.streams[rf.Transmit].status().code
		t.noStatus = code == codeNotSupported
		idle := code == codeUnderflow && r.profile.idleUnderflows
		late = late || code == codeTimeError
		dry = dry || code == codeCorruption || code == codeUnderflow && !idle
		if code == codeTimeout || code == codeStreamError {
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
