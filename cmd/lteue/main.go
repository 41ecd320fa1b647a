// Command lteue is an LTE UE for software radios, srsRAN's ZeroMQ link and recordings.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/rt/event"
)

// The exit statuses.
const (
	exitOK = iota
	exitGoalMissed
	exitUsage
	exitRadio
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute runs a command line, and returns its exit status.
func execute(ctx context.Context, arguments []string, stdout, stderr io.Writer) int {
	out := &output{stdout: stdout, stderr: stderr}
	root := newRoot(out)
	defer out.products.stopServing(ctx, stderr)
	root.SetArgs(joinWebAddress(arguments))
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitOK
	}
	var failure *event.Failure
	if !errors.As(err, &failure) {
		failure = &event.Failure{Cause: event.CauseUsage, Evidence: err.Error(), Advice: []string{"see `" + command.CommandPath() + " --help`"}}
		out.json = out.json || slices.Contains(arguments, "--json") // parsing may have stopped before it
	}
	out.fail(failure)
	return exitStatus(failure.Cause)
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
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(newDemo(out), newScan(out), newReplay(out), newRun(out), newRecord(out))
	root.AddCommand(newDoctor(out), newCalibrate(out), newCombine(out))
	root.AddCommand(newBench(out), newSim(out))
	root.AddCommand(newTest(out), newVersion())
	configFlag(root)
	completeChoices(root)
	out.products.prepareAll(root)
	return root
}

func failed(cause event.Cause, err error) *event.Failure {
	return &event.Failure{Cause: cause, Evidence: err.Error()}
}
