package nas

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/lteue/lteue/internal/lte"
)

// PowerSaving is what a UE asks for, or a network grants, of power saving mode and of extended DRX in idle (5.3.11,
// 5.3.12). Times are in subframes. One that cannot be signalled is rounded up.
type PowerSaving struct {
	// PSM is set if there is a T3324. ActiveTime is its value: how long an idle UE can still be paged.
	PSM        bool
	ActiveTime int
	// Period is the T3412 extended value of a request, or 0 for none.
	Period int
	// Cycle is the eDRX cycle, or 0 for none, and Window the paging time window.
	Cycle, Window int
}

// edrxCycles is the column for S1 mode of TS 24.008 Table 10.5.5.32 with its notes, by Mode and in steps of edrxStep.
var edrxCycles = [...][16]int{
	WBS1: {1, 2, 4, 8, 12, 16, 20, 24, 28, 32, 64, 128, 256, 512, 512, 512},
	NBS1: {0, 0, 4, 8, 4, 16, 4, 4, 4, 32, 64, 128, 256, 512, 1024, 2048},
}

// windowStep returns the unit of the paging time window.
func (m Mode) windowStep() int { return 1280 << m }

// Steps and limits in subframes.
const (
	edrxStep          = 5120
	longestActiveTime = 31 * 6 * minute
	longestPeriod     = 31 * 320 * hour
)

func duration(subframes int) time.Duration { return time.Duration(subframes) * time.Millisecond }

func (p *PowerSaving) check(mode Mode) error {
	for _, f := range [...]struct {
		name        string
		value, most int
	}{
		{"the active time of PSM (T3324)", p.ActiveTime, longestActiveTime}, {"the update period of PSM (T3412)", p.Period, longestPeriod},
		{"the eDRX cycle", p.Cycle, edrxCycles[mode][15] * edrxStep}, {"the paging time window", p.Window, 16 * mode.windowStep()},
	} {
		if f.value < 0 || f.value > f.most {
			return fmt.Errorf("%s is from 0 to %v, not %v", f.name, duration(f.most), duration(f.value))
		}
	}
	if p.Window > 0 && p.Cycle == 0 {
		return fmt.Errorf("a paging time window of %v needs an eDRX cycle", duration(p.Window))
	}
	return nil
}

// AddTo gives a request or an accept the elements.
func (p *PowerSaving) AddTo(ies IEs, mode Mode) {
	if p.PSM {
		ies[T3324] = []byte{nearestTimer(timerValue, p.ActiveTime)}
	}
	if p.PSM && p.Period > 0 {
		ies[T3412Extended] = []byte{nearestTimer(extendedPeriod, p.Period)}
	}
	if p.Cycle > 0 {
		cycle := slices.IndexFunc(edrxCycles[mode][:], func(steps int) bool { return steps*edrxStep >= p.Cycle })
		ies[ExtendedDRX] = []byte{byte(max(p.Window-1, 0)/mode.windowStep()<<4 | cycle)}
	}
}

// PowerSaving returns what a request asks for, or an accept grants.
func (m Message) PowerSaving(mode Mode) (p PowerSaving) {
	const deactivated = 7
	if m.IEs[T3324] != nil && m.Byte(T3324)>>5 != deactivated {
		p.PSM, p.ActiveTime, p.Period = true, timerValue(m.Byte(T3324)), extendedPeriod(m.Byte(T3412Extended))
	}
	if b := int(m.Byte(ExtendedDRX)); m.IEs[ExtendedDRX] != nil && edrxCycles[mode][b&15] > 0 {
		p.Cycle, p.Window = edrxCycles[mode][b&15]*edrxStep, (b>>4+1)*mode.windowStep()
	}
	return p
}

// powerSaving is the UE's state of both.
type powerSaving struct {
	granted PowerSaving
	t3324   lte.Timer
	// expired is set from the end of T3324, and asleep once the UE has acted on that.
	expired, asleep bool
}

// PowerSaving returns what the latest accept has granted.
func (u *UE) PowerSaving() PowerSaving { return u.saving.granted }

// Asleep reports whether the UE is in power saving mode, where it cannot be paged. Whatever it has to send ends that.
func (u *UE) Asleep() bool { return u.saving.asleep }

// takePowerSaving takes from an accept what the UE has asked for, and tells of it if that is news.
func (u *UE) takePowerSaving(m Message) {
	asked, granted := &u.cfg.PowerSaving, m.PowerSaving(u.cfg.Mode)
	granted.Period = 0
	if !asked.PSM {
		granted.PSM, granted.ActiveTime = false, 0
	}
	if asked.Cycle == 0 {
		granted.Cycle, granted.Window = 0, 0
	}
	if *asked != (PowerSaving{}) && (m.Type == AttachAccept || granted != u.saving.granted) {
		u.note(Information, "the network %s", u.describeGrant(&granted))
	}
	u.saving = powerSaving{granted: granted}
}

func (u *UE) describeGrant(granted *PowerSaving) string {
	var parts []string
	switch {
	case granted.PSM && u.update.period > 0:
		parts = append(parts, fmt.Sprintf("grants PSM with T3324 %v and T3412 %v", duration(granted.ActiveTime), duration(u.update.period)))
	case granted.PSM:
		parts = append(parts, fmt.Sprintf("grants PSM with T3324 %v", duration(granted.ActiveTime)))
	case u.cfg.PowerSaving.PSM:
		parts = append(parts, "does not grant PSM")
	}
	switch {
	case granted.Cycle > 0:
		parts = append(parts, fmt.Sprintf("grants an eDRX cycle of %v with a paging time window of %v", duration(granted.Cycle), duration(granted.Window)))
	case u.cfg.PowerSaving.Cycle > 0:
		parts = append(parts, "does not grant eDRX")
	}
	return strings.Join(parts, ", and ")
}

// startActiveTime starts T3324 as the UE goes idle.
func (u *UE) startActiveTime() {
	if u.saving.granted.PSM {
		u.start(&u.saving.t3324, max(u.saving.granted.ActiveTime, 1))
	}
}

func (u *UE) leavePSM() {
	if u.saving.asleep {
		u.note(Information, "leaving power saving mode")
	}
	u.saving.expired, u.saving.asleep = false, false
	u.saving.t3324.Stop()
}

// tickPowerSaving enters the mode once T3324 has run out and the UE has normal service.
func (u *UE) tickPowerSaving() {
	s := &u.saving
	s.expired = s.t3324.Expires(u.clock.Now) || s.expired
	u.clock.WakeAt(s.t3324.Deadline())
	if s.expired && !s.asleep && u.state == Registered && !u.connected && u.update.due == notDue {
		s.asleep, u.serviceAttempts = true, 0
		u.note(Information, "in power saving mode (T3324): the UE cannot be paged until it has something to send")
	}
}
