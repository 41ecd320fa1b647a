package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/tun"
	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

func newReplay(out *output) *cobra.Command {
	var source replaySource
	var device tun.Config
	command := &cobra.Command{
		Use:   "replay FILE",
		Short: "Run the receiver on a recording, or repeat a recorded run and compare",
		Long: `Run the receiver on a recording: cell, system information, RAR, and that connection's downlink.

It follows the first RAR whose connection is set up, and the next once that one ends.
FILE is SigMF, WAV, NumPy, MATLAB, GNU Radio's, CSV or raw samples, compressed or archived or not; - is standard input.

A run that --record saved is repeated with its own settings, in both directions. If a PDU is not the recorded
one, the status is 1 and the first such subframe is named. The layers above the MAC need the run's keys in
$LTEUE_K with $LTEUE_OPC or $LTEUE_OP; without them the PHY and MAC are repeated alone.`,
		Example: `  lteue replay attach.sigmf-meta --pcap attach.pcap
  lteue replay capture.cf32 --rate 23.04M --antennas 2 --json
  lteue replay midway.sigmf-meta --rnti 0x46 --tm 3`,
		Args: func(_ *cobra.Command, files []string) error {
			switch {
			case len(files) == 0:
				return errors.New("give a recording, or - for standard input")
			case len(files) > 1:
				return errManyRecordings
			}
			return nil
		},
		RunE: func(command *cobra.Command, files []string) error {
			if !source.config.MBMS.Receive {
				out.warnUnused(command, "without --mbms", func(flags *pflag.FlagSet) { tunFlags(flags, new(tun.Config)) })
			}
			release, err := openForMBMS(&source.config.MBMS, device, false)
			if err != nil {
				return err
			}
			defer release()
			file, run, err := source.open(command, out, files[0])
			if err != nil {
				return err
			}
			out.wholeSIBs = true
			return out.run(command.Context(), run, file, source.config)
		},
	}
	flags := command.Flags()
	source.flags(flags)
	sidelinkFlags(flags, &source.config.Sidelink)
	mbmsFlag(flags, &source.config.MBMS)
	tunFlags(flags, &device)
	out.flags(flags)
	out.traceFlags(flags)
	return command
}

// replaySource is a recording, and how it is to be received.
type replaySource struct {
	input    input
	config   rt.Config
	listen   bool
	keysFile string
}

func (s *replaySource) flags(flags *pflag.FlagSet) {
	s.input.flags(flags)
	s.input.fileFlags(flags)
	searchFlags(flags, &s.config)
	receiverFlags(flags, &s.config)
	followFlags(flags, &s.config.Follow)
	flags.BoolVar(&s.listen, "listen", false, "treat a recorded run as plain samples, and compare nothing; --rnti and its kin imply this")
	subscribersFlag(flags, &s.keysFile, "take the keys of a recorded run's UEs from this `file`")
	threadFlags(flags, &s.config.Threads)
}

// open returns the file, and what listens to it or repeats it.
func (s *replaySource) open(command *cobra.Command, out *output, path string) (*recording.Radio, runner, error) {
	file, err := s.input.openFile(command.Context(), path)
	if err != nil {
		return nil, nil, err
	}
	if s.listen || s.config.Follow != (rt.Follow{}) || !journal.IsRun(file.Metadata()) || s.config.MBMS.Receive && !recordedMBMS(file) {
		return file, rt.Listen, nil
	}
	for _, name := range []string{"rat", "pci", "max-offset", "swap-iq", "timeout", "category", "carrier-freqs", "soft-buffer"} {
		if command.Flags().Changed(name) {
			out.warn("lteue: --" + name + " is ignored, since a recorded run has its own settings; --listen would heed it")
		}
	}
	subscriberKeys(command.Context(), &s.config.UE.Subscriber)
	if s.keysFile == "" {
		return file, repeat(file), nil
	}
	entries, err := loadSubscribers(out, s.keysFile)
	for _, e := range entries {
		s.config.UEs = append(s.config.UEs, rt.Member{Subscriber: e.Subscriber})
	}
	return file, repeat(file), err
}

// repeat returns rt.Replay for a recorded run. That of a demo has the simulated cell's keys, which are no secret,
// or none if it staged a mistake, which may have been in the keys.
func repeat(file *recording.Radio) runner {
	return func(ctx context.Context, _ rf.Radio, config rt.Config) (*event.Summary, error) {
		if stored, err := journal.Parse(file.Metadata()); err == nil && strings.HasPrefix(stored.Run.Radio.Name, simcell.Name) {
			config.UE.Subscriber = rt.Subscriber{}
			if stored.Run.Radio.Name == simcell.Name && stored.Run.Settings.UE.Subscriber.IMSI == simcell.IMSI {
				config.UE.Subscriber = hwtest.Subscriber()
			}
		}
		return rt.Replay(ctx, file, config)
	}
}
