package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/view/explain"
	"github.com/lteue/lteue/rt/event"
)

func newExplain(out *output) *cobra.Command {
	var source replaySource
	var reportPath string
	var pci int
	command := &cobra.Command{
		Use:   "explain FILE SUBFRAME",
		Short: "Draw one subframe of a recording by channel, and say why a TB in it failed",
		Long: `Draw one subframe of a recording by channel, give its trace, and say why a TB in it failed.

SUBFRAME is SFN.SUBFRAME, of which the first in the recording is taken, or an air time such as 12.139s.
FILE is received as by replay, whose --trace shows the subframes in which a CRC failed.`,
		Example: `  lteue explain attach.sigmf-meta 13.6
  lteue explain capture.cf32 1.204s --rate 23.04M --report subframe.html`,
		Args: func(_ *cobra.Command, arguments []string) error {
			if len(arguments) != 2 {
				return errors.New("give a recording and a subframe, as in: lteue explain attach.sigmf-meta 13.6")
			}
			return nil
		},
		RunE: func(command *cobra.Command, arguments []string) error {
			var wanted span
			if err := wanted.Set(arguments[1]); err != nil {
				return err
			}
			if wanted.first != wanted.last {
				return errors.New("give one subframe; for a range, use replay with --trace-subframes")
			}
			if err := checkTargets([]target{{"--report", reportPath, reportFile}}, arguments[:1], out.stdout.to); err != nil {
				return failed(event.CauseUnwritable, err)
			}
			subframe := explain.New(wanted.holds, pci)
			if err := gather(command, out, &source, arguments[0], subframe); err != nil {
				return err
			}
			if !subframe.Found {
				return notReceived(subframe, arguments[1])
			}
			tellExplanation(out, subframe)
			return writeExplanation(command.Context(), subframe, arguments[0], reportPath)
		},
	}
	flags := command.Flags()
	source.flags(flags)
	flags.BoolVar(&source.config.MBMS.Receive, "mbms", false, "receive the cell's MBMS too")
	flags.IntVar(&pci, "cell", -1, "the `PCI` whose subframe is meant, if the UE uses several cells")
	flags.Lookup("cell").DefValue = "0" // so that the help names no default
	flags.StringVar(&reportPath, "report", "", "write the same, with every RE and its power, to this `file` as one HTML page")
	out.jsonFlag(flags)
	return command
}

// gather replays as far as is needed. The replay's own failure matters only if the subframe was not reached.
func gather(command *cobra.Command, out *output, source *replaySource, path string, subframe *explain.Subframe) error {
	file, run, err := source.open(command, out, path)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(command.Context())
	defer cancel()
	defer closer(ctx, file)()
	config := source.config
	config.Trace, config.Measurements, config.GridEvery = event.Layers(), true, time.Millisecond
	var narrowband bool
	config.OnEvent = func(e event.Event) {
		if cell, ok := e.(*event.Cell); ok && cell.NBIoT != nil {
			narrowband = true
		}
		if narrowband || !subframe.Add(e) {
			cancel()
		}
	}
	summary, _ := run(ctx, file, config)
	if narrowband {
		return errors.New("explain does not support NB-IoT: use replay with --trace")
	}
	if summary.Failure != nil && !subframe.Found {
		return summary.Failure
	}
	return nil
}

func notReceived(s *explain.Subframe, name string) error {
	if !s.Seen {
		return fmt.Errorf("no subframe was received, and so not %s: see what `lteue scan` finds in the file", name)
	}
	return fmt.Errorf("no downlink subframe %s was received: choose one from %d.%d (%.3fs) to %d.%d (%.3fs)",
		name, s.First.SFN, s.First.Subframe, s.First.Time, s.Last.SFN, s.Last.Subframe, s.Last.Time)
}

// explanationRecord is the JSON form.
type explanationRecord struct {
	event.Moment
	PCI      int             `json:"pci"`
	Grid     []string        `json:"grid"`
	Failures []failureRecord `json:"failures"`
}

type failureRecord struct {
	RNTI      uint16         `json:"rnti"`
	TB        int            `json:"tb"`
	Reason    explain.Reason `json:"reason"`
	Evidence  string         `json:"evidence"`
	Recovered *event.Moment  `json:"recovered,omitempty"`
}

func tellExplanation(out *output, s *explain.Subframe) {
	grid := s.Grid()
	record := explanationRecord{Moment: s.Moment, PCI: s.Cell.PCI, Grid: grid.Rows(), Failures: []failureRecord{}}
	for _, f := range s.Failures {
		reason, evidence := s.Why(f)
		record.Failures = append(record.Failures, failureRecord{f.RNTI, f.Index, reason, evidence, f.Recovered})
	}
	out.emit("explanation", record)
	verdicts := strings.Join(append([]string{s.Headline()}, s.Verdicts()...), "\n")
	out.say("%s\n\n%v\n\n%s\n\n%s", s.Title(), grid, strings.Join(s.Lines, "\n"), verdicts)
}

func writeExplanation(ctx context.Context, s *explain.Subframe, source, path string) error {
	if path == "" {
		return nil
	}
	page, err := s.HTML(source)
	if err == nil {
		err = writeFile(ctx, path, bytes.NewReader(page))
	}
	if err != nil {
		return unwritten("--report", err)
	}
	return nil
}
