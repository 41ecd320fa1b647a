package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// brOptions applies what Releases 14 and 15 add for a BL/CE UE, and returns the message without it. Any other UE refuses that.
func (a *applier) brOptions(m *msg.PhysicalConfigDedicated) *msg.PhysicalConfigDedicated {
	if a.cell.BR.SIB1 == 0 {
		return m
	}
	rest, br := *m, &a.PHY.BR
	rest.CePdschPuschEnhancementConfigR14, rest.PucchConfigDedicatedV1430, rest.PuschConfigDedicatedV1530 = "", nil, nil
	br.Enhanced = m.CePdschPuschEnhancementConfigR14 != ""
	if pucch := m.PucchConfigDedicatedV1430; pucch != nil {
		br.LongPUCCH = uint8(Number(pucch.PucchNumRepetitionCEFormat1R14))
	}
	if pdsch := m.PdschConfigDedicatedV1430; pdsch != nil {
		a.refuse(pdsch.CePDSCHMaxBandwidthR14 == "bw20", "a ce-PDSCH-MaxBandwidth of 20 MHz")
		br.WidePDSCH, br.TenProcesses, br.AckBundling = pdsch.CePDSCHMaxBandwidthR14 == "bw5", pdsch.CePDSCHTenProcessesR14 != "", pdsch.CeHARQAckBundlingR14 != ""
		br.AckDelays = map[uper.Enum]uint8{"range1": 1, "range2": 2}[pdsch.CeSchedulingEnhancementR14]
	}
	if pusch := m.PuschConfigDedicatedV1430; pusch != nil {
		a.refuseOthers(uper.Tree(pusch), "ce-PUSCH-MaxBandwidth-r14", "ce-PUSCH-NB-MaxTBS-r14")
		br.WidePUSCH, br.LargeTBs = pusch.CePUSCHMaxBandwidthR14 != "", pusch.CePUSCHNBMaxTBSR14 != ""
	}
	if m.PdschConfigDedicatedV1530 != nil {
		pdsch := *m.PdschConfigDedicatedV1530
		br.QAM64, br.AlternativeCQI = pdsch.CePDSCH64QAMConfigR15 != "", pdsch.CeCQIAlternativeTableConfigR15 != ""
		br.FlexiblePDSCH = pdsch.CePDSCHFlexibleStartPRBAllocConfigR15 != ""
		pdsch.CePDSCH64QAMConfigR15, pdsch.CeCQIAlternativeTableConfigR15, pdsch.CePDSCHFlexibleStartPRBAllocConfigR15 = "", "", ""
		rest.PdschConfigDedicatedV1530 = &pdsch
	}
	if pusch := m.PuschConfigDedicatedV1530; pusch != nil {
		if config := pusch.CePUSCHSubPRBConfigR15; config != nil {
			setup := orZero(config.Setup)
			br.SubPRB, br.SubPRBLocation = config.Setup != nil, uint8(*orZero(setup.LocationCEModeBR15))
			br.ThreeToneShift, br.SixToneShift = uint8(setup.ThreeToneCyclicShiftR15), uint8(setup.SixToneCyclicShiftR15)
		}
		flexible := pusch.CePUSCHFlexibleStartPRBAllocConfigR15.Setup
		br.FlexiblePUSCH, br.PUSCHOffset = flexible != nil, int8(*orZero(orZero(flexible).OffsetCEModeBR15))
	}
	return &rest
}

// uplinkAcks applies mpdcch-UL-HARQ-ACK-FeedbackConfig, which the PHY needs to read its DCIs.
func (a *applier) uplinkAcks(enabled *bool) {
	if enabled != nil {
		a.refuse(*enabled && a.cell.BR.SIB1 == 0, "mpdcch-UL-HARQ-ACK-FeedbackConfig-r15")
		a.PHY.BR.UplinkAcks = *enabled && a.cell.BR.SIB1 != 0
	}
}

// checkBROptions follows a whole message.
func (a *applier) checkBROptions() {
	const clause = "TS 36.331 6.3.2"
	br, sps := &a.PHY.BR, &a.PHY.SPS
	a.require(a.cell.Duplex == phy.FDD || !br.AckBundling && br.AckDelays == 0, clause, "ce-HARQ-AckBundling and ce-SchedulingEnhancement are for half-duplex FDD")
	a.require(a.cell.PRB > lte.NarrowbandPRBs || !br.FlexiblePDSCH && !br.FlexiblePUSCH, clause, "a cell of 1.4 MHz has no flexible starting PRB")
	a.refuse(br.FlexiblePUSCH && a.cell.ULPRB() != a.cell.PRB, "a flexible starting PRB for PUSCH in an uplink that is not as wide as the downlink")
	a.require(!br.SubPRB || a.cell.UplinkCP == phy.NormalCP, "TS 36.211 Table 5.2.3A-1", "sub-PRB allocation needs the normal cyclic prefix")
	a.require(br.Mode != lte.ModeB || sps.Downlink.Interval == 0 && sps.Uplink.Interval == 0, "TS 36.213 9.2", "CE mode B has no semi-persistent scheduling")
	a.require(sps.Uplink.Interval == 0 || sps.Uplink.Processes != 0, clause, "a BL/CE UE's sps-ConfigUL needs numberOfConfUlSPS-Processes")
}
