package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt/event"
)

// input holds the flags that name the source of samples.
type input struct {
	rate, frequency units.Hz
	earfcn          *int
	antennas        int

	format    string
	skipBytes int64

	radio, radioArgs string
	frontEnd
}

func (in *input) flags(flags *pflag.FlagSet) {
	flags.Var(&in.rate, "rate", "sample rate, such as 7.68e6 or 7.68M")
	flags.Var(&in.frequency, "freq", "centre frequency of the downlink, such as 2680M")
	flags.Var(&optional[int]{&in.earfcn, strconv.Atoi, "number"}, "earfcn", "the downlink carrier's channel number")
	flags.IntVar(&in.antennas, "antennas", 0, "receive channels: interleaved in a raw file, opened on a radio")
}

func (in *input) fileFlags(flags *pflag.FlagSet) {
	flags.StringVar(&in.format, "format", "", "format of raw samples: a SigMF name such as ci16_le, or cf32, cs16, cs8, cu8")
	flags.Int64Var(&in.skipBytes, "skip-bytes", 0, "length of a header before the first raw sample")
}

// carrier returns the carriers that the flags name; --freq overrides --earfcn.
func (in *input) carrier() (carrier rf.Carrier, err error) {
	if in.earfcn != nil {
		if carrier, err = rf.CarrierByEARFCN(*in.earfcn); err != nil {
			return carrier, fmt.Errorf("--earfcn: %w", err)
		}
	}
	if in.frequency != 0 {
		carrier.Downlink = float64(in.frequency)
	}
	return carrier, nil
}

func (in *input) openFile(ctx context.Context, path string) (*recording.Radio, error) {
	carrier, err := in.carrier()
	if err != nil {
		return nil, err
	}
	options := recording.Options{Format: in.format, Rate: float64(in.rate), Frequency: carrier.Downlink, Channels: in.antennas, SkipBytes: in.skipBytes}
	return opened(ctx, "the first samples", func() (*recording.Radio, error) {
		file, err := recording.Open(path, options)
		if err != nil {
			return nil, failed(event.CauseUnreadable, err)
		}
		return file, nil
	})
}
