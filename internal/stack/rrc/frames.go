package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// Serving cells whose frames differ, eIMTA, and the sets of subframes that came with it.

// subframeMask returns a bit string whose leftmost bit stands for subframe 0, or for the PCell.
func subframeMask(bits uper.Bits) (mask uint16) {
	for i, bit := range bits {
		mask |= uint16(bit-'0') << i
	}
	return mask
}

// eimta applies the fields of Release 12 that concern a TDD cell's frames. It follows csi.
func (a *applier) eimta(m *msg.PhysicalConfigDedicated) {
	c := &a.PHY.EIMTA
	if main := m.EimtaMainConfigR12; main != nil {
		c.RNTI, c.Commands, c.Frames = 0, 0, 0
		if s := main.Setup; s != nil {
			c.RNTI, c.Commands = lte.RNTI(s.EimtaRNTIR12.Uint()), subframeMask(s.EimtaCommandSubframeSetR12)
			c.Frames = uint8(Number(s.EimtaCommandPeriodicityR12) / 10)
		}
	}
	if cell := m.EimtaMainConfigPCellR12; cell != nil {
		a.eimtaCell(cell.Setup)
	}
	if pucch := m.PucchConfigDedicatedV1250; pucch != nil {
		c.Resource = 0
		if s := pucch.NkaPUCCHParamR12.Setup; s != nil && a.format1Resource("nkaPUCCH-AN", s.NkaPUCCHANR12) {
			c.Resource = uint16(s.NkaPUCCHANR12)
		}
	}
	if power := m.UplinkPowerControlDedicatedV1250; power != nil {
		a.secondPowerSet(power.Set2PowerControlParameter.Setup)
	}
	if pusch := m.PuschConfigDedicatedV1250; pusch != nil {
		a.secondOffsets(pusch.UciOnPUSCH.Setup)
	}
	if reports := m.CqiReportConfigPCellV1250; reports != nil {
		a.csiSubframeSets(reports)
	}
}

func (a *applier) isTDD(field string) bool {
	return a.require(a.cell.Duplex == phy.TDD, "TS 36.331 6.3.2", "%s is for a TDD cell", field)
}

func (a *applier) eimtaCell(m *msg.EIMTAMainConfigServCellR12Setup) {
	if a.PHY.EIMTA.Cell != nil {
		a.PHY.EIMTA.Cell, a.PHY.Timing.Reference = nil, 0
	}
	if m == nil || !a.isTDD("EIMTA-MainConfigServCell") {
		return
	}
	// Each subframe that may be an MBSFN one is downlink in configuration 5.
	flexible := lte.Cell{Cell: a.cell.Cell, TDD: lte.TDDConfig{Known: true, Assignment: 5}}
	if list := m.MbsfnSubframeConfigListV1250.Setup; list != nil {
		for _, allocation := range list.SubframeConfigListR12 {
			a.mbsfn(&flexible, allocation)
		}
	}
	a.PHY.EIMTA.Cell = &lte.EIMTACell{Index: m.EimtaULDLConfigIndexR12, MBSFN: flexible.MBSFN}
	a.PHY.Timing.Reference = lte.TDDStructure(Number(m.EimtaHARQReferenceConfigR12))
}

// harqReference applies harq-ReferenceConfig, which is for a TDD SCell without PUSCH.
func (a *applier) harqReference(s *lte.SCell, name uper.Enum) {
	if s.Dedicated.EIMTA.Cell != nil {
		return
	}
	s.Dedicated.Timing.Reference = 0
	if name != "" && a.require(s.Cell.Duplex == phy.TDD && !s.HasUplink, "TS 36.213 10.2", "harq-ReferenceConfig is for a TDD cell without PUSCH") {
		s.Dedicated.Timing.Reference = lte.TDDStructure(Number(name))
	}
}

// changeSecondPower gives the configuration a copy of its own to change.
func (a *applier) changeSecondPower(change func(*lte.SecondPowerSet)) {
	set := *cmp.Or(a.PHY.SecondPower, new(lte.SecondPowerSet))
	change(&set)
	a.PHY.SecondPower = &set
	if set == (lte.SecondPowerSet{}) {
		a.PHY.SecondPower = nil
	}
}

func (a *applier) secondPowerSet(m *msg.UplinkPowerControlDedicatedV1250Set2PowerControlParameterSetup) {
	a.changeSecondPower(func(set *lte.SecondPowerSet) {
		*set = lte.SecondPowerSet{HasPersistent: set.HasPersistent, Persistent: set.Persistent}
		if m != nil && a.isTDD("tpc-SubframeSet") {
			set.Subframes, set.P0Nominal, set.P0UE = subframeMask(m.TpcSubframeSetR12), m.P0NominalPUSCHSubframeSet2R12, m.P0UEPUSCHSubframeSet2R12
			set.Alpha, _ = m.AlphaSubframeSet2R12.Number()
		}
	})
}

// secondPersistentPower applies p0-PersistentSubframeSet2, which goes with the rest of SPS-ConfigUL.
func (a *applier) secondPersistentPower(m *msg.SPSConfigULSetup) {
	if m != nil && m.P0PersistentSubframeSet2R12 == nil {
		return
	}
	a.changeSecondPower(func(set *lte.SecondPowerSet) {
		set.HasPersistent, set.Persistent = false, 0
		if m != nil && m.P0PersistentSubframeSet2R12.Setup != nil {
			p0 := m.P0PersistentSubframeSet2R12.Setup
			set.HasPersistent, set.Persistent = true, p0.P0NominalPUSCHPersistentSubframeSet2R12+p0.P0UEPUSCHPersistentSubframeSet2R12
		}
	})
}

func (a *applier) secondOffsets(m *msg.PUSCHConfigDedicatedV1250UciOnPUSCHSetup) {
	a.PHY.SecondOffsets = nil
	if m == nil {
		return
	}
	one := lte.BetaOffsets{Ack: m.BetaOffsetACKIndexSubframeSet2R12, RI: m.BetaOffsetRIIndexSubframeSet2R12, CQI: m.BetaOffsetCQIIndexSubframeSet2R12}
	two := one
	if mc := m.BetaOffsetMCR12; mc != nil {
		two = lte.BetaOffsets{Ack: mc.BetaOffsetACKIndexMCSubframeSet2R12, RI: mc.BetaOffsetRIIndexMCSubframeSet2R12, CQI: mc.BetaOffsetCQIIndexMCSubframeSet2R12}
	}
	if a.validOffsets(one.Ack, one.RI, one.CQI) && a.validOffsets(two.Ack, two.RI, two.CQI) {
		a.PHY.SecondOffsets = &lte.SecondOffsets{Offsets: [...]lte.BetaOffsets{one, two}, LongAck: a.secondLongAck}
	}
}

// csiSubframeSets applies csi-MeasSubframeSets, and the set that each CSI request asks for.
func (a *applier) csiSubframeSets(m *msg.CQIReportConfigV1250) {
	c := &a.PHY.CSI
	if config := m.CsiSubframePatternConfigR12; config != nil {
		if c.SetsByTrigger() {
			c.Sets = [2]lte.SubframeSet{}
		}
		if s := config.Setup; s != nil && a.isTDD("csi-MeasSubframeSets") {
			c.Sets = SubframeSets(subframeMask(s.CsiMeasSubframeSetsR12))
		}
	}
	if config := m.CqiReportAperiodicV1250; config != nil {
		a.PHY.SetChoice = lte.CSISetChoice{}
		if config.Setup == nil {
			return
		}
		s, choice := &config.Setup.AperiodicCSITriggerV1250, &a.PHY.SetChoice
		choice.Second = [...]lte.CellSet{lte.CellSet(subframeMask(s.Trigger1SubframeSetIndicatorR12)), lte.CellSet(subframeMask(s.Trigger2SubframeSetIndicatorR12))}
		if s.TriggerSubframeSetIndicatorR12 == "s2" {
			choice.Requests = 1 << 1
		}
	}
}

// SubframeSets returns those of csi-MeasSubframeSets, given a bit for each subframe of the second.
func SubframeSets(second uint16) [2]lte.SubframeSet {
	const frame = 1<<10 - 1
	return [...]lte.SubframeSet{{Period: 10, Bits: [2]uint64{uint64(^second & frame)}}, {Period: 10, Bits: [2]uint64{uint64(second)}}}
}

// followTriggers has a cell know which of its sets the CSI requests 10 and 11 ask for.
func followTriggers(choice lte.CSISetChoice, feedback *lte.Dedicated, index int) lte.CSISetChoice {
	choice.Requests &= 1 << 1
	for i, cells := range feedback.SetChoice.Second {
		if cells.Has(index) {
			choice.Requests |= 1 << (2 + i)
		}
	}
	return choice
}

// relateFrames follows a whole message. It gives each SCell what follows from the cells that schedule and acknowledge it.
func (a *applier) relateFrames() {
	a.PHY.SetChoice = followTriggers(a.PHY.SetChoice, &a.PHY, 0)
	a.checkEIMTA(0, a.cell, &a.PHY, &a.PHY)
	for index, s := range a.MAC.SCells {
		if s == nil {
			continue
		}
		feedbackCell, feedback, scheduler := a.cell, &a.PHY, a.cell
		if by := a.MAC.SCells[s.PUCCHCell]; by != nil {
			feedbackCell, feedback = &by.Cell, &by.Dedicated
		}
		if by := a.MAC.SCells[s.SchedulingCell]; by != nil {
			scheduler = &by.Cell
		}
		timing, choice := s.Related(feedbackCell, feedback.Timing, scheduler), followTriggers(s.Dedicated.SetChoice, feedback, index)
		if s.HasPUCCH() { // like a PCell, it follows no other
			timing = lte.TimingConfig{Reference: s.Dedicated.Timing.Reference, Shared: s.Dedicated.Timing.Shared}
		}
		if timing != s.Dedicated.Timing || choice != s.Dedicated.SetChoice {
			s = new(*s)
			s.Dedicated.Timing, s.Dedicated.SetChoice, a.MAC.SCells[index] = timing, choice, s
		}
		a.checkEIMTA(index, &s.Cell, &s.Dedicated, feedback)
	}
}

// checkEIMTA takes a serving cell, and the configuration of the one with its PUCCH.
func (a *applier) checkEIMTA(index int, cell *lte.Cell, d, feedback *lte.Dedicated) {
	reference, timing := d.Timing.Reference, d.Timing.On(cell)
	a.require(reference == 0 || reference.Covers(cell.Structure()), "TS 36.213 13.1",
		"serving cell %d has %s, which lacks an uplink subframe of its HARQ reference, %s", index, cell.Structure(), reference)
	own, main, pucch := d.EIMTA.Cell, &a.PHY.EIMTA, &feedback.PUCCH
	if own == nil {
		return
	}
	a.require(main.RNTI != 0, "TS 36.331 6.3.2", "serving cell %d has eIMTA without eimta-MainConfig", index)
	a.require(own.Index <= dci.ConfigurationsIn(a.cell), "TS 36.212 5.3.3.1.4",
		"eimta-UL-DL-ConfigIndex is %d, and a command in a PCell of %d PRB holds %d", own.Index, a.cell.PRB, dci.ConfigurationsIn(a.cell))
	a.require(!a.MAC.Bundling, "TS 36.331 6.3.2", "ttiBundling does not go with eIMTA")
	a.require(!timing.TDD || pucch.Format3.Count > 0 || pucch.Release10Selection && timing.Reference != lte.TDDStructure(5), "TS 36.213 10.1.3",
		"eIMTA needs PUCCH format 3, or channel selection with a HARQ reference other than configuration 5")
}
