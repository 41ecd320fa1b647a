package main

import (
	"errors"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/rt"
)

func queueFlag(flags *pflag.FlagSet, ue *rt.UE) {
	flags.Var((*queueDelay)(&ue.QueueDelay), "queue-delay", "air time that an uplink packet may wait for a grant; 0 for no bound (default 100ms)")
}

// queueDelay is rt.UE.QueueDelay as a flag, on which 0 is no bound.
type queueDelay time.Duration

func (q *queueDelay) Set(text string) error {
	delay, err := time.ParseDuration(strings.TrimSpace(text))
	switch {
	case err != nil || delay < 0:
		return errors.New("give a time such as 50ms, or 0 for no bound")
	case delay == 0:
		delay = -1
	}
	*q = queueDelay(delay)
	return nil
}

func (q *queueDelay) String() string {
	if *q == 0 {
		return ""
	}
	return max(time.Duration(*q), 0).String()
}

func (*queueDelay) Type() string { return "duration" }
