// Package virtualsdr is a SoapySDR device for tests. The real library loads its
// module, which passes each call to a Device here. The device has the quirks of a
// USRP's or a LimeSDR's driver, fails the test when its user breaks one of their
// rules, takes its samples from any rf.Radio, and has faults on demand. It serves
// where the real drivers of package boards cannot: for the radios that have no mock
// board, for faults of a driver itself, and for thousands of faults in a few seconds.
package virtualsdr

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/lteue/lteue/rf"
)

// Config describes a device.
type Config struct {
	Personality *Personality
	// Air supplies the downlink and, if it is an rf.Transmitter, takes the uplink.
	// The device runs at its rate, substituting that for any other. After its end come zeros.
	Air rf.Radio
	// Pace makes samples arrive by the wall clock, at this share of the true speed, so that a
	// slow reader loses them and a slow writer is late. At 0, time passes only as they are read.
	Pace float64
	// Analogue makes the gains act on the signal, and the receiver clip.
	Analogue *Analogue
	// Delay is the number of samples from a transmission's stamp to the air.
	Delay int
	// RateFailures is how many attempts to set the rate fail first.
	RateFailures int
	// NoReference keeps an external clock from locking.
	NoReference bool
	// SelectsClock gives a LimeSDR the clock sources of LimeSuite 23.10 and later.
	SelectsClock bool
	// CalibrationFails makes a LimeSDR's calibration fail, which shows only in its log.
	CalibrationFails bool
}

// Analogue holds the gains in dB at which each direction passes the air's level unchanged.
type Analogue struct{ Receive, Transmit float64 }

// Settings is the state of one channel in one direction.
type Settings struct {
	Rate, Frequency, Bandwidth, Gain float64
	Antenna                          string
	// Tuning holds the arguments of the last tuning.
	Tuning string
}

// Device is a running virtual radio. It can be opened again after it has been closed.
type Device struct {
	config Config
	model  *Personality
	socket string
	rate   float64

	mu         sync.Mutex
	violations []string
	session
	air airState
}

// session is what lasts from make to unmake.
type session struct {
	made          bool
	masterClock   float64
	clockSource   string
	referenceRate float64
	automaticGain bool
	commandTime   int64
	ports         [2][2]port
	streams       [2]stream
	burst         burst
	reports       []report
	idleAt        int64 // when a LimeSDR last reported its idle transmitter
}

type port struct {
	Settings
	gainSet      bool
	calibratedAt float64
}

type stream struct {
	channels int64 // 0 until it is set up
	mtu      int64
	active   bool
	inCall   bool
}

// Start serves a device until the test ends, which it fails if a rule of the driver was broken.
func Start(tb testing.TB, config Config) *Device {
	tb.Helper()
	Install(tb)
	// A test's own folder may be too long a path for a socket.
	folder, err := os.MkdirTemp("", "virtualsdr") //nolint:usetesting // see above
	if err != nil {
		tb.Fatal(err)
	}
	d := &Device{config: config, model: config.Personality, socket: filepath.Join(folder, "socket"), rate: config.Air.Info().Rate}
	d.air.queue = d.model.queue
	listener, err := net.Listen("unix", d.socket)
	if err != nil {
		tb.Fatal(err)
	}
	go d.accept(listener)
	tb.Cleanup(func() {
		_, _ = listener.Close(), os.RemoveAll(folder)
		for _, violation := range d.TakeViolations() {
			tb.Errorf("%s: %s", d.model.Name, violation)
		}
	})
	return d
}

// Args returns the SoapySDR string that selects the device.
func (d *Device) Args() string {
	return fmt.Sprintf("driver=virtual,realtime=%t,socket=%s", d.config.Pace == 1, d.socket)
}

// RemoteArgs returns the string that selects it through a SoapyRemote server.
func (d *Device) RemoteArgs(address string) string {
	return fmt.Sprintf("driver=remote,realtime=%t,remote=tcp://%s,remote:driver=virtual,remote:socket=%s", d.config.Pace == 1, address, d.socket)
}

// Settings returns the state of a channel.
func (d *Device) Settings(way rf.Direction, channel int) Settings {
	d.mu.Lock()
	defer d.mu.Unlock()
	if way == rf.Transmit {
		return d.ports[tx][channel].Settings
	}
	return d.ports[rx][channel].Settings
}

// TakeViolations returns the rules broken so far, and forgives them.
func (d *Device) TakeViolations() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	taken := d.violations
	d.violations = nil
	return taken
}

// require records a broken rule, once.
func (d *Device) require(kept bool, rule string) {
	if !kept && !slices.Contains(d.violations, rule) {
		d.violations = append(d.violations, rule)
	}
}

func (d *Device) accept(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			for c := new(call); c.receive(conn) == nil; {
				d.answer(c)
				if c.reply(conn) != nil {
					return
				}
			}
		}()
	}
}

func (d *Device) answer(c *call) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for d.air.hung {
		d.sleep(10 * time.Millisecond)
	}
	handle := methods[string(c.method())]
	switch {
	case handle == nil:
		d.require(false, fmt.Sprintf("%s must not be called: it stops the streams, hangs, or does nothing", c.method()))
	case d.air.unplugged && !worksUnplugged[string(c.method())]:
		c.throw("USB transfer failed: LIBUSB_ERROR_NO_DEVICE")
	default:
		handle(d, c)
	}
}

// sleep lets other calls in meanwhile.
func (d *Device) sleep(duration time.Duration) {
	if duration > 0 {
		d.mu.Unlock()
		time.Sleep(duration)
		d.mu.Lock()
	}
}
