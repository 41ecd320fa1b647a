package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/calibration"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
	"github.com/lteue/lteue/rf/zmq"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// radioKind is the flag --radio. Those who get it wrong name a device, to which neither word is near.
type radioKind struct{ choice[string] }

func radioFlag(flags *pflag.FlagSet, kind *string) {
	flags.Var(&radioKind{choice[string]{kind, map[string]string{"zmq": "zmq", "soapy": "soapy", "file": "file"}}}, "radio", "zmq, soapy, or srsRAN's file radio")
}

func (k *radioKind) Set(word string) error {
	if k.choice.Set(word) != nil {
		return errors.New("give zmq for srsRAN's link, or soapy for any hardware, as in --radio soapy --radio-args driver=uhd")
	}
	return nil
}

// frontEnd holds the flags that set up real hardware. ZeroMQ ignores all but the uplink's antennas, so that one configuration serves both.
type frontEnd struct {
	options         soapy.Options
	uplink          units.Hz
	sweep           bool
	calibrationPath string
}

func (in *input) radioFlags(flags *pflag.FlagSet) {
	radioFlag(flags, &in.radio)
	flags.StringVar(&in.radioArgs, "radio-args", "", "srsUE's device_args for zmq and file, or SoapySDR's device string")
	flags.Var(&optional[float64]{&in.options.ReceiveGain, parseFloat, "dB"}, "rx-gain", "fix the receive gain (default: automatic)")
	flags.StringVar(&in.options.ReceiveAntenna, "rx-antenna", "", "the receive `connector`, such as RX2 or LNAW (default: by radio and band)")
	flags.StringVar(&in.options.Clock, "clock", "", "the frequency `reference`, which must lock: internal, external or gpsdo")
	flags.StringVar(&in.calibrationPath, "calibration", "", "the `file` of calibrate's results (default ~/.config/lteue/calibration.toml)")
}

// transmitFlags are those of the commands that may open the transmitter.
func (in *input) transmitFlags(flags *pflag.FlagSet) {
	flags.Var(&optional[float64]{&in.options.TransmitGain, parseFloat, "dB"}, "tx-gain", "fix the transmit gain (default: raised as needed)")
	flags.StringVar(&in.options.TransmitAntenna, "tx-antenna", "", "the transmit `connector`, such as TX/RX or BAND1 (default: by radio and band)")
}

// uplinkFlags are those of a UE.
func (in *input) uplinkFlags(flags *pflag.FlagSet) {
	in.transmitFlags(flags)
	flags.Var(&in.uplink, "ul-freq", "centre frequency of the uplink (default: by the band and SIB2)")
	flags.Var(&optional[int]{&in.options.Delay, strconv.Atoi, "samples"}, "tx-delay", "the radio's TX-to-RX delay (default: as calibrated, or the model's usual one)")
	flags.IntVar(&in.options.UplinkAntennas, "ul-antennas", 0, "transmit channels: 1, 2 or 4, for uplink MIMO and antenna selection (default 1)")
	flags.BoolVar(&in.sweep, "sweep", false, "while preambles go unanswered, try other delays and higher gains, and say what worked")
}

// openRadio opens the radio that the flags name. A real one's transmitter is left alone unless transmit is set.
func (in *input) openRadio(ctx context.Context, out *output, transmit bool) (rf.Radio, error) {
	carrier, err := in.carrier()
	if !transmit {
		in.options.UplinkAntennas = 0
	}
	switch {
	case err != nil:
		return nil, err
	case in.radio == "":
		return nil, errors.New("name the radio: --radio zmq or --radio soapy")
	case in.radio == "soapy":
		return in.openCalibrated(ctx, out, carrier, transmit)
	case in.radio == "file":
		return openFileRadio(ctx, out, in.radioArgs, carrier.Downlink)
	}
	radio, err := zmq.Open(in.radioArgs, zmq.Options{Frequency: carrier.Downlink, UplinkAntennas: in.options.UplinkAntennas, Log: out.radioLog})
	if err != nil {
		return nil, radioFailure(err)
	}
	return radio, nil
}

// fit tells the UE what the flags and the radio say of its uplink.
func (f *frontEnd) fit(ue *rt.UE, radio rf.Radio) {
	ue.Uplink, ue.Sweep, ue.UplinkAntennas = float64(f.uplink), f.sweep, f.options.UplinkAntennas
	if amplifier, ok := radio.(rf.Amplifier); ok {
		gain := amplifier.Gain(rf.Transmit)
		ue.GainRange = max(gain.Max-gain.Value, 0)
	}
}

// radioFailure tells a wrong setting from a radio that does not work.
func radioFailure(err error) *event.Failure {
	if errors.Is(err, rf.ErrSetting) {
		return failed(event.CauseUsage, err)
	}
	return failed(event.CauseRadio, err)
}

func (in *input) openCalibrated(ctx context.Context, out *output, carrier rf.Carrier, transmit bool) (rf.Radio, error) {
	store, err := in.loadCalibration()
	if err != nil {
		return nil, err
	}
	var uplink float64
	if transmit {
		uplink = cmp.Or(float64(in.uplink), carrier.Uplink, usualUplink(carrier.Downlink))
	}
	radio, err := in.openSoapy(ctx, out, carrier.Downlink, uplink, transmit)
	if err != nil {
		return nil, err
	}
	device, rate := calibrated(radio), radio.Info().Rate
	if dBm, known := store.FullScale(device, carrier.Downlink); known {
		radio.SetFullScale(dBm)
	}
	source := "the model's usual delay; `lteue calibrate` measures it"
	if samples, known := store.Delay(device, rate); in.options.Delay != nil {
		source = "--tx-delay"
	} else if known {
		radio.SetDelay(samples)
		source = "calibrated"
	}
	if transmit {
		out.radioLog(fmt.Sprintf("transmitting on %s at a gain of %g dB, %d samples early (%s)",
			units.FormatHz(uplink), radio.Gain(rf.Transmit).Value, radio.Delay(), source))
	}
	return radio, nil
}

func (in *input) openSoapy(ctx context.Context, out *output, downlink, uplink float64, transmit bool) (*soapy.Radio, error) {
	switch {
	case downlink == 0:
		return nil, failed(event.CauseUsage, errors.New("the radio needs a carrier: give --earfcn or --freq"))
	case transmit && uplink == 0:
		return nil, failed(event.CauseUsage, errors.New("transmitting needs an uplink carrier: give --ul-freq, or an EARFCN that has an uplink"))
	}
	out.stdout.shield()
	options := in.options
	options.Frequency, options.Uplink, options.Transmit = downlink, uplink, transmit
	options.Channels, options.Rate = in.antennas, float64(in.rate)
	options.Log = func(level slog.Level, message string) {
		if level > slog.LevelDebug || out.verbose {
			out.radioLog(message)
		}
	}
	radio, err := opened(ctx, "the radio's driver", func() (*soapy.Radio, error) {
		radio, err := soapy.Open(in.radioArgs, options)
		if errors.Is(err, soapy.ErrListensOnly) {
			err = fmt.Errorf("%w: use --rx-only, or a USRP, a LimeSDR, or a bladeRF with one antenna", err)
		}
		if err != nil {
			return nil, radioFailure(err)
		}
		return radio, nil
	})
	if err != nil {
		return nil, err
	}
	info := radio.Info()
	out.radioLog(fmt.Sprintf("%s (%s) receives %s at %s on %s, at a gain of %g dB", info.Name, radio.Device().Profile,
		units.FormatHz(info.Frequency), units.FormatRate(info.Rate), text.Plural(info.Channels, "antenna"), radio.Gain(rf.Receive).Value))
	if !radio.Device().Timestamps {
		out.radioLog("it gives no timestamps, so it only listens")
	}
	return radio, nil
}

// usualUplink returns the uplink of a downlink frequency, or 0 unless all the bands that hold it agree.
func usualUplink(downlink float64) (uplink float64) {
	for _, carrier := range rf.CarriersAt(downlink) {
		if uplink != 0 && carrier.Uplink != 0 && carrier.Uplink != uplink {
			return 0
		}
		uplink = cmp.Or(carrier.Uplink, uplink)
	}
	return uplink
}

func calibrated(radio *soapy.Radio) calibration.Device {
	return calibration.Device{Hardware: radio.Device().Hardware, Serial: radio.Device().Serial}
}

func (f *frontEnd) loadCalibration() (*calibration.Store, error) {
	f.calibrationPath = cmp.Or(f.calibrationPath, calibration.DefaultPath())
	store, err := calibration.Load(f.calibrationPath)
	if err != nil {
		return nil, failed(event.CauseUnreadable, err)
	}
	return store, nil
}
