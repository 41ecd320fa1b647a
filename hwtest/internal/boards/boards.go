// Package boards holds mock radios beneath the real drivers. Each is a USB device: preload/preload.cpp takes libusb's
// place and passes every transfer to a Board, so that UHD, LimeSuite, libhackrf, librtlsdr and their SoapySDR modules
// all run unchanged. A board works out its rate, frequency and gain from the registers that the driver has written,
// and takes its samples from any rf.Radio. docs/boards.md says what is modelled, and what is not.
package boards

import (
	_ "embed"
	"encoding/binary"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest/internal/sandbox"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rf"
)

// Model is a kind of board.
type Model struct {
	Name string
	// Channels counts its receivers.
	Channels int
	// Timestamps is set if it stamps its samples, and so can transmit at a stated time.
	Timestamps bool

	args            string // SoapySDR's
	module          string // SoapySDR's, between "lib" and "Support.so"
	vendor, product uint16
	strings         [3]string // manufacturer, product and serial number
	samplesEndpoint int64
	// threaded is set if the driver streams in threads of its own, and takes full buffers of joined packets.
	threaded    bool
	bufferBytes int        // how much the board holds for a host that takes nothing
	bits        int        // of its samples
	unity       [2]float64 // by direction, the gain in dB that passes the air's level unchanged
	build       func(*Board) hardware
}

// Models lists every board.
var Models = []*Model{B210, LimeUSB, LimeMini, HackRF, RTLSDR}

func (m *Model) deviceDescriptor() []byte {
	const size, deviceType, usb2, release = 18, 1, 0x0200, 0x0107
	d := binary.NativeEndian.AppendUint16([]byte{size, deviceType}, usb2)
	d = append(d, 0, 0, 0, 64)
	for _, word := range []uint16{m.vendor, m.product, release} {
		d = binary.NativeEndian.AppendUint16(d, word)
	}
	return append(d, 1, 2, 3, 1) // the indexes of the strings, and one configuration
}

// hardware is what lies behind a board's USB connector.
type hardware interface {
	control(setup)
	bulkOut(endpoint int64, data []byte)
	port(way rf.Direction, channel int) Port
	// packetSamples returns how many samples pass before the board next does something, and run lets them pass.
	packetSamples() int
	run(samples int)
}

// clocked is hardware that stamps its samples.
type clocked interface {
	// indexAt returns the air's index at a time of the driver's.
	indexAt(ns int64) int64
}

// Config describes a board and its surroundings.
type Config struct {
	Model *Model
	// Air supplies the downlink from index 0 on and, if it is an rf.Transmitter, takes the uplink.
	// The board must be set to its rate. An rf.Tuner is told where the receiver is.
	Air rf.Radio
	// Delay is the number of samples from a transmission's stamp to the air.
	Delay int
	// Latency is how long transmitted samples take from the driver to the board.
	Latency time.Duration
}

// Counts is what a board has seen go wrong.
type Counts struct {
	// Late counts the packets that came after their time, Underruns the bursts that ran dry,
	// and Overflows the times that the board had no room for its samples.
	Late, Underruns, Overflows int
}

// Board is a mock radio that is plugged in.
type Board struct {
	model   *Model
	latency int64 // in samples
	faults  chan injected

	mu        sync.Mutex
	changed   sync.Cond // tells of each transfer submitted
	hardware  hardware
	bus       bus
	samples   *endpoint
	unplugged bool
	air       air
	counts    Counts
	clock
}

//go:embed preload/preload.cpp
var preloadSource []byte

// Isolate runs the test again in a process whose libusb is the mock bus, and which has only loopback.
// It returns true inside, where the test can Start one board, for itself and for the programs that it runs.
func Isolate(t *testing.T) bool {
	t.Helper()
	library := sandbox.Compile(t, "libpreload.so", preloadSource, "-O1", "-shared", "-Wl,--no-as-needed", "-lSoapySDR")
	return sandbox.Isolate(t, "LD_PRELOAD="+library, "LTEUE_SOAPY_LIBRARY="+library)
}

// Start plugs a board in until the test ends, which it fails if the board was used in a way that it cannot follow.
func Start(t *testing.T, config Config) *Board {
	t.Helper()
	require.True(t, sandbox.Inside(), "call Isolate first")
	model := config.Model
	if found, _ := filepath.Glob("/usr/lib/*/SoapySDR/modules0.8/lib" + model.module + "Support.so"); found == nil {
		testenv.Lacks(t, "SoapySDR's module for the "+model.Name)
	}
	b := &Board{model: model, faults: make(chan injected, 16), air: newAir(config)}
	b.latency = int64(config.Latency.Seconds() * b.air.rate)
	b.changed.L = &b.mu
	b.bus = bus{endpoints: map[int64]*endpoint{}, contexts: map[int64]*usbContext{}}
	b.samples = b.bus.endpoint(model.samplesEndpoint)
	b.samples.joins = model.threaded
	b.hardware = model.build(b)

	// A test's own folder may be too long a path for a socket.
	folder, err := os.MkdirTemp("", "board") //nolint:usetesting // see above
	require.NoError(t, err)
	for _, image := range uhdImages {
		require.NoError(t, os.WriteFile(filepath.Join(folder, image), []byte("mock"), 0o600))
	}
	listener, err := net.Listen("unix", filepath.Join(folder, "usb"))
	require.NoError(t, err)
	setenv(t, "LTEUE_BOARD", listener.Addr().String())
	setenv(t, "UHD_IMAGES_DIR", folder)
	go b.accept(listener)
	t.Cleanup(func() {
		_, _ = listener.Close(), os.RemoveAll(folder)
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, fault := range b.air.faults {
			t.Errorf("%s: %s", model.Name, fault)
		}
	})
	return b
}

// setenv serves where t.Setenv would refuse a parallel test, which has this process to itself.
func setenv(t *testing.T, name, value string) {
	require.NoError(t, os.Setenv(name, value)) //nolint:usetesting // see above
}

// Args returns the SoapySDR string that selects the board.
func (b *Board) Args() string { return b.model.args + ",realtime=false" }

// Port returns the true state of a channel.
func (b *Board) Port(way rf.Direction, channel int) Port {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.hardware.port(way, channel)
}

// Counts returns what has gone wrong so far.
func (b *Board) Counts() Counts {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.counts
}

// Unity returns the gain in dB at which the board passes the air's level unchanged.
func (m *Model) Unity(way rf.Direction) float64 { return m.unity[way] }
