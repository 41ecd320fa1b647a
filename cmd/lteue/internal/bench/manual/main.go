// Command manual takes the figures of docs/speed.md and its plot. Run it at the top of the repository, on an idle machine:
//
//	SRSRAN_DIR=... go run ./cmd/lteue/internal/bench/manual
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/cmd/lteue/internal/bench"
	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/internal/dsp/simd"
)

const (
	page, figure = "docs/speed.md", "docs/speed.svg"
	// The figures stand between these lines of the page.
	begin, end = "<!-- figures -->\n", "<!-- end of figures -->\n"
)

func main() {
	length := flag.Duration("duration", time.Second, "how long each row is repeated")
	flag.Parse()
	if err := run(*length); err != nil {
		log.Fatal(err)
	}
}

func run(length time.Duration) error {
	text, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	head, rest, _ := strings.Cut(string(text), begin)
	_, tail, ok := strings.Cut(rest, end)
	if !ok {
		return fmt.Errorf("%s needs the lines %q and %q", page, begin, end)
	}
	suite := bench.Suite{Cases: bench.Cases(), Levels: simd.Supported(), Length: length}
	slices.Reverse(suite.Levels)
	suite.Peer, err = bench.FindPeer(os.Getenv("SRSRAN_DIR"))
	if err != nil {
		return fmt.Errorf("$SRSRAN_DIR: %w", err)
	}
	var results []*bench.Result
	var faults error
	if err := suite.Run(context.Background(), func(r *bench.Result) {
		log.Print(r.Name)
		results, faults = append(results, r), errors.Join(faults, r.PeerFault)
		if r.Disturbed {
			faults = errors.Join(faults, fmt.Errorf("other programs shared the core during %s: repeat on an idle machine", r.Name))
		}
	}); err != nil || faults != nil {
		return errors.Join(err, faults)
	}
	return errors.Join(
		os.WriteFile(page, []byte(head+begin+tables(suite.Levels, results)+end+tail), 0o644),
		os.WriteFile(figure, bars(suite.Levels, results), 0o644),
	)
}

func tables(levels []simd.Level, results []*bench.Result) string {
	var out strings.Builder
	row := func(cells ...string) { fmt.Fprintf(&out, "| %s |\n", strings.Join(cells, " | ")) }
	heading := func(first string, last ...string) {
		cells := []string{first}
		for _, level := range levels {
			cells = append(cells, "`"+level.String()+"`")
		}
		row(append(cells, last...)...)
		fmt.Fprintf(&out, "|---|%s\n", strings.Repeat("--:|", len(levels)+len(last)))
	}
	us := func(d time.Duration) string { return bench.Figure(bench.Microseconds(d)) }
	fmt.Fprintf(&out, "Median µs on one core of %s, built with %s. In brackets: times as fast as srsRAN.\n\n", bench.CPU(), runtime.Version())
	heading("Work", "srsRAN", "p99, `"+levels[0].String()+"`")
	for _, r := range results {
		cells := []string{r.Title}
		for i := range r.Timings {
			cell := us(r.Timings[i].P50)
			if r.Peer > 0 {
				cell += fmt.Sprintf(" (%.1f×)", r.Ratio(&r.Timings[i]))
			}
			cells = append(cells, cell)
		}
		row(append(cells, us(r.Peer), us(r.Timings[0].P99))...)
	}
	first := results[0]
	out.WriteString("\n")
	heading("Stage of the first row")
	for stage, name := range first.Stages {
		cells := []string{name}
		for _, t := range first.Timings {
			cells = append(cells, us(t.Stages[stage].P50))
		}
		row(cells...)
	}
	return out.String()
}

func bars(levels []simd.Level, results []*bench.Result) []byte {
	var all []plot.Bar
	for _, r := range results {
		for i, level := range levels {
			if r.Peer > 0 && level != simd.Portable {
				ratio := plot.Value{Value: r.Ratio(&r.Timings[i]), Low: math.NaN()}
				all = append(all, plot.Bar{Name: level.String(), Detail: r.Title, Value: ratio})
			}
		}
	}
	return plot.Bars("lteue beside srsRAN_4G on one core of "+bench.CPU(), "times as fast", all)
}
