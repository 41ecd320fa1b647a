package main

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/rt"
)

// serveLTEM has the cell serve an LTE-M UE. Its attach can take many seconds, so it only pings unless a load is asked for.
func serveLTEM(flags *pflag.FlagSet, config *rt.Config, cell *hwtest.Config) {
	const pingInterval, loadTime = 250 * time.Millisecond, 10 * time.Second
	cell.LTEM = config.RAT == rt.LTEM
	if !cell.LTEM {
		return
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
}
