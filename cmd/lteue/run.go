package main

import (
	"github.com/spf13/cobra"

	"github.com/lteue/lteue/rt"
)

func newRun(out *output) *cobra.Command {
	var in input
	var config rt.Config
	var receiveOnly bool
	command := &cobra.Command{
		Use:   "run",
		Short: "Run the UE on a live radio",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			radio, err := in.openRadio(out)
			if err != nil {
				return err
			}
			return out.run(command.Context(), rt.Listen, radio, config)
		},
	}
	flags := command.Flags()
	in.flags(flags)
	in.radioFlags(flags)
	flags.BoolVar(&receiveOnly, "rx-only", false, "follow the cell as replay does, and never transmit")
	searchFlags(flags, &config)
	receiverFlags(flags, &config)
	followFlags(flags, &config.Follow)
	out.flags(flags)
	return command
}
