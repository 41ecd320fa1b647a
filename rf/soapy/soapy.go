// Package soapy runs USRP, LimeSDR, bladeRF and other radios through SoapySDR, as an
// rf.Radio that is also a Transmitter, a MIMOTransmitter, a TimedTuner, an Amplifier and a Monitor.
//
// The library is loaded at run time, so building needs cgo but no SoapySDR package.
package soapy

import (
	"cmp"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/rf"
)

const logPeriod = 100 * time.Millisecond

var (
	// ErrNoLibrary is returned when SoapySDR cannot be loaded.
	ErrNoLibrary = errors.New("SoapySDR is not available")
	// ErrListensOnly is the rf.ErrSetting of opening the transmitter of a radio that cannot send at a stated time.
	ErrListensOnly = refuse("it cannot transmit at a stated time, as LTE needs, so it only listens")
	// ErrLost is returned once restarting the stream has not brought samples back.
	ErrLost = errors.New("the radio has stopped")
)

// Device says what has been opened.
type Device struct {
	// Profile is the family whose rules apply, such as "USRP B2xx" or "generic".
	Profile string
	// Hardware is the driver's name for the model, and Serial its number if it has one.
	Hardware, Serial string
	// Timestamps is false for a device that cannot say how many samples it lost, nor transmit on time.
	Timestamps bool
}

// Radio is an open device. Tune, the gains, the delay and Stats may be used from any goroutine.
type Radio struct {
	lib      library
	dev      device
	profile  *profile
	options  Options
	args     arguments
	identity Device
	rate     float64
	// untimed is set if the stamps of the samples must be ignored.
	untimed bool
	// linkSpeed is that of the network interface that leads to the device, in bits a second; 0 if unknown.
	linkSpeed float64
	buffering buffering
	ports     [2][]port // by direction
	streams   [2]stream
	active    [2]bool

	receiver    receiver
	transmitter transmitter
	leveller    leveller
	tunings     chan timedTuning
	oneCarrier  atomic.Bool // the receiver hears the transmitter
	delay       atomic.Int64
	gains       [2]atomic.Pointer[rf.Gain]
	counts      struct{ overflows, gaps, lost, timeBases, restarts, late, underruns, clipped atomic.Int64 }

	state struct { // what the control calls have set
		sync.Mutex
		carriers  [2]float64
		reference float64 // the receive gain that levels are referred to
		fullScale *float64
	}
	calibratedAt  [2]float64
	referenceLost bool
	opened        atomic.Bool

	control sync.Mutex   // orders the calls that change the device
	life    sync.RWMutex // held for reading by every use of the device
	logging sync.Mutex
	logged  struct {
		message string
		at      time.Time
	}
	closing   chan struct{}
	closed    atomic.Bool
	closeOnce func() error
}

// Open finds the device that a SoapySDR string names, such as "driver=uhd,type=b200",
// sets it up and starts it receiving. The string must name the driver. With
// realtime=false it names a simulated device, whose time is not the wall clock's.
//
// UHD's messages go to Options.Log. To that end Open, Find and Installed set UHD_LOG_CONSOLE_LEVEL
// and UHD_LOG_FASTPATH_DISABLE in the environment, unless the first already names a level.
func Open(deviceArgs string, options Options) (*Radio, error) {
	args, err := parseArgs(deviceArgs)
	if err != nil {
		return nil, err
	}
	options.complete(args)
	if err := options.check(); err != nil {
		return nil, err
	}
	lib, err := load()
	if err != nil {
		return nil, err
	}
	return open(lib, args, options)
}

func open(lib library, args arguments, options Options) (*Radio, error) {
	r := &Radio{lib: lib, options: options, args: args, closing: make(chan struct{}), tunings: make(chan timedTuning, queuedTunings)}
	r.closeOnce = sync.OnceValue(r.shutDown)
	r.leveller.requests = make(chan request, 1)
	go r.attend()
	if err := <-elsewhere(r.setUp); err != nil {
		_ = r.Close() // the first error is the cause
		return nil, err
	}
	r.opened.Store(true)
	r.drainLog()
	return r, nil
}

// elsewhere runs a function on an ordinary thread. A driver's threads inherit
// the core and priority of the one that starts them, and its calls may never return.
func elsewhere(f func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- f() }()
	return done
}

// use runs a function that changes the device, unless the radio is closed.
func (r *Radio) use(f func() error) error {
	r.life.RLock()
	defer r.life.RUnlock()
	r.control.Lock()
	defer r.control.Unlock()
	if r.closed.Load() {
		return rf.ErrClosed
	}
	return f()
}

// Info describes the stream.
func (r *Radio) Info() rf.Info {
	r.state.Lock()
	defer r.state.Unlock()
	info := rf.Info{Name: r.name(), Rate: r.rate, Channels: r.options.Channels, Frequency: r.state.carriers[rf.Receive], OverTheAir: true}
	info.RealTime = r.args["realtime"] != "false"
	if r.state.fullScale != nil {
		const nearZero = 1e-9 // 0 would mean uncalibrated
		info.FullScale = cmp.Or(*r.state.fullScale-r.state.reference, nearZero)
	}
	return info
}

// SetFullScale calibrates the level: dBm is the power at the connector that would give 0 dBFS at a receive gain of 0 dB.
func (r *Radio) SetFullScale(dBm float64) {
	r.state.Lock()
	defer r.state.Unlock()
	r.state.fullScale = &dBm
}

func (r *Radio) name() string { return cmp.Or(r.identity.Hardware, r.args.lookup("driver")) }

func (r *Radio) carrier(way rf.Direction) float64 {
	r.state.Lock()
	defer r.state.Unlock()
	return r.state.carriers[way]
}

// Device says what has been opened.
func (r *Radio) Device() Device { return r.identity }

// Stats implements rf.Monitor.
func (r *Radio) Stats() rf.Stats {
	c := &r.counts
	return rf.Stats{
		Overflows: c.overflows.Load(), Gaps: c.gaps.Load(), LostSamples: c.lost.Load(), TimeBases: c.timeBases.Load(),
		Restarts: c.restarts.Load(), Late: c.late.Load(), Underruns: c.underruns.Load(), Clipped: c.clipped.Load(),
	}
}

// Delay returns the number of samples by which Write transmits early to make up for the device's filters.
func (r *Radio) Delay() int { return int(r.delay.Load()) }

// SetDelay changes that number from the next Write on.
func (r *Radio) SetDelay(samples int) { r.delay.Store(int64(samples)) }

// attend does what the reader must not wait for.
func (r *Radio) attend() {
	ticker := time.NewTicker(logPeriod)
	defer ticker.Stop()
	external := r.options.Clock != "" && r.options.Clock != "internal"
	for ticks := 0; ; {
		select {
		case <-ticker.C:
			ticks++
			if external && ticks%int(time.Second/logPeriod) == 0 && r.opened.Load() {
				r.watchReference()
			}
			r.life.RLock()
			if !r.closed.Load() {
				r.drainLog()
			}
			r.life.RUnlock()
		case asked := <-r.leveller.requests:
			r.serve(asked)
		case asked := <-r.tunings:
			r.serveTuning(asked)
		case <-r.closing:
			return
		}
	}
}
