package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/bench"
	"github.com/lteue/lteue/cmd/lteue/internal/bench/deadline"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/rt/event"
)

// replyTarget bounds the 99.9th percentile of the reply time: half of the 3 ms, with the other half for the radio's own path.
const replyTarget = 1500 * time.Microsecond

func newRealTimeBench(out *output) *cobra.Command {
	var config deadline.Config
	var rlc string
	command := &cobra.Command{
		Use:   "realtime",
		Short: "Time the whole UE's replies at wall-clock pace, under full load",
		Long: `Time the whole UE's replies at wall-clock pace: 20 MHz, two layers at 150 Mb/s, and a full uplink.

A bare timer loop runs on the same core, to tell the host's stalls from the UE's. The status is 1 unless
99.9 % of the replies take less than 1.5 ms, and no more are late than that loop's wake-ups.`,
		Example: `  lteue bench realtime
  lteue bench realtime --rlc am --snr 23
  lteue bench realtime --subframes 5000 --prb 50 --cpus 3 --json`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			const least, most = 200, 100_000_000
			if err := cmp.Or(suggest.Within("--subframes", config.Subframes, least, most), suggest.Among("--prb", config.PRB, 6, 15, 25, 50, 75, 100),
				suggest.Within("--snr", config.SNR, 10, 60)); err != nil {
				return err
			}
			if rlc != "um" && rlc != "am" {
				return suggest.Unknown("RLC mode", rlc, []string{"um", "am"})
			}
			config.Acknowledged = rlc == "am"
			config.Notice = func(n *event.Notice) {
				if n.Code != "nas" && n.Code != "overload" {
					out.warn("note: " + n.Text)
				}
			}
			fmt.Fprintf(out.stderr, "making the cell's samples, then timing %d subframes (%.0f s)\n", config.Subframes, float64(config.Subframes)/1000)
			result, err := deadline.Run(command.Context(), config)
			if command.Context().Err() != nil && (result == nil || result.Replies.Count() == 0) {
				return nil
			}
			if err != nil {
				return err
			}
			out.tellRealTime(result, rlc, config.SNR)
			return judgeRealTime(result)
		},
	}
	flags := command.Flags()
	flags.IntVar(&config.Subframes, "subframes", 60000, "how many are timed")
	flags.IntVar(&config.PRB, "prb", 100, "the cell's bandwidth in PRBs")
	flags.Float64Var(&config.SNR, "snr", 30, "the link's SNR in `dB`; a lower one takes more turbo iterations")
	flags.StringVar(&rlc, "rlc", "um", "the data bearer's RLC `mode`: um or am")
	threadFlags(flags, &config.Threads)
	out.jsonFlag(flags)
	return command
}

// delays is a histogram in a line of `lteue bench realtime --json`.
type delays struct {
	Count int64   `json:"count"`
	P50   float64 `json:"p50_us"`
	P99   float64 `json:"p99_us"`
	P999  float64 `json:"p999_us"`
	Max   float64 `json:"max_us"`
	Late  int64   `json:"late"`
}

func delaysOf(h *realtime.Histogram, late int64) delays {
	us := bench.Microseconds
	return delays{h.Count(), us(h.Quantile(0.5)), us(h.Quantile(0.99)), us(h.Quantile(0.999)), us(h.Max()), late}
}

func (o *output) tellRealTime(r *deadline.Result, rlc string, snr float64) {
	replies, timer := delaysOf(&r.Replies, r.Late), delaysOf(r.Timer, r.TimerLate)
	o.emit("bench", fields{
		"work": "realtime", "simd": simd.Active().String(), "cpu": bench.CPU(), "replies": replies, "timer": timer,
		"bursts": r.Bursts, "dl_mbps": r.Downlink / 1e6, "ul_mbps": r.Uplink / 1e6, "ip_mbps": r.Packets / 1e6, "timing": r.Timing,
		"rlc": rlc, "snr_db": snr, "dl_first_tx": r.TBs, "dl_first_tx_ok": r.TBs - r.Failed,
	})
	o.say("%s, %v. RLC %s at an SNR of %g dB. Times in µs.\n", bench.CPU(), simd.Active(), strings.ToUpper(rlc), snr)
	o.say("%-18s %8s %8s %8s %8s %8s %6s", "", "count", "p50", "p99", "p99.9", "max", "late")
	for i, d := range []delays{replies, timer} {
		o.say("%-18s %8d %8.0f %8.0f %8.0f %8.0f %6d", [...]string{"replies", "bare timer loop"}[i], d.Count, d.P50, d.P99, d.P999, d.Max, d.Late)
	}
	o.say("\nDown %.1f Mb/s (%.1f as IP packets), up %.1f Mb/s in %d bursts. Load %.0f %%; %s shed, and %d of %d TBs failed.",
		r.Downlink/1e6, r.Packets/1e6, r.Uplink/1e6, r.Bursts, 100*r.Timing.Load, text.Plural(r.Timing.ShedIterations+r.Timing.ShedBlocks, "subframe"),
		r.Failed, r.TBs)
}

func judgeRealTime(r *deadline.Result) error {
	failure := &event.Failure{Cause: event.CauseOverloaded, Advice: []string{"close other programs, and see `lteue doctor`"}}
	switch slowest := r.Replies.Quantile(0.999); {
	case slowest >= replyTarget:
		failure.Evidence = fmt.Sprintf("the 99.9th percentile of the reply time is %v, and the target is under %v", slowest.Round(time.Microsecond), replyTarget)
	case r.Timing.ShedBlocks+r.Timing.ShedIterations > max(r.TimerLate, r.Replies.Count()/1000)*2:
		failure.Evidence = fmt.Sprintf("the replies were in time only because %d subframes were shed", r.Timing.ShedBlocks+r.Timing.ShedIterations)
	case r.Late > r.TimerLate:
		failure.Evidence = fmt.Sprintf("%d replies were late, but only %d wake-ups of the bare timer loop", r.Late, r.TimerLate)
	default:
		return nil
	}
	return failure
}
