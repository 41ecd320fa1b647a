// Command lteue is an LTE UE for software radios, srsRAN's ZeroMQ link and recordings.
package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/version"
	"github.com/lteue/lteue/rt/event"
)

// The exit statuses.
const (
	exitOK = iota
	exitGoalMissed
	exitUsage
	exitRadio
)

func main() { os.Exit(execute(interruption(), os.Args[1:], os.Stdout, os.Stderr)) }

// execute runs a command line, and returns its exit status.
func execute(ctx context.Context, arguments []string, stdout, stderr io.Writer) int {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	out := &output{stdout: newOutlet(ctx, stdout, cancel), stderr: newOutlet(ctx, stderr, nil)}
	root := newRoot(out)
	if slices.ContainsFunc(arguments, asksForCompletion) {
		completeChoices(root)
	}
	defer out.products.stopServing(ctx, out.stderr)
	root.SetArgs(joinWebAddress(arguments))
	root.SetOut(out.stdout)
	root.SetErr(out.stderr)
	out.json = asksForJSON(arguments)
	if out.json {
		root.SetOut(out.stderr) // help is no event
	}
	command, err := root.ExecuteContextC(ctx)
	failure, explained := errors.AsType[*event.Failure](err)
	if err != nil && !explained {
		// It may quote any argument, and so a key in the wrong place.
		failure = &event.Failure{Cause: event.CauseUsage, Evidence: hints.Replace(settings.RedactKeys(err.Error())), Advice: []string{"see `" + command.CommandPath() + " --help`"}}
	}
	failure = out.finish(failure)
	if failure == nil {
		return exitOK
	}
	return exitStatus(failure.Cause)
}

// asksForJSON looks ahead, since the parsing of a wrong command line may stop before the flag.
func asksForJSON(arguments []string) (asks bool) {
	for _, argument := range arguments {
		if argument == "--" || asksForCompletion(argument) {
			break
		}
		if name, value, _ := strings.Cut(argument, "="); name == "--json" {
			asks, _ = strconv.ParseBool(cmp.Or(value, "true"))
		}
	}
	return asks
}

func exitStatus(cause event.Cause) int {
	switch cause {
	case event.CauseUsage, event.CauseUnreadable, event.CauseUnwritable:
		return exitUsage
	case event.CauseRadio:
		return exitRadio
	}
	return exitGoalMissed
}

func newRoot(out *output) *cobra.Command {
	root := &cobra.Command{
		Use:   "lteue",
		Short: "An LTE UE for software radios, srsRAN's ZeroMQ link and recordings",
		Example: `  lteue demo
  lteue scan capture.sigmf-meta
  lteue run --config ue.conf --ping 172.16.0.1`,
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(newDemo(out), newScan(out), newReplay(out), newExplain(out), newRun(out), newRecord(out))
	root.AddCommand(newDoctor(out), newMeasure(out), newCalibrate(out), newCombine(out))
	root.AddCommand(newBench(out), newSim(out))
	root.AddCommand(newTest(out), newVersion(out))
	root.Flags().Bool("json", false, "") // so that it may come before the command
	root.Flags().Lookup("json").Hidden = true
	configFlag(root)
	root.SetFlagErrorFunc(explainFlag)
	out.prepareAll(root)
	return root
}

func failed(cause event.Cause, err error) *event.Failure {
	return &event.Failure{Cause: cause, Evidence: hints.Replace(err.Error())}
}
