package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/calibration"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
	"github.com/lteue/lteue/rt/event"
)

// calibrator is the calibrate command.
type calibrator struct {
	input
	transmit   bool
	inputPower *float64
}

// calibrationRecord is the line of `lteue calibrate --json`.
type calibrationRecord struct {
	Hardware  string   `json:"hardware"`
	Serial    string   `json:"serial"`
	Rate      float64  `json:"rate"`
	Frequency float64  `json:"freq_hz"`
	Delay     *int     `json:"tx_delay,omitempty"`
	FullScale *float64 `json:"full_scale_dbm,omitempty"`
	File      string   `json:"file"`
	text      string
}

func newCalibrate(out *output) *cobra.Command {
	var c calibrator
	command := &cobra.Command{
		Use:   "calibrate",
		Short: "Measure a radio's TX-to-RX delay, or its level, and store it for later runs",
		Long: `Measure a radio's TX-to-RX delay by loopback, and store it for that device and sample rate.

Join the transmit connector to the receive connector through 40 dB of attenuation. The probes are
1.08 MHz wide, on the uplink carrier of --earfcn or on --freq. Give the --rate that run will use.

With --input-power nothing is sent: a signal of that known power calibrates the level near that
downlink carrier, and runs then report RSRP in dBm.`,
		Example: `  lteue calibrate --radio-args driver=uhd --earfcn 3350 --transmit
  lteue calibrate --radio-args driver=lime --earfcn 3350 --input-power -50`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error { return c.run(command.Context(), out) },
	}
	flags := command.Flags()
	c.flags(flags)
	c.radioFlags(flags)
	c.transmitFlags(flags)
	flags.BoolVar(&c.transmit, "transmit", false, "allow the radio to transmit")
	parsePower := func(text string) (float64, error) {
		return parseFloat(strings.TrimSuffix(strings.ToLower(text), "dbm"))
	}
	flags.Var(&optional[float64]{&c.inputPower, parsePower, "dBm"}, "input-power", "calibrate the level instead, by a signal of this power at the connector")
	out.jsonFlag(flags)
	flags.BoolVarP(&out.verbose, "verbose", "v", false, "print the driver's whole log")
	return command
}

func (c *calibrator) check() error {
	switch {
	case c.radio == "zmq":
		return errors.New("ZeroMQ has no delay to measure: calibrate is for --radio soapy")
	case c.inputPower != nil:
		return suggest.Within("--input-power", *c.inputPower, -120, 0)
	case !c.transmit:
		return errors.New("measuring the delay sends probes: join the connectors through 40 dB of attenuation, and give --transmit")
	}
	return nil
}

func (c *calibrator) run(ctx context.Context, out *output) error {
	carrier, err := c.carrier()
	if err := cmp.Or(c.check(), err); err != nil {
		return err
	}
	store, err := c.loadCalibration()
	if err != nil {
		return err
	}
	if c.calibrationPath == "" {
		return errors.New("there is no home folder for the result: name a file with --calibration")
	}
	measure, frequency := c.measureLevel, carrier.Downlink
	if c.inputPower == nil {
		measure, frequency = c.measureDelay, cmp.Or(float64(c.frequency), carrier.Uplink, carrier.Downlink)
		c.options.Delay = new(0)
	}
	radio, err := c.openSoapy(ctx, out, frequency, frequency, c.inputPower == nil)
	if err != nil {
		return err
	}
	defer closer(ctx, radio)()
	device := calibrated(radio)
	record := calibrationRecord{Hardware: device.Hardware, Serial: device.Serial, Rate: radio.Info().Rate, Frequency: frequency, File: c.calibrationPath}
	switch err := measure(ctx, radio, store, &record); {
	case ctx.Err() != nil:
		return failed(event.CauseInterrupted, errors.New("the measurement was interrupted, and nothing was stored"))
	case errors.Is(err, calibration.ErrUnmeasured):
		return failed(event.CauseNotCalibrated, err)
	case err != nil:
		return radioFailure(err)
	}
	if err := store.Save(c.calibrationPath); err != nil {
		return failed(event.CauseUnwritable, fmt.Errorf("%s, but that cannot be stored: %w", record.text, err))
	}
	out.say("%s %s: %s.\nStored in %s.", device.Hardware, device.Serial, record.text, c.calibrationPath)
	out.emit("calibration", record)
	return nil
}

func (c *calibrator) measureDelay(ctx context.Context, radio *soapy.Radio, store *calibration.Store, record *calibrationRecord) error {
	if c.options.ReceiveGain == nil {
		// With nothing to hear yet, the automatic gain has gone to its top.
		gain := radio.Gain(rf.Receive)
		if _, err := radio.SetGain(rf.Receive, (gain.Min+gain.Max)/2); err != nil {
			return err
		}
	}
	echo, err := calibration.MeasureDelay(ctx, radio, c.options.TransmitGain == nil)
	if err != nil {
		return err
	}
	record.Delay = new(int(math.Round(echo.Delay)))
	record.text = fmt.Sprintf("the TX-to-RX delay at %s is %d samples (%.2f µs; spread %.2f samples, echo %.0f dB above the noise)",
		units.FormatRate(record.Rate), *record.Delay, 1e6*echo.Delay/record.Rate, echo.Spread, echo.Clarity)
	store.SetDelay(calibrated(radio), record.Rate, *record.Delay)
	return nil
}

func (c *calibrator) measureLevel(ctx context.Context, radio *soapy.Radio, store *calibration.Store, record *calibrationRecord) error {
	gain, err := radio.SetGain(rf.Receive, radio.Gain(rf.Receive).Value) // holds it
	if err != nil {
		return err
	}
	dBFS, err := calibration.MeasurePower(ctx, radio)
	if err != nil {
		return err
	}
	record.FullScale = new(math.Round(100*(*c.inputPower-dBFS+gain)) / 100)
	record.text = fmt.Sprintf("%g dBm at %s gives %.1f dBFS at a gain of %g dB", *c.inputPower, units.FormatHz(record.Frequency), dBFS, gain)
	store.SetFullScale(calibrated(radio), record.Frequency, *record.FullScale)
	return nil
}
