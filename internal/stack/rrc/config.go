package rrc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
)

// Config is a connection's dedicated configuration, with every delta applied.
// Its methods return a changed copy, so that a message is never half applied.
// With an error that copy has all that could be applied, which suits a listener.
type Config struct {
	PHY lte.Dedicated
	MAC lte.MACConfig
	// Bearers is indexed by logical channel.
	Bearers [mac.MaxLCID + 1]Bearer
	// Timers is rlf-TimersAndConstants, or zero while those of SIB2 apply.
	Timers Timers

	serial int // of the bearer added last
	// release8CSI is set while the reports were last configured without the fields of Release 10.
	release8CSI bool
	// srsOverrides is by ServCellIndex.
	srsOverrides [lte.CellIndices]*srsOverrides
}

// DefaultConfig returns the configuration of TS 36.331 9.2, without bearers.
func DefaultConfig(s *Serving) Config {
	return Config{PHY: lte.DefaultDedicated(s.Cell.Ports), MAC: lte.DefaultMAC(s.Common.TimeAlignmentTimer)}
}

// applier changes a Config.
type applier struct {
	checker
	*Config
	cell   *lte.Cell
	common *lte.Common
	// secondLongAck holds what Release 13 adds to the uciOnPUSCH of this message.
	secondLongAck [lte.MaxCodewords]lte.LongAckOffset
	// pucchCell is set for an SCell, and has its periodic CSI.
	pucchCell *lte.Cell
	// broadcastTimers are those of SIB2.
	broadcastTimers Timers
	latePUCCH       latePUCCH
}

func (c Config) with(s *Serving, change func(*applier)) (Config, error) {
	a := applier{Config: &c, cell: &s.Cell, common: &s.Common, broadcastTimers: s.Timers}
	change(&a)
	a.relateFrames()
	a.checkUpPTS()
	return c, errors.Join(a.problems...)
}

// Apply performs the radio resource configuration of TS 36.331 5.3.10. The error
// joins a *Fault or an Unsupported for each thing that the UE cannot comply with.
func (c Config) Apply(s *Serving, m *msg.RadioResourceConfigDedicated) (Config, error) {
	return c.with(s, func(a *applier) { a.radioResources(m) })
}

// Reconfigure is Apply for a whole RRCConnectionReconfiguration (TS 36.331 5.3.5.3, 5.3.5.4).
// Its NAS messages, a handover's keys, and all of measConfig but the gaps, are left to the caller.
func (c Config) Reconfigure(s *Serving, m *msg.RRCConnectionReconfigurationR8IEs) (Config, error) {
	return c.with(s, func(a *applier) {
		if a.refusesMobility(m) {
			return
		}
		s = a.handover(s, m)
		a.laterReleases(uper.Tree(m))
		if FullConfig(m) {
			a.clear(s, m.RadioResourceConfigDedicated)
		}
		a.latePUCCH = latePUCCHOf(m)
		if m.RadioResourceConfigDedicated != nil {
			a.radioResources(m.RadioResourceConfigDedicated)
		}
		a.finishLatePUCCH()
		maxLayers(&a.PHY, pcellLayers(m))
		a.secondaryCells(m)
		if m.MeasConfig != nil && m.MeasConfig.MeasGapConfig != nil {
			a.gaps(m.MeasConfig.MeasGapConfig.Setup)
		}
	})
}

// FullConfig reports whether a reconfiguration replaces the configuration, and is no delta.
func FullConfig(m *msg.RRCConnectionReconfigurationR8IEs) bool {
	v890 := m.NonCriticalExtension
	return v890 != nil && v890.NonCriticalExtension != nil && v890.NonCriticalExtension.FullConfigR9 != ""
}

// clear performs TS 36.331 5.3.5.8. Every DRB is released, so those that m lists are added anew. The SRBs
// keep their entities, and those that m lists return to their defaults.
func (a *applier) clear(s *Serving, m *msg.RadioResourceConfigDedicated) {
	fresh := DefaultConfig(s)
	fresh.serial = a.serial
	copy(fresh.Bearers[:], a.Bearers[:SRB2+1])
	for _, srb := range cmp.Or(m, new(msg.RadioResourceConfigDedicated)).SrbToAddModList {
		b, defaults := &fresh.Bearers[srb.SrbIdentity], DefaultSRB(srb.SrbIdentity)
		b.RLC, b.Channel = defaults.RLC, defaults.Channel
	}
	*a.Config = fresh
}

// gaps performs TS 36.331 5.5.2.9.
func (a *applier) gaps(m *msg.MeasGapConfigSetup) {
	a.MAC.Gaps = lte.Gaps{}
	switch {
	case m == nil:
	case m.GapOffset.Gp0 != nil:
		a.MAC.Gaps = lte.Gaps{Period: 40, Offset: *m.GapOffset.Gp0}
	case m.GapOffset.Gp1 != nil:
		a.MAC.Gaps = lte.Gaps{Period: 80, Offset: *m.GapOffset.Gp1}
	default:
		a.refuse(true, "a measurement gap pattern of a later release")
	}
}

// ApplyEncoded applies the PHY and MAC parts of an encoded
// RadioResourceConfigDedicated. After an error nothing has changed.
func ApplyEncoded(s *Serving, data []byte, phy *lte.Dedicated, main *lte.MACConfig) error {
	m, err := uper.Decode[msg.RadioResourceConfigDedicated](data)
	if err != nil {
		return fmt.Errorf("RadioResourceConfigDedicated is not valid: %w", err)
	}
	m.SrbToAddModList, m.DrbToAddModList, m.DrbToReleaseList = nil, nil, nil
	c, err := Config{PHY: *phy, MAC: *main}.Apply(s, m)
	if err == nil {
		*phy, *main = c.PHY, c.MAC
	}
	return err
}

// ReleaseUplinkControl returns c without periodic CSI, SRS and scheduling requests (TS 36.331 5.3.13).
func (c Config) ReleaseUplinkControl() Config {
	releasePUCCH(&c.PHY)
	c.PHY.SRS = lte.SRSDedicated{}
	return c.changeSCells(^lte.CellSet(0), func(s *lte.SCell) {
		releasePUCCH(&s.Dedicated)
		s.Dedicated.SRS = lte.SRSDedicated{}
	})
}

// laterReleases walks a reconfiguration's chains of non-critical extensions.
func (a *applier) laterReleases(n uper.Node) {
	for _, child := range n.Children {
		if child.Name != "nonCriticalExtension" && child.Name != "lateNonCriticalExtension" {
			continue
		}
		a.refuseOthers(child, "nonCriticalExtension", "fullConfig-r9", "otherConfig-r9", "sCellToReleaseList-r10", "sCellToAddModList-r10",
			"lateNonCriticalExtension", "antennaInfoDedicatedPCell-v10i0", "sCellToAddModListExt-r13", "radioResourceConfigDedicated-v1370", "radioResourceConfigDedicated-v13c0",
			"systemInformationBlockType1Dedicated-r11", "wlan-OffloadInfo-r12", "sCellToReleaseListExt-r13", "sCellToAddModList-v13c0", "sCellToAddModListExt-v13c0")
		a.laterReleases(child)
	}
}

// refuseOthers refuses, by its name, each field that turns something on and is
// not among those that the caller applies or can safely ignore.
func (a *applier) refuseOthers(n uper.Node, accepted ...string) {
	for _, child := range n.Children {
		a.refuse(turnsOn(child) && !slices.Contains(accepted, child.Name), child.Name)
	}
}

// turnsOn reports whether a field holds anything but releases and false flags.
func turnsOn(n uper.Node) bool {
	switch v := n.Value.(type) {
	case nil:
		return slices.ContainsFunc(n.Children, turnsOn)
	case uper.Null:
		return n.Name != "release"
	case bool:
		return v
	}
	return true
}

func (a *applier) radioResources(m *msg.RadioResourceConfigDedicated) {
	a.refuseOthers(uper.Tree(m), "srb-ToAddModList", "drb-ToAddModList", "drb-ToReleaseList", "mac-MainConfig",
		"sps-Config", "sps-Config-v1430", "physicalConfigDedicated", "rlf-TimersAndConstants-r9", "measSubframePatternPCell-r10", "neighCellsCRS-Info-r11", "neighCellsCRS-Info-r13",
		"rlf-TimersAndConstants-r13", "naics-Info-r12") // this only helps a receiver against its neighbours
	a.crsAssistance(&a.PHY.Neighbours, *a.cell, m.NeighCellsCRSInfoR11, m.NeighCellsCRSInfoR13)
	if m.SpsConfig != nil {
		a.sps(m.SpsConfig)
	}
	a.indexedSPS(m.SpsConfigV1430)
	for _, srb := range m.SrbToAddModList {
		a.srb(&srb)
	}
	for _, id := range m.DrbToReleaseList {
		if lcid := a.drbChannel(id); lcid > 0 {
			a.Bearers[lcid] = Bearer{}
		}
	}
	for _, drb := range m.DrbToAddModList {
		a.drb(&drb)
	}
	switch main := m.MacMainConfig; {
	case main == nil:
	case main.ExplicitValue == nil:
		kept := a.MAC
		a.PHY.BR.UplinkAcks = false
		a.MAC = lte.DefaultMAC(kept.TimeAlignmentTimer)
		a.MAC.Gaps, a.MAC.SCells, a.MAC.STAGTimers = kept.Gaps, kept.SCells, kept.STAGTimers
	default:
		a.macMain(main.ExplicitValue)
	}
	if m.PhysicalConfigDedicated != nil {
		a.physical(m.PhysicalConfigDedicated)
	}
	a.checkBR()
	a.checkUplinkSPS()
	if pattern := m.MeasSubframePatternPCellR10; pattern != nil {
		a.PHY.Measured = lte.SubframeSet{}
		if pattern.Setup != nil {
			a.PHY.Measured = a.subframeSet(pattern.Setup)
		}
	}
	if m.RlfTimersAndConstantsR9 != nil {
		a.Timers = Timers{}
		if t := m.RlfTimersAndConstantsR9.Setup; t != nil {
			a.Timers = Timers{T301: Number(t.T301R9), T310: Number(t.T310R9), T311: Number(t.T311R9), N310: Number(t.N310R9), N311: Number(t.N311R9)}
		}
	}
	if long := m.RlfTimersAndConstantsR13; long != nil {
		a.longTimers(long.Setup)
	}
}

func (a *applier) macMain(m *msg.MACMainConfig) {
	a.refuseOthers(uper.Tree(m), "ul-SCH-Config", "timeAlignmentTimerDedicated", "phr-Config", "sr-ProhibitTimer-r9",
		"mac-MainConfig-v1020", "stag-ToReleaseList-r11", "stag-ToAddModList-r11", "logicalChannelSR-Config-r12",
		"drx-Config", "drx-Config-v1130", "drx-Config-r13", "mpdcch-UL-HARQ-ACK-FeedbackConfig-r15", "extendedPHR2-r13", "dormantStateTimers-r15", "skipUplinkTx-r14", "e-HARQ-Pattern-r12")
	if m.ExtendedPHR2R13 != nil {
		a.MAC.PHR.Extended2 = *m.ExtendedPHR2R13
	}
	a.timingGroups(m)
	a.skipUplink(m.SkipUplinkTxR14)
	a.uplinkAcks(m.MpdcchULHARQACKFeedbackConfigR15)
	a.dormantTimers(m.DormantStateTimersR15)
	if m.MacMainConfigV1020 != nil {
		a.MAC.SCellDeactivation = 10 * Number(m.MacMainConfigV1020.SCellDeactivationTimerR10)
		a.refuseOthers(uper.Tree(m.MacMainConfigV1020), "sCellDeactivationTimer-r10", "extendedBSR-Sizes-r10", "extendedPHR-r10")
		a.MAC.ExtendedBSR = m.MacMainConfigV1020.ExtendedBSRSizesR10 != ""
		a.MAC.PHR.Extended = m.MacMainConfigV1020.ExtendedPHRR10 != ""
	}
	if ul := m.UlSCHConfig; ul != nil {
		a.MAC.Bundling = ul.TtiBundling && a.require(a.cell.Frame().HasBundling(), "TS 36.213 Table 8-1",
			"TDD configuration %d has no TTI bundling", a.cell.TDD.Assignment)
		a.set(&a.MAC.MaxTransmissions, "maxHARQ-Tx", ul.MaxHARQTx)
		a.set(&a.MAC.PeriodicBSR, "periodicBSR-Timer", ul.PeriodicBSRTimer)
		a.set(&a.MAC.RetxBSR, "retxBSR-Timer", ul.RetxBSRTimer)
	}
	if enhanced := m.EHARQPatternR12; enhanced != nil {
		a.MAC.EnhancedBundles = *enhanced && a.require(a.MAC.Bundling && a.cell.Duplex == phy.FDD, "TS 36.331 6.3.2", "e-HARQ-Pattern needs ttiBundling, and FDD")
	}
	if m.DrxConfig != nil {
		a.MAC.DRX = a.drx(m.DrxConfig.Setup)
	}
	a.drxRelease11(m.DrxConfigV1130)
	a.drxRelease13(m.DrxConfigR13)
	a.MAC.TimeAlignmentTimer = Number(m.TimeAlignmentTimerDedicated)
	if m.PhrConfig != nil {
		kept := a.MAC.PHR
		a.MAC.PHR = lte.PHRConfig{}
		if phr := m.PhrConfig.Setup; phr != nil {
			a.MAC.PHR = lte.PHRConfig{
				Enabled: true, Periodic: Number(phr.PeriodicPHRTimer), Prohibit: Number(phr.ProhibitPHRTimer),
				PathlossChange: Number(phr.DlPathlossChange), Extended: kept.Extended, Extended2: kept.Extended2,
			}
		}
	}
	if config := m.LogicalChannelSRConfigR12; config != nil {
		a.MAC.ChannelSRProhibit = 0
		a.set(&a.MAC.ChannelSRProhibit, "logicalChannelSR-ProhibitTimer", orZero(config.Setup).LogicalChannelSRProhibitTimerR12)
	}
	if m.SrProhibitTimerR9 != nil {
		a.MAC.SRProhibit = *m.SrProhibitTimerR9
	}
}
