package epc

import (
	"maps"

	"github.com/lteue/lteue/internal/stack/nas"
)

// grantPowerSaving gives an accept T3412, and whatever the UE has asked of PSM and eDRX (TS 24.301 5.3.11, 5.3.12).
func (c *Connection) grantPowerSaving(ies nas.IEs) {
	u := c.user
	u.saving, u.period = c.asked, c.core.cfg.T3412
	if c.core.Faults.NoPowerSaving {
		u.saving = nas.PowerSaving{}
	}
	if u.saving.Period > 0 {
		u.period, u.saving.Period = u.saving.Period, 0
	}
	maps.Copy(ies, nas.EncodePeriod(u.period))
	u.saving.AddTo(ies, c.core.cfg.Mode)
}

// asleep reports whether the UE's active time is over. Its packets are then held until it shows itself.
func (u *User) asleep() bool { return u.saving.PSM && u.idle > u.saving.ActiveTime }
