package main

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/rt"
)

func newRecord(out *output) *cobra.Command {
	var in input
	var config rt.Config
	command := &cobra.Command{
		Use:   "record BASE",
		Short: "Save a carrier as SigMF, without decoding it",
		Long: `Save a carrier as SigMF, without decoding it: BASE.sigmf-meta and BASE.sigmf-data.

It runs for --duration, or until Ctrl-C, and never transmits. Lost samples are marked as gaps.`,
		Example: `  lteue record capture --radio soapy --radio-args driver=uhd --earfcn 3350 --duration 2s
  lteue record capture --radio soapy --radio-args driver=rtlsdr --freq 806M --record-format ci8`,
		Args: func(_ *cobra.Command, names []string) error {
			if len(names) > 1 || (len(names) == 1) == (config.Record.Base != "") {
				return errors.New("give the recording one name, such as `lteue record capture`")
			}
			return nil
		},
		RunE: func(command *cobra.Command, names []string) error {
			if len(names) == 1 {
				config.Record.Base = names[0]
			}
			radio, err := in.openRadio(command.Context(), out, false)
			if err != nil {
				return err
			}
			return out.run(command.Context(), rt.Record, radio, config)
		},
	}
	flags := command.Flags()
	in.flags(flags)
	in.radioFlags(flags)
	flags.DurationVar(&config.Duration, "duration", 0, "air time to save, such as 1s (default: until Ctrl-C)")
	flags.BoolVar(&config.SwapIQ, "swap-iq", false, "exchange I and Q of the received samples")
	recordFlags(flags, &config.Record)
	flags.Lookup("record").Usage = "the same as `BASE`"
	threadFlags(flags, &config.Threads)
	out.jsonFlag(flags)
	return command
}

// recordFlags are those of every command that can save its run.
func recordFlags(flags *pflag.FlagSet, r *rt.Recording) {
	formats := map[string]string{
		"cf32": "cf32_le", "cf32_le": "cf32_le", "fc32": "cf32_le",
		"ci16": "ci16_le", "ci16_le": "ci16_le", "cs16": "ci16_le", "sc16": "ci16_le",
		"ci8": "ci8", "cs8": "ci8", "sc8": "ci8",
	}
	flags.StringVar(&r.Base, "record", "", "save the run as `BASE`.sigmf-meta and its data, for replay")
	flags.Var(&choice[string]{&r.Format, formats}, "record-format", "how samples are saved: cf32, or rounded on entry to ci16 or ci8 (default cf32)")
	flags.BoolVar(&r.Compress, "record-zstd", false, "compress the saved samples with Zstandard")
}
