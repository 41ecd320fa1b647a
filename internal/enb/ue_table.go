package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
)

const (
	firstRNTI, lastRNTI = 0x46, 0xFFF3
	// alarmSpan exceeds the longest period of SR and CSI reports.
	alarmSpan = 256
)

// ueTable holds a cell's UEs. A subframe spends time only on the active ones. The rest are woken by data from above,
// or for their next SR or CSI occasion.
type ueTable struct {
	*cellContext
	byRNTI map[lte.RNTI]*ueContext
	// all is in the order of arrival.
	all, active []*ueContext
	alarms      [alarmSpan][]*ueContext
	latestRNTI  lte.RNTI
}

// activity is a UE's place in the table.
type activity struct {
	active, removed bool
	// alarm is the latest uplink subframe for which the UE has been put among the alarms.
	alarm lte.TTI
}

func newUETable(c *cellContext) *ueTable {
	return &ueTable{cellContext: c, byRNTI: map[lte.RNTI]*ueContext{}}
}

// freeRNTI returns the first one after another that nothing uses. A cell has far fewer UEs than there are RNTIs.
func (t *ueTable) freeRNTI(after lte.RNTI) lte.RNTI {
	d := &t.rrc.Config().Dedicated
	for rnti := after; ; {
		rnti = max(rnti%lastRNTI+1, firstRNTI)
		if t.byRNTI[rnti] == nil && rnti != d.SPS.RNTI && rnti != d.SPS.VRNTI() && rnti != d.EIMTA.RNTI && rnti != d.TPCPUCCH.RNTI && rnti != d.TPCPUSCH.RNTI {
			return rnti
		}
	}
}

// add returns the context of a new Temporary C-RNTI.
func (t *ueTable) add(rnti lte.RNTI) *ueContext {
	u := &ueContext{cellContext: t.cellContext, rnti: rnti, bsr: new(bufferStatus)}
	t.byRNTI[rnti], t.all, t.latestRNTI = u, append(t.all, u), rnti
	t.activate(u)
	return u
}

// admit gives a UE whose Msg3 is in the layers above the MAC.
func (t *ueTable) admit(u *ueContext) {
	u.dl.csi.link = csi.NewLink(t.cell)
	if t.policy.Echo {
		u.upper = &echo{config: &t.defaults}
		return
	}
	ue := t.rrc.Admit(u.rnti)
	u.upper, ue.OnPending = ue, func() { t.activate(u) }
}

// newest returns the UE whose Msg3 came last, or nil.
func (t *ueTable) newest() *ueContext {
	for _, u := range slices.Backward(t.all) {
		if u.upper != nil {
			return u
		}
	}
	return nil
}

func (t *ueTable) activate(u *ueContext) {
	if a := &u.activity; !a.active && !a.removed {
		a.active, t.active = true, append(t.active, u)
	}
}

// wakeFor activates the UEs that have an occasion in an uplink subframe.
func (t *ueTable) wakeFor(uplink lte.TTI) {
	if uplink < 0 {
		return
	}
	due := &t.alarms[uplink%alarmSpan]
	for _, u := range *due {
		t.activate(u)
	}
	clear(*due)
	*due = (*due)[:0]
}

// retire takes out of the active UEs those that are gone or have nothing under way.
func (t *ueTable) retire(phich *phichScheduler) {
	t.active = slices.DeleteFunc(t.active, func(u *ueContext) bool {
		switch {
		case u.gone():
			phich.dismiss(u)
			t.remove(u)
		case u.idle():
			t.rest(u)
		}
		return !u.activity.active
	})
}

func (t *ueTable) remove(u *ueContext) {
	u.activity = activity{removed: true}
	if u.upper != nil {
		u.upper.Drop()
	}
	if t.byRNTI[u.rnti] == u {
		delete(t.byRNTI, u.rnti)
	}
	i := slices.Index(t.all, u)
	t.all = slices.Delete(t.all, i, i+1)
}

func (t *ueTable) rest(u *ueContext) {
	u.activity.active, u.dlWait, u.ulWait = false, wait{}, wait{}
	u.upper.SetQueued(false)
	next, ok := u.nextPUCCH(&u.config().PHY, t.now-lte.ReplyDelay+1)
	if ok && next != u.activity.alarm {
		u.activity.alarm, t.alarms[next%alarmSpan] = next, append(t.alarms[next%alarmSpan], u)
	}
}

// idle reports whether only new data, an SR or a CSI report can give a UE anything to do.
func (u *ueContext) idle() bool {
	if u.dlWait.waiting && u.dlWait.bytes > sparseBytes {
		return false
	}
	return u.settled() && u.expected.last <= u.now-lte.ReplyDelay && !u.order.pending && !u.pucchReleased && !u.bsr.wantsGrant() &&
		!u.hasRecurringWork() && u.backlog() == 0 && !u.dlHARQ.hasFailed() && !u.ulHARQ.hasFailed()
}

// hasRecurringWork reports whether the UE's configuration calls for attention by the clock.
func (u *ueContext) hasRecurringWork() bool {
	config := u.config()
	return u.pcell().aggregation != nil || config.MAC.TimeAlignmentTimer != lte.Infinite || hasOtherOccasions(&config.PHY) || config.PHY.SPS.Enabled() ||
		config.PHY.CSI.Aperiodic != 0 || config.PHY.TPCPUCCH.RNTI != 0 || config.PHY.TPCPUSCH.RNTI != 0
}
