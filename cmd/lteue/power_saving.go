package main

import (
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/rt"
)

func powerSavingFlags(flags *pflag.FlagSet, p *rt.PowerSaving) {
	flags.DurationVar(&p.ActiveTime, "psm", 0, "ask for power saving mode after this time in idle (T3324)")
	flags.DurationVar(&p.UpdatePeriod, "psm-period", 0, "ask for power saving mode with this time between tracking area updates (T3412)")
	flags.DurationVar(&p.EDRXCycle, "edrx", 0, "ask for extended DRX in idle with this cycle, from 5.12s to 2621.44s, or in NB-IoT from 20.48s to 10485.76s")
	flags.DurationVar(&p.PagingWindow, "edrx-window", 0, "the paging time window of --edrx, up to 20.48s (default 1.28s); both are twice that in NB-IoT")
}

// showIdleTime leaves the UE idle between two pings for longer than T3412 and T3324, if it has them, unless there is to be a load.
func showIdleTime(flags *pflag.FlagSet, config *rt.Config, cell *hwtest.Config) {
	const margin = 2500 * time.Millisecond // both have steps of 2 s
	saving := config.UE.PowerSaving
	cell.PowerSaving = saving != rt.PowerSaving{}
	if cell.T3412 == 0 && saving.ActiveTime == 0 && saving.UpdatePeriod == 0 {
		return
	}
	idle := max(cell.T3412, saving.ActiveTime)
	config.UE.Ping.Count, config.UE.Ping.Interval = 2, idle+idle/2+margin
	if !flags.Changed("load-rate") {
		cell.Load = 0
	}
	if !flags.Changed("duration") && cell.Load == 0 {
		config.Duration = 0
	}
}
