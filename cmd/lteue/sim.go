package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/linksim"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/phy"
)

// sweep is the command line of `lteue sim`.
type sweep struct {
	link                             linksim.Link
	load, propagation, snrs          string
	mode, layers, mcs, transmissions int
	level, subframes                 int
	reports                          lte.CSIMode
	qam256, qam1024                  bool
	evm                              float64
}

func newSim(out *output) *cobra.Command {
	s, run := sweep{load: "pdsch", reports: linksim.Wideband}, newSimulation(out)
	command := &cobra.Command{
		Use:   "sim",
		Short: "Simulate a link through the real receiver, against SNR",
		Long: "Simulate a link through the real receiver, which tracks the cell and estimates the channel by itself.\n" +
			"The result depends on the seed, and not on the number of cores.",
		Example: `  lteue sim --mcs 14 --channel EVA70 --snr 0:10
  lteue sim --tm 4 --ports 4 --layers 2 --channel EPA5 --snr 4:14:2 --csv tm4.csv --plot tm4.svg
  lteue sim --measure pdcch --cces 4 --snr=-6,-4,-2 --subframes 20000
  lteue sim conformance`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			snrs, err := parseSNRs(s.snrs)
			err = cmp.Or(err, s.prepare(command.Flags()))
			if err != nil {
				return err
			}
			return run.sweep(command.Context(), &s.link, snrs, s.subframes)
		},
	}
	s.flags(command.Flags())
	run.flags(command.Flags())
	command.AddCommand(newConformance(out))
	return command
}

func (s *sweep) flags(flags *pflag.FlagSet) {
	cell, air := &s.link.Cell, &s.link.Channel
	loads := map[string]string{"pdsch": "pdsch", "pdcch": "pdcch", "phich": "phich", "pbch": "pbch"}
	flags.Var(&choice[string]{&s.load, loads}, "measure", "the throughput of pdsch, or the misses of pdcch, phich or pbch")
	flags.StringVar(&s.snrs, "snr", "-4:12:2", "SNRs in `dB`: values and FROM:TO[:STEP] ranges, with commas")
	flags.IntVar(&s.subframes, "subframes", 1600, "subframes to count at each SNR")
	flags.IntVar(&cell.PRB, "prb", 50, "bandwidth in PRBs: 6, 15, 25, 50, 75 or 100")
	flags.IntVar(&cell.Ports, "ports", 0, "the cell's antenna ports: 1, 2 or 4 (default: the fewest for the mode and layers)")
	flags.Var(&choice[phy.Duplex]{&cell.Duplex, duplexes}, "duplex", "fdd or tdd")
	flags.IntVar(&cell.TDD.Assignment, "tdd-config", 1, "uplink-downlink configuration of TDD: 0 to 6")
	flags.Var(&choice[phy.CyclicPrefix]{&cell.CP, cyclicPrefixes}, "cp", "cyclic prefix: normal or extended")
	flags.IntVar(&s.mode, "tm", 0, "transmission mode (default: 1, or 2 with more ports, or 3 with more layers)")
	flags.IntVar(&s.layers, "layers", 0, "spatial layers (default: 2 in modes 3 and 4, else 1)")
	flags.IntVar(&s.mcs, "mcs", 10, "modulation and coding scheme")
	flags.BoolVar(&s.qam1024, "1024qam", false, "use the MCS table with 1024QAM, and category 20; its highest need an --evm below 2.5")
	flags.BoolVar(&s.qam256, "256qam", false, "use the MCS table with 256QAM")
	flags.IntVar(&s.transmissions, "transmissions", 4, "the most HARQ transmissions of a transport block")
	flags.Var(&choice[lte.CSIMode]{&s.reports, map[string]lte.CSIMode{"wideband": linksim.Wideband, "subband": linksim.Subbands}}, "pmi", "closed-loop PMI reports: wideband or subband")
	flags.IntVar(&s.level, "cces", 4, "aggregation level with --measure pdcch: 1, 2, 4 or 8")
	flags.IntVar(&air.Rx, "antennas", 2, "receive antennas: 1 to 8")
	flags.StringVar(&s.propagation, "channel", "EVA70", "AWGN, HST, or Rayleigh, EPA, EVA or ETU with the Doppler shift in Hz")
	levels := map[string]channel.Correlation{"low": channel.Low, "medium": channel.Medium, "high": channel.High}
	flags.Var(&choice[channel.Correlation]{&air.Correlation, levels}, "correlation", "between antennas: low, medium or high")
	flags.Float64Var(&s.evm, "evm", 100*linksim.TransmitterEVM, "the transmitter's error, in `percent`")
	flags.Var((*units.Hz)(&air.Offset), "offset", "carrier offset")
	flags.Float64Var(&air.Clock, "clock-ppm", 0, "error of the receiver's sample clock, in `ppm`")
}

// prepare completes the link.
func (s *sweep) prepare(flags *pflag.FlagSet) (err error) {
	cell, air := &s.link.Cell, &s.link.Channel
	s.fillDefaults()
	if flags.Changed("tdd-config") && !flags.Changed("duplex") {
		cell.Duplex = phy.TDD
	}
	cell.PHICHSixths, air.EVM = 6, s.evm/100
	// The longest DwPTS of each cyclic prefix.
	cell.TDD.Known, cell.TDD.SpecialSubframe = cell.Duplex == phy.TDD, 4-int(cell.CP)
	air.Model, air.Doppler, err = channel.ParseModel(s.propagation)
	if air.Model.Fades() && air.Doppler == 0 && !strings.HasSuffix(s.propagation, "0") {
		err = fmt.Errorf("--channel %s needs its Doppler shift in Hz, as in %[1]s70", air.Model)
	}
	err = cmp.Or(err,
		suggest.Among("--prb", cell.PRB, lte.Bandwidths[:]...), suggest.Among("--ports", cell.Ports, 1, 2, 4),
		suggest.Within("--layers", s.layers, 1, lte.MaxLayers), suggest.Within("--antennas", air.Rx, 1, lte.MaxAntennas),
		suggest.Within("--tdd-config", cell.TDD.Assignment, 0, lte.TDDConfigurations-1), suggest.Among("--cces", s.level, 1, 2, 4, 8),
		suggest.Within("--transmissions", s.transmissions, 1, 28), suggest.Within("--subframes", s.subframes, 1, 1e9),
		suggest.Within("--evm", s.evm, 0, 50), suggest.Within("--offset", air.Offset, -150e3, 150e3),
		suggest.Within("--clock-ppm", air.Clock, -120, 120))
	if err != nil {
		return err
	}
	pdsch, err := linksim.NewPDSCH(cell, s.mode, s.layers, s.reports)
	if err != nil {
		return err
	}
	if s.layers > lte.MaxPorts {
		air.Tx = lte.MaxLayers
	}
	pdsch.Config.QAM256, pdsch.Transmissions = s.qam256, s.transmissions
	if s.qam1024 {
		pdsch.Config.SetTable(lte.Table1024)
		pdsch.Category = 20
	}
	s.link.Load = map[string]linksim.Load{"pdsch": pdsch, "pdcch": linksim.PDCCH{Mode: s.mode, Level: s.level}, "phich": linksim.ThreeUsers, "pbch": linksim.PBCH{}}[s.load]
	if err := pdsch.UseMCS(cell, s.mcs); err != nil {
		return err
	}
	return s.link.Validate()
}

func (s *sweep) fillDefaults() {
	ports := &s.link.Cell.Ports
	switch {
	case s.mode == 0 && s.layers > 1:
		s.mode = 3
	case s.mode == 0:
		s.mode = min(max(*ports, 1), 2)
	}
	if s.mode == 3 || s.mode == 4 {
		s.layers = cmp.Or(s.layers, 2)
	}
	s.layers = cmp.Or(s.layers, 1)
	if s.layers > 2 && s.layers <= lte.MaxPorts {
		*ports = cmp.Or(*ports, 4)
	}
	*ports = cmp.Or(*ports, min(max(s.mode, 1), 2))
}

// parseSNRs reads a list such as "-3,0:10:2.5", and returns its values in rising order.
func parseSNRs(text string) (snrs []float64, err error) {
	const lowest, highest, most = -30, 100, 1000
	for item := range strings.SplitSeq(text, ",") {
		var numbers []float64
		for field := range strings.SplitSeq(item, ":") {
			number, err := parseFloat(strings.TrimSpace(field))
			if err != nil {
				return nil, fmt.Errorf("--snr: %w: write values and ranges as in -3,0:10:2", err)
			}
			numbers = append(numbers, number)
		}
		from, to, step := numbers[0], numbers[min(1, len(numbers)-1)], append(numbers, 1, 1)[2]
		if err := cmp.Or(suggest.Within("--snr", from, lowest, highest), suggest.Within("--snr", to, lowest, highest)); err != nil {
			return nil, err
		}
		if len(numbers) > 3 || to < from || !(step > 0 && step <= highest-lowest) {
			return nil, fmt.Errorf("--snr %.40q is not FROM:TO or FROM:TO:STEP, rising", item)
		}
		for i := 0.0; from+i*step <= to+1e-9; i++ {
			snrs = append(snrs, math.Round((from+i*step)*1e6)/1e6+0)
			if len(snrs) > most {
				return nil, errors.New("--snr has over 1000 values: take a larger step")
			}
		}
	}
	slices.Sort(snrs)
	return slices.Compact(snrs), nil
}

func newConformance(out *output) *cobra.Command {
	run := newSimulation(out)
	var options linksim.Options
	var list bool
	command := &cobra.Command{
		Use:   "conformance [TEST...]",
		Short: "Run the tests of TS 36.101, and measure the margin to each limit",
		Long: "Run the tests of TS 36.101 on simulated links, and measure the margin to each limit. The status is 1 if one fails.\n" +
			"TEST is a name that --list prints, a clause such as 8.2.1, or a group such as pdsch, tm3, tdd, control, sustained, interference, 256qam, 1024qam, must, cqi, ri or transmitter.",
		Example: `  lteue sim conformance
  lteue sim conformance tm3 8.4 --length 4 --plot margins.svg
  lteue sim conformance --margins=false --json`,
		Args:      cobra.ArbitraryArgs,
		ValidArgs: linksim.Words(),
		RunE: func(command *cobra.Command, words []string) error {
			tests, err := linksim.Select(words)
			err = cmp.Or(err, suggest.Within("--length", options.Length, 0.001, 1000))
			if err != nil {
				return err
			}
			if list {
				run.list(tests)
				return nil
			}
			return run.conformance(command.Context(), tests, options)
		},
	}
	flags := command.Flags()
	flags.BoolVar(&list, "list", false, "print the tests, and run none")
	flags.Float64Var(&options.Length, "length", 1, "scale every test's subframes by this `factor`: four times as many halve the intervals")
	flags.BoolVar(&options.Margins, "margins", true, "search for each margin, which takes about five times as long as the verdict")
	flags.StringVar(&run.markdown.path, "markdown", "", "write the results to this `file` as a Markdown table")
	run.flags(flags)
	return command
}
