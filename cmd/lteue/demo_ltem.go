package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/rt"
)

// serveLTEM has the cell serve an LTE-M UE. Its attach can take many seconds, so it only pings unless a load is asked for.
func serveLTEM(flags *pflag.FlagSet, config *rt.Config, cell *hwtest.Config) error {
	const pingInterval, loadTime = 250 * time.Millisecond, 10 * time.Second
	cell.LTEM = config.RAT == rt.LTEM
	if !cell.LTEM {
		return nil
	}
	config.UE.Ping.Interval = pingInterval
	if cell.Antennas == 0 {
		cell.Antennas = 1
	}
	if !flags.Changed("load-rate") {
		cell.Load = 0
	}
	switch {
	case flags.Changed("duration"):
	case cell.Load == 0:
		config.Duration = 0
	default:
		config.Duration = max(config.Duration, loadTime)
	}
	return refuseForLTEM(flags, cell)
}

// refuseForLTEM names what the cell does only for ordinary UEs, of which this run has none.
func refuseForLTEM(flags *pflag.FlagSet, cell *hwtest.Config) error {
	refusal := func(what string) error {
		return fmt.Errorf("the simulated cell does not serve %s to an LTE-M UE: leave that out", what)
	}
	if flags.Changed("tm") && cell.TransmissionMode > 2 {
		return refusal(fmt.Sprint("--tm ", cell.TransmissionMode))
	}
	for _, name := range []string{"mcs", "ul-mcs", "256qam", "1024qam", "aperiodic-csi", "csi-ports", "ack-multiplexing"} {
		if flags.Changed(name) {
			return refusal("--" + name)
		}
	}
	for _, name := range cell.Features {
		if !strings.HasPrefix(name, "ce-") {
			return refusal("--feature " + name)
		}
	}
	return nil
}
