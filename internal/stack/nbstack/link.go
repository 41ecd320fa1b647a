package nbstack

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
)

// link is the state of TS 36.331 5.3.11.
type link struct {
	t310   lte.Timer
	inSync bool
	// run counts the like indications in a row.
	run int
}

// Synchronised takes an in-sync or an out-of-sync indication.
func (s *Stack) Synchronised(inSync bool) {
	if s.state != connected {
		return
	}
	l := &s.link
	if inSync != l.inSync {
		l.inSync, l.run = inSync, 0
	}
	l.run++
	switch timers := cmp.Or(s.config.Link, s.serving.Link); {
	case inSync && l.run >= timers.N311:
		l.t310.Stop()
	case !inSync && l.run >= timers.N310 && !l.t310.Running():
		l.t310.Start(s.clock.Now, timers.T310)
	}
}
