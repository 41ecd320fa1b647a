package main

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

const (
	demoDuration = 2 * time.Second
	// The load waits for the pings, so that they do not queue behind it.
	demoPings, demoPingInterval, demoLoadDelay = 5, 20 * time.Millisecond, 300 * time.Millisecond
	// demoLoad is more than any cell carries, in bits a second.
	demoLoad = 500e6
)

var (
	duplexes       = map[string]phy.Duplex{"fdd": phy.FDD, "tdd": phy.TDD}
	cyclicPrefixes = map[string]phy.CyclicPrefix{"normal": phy.NormalCP, "extended": phy.ExtendedCP}
)

func newDemo(out *output) *cobra.Command {
	var config rt.Config
	var cell hwtest.Config
	var faults []string
	var population populationFlags
	var pdns pdnFlags
	var retune bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run the UE against the built-in simulated cell: no hardware, no privileges",
		Long: `Run the UE against the built-in simulated cell: no hardware, no privileges.

The UE finds the cell, attaches, pings, and then carries UDP both ways as fast as the link allows.
The two ends exchange nothing but IQ samples, through a channel model.`,
		Example: `  lteue demo
  lteue demo --prb 100 --tm 4 --256qam --pcap demo.pcap
  lteue demo --duplex tdd --tdd-config 2
  lteue demo --carriers 3 --prb 15
  lteue demo --feature sps,drx,clusters
  lteue demo --channel EVA70 --snr 15 --fault all
  lteue demo --ues 100 --prb 50 --ue-loss 0..30 --ue-fading EPA5
  lteue demo --ip-version ipv4v6 --pdn ims
  lteue demo --rat ltem --snr -12
  lteue demo --rat sidelink --sidelink-mode 4 --channel EVA180
  lteue demo --rat nbiot --deployment inband --snr -10
  lteue demo --handover intra --duration 5s
  lteue demo --mistake late-uplink`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if cell.Mistake == "list" && out.json {
				return errors.New("the list of mistakes is text: leave out --json")
			}
			if cell.Mistake == "list" {
				return listMistakes(command.OutOrStdout())
			}
			if config.RAT == rt.Sidelink {
				return demoSidelink(command.Context(), command.Flags(), out, config, &cell)
			}
			if err := cmp.Or(completeCell(command.Flags(), &cell), stageFaults(&cell.Faults, faults), pdns.apply(&config)); err != nil {
				return err
			}
			ue := &config.UE
			ue.Subscriber, ue.Seed = hwtest.Subscriber(), cell.Seed
			if err := population.apply(command.Flags(), out, &config); err != nil {
				return err
			}
			serveMBMS(&config.MBMS, &cell)
			servePopulation(command.Flags(), &config, &cell)
			pingTo, loadTo := demoGateways(ue.IPVersion)
			ue.Ping = rt.Traffic{To: pingTo, Count: demoPings, Interval: demoPingInterval}
			if err := cmp.Or(serveLTEM(command.Flags(), &config, &cell), serveNBIoT(command.Flags(), &config, &cell)); err != nil {
				return err
			}
			showIdleTime(command.Flags(), &config, &cell)
			if err := serveSteps(command.Flags(), &config, &cell); err != nil {
				return err
			}
			radio, err := hwtest.NewCell(cell)
			if err != nil {
				return err
			}
			if cell.QAM1024 {
				config.Category = cmp.Or(config.Category, 20) // the one with 1024QAM
			}
			if cell.Antennas > 4 && cell.CSIPorts >= 8 || cell.UplinkLayers == 4 {
				config.Category = cmp.Or(config.Category, 8) // the one with eight layers down and four up
			}
			if cell.Ports == 4 && cell.Antennas == 4 && !cell.QAM256 {
				config.Category = cmp.Or(config.Category, 5) // the one with four layers
			}
			if cell.Load > 0 {
				ue.Load = rt.Traffic{To: loadTo, Rate: cell.Load / float64(max(len(config.UEs), 1)), Delay: cell.LoadDelay}
			}
			ue.UplinkAntennas = radio.UplinkAntennas()
			radio.Misconfigure(&config)
			switch {
			case len(config.UEs) > 0 && ue.Subscriber != hwtest.Subscriber():
				config.UEs[0].Subscriber = ue.Subscriber // a mistake in the subscriber is the first UE's
			case population.file != "":
				ue.Subscriber = rt.Subscriber{} // so that a replay does not take the built-in keys
			}
			if cell.Mistake != "" && !command.Flags().Changed("duration") {
				config.Duration = 0 // the verdict ends the run
			}
			var heard rf.Radio = radio
			if retune {
				heard = radio.Retuned(&config)
			}
			return out.run(command.Context(), withFarEnd(radio), heard, config)
		},
	}
	flags := command.Flags()
	cellFlags(flags, &cell)
	flags.BoolVar(&retune, "retune", false, "give the UE a radio with one carrier at a time, which measures the others in gaps")
	channelFlags(flags, &cell)
	flags.StringSliceVar(&faults, "fault", nil, "stage mishaps: "+strings.Join(faultNames, ", "))
	flags.Var((*units.Share)(&cell.Faults.BLER), "bler", "damage this share of first transmissions both ways, such as 0.1 or 10%")
	cell.Load, cell.LoadDelay = demoLoad, demoLoadDelay
	flags.Var((*units.Hz)(&cell.Load), "load-rate", "`bits` a second of UDP to offer each way; 0 ends the run after the pings")
	flags.Uint64Var(&cell.Seed, "seed", 0, "decides the noise, the fading, the faults and the UE's random choices")
	flags.DurationVar(&config.Duration, "duration", demoDuration, "air time to run for; 0 for no end")
	flags.DurationVar(&config.Timeout, "timeout", 0, "air time that one stage may take (default 10s, 60s in NB-IoT, or less with a mistake)")
	flags.DurationVar(&cell.T3412, "t3412", 0, "release an idle UE, and have it update its tracking area after this time")
	pdns.flags(flags)
	powerSavingFlags(flags, &config.UE.PowerSaving)
	population.flags(flags, &config)
	flags.BoolVar(&config.MBMS.Receive, "mbms", false, "give the cell an MBSFN area, and receive its services")
	mistakeFlag(flags, &cell)
	stepsFlag(flags, &config)
	queueFlag(flags, &config.UE)
	provokeFlags(flags, &config.UE.Provoke)
	receiverFlags(flags, &config)
	ratFlag(flags, &config)
	sidelinkUEFlags(flags, &config.Sidelink)
	bandwidthReducedFlags(flags, &config.BandwidthReduced, &cell.CEMode, "LTE-M: the coverage `mode` that the cell leads the UE to, A or B (default: by the SNR)")
	flags.StringVar(&cell.NBIoT, "deployment", "", "NB-IoT: standalone, guardband, inband or inband-different-pci (default standalone)")
	recordFlags(flags, &config.Record)
	threadFlags(flags, &config.Threads)
	out.flags(flags)
	out.traceFlags(flags)
	return command
}

func cellFlags(flags *pflag.FlagSet, cell *hwtest.Config) {
	flags.IntVar(&cell.PRB, "prb", 25, "bandwidth in PRBs: 6, 15, 25, 50, 75 or 100")
	flags.IntVar(&cell.TransmissionMode, "tm", 0, "transmission mode, 1 to 10 (default 3, or 1 with one port)")
	flags.IntVar(&cell.Ports, "ports", 0, "the cell's antenna ports: 1, 2 or 4 (default: what the mode needs)")
	flags.IntVar(&cell.Antennas, "antennas", 0, "the UE's receive antennas (default: what the mode needs)")
	flags.IntVar(&cell.CSIPorts, "csi-ports", 0, "CSI-RS ports of TM9 and TM10: 1, 2, 4, 8, or for class A 12 to 32 in steps of 4 (default: the cell's)")
	flags.StringVar(&cell.AperiodicCSI, "aperiodic-csi", "", "also ask for aperiodic CSI reports on PUSCH, in `mode` 1-0, 1-1, 1-2, 2-0, 2-2, 3-0, 3-1 or 3-2")
	flags.IntVar(&cell.PCI, "pci", 1, "physical cell identity")
	flags.Var(&choice[phy.CyclicPrefix]{&cell.CP, cyclicPrefixes}, "cp", "cyclic prefix: normal or extended")
	flags.BoolVar(&cell.QAM256, "256qam", false, "use the MCS table with 256QAM")
	flags.BoolVar(&cell.QAM1024, "1024qam", false, "use the MCS table with 1024QAM, which needs category 20")
	flags.Var(&optional[int]{&cell.MCS, strconv.Atoi, "number"}, "mcs", "fix the downlink's MCS (default: follow the UE's reports)")
	flags.Var(&optional[int]{&cell.UplinkMCS, strconv.Atoi, "number"}, "ul-mcs", "fix the uplink's MCS (default: follow its SNR)")
	flags.Var(&choice[phy.Duplex]{&cell.Duplex, duplexes}, "duplex", "fdd or tdd")
	flags.IntVar(&cell.TDDConfig, "tdd-config", 1, "TDD's uplink-downlink configuration, 0 to 6")
	flags.Var(&optional[int]{&cell.SpecialSubframe, strconv.Atoi, "number"}, "special-subframe", "TDD's special subframe configuration (default 7, or 5 with the extended cyclic prefix)")
	flags.IntVar(&cell.Carriers, "carriers", 0, "component carriers to aggregate, 1 to 5 (default 1)")
	flags.IntVar(&cell.UplinkLayers, "ul-layers", 0, "the most layers of PUSCH: 2 or 4 select uplink transmission mode 2 (default 1)")
	flags.IntVar(&cell.UplinkAntennas, "ul-antennas", 0, "the UE's transmit antennas: 1, 2 or 4 (default: what the features need)")
	flags.StringSliceVar(&cell.SCellFrames, "scell-frames", nil, "a frame for each carrier after the first, such as fdd,tdd2 (default: that of the first)")
	flags.IntVar(&cell.UplinkCarriers, "ul-carriers", 0, "how many of them have an uplink (default: all)")
	flags.StringVar(&cell.EPDCCH, "epdcch", "", "send the UE's DCIs on the EPDCCH: "+strings.Join(network.EPDCCHKinds, ", "))
	flags.Lookup("epdcch").NoOptDefVal = network.EPDCCHKinds[0]
	flags.StringSliceVar(&cell.Features, "feature", nil, "turn on procedures, such as sps,drx; docs/features.md lists them, and so does an unknown name")
	flags.StringVar(&cell.Handover, "handover", "", "move between two cells, on one carrier or on two: intra or inter")
	flags.DurationVar(&cell.Dwell, "dwell", 0, "air time for which each of them is the stronger (default 1s)")
	flags.BoolVar(&cell.Contention, "contention", false, "hand over without a dedicated preamble")
	flags.BoolVar(&cell.Asynchronous, "asynchronous", false, "give the two cells different timings")
	flags.BoolVar(&cell.AckMultiplexing, "ack-multiplexing", false, "multiplex TDD's HARQ-ACKs, and do not bundle them")
}

func channelFlags(flags *pflag.FlagSet, cell *hwtest.Config) {
	flags.Var(&optional[float64]{&cell.SNR, parseFloat, "dB"}, "snr", "SNR of both directions (default 40)")
	flags.Var(&optional[float64]{&cell.Interferer, parseFloat, "dB"}, "interferer", "add a loaded cell on the same carrier, this much stronger, such as -6 (default: none)")
	flags.StringVar(&cell.Channel, "channel", "AWGN", "AWGN, or Rayleigh, EPA, EVA, ETU or HST with the Doppler shift, as in EVA70")
	flags.StringVar(&cell.Correlation, "correlation", "low", "between the antennas of a fading channel: low, medium or high")
	flags.Float64Var(&cell.Distance, "distance", 0, "to the cell, in `metres`")
	flags.Var((*units.Hz)(&cell.Offset), "cfo", "the carrier's offset, such as 3k")
	flags.Float64Var(&cell.ClockPPM, "clock-ppm", 0, "how fast the UE's sample clock runs")
}

// completeCell settles what one flag implies for another.
func completeCell(flags *pflag.FlagSet, cell *hwtest.Config) error {
	if flags.Changed("tdd-config") || flags.Changed("special-subframe") || cell.AckMultiplexing {
		if flags.Changed("duplex") && cell.Duplex == phy.FDD {
			return errors.New("--tdd-config, --special-subframe and --ack-multiplexing go with --duplex tdd")
		}
		cell.Duplex = phy.TDD
	}
	if flags.Changed("tm") {
		return suggest.Within("--tm", cell.TransmissionMode, 1, lte.HighestMode)
	}
	cell.Ports = cmp.Or(cell.Ports, 2)
	return nil
}

// servePopulation tells the cell of a list of UEs. Many only ping unless a load is asked for, and the run lasts until all have had their turn.
func servePopulation(flags *pflag.FlagSet, config *rt.Config, cell *hwtest.Config) {
	const usualInterval = 10 * time.Millisecond
	for _, m := range config.UEs {
		cell.Subscribers = append(cell.Subscribers, m.Subscriber)
	}
	if len(config.UEs) < 2 {
		return
	}
	if !flags.Changed("load-rate") {
		cell.Load = 0
	}
	config.StartInterval = cmp.Or(config.StartInterval, usualInterval)
	switch {
	case flags.Changed("duration"):
	case cell.Load == 0:
		config.Duration = 0
	default:
		config.Duration += time.Duration(len(config.UEs)) * max(config.StartInterval, 0)
	}
}

var faultNames = []string{"lost-rar", "collision", "lost-grant", "nack-as-ack", "all"}

func stageFaults(f *hwtest.Faults, names []string) error {
	for _, name := range names {
		switch strings.ToLower(strings.TrimSpace(name)) {
		case "lost-rar":
			f.LostResponses++
		case "collision":
			f.Collisions++
		case "lost-grant":
			f.LostGrants = 0.05
		case "nack-as-ack":
			f.MisreadNACKs, f.BLER = 0.2, cmp.Or(f.BLER, 0.05) // a clean link has no NACK to misread
		case "all":
			_ = stageFaults(f, faultNames[:len(faultNames)-1])
		default:
			return suggest.Unknown("fault", name, faultNames)
		}
	}
	return nil
}

// withFarEnd returns rt.Run, with what the cell has seen added to the summary.
func withFarEnd(cell *hwtest.Cell) runner {
	return func(ctx context.Context, radio rf.Radio, config rt.Config) (*event.Summary, error) {
		tell := config.OnEvent
		config.OnEvent = func(e event.Event) {
			if summary, ok := e.(*event.Summary); ok {
				summary.FarEnd = new(cell.FarEnd())
				// The pings are the demo's own idea, so a --duration that is too short for them is no failure.
				if config.Until == "" && config.Steps == "" && summary.Failure != nil && summary.Cause == event.CauseNoData && len(config.UEs) < 2 && (summary.Ping == nil || summary.Ping.Sent+summary.Ping.Unsent < demoPings) {
					summary.Failure = nil
				}
			}
			tell(e)
		}
		return rt.Run(ctx, radio, config)
	}
}
