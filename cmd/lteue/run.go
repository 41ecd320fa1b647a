package main

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/rt"
)

func newRun(out *output) *cobra.Command {
	var in input
	var config rt.Config
	var user userFlags
	var receiveOnly bool
	var earfcns []int
	command := &cobra.Command{
		Use:   "run",
		Short: "Run the UE on a live radio",
		Long: `Run the UE on a live radio: find the cell, do random access, attach, and carry IP traffic.

The subscriber's keys come from $LTEUE_K with $LTEUE_OPC or $LTEUE_OP. Traffic goes through a TUN
device, which needs privileges; --ping, --load and --no-tun need none. Ctrl-C detaches.`,
		Example: `  lteue run --radio zmq --earfcn 3350 --until rach \
      --radio-args tx_port=tcp://*:2001,rx_port=tcp://localhost:2000,base_srate=23.04e6
  lteue run --radio soapy --radio-args driver=uhd --earfcn 3350 --transmit \
      --imsi 001010123456780 --ping 172.16.0.1
  lteue run --config ue.conf --ues 16 --no-tun
  lteue run --radio soapy --radio-args driver=rtlsdr --freq 806M --rx-only`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			run := runner(rt.Listen)
			if in.radio == "file" && !receiveOnly {
				out.warn("lteue: a file cannot answer a UE, so its cell is followed as with --rx-only")
				receiveOnly = true
			}
			if receiveOnly && command.Flags().Changed("steps") {
				return errors.New("--steps needs a UE that transmits: leave out --rx-only, and use a radio and not a file")
			}
			if receiveOnly {
				out.warnUnused(command, "with --rx-only", new(input).uplinkFlags, func(flags *pflag.FlagSet) {
					attachFlags(flags, config.MBMS)
					retuneFlag(flags, new(rt.Config))
				})
				release, err := openForMBMS(&config.MBMS, user.tun, !user.noTUN)
				if err != nil {
					return err
				}
				defer release()
			} else {
				out.warnUnused(command, "without --rx-only", func(flags *pflag.FlagSet) { followFlags(flags, new(rt.Follow)) })
				if err := in.aimAtSidelink(&config, earfcns); err != nil {
					return err
				}
				release, err := user.apply(command, out, &config, in.radio)
				if err != nil {
					return err
				}
				defer release()
				run = user.run
			}
			if err := in.searchEARFCNs(command.Context(), out, earfcns, config); err != nil {
				return err
			}
			radio, err := in.openRadio(command.Context(), out, !receiveOnly)
			if err != nil {
				return err
			}
			in.fit(&config.UE, radio)
			return out.run(command.Context(), run, radio, config)
		},
	}
	flags := command.Flags()
	in.flags(flags)
	in.radioFlags(flags)
	in.uplinkFlags(flags)
	retuneFlag(flags, &config)
	flags.IntSliceVar(&earfcns, "search-earfcns", nil, "in place of --earfcn, use the one of these `carriers` that has the strongest cell")
	flags.BoolVar(&receiveOnly, "rx-only", false, "follow the cell as replay does, and never transmit")
	user.flags(flags, &config)
	mbmsFlag(flags, &config.MBMS)
	searchFlags(flags, &config)
	sidelinkUEFlags(flags, &config.Sidelink)
	receiverFlags(flags, &config)
	bandwidthReducedFlags(flags, &config.BandwidthReduced, new(string), "LTE-M: the highest coverage enhancement mode that the UE has, a or b (default b)")
	followFlags(flags, &config.Follow)
	recordFlags(flags, &config.Record)
	threadFlags(flags, &config.Threads)
	out.flags(flags)
	out.traceFlags(flags)
	return command
}
