package rrc

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func (a *applier) csi(m *msg.PhysicalConfigDedicated) {
	if r8 := m.CqiReportConfig; r8 != nil {
		a.PHY.CSI.EPREOffset, a.release8CSI = 2*r8.NomPDSCHRSEPREOffset, true
		a.aperiodic(r8.CqiReportModeAperiodic) // its absence releases it
		if r8.CqiReportPeriodic != nil {
			a.PHY.CSI.Periodic = a.periodic(r8.CqiReportPeriodic.Setup)
		}
	}
	if r9 := m.CqiReportConfigV920; r9 != nil {
		a.PHY.CSI.ReportPMI, a.PHY.CSI.Mask = r9.PmiRIReportR9 != "", r9.CqiMaskR9 != ""
	}
	if r10 := m.CqiReportConfigR10; r10 != nil {
		a.csiRelease10(r10)
	}
	if r12 := m.CqiReportConfigPCellV1250; r12 != nil {
		a.refuseOthers(uper.Tree(r12), "altCQI-Table-r12", "csi-SubframePatternConfig-r12", "cqi-ReportAperiodic-v1250")
	}
}

func (a *applier) csiRelease10(m *msg.CQIReportConfigR10) {
	c := &a.PHY.CSI
	if a.release8CSI {
		*c, a.release8CSI = withoutReports(c), false // TS 36.331 5.3.10.6
	}
	c.EPREOffset, c.ReportPMI = 2*m.NomPDSCHRSEPREOffset, m.PmiRIReportR9 != ""
	if config := m.CqiReportAperiodicR10; config != nil {
		c.Triggers = csiTriggers(config.Setup)
		a.aperiodic(cmp.Or(config.Setup, &msg.CQIReportAperiodicR10Setup{}).CqiReportModeAperiodicR10)
	}
	if config := m.CqiReportPeriodicR10; config != nil {
		c.Periodic, c.Mask = a.periodicRelease10(config.Setup, c.Periodic.Second), config.Setup != nil && config.Setup.CqiMaskR9 != ""
	}
	if config := m.CsiSubframePatternConfigR10; config != nil && (config.Setup != nil || !c.SetsByTrigger()) {
		c.Sets = [2]lte.SubframeSet{}
		if s := config.Setup; s != nil {
			c.Sets = [...]lte.SubframeSet{a.subframeSet(&s.CsiMeasSubframeSet1R10), a.subframeSet(&s.CsiMeasSubframeSet2R10)}
		}
	}
}

func (a *applier) subframeSet(m *msg.MeasSubframePatternR10) lte.SubframeSet {
	tdd := cmp.Or(m.SubframePatternTDDR10, new(msg.MeasSubframePatternR10SubframePatternTDDR10))
	bits := cmp.Or(m.SubframePatternFDDR10, tdd.SubframeConfig15R10, tdd.SubframeConfig0R10, tdd.SubframeConfig6R10)
	a.refuse(bits == "", "a MeasSubframePattern of a later release")
	set := lte.SubframeSet{Period: len(bits)}
	for i, bit := range bits {
		if bit == '1' {
			set.Add(i)
		}
	}
	return set
}

func (a *applier) aperiodic(name uper.Enum) {
	a.PHY.CSI.Aperiodic = 0
	if mode := Number(name); slices.Contains([]int{10, 11, 12, 20, 22, 30, 31, 32}, mode) {
		a.PHY.CSI.Aperiodic = lte.CSIMode(mode)
	} else {
		a.refuse(name != "", "the aperiodic reporting mode "+string(name))
	}
}

func (a *applier) periodic(m *msg.CQIReportPeriodicSetup) lte.PeriodicCSI {
	if m == nil {
		return lte.PeriodicCSI{}
	}
	t := a.csiTiming(m.CqiPmiConfigIndex, m.RiConfigIndex)
	if !t.Enabled || !a.require(m.CqiPUCCHResourceIndex/lte.SubcarriersPerRB < a.cell.ULPRB(), "TS 36.211 5.4.3",
		"cqi-PUCCH-ResourceIndex %d lies outside the uplink's %d PRB", m.CqiPUCCHResourceIndex, a.cell.ULPRB()) {
		return lte.PeriodicCSI{}
	}
	p := lte.PeriodicCSI{
		Enabled: true, Resource: m.CqiPUCCHResourceIndex, SimultaneousAck: m.SimultaneousAckNackAndCQI,
		ConfigIndex: t.ConfigIndex, HasRI: t.HasRI, RIConfigIndex: t.RIConfigIndex,
	}
	if subband := m.CqiFormatIndicatorPeriodic.SubbandCQI; subband != nil {
		p.SubbandCycles = subband.K
	}
	return p
}

// periodicRelease10 keeps the timing of the second set of subframes unless the message has one.
func (a *applier) periodicRelease10(m *msg.CQIReportPeriodicR10Setup, second lte.CSITiming) lte.PeriodicCSI {
	if m == nil {
		return lte.PeriodicCSI{}
	}
	p := a.periodic(&msg.CQIReportPeriodicSetup{
		CqiPUCCHResourceIndex: m.CqiPUCCHResourceIndexR10, CqiPmiConfigIndex: m.CqiPmiConfigIndex,
		RiConfigIndex: m.RiConfigIndex, SimultaneousAckNackAndCQI: m.SimultaneousAckNackAndCQI,
	})
	if format := m.CqiFormatIndicatorPeriodicR10; format.SubbandCQIR10 != nil {
		p.SubbandCycles, p.PeriodicityFactor = format.SubbandCQIR10.K, Number(format.SubbandCQIR10.PeriodicityFactorR10)
	} else if format.WidebandCQIR10 != nil {
		p.Submode = Number(format.WidebandCQIR10.CsiReportModeR10)
	}
	switch config := m.CsiConfigIndexR10; {
	case config == nil:
		p.Second = second
	case config.Setup != nil:
		p.Second = a.csiTiming(config.Setup.CqiPmiConfigIndex2R10, config.Setup.RiConfigIndex2R10)
	}
	return p
}

func (a *applier) csiTiming(index int, rankIndex *int) lte.CSITiming {
	t := lte.CSITiming{Enabled: true, ConfigIndex: index, HasRI: rankIndex != nil, RIConfigIndex: *cmp.Or(rankIndex, new(int))}
	duplex := cmp.Or(a.pucchCell, a.cell).Duplex
	period, _ := csi.Period(duplex, index)
	multiple, _ := csi.RankPeriod(t.RIConfigIndex)
	if a.require(period > 0, "TS 36.213 7.2.2", "cqi-pmi-ConfigIndex %d is reserved in %s", index, duplex) &&
		a.require(multiple > 0, "TS 36.213 Table 7.2.2-1B", "ri-ConfigIndex %d is reserved", t.RIConfigIndex) {
		return t
	}
	return lte.CSITiming{}
}

func (a *applier) csiReferenceSignals(m *msg.CSIRSConfigR10) {
	c := &a.PHY.CSIRS
	if config := m.CsiRSR10; config != nil {
		c.Ports, c.Resource, c.Subframes, c.PC = 0, 0, 0, 0
		if s := config.Setup; s != nil && a.require(csirs.Exists(a.cell.CP, s.ResourceConfigR10, Number(s.AntennaPortsCountR10)), "TS 36.211 6.10.5.2",
			"CSI-RS configuration %d does not exist with %d ports and the %s cyclic prefix", s.ResourceConfigR10, Number(s.AntennaPortsCountR10), a.cell.CP) {
			c.Ports, c.Resource, c.Subframes, c.PC = Number(s.AntennaPortsCountR10), s.ResourceConfigR10, s.SubframeConfigR10, s.PCR10
		}
	}
	if config := m.ZeroTxPowerCSIRSR10; config != nil {
		s := cmp.Or(config.Setup, new(msg.ZeroTxPowerCSIRSR12))
		c.ZeroPower, c.ZeroSubframes = uint16(s.ZeroTxPowerResourceConfigListR12.Uint()), s.ZeroTxPowerSubframeConfigR12
	}
}
