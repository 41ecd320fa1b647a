package soapy

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/lteue/lteue/rf/internal/deviceargs"
)

const (
	defaultBandwidth = 20e6
	defaultTimeout   = time.Second
	maxDelay         = 10000
)

// Options set a radio up. Only Frequency is required; zero or nil leaves a value to the device's profile.
type Options struct {
	// Frequency and Uplink are the carriers in Hz.
	Frequency, Uplink float64
	// Transmit opens the transmitter, which needs Uplink. Without it, that side of the device is never touched.
	Transmit bool
	// Channels is the number of receive antennas; by default as many as transmit.
	Channels int
	// UplinkAntennas is the number of transmit channels, 1 by default. It cannot exceed Channels.
	UplinkAntennas int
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

// complete fills in the defaults, and what srsUE's users give in the device string.
func (o *Options) complete(args arguments) {
	o.UplinkAntennas = cmp.Or(o.UplinkAntennas, 1)
	o.Channels = cmp.Or(o.Channels, max(o.UplinkAntennas, 1))
	o.Bandwidth = cmp.Or(o.Bandwidth, defaultBandwidth)
	o.Timeout = cmp.Or(o.Timeout, defaultTimeout)
	o.Clock = cmp.Or(o.Clock, args.lookup("clock_source"), args.lookup("clock"))
	o.ReceiveAntenna = cmp.Or(o.ReceiveAntenna, args.lookup("rxant"))
	o.TransmitAntenna = cmp.Or(o.TransmitAntenna, args.lookup("txant"))
}

func (o *Options) check() error {
	switch {
	case !(o.Frequency > 0):
		return refuse("the radio needs a carrier: give its frequency")
	case o.Transmit && !(o.Uplink > 0):
		return refuse("transmitting needs an uplink carrier: give its frequency")
	case o.UplinkAntennas < 1 || o.UplinkAntennas > maxChannels:
		return refuse("%d antennas cannot transmit: choose 1 to %d", o.UplinkAntennas, maxChannels)
	case o.Channels < 1 || o.Channels > maxChannels:
		return refuse("%d antennas cannot be received: choose 1 to %d", o.Channels, maxChannels)
	case o.UplinkAntennas > o.Channels:
		return refuse("a radio that transmits on %d antennas receives on at least as many, not on %d: raise Options.Channels", o.UplinkAntennas, o.Channels)
	case o.Rate != 0 && !(o.Rate >= 1e6 && o.Rate <= 1e9):
		return refuse("a sample rate of %g Hz cannot hold LTE: give one such as 7.68M", o.Rate)
	case o.Delay != nil && (*o.Delay < -maxDelay || *o.Delay > maxDelay):
		return refuse("a TX-to-RX delay of %d samples is beyond any radio's: a loopback measures it", *o.Delay)
	case !(o.Bandwidth > 0), o.Timeout < 0:
		return refuse("the bandwidth and the timeout must not be negative")
	}
	return nil
}

func refuse(format string, arguments ...any) error {
	return deviceargs.Refused(fmt.Errorf(format, arguments...))
}
