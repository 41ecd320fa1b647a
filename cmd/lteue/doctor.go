package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/lteue/lteue/cmd/lteue/internal/doctor"
	"github.com/lteue/lteue/rt/event"
)

func newDoctor(out *output) *cobra.Command {
	examination := doctor.Examination{Host: doctor.ThisHost()}
	var radio string
	command := &cobra.Command{
		Use:   "doctor",
		Short: "Check this host and its radios for real-time use, and give the fix for each finding",
		Long: `Check SoapySDR, its modules and devices, the CPU and the real-time limits, measure scheduling jitter,
and say which bandwidths this host can hold. It opens no radio, and searches only USB unless one is named.
With --radio zmq it checks the host alone.

The status is 1 if a check fails, and 0 if there are at most warnings.`,
		Example: `  lteue doctor
  lteue doctor --radio-args driver=uhd,addr=192.168.10.2 --duration 30s --json`,
		Args: noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if d := examination.Duration; d < 10*time.Millisecond || d > time.Hour {
				return fmt.Errorf("--duration is %v: give 10ms to 1h", d)
			}
			examination.HostOnly = radio == "zmq" || radio == "file"
			out.stdout.shield()
			var failures []string
			examination.Report = func(f doctor.Finding) {
				out.finding(f)
				if f.Grade == doctor.Failure {
					failures = append(failures, f.Check)
				}
			}
			if err := examination.Run(command.Context()); err != nil || len(failures) == 0 {
				return err
			}
			return failed(event.CauseNotReady, fmt.Errorf("these checks failed: %s", strings.Join(failures, ", ")))
		},
	}
	flags := command.Flags()
	radioFlag(flags, &radio)
	flags.StringVar(&examination.DeviceArgs, "radio-args", "", "SoapySDR's device string of the radio that must be there")
	flags.DurationVar(&examination.Duration, "duration", 3*time.Second, "how long the jitter is measured")
	out.jsonFlag(flags)
	return command
}

func (o *output) finding(f doctor.Finding) {
	o.emit("finding", f)
	o.say("%-4s  %-9s  %s", f.Grade, f.Check, f.Text)
	if f.Fix != "" {
		o.say("%-4s  %9s  %s", "", "fix:", f.Fix)
	}
}
