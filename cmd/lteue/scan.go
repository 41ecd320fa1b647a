package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

func newScan(out *output) *cobra.Command {
	var in input
	var config rt.Config
	var band *int
	command := &cobra.Command{
		Use:   "scan [FILE]",
		Short: "List every cell in a recording, on a carrier or in a band, with its system information",
		Long:  "List every cell in a recording, on a carrier or in a band, with its system information. It never transmits.",
		Example: `  lteue scan capture.sigmf-meta
  lteue scan hackrf.bin --format cs8 --rate 19.2M
  lteue scan --radio soapy --radio-args driver=uhd --earfcn 3350
  lteue scan --radio soapy --radio-args driver=uhd --band 7`,
		Args: cobra.ArbitraryArgs,
		RunE: func(command *cobra.Command, files []string) (err error) {
			var radio rf.Radio
			switch {
			case len(files) > 1:
				return errManyRecordings
			case (len(files) == 0) == (in.radio == ""):
				return errors.New("give either a recording or --radio")
			case band != nil:
				return scanBand(command.Context(), &in, out, *band, config)
			case len(files) == 1:
				out.warnUnused(command, "with a recording", new(input).radioFlags)
				radio, err = in.openFile(command.Context(), files[0])
			default:
				out.warnUnused(command, "with a radio", new(input).fileFlags)
				radio, err = in.openRadio(command.Context(), out, false)
			}
			if err != nil {
				return err
			}
			out.wholeSIBs = true
			return out.run(command.Context(), rt.Scan, radio, config)
		},
	}
	flags := command.Flags()
	in.flags(flags)
	in.fileFlags(flags)
	in.radioFlags(flags)
	flags.Var(&optional[int]{&band, strconv.Atoi, "number"}, "band", "survey every channel of this band, in place of --earfcn or --freq")
	searchFlags(flags, &config)
	sidelinkFlags(flags, &config.Sidelink)
	out.flags(flags)
	return command
}

func scanBand(ctx context.Context, in *input, out *output, number int, config rt.Config) error {
	band, err := rf.BandByNumber(number)
	if err != nil {
		return fmt.Errorf("--band: %w", err)
	}
	if in.radio != "soapy" {
		return errors.New("--band needs a radio that can be tuned: give --radio soapy, or for a wide recording raise --max-offset")
	}
	// The middle of the band chooses the connector. A carrier in the configuration file is for other commands.
	in.earfcn, in.frequency = nil, units.Hz((band.Downlink.Low+band.Downlink.High)/2)
	radio, err := in.openRadio(ctx, out, false)
	if err != nil {
		return err
	}
	out.wholeSIBs = true
	return out.run(ctx, func(ctx context.Context, radio rf.Radio, config rt.Config) (*event.Summary, error) {
		return rt.ScanBand(ctx, radio, number, config)
	}, radio, config)
}
