// Package rf defines the Radio that the UE runs on, and the E-UTRA bands.
// Its sub-packages put recordings, SoapySDR and srsRAN's ZeroMQ link behind it.
//
// Time is the sample index: a radio counts samples at one rate from an
// arbitrary origin, and both directions share that count.
package rf

import (
	"errors"
	"time"
)

// Radio is a source of complex baseband samples. One goroutine reads it.
// What a radio can do beyond that, it offers as Transmitter, MIMOTransmitter, Aggregator, Tuner, TimedTuner, Amplifier or Monitor.
type Radio interface {
	// Info describes the stream.
	Info() Info

	// Read fills the start of each buffer, one for each channel and all of one
	// length, with n > 0 consecutive samples, the first of which has index at.
	// An index beyond the end of the previous read means that samples were lost;
	// one before it starts a new time base. Read blocks for a bounded time, and
	// returns io.EOF at the end of a recording. With an error, n is 0.
	Read(buffers [][]complex64) (n int, at int64, err error)

	// Close releases the radio. It may be called more than once, and from another
	// goroutine during a Read or Write, which then returns ErrClosed.
	Close() error
}

// Info describes a radio's stream.
type Info struct {
	// Name says which device or file this is, for messages.
	Name string
	// Rate is the true sample rate in Hz. It holds for the whole run.
	Rate float64
	// Channels is the number of receive antennas.
	Channels int
	// Frequency is the centre of the received band in Hz, or 0 if unknown.
	Frequency float64
	// FullScale is the power in dBm at the connector that gives 0 dBFS, or 0 if the level is not calibrated.
	FullScale float64
	// Length is the number of samples on each channel, or 0 if unknown.
	Length int64
	// RealTime is set when samples arrive whether or not they are read, so that
	// a slow reader loses them and a slow reply is late.
	RealTime bool
	// OverTheAir is set when transmitting radiates.
	OverTheAir bool
}

// Transmitter is a Radio that can also send, on one antenna.
type Transmitter interface {
	// Write queues samples so that the first leaves the antenna at the moment
	// when the received sample of index at arrives there. The goroutine that
	// reads also writes, in order of time and without overlap; the radio is silent
	// in between. I and Q stay within ±1. last is false only if the next Write
	// follows on without a pause. Samples whose time has passed are dropped with ErrLate.
	Write(samples []complex64, at int64, last bool) error
}

// MIMOTransmitter is a Transmitter with several antennas, which share one oscillator, one clock and one gain.
// Its Write and WriteCarrier use the first, and leave the others silent.
type MIMOTransmitter interface {
	// UplinkAntennas returns how many each carrier with an uplink has. It holds for the whole run.
	UplinkAntennas() int
	// WriteAntennas is Write with equally many samples for each of the first antennas. The others are silent.
	// The carrier is 0 unless the radio is an Aggregator.
	WriteAntennas(carrier int, samples [][]complex64, at int64, last bool) error
}

// Aggregator is a Transmitter with several carriers at once, each with streams of its own. All have one rate and one
// count of samples. Info and Write concern the first. Read takes the buffers of the first alone, or those of every
// carrier in a row.
type Aggregator interface {
	// Carriers lists them. It holds for the whole run, and may be empty if there is only one.
	Carriers() []Component
	// WriteCarrier is Write on one of them. Each has its own order of time.
	WriteCarrier(carrier int, samples []complex64, at int64, last bool) error
}

// Component is one of the carriers of an Aggregator.
type Component struct {
	// Frequency is the centre of the received band in Hz.
	Frequency float64
	// Channels is the number of receive antennas.
	Channels int
	// Transmits is set if the carrier has an uplink.
	Transmits bool
}

// Tuner is a Radio whose carriers can be changed while it streams.
type Tuner interface {
	// Tune sets the centre frequencies in Hz. An uplink of 0 leaves that side alone.
	Tune(downlink, uplink float64) error
}

// TimedTuner is a Tuner whose receiver can also change its carrier at a stated sample, as measurement gaps need.
type TimedTuner interface {
	Tuner
	// Settling returns for how long the samples are of no use after TuneAt, or 0 if this device cannot do that after all.
	Settling() time.Duration
	// TuneAt puts the receiver on a centre frequency in Hz from the sample of index at on, or at once if that has passed.
	// The stream has no break. The goroutine that reads calls it in order of time, and it must not wait for the driver.
	TuneAt(downlink float64, at int64) error
}

// Amplifier is a Radio whose analogue gains can be changed while it streams.
type Amplifier interface {
	// Gain returns a direction's gain and its range. It is called every subframe, and must not wait for the driver.
	Gain(Direction) Gain
	// SetGain asks for a gain in dB and returns the one applied.
	SetGain(d Direction, dB float64) (float64, error)
}

// Monitor is a Radio that counts its troubles.
type Monitor interface {
	// Stats may be called from any goroutine.
	Stats() Stats
}

// Stats counts what has gone wrong since a radio was opened.
type Stats struct {
	// Overflows are the losses that the driver reported. Gaps are those that the stamps showed, reported or not.
	Overflows int64 `json:"overflows"`
	Gaps      int64 `json:"gaps"`
	// LostSamples is the total length of the gaps.
	LostSamples int64 `json:"lost_samples"`
	// TimeBases counts the times that the sample index started afresh.
	TimeBases int64 `json:"time_bases"`
	// Restarts counts the attempts to revive a dead stream.
	Restarts int64 `json:"restarts"`
	// Late counts the bursts that the radio or the device dropped, and Underruns those that ran dry or broke.
	Late      int64 `json:"late"`
	Underruns int64 `json:"underruns"`
	// Clipped counts the stretches of 10 ms in which the receiver was overdriven.
	Clipped int64 `json:"clipped"`
}

// Direction tells the receiver from the transmitter.
type Direction uint8

// The two directions.
const (
	Receive Direction = iota
	Transmit
)

// Gain is an analogue gain and its limits, in dB.
type Gain struct {
	Value, Min, Max float64
}

var (
	// ErrSetting matches an error in what a radio was asked for, as opposed to a failure of the radio.
	ErrSetting = errors.New("the radio cannot be set up as asked")
	// ErrClosed is returned by a radio that has been closed.
	ErrClosed = errors.New("the radio is closed")
	// ErrLate is returned for samples whose time has passed. The radio stays usable.
	ErrLate = errors.New("the transmission is late")
)
