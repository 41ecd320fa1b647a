package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/internal/sim"
	"github.com/lteue/lteue/internal/suggest"
	"github.com/lteue/lteue/internal/view/console"
	"github.com/lteue/lteue/internal/view/text"
	"github.com/lteue/lteue/rt/event"
)

const (
	causeNonconforming event.Cause = "nonconforming"
	causeInterrupted   event.Cause = "interrupted"
)

// simulation runs a sweep or some tests, and tells of them.
type simulation struct {
	*output
	seed                uint64
	cores               int
	csv, plot, markdown string
	// done counts the points or tests that have been reported.
	done int
}

func (s *simulation) flags(flags *pflag.FlagSet) {
	flags.Uint64Var(&s.seed, "seed", 1, "picks the fading, the noise and the data")
	flags.IntVar(&s.cores, "cores", 0, "how many to use (default: all)")
	flags.StringVar(&s.csv, "csv", "", "write the results to this `file`")
	flags.StringVar(&s.plot, "plot", "", "draw the results in this SVG `file`")
	flags.BoolVar(&s.json, "json", false, "write one JSON object a line on standard output, and nothing else there")
}

// work runs so many jobs with a progress line. It first makes sure that their results can be saved.
func (s *simulation) work(jobs int, noun string, run func(*sim.Runner) error) error {
	if err := suggest.Within("--cores", s.cores, 0, 4096); err != nil {
		return err
	}
	targets := []target{
		{"--csv", s.csv, fileKind{[]string{".csv"}, []string{"snr_db,", "test,"}}},
		{"--plot", s.plot, fileKind{[]string{".svg"}, []string{"<svg "}}},
		{"--markdown", s.markdown, fileKind{extensions: []string{".md"}}},
	}
	if err := checkTargets(targets, nil, s.stdout); err != nil {
		return failed(event.CauseUnwritable, err)
	}
	if extension := strings.ToLower(filepath.Ext(s.plot)); slices.Contains([]string{".png", ".jpg", ".jpeg", ".pdf"}, extension) {
		return fmt.Errorf("--plot draws SVG, not %s: name a .svg file", extension)
	}
	runner := sim.NewRunner(s.seed, s.cores)
	defer s.show(console.NewTask(s.stderr, console.Detect(s.stdout, s.stderr), func() string {
		return fmt.Sprintf("%d of %s done, %d subframes", s.done, text.Plural(jobs, noun), runner.Subframes())
	}, time.Now()))()
	return run(runner)
}

// finish ends a run that succeeded as every other command does.
func (s *simulation) finish(err error) error {
	if err == nil && s.json {
		s.print(&event.Summary{Stage: event.StageNone})
	}
	return err
}

func save(path string, content []byte) error {
	if path == "" {
		return nil
	}
	if err := os.WriteFile(path, content, 0o666); err != nil {
		return failed(event.CauseUnwritable, err)
	}
	return nil
}

// fields is a JSON object. Its numbers that are NaN are left out.
type fields map[string]any

// tell prints a line of text, or with --json an event. Either may be empty.
func (s *simulation) tell(row, name string, f fields) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case !s.json:
		s.console.Println(s.stdout, strings.TrimRight(row, " "))
	case name != "":
		for key, value := range f {
			if x, ok := value.(float64); ok && math.IsNaN(x) || value == "" {
				delete(f, key)
			}
		}
		line, _ := json.Marshal(f) // its numbers are finite
		s.console.Println(s.stdout, fmt.Sprintf(`{"event":%q,%s`, name, line[1:]))
	}
	if name != "" {
		s.done++
	}
}

func (s *simulation) sweep(ctx context.Context, link *sim.Link, snrs []float64, subframes int) error {
	const line = "%8s %14s %22s %17s"
	quantity := sim.Quantity(link.Load)
	var points []sim.Point
	err := s.work(len(snrs), "point", func(r *sim.Runner) error {
		bler := "first-try BLER, %"
		if quantity == sim.Misses {
			bler = ""
		}
		s.tell(fmt.Sprintf("%v\n"+line, link, "SNR, dB", quantity+", %", "95 % interval", bler), "", nil)
		return r.Sweep(ctx, link, snrs, subframes, func(p sim.Point) {
			points = append(points, p)
			v := p.Percent(link.Load)
			row := fmt.Sprintf(line, fmt.Sprint(p.SNR), sim.Figure(v.Value, 3), sim.Figure(v.Low, 3)+" to "+sim.Figure(v.High, 3), sim.Figure(100*p.FirstErrors, 3))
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
	return cmp.Or(save(s.csv, sim.SweepCSV(link, points)), save(s.plot, sim.SweepSVG(link, points)), err)
}

func (s *simulation) list(tests []*sim.Test) {
	for _, t := range tests {
		row := fmt.Sprintf("%-14s %-58s %s", t.Name, t.Conditions(), strings.Join(t.Groups, " "))
		s.tell(row, "test", fields{"test": t.Name, "conditions": t.Conditions(), "groups": t.Groups})
	}
}

func (s *simulation) conformance(ctx context.Context, tests []*sim.Test, options sim.Options) error {
	const line = "%-14s %-4s %-50s %5s  %-26s %-10s %s"
	var results []*sim.Result
	var failures []string
	err := s.work(len(tests), "test", func(runner *sim.Runner) error {
		s.tell(fmt.Sprintf(line, "test", "", "conditions", "SNR", "limit", "measured", "margin (95 % interval)"), "", nil)
		return runner.Run(ctx, tests, options, func(r *sim.Result) {
			if results = append(results, r); !r.Pass {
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
		summary := sim.Summarise(results)
		s.tell(summary.String(), "conformance", fields{
			"tests": summary.Tests, "passed": summary.Passed, "least_margin_db": summary.LeastMargin, "mean_margin_db": summary.MeanMargin,
		})
		err = cmp.Or(save(s.csv, sim.ResultsCSV(results)), save(s.plot, sim.ResultsSVG(results)), save(s.markdown, sim.ResultsMarkdown(results)), err)
	}
	switch {
	case errors.Is(err, context.Canceled):
		return failed(causeInterrupted, fmt.Errorf("interrupted after %d of %s", len(results), text.Plural(len(tests), "test")))
	case err != nil || len(failures) == 0:
		return err
	}
	return &event.Failure{
		Cause: causeNonconforming, Evidence: text.Plural(len(failures), "test") + " failed: " + strings.Join(failures, " "),
		Advice: []string{"a short run can fail by chance: repeat it with a larger --length"},
	}
}
