// Package soapy runs USRP, LimeSDR and other radios through SoapySDR, as an
// rf.Radio that is also a Transmitter, a Tuner, an Amplifier and a Monitor.
//
// The library is loaded at run time, so building needs cgo but no SoapySDR package.
package soapy

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/internal/deviceargs"
)

const (
	defaultBandwidth = 20e6
	defaultTimeout   = time.Second
	closeLimit       = 1500 * time.Millisecond
	// drainTime lets the last burst leave, which the order to stop could overtake.
	drainTime = 20 * time.Millisecond
	maxDelay  = 10000
	logPeriod = 100 * time.Millisecond
)

var (
	// ErrNoLibrary is returned when SoapySDR cannot be loaded.
	ErrNoLibrary = errors.New("SoapySDR is not available")
	// ErrLost is returned once restarting the stream has not brought samples back.
	ErrLost = errors.New("the radio has stopped")
)

func refuse(format string, arguments ...any) error {
	return deviceargs.Refused(fmt.Errorf(format, arguments...))
}

// Options set a radio up. Only Frequency is required; zero or nil leaves a value to the device's profile.
type Options struct {
	// Frequency and Uplink are the carriers in Hz.
	Frequency, Uplink float64
	// Transmit opens the transmitter, which needs Uplink. Without it, that side of the device is never touched.
	Transmit bool
	// Channels is the number of receive antennas; 1 by default.
	Channels int
	// Rate is the sample rate to ask for. Info has the one that the device chose.
	Rate float64
	// Bandwidth is the width in Hz of the channel that the default rate must hold,
	// as far as the device can; 20 MHz by default.
	Bandwidth float64
	// ReceiveGain and TransmitGain are in dB, and must be within the device's range. Without
	// ReceiveGain the gain is automatic, and samples are scaled as if it stayed what it is after Open.
	// TransmitGain also becomes the top of the range, so that power control cannot exceed it.
	ReceiveGain, TransmitGain *float64
	// ReceiveAntenna and TransmitAntenna are the driver's names for connectors, such as RX2 or LNAW.
	ReceiveAntenna, TransmitAntenna string
	// Clock is the frequency reference, such as internal, external or gpsdo. It must lock.
	Clock string
	// Delay is the number of samples from a transmission's stamp to the stamp of its own echo.
	Delay *int
	// Timeout is how long the stream may be dead before it is restarted; 1 s by default.
	Timeout time.Duration
	// Log hears the driver's messages and the radio's own. Calls come from any goroutine, one at a time.
	Log func(level slog.Level, message string)
}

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
	ports    [2][]port // by direction
	streams  [2]stream
	active   [2]bool

	receiver    receiver
	transmitter transmitter
	leveller    leveller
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
func Open(deviceArgs string, options Options) (*Radio, error) {
	args, err := parseArgs(deviceArgs)
	if err != nil {
		return nil, err
	}
	options.Channels = cmp.Or(options.Channels, 1)
	options.Bandwidth = cmp.Or(options.Bandwidth, defaultBandwidth)
	options.Timeout = cmp.Or(options.Timeout, defaultTimeout)
	options.Clock = cmp.Or(options.Clock, args.lookup("clock_source"), args.lookup("clock"))
	options.ReceiveAntenna = cmp.Or(options.ReceiveAntenna, args.lookup("rxant"))
	options.TransmitAntenna = cmp.Or(options.TransmitAntenna, args.lookup("txant"))
	if err := options.check(); err != nil {
		return nil, err
	}
	r := &Radio{options: options, args: args, closing: make(chan struct{})}
	if r.lib, err = load(); err != nil {
		return nil, err
	}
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

func (o *Options) check() error {
	switch {
	case !(o.Frequency > 0):
		return refuse("the radio needs a carrier: give --earfcn or --freq")
	case o.Transmit && !(o.Uplink > 0):
		return refuse("transmitting needs an uplink carrier: give --ul-freq, or an EARFCN that has an uplink")
	case o.Channels < 1 || o.Channels > maxChannels:
		return refuse("%d antennas cannot be received: choose 1 to %d", o.Channels, maxChannels)
	case o.Rate != 0 && !(o.Rate >= 1e6 && o.Rate <= 1e9):
		return refuse("a sample rate of %g Hz cannot hold LTE: give one such as 7.68M", o.Rate)
	case o.Delay != nil && (*o.Delay < -maxDelay || *o.Delay > maxDelay):
		return refuse("a TX-to-RX delay of %d samples is beyond any radio's: `lteue calibrate` measures it", *o.Delay)
	case !(o.Bandwidth > 0), o.Timeout < 0:
		return refuse("the bandwidth and the timeout must not be negative")
	}
	return nil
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

// log tells a message, unless it only repeats that of the last second.
func (r *Radio) log(level slog.Level, format string, arguments ...any) {
	r.logging.Lock()
	defer r.logging.Unlock()
	message := fmt.Sprintf(format, arguments...)
	if r.options.Log != nil && (message != r.logged.message || time.Since(r.logged.at) > time.Second) {
		r.logged.message, r.logged.at = message, time.Now()
		r.options.Log(level, message)
	}
}

// attend does what the reader must not wait for.
func (r *Radio) attend() {
	ticker := time.NewTicker(logPeriod)
	defer ticker.Stop()
	external := r.options.Clock != "" && r.options.Clock != "internal"
	for ticks := 0; ; {
		select {
		case <-ticker.C:
			if ticks++; external && ticks%int(time.Second/logPeriod) == 0 && r.opened.Load() {
				r.watchReference()
			}
			r.life.RLock()
			if !r.closed.Load() {
				r.drainLog()
			}
			r.life.RUnlock()
		case asked := <-r.leveller.requests:
			r.serve(asked)
		case <-r.closing:
			return
		}
	}
}

// drainLog passes on what the drivers have said. SoapySDR has one log for the whole process.
func (r *Radio) drainLog() {
	for {
		switch level, message := r.lib.nextLog(); {
		case level == 0:
			return
		case level <= logError:
			r.log(slog.LevelError, "driver: %s", message)
		case level == logWarning:
			r.log(slog.LevelWarn, "driver: %s", message)
		default:
			r.log(slog.LevelDebug, "driver: %s", message)
		}
	}
}

// Close implements rf.Radio. It returns within two seconds even if the driver hangs.
func (r *Radio) Close() error { return r.closeOnce() }

func (r *Radio) shutDown() error {
	r.closed.Store(true)
	close(r.closing)
	defer r.drainLog()
	select {
	case err := <-elsewhere(r.release):
		return err
	case <-time.After(closeLimit):
		return fmt.Errorf("%s: the driver did not let go within %v: unplug the radio before its next use", r.name(), closeLimit)
	}
}

func (r *Radio) release() error {
	r.life.Lock()
	defer r.life.Unlock()
	if r.dev == nil {
		return nil
	}
	r.endBurst()
	if r.transmitter.writes > 0 {
		time.Sleep(drainTime)
	}
	err := r.stopStreams()
	for _, s := range r.streams {
		if s != nil {
			err = errors.Join(err, s.close())
		}
	}
	if err = errors.Join(err, r.dev.close()); err != nil && r.receiver.err.Load() == nil {
		return fmt.Errorf("closing %s: %w", r.name(), err)
	}
	return nil
}
