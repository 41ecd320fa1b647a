package soapy

import (
	"math"
	"slices"
	"time"

	"github.com/lteue/lteue/rf"
)

// SoapySDR's results, flags and log levels.
const (
	codeTimeout      = -1
	codeStreamError  = -2
	codeCorruption   = -3
	codeOverflow     = -4
	codeNotSupported = -5
	codeTimeError    = -6
	codeUnderflow    = -7

	flagEndBurst  = 2
	flagHasTime   = 4
	flagEndAbrupt = 8

	logError   = 3
	logWarning = 4
)

const maxChannels = 4

// library is libSoapySDR, once loaded. The interfaces let all but the binding build without cgo.
type library interface {
	describe() Library
	enumerate(args string) ([]map[string]string, error)
	open(args string) (device, error)
	// silenceUHD stops the UHD behind a module from printing.
	silenceUHD(module string)
	// nextLog returns level 0 when no message waits.
	nextLog() (level int, message string)
}

// port is one channel in one direction.
type port struct {
	way     rf.Direction
	channel int
}

// quantity is a number that each port has.
type quantity uint8

const (
	sampleRate quantity = iota
	frequency
	bandwidth
	gain
)

type span struct{ low, high float64 }

// within is true when no limits are known.
func within(allowed []span, value float64) bool {
	return len(allowed) == 0 || slices.ContainsFunc(allowed, func(s span) bool { return s.low <= value && value <= s.high })
}

func describe(spans []span, format func(float64) string) string {
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range spans {
		low, high = min(low, s.low), max(high, s.high)
	}
	return format(low) + " to " + format(high)
}

// gainStage is the gain of one of the amplifiers that a driver names.
type gainStage struct {
	name string
	dB   float64
}

// device is a SoapySDR device. A question that the driver cannot answer gives a zero value.
type device interface {
	hardware() string
	channels(way rf.Direction) int
	masterClock() float64
	hasTime() bool
	// now returns the device's time in nanoseconds, if it has one. A LimeSDR has none until its rate is set.
	now() (int64, bool)
	// setCommandTime puts off the settings that follow until a time of the device, or with 0 no longer.
	setCommandTime(ns int64) error

	clockSources() []string
	clockSource() string
	setClockSource(name string, hz float64) error
	// sensor reads one of the board, or of a port. It returns "" if there is none.
	sensor(p *port, key string) string

	get(p port, q quantity) (float64, error)
	// set takes tuning arguments for the frequency.
	set(p port, q quantity, value float64, args string) error
	limits(p port, q quantity) []span
	antennas(p port) []string
	antenna(p port) string
	setAntenna(p port, name string) error
	useManualGain(p port) error
	setStageGain(p port, stage gainStage) error
	writeSetting(p port, key, value string) error

	openStream(way rf.Direction, channels int, args string) (stream, error)
	close() error
}

// result is what a stream call returns: a count of samples or a negative code.
type result struct {
	code, flags int
	ns          int64
}

// stream is a SoapySDR stream of complex64.
type stream interface {
	mtu() int
	activate(flags int, ns int64) error
	deactivate() error
	read(buffers [][]complex64, n int, timeout time.Duration) result
	write(channels channelSamples, flags int, ns int64, timeout time.Duration) result
	status() result
	// reason describes the last negative result of a read or write.
	reason() string
	close() error
}

// channelSamples holds equally many samples for each channel that a stream can have.
type channelSamples [maxChannels][]complex64
