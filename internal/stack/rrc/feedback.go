package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Release 13's configuration of PUCCH and PUSCH, with formats 4 and 5, and CSI beside the HARQ-ACK of formats 3 to 5.

var (
	// CodeRates is TS 36.213 Table 10.1.1-1 in hundredths, by maximumPayloadCoderate.
	CodeRates = [...]uint8{8, 15, 25, 35, 45, 60, 80}
	// Format4PRBs is Table 10.1.1-2, by numberOfPRB-format4.
	Format4PRBs = [...]uint8{1, 2, 3, 4, 5, 6, 8}
)

// release13 applies what only those fields have. It returns the message with the rest of them in the fields of the
// earlier releases, which they repeat. A BL/CE UE reads them in its own way.
func (a *applier) release13(m *msg.PhysicalConfigDedicated) *msg.PhysicalConfigDedicated {
	if a.cell.BR.SIB1 != 0 {
		return m
	}
	earlier := *m
	earlier.PucchConfigDedicatedR13, earlier.PuschConfigDedicatedR13 = nil, nil
	a.simultaneousCSI(&earlier)
	// Release 13's field excludes that of Release 8, and has the UE ignore that of Release 10 (TS 36.331 6.3.2).
	if a.hasRelease13PUCCH() && m.PucchConfigDedicated == nil {
		earlier.PucchConfigDedicatedV1020 = nil
	}
	if m.PucchConfigDedicatedR13 != nil || earlier.PucchConfigDedicatedV1020 != nil {
		a.codebook(orZero(m.PucchConfigDedicatedR13))
	}
	if pucch := m.PucchConfigDedicatedR13; pucch != nil {
		a.earlierPUCCH(&earlier, pucch)
	}
	if m.PuschConfigDedicated != nil {
		a.PHY.LongAck = [lte.MaxCodewords]lte.LongAckOffset{}
	}
	if pusch := m.PuschConfigDedicatedR13; pusch != nil {
		a.earlierPUSCH(&earlier, pusch)
	}
	return &earlier
}

// hasRelease13PUCCH reports whether anything is on that only pucch-ConfigDedicated-r13 configures.
func (a *applier) hasRelease13PUCCH() bool {
	c := &a.PHY.PUCCH
	return c.Large.Format != 0 || c.Codebook.ByDAI || c.Codebook.SpatialPUCCH || c.Codebook.SpatialPUSCH || a.PHY.Timing.Shared
}

// simultaneousCSI takes its two flags out of a message.
func (a *applier) simultaneousCSI(m *msg.PhysicalConfigDedicated) {
	c := &a.PHY.PUCCH.Codebook
	if m.CqiReportConfigV1130 != nil {
		m.CqiReportConfigV1130 = new(*m.CqiReportConfigV1130)
		flag := &m.CqiReportConfigV1130.CqiReportPeriodicV1130.SimultaneousAckNackAndCQIFormat3R11
		c.CSIOnFormat3, *flag = *flag != "", ""
	}
	if m.CqiReportConfigV1310 != nil && m.CqiReportConfigV1310.CqiReportPeriodicV1310 != nil {
		m.CqiReportConfigV1310 = new(*m.CqiReportConfigV1310)
		periodic := new(*m.CqiReportConfigV1310.CqiReportPeriodicV1310)
		flag := &periodic.SimultaneousAckNackAndCQIFormat4Format5R13
		m.CqiReportConfigV1310.CqiReportPeriodicV1310, c.CSIOnLarge, *flag = periodic, *flag != "", ""
	}
}

func (a *applier) codebook(m *msg.PUCCHConfigDedicatedR13) {
	c, format := &a.PHY.PUCCH, cmp.Or(m.PucchFormatR13, new(msg.PUCCHConfigDedicatedR13PucchFormatR13))
	c.Large = a.largePUCCH(format, m.MaximumPayloadCoderateR13)
	c.Codebook.SpatialPUCCH, c.Codebook.SpatialPUSCH = m.SpatialBundlingPUCCHR13, m.SpatialBundlingPUSCHR13
	c.Codebook.ByDAI = m.CodebooksizeDeterminationR13 == "dai" && a.require(m.PucchFormatR13 != nil && format.ChannelSelectionR13 == nil,
		"TS 36.213 7.3", "codebooksizeDetermination dai needs PUCCH format 3, 4 or 5")
	a.PHY.Timing.Shared = m.HarqTimingTDDR13
}

func (a *applier) largePUCCH(m *msg.PUCCHConfigDedicatedR13PucchFormatR13, rate *int) (c lte.LargePUCCH) {
	problems := len(a.problems)
	switch four, five := m.Format4R13, m.Format5R13; {
	case four != nil:
		c.Format = 4
		for i, r := range four.Format4ResourceConfigurationR13 {
			c.Resources[i] = a.format4Resource(r)
		}
		for i, r := range four.Format4MultiCSIResourceConfigurationR13 {
			c.MultiCSI[i] = a.format4Resource(r)
		}
	case five != nil:
		c.Format = 5
		for i, r := range five.Format5ResourceConfigurationR13 {
			c.Resources[i] = a.format5Resource(r)
		}
		if r := five.Format5MultiCSIResourceConfigurationR13; r != nil {
			c.MultiCSI[0] = a.format5Resource(*r)
		}
	default:
		return c
	}
	if rate != nil && a.require(*rate < len(CodeRates), "TS 36.213 Table 10.1.1-1", "maximumPayloadCoderate %d is reserved", *rate) {
		c.CodeRate = CodeRates[*rate]
	}
	if len(a.problems) > problems {
		return lte.LargePUCCH{}
	}
	return c
}

func (a *applier) format4Resource(m msg.Format4ResourceR13) lte.LargeResource {
	first, index := m.StartingPRBFormat4R13, m.NumberOfPRBFormat4R13
	if !a.require(index < len(Format4PRBs), "TS 36.213 Table 10.1.1-2", "numberOfPRB-format4 %d is reserved", index) {
		return lte.LargeResource{}
	}
	prbs := Format4PRBs[index]
	a.require(first+int(prbs) <= a.cell.ULPRB(), "TS 36.211 5.4.3", "%d PRB from startingPRB-format4 %d lie outside the uplink's %d PRB", prbs, first, a.cell.ULPRB())
	return lte.LargeResource{FirstPRB: uint8(first), PRBs: prbs}
}

func (a *applier) format5Resource(m msg.Format5ResourceR13) lte.LargeResource {
	first := m.StartingPRBFormat5R13
	a.require(first/2 < a.cell.ULPRB(), "TS 36.211 5.4.3", "startingPRB-format5 %d lies outside the uplink's %d PRB", first, a.cell.ULPRB())
	return lte.LargeResource{FirstPRB: uint8(first), PRBs: 1, Cover: uint8(m.CdmIndexFormat5R13)}
}

func (a *applier) earlierPUCCH(to *msg.PhysicalConfigDedicated, m *msg.PUCCHConfigDedicatedR13) {
	a.refuse(m.PucchNumRepetitionCER13 != nil && m.PucchNumRepetitionCER13.Setup != nil, "pucch-NumRepetitionCE-r13")
	to.PucchConfigDedicated = &msg.PUCCHConfigDedicated{TddAckNackFeedbackMode: m.TddAckNackFeedbackModeR13}
	repetition := &to.PucchConfigDedicated.AckNackRepetition
	repetition.Release = m.AckNackRepetitionR13.Release
	if s := m.AckNackRepetitionR13.Setup; s != nil {
		repetition.Setup = &msg.PUCCHConfigDedicatedAckNackRepetitionSetup{RepetitionFactor: s.RepetitionFactorR13, N1PUCCHANRep: s.N1PUCCHANRepR13}
	}
	to.PucchConfigDedicatedV1020 = &msg.PUCCHConfigDedicatedV1020{
		PucchFormatR10: a.earlierFormat(m.PucchFormatR13), SimultaneousPUCCHPUSCHR10: m.SimultaneousPUCCHPUSCHR13,
		TwoAntennaPortActivatedPUCCHFormat1a1bR10: m.TwoAntennaPortActivatedPUCCHFormat1a1bR13, N1PUCCHANRepP1R10: m.N1PUCCHANRepP1R13,
	}
	r11 := new(msg.PUCCHConfigDedicatedV1130)
	if param := m.NPUCCHParamR13; param != nil {
		r11.NPUCCHParamR11, to.PucchConfigDedicatedV1130 = &msg.PUCCHConfigDedicatedV1130NPUCCHParamR11{Release: param.Release}, r11
		if s := param.Setup; s != nil {
			r11.NPUCCHParamR11.Setup = &msg.PUCCHConfigDedicatedV1130NPUCCHParamR11Setup{NPUCCHIdentityR11: s.NPUCCHIdentityR13, N1PUCCHANR11: s.N1PUCCHANR13}
		}
	}
	if late := a.latePUCCH.secondPort; late != nil {
		list := &late.ChannelSelectionV13c0.N1PUCCHANCSV13c0
		r11.N1PUCCHANCSV1130, to.PucchConfigDedicatedV1130 = &msg.PUCCHConfigDedicatedV1130N1PUCCHANCSV1130{Release: list.Release}, r11
		if s := list.Setup; s != nil {
			r11.N1PUCCHANCSV1130.Setup = &msg.PUCCHConfigDedicatedV1130N1PUCCHANCSV1130Setup{N1PUCCHANCSListP1R11: s.N1PUCCHANCSListP1V13c0}
		}
	}
	if param := m.NkaPUCCHParamR13; param != nil {
		to.PucchConfigDedicatedV1250 = new(msg.PUCCHConfigDedicatedV1250)
		r12 := &to.PucchConfigDedicatedV1250.NkaPUCCHParamR12
		r12.Release = param.Release
		if s := param.Setup; s != nil {
			r12.Setup = &msg.PUCCHConfigDedicatedV1250NkaPUCCHParamR12Setup{NkaPUCCHANR12: s.NkaPUCCHANR13}
		}
	}
	a.latePUCCH = latePUCCH{}
}

// earlierFormat returns format 3 for formats 4 and 5, which fall back to it.
func (a *applier) earlierFormat(m *msg.PUCCHConfigDedicatedR13PucchFormatR13) *msg.PUCCHConfigDedicatedV1020PucchFormatR10 {
	switch {
	case m == nil:
		return nil
	case m.ChannelSelectionR13 != nil:
		selection := new(msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10)
		if lists := m.ChannelSelectionR13.N1PUCCHANCSR13; lists != nil {
			selection.N1PUCCHANCSR10 = &msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10N1PUCCHANCSR10{Release: lists.Release}
			if s := lists.Setup; s != nil {
				selection.N1PUCCHANCSR10.Setup = &msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10N1PUCCHANCSR10Setup{N1PUCCHANCSListR10: s.N1PUCCHANCSListR13}
			}
		}
		return &msg.PUCCHConfigDedicatedV1020PucchFormatR10{ChannelSelectionR10: selection}
	case m.Format3R13 != nil:
		format3 := &msg.PUCCHFormat3ConfR13{N3PUCCHANListR13: m.Format3R13.N3PUCCHANListR13}
		if ports := m.Format3R13.TwoAntennaPortActivatedPUCCHFormat3R13; ports != nil {
			format3.TwoAntennaPortActivatedPUCCHFormat3R13 = &msg.PUCCHFormat3ConfR13TwoAntennaPortActivatedPUCCHFormat3R13{
				Release: ports.Release, Setup: (*msg.PUCCHFormat3ConfR13TwoAntennaPortActivatedPUCCHFormat3R13Setup)(ports.Setup),
			}
		}
		return &msg.PUCCHConfigDedicatedV1020PucchFormatR10{Format3R10: format3}
	}
	late := cmp.Or(a.latePUCCH.format3, new(msg.PUCCHConfigDedicatedV1370))
	return &msg.PUCCHConfigDedicatedV1020PucchFormatR10{Format3R10: cmp.Or(late.PucchFormatV1370.Setup, new(msg.PUCCHFormat3ConfR13))}
}

func (a *applier) earlierPUSCH(to *msg.PhysicalConfigDedicated, m *msg.PUSCHConfigDedicatedR13) {
	a.refuse(m.PuschHoppingConfigR13 != "", "pusch-HoppingConfig-r13")
	to.PuschConfigDedicated = &msg.PUSCHConfigDedicated{
		BetaOffsetACKIndex: m.BetaOffsetACKIndexR13, BetaOffsetRIIndex: m.BetaOffsetRIIndexR13, BetaOffsetCQIIndex: m.BetaOffsetCQIIndexR13,
	}
	to.PuschConfigDedicatedV1020 = &msg.PUSCHConfigDedicatedV1020{GroupHoppingDisabledR10: m.GroupHoppingDisabledR13, DmrsWithOCCActivatedR10: m.DmrsWithOCCActivatedR13}
	a.PHY.LongAck = [lte.MaxCodewords]lte.LongAckOffset{longAck(m.BetaOffset2ACKIndexR13)}
	if mc := m.BetaOffsetMCR13; mc != nil {
		a.PHY.LongAck[1] = longAck(mc.BetaOffset2ACKIndexMCR13)
		to.PuschConfigDedicatedV1020.BetaOffsetMCR10 = &msg.PUSCHConfigDedicatedV1020BetaOffsetMCR10{
			BetaOffsetACKIndexMCR10: mc.BetaOffsetACKIndexMCR13, BetaOffsetRIIndexMCR10: mc.BetaOffsetRIIndexMCR13, BetaOffsetCQIIndexMCR10: mc.BetaOffsetCQIIndexMCR13,
		}
	}
	if dmrs := m.PuschDMRSR11; dmrs != nil {
		to.PuschConfigDedicatedV1130 = new(msg.PUSCHConfigDedicatedV1130)
		r11 := &to.PuschConfigDedicatedV1130.PuschDMRSR11
		r11.Release = dmrs.Release
		if s := dmrs.Setup; s != nil {
			r11.Setup = &msg.PUSCHConfigDedicatedV1130PuschDMRSR11Setup{NPUSCHIdentityR11: s.NPUSCHIdentityR13, NDMRSCSHIdentityR11: s.NDMRSCSHIdentityR13}
		}
	}
	if uci := m.UciOnPUSCH; uci != nil {
		to.PuschConfigDedicatedV1250 = &msg.PUSCHConfigDedicatedV1250{UciOnPUSCH: msg.PUSCHConfigDedicatedV1250UciOnPUSCH{Release: uci.Release, Setup: a.earlierSecondSet(uci.Setup)}}
	}
}

func (a *applier) earlierSecondSet(m *msg.PUSCHConfigDedicatedR13UciOnPUSCHSetup) *msg.PUSCHConfigDedicatedV1250UciOnPUSCHSetup {
	if m == nil {
		return nil
	}
	a.secondLongAck = [lte.MaxCodewords]lte.LongAckOffset{longAck(m.BetaOffset2ACKIndexSubframeSet2R13)}
	r12 := &msg.PUSCHConfigDedicatedV1250UciOnPUSCHSetup{
		BetaOffsetACKIndexSubframeSet2R12: m.BetaOffsetACKIndexSubframeSet2R13, BetaOffsetRIIndexSubframeSet2R12: m.BetaOffsetRIIndexSubframeSet2R13,
		BetaOffsetCQIIndexSubframeSet2R12: m.BetaOffsetCQIIndexSubframeSet2R13,
	}
	if mc := m.BetaOffsetMCR12; mc != nil {
		a.secondLongAck[1] = longAck(mc.BetaOffset2ACKIndexMCSubframeSet2R13)
		r12.BetaOffsetMCR12 = &msg.PUSCHConfigDedicatedV1250UciOnPUSCHSetupBetaOffsetMCR12{
			BetaOffsetACKIndexMCSubframeSet2R12: mc.BetaOffsetACKIndexMCSubframeSet2R13, BetaOffsetRIIndexMCSubframeSet2R12: mc.BetaOffsetRIIndexMCSubframeSet2R13,
			BetaOffsetCQIIndexMCSubframeSet2R12: mc.BetaOffsetCQIIndexMCSubframeSet2R13,
		}
	}
	return r12
}

func longAck(index *int) lte.LongAckOffset {
	if index == nil {
		return lte.LongAckOffset{}
	}
	return lte.LongAckOffset{Set: true, Index: uint8(*index)}
}

// latePUCCH is what corrections have added to PUCCH-ConfigDedicated-r13 elsewhere in a message, until that field takes it.
type latePUCCH struct {
	format3    *msg.PUCCHConfigDedicatedV1370
	secondPort *msg.PUCCHConfigDedicatedV13c0
}

func lateRelease13(m *msg.RRCConnectionReconfigurationR8IEs) *msg.RRCConnectionReconfigurationV1370IEs {
	v8m0 := orZero(orZero(m.NonCriticalExtension).LateNonCriticalExtension)
	return orZero(orZero(orZero(orZero(v8m0.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
}

// latePUCCHOf returns the PCell's, from the late extensions of a reconfiguration.
func latePUCCHOf(m *msg.RRCConnectionReconfigurationR8IEs) (late latePUCCH) {
	v1370 := lateRelease13(m)
	late.format3 = orZero(orZero(v1370.RadioResourceConfigDedicatedV1370).PhysicalConfigDedicatedV1370).PucchConfigDedicatedV1370
	if v13c0 := orZero(v1370.NonCriticalExtension).RadioResourceConfigDedicatedV13c0; v13c0 != nil {
		late.secondPort = &v13c0.PhysicalConfigDedicatedV13c0.PucchConfigDedicatedV13c0
	}
	return late
}

// lateSCellPUCCH returns that of the SCell at a position in one of the lists that add them.
func lateSCellPUCCH(list []msg.SCellToAddModV13c0, i int) (late latePUCCH) {
	if i >= len(list) {
		return late
	}
	if setup := orZero(list[i].RadioResourceConfigDedicatedSCellV13c0).PhysicalConfigDedicatedSCellV13c0.PucchSCellV13c0.Setup; setup != nil {
		late.secondPort = &setup.PucchConfigDedicatedV13c0
	}
	return late
}

// finishLatePUCCH applies the PCell's if the message had no PUCCH-ConfigDedicated-r13 to take it, since an earlier one has.
func (a *applier) finishLatePUCCH() {
	late, c := &a.latePUCCH, &a.PHY.PUCCH
	if setup := orZero(late.format3).PucchFormatV1370.Setup; setup != nil && c.Large.Format != 0 {
		a.format3Resources(setup.N3PUCCHANListR13, c.Format3)
		a.changeSecondPort(func(p *lte.SecondPort) { a.secondFormat3(p, setup.TwoAntennaPortActivatedPUCCHFormat3R13) })
		late.format3 = nil
	}
	if late.secondPort != nil && c.Release10Selection {
		list := orZero(late.secondPort.ChannelSelectionV13c0.N1PUCCHANCSV13c0.Setup).N1PUCCHANCSListP1V13c0
		a.changeSecondPort(func(p *lte.SecondPort) { p.Selection = a.format1List("n1PUCCH-AN-CS-ListP1", list) })
		late.secondPort = nil
	}
	a.refuseLatePUCCH()
}

// refuseLatePUCCH follows the fields that may have taken it.
func (a *applier) refuseLatePUCCH() {
	a.refuse(turnsOn(uper.Tree(a.latePUCCH.format3)), "pucch-ConfigDedicated-v1370 without PUCCH format 4 or 5")
	a.refuse(turnsOn(uper.Tree(a.latePUCCH.secondPort)), "pucch-ConfigDedicated-v13c0 without channel selection")
	a.latePUCCH = latePUCCH{}
}

// largePower applies UplinkPowerControlCommon-v1310, if it is present.
func largePower(p *lte.PowerCommon, m *msg.UplinkPowerControlCommonV1310) {
	if m != nil {
		p.DeltaFFormat4, p.DeltaFFormat5 = Number(m.DeltaFPUCCHFormat4R13), Number(m.DeltaFPUCCHFormat513)
	}
}

// broadcastLargePower returns that field from the late extensions of SIB2, or nil.
func broadcastLargePower(sib *msg.SystemInformationBlockType2) *msg.UplinkPowerControlCommonV1310 {
	v9i0 := orZero(orZero(orZero(sib.LateNonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
	return orZero(orZero(orZero(v9i0.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension).UplinkPowerControlCommonV13c0
}
