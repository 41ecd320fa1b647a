package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

var scellStates = map[uper.Enum]lte.SCellState{"activated": lte.Activated, "dormant": lte.Dormant}

// forgetSCellStates comes first in a reconfiguration, since sCellState holds only for its own.
func (a *applier) forgetSCellStates() {
	for index, s := range a.MAC.SCells {
		if s != nil && s.State != lte.Deactivated {
			a.MAC.SCells[index] = new(*s)
			a.MAC.SCells[index].State = lte.Deactivated
		}
	}
}

func (a *applier) dormantTimers(config *msg.MACMainConfigDormantStateTimersR15) {
	if config == nil {
		return
	}
	var hibernation, deactivation int
	m := orZero(config.Setup)
	a.set(&hibernation, "sCellHibernationTimer", m.SCellHibernationTimerR15)
	a.set(&deactivation, "dormantSCellDeactivationTimer", m.DormantSCellDeactivationTimerR15)
	a.MAC.Dormancy = lte.DormantTimers{Hibernation: 10 * hibernation, Deactivation: 10 * deactivation}
}

// dormantCSI applies cqi-ReportPeriodicSCell-r15.
func (a *applier) dormantCSI(c *lte.DormantCSI, config *msg.CQIReportPeriodicSCellR15) {
	if config == nil {
		return
	}
	m := config.Setup
	if m == nil {
		*c = lte.DormantCSI{}
		return
	}
	*c = lte.DormantCSI{CSITiming: a.csiTiming(m.CqiPmiConfigIndexDormantR15, m.RiConfigIndexDormantR15), Sets: c.Sets}
	if format := orZero(m.CqiFormatIndicatorDormantR15); format.SubbandCQIR15 != nil {
		c.SubbandCycles, c.PeriodicityFactor = format.SubbandCQIR15.KR15, Number(format.SubbandCQIR15.PeriodicityFactorR15)
	} else if format.WidebandCQIR15 != nil {
		c.Submode = Number(format.WidebandCQIR15.CsiReportModeR15)
	}
	if pattern := m.CsiSubframePatternDormantR15; pattern != nil {
		c.Sets = [2]lte.SubframeSet{}
		if s := pattern.Setup; s != nil {
			c.Sets = [...]lte.SubframeSet{a.subframeSet(&s.CsiMeasSubframeSet1R15), a.subframeSet(&s.CsiMeasSubframeSet2R15)}
		}
	}
}
