package rt

import (
	"time"

	"github.com/lteue/lteue/internal/stack/nas"
)

// PowerSaving is what a UE asks the core for in each attach and tracking area update (TS 24.301 5.3.11, 5.3.12).
// A time that NAS cannot signal is rounded up. The zero value asks for nothing.
type PowerSaving struct {
	// ActiveTime is T3324: for how long an idle UE can be paged before it enters power saving mode.
	// UpdatePeriod is the T3412 that it would like. Either asks for the mode.
	ActiveTime, UpdatePeriod time.Duration
	// EDRXCycle asks for extended DRX in idle, from 5.12 s to 2621.44 s. PagingWindow is the paging time window
	// of each cycle, from 1.28 s, the default, to 20.48 s.
	EDRXCycle, PagingWindow time.Duration
}

func (p PowerSaving) request() nas.PowerSaving {
	return nas.PowerSaving{
		PSM: p.ActiveTime != 0 || p.UpdatePeriod != 0, ActiveTime: subframes(p.ActiveTime), Period: subframes(p.UpdatePeriod),
		Cycle: subframes(p.EDRXCycle), Window: subframes(p.PagingWindow),
	}
}
