package boards

import (
	"slices"
	"time"
)

const (
	// patience is how long the clock waits for a driver's thread. It runs out only if the driver holds data back.
	patience = 3 * time.Second
	// soapyTimeout is readStream's result when it has no samples.
	soapyTimeout = -1
)

// Fault is something that goes wrong around a board. The board and its driver decide what comes of it.
type Fault uint8

// The faults.
const (
	// Stall lets time pass while the program neither reads nor writes. The driver's own threads go on.
	Stall Fault = iota
	// Choke lets time pass while the USB carries no samples, as behind a busy hub.
	Choke
	// Unplug takes the board off the bus for good.
	Unplug
)

type injected struct {
	fault  Fault
	length time.Duration
}

// span is a stretch of the air's samples.
type span struct{ from, to int64 }

// clock holds a board in step with its host: time passes only when the program asks for samples that the driver
// does not have, and only once all that it wrote for that time has come through. So no host is too slow.
type clock struct {
	streaming bool
	// read is the index of the sample that the program gets next.
	read int64
	// inDriver counts the transfers of samples that the driver has not submitted again.
	inDriver int
	// written holds the program's writes, and arrived is the end of the last to have reached the board.
	written []span
	arrived int64
	// unheld is set while time passes without the program, so that the board can overflow.
	unheld, choked bool
	// stopped is closed when the driver has stopped a stream.
	stopped chan struct{}
}

// Inject makes a fault strike at the program's next read. Any goroutine may call it, even from within the air.
func (b *Board) Inject(fault Fault, length time.Duration) { b.faults <- injected{fault, length} }

// Unplug takes the board off the bus at once.
func (b *Board) Unplug() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.unplug()
}

func (b *Board) unplug() {
	b.unplugged = true
	b.stopStream()
	b.bus.abort()
}

// Elapsed returns the air time that has passed.
func (b *Board) Elapsed() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	return time.Duration(float64(b.air.now) / b.air.rate * 1e9)
}

// startStream is called by hardware whose first sample will be of that index.
func (b *Board) startStream(first int64) {
	b.streaming, b.read, b.inDriver, b.written, b.arrived = true, first, 0, nil, 0
	b.air.checkRate(b.hardware.port(rx, 0).Rate)
}

func (b *Board) stopStream() {
	b.streaming = false
	b.changed.Broadcast()
}

// overflows reports whether the board's buffer has no room for another packet.
func (b *Board) overflows() bool { return b.unheld && b.samples.queued >= b.model.bufferBytes }

// runFor lets time pass until the driver has that many samples for the program.
func (b *Board) runFor(samples int64) {
	for len(b.faults) > 0 {
		b.strike(<-b.faults)
	}
	for target := b.read + samples; b.streaming && b.samples.taken < target; {
		if !b.awaitTransfer() && b.air.now >= target {
			break
		}
		n := b.hardware.packetSamples()
		b.await(func() bool { return !b.owed(b.air.now + int64(n)) })
		b.hardware.run(n)
	}
	b.awaitDriver()
}

func (b *Board) strike(f injected) {
	if f.fault == Unplug {
		b.unplug()
		return
	}
	b.unheld, b.choked = true, f.fault == Choke
	for end := b.air.now + int64(f.length.Seconds()*b.air.rate); b.air.now < end; {
		b.awaitTransfer()
		b.hardware.run(b.hardware.packetSamples())
	}
	b.unheld, b.choked = false, false
	b.carry(b.samples)
	b.awaitDriver()
}

// noteStopping lets time pass while a driver stops a stream, since it waits for its transfers to end.
func (b *Board) noteStopping(begins bool) {
	if b.stopped != nil {
		close(b.stopped)
		b.stopped = nil
	}
	if begins && b.model.threaded {
		b.stopped = make(chan struct{})
		go b.runUntil(b.stopped)
	}
}

func (b *Board) runUntil(stopped <-chan struct{}) {
	// One transfer is filled each millisecond.
	for {
		select {
		case <-stopped:
			return
		case <-time.After(time.Millisecond):
		}
		b.mu.Lock()
		for waiting := len(b.samples.submitted); b.stopped == stopped && b.streaming && waiting > 0 && len(b.samples.submitted) == waiting; {
			b.hardware.run(b.hardware.packetSamples())
		}
		b.mu.Unlock()
	}
}

// awaitTransfer reports whether the host has room for samples. A driver with a thread of its own soon will.
func (b *Board) awaitTransfer() bool {
	if b.model.threaded {
		b.await(func() bool { return len(b.samples.submitted) > 0 })
	}
	return len(b.samples.submitted) > 0
}

// awaitDriver waits until a driver's thread has taken in all that was sent to it.
func (b *Board) awaitDriver() {
	if b.model.threaded {
		b.await(func() bool { return b.inDriver == 0 })
	}
}

// owed reports whether samples that were written for the time from now to an index are still on their way.
func (b *Board) owed(until int64) bool {
	b.written = slices.DeleteFunc(b.written, func(s span) bool { return s.to <= b.arrived || max(s.from, b.arrived) < b.air.now })
	return len(b.written) > 0 && max(b.written[0].from, b.arrived) < until
}

func (b *Board) await(done func() bool) {
	if !b.streaming || done() {
		return
	}
	expired := false
	timer := time.AfterFunc(patience, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		expired = true
		b.changed.Broadcast()
	})
	defer timer.Stop()
	for b.streaming && !expired && !done() {
		b.changed.Wait()
	}
}

// noteRead follows the program's place in the stream: by the stamps, or else by counting.
func (b *Board) noteRead(result, ns int64) {
	clocked, stamps := b.hardware.(clocked)
	switch {
	case result == soapyTimeout:
		b.read = max(b.read, b.samples.taken) // the driver has dropped the rest
	case result > 0 && stamps:
		b.read = max(b.read, clocked.indexAt(ns)+result)
	case result > 0:
		b.read = min(b.read+result, max(b.read, b.samples.taken))
	}
}

func (b *Board) noteWrite(samples, ns int64) {
	if clocked, stamps := b.hardware.(clocked); stamps && b.model.threaded {
		from := clocked.indexAt(ns)
		b.written = append(b.written, span{from, from + samples})
	}
}
