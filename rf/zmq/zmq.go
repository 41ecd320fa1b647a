// Package zmq is srsRAN's ZeroMQ radio, in pure Go: an rf.Radio and
// rf.Transmitter that exchanges samples with srsENB over TCP or Unix sockets.
//
// The link carries no timestamps: time is the count of samples in each
// direction, and the eNB sends at most 4 ms more than it has received. The radio
// has no goroutine; Read and Write serve every socket, and Read pads the uplink with zeros.
//
// Ports with different rx_freq are carriers, and those with the same are a carrier's antennas. The radio is
// an rf.Aggregator of them all, and an rf.MIMOTransmitter on as many of each carrier's tx_ports as Options asks for.
package zmq

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/internal/antennas"
	"github.com/lteue/lteue/rf/internal/deviceargs"
)

const (
	sampleBytes = 8
	// ringBlocks bounds the uplink that waits to be sent, in milliseconds.
	ringBlocks = 12
	// maxReadBlocks keeps the padding of one Read short of the next reply's time.
	maxReadBlocks = 2
	// maxAheadBlocks bounds how far past the downlink a burst may lie.
	maxAheadBlocks = 100

	defaultTimeout = 15 * time.Second
)

var (
	// ErrSilent is returned when the peer has been absent or silent for the timeout. A later Read tries again.
	ErrSilent = errors.New("the ZeroMQ peer is silent")
	// ErrRate is returned when the peer's replies show that its base_srate differs from ours.
	ErrRate error = rateError{}
)

// rateError lets a verdict tell a wrong rate from a failed radio, with no knowledge of this package.
type rateError struct{}

func (rateError) Error() string { return "base_srate differs from the eNB's" }

func (rateError) WrongRate() {}

// Options holds what srsUE's device arguments do not.
type Options struct {
	// Frequency is the downlink carrier in Hz. If the ports are on several, it chooses the one that comes first.
	Frequency float64
	// UplinkAntennas is how many tx_ports each carrier with an uplink transmits on; 1 by default. Any others carry zeros.
	UplinkAntennas int
	// Timeout is how long the peer may be absent or silent; 15 s by default.
	Timeout time.Duration
	// Log hears of waits and restarts. Read and Write call it, and it must not call the Radio.
	Log func(message string)
}

// Radio is the UE's end of the link.
type Radio struct {
	config  config
	options Options
	info    rf.Info
	block   int64 // samples in a millisecond

	down []downlink
	up   []uplink
	// uplinkOf gives the place in up of the first antenna of each of the carriers that transmits.
	carriers []rf.Component
	uplinkOf []int
	air      timeline
	scratch  []byte
	polls    []unix.PollFd

	// shared is set in a combiner, which outlasts any peer that is not the right one.
	shared bool
	// stray says what was wrong with the last connection that was dropped.
	stray    string
	joined   bool
	started  bool  // a Read has returned samples
	position int64 // the index of the next downlink sample
	origin   int64 // the index of the timeline's first sample
	lag      int64 // how far behind the downlink Read leaves the uplink open

	busy   sync.Mutex // keeps Close from taking the descriptors away during a call
	ctx    context.Context
	cancel context.CancelFunc
	wake   [2]int
	closed func()
}

// Open binds the uplink ports named by srsUE's device_args, such as
// "tx_port=tcp://*:2001,rx_port=tcp://localhost:2000,base_srate=23.04e6".
// The first Read connects, so the eNB may start before or after.
func Open(deviceArgs string, options Options) (*Radio, error) {
	c, err := parseArgs(deviceArgs)
	if err != nil {
		return nil, deviceargs.Refused(err)
	}
	primary, err := c.carrierAt(options.Frequency)
	if err != nil {
		return nil, deviceargs.Refused(err)
	}
	return open(c, options, primary)
}

func open(c config, options Options, first carrier) (r *Radio, err error) {
	if c.failOnDisconnect {
		options.Timeout = cmp.Or(options.Timeout, c.notice)
	}
	options.Timeout = cmp.Or(options.Timeout, max(defaultTimeout, c.notice))
	options.UplinkAntennas = cmp.Or(options.UplinkAntennas, 1)
	r = &Radio{config: c, options: options, block: int64(math.Round(c.rate / 1000)), scratch: make([]byte, 32<<10)}
	r.info.Rate = c.rate
	if err := r.arrange(first); err != nil {
		return nil, deviceargs.Refused(err)
	}
	r.air = timeline{zeros: make([]complex64, r.block)}
	r.polls = make([]unix.PollFd, 0, 1+2*maxPorts)
	r.wake, err = wakePipe()
	if err != nil {
		return nil, fmt.Errorf("opening the ZeroMQ radio: %w", err)
	}
	r.ctx, r.cancel = context.WithCancel(context.Background())
	r.closed = sync.OnceFunc(r.release)
	for i := range r.up {
		if err := r.up[i].listen(); err != nil {
			r.closed()
			return nil, err
		}
	}
	return r, nil
}

// Info describes the stream.
func (r *Radio) Info() rf.Info { return r.info }

// Read implements rf.Radio. It returns at most 2 ms. After a restart of the eNB it starts a new time base.
func (r *Radio) Read(buffers [][]complex64) (n int, at int64, err error) {
	r.busy.Lock()
	defer r.busy.Unlock()
	if len(buffers) != r.info.Channels && len(buffers) != len(r.down) || len(buffers[0]) == 0 {
		return 0, 0, fmt.Errorf("%s: Read needs %d buffers that are not empty", r.info.Name, r.info.Channels)
	}
	n = min(len(buffers[0]), int(maxReadBlocks*r.block))
	for began := time.Now(); ; {
		err = r.receive(buffers, n)
		if err == nil {
			at = r.position
			r.position, r.started = at+int64(n), true
			return n, at, nil
		}
		if !r.drop(err) || time.Since(began) > r.options.Timeout {
			return 0, 0, err
		}
	}
}

func (r *Radio) receive(buffers [][]complex64, n int) error {
	if r.ctx.Err() != nil {
		return rf.ErrClosed
	}
	if !r.joined {
		if err := r.join(); err != nil {
			return err
		}
	}
	for i := range r.down {
		if i < len(buffers) {
			r.down[i].into = asBytes(buffers[i][:n])
		} else {
			r.down[i].discard += int64(n) * sampleBytes
		}
	}
	r.releaseUpTo(r.position + int64(n) - r.lag - r.origin)
	return r.await(func() bool {
		for i := range r.down {
			if r.down[i].wants() {
				return false
			}
		}
		return true
	})
}

// Write implements rf.Transmitter. Without a tx_port, or while the eNB is away, the samples are lost, as on the air.
func (r *Radio) Write(samples []complex64, at int64, last bool) error {
	return r.WriteCarrier(0, samples, at, last)
}

// WriteCarrier implements rf.Aggregator.
func (r *Radio) WriteCarrier(carrier int, samples []complex64, at int64, last bool) error {
	return r.WriteAntennas(carrier, [][]complex64{samples}, at, last)
}

// UplinkAntennas implements rf.MIMOTransmitter.
func (r *Radio) UplinkAntennas() int { return r.options.UplinkAntennas }

// WriteAntennas implements rf.MIMOTransmitter.
func (r *Radio) WriteAntennas(carrier int, samples [][]complex64, at int64, _ bool) error {
	if err := antennas.Check(samples, r.options.UplinkAntennas); err != nil {
		return fmt.Errorf("%s: %w", r.info.Name, err)
	}
	r.busy.Lock()
	defer r.busy.Unlock()
	switch {
	case r.ctx.Err() != nil:
		return rf.ErrClosed
	case carrier < 0 || carrier >= len(r.carriers) || !r.carriers[carrier].Transmits:
		return errors.New("the ZeroMQ radio cannot transmit: add a tx_port for this carrier to its device arguments")
	case !r.joined || at-r.origin < max(r.air.released, r.up[r.uplinkOf[carrier]].written):
		return rf.ErrLate
	case at+int64(len(samples[0]))-r.position > maxAheadBlocks*r.block:
		return fmt.Errorf("%s: a burst ends more than %d ms after the downlink that has been read", r.info.Name, maxAheadBlocks)
	}
	if err := r.transmit(r.up[r.uplinkOf[carrier]:], samples, at-r.origin); err != nil && !r.drop(err) {
		return err
	}
	return nil
}

// transmit lets a lone carrier's burst go at once. With several, another may yet have a burst for the same time.
// ports starts with those of the antennas.
func (r *Radio) transmit(ports []uplink, samples [][]complex64, at int64) error {
	for done := 0; done < len(samples[0]); {
		n := min(len(samples[0])-done, int(ringBlocks/2*r.block))
		end := at + int64(n)
		for antenna := range samples {
			u := &ports[antenna]
			hasRoom := func() bool { return (end-int64(len(u.ring)))*sampleBytes <= u.sent }
			if !hasRoom() {
				r.releaseUpTo(end - int64(len(u.ring)) + r.block)
				if err := r.await(hasRoom); err != nil {
					return err
				}
			}
			u.put(samples[antenna][done:done+n], at)
		}
		done, at = done+n, end
	}
	if len(r.carriers) == 1 {
		r.releaseUpTo(at)
	}
	return r.pump()
}

// releaseUpTo lets the uplink go in whole milliseconds. That makes few messages,
// and however this process ends, its successor finds the eNB at a subframe's edge.
func (r *Radio) releaseUpTo(end int64) {
	r.air.released += max(end-r.air.released, 0) / r.block * r.block
}

// drop ends the session after an error, and reports whether a new one may follow unasked.
func (r *Radio) drop(err error) bool {
	var lost *lostError
	again := errors.As(err, &lost) && !r.config.failOnDisconnect
	if again && r.joined {
		r.log("%v; waiting for the eNB to come back", err)
	}
	r.disconnect()
	return again
}

func (r *Radio) disconnect() {
	for i := range r.down {
		r.down[i].reset()
	}
	for i := range r.up {
		u := &r.up[i]
		u.reset()
		if u.written > 0 {
			clear(u.ring)
		}
		u.written = 0
	}
	r.air.released, r.joined = 0, false
}

func (r *Radio) log(format string, arguments ...any) {
	if r.options.Log != nil {
		r.options.Log(fmt.Sprintf(format, arguments...))
	}
}

// Close implements rf.Radio.
func (r *Radio) Close() error {
	r.closed()
	return nil
}

func (r *Radio) release() {
	r.cancel()
	_ = unix.Close(r.wake[1]) // the hang-up ends any poll
	r.busy.Lock()
	defer r.busy.Unlock()
	r.levelUplinks()
	r.disconnect()
	for i := range r.up {
		r.up[i].stopListening()
	}
	_ = unix.Close(r.wake[0])
}

// asBytes gives samples the link's form, which is the host's.
func asBytes(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), len(samples)*sampleBytes)
}
