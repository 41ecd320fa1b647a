package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/view"
	"github.com/lteue/lteue/cmd/lteue/internal/view/text"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/quality"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// measurer is the measure command.
type measurer struct {
	input
	stretch
	search cellsearch.Config
	class  quality.Class
	check  bool
}

func newMeasure(out *output) *cobra.Command {
	var m measurer
	command := &cobra.Command{
		Use:   "measure [FILE]",
		Short: "Measure the quality of an eNB's signal, and hold it against TS 36.104",
		Long: `Measure the quality of an eNB's signal, and hold it against TS 36.104: EVM, frequency and clock error,
channel powers, flatness, IQ offset and imbalance, time alignment, occupied bandwidth and ACLR.

It takes a live cell, a recording or a test model of TS 36.141, and never transmits.
Every figure includes the receiving radio's own error.`,
		Example: `  lteue measure capture.sigmf-meta --report quality.html
  lteue measure etm31.cf32 --rate 30.72M --freq 2680M --check
  lteue measure --radio soapy --radio-args driver=uhd --earfcn 3350 --clock external`,
		Args: cobra.ArbitraryArgs,
		RunE: func(command *cobra.Command, files []string) error { return m.run(command, files, out) },
	}
	flags := command.Flags()
	m.flags(flags)
	m.fileFlags(flags)
	m.radioFlags(flags)
	flags.IntSliceVar(&m.search.PCIs, "pci", nil, "the cell to measure (default: the strongest)")
	flags.Var((*units.Hz)(&m.search.MaxOffset), "max-offset", "how far from the centre a carrier is searched (default 150k)")
	flags.BoolVar(&m.swapIQ, "swap-iq", false, "exchange I and Q of the received samples")
	flags.DurationVar(&m.skip, "skip", 0, "air time to pass over first, such as 2s")
	flags.DurationVar(&m.duration, "duration", 500*time.Millisecond, "air time to measure")
	classes := map[string]quality.Class{"wide": quality.WideArea, "medium": quality.MediumRange, "local": quality.LocalArea, "home": quality.Home}
	flags.Var(&choice[quality.Class]{&m.class, classes}, "bs-class", "the base station class, for the limit of the frequency error: wide, medium, local or home")
	flags.BoolVar(&m.check, "check", false, "end with status 1 if a figure misses its limit")
	flags.StringVar(&out.products.reportPath, "report", "", "write the figures and plots to this `file`, as one HTML page")
	out.jsonFlag(flags)
	flags.BoolVarP(&out.verbose, "verbose", "v", false, "print the figures of each PRB, and the driver's whole log")
	return command
}

func (m *measurer) run(command *cobra.Command, files []string, out *output) error {
	ctx := command.Context()
	switch {
	case len(files) > 1:
		return errManyRecordings
	case (len(files) == 0) == (m.radio == ""):
		return errors.New("give either a recording or --radio")
	case m.skip < 0:
		return errors.New("--skip cannot be negative")
	case m.duration < 10*time.Millisecond:
		return errors.New("--duration cannot be less than a frame: give 20ms or more")
	}
	// A failure gets the report that any run would.
	products := &out.products
	products.ctx, products.warn, products.exportEvery = ctx, out.warn, time.Millisecond
	if err := products.prepare(command, files, out.stdout.to); err != nil {
		return err
	}
	radio, err := m.open(command, files, out)
	if err != nil {
		return err
	}
	info := radio.Info()
	samples, notes, err := m.take(ctx, radio, len(files) > 0, m.options.ReceiveGain == nil)
	closer(ctx, radio)()
	if err != nil {
		return err
	}
	report, err := m.measure(ctx, info, samples)
	if ctx.Err() != nil {
		return verdict.Interrupted(len(files) > 0)
	}
	if err != nil {
		return err
	}
	report.Notes = append(report.Notes, notes...)
	return m.tell(ctx, out, info, report)
}

func (m *measurer) open(command *cobra.Command, files []string, out *output) (rf.Radio, error) {
	if len(files) == 0 {
		out.warnUnused(command, "with a radio", new(input).fileFlags)
		return m.openRadio(command.Context(), out, false)
	}
	out.warnUnused(command, "with a recording", new(input).radioFlags)
	return m.openFile(command.Context(), files[0])
}

// measure analyses the samples from the first span of the search that holds a cell.
func (m *measurer) measure(ctx context.Context, radio rf.Info, samples [][]complex64) (*quality.Report, error) {
	m.search.Rate = radio.Rate
	searcher, err := cellsearch.New(m.search)
	if err != nil {
		return nil, err
	}
	var seen cellsearch.Evidence
	span := int(cellsearch.Span * radio.Rate)
	for from := 0; from < len(samples[0]) && ctx.Err() == nil; from += span {
		rest := slices.Clone(samples)
		for i := range rest {
			rest[i] = rest[i][from:]
		}
		cells, evidence := searcher.Best(rest)
		seen.Merge(evidence)
		if len(cells) == 0 {
			continue
		}
		report, err := quality.Measure(ctx, quality.Input{Samples: rest, Rate: radio.Rate, Frequency: radio.Frequency, Found: cells[0], Class: m.class})
		switch {
		case errors.Is(err, quality.ErrNarrow):
			return nil, verdict.Narrow(err.Error())
		case err != nil:
			return nil, &event.Failure{Cause: event.CauseCellLost, Evidence: fmt.Sprintf("the cell with PCI %d is there, but %v", cells[0].PCI, err),
				Advice: []string{"the signal is too weak to measure, or too short: use a cable, and capture 20 ms or more"}}
		}
		return report, nil
	}
	if diagnosis, found := cellsearch.Diagnose(samples, m.search); found {
		return nil, verdict.Misread(diagnosis, radio)
	}
	failure := verdict.NoCell(seen, verdict.Search{
		Radio: radio, Seconds: float64(len(samples[0])) / radio.Rate, MaxOffset: m.search.MaxOffset, PCIs: m.search.PCIs, Samples: samples[0][:min(span, len(samples[0]))],
	})
	if m.radio == "" && failure.Cause == event.CauseNoCell {
		failure.Advice = append(failure.Advice, "the cell begins later, or the file has another format: give --skip, or let `lteue scan` search all of it")
	}
	return nil, failure
}

// tell gives the report in each form, and the summary.
func (m *measurer) tell(ctx context.Context, out *output, radio rf.Info, report *quality.Report) error {
	out.emit("quality", report)
	for _, line := range text.Quality(report, out.verbose) {
		out.say("%s", line)
	}
	page := target{"--report", out.products.reportPath, reportFile}
	out.products.view, out.products.reportPath = nil, ""
	if page.path != "" {
		content, err := view.QualityPage(radio, report)
		if err != nil {
			return unwritten(page.flag, err)
		}
		if err := page.save(ctx, content); err != nil {
			return err
		}
	}
	summary := &event.Summary{Stage: event.StageMIB}
	if m.check && !report.Pass {
		summary.Failure = &event.Failure{
			Cause: event.CauseNonconforming, Evidence: "outside the limits of TS 36.104: " + strings.Join(text.Missed(report), ", "),
			Advice: []string{"the receiving radio's own error is included: measure a known good source through the same path"},
		}
	}
	out.stage = summary.Stage
	out.emit(summary.Name(), summary)
	if summary.Failure != nil {
		return summary.Failure
	}
	return nil
}
