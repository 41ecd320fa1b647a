package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/rf/zmq"
	"github.com/lteue/lteue/rt/event"
)

func newCombine(out *output) *cobra.Command {
	var enb string
	var ues []string
	command := &cobra.Command{
		Use:   "combine",
		Short: "Let several UEs share one eNB over ZeroMQ",
		Long: `Let several UEs share one eNB over ZeroMQ: each gets its downlink, and it gets the sum of their uplinks.

The eNB has one antenna. UEs may come and go; give each its own --imsi and --seed. Ctrl-C ends it.`,
		Example: `  lteue combine --radio-args tx_port=tcp://*:2001,rx_port=tcp://localhost:2000,base_srate=23.04e6 \
      --ue tx_port=tcp://*:2100,rx_port=tcp://localhost:2101 \
      --ue tx_port=tcp://*:2200,rx_port=tcp://localhost:2201`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if enb == "" || len(ues) == 0 {
				return errors.New("name the eNB with --radio-args, and each UE with --ue")
			}
			out.warn("waiting for " + text.Plural(len(ues), "UE"))
			switch err := zmq.Combine(command.Context(), enb, ues, zmq.Options{Log: out.warn}); {
			case errors.Is(err, zmq.ErrRate):
				return failed(event.CauseWrongRate, err)
			case err != nil:
				return radioFailure(err)
			}
			return nil
		},
	}
	command.Flags().StringVar(&enb, "radio-args", "", "the device_args with which a lone UE would reach the eNB")
	command.Flags().StringArrayVar(&ues, "ue", nil, "the device_args with which the eNB would serve one UE alone; repeat it for each")
	out.jsonFlag(command.Flags())
	return command
}
