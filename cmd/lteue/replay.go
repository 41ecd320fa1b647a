package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/rt"
)

func newReplay(out *output) *cobra.Command {
	var in input
	var config rt.Config
	command := &cobra.Command{
		Use:   "replay FILE",
		Short: "Run the receiver on a recording: cell, system information, RAR, and that connection's downlink",
		Long: `Run the receiver on a recording: cell, system information, RAR, and that connection's downlink.

It follows the first RAR whose connection is set up, and the next once that one ends.
FILE is SigMF (meta, data, data.zst or archive), WAV or raw samples; - is standard input.`,
		Example: `  lteue replay attach.sigmf-meta --pcap attach.pcap
  lteue replay capture.cf32 --rate 23.04M --antennas 2 --json
  lteue replay midway.sigmf-meta --rnti 0x46 --tm 3`,
		Args: func(_ *cobra.Command, files []string) error {
			if len(files) != 1 {
				return errors.New("give one recording, or - for standard input")
			}
			return nil
		},
		RunE: func(command *cobra.Command, files []string) error {
			file, err := in.openFile(files[0])
			if err != nil {
				return err
			}
			out.wholeSIBs = true
			return out.run(command.Context(), rt.Listen, file, config)
		},
	}
	flags := command.Flags()
	in.flags(flags)
	in.fileFlags(flags)
	searchFlags(flags, &config)
	receiverFlags(flags, &config)
	followFlags(flags, &config.Follow)
	threadFlags(flags, &config.Threads)
	out.flags(flags)
	return command
}
