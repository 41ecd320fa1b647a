package main

import (
	"errors"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/rt"
)

// stepList is the flag --steps.
type stepList string

func stepsFlag(flags *pflag.FlagSet, config *rt.Config) {
	flags.Var((*stepList)(&config.Steps), "steps", "go through these timed `steps` and end, as in 'attach; ping count=3; idle; await-paging; detach'")
}

func (s *stepList) Set(text string) error {
	steps, err := scenario.Parse(text)
	*s = stepList(steps.String())
	return err
}

func (s *stepList) String() string { return string(*s) }

func (*stepList) Type() string { return "steps" }

// serveSteps leaves the demo's traffic and its end to the steps, if there are any.
func serveSteps(flags *pflag.FlagSet, config *rt.Config, cell *hwtest.Config) error {
	if config.Steps == "" {
		return nil
	}
	if flags.Changed("load-rate") && cell.Load > 0 {
		return errors.New("--steps takes the place of --load-rate: give the load as an uplink or a downlink step")
	}
	config.UE.Ping, cell.Load = rt.Traffic{}, 0
	if !flags.Changed("duration") {
		config.Duration = 0
	}
	return nil
}
