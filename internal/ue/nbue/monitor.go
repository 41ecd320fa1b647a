package nbue

import (
	"math"

	"github.com/lteue/lteue/internal/host/units"
)

// Radio link monitoring (TS 36.133 7.23). The thresholds are SNRs in dB of an NPDCCH that is not repeated, and err on the side
// of keeping a connection. Q_in is for a quarter of R_max.
const (
	outOfSyncBelow, inSyncAbove = -8, -3
	// combiningGain is the share of the repetitions' dB that the receiver gains.
	combiningGain = 0.8
	// monitorPeriod is in subframes, and monitorMemory in such periods.
	monitorPeriod, monitorMemory = 10, 20
)

// monitorLink gives the upper layers an in-sync or an out-of-sync indication in each frame, unless the SNR lies between the thresholds.
func (u *UE) monitorLink() {
	e := u.engine
	if !u.camped || u.mac.RNTI() == 0 {
		u.snr = math.NaN()
		return
	}
	if e.tti%monitorPeriod != 0 {
		return
	}
	const margin = 6 // dB by which a frame counts at most, so that a strong past does not decide
	gain := combiningGain * units.Decibels(float64(u.mac.Space().Max))
	snr := min(max(e.Status().SNR+gain, outOfSyncBelow-margin), inSyncAbove+margin)
	if math.IsNaN(u.snr) {
		u.snr = snr
	}
	u.snr += (snr - u.snr) / monitorMemory
	if u.snr < outOfSyncBelow || u.snr > inSyncAbove {
		u.joints.Upper.Synchronised(u.snr > inSyncAbove)
	}
}
