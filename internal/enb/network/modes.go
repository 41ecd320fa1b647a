package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// signalMode adds the transmission mode and the reports of channel state, in the oldest release that has them.
func signalMode(m *msg.PhysicalConfigDedicated, cell *lte.Cell, d *lte.Dedicated) {
	c, p := &d.CSI, &d.CSI.Periodic
	bits := rrc.RestrictionBits(d, cell.Ports)
	restriction, mode := restrictionOf(d, bits), modeName(d)
	if d.TransmissionMode >= 9 || c.FourPortsR12 || c.HasSets() || d.CSIRS != (lte.CSIRSConfig{}) || p.Second.Enabled || c.Triggers[0] != 0 || d.SecondPort != nil {
		m.AntennaInfoR10 = &msg.PhysicalConfigDedicatedAntennaInfoR10{ExplicitValueR10: antennaInfoRelease10(cell, d)}
		m.CqiReportConfigR10, m.CsiRSConfigR10 = reportsRelease10(c), referenceSignals(&d.CSIRS)
		return
	}
	info := &msg.AntennaInfoDedicated{TransmissionMode: mode}
	info.UeTransmitAntennaSelection.Release = true
	m.AntennaInfo, m.CqiReportConfig = &msg.PhysicalConfigDedicatedAntennaInfo{ExplicitValue: info}, reports(c)
	two, four := either(cell.Ports == 2, restriction, ""), either(cell.Ports == 4, restriction, "")
	info.CodebookSubsetRestriction = map[int]*msg.AntennaInfoDedicatedCodebookSubsetRestriction{
		3: {N2TxAntennaTm3: two, N4TxAntennaTm3: four}, 4: {N2TxAntennaTm4: two, N4TxAntennaTm4: four},
		5: {N2TxAntennaTm5: two, N4TxAntennaTm5: four}, 6: {N2TxAntennaTm6: two, N4TxAntennaTm6: four},
	}[d.TransmissionMode]
	if d.TransmissionMode != 8 {
		return
	}
	m.CqiReportConfigV920 = &msg.CQIReportConfigV920{PmiRIReportR9: either[uper.Enum](c.ReportPMI, "setup", "")}
	if bits > 0 {
		m.AntennaInfoV920 = &msg.AntennaInfoDedicatedV920{
			CodebookSubsetRestrictionV920: &msg.AntennaInfoDedicatedV920CodebookSubsetRestrictionV920{N2TxAntennaTm8R9: two, N4TxAntennaTm8R9: four},
		}
	}
}

func restrictionOf(d *lte.Dedicated, bits int) uper.Bits {
	if bits > 64 {
		return uper.BitsOf(d.SecondRestriction, bits-lte.FirstIndexBits) + uper.BitsOf(d.CodebookRestriction, lte.FirstIndexBits)
	}
	return uper.BitsOf(d.CodebookRestriction, bits)
}

func modeName(d *lte.Dedicated) uper.Enum {
	if d.TransmissionMode < 8 || d.TransmissionMode > lte.HighestMode {
		return named("tm", d.TransmissionMode)
	}
	return [...]uper.Enum{"tm8-v920", "tm9-v1020", "tm10-v1130"}[d.TransmissionMode-8]
}

func aperiodicModeName(mode lte.CSIMode) uper.Enum {
	return either(mode == 0, "", named("rm", int(mode))+map[lte.CSIMode]uper.Enum{32: "-v1250", 10: "-v1310", 11: "-v1310"}[mode])
}

func reports(c *lte.CSIConfig) *msg.CQIReportConfig {
	p := &c.Periodic
	m := &msg.CQIReportConfig{
		CqiReportModeAperiodic: aperiodicModeName(c.Aperiodic),
		NomPDSCHRSEPREOffset:   c.EPREOffset / 2,
		CqiReportPeriodic:      &msg.CQIReportPeriodic{Release: uper.Null(!p.Enabled)},
	}
	if !p.Enabled {
		return m
	}
	setup := &msg.CQIReportPeriodicSetup{
		CqiPUCCHResourceIndex: p.Resource, CqiPmiConfigIndex: p.ConfigIndex, SimultaneousAckNackAndCQI: p.SimultaneousAck,
		RiConfigIndex: either(p.HasRI, &p.RIConfigIndex, nil),
	}
	if p.SubbandCycles > 0 {
		setup.CqiFormatIndicatorPeriodic.SubbandCQI = &msg.CQIReportPeriodicSetupCqiFormatIndicatorPeriodicSubbandCQI{K: p.SubbandCycles}
	} else {
		setup.CqiFormatIndicatorPeriodic.WidebandCQI = true
	}
	m.CqiReportPeriodic.Setup = setup
	return m
}

func reportsRelease10(c *lte.CSIConfig) *msg.CQIReportConfigR10 {
	m := &msg.CQIReportConfigR10{
		CqiReportAperiodicR10: &msg.CQIReportAperiodicR10{Release: c.Aperiodic == 0},
		NomPDSCHRSEPREOffset:  c.EPREOffset / 2,
		CqiReportPeriodicR10:  &msg.CQIReportPeriodicR10{Release: uper.Null(!c.Periodic.Enabled)},
		PmiRIReportR9:         either[uper.Enum](c.ReportPMI, "setup", ""),

		CsiSubframePatternConfigR10: &msg.CQIReportConfigR10CsiSubframePatternConfigR10{Release: uper.Null(!c.HasSets() || c.SetsByTrigger())},
	}
	if c.Aperiodic != 0 {
		m.CqiReportAperiodicR10.Setup = &msg.CQIReportAperiodicR10Setup{CqiReportModeAperiodicR10: aperiodicModeName(c.Aperiodic)}
	}
	if c.Triggers[0] != 0 {
		m.CqiReportAperiodicR10.Setup.AperiodicCSITriggerR10 = &msg.CQIReportAperiodicR10SetupAperiodicCSITriggerR10{
			Trigger1R10: trigger(c.Triggers[0]), Trigger2R10: trigger(c.Triggers[1]),
		}
	}
	if c.Periodic.Enabled {
		m.CqiReportPeriodicR10.Setup = periodicRelease10(&c.Periodic)
	}
	if c.HasSets() && !c.SetsByTrigger() {
		m.CsiSubframePatternConfigR10.Setup = &msg.CQIReportConfigR10CsiSubframePatternConfigR10Setup{
			CsiMeasSubframeSet1R10: subframePattern(&c.Sets[0]), CsiMeasSubframeSet2R10: subframePattern(&c.Sets[1]),
		}
	}
	return m
}

func periodicRelease10(p *lte.PeriodicCSI) *msg.CQIReportPeriodicR10Setup {
	m := &msg.CQIReportPeriodicR10Setup{
		CqiPUCCHResourceIndexR10: p.Resource, CqiPmiConfigIndex: p.ConfigIndex, SimultaneousAckNackAndCQI: p.SimultaneousAck,
		RiConfigIndex:     either(p.HasRI, &p.RIConfigIndex, nil),
		CsiConfigIndexR10: &msg.CQIReportPeriodicR10SetupCsiConfigIndexR10{Release: uper.Null(!p.Second.Enabled)},
	}
	if format := &m.CqiFormatIndicatorPeriodicR10; p.SubbandCycles > 0 {
		format.SubbandCQIR10 = &msg.CQIReportPeriodicR10SetupCqiFormatIndicatorPeriodicR10SubbandCQIR10{
			K: p.SubbandCycles, PeriodicityFactorR10: named("n", max(p.PeriodicityFactor, 2)),
		}
	} else {
		format.WidebandCQIR10 = &msg.CQIReportPeriodicR10SetupCqiFormatIndicatorPeriodicR10WidebandCQIR10{
			CsiReportModeR10: either(p.Submode == 0, "", named("submode", p.Submode)),
		}
	}
	if second := &p.Second; second.Enabled {
		m.CsiConfigIndexR10.Setup = &msg.CQIReportPeriodicR10SetupCsiConfigIndexR10Setup{
			CqiPmiConfigIndex2R10: second.ConfigIndex, RiConfigIndex2R10: either(second.HasRI, &second.RIConfigIndex, nil),
		}
	}
	return m
}

func subframePattern(s *lte.SubframeSet) msg.MeasSubframePatternR10 {
	var bits uper.Bits
	for t := range lte.TTI(s.Period) {
		bits += either[uper.Bits](s.Has(t), "1", "0")
	}
	tdd := map[int]*msg.MeasSubframePatternR10SubframePatternTDDR10{
		20: {SubframeConfig15R10: bits}, 60: {SubframeConfig6R10: bits}, 70: {SubframeConfig0R10: bits},
	}[s.Period]
	return msg.MeasSubframePatternR10{SubframePatternFDDR10: either(tdd == nil, bits, ""), SubframePatternTDDR10: tdd}
}

func referenceSignals(c *lte.CSIRSConfig) *msg.CSIRSConfigR10 {
	m := &msg.CSIRSConfigR10{
		CsiRSR10:            &msg.CSIRSConfigR10CsiRSR10{Release: c.Ports == 0},
		ZeroTxPowerCSIRSR10: &msg.ZeroTxPowerCSIRSConfR12{Release: c.ZeroPower == 0},
	}
	if c.Ports > 0 {
		m.CsiRSR10.Setup = &msg.CSIRSConfigR10CsiRSR10Setup{
			AntennaPortsCountR10: named("an", c.Ports), ResourceConfigR10: c.Resource, SubframeConfigR10: c.Subframes, PCR10: c.PC,
		}
	}
	if c.ZeroPower != 0 {
		m.ZeroTxPowerCSIRSR10.Setup = &msg.ZeroTxPowerCSIRSR12{
			ZeroTxPowerResourceConfigListR12: uper.BitsOf(uint64(c.ZeroPower), 16), ZeroTxPowerSubframeConfigR12: c.ZeroSubframes,
		}
	}
	return m
}

// defaultReports sets what a transmission mode needs reported, with every precoder allowed.
func defaultReports(cell *lte.Cell, d *lte.Dedicated) {
	d.CSI.ReportPMI = d.TransmissionMode >= 8 && cell.Ports > 1
	if d.TransmissionMode >= 9 {
		// Every five subframes: in FDD clear of the synchronisation signals, in TDD where every cell has a downlink.
		d.CSIRS = lte.CSIRSConfig{Ports: cell.Ports, PC: int(d.PA), Subframes: [...]int{phy.FDD: 1, phy.TDD: 0}[cell.Duplex]}
	}
	Unrestrict(cell, d)
	if mode := d.TransmissionMode; mode == 3 || mode == 4 || d.CSI.ReportPMI {
		d.CSI.Periodic.HasRI, d.CSI.Periodic.RIConfigIndex = true, 322+10 // every fourth period, 10 ms early
	}
}

// Unrestrict allows every precoder, in the bits that RRC has for a configuration.
func Unrestrict(cell *lte.Cell, d *lte.Dedicated) {
	d.CodebookRestriction, d.SecondRestriction = ^uint64(0), ^uint64(0)
	view := *d
	view.TransmissionMode = min(d.TransmissionMode, 9) // as each CSI process of mode 10 has them
	switch bits := rrc.RestrictionBits(&view, cell.Ports); {
	case bits > 64:
		d.CodebookRestriction >>= 64 - lte.FirstIndexBits
		d.SecondRestriction >>= 64 - (bits - lte.FirstIndexBits)
	case bits > 0:
		d.CodebookRestriction >>= 64 - bits
	}
}
