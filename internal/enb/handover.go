package enb

import (
	"github.com/lteue/lteue/internal/enb/network"
)

// reserve sets a C-RNTI aside for a handover, with a preamble of those that the cell keeps from contention if one is free.
func (a *randomAccess) reserve(contention bool) network.Reservation {
	u := a.ues.add(a.ues.freeRNTI(a.ues.latestRNTI))
	a.ues.admit(u)
	ue, _ := u.upper.(*network.UE)
	u.awaited = ue
	for preamble := a.setup.Common.RACH.Preambles; preamble < orderedPreamble && !contention && u.preamble == 0; preamble++ {
		if a.owner(preamble) == nil {
			u.preamble = preamble
		}
	}
	return network.Reservation{UE: ue, Preamble: u.preamble}
}

// arrive ends the wait for a handover's UE, and reports whether there was one. Its preamble stays its own until it has
// been heard, in case it has missed the RAR.
func (u *ueContext) arrive() bool {
	ue := u.awaited
	if ue == nil {
		return false
	}
	if ue.Awaited() {
		ue.Arrive()
	}
	return !u.settled()
}

// ownsPreamble reports whether a handover has given the UE a preamble that it may still send.
func (u *ueContext) ownsPreamble(preamble int) bool {
	if u.preamble != 0 && u.settled() {
		u.preamble = 0
	}
	return u.preamble != 0 && u.preamble == preamble
}
