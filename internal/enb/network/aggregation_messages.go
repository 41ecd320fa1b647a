package network

import (
	"cmp"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// signalSCells adds to a reconfiguration the SCells that come, stay and go, and what they need of the PCell's fields.
// The reconfiguration is for the connection's own C-RNTI, or for that of a handover.
func (c *connection) signalSCells(r8 *msg.RRCConnectionReconfigurationR8IEs, to *UE, d *lte.Dedicated, main *lte.MACConfig) {
	old, v1020 := &c.ue.confirmed, new(msg.RRCConnectionReconfigurationV1020IEs)
	for index, had := range old.MAC.SCells {
		if c.scells.Has(index) {
			v1020.SCellToAddModListR10 = append(v1020.SCellToAddModListR10, c.scell(index, new(c.coordinate(c.ue.cell.network.Cells[index], index, *to.scellDedicated(index, asMode9(d), c.feedbackCell(to, index)))), had == nil))
			if entries := v1020.SCellToAddModListR10; c.hasDormancy() {
				signalDormancy(&entries[len(entries)-1], to.cell.cfg.Cell.Duplex, had == nil || to != c.ue)
			}
		} else if had != nil {
			v1020.SCellToReleaseListR10 = append(v1020.SCellToReleaseListR10, index)
		}
	}
	if v1020.SCellToAddModListR10 != nil || v1020.SCellToReleaseListR10 != nil {
		r8.NonCriticalExtension = &msg.RRCConnectionReconfigurationV890IEs{NonCriticalExtension: &msg.RRCConnectionReconfigurationV920IEs{NonCriticalExtension: v1020}}
	}
	c.signalLaterFeedback(r8, to, d, main)
	resources := r8.RadioResourceConfigDedicated
	if d.CIF != old.PHY.CIF {
		resources.PhysicalConfigDedicated.CifPresenceR10 = &d.CIF
	}
	for tag, timer := range main.STAGTimers {
		if timer != old.MAC.STAGTimers[tag] {
			m := resources.MacMainConfig.ExplicitValue
			m.StagToAddModListR11 = append(m.StagToAddModListR11, msg.STAGToAddModR11{StagIdR11: tag, TimeAlignmentTimerSTAGR11: named("sf", timer)})
		}
	}
}

// scell returns the entry that adds an SCell, or that gives it its dedicated configuration again.
func (c *connection) scell(index int, d *lte.Dedicated, add bool) msg.SCellToAddModR10 {
	n := c.ue.cell.network
	a, cell, hasUplink := &n.cfg.Aggregation, n.Cells[index], index <= c.uplinks()
	scheduling := msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10{OwnR10: new(msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10OwnR10)}
	if a.CrossCarrier {
		scheduling.OwnR10, scheduling.OtherR10 = nil, &msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10OtherR10{PdschStartR10: PDSCHStart(&cell.cfg.Cell)}
	}
	reports := reportsRelease10(&d.CSI)
	m := &msg.PhysicalConfigDedicatedSCellR10{
		NonULConfigurationR10: &msg.PhysicalConfigDedicatedSCellR10NonULConfigurationR10{
			AntennaInfoR10: antennaInfoRelease10(&cell.cfg.Cell, d), CsiRSConfigR10: referenceSignals(&d.CSIRS),
			CrossCarrierSchedulingConfigR10: &msg.CrossCarrierSchedulingConfigR10{SchedulingCellInfoR10: scheduling},
			PdschConfigDedicatedR10:         &msg.PDSCHConfigDedicated{PA: uper.Numbered("dB", d.PA)},
		},
		UlConfigurationR10: &msg.PhysicalConfigDedicatedSCellR10UlConfigurationR10{CqiReportConfigSCellR10: &msg.CQIReportConfigSCellR10{
			CqiReportModeAperiodicR10: aperiodicModeName(d.CSI.Aperiodic),
			CqiReportPeriodicSCellR10: reports.CqiReportPeriodicR10, PmiRIReportR10: reports.PmiRIReportR9,
		}},
	}
	if had := c.ue.confirmed.MAC.SCells[index]; d.HasEPDCCH() || had != nil && had.Dedicated.HasEPDCCH() {
		m.EpdcchConfigR11 = signalEPDCCH(&cell.cfg.Cell, &d.EPDCCH)
	}
	d.Modulation = scellModulation(d.Modulation, hasUplink)
	signalSCellModulation(m, c.ue.confirmed.MAC.SCells[index], d)
	signalSCellBlind(m, c.ue.confirmed.MAC.SCells[index], d)
	if d.EIMTA.Cell != nil {
		m.EimtaMainConfigSCellR12 = servingEIMTA(d)
	}
	signalSCellCodebooks(m, &cell.cfg.Cell, &cmp.Or(c.ue.confirmed.MAC.SCells[index], new(lte.SCell)).Dedicated, d)
	signalSCellLists(m, &cell.cfg.Cell, &cmp.Or(c.ue.confirmed.MAC.SCells[index], new(lte.SCell)).Dedicated, d)
	entry := msg.SCellToAddModR10{SCellIndexR10: index, RadioResourceConfigDedicatedSCellR10: &msg.RadioResourceConfigDedicatedSCellR10{PhysicalConfigDedicatedSCellR10: m}}
	tag := either(hasUplink, a.TAG(index), 0)
	if hasUplink {
		signalSCellUplinkMIMO(m.UlConfigurationR10, &d.PUSCH)
		m.UlConfigurationR10.UplinkPowerControlDedicatedSCellR10 = &msg.UplinkPowerControlDedicatedSCellR10{
			P0UEPUSCHR10: d.Power.P0PUSCH, DeltaMCSEnabledR10: either[uper.Enum](d.Power.DeltaMCS, "en1", "en0"),
			AccumulationEnabledR10: d.Power.Accumulation, PSRSOffsetR10: d.Power.SRSOffset, PathlossReferenceLinkingR10: "sCell",
		}
	}
	if !add {
		return entry
	}
	entry.CellIdentificationR10 = &msg.SCellToAddModR10CellIdentificationR10{PhysCellIdR10: cell.cfg.Cell.PCI, DlCarrierFreqR10: cell.cfg.EARFCN}
	entry.RadioResourceConfigCommonSCellR10 = cell.commonForSCell(hasUplink, tag > 0)
	if tag > 0 {
		entry.RadioResourceConfigDedicatedSCellR10.MacMainConfigSCellR11 = &msg.MACMainConfigSCellR11{StagIdR11: &tag}
	}
	return entry
}

// commonForSCell says of a cell what its MIB, SIB1 and SIB2 do.
func (c *Cell) commonForSCell(hasUplink, hasPRACH bool) *msg.RadioResourceConfigCommonSCellR10 {
	cell, sib1 := &c.cfg.Cell, c.sib1()
	sib2 := radioResourcesCommon(cell, &c.cfg.Common)
	m := &msg.RadioResourceConfigCommonSCellR10{NonULConfigurationR10: msg.RadioResourceConfigCommonSCellR10NonULConfigurationR10{
		DlBandwidthR10: named("n", cell.PRB), AntennaInfoCommonR10: msg.AntennaInfoCommon{AntennaPortsCount: named("an", cell.Ports)},
		MbsfnSubframeConfigListR10: mbsfn(cell), PdschConfigCommonR10: sib2.PdschConfigCommon, TddConfigR10: sib1.TddConfig,
		PhichConfigR10: msg.PHICHConfig{
			PhichDuration: either[uper.Enum](cell.PHICHExtended, "extended", "normal"),
			PhichResource: map[int]uper.Enum{1: "oneSixth", 3: "half", 6: "one", 12: "two"}[cell.PHICHSixths],
		},
	}}
	if later := sib1.NonCriticalExtension; later != nil && later.NonCriticalExtension != nil {
		m.TddConfigV1130 = later.NonCriticalExtension.NonCriticalExtension.TddConfigV1130
	}
	if !hasUplink {
		return m
	}
	power, rach := &sib2.UplinkPowerControlCommon, &sib2.RachConfigCommon
	m.PuschConfigCommonV1270 = sib2.PuschConfigCommonV1270
	m.UlConfigurationR10 = &msg.RadioResourceConfigCommonSCellR10UlConfigurationR10{
		UlFreqInfoR10: msg.RadioResourceConfigCommonSCellR10UlConfigurationR10UlFreqInfoR10{AdditionalSpectrumEmissionSCellR10: 1}, PMaxR10: sib1.PMax,
		UplinkPowerControlCommonSCellR10: msg.UplinkPowerControlCommonSCellR10{P0NominalPUSCHR10: power.P0NominalPUSCH, AlphaR10: power.Alpha},
		SoundingRSULConfigCommonR10:      sib2.SoundingRSULConfigCommon, UlCyclicPrefixLengthR10: sib2.UlCyclicPrefixLength, PuschConfigCommonR10: sib2.PuschConfigCommon,
	}
	if hasPRACH {
		m.PrachConfigSCellR11 = &msg.PRACHConfig{RootSequenceIndex: sib2.PrachConfig.RootSequenceIndex, PrachConfigInfo: &sib2.PrachConfig.PrachConfigInfo}
		m.UplinkPowerControlCommonSCellV1130 = &msg.UplinkPowerControlCommonSCellV1130{DeltaPreambleMsg3R11: power.DeltaPreambleMsg3}
		m.RachConfigCommonSCellR11 = &msg.RACHConfigCommonSCellR11{PowerRampingParametersR11: rach.PowerRampingParameters}
		m.RachConfigCommonSCellR11.RaSupervisionInfoR11.PreambleTransMaxR11 = rach.RaSupervisionInfo.PreambleTransMax
	}
	return m
}

// trigger returns a set of cells as aperiodicCSI-Trigger has it, with the PCell first.
func trigger(cells lte.CellSet) uper.Bits { return uper.BitsOf(uint64(bits.Reverse8(uint8(cells))), 8) }

// antennaInfoRelease10 returns the transmission mode and the restriction of its codebook.
func antennaInfoRelease10(cell *lte.Cell, d *lte.Dedicated) *msg.AntennaInfoDedicatedR10 {
	info := &msg.AntennaInfoDedicatedR10{TransmissionModeR10: modeName(d), CodebookSubsetRestrictionR10: restrictionOf(d, rrc.RestrictionBits(d, cell.Ports))}
	info.UeTransmitAntennaSelection.Release = true
	return info
}
