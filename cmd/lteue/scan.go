package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
)

func newScan(out *output) *cobra.Command {
	var in input
	var config rt.Config
	command := &cobra.Command{
		Use:   "scan [FILE]",
		Short: "List every cell in a recording or on a carrier, with its system information",
		Long:  "List every cell in a recording or on a carrier, with its system information. It never transmits.",
		Example: `  lteue scan capture.sigmf-meta
  lteue scan hackrf.bin --format cs8 --rate 19.2M
  lteue scan --radio soapy --radio-args driver=uhd --earfcn 3350`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, files []string) (err error) {
			var radio rf.Radio
			switch {
			case (len(files) == 0) == (in.radio == ""):
				return errors.New("give either a recording or --radio")
			case len(files) == 1:
				radio, err = in.openFile(files[0])
			default:
				radio, err = in.openRadio(out, false)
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
	searchFlags(flags, &config)
	out.flags(flags)
	return command
}
