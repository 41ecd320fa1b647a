package rrc

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// SCellLists returns the part of a reconfiguration that releases, adds and modifies SCells. It is never nil.
func SCellLists(m *msg.RRCConnectionReconfigurationR8IEs) *msg.RRCConnectionReconfigurationV1020IEs {
	if v890 := m.NonCriticalExtension; v890 != nil && v890.NonCriticalExtension != nil && v890.NonCriticalExtension.NonCriticalExtension != nil {
		return v890.NonCriticalExtension.NonCriticalExtension
	}
	return new(msg.RRCConnectionReconfigurationV1020IEs)
}

// secondaryCells performs TS 36.331 5.3.10.3a and 5.3.10.3b, after the rest of the message.
func (a *applier) secondaryCells(m *msg.RRCConnectionReconfigurationR8IEs) {
	lists := SCellLists(m)
	a.forgetSCellStates()
	extended := extendedSCellLists(lists)
	for _, index := range slices.Concat(lists.SCellToReleaseListR10, extended.SCellToReleaseListExtR13) {
		if index < lte.CellIndices {
			a.MAC.SCells[index], a.srsOverrides[index] = nil, nil
		}
	}
	late := orZero(lateRelease13(m).NonCriticalExtension)
	for i := range lists.SCellToAddModListR10 {
		a.latePUCCH = lateSCellPUCCH(late.SCellToAddModListV13c0, i)
		a.scell(&lists.SCellToAddModListR10[i])
		a.refuseLatePUCCH()
	}
	for i := range extended.SCellToAddModListExtR13 {
		a.latePUCCH = lateSCellPUCCH(late.SCellToAddModListExtV13c0, i)
		a.extendedSCell(&extended.SCellToAddModListExtR13[i])
		a.refuseLatePUCCH()
	}
	a.formPUCCHGroups()
	a.checkSCells()
}

func (a *applier) scell(m *msg.SCellToAddModR10) {
	a.refuseOthers(uper.Tree(m), "sCellIndex-r10", "cellIdentification-r10", "radioResourceConfigCommonSCell-r10",
		"radioResourceConfigDedicatedSCell-r10", "dl-CarrierFreq-v1090", "antennaInfoDedicatedSCell-v10i0", "sCellState-r15")
	var s lte.SCell
	known, id, common := a.MAC.SCells[m.SCellIndexR10], m.CellIdentificationR10, m.RadioResourceConfigCommonSCellR10
	switch {
	case id != nil && common != nil:
		s = lte.SCell{Index: m.SCellIndexR10, EARFCN: *cmp.Or(m.DlCarrierFreqV1090, &id.DlCarrierFreqR10)}
		s.Cell.PCI = id.PhysCellIdR10
		a.scellCommon(&s, common)
		s.Dedicated = lte.DefaultDedicated(s.Cell.Ports)
		// It is a modification too if the network repeats what identifies the cell.
		if known != nil && known.SameCell(&s) {
			cell, shared := s.Cell, s.Common
			s = *known
			s.Cell, s.Common = cell, shared
		}
		a.harqReference(&s, common.HarqReferenceConfigR14)
	case a.require(known != nil, "TS 36.331 6.2.2", "SCell %d is added without its identity or its common configuration", m.SCellIndexR10):
		s = *known
	default:
		return
	}
	if dedicated := m.RadioResourceConfigDedicatedSCellR10; dedicated != nil {
		a.scellDedicated(&s, dedicated)
	}
	maxLayers(&s.Dedicated, m.AntennaInfoDedicatedSCellV10i0)
	s.State = scellStates[m.SCellStateR15]
	a.MAC.SCells[s.Index] = &s
}

func (a *applier) scellCommon(s *lte.SCell, m *msg.RadioResourceConfigCommonSCellR10) {
	a.refuseOthers(uper.Tree(m), "nonUL-Configuration-r10", "ul-Configuration-r10", "ul-CarrierFreq-v1090", "rach-ConfigCommonSCell-r11",
		"prach-ConfigSCell-r11", "tdd-Config-v1130", "uplinkPowerControlCommonSCell-v1130", "pusch-ConfigCommon-v1270",
		"pucch-ConfigCommon-r13", "uplinkPowerControlCommonSCell-v1310", "harq-ReferenceConfig-r14")
	down, cell := &m.NonULConfigurationR10, &s.Cell
	// The cyclic prefix is not signalled. The engine says so if the cell turns out to have another than the PCell.
	cell.CP, cell.PRB, cell.Ports = a.cell.CP, Number(down.DlBandwidthR10), 1
	a.set(&cell.Ports, "antennaPortsCount", down.AntennaInfoCommonR10.AntennaPortsCount)
	cell.PHICHExtended = down.PhichConfigR10.PhichDuration == "extended"
	cell.PHICHSixths = map[uper.Enum]int{"oneSixth": 1, "half": 3, "one": 6, "two": 12}[down.PhichConfigR10.PhichResource]
	if down.TddConfigR10 != nil {
		cell.Duplex = phy.TDD
	}
	a.tdd(cell, down.TddConfigR10, m.TddConfigV1130)
	for _, allocation := range down.MbsfnSubframeConfigListR10 {
		a.mbsfn(cell, allocation)
	}
	s.Common.ReferenceSignalPower, s.Common.PB = down.PdschConfigCommonR10.ReferenceSignalPower, down.PdschConfigCommonR10.PB
	s.HasUplink = m.UlConfigurationR10 != nil
	if s.HasUplink {
		a.scellUplink(s, m)
		a.scellPUCCHCommon(s, m)
	}
}

func (a *applier) scellUplink(s *lte.SCell, m *msg.RadioResourceConfigCommonSCellR10) {
	up, cell, common := m.UlConfigurationR10, &s.Cell, &s.Common
	if cell.Duplex == phy.FDD {
		cell.UplinkPRB = Number(up.UlFreqInfoR10.UlBandwidthR10)
	}
	if up.UlCyclicPrefixLengthR10 == "len2" {
		cell.UplinkCP = phy.ExtendedCP
	}
	common.UplinkEARFCN = *cmp.Or(m.UlCarrierFreqV1090, up.UlFreqInfoR10.UlCarrierFreqR10, new(0))
	common.PUSCH = puschCommon(cell, &up.PuschConfigCommonR10)
	common.PUSCH.Category5Only = common.PUSCH.Enable64QAM && m.PuschConfigCommonV1270 == nil
	common.SRS = a.checker.srs(cell, up.SoundingRSULConfigCommonR10.Setup)
	common.Power = lte.PowerCommon{PMax: *cmp.Or(up.PMaxR10, new(MaxUplinkPower)), P0PUSCH: up.UplinkPowerControlCommonSCellR10.P0NominalPUSCHR10}
	common.Power.Alpha, _ = up.UplinkPowerControlCommonSCellR10.AlphaR10.Number()
	if r11 := m.UplinkPowerControlCommonSCellV1130; r11 != nil {
		common.Power.DeltaPreambleMsg3 = 2 * r11.DeltaPreambleMsg3R11
	}
	if prach := up.PrachConfigSCellR10; prach != nil {
		common.PRACH.ConfigIndex = prach.PrachConfigIndexR10 // it only says where the SRS of TDD is
	}
	rach, prach := m.RachConfigCommonSCellR11, m.PrachConfigSCellR11
	s.HasPRACH = rach != nil && prach != nil && prach.PrachConfigInfo != nil
	if s.HasPRACH {
		common.PRACH = a.prach(cell, &msg.PRACHConfigSIB{RootSequenceIndex: prach.RootSequenceIndex, PrachConfigInfo: *prach.PrachConfigInfo})
		common.RACH = lte.RACHConfig{
			RampingStep:      Number(rach.PowerRampingParametersR11.PowerRampingStep),
			InitialTarget:    Number(rach.PowerRampingParametersR11.PreambleInitialReceivedTargetPower),
			MaxTransmissions: Number(rach.RaSupervisionInfoR11.PreambleTransMaxR11),
		}
	}
}

func (a *applier) scellDedicated(s *lte.SCell, m *msg.RadioResourceConfigDedicatedSCellR10) {
	a.refuseOthers(uper.Tree(m), "physicalConfigDedicatedSCell-r10", "mac-MainConfigSCell-r11", "neighCellsCRS-InfoSCell-r13", "physicalConfigDedicatedSCell-v1370",
		"naics-Info-r12") // this only helps a receiver against its neighbours
	a.crsAssistance(&s.Dedicated.Neighbours, s.Cell, nil, m.NeighCellsCRSInfoSCellR13)
	if main := m.MacMainConfigSCellR11; main != nil {
		s.TAG = *cmp.Or(main.StagIdR11, new(0))
	}
	a.latePUCCH.format3 = orZero(orZero(m.PhysicalConfigDedicatedSCellV1370).PucchSCellV1370.Setup).PucchConfigDedicatedV1370
	if m.PhysicalConfigDedicatedSCellR10 != nil {
		a.scellPhysical(s, m.PhysicalConfigDedicatedSCellR10)
	}
}

// scellPhysical gives the fields the form that they have for the PCell, and applies them as there.
func (a *applier) scellPhysical(s *lte.SCell, m *msg.PhysicalConfigDedicatedSCellR10) {
	var same msg.PhysicalConfigDedicated
	m = scellCoordinated(m, &same)
	scellLaterCSI(m, &same)
	a.refuseOthers(uper.Tree(m), "nonUL-Configuration-r10", "ul-Configuration-r10", "cqi-ReportConfigSCell-v1250", "epdcch-Config-r11",
		"pdcch-ConfigSCell-r13", "blindPDSCH-Repetition-Config-r15", "semiStaticCFI-Config-r15", "eimta-MainConfigSCell-r12", "uplinkPowerControlDedicatedSCell-v1250",
		"pdsch-ConfigDedicated-v1280", "pdsch-ConfigDedicatedSCell-v1430", "pusch-ConfigDedicated-v1430", "cqi-ReportConfigSCell-r15", "must-Config-r14",
		"pusch-ConfigDedicated-v1130", "uplinkPowerControlDedicatedSCell-v1130", "soundingRS-UL-ConfigDedicated-v1310", "soundingRS-UL-ConfigDedicatedAperiodic-v1310",
		"soundingRS-UL-ConfigDedicatedUpPTsExt-r13", "soundingRS-UL-ConfigDedicatedAperiodicUpPTsExt-r13",
		"pucch-Cell-r13", "pucch-SCell", "crossCarrierSchedulingConfig-r13")
	same.CqiReportConfigPCellV1250, same.EpdcchConfigR11 = m.CqiReportConfigSCellV1250, m.EpdcchConfigR11
	same.EimtaMainConfigPCellR12, same.UplinkPowerControlDedicatedV1250 = m.EimtaMainConfigSCellR12, m.UplinkPowerControlDedicatedSCellV1250
	if down := m.NonULConfigurationR10; down != nil {
		same.CsiRSConfigR10, same.PdschConfigDedicated = down.CsiRSConfigR10, down.PdschConfigDedicatedR10
		if down.AntennaInfoR10 != nil {
			same.AntennaInfoR10 = &msg.PhysicalConfigDedicatedAntennaInfoR10{ExplicitValueR10: down.AntennaInfoR10}
		}
		if config := down.CrossCarrierSchedulingConfigR10; config != nil {
			a.crossCarrier(s, &config.SchedulingCellInfoR10)
		}
	}
	if up := m.UlConfigurationR10; up != nil {
		a.scellUplinkDedicated(s, up, &same)
	}
	if config := m.CrossCarrierSchedulingConfigR13; config != nil {
		a.crossCarrierRelease13(s, &config.SchedulingCellInfoR13)
	}
	if s.HasUplink {
		laterUplink(&same, m)
	}
	a.scellPUCCH(s, m, &same)
	a.scellModulation(m, &same)
	scellBlind(m, &same)
	// The resource of periodic CSI is checked against the uplink that has the PUCCH.
	cell := s.Cell
	cell.UplinkPRB = a.pucchPRBs(s)
	own := applier{Config: &Config{PHY: s.Dedicated}, cell: &cell, common: &s.Common, pucchCell: a.cell}
	own.latePUCCH = a.latePUCCH
	own.srsOverrides[0] = a.srsOverrides[s.Index]
	own.physical(&same)
	own.dormantCSI(&s.DormantCSI, orZero(m.CqiReportConfigSCellR15).CqiReportPeriodicSCellR15)
	a.srsOverrides[s.Index] = own.srsOverrides[0]
	a.latePUCCH = own.latePUCCH
	s.Dedicated, a.problems = own.PHY, append(a.problems, own.problems...)
}

func (a *applier) scellUplinkDedicated(s *lte.SCell, m *msg.PhysicalConfigDedicatedSCellR10UlConfigurationR10, same *msg.PhysicalConfigDedicated) {
	if c := m.CqiReportConfigSCellR10; c != nil {
		same.CqiReportConfigR10 = &msg.CQIReportConfigR10{
			NomPDSCHRSEPREOffset: c.NomPDSCHRSEPREOffsetR10, CqiReportPeriodicR10: c.CqiReportPeriodicSCellR10, PmiRIReportR9: c.PmiRIReportR10,
			CqiReportAperiodicR10: &msg.CQIReportAperiodicR10{Setup: &msg.CQIReportAperiodicR10Setup{CqiReportModeAperiodicR10: c.CqiReportModeAperiodicR10}},
		}
	}
	if !s.HasUplink {
		return
	}
	same.AntennaInfoULR10 = m.AntennaInfoULR10
	if pusch := m.PuschConfigDedicatedSCellR10; pusch != nil {
		same.PuschConfigDedicatedV1020 = &msg.PUSCHConfigDedicatedV1020{
			GroupHoppingDisabledR10: pusch.GroupHoppingDisabledR10, DmrsWithOCCActivatedR10: pusch.DmrsWithOCCActivatedR10,
		}
	}
	same.SoundingRSULConfigDedicated, same.SoundingRSULConfigDedicatedV1020 = m.SoundingRSULConfigDedicatedR10, m.SoundingRSULConfigDedicatedV1020
	same.SoundingRSULConfigDedicatedAperiodicR10 = m.SoundingRSULConfigDedicatedAperiodicR10
	if p := m.UplinkPowerControlDedicatedSCellR10; p != nil {
		s.PathlossFromPCell = p.PathlossReferenceLinkingR10 == "pCell"
		same.UplinkPowerControlDedicated = &msg.UplinkPowerControlDedicated{
			P0UEPUSCH: p.P0UEPUSCHR10, DeltaMCSEnabled: p.DeltaMCSEnabledR10, AccumulationEnabled: p.AccumulationEnabledR10,
			PSRSOffset: p.PSRSOffsetR10, FilterCoefficient: p.FilterCoefficientR10,
		}
		same.UplinkPowerControlDedicatedV1020 = &msg.UplinkPowerControlDedicatedV1020{PSRSOffsetApR10: p.PSRSOffsetApR10}
	}
}

func (a *applier) crossCarrier(s *lte.SCell, m *msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10) {
	s.CrossCarrier, s.SchedulingCell, s.PDSCHStart, s.Dedicated.CIF = false, 0, 0, m.OwnR10 != nil && m.OwnR10.CifPresenceR10
	s.HasIndicator, s.Indicator = false, 0
	if other := m.OtherR10; other != nil {
		narrow := s.Cell.PRB <= 10
		a.require(narrow && other.PdschStartR10 > 1 || !narrow && other.PdschStartR10 < 4, "TS 36.331 6.3.2",
			"pdsch-Start %d does not exist in a cell of %d PRB", other.PdschStartR10, s.Cell.PRB)
		s.CrossCarrier, s.SchedulingCell, s.PDSCHStart = true, other.SchedulingCellIdR10, other.PdschStartR10
	}
}

// timingGroups performs TS 36.331 5.3.10.4.
func (a *applier) timingGroups(m *msg.MACMainConfig) {
	for _, id := range m.StagToReleaseListR11 {
		a.MAC.STAGTimers[id] = 0
	}
	for _, group := range m.StagToAddModListR11 {
		a.MAC.STAGTimers[group.StagIdR11] = Number(group.TimeAlignmentTimerSTAGR11)
	}
}

// checkSCells follows a whole message, since the cells refer to each other.
func (a *applier) checkSCells() {
	a.checkTriggers()
	count := 1
	for _, s := range a.MAC.SCells {
		if s == nil {
			continue
		}
		count++
		a.require(s.TAG == 0 || a.MAC.STAGTimers[s.TAG] != 0, "TS 36.331 6.3.2", "SCell %d is in the timing advance group %d, which does not exist", s.Index, s.TAG)
		a.require(!s.HasUplink || !a.MAC.Bundling, "TS 36.331 6.3.2", "ttiBundling does not go with an SCell that has an uplink")
		a.require(s.State != lte.Dormant || !s.HasPUCCH(), "TS 36.321 5.22", "SCell %d has a PUCCH, and cannot be dormant", s.Index)
		if !s.CrossCarrier {
			continue
		}
		hasCIF := s.SchedulingCell == 0 && a.PHY.CIF
		if by := a.MAC.SCells[s.SchedulingCell]; by != nil {
			hasCIF = by.Dedicated.CIF
		}
		a.require(hasCIF, "TS 36.331 6.3.2", "SCell %d is scheduled by cell %d, which has no PDCCH with cif-Presence", s.Index, s.SchedulingCell)
	}
	a.refuse(count > lte.MaxServingCells, "aggregating more than five carriers")
}

// selectionResources applies n1PUCCH-AN-CS.
func (a *applier) selectionResources(m *msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10N1PUCCHANCSR10) {
	if m == nil {
		return
	}
	a.PHY.PUCCH.Selection = [2]lte.ResourceList{}
	if m.Setup == nil {
		return
	}
	for i, list := range m.Setup.N1PUCCHANCSListR10 {
		fits := true
		for _, resource := range list {
			fits = fits && a.format1Resource("n1PUCCH-AN-CS", resource)
		}
		if fits {
			a.PHY.PUCCH.Selection[i] = resourceList(list)
		}
	}
}

// csiTriggers returns aperiodicCSI-Trigger, whose leftmost bits stand for the PCell.
func csiTriggers(m *msg.CQIReportAperiodicR10Setup) (triggers [2]lte.CellSet) {
	if m == nil || m.AperiodicCSITriggerR10 == nil {
		return triggers
	}
	for i, cells := range [...]uper.Bits{m.AperiodicCSITriggerR10.Trigger1R10, m.AperiodicCSITriggerR10.Trigger2R10} {
		for index, bit := range cells {
			triggers[i] |= lte.CellSet(bit-'0') << index
		}
	}
	return triggers
}

// ReleaseTAG returns c without the periodic SRS of some SCells, and without the PUCCH of any of them (TS 36.331 5.3.13).
func (c Config) ReleaseTAG(cells lte.CellSet) Config {
	if primary := c.MAC.PUCCHSCell(); primary != nil && cells.Has(primary.Index) {
		c = c.changeSCells(c.MAC.PUCCHGroup(primary.Index), func(s *lte.SCell) { releasePUCCH(&s.Dedicated) })
	}
	return c.changeSCells(cells, func(s *lte.SCell) { s.Dedicated.SRS = lte.SRSDedicated{} })
}

func (c Config) changeSCells(cells lte.CellSet, change func(*lte.SCell)) Config {
	for index, s := range c.MAC.SCells {
		if s != nil && cells.Has(index) {
			c.MAC.SCells[index] = new(*s)
			change(c.MAC.SCells[index])
		}
	}
	return c
}
