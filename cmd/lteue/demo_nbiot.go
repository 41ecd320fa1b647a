package main

import (
	"cmp"
	"errors"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/rt"
)

// serveNBIoT makes the cell one of NB-IoT if the UE is. The demo then only pings, unless a load is asked for.
func serveNBIoT(flags *pflag.FlagSet, config *rt.Config, cell *hwtest.Config) error {
	const pingInterval, startInterval, loadTime = 500 * time.Millisecond, 250 * time.Millisecond, 20 * time.Second
	if config.RAT == "" && cell.NBIoT != "" {
		config.RAT = rt.NBIoT
	}
	switch {
	case config.RAT != rt.NBIoT && cell.NBIoT != "":
		return errors.New("--deployment goes with --rat nbiot")
	case config.RAT != rt.NBIoT:
		return nil
	case flags.Changed("prb") || flags.Changed("retune"):
		return errors.New("an NB-IoT cell has one carrier of one PRB: leave out --prb and --retune")
	}
	cell.NBIoT, config.UE.Ping.Interval = cmp.Or(cell.NBIoT, "standalone"), pingInterval
	cell.LoadDelay = (demoPings + 1) * pingInterval
	if len(config.UEs) > 1 && !flags.Changed("start-interval") {
		config.StartInterval = startInterval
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
	return nil
}
