package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/linksim"
	"github.com/lteue/lteue/cmd/lteue/internal/view/console"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/rt/event"
)

// simulation runs a sweep or some tests, and tells of them.
type simulation struct {
	*output
	seed                uint64
	cores               int
	csv, plot, markdown target
	// done counts the points or tests that have been reported.
	done atomic.Int64
}

func newSimulation(out *output) *simulation {
	return &simulation{
		output:   out,
		csv:      target{flag: "--csv", kind: fileKind{[]string{".csv"}, []string{"snr_db,", "test,"}}},
		plot:     target{flag: "--plot", kind: fileKind{[]string{".svg"}, []string{"<svg "}}},
		markdown: target{flag: "--markdown", kind: fileKind{extensions: []string{".md"}}},
	}
}

func (s *simulation) flags(flags *pflag.FlagSet) {
	flags.Uint64Var(&s.seed, "seed", 1, "picks the fading, the noise and the data")
	flags.IntVar(&s.cores, "cores", 0, "how many to use (default: all)")
	flags.StringVar(&s.csv.path, "csv", "", "write the results to this `file`")
	flags.StringVar(&s.plot.path, "plot", "", "draw the results in this SVG `file`")
	s.jsonFlag(flags)
}

// work runs so many jobs with a progress line. It first makes sure that their results can be saved.
func (s *simulation) work(jobs int, noun string, run func(*linksim.Runner) error) error {
	if err := suggest.Within("--cores", s.cores, 0, 4096); err != nil {
		return err
	}
	if err := checkTargets([]target{s.csv, s.plot, s.markdown}, nil, s.stdout.to); err != nil {
		return failed(event.CauseUnwritable, err)
	}
	if extension := strings.ToLower(filepath.Ext(s.plot.path)); slices.Contains([]string{".png", ".jpg", ".jpeg", ".pdf"}, extension) {
		return fmt.Errorf("--plot draws SVG, not %s: name a .svg file", extension)
	}
	runner := linksim.NewRunner(s.seed, s.cores)
	defer s.show(console.NewTask(s.stderr, s.terminal(), func() string {
		return fmt.Sprintf("%d of %s done, %d subframes", s.done.Load(), text.Plural(jobs, noun), runner.Subframes())
	}, time.Now()))()
	return run(runner)
}

// tell gives a result as a row and as an event, which leaves out what is empty or NaN.
func (s *simulation) tell(row, name string, f fields) {
	maps.DeleteFunc(f, func(_ string, value any) bool {
		x, ok := value.(float64)
		return ok && math.IsNaN(x) || value == ""
	})
	s.say("%s", row)
	s.emit(name, f)
	s.done.Add(1)
}

func (s *simulation) sweep(ctx context.Context, link *linksim.Link, snrs []float64, subframes int) error {
	const line = "%8s %14s %22s %17s"
	quantity := linksim.Quantity(link.Load)
	var points []linksim.Point
	err := s.work(len(snrs), "point", func(r *linksim.Runner) error {
		bler := "initial BLER, %"
		if quantity == linksim.Misses {
			bler = ""
		}
		s.say("%v\n"+line, link, "SNR, dB", quantity+", %", "95 % interval", bler)
		return r.Sweep(ctx, link, snrs, subframes, func(p linksim.Point) {
			points = append(points, p)
			v := p.Percent(link.Load)
			row := fmt.Sprintf(line, fmt.Sprint(p.SNR), linksim.Figure(v.Value, 3), linksim.Figure(v.Low, 3)+" to "+linksim.Figure(v.High, 3), linksim.Figure(100*p.FirstErrors, 3))
			s.tell(row, "point", fields{
				"link": link.String(), "snr_db": p.SNR, "quantity": quantity, "percent": v.Value, "low": v.Low, "high": v.High,
				"first_tx_bler": 100 * p.FirstErrors, "subframes": p.Subframes, "trials": p.Trials,
			})
		})
	})
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	if len(points) == 0 {
		return err
	}
	return cmp.Or(s.csv.save(ctx, linksim.SweepCSV(link, points)), s.plot.save(ctx, linksim.SweepSVG(link, points)), err)
}

func (s *simulation) list(tests []*linksim.Test) {
	for _, t := range tests {
		row := fmt.Sprintf("%-14s %-58s %s", t.Name, t.Conditions(), strings.Join(t.Groups, " "))
		s.tell(row, "test", fields{"test": t.Name, "conditions": t.Conditions(), "groups": t.Groups})
	}
}

func (s *simulation) conformance(ctx context.Context, tests []*linksim.Test, options linksim.Options) error {
	const line = "%-15s %-4s %-58s %5s  %-26s %-10s %s"
	var results []*linksim.Result
	var failures []string
	err := s.work(len(tests), "test", func(runner *linksim.Runner) error {
		s.say(line, "test", "", "conditions", "SNR", "limit", "measured", "margin (95 % interval)")
		return runner.Run(ctx, tests, options, func(r *linksim.Result) {
			results = append(results, r)
			if !r.Pass {
				failures = append(failures, r.Test.Name)
			}
			snr, limit, measured, margin := r.Columns()
			s.tell(fmt.Sprintf(line, r.Test.Name, r.Verdict(), r.Test.Conditions(), snr, limit, measured, margin), "test", fields{
				"test": r.Test.Name, "conditions": r.Test.Conditions(), "groups": r.Test.Groups, "pass": r.Pass, "snr_db": r.SNR,
				"quantity": r.Quantity, "unit": r.Unit, "limit": r.Limit, "measured": r.Measured, "low": r.Low, "high": r.High,
				"margin_db": r.Margin, "margin_low_db": r.MarginLow, "margin_high_db": r.MarginHigh, "note": r.Note,
			})
		})
	})
	if len(results) > 0 {
		summary := linksim.Summarise(results)
		s.tell(summary.String()+"\n"+linksim.Scope(), "conformance", fields{
			"tests": summary.Tests, "passed": summary.Passed, "least_margin_db": summary.LeastMargin, "mean_margin_db": summary.MeanMargin,
			"receiver_tests": summary.Tests - summary.TransmitterTests, "receiver_passed": summary.Passed - summary.TransmitterPassed,
			"transmitter_tests": summary.TransmitterTests, "transmitter_passed": summary.TransmitterPassed,
			"front_end": linksim.FrontEndNote, "left_out": linksim.LeftOut(),
		})
		err = cmp.Or(s.csv.save(ctx, linksim.ResultsCSV(results)), s.plot.save(ctx, linksim.ResultsSVG(results)), s.markdown.save(ctx, linksim.ResultsMarkdown(results)), err)
	}
	switch {
	case errors.Is(err, context.Canceled):
		return failed(event.CauseInterrupted, fmt.Errorf("interrupted after %d of %s", len(results), text.Plural(len(tests), "test")))
	case err != nil || len(failures) == 0:
		return err
	}
	return &event.Failure{
		Cause: event.CauseNonconforming, Evidence: text.Plural(len(failures), "test") + " failed: " + strings.Join(failures, " "),
		Advice: []string{"a short run can fail by chance: repeat it with a larger --length"},
	}
}
