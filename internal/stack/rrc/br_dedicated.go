package rrc

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// bandwidthReduced applies what concerns BL/CE UEs. Any other UE refuses it, but for the EPDCCH.
func (a *applier) bandwidthReduced(m *msg.PhysicalConfigDedicated) {
	if a.cell.BR.SIB1 == 0 {
		a.refuseOthers(uper.Tree(&msg.PhysicalConfigDedicated{CeModeR13: m.CeModeR13}))
		if pdsch := m.PdschConfigDedicatedV1430; pdsch != nil {
			a.refuseOthers(uper.Tree(pdsch), "tbsIndexAlt2-r14")
		}
		if pusch := m.PuschConfigDedicatedV1430; pusch != nil {
			a.refuseOthers(uper.Tree(pusch), "tdd-PUSCH-UpPTS-r14", "ul-DMRS-IFDMA-r14", "enable256QAM-r14")
		}
		a.ordinaryEPDCCH(m.EpdcchConfigR11)
		return
	}
	br := &a.PHY.BR
	if m.CeModeR13 != nil {
		br.Mode = map[uper.Enum]lte.CEMode{"ce-ModeA": lte.ModeA, "ce-ModeB": lte.ModeB}[m.CeModeR13.Setup]
	}
	if m.EpdcchConfigR11 != nil {
		a.epdcch(m.EpdcchConfigR11.ConfigR11.Setup)
	}
	if m.PucchConfigDedicatedR13 != nil {
		a.pucchRelease13(m.PucchConfigDedicatedR13)
	}
	if pusch := m.PuschConfigDedicatedR13; pusch != nil {
		a.refuseOthers(uper.Tree(pusch), "betaOffset-ACK-Index-r13", "betaOffset2-ACK-Index-r13", "betaOffset-RI-Index-r13", "betaOffset-CQI-Index-r13",
			"betaOffsetMC-r13", "pusch-HoppingConfig-r13")
		a.uplinkChannels(&msg.PhysicalConfigDedicated{PuschConfigDedicated: &msg.PUSCHConfigDedicated{
			BetaOffsetACKIndex: pusch.BetaOffsetACKIndexR13, BetaOffsetRIIndex: pusch.BetaOffsetRIIndexR13, BetaOffsetCQIIndex: pusch.BetaOffsetCQIIndexR13,
		}})
		br.PUSCHHopping = pusch.PuschHoppingConfigR13 != ""
	}
}

// checkBR follows a whole message.
func (a *applier) checkBR() {
	if a.cell.BR.SIB1 == 0 {
		return
	}
	a.checkBROptions()
	d := &a.PHY
	mode := d.TransmissionMode
	a.require(mode <= 2 || mode == 9 || mode == 6 && d.BR.Mode != lte.ModeB, "TS 36.213 Table 7.1-5B", "a BL/CE UE has no transmission mode %d in this CE mode", mode)
	a.require(d.CSIRS == lte.CSIRSConfig{} && d.CoMP == nil, "TS 36.213 7.2.5", "a BL/CE UE has no CSI-RS")
	a.require(d.PUSCH.Ports == 0, "TS 36.213 8.0", "a BL/CE UE has no uplink transmission mode 2")
	a.require(!a.MAC.Bundling, "TS 36.331 6.3.2", "a BL/CE UE has no TTI bundling")
}

func (a *applier) epdcch(m *msg.EPDCCHConfigR11ConfigR11Setup) {
	c, br := &a.PHY.EPDCCH, &a.PHY.BR
	if m == nil {
		*c, br.MaxRepetitions = lte.EPDCCHConfig{}, 0
		return
	}
	c.StartSymbol = *cmp.Or(m.StartSymbolR11, new(int))
	if pattern := m.SubframePatternConfigR11; pattern != nil {
		c.Subframes = lte.SubframeSet{}
		if pattern.Setup != nil {
			c.Subframes = a.subframeSet(&pattern.Setup.SubframePatternR11)
		}
	}
	for _, id := range m.SetConfigToReleaseListR11 {
		c.Sets[id] = lte.EPDCCHSet{}
	}
	for _, set := range m.SetConfigToAddModListR11 {
		a.refuseOthers(uper.Tree(&set), "setConfigId-r11", "transmissionType-r11", "resourceBlockAssignment-r11", "dmrs-ScramblingSequenceInt-r11",
			"pucch-ResourceStartOffset-r11", "numberPRB-Pairs-v1310", "mpdcch-config-r13", "re-MappingQCL-ConfigId-r11", "csi-RS-ConfigZPId2-r12")
		secondZP := c.Sets[set.SetConfigIdR11].SecondZP
		if second := set.CsiRSConfigZPId2R12; second != nil {
			secondZP = *cmp.Or(second.Setup, new(int))
		}
		prbs := Number(set.ResourceBlockAssignmentR11.NumberPRBPairsR11)
		if six := set.NumberPRBPairsV1310; six != nil && six.Setup != "" || six == nil && c.Sets[set.SetConfigIdR11].PRBs == lte.NarrowbandPRBs {
			prbs = lte.NarrowbandPRBs
		}
		c.Sets[set.SetConfigIdR11] = lte.EPDCCHSet{
			PRBs: prbs, Assignment: set.ResourceBlockAssignmentR11.ResourceBlockAssignmentR11.Uint(), Localised: set.TransmissionTypeR11 == "localised",
			ScramblingID: set.DmrsScramblingSequenceIntR11, PUCCHOffset: set.PucchResourceStartOffsetR11,
			Mapping: *cmp.Or(set.ReMappingQCLConfigIdR11, new(int)), SecondZP: secondZP,
		}
		if set.MpdcchConfigR13 != nil {
			a.mpdcch(set.MpdcchConfigR13.Setup)
		}
	}
}

func (a *applier) mpdcch(m *msg.EPDCCHSetConfigR11MpdcchConfigR13Setup) {
	br := &a.PHY.BR
	if m == nil {
		br.MaxRepetitions = 0
		return
	}
	br.Narrowband, br.MaxRepetitions = a.narrowband(a.cell, "mpdcch-Narrowband", m.MpdcchNarrowbandR13), Number(m.MpdcchNumRepetitionR13)
	br.StartHalves = a.startHalves("mpdcch-StartSF-UESS", chosenEnum(&m.MpdcchStartSFUESSR13))
	br.CSIRepetitions, br.Hopping = Number(m.CsiNumRepetitionCER13), m.MpdcchPdschHoppingConfigR13 == "on"
}

func (a *applier) pucchRelease13(m *msg.PUCCHConfigDedicatedR13) {
	a.refuseOthers(uper.Tree(m), "tdd-AckNackFeedbackMode-r13", "nPUCCH-Param-r13", "pucch-NumRepetitionCE-r13",
		// These concern several carriers or codewords.
		"spatialBundlingPUCCH-r13", "spatialBundlingPUSCH-r13", "harq-TimingTDD-r13", "codebooksizeDetermination-r13")
	br := &a.PHY.BR
	a.PHY.AckMultiplexing = m.TddAckNackFeedbackModeR13 == "multiplexing"
	if param := m.NPUCCHParamR13; param != nil {
		br.HasN1PUCCH, br.N1PUCCH, a.PHY.VirtualCell = false, 0, lte.VirtualCell{}
		if s := param.Setup; s != nil && a.format1Resource("n1PUCCH-AN-r13", s.N1PUCCHANR13) {
			if s.NPUCCHIdentityR13 != a.cell.PCI {
				a.PHY.VirtualCell = lte.VirtualCell{HasPUCCH: true, PUCCH: int16(s.NPUCCHIdentityR13), N1: int16(s.N1PUCCHANR13)}
			}
			br.HasN1PUCCH, br.N1PUCCH = true, s.N1PUCCHANR13
		}
	}
	switch config := m.PucchNumRepetitionCER13; {
	case config == nil:
	case config.Setup == nil:
		br.Format1Repetitions, br.Format2Repetitions = 0, 0
	case config.Setup.ModeA != nil:
		br.Format1Repetitions, br.Format2Repetitions = Number(config.Setup.ModeA.PucchNumRepetitionCEFormat1R13), Number(config.Setup.ModeA.PucchNumRepetitionCEFormat2R13)
	default:
		br.Format1Repetitions, br.Format2Repetitions = Number(config.Setup.ModeB.PucchNumRepetitionCEFormat1R13), Number(config.Setup.ModeB.PucchNumRepetitionCEFormat2R13)
	}
}

// refusesMobility refuses what no BL/CE UE of lteue claims: a handover, and SCells.
func (a *applier) refusesMobility(m *msg.RRCConnectionReconfigurationR8IEs) bool {
	refused := a.cell.BR.SIB1 != 0 && (m.MobilityControlInfo != nil || addsSCells(uper.Tree(m)))
	a.refuse(refused, "a handover or an SCell for a BL/CE UE")
	return refused
}

func addsSCells(n uper.Node) bool {
	return n.Name == "sCellToAddModList-r10" || n.Name == "sCellToAddModListExt-r13" || slices.ContainsFunc(n.Children, addsSCells)
}

// drxRelease13 takes the longer timers.
func (a *applier) drxRelease13(m *msg.MACMainConfigDrxConfigR13) {
	if m == nil || m.Setup == nil {
		return
	}
	a.set(&a.MAC.DRX.OnDuration, "onDurationTimer-v1310", m.Setup.OnDurationTimerV1310)
	a.set(&a.MAC.DRX.Retransmission, "drx-RetransmissionTimer-v1310", m.Setup.DrxRetransmissionTimerV1310)
	a.set(&a.MAC.DRX.UplinkRetransmission, "drx-ULRetransmissionTimer", m.Setup.DrxULRetransmissionTimerR13)
}

// longTimers follows rlf-TimersAndConstants-r13, whose values take the place of two others (TS 36.331 5.3.10.7).
func (a *applier) longTimers(m *msg.RLFTimersAndConstantsR13Setup) {
	a.Timers = cmp.Or(a.Timers, a.broadcastTimers)
	if m == nil {
		a.Timers.T301, a.Timers.T310 = a.broadcastTimers.T301, a.broadcastTimers.T310
		return
	}
	a.set(&a.Timers.T301, "t301-v1310", m.T301V1310)
	a.set(&a.Timers.T310, "t310-v1330", m.T310V1330)
}
