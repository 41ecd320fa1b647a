package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/bench"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/host/version"
	"github.com/lteue/lteue/rt/event"
)

const srsranEnv = "SRSRAN_DIR"

func newBench(out *output) *cobra.Command {
	var suite bench.Suite
	var levels, names []string
	var srsran string
	for _, c := range bench.Cases() {
		names = append(names, c.Name)
	}
	command := &cobra.Command{
		Use:   "bench [WORK...]",
		Short: "Time each stage and whole subframes on this CPU",
		Long: "Time each stage and whole subframes on one core, at each SIMD level, beside srsRAN's test programs if a build is named.\n" +
			"WORK is any of: " + strings.Join(names, ", ") + ".",
		Example: `  lteue bench
  lteue bench downlink idle --simd avx2
  lteue bench --srsran ~/srsRAN_4G --json`,
		Args:      cobra.ArbitraryArgs,
		ValidArgs: names,
		RunE: func(command *cobra.Command, wanted []string) (err error) {
			if suite.Length <= 0 || suite.Length > time.Minute {
				return fmt.Errorf("--duration is %v: give more than 0 and at most 1m", suite.Length)
			}
			suite.Cases, err = chooseCases(wanted, names)
			if err != nil {
				return err
			}
			suite.Levels, err = chooseLevels(levels)
			if err != nil {
				return err
			}
			if !command.Flags().Changed("srsran") {
				srsran = os.Getenv(srsranEnv)
			}
			if srsran != "" {
				suite.Peer, err = bench.FindPeer(srsran)
				if err != nil {
					return fmt.Errorf("--srsran or $%s: %w", srsranEnv, err)
				}
			}
			return runBench(command.Context(), &suite, out)
		},
	}
	command.AddCommand(newRealTimeBench(out))
	flags := command.Flags()
	flags.StringSliceVar(&levels, "simd", nil, "time only these `levels`: avx512, avx2, neon or portable (default: all, up to $"+simd.Env+")")
	flags.DurationVar(&suite.Length, "duration", 400*time.Millisecond, "how long each row is repeated")
	flags.StringVar(&srsran, "srsran", "", "a built srsRAN_4G `tree`, whose test programs are timed too (default: $"+srsranEnv+")")
	out.jsonFlag(flags)
	return command
}

func chooseCases(wanted, names []string) ([]bench.Case, error) {
	for _, name := range wanted {
		if !slices.Contains(names, name) {
			return nil, suggest.Unknown("work", name, names)
		}
	}
	return slices.DeleteFunc(bench.Cases(), func(c bench.Case) bool { return len(wanted) > 0 && !slices.Contains(wanted, c.Name) }), nil
}

// chooseLevels lists the fastest first.
func chooseLevels(wanted []string) (levels []simd.Level, err error) {
	for _, name := range wanted {
		if level, err := simd.Parse(name); err != nil || !slices.Contains(simd.Supported(), level) {
			return nil, fmt.Errorf("--simd %.20q is not a level that this build can run on this CPU: use one of %v", name, simd.Supported())
		}
	}
	for _, level := range slices.Backward(simd.Supported()) {
		named := slices.ContainsFunc(wanted, func(name string) bool { return strings.EqualFold(name, level.String()) })
		if named || len(wanted) == 0 && level <= simd.Active() {
			levels = append(levels, level)
		}
	}
	return levels, simd.Err()
}

func runBench(ctx context.Context, suite *bench.Suite, out *output) error {
	out.say("lteue %s, %s, one core of %s. Times in µs.\n", version.String(), runtime.Version(), bench.CPU())
	out.say(benchLine, "", "min", "p50", "p99", "max", "allocs", "Mb/s", "× srsRAN")
	var disturbed []string
	err := suite.Run(ctx, func(r *bench.Result) {
		if r.Disturbed {
			disturbed = append(disturbed, r.Name)
		}
		out.benchText(suite, r)
		out.benchJSON(suite, r)
		if r.PeerFault != nil {
			out.warn("lteue: no comparison: " + r.PeerFault.Error())
		}
	})
	if disturbed != nil {
		fmt.Fprintf(out.stderr, "lteue: other programs shared the core during %s: trust only the minima, or repeat on an idle machine\n", strings.Join(disturbed, ", "))
	}
	switch {
	case errors.Is(err, context.Canceled):
	case err != nil:
		return failed(event.CauseWrongResult, err)
	case suite.Peer == nil:
		out.say("\nTo compare with srsRAN, name a built srsRAN_4G with --srsran or $%s.", srsranEnv)
	}
	return nil
}

const benchLine = "  %-28s %9s %9s %9s %9s %7s %7s %10s"

func (o *output) benchText(suite *bench.Suite, r *bench.Result) {
	line := func(label string, p bench.Percentiles, allocations string, mbps, ratio float64) {
		us := func(d time.Duration) string { return bench.Figure(bench.Microseconds(d)) }
		o.say(benchLine, label, us(p.Min), us(p.P50), us(p.P99), us(p.Max), allocations, bench.Figure(mbps), bench.Figure(ratio))
	}
	o.say("%s: %s", r.Name, r.Title)
	for i, level := range suite.Levels {
		t := &r.Timings[i]
		line(level.String(), t.Percentiles, strconv.Itoa(t.Allocations), r.Mbps(t), r.Ratio(t))
		for j, stage := range t.Stages {
			line("  "+r.Stages[j], stage, "", 0, 0)
		}
		if p := t.Population; p != nil {
			o.say("    %.1f UEs on PUCCH; IP at %.0f Mb/s down and %.0f up; %.1f MB of heap", p.PUCCH, p.Downlink/1e6, p.Uplink/1e6, float64(p.Memory)/1e6)
			if p.MemoryEach != 0 {
				o.say("    %.0f kB for each further UE", float64(p.MemoryEach)/1e3)
			}
		}
	}
	if r.Peer > 0 {
		peer := bench.Timing{Percentiles: bench.Percentiles{P50: r.Peer}}
		line("srsRAN (mean)", peer.Percentiles, "", r.Mbps(&peer), 0)
	}
}

// benchRecord is a line of `lteue bench --json`: a whole run at one level, or one of its stages.
type benchRecord struct {
	Work   string  `json:"work"`
	Stage  string  `json:"stage,omitempty"`
	SIMD   string  `json:"simd"`
	CPU    string  `json:"cpu"`
	Runs   int     `json:"runs"`
	Min    float64 `json:"min_us"`
	P50    float64 `json:"p50_us"`
	P99    float64 `json:"p99_us"`
	Max    float64 `json:"max_us"`
	Allocs *int    `json:"allocs,omitempty"`
	Mbps   float64 `json:"mbps,omitempty"`
	Peer   float64 `json:"srsran_us,omitempty"`
	Ratio  float64 `json:"vs_srsran,omitempty"`
	UEs    int     `json:"ues,omitempty"`
	PUCCH  float64 `json:"pucch_ues,omitempty"`
	Memory int64   `json:"memory_bytes,omitempty"`
	Each   int64   `json:"ue_bytes,omitempty"`
}

func (o *output) benchJSON(suite *bench.Suite, r *bench.Result) {
	us := bench.Microseconds
	for i, level := range suite.Levels {
		t := &r.Timings[i]
		write := func(p bench.Percentiles, record benchRecord) {
			record.Work, record.SIMD, record.CPU, record.Runs = r.Name, level.String(), bench.CPU(), t.Runs
			record.Min, record.P50, record.P99, record.Max = us(p.Min), us(p.P50), us(p.P99), us(p.Max)
			o.emit("bench", record)
		}
		whole := benchRecord{Allocs: &t.Allocations, Mbps: r.Mbps(t), Peer: us(r.Peer), Ratio: r.Ratio(t)}
		if p := t.Population; p != nil {
			whole.UEs, whole.PUCCH, whole.Memory, whole.Each = p.UEs, p.PUCCH, p.Memory, p.MemoryEach
		}
		write(t.Percentiles, whole)
		for j, stage := range t.Stages {
			write(stage, benchRecord{Stage: r.Stages[j]})
		}
	}
}
