package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// FirstDormant holds the SCells that start dormant under Aggregation.Dormancy. The others start activated.
const FirstDormant lte.CellSet = 0b10101010

// dormantTimers outlast the time between two of the cell's commands.
var dormantTimers = lte.DormantTimers{Hibernation: 1280, Deactivation: 3200}

func (c *connection) hasDormancy() bool {
	return c.ue.cell.network.cfg.Aggregation.Dormancy &&
		c.claims.Has("dormantSCellState-r15") && c.claims.Has("directSCellActivation-r15") && c.claims.Has("directSCellHibernation-r15")
}

func signalDormantTimers(old, t lte.DormantTimers) *msg.MACMainConfigDormantStateTimersR15 {
	switch t {
	case old:
		return nil
	case lte.DormantTimers{}:
		return &msg.MACMainConfigDormantStateTimersR15{Release: true}
	}
	return &msg.MACMainConfigDormantStateTimersR15{Setup: &msg.MACMainConfigDormantStateTimersR15Setup{
		SCellHibernationTimerR15: named("rf", t.Hibernation/10), DormantSCellDeactivationTimerR15: named("rf", t.Deactivation/10),
	}}
}

// signalDormancy gives an SCell its reports for the dormant state, which are every other one of the usual, and a state if it starts anew.
func signalDormancy(entry *msg.SCellToAddModR10, feedback phy.Duplex, starts bool) {
	m := entry.RadioResourceConfigDedicatedSCellR10.PhysicalConfigDedicatedSCellR10
	if starts {
		entry.SCellStateR15 = either[uper.Enum](FirstDormant.Has(entry.SCellIndexR10), "dormant", "activated")
	}
	usual := m.UlConfigurationR10.CqiReportConfigSCellR10.CqiReportPeriodicSCellR10.Setup
	if usual == nil {
		return
	}
	// In TS 36.213 Tables 7.2.2-1A and -1C the indices of twice a period follow those of the period itself.
	index := usual.CqiPmiConfigIndex
	period, _ := csi.Period(feedback, index)
	if doubled, _ := csi.Period(feedback, index+period); doubled == 2*period {
		index += period
	}
	extend(&m.CqiReportConfigSCellR15).CqiReportPeriodicSCellR15 = &msg.CQIReportPeriodicSCellR15{Setup: &msg.CQIReportPeriodicSCellR15Setup{
		CqiPmiConfigIndexDormantR15: index, RiConfigIndexDormantR15: usual.RiConfigIndex,
	}}
}
