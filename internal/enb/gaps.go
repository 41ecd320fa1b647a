package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// mayNotHear reports whether a downlink subframe may lie in one of the UE's measurement gaps.
func (u *ueContext) mayNotHear(t lte.TTI) bool {
	return u.mayHave(func(c *rrc.Config) bool { return c.MAC.Gaps.Downlink(t) })
}

// mayNotSend is mayNotHear for an uplink subframe. It also holds for one that only the UL-reference configuration has, or that eIMTA has taken.
func (u *ueContext) mayNotSend(t lte.TTI) bool {
	return !u.hasUplink(t) || u.isSpecial(t) && !u.hasUpPTS() || u.mayHave(func(c *rrc.Config) bool { return c.MAC.Gaps.Uplink(u.frame, t) })
}
