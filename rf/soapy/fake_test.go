package soapy

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

// fakeDevice is a driver that takes any setting and keeps a list of the calls that matter. Each test adds what it has
// read of one real driver. The tests on the real drivers, and on the virtual device, are in hwtest.
type fakeDevice struct {
	found arguments
	model string
	// Hooks, which may be nil. onRead is given the index of the first sample.
	onFrequency func(p port, hz float64)
	onRead      func(buffer []complex64, at int64)

	mu       sync.Mutex
	made     arguments
	calls    []string
	values   map[fakeKey]float64
	sources  []string
	source   string
	selected map[port]string
	streams  [2]*fakeStream
	// time is the hardware time, and position the index of the next sample to be read.
	time, position int64
	mtu            int
}

type fakeKey struct {
	port
	quantity
}

func newFake(driver string, found ...string) *fakeDevice {
	d := &fakeDevice{found: arguments{"driver": driver}, model: driver, values: map[fakeKey]float64{}, selected: map[port]string{}, mtu: 1 << 17}
	for _, pair := range found {
		key, value, _ := strings.Cut(pair, "=")
		d.found[key] = value
	}
	return d
}

func (d *fakeDevice) note(format string, arguments ...any) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.calls = append(d.calls, fmt.Sprintf(format, arguments...))
}

// takeCalls returns the calls since the last time, with a semicolon after each.
func (d *fakeDevice) takeCalls() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	calls := strings.Join(append(d.calls, ""), ";")
	d.calls = nil
	return calls
}

func (d *fakeDevice) value(p port, q quantity) float64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.values[fakeKey{p, q}]
}

func (d *fakeDevice) store(p port, q quantity, value float64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.values[fakeKey{p, q}] = value
}

// The library.

func (d *fakeDevice) describe() Library {
	return Library{Modules: []Module{{Path: "module.so", Drivers: []string{d.found["driver"]}}}}
}

func (d *fakeDevice) enumerate(string) ([]map[string]string, error) {
	return []map[string]string{d.found}, nil
}

func (d *fakeDevice) open(args string) (device, error) {
	d.note("make")
	made, err := parseArgs(args)
	d.made = made
	return d, err
}

func (d *fakeDevice) silenceUHD(module string) { d.note("silence %s", module) }
func (d *fakeDevice) nextLog() (int, string)   { return 0, "" }

// The device.

func (d *fakeDevice) hardware() string                        { return d.model }
func (d *fakeDevice) channels(rf.Direction) int               { return 2 }
func (d *fakeDevice) hasTime() bool                           { return true }
func (*fakeDevice) setCommandTime(int64) error                { return nil }
func (d *fakeDevice) now() (int64, bool)                      { return d.time, d.value(port{}, sampleRate) != 0 } // as SoapyLMS7
func (d *fakeDevice) clockSources() []string                  { return d.sources }
func (d *fakeDevice) clockSource() string                     { return d.source }
func (d *fakeDevice) sensor(*port, string) string             { return "" }
func (d *fakeDevice) antennas(port) []string                  { return []string{"RX2", "TX/RX"} }
func (d *fakeDevice) antenna(p port) string                   { return d.selected[p] }
func (d *fakeDevice) useManualGain(port) error                { return nil }
func (d *fakeDevice) close() error                            { return nil }
func (d *fakeDevice) get(p port, q quantity) (float64, error) { return d.value(p, q), nil }

func (d *fakeDevice) masterClock() float64 {
	clock, _ := strconv.ParseFloat(d.made["master_clock_rate"], 64)
	return clock
}

func (d *fakeDevice) setClockSource(name string, _ float64) error {
	d.source = name
	return nil
}

func (d *fakeDevice) set(p port, q quantity, value float64, _ string) error {
	switch {
	case q == gain:
		d.note("%s gain %g", wayNames[p.way], value)
	case q == frequency && d.onFrequency != nil:
		d.onFrequency(p, value)
	}
	d.store(p, q, value)
	return nil
}

func (d *fakeDevice) limits(_ port, q quantity) []span {
	if q != gain {
		return nil
	}
	return []span{{0, cmp.Or(map[string]float64{"hackrf": 116, "R820T": 49.6}[d.model], 73)}}
}

func (d *fakeDevice) setAntenna(p port, name string) error {
	d.selected[p] = name
	return nil
}

func (d *fakeDevice) setStageGain(_ port, stage gainStage) error {
	d.note("%s %g", stage.name, stage.dB)
	return nil
}

func (d *fakeDevice) writeSetting(p port, key, value string) error {
	d.note("%s %d %s=%s", wayNames[p.way], p.channel, key, value)
	return nil
}

func (d *fakeDevice) openStream(way rf.Direction, _ int, args string) (stream, error) {
	d.note("set up %s", wayNames[way])
	parsed, err := parseArgs("driver=fake," + args)
	d.streams[way] = &fakeStream{d: d, way: way, args: parsed}
	return d.streams[way], err
}

type fakeStream struct {
	d    *fakeDevice
	way  rf.Direction
	args arguments
	// reads holds the length asked for in each, and polls counts the calls for the status.
	reads  []int
	writes []fakeWrite
	polls  int
}

type fakeWrite struct {
	from, to int64
	flags    int
}

func (s *fakeStream) rate() float64  { return s.d.value(port{}, sampleRate) }
func (s *fakeStream) mtu() int       { return s.d.mtu }
func (s *fakeStream) reason() string { return "" }
func (s *fakeStream) close() error   { return nil }

func (s *fakeStream) activate(int, int64) error {
	s.d.note("start %s", wayNames[s.way])
	return nil
}

func (s *fakeStream) deactivate() error {
	s.d.note("stop %s after %d reads", wayNames[s.way], len(s.reads))
	return nil
}

func (s *fakeStream) read(buffers [][]complex64, n int, _ time.Duration) result {
	s.reads = append(s.reads, n)
	n, at := min(n, s.d.mtu), s.d.position
	s.d.position += int64(n)
	if s.d.onRead != nil {
		s.d.onRead(buffers[0][:n], at)
	}
	return result{n, flagHasTime, int64(math.Round(float64(at) * 1e9 / s.rate()))}
}

func (s *fakeStream) write(channels channelSamples, flags int, ns int64, _ time.Duration) result {
	first := channels[0]
	from := int64(math.Round(float64(ns) * s.rate() / 1e9))
	s.writes = append(s.writes, fakeWrite{from, from + int64(len(first)), flags})
	return result{code: len(first)}
}

func (s *fakeStream) status() result {
	s.polls++
	return result{code: codeTimeout}
}

// numbered makes each sample hold its own index.
func numbered(buffer []complex64, at int64) {
	for i := range buffer {
		buffer[i] = complex(float32(at+int64(i)), 0)
	}
}

const testDownlink, testUplink = 2680e6, 2560e6

// bench is a Radio on a fakeDevice.
type bench struct {
	*Radio
	t       *testing.T
	buffers [][]complex64
	told    struct {
		sync.Mutex
		strings.Builder
	}
}

func tryBench(t *testing.T, d *fakeDevice, moreArgs string, options Options) (*bench, error) {
	b := &bench{t: t}
	args, err := parseArgs("driver=" + d.found["driver"] + "," + moreArgs)
	require.NoError(t, err)
	options.Frequency, options.Uplink = cmp.Or(options.Frequency, testDownlink), cmp.Or(options.Uplink, testUplink)
	options.Log = func(_ slog.Level, message string) {
		b.told.Lock()
		defer b.told.Unlock()
		b.told.WriteString(message + "\n")
	}
	options.complete(args)
	b.Radio, err = open(d, args, options)
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { assert.NoError(t, b.Close()) })
	for range options.Channels {
		b.buffers = append(b.buffers, make([]complex64, int(b.rate/1000)))
	}
	return b, nil
}

// newBench has a fixed receive gain.
func newBench(t *testing.T, d *fakeDevice, moreArgs string, options Options) *bench {
	options.ReceiveGain = cmp.Or(options.ReceiveGain, new(20.0))
	b, err := tryBench(t, d, moreArgs, options)
	require.NoError(t, err)
	return b
}

func (b *bench) messages() string {
	b.told.Lock()
	defer b.told.Unlock()
	return b.told.String()
}

// read takes up to a subframe, and returns the indexes of its first sample and after its last.
func (b *bench) read() (from, to int64) {
	n, at, err := b.Read(b.buffers)
	require.NoError(b.t, err)
	return at, at + int64(n)
}

// uplink reads a subframe for each letter, and at each U writes the subframe that starts 3 ms later.
func (b *bench) uplink(pattern string) {
	for _, kind := range pattern {
		_, to := b.read()
		if subframe := b.buffers[0]; kind == 'U' {
			require.NoError(b.t, b.Write(subframe, to+3*int64(len(subframe)), true))
		}
	}
}
