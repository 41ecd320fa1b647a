package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/ue/misread"
	"github.com/lteue/lteue/internal/ue/verdict"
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
	flags.StringVar(&in.format, "format", "", "format of raw samples: a SigMF name such as ci16_le, or cf32, cs16, cs8, cu8, sc16q11, csv")
	flags.Int64Var(&in.skipBytes, "skip-bytes", 0, "length of a header before the first raw sample")
}

// carrier returns the carriers that the flags name; --freq overrides --earfcn.
func (in *input) carrier() (carrier rf.Carrier, err error) {
	if in.earfcn != nil {
		carrier, err = rf.CarrierByEARFCN(*in.earfcn)
		if err != nil {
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
			return nil, unreadable(path, options, err)
		}
		return file, nil
	})
}

// unreadable explains why a recording did not open. If all that it lacks is a format or a rate, those are searched for.
func unreadable(path string, options recording.Options, err error) *event.Failure {
	failure := &event.Failure{Cause: event.CauseUnreadable, Evidence: hints.Replace(err.Error())}
	if stat, err := os.Stat(path); err != nil || !stat.Mode().IsRegular() {
		return failure
	}
	lacksFormat, lacksRate := strings.Contains(failure.Evidence, "--format"), strings.Contains(failure.Evidence, "--rate")
	if lacksFormat {
		options.Format = cmp.Or(options.Format, "cf32_le")
	}
	if lacksRate {
		options.Rate = cmp.Or(options.Rate, 1.92e6)
	}
	given, found := probe(path, options)
	if found == nil {
		return failure
	}
	if lacksFormat {
		given.Format = iq.Format{}
	}
	if lacksRate {
		given.Rate = 0
	}
	failure.Advice = []string{fmt.Sprintf("%s, with which the cell with PCI %d decodes", verdict.Settings(given, found.Reading), found.Cell.PCI)}
	return failure
}

// probe looks for a cell in the start of a recording, under any reading.
func probe(path string, options recording.Options) (given misread.Reading, found *misread.Finding) {
	file, err := recording.Open(path, options)
	if err != nil {
		return given, nil
	}
	defer file.Close()
	watch := misread.WatchFile(file, false, 0, nil)
	buffers := slices.Repeat([][]complex64{make([]complex64, 1<<14)}, file.Info().Channels)
	// The bound is for a file that is all silence.
	const mostReads = 1 << 10
	for reads := 0; err == nil && !watch.Full() && reads < mostReads; reads++ {
		_, _, err = file.Read(buffers)
	}
	return watch.Given(), watch.Best()
}
