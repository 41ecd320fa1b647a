package network

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// BR is the RRC of a cell's BL/CE UEs.
type BR struct {
	// SIB1 and SI are SIB1-BR and the SI-BR message, each as a whole TB.
	SIB1, SI []byte
	// Serving is the cell as those describe it.
	Serving *rrc.Serving

	pages []epc.Page
	// srs and reports say which resources are taken in each subframe of the longest period.
	srs, reports pucchSlots
	admitted     int
}

// broadcastBR builds the system information of BL/CE UEs, and reads it back as they do.
func (c *Cell) broadcastBR() error {
	if !c.cfg.BR.Enabled {
		return nil
	}
	cfg := c.cfg
	cfg.Cell = c.cfg.brCell()
	cfg.Common = c.cfg.brCommon(&cfg.Cell)
	if cfg.BR.Edit != nil {
		cfg.BR.Edit(&cfg.Cell, &cfg.Common)
	}
	second := sib2(&cfg)
	second.UnicastFreqHoppingIndR13 = either[uper.Enum](cfg.Common.BR.UnicastHopping, "true", "")
	signalLevels(&second.RadioResourceConfigCommon, &cfg.Cell, &cfg.Common.BR)
	second.UeTimersAndConstants.T300V1310, second.UeTimersAndConstants.T301V1310, second.UeTimersAndConstants.T310 = "ms10000", "ms10000", "ms2000"
	message := new(msg.SystemInformation)
	message.CriticalExtensions.SystemInformationR8 = &msg.SystemInformationR8IEs{
		SibTypeAndInfo: []msg.SystemInformationR8IEsSibTypeAndInfoItem{{Sib2: second}, {Sib3: sib3()}},
	}
	si, err1 := encodeBCCH(msg.BCCHDLSCHMessageTypeC1{SystemInformation: message})
	_, siBits, err2 := smallestTB(si, 152, 208, 256, 328, 408, 504, 600, 712, 808, 936)
	cfg.Cell.BR.SI[0].Bits = uint16(siBits)
	sib1, err3 := encodeBCCH(msg.BCCHDLSCHMessageTypeC1{SystemInformationBlockType1: c.sib1BR(&cfg)})
	size, sib1Bits, err4 := smallestTB(sib1, 208, 256, 328, 504, 712, 936)
	if err := cmp.Or(err1, err2, err3, err4); err != nil {
		return err
	}
	c.BR = cmp.Or(c.BR, new(BR))
	c.BR.SIB1, c.BR.SI = slices.Concat(sib1, make([]byte, sib1Bits/8-len(sib1))), slices.Concat(si, make([]byte, siBits/8-len(si)))
	info := rrc.NewSystemInfoBR(cfg.Cell.Cell, cfg.Cell.BR.SIB1+3*size)
	info.Now = c.built
	_, err1 = info.Receive(sib1)
	_, err2 = info.Receive(si)
	c.BR.Serving = info.Serving()
	return cmp.Or(err1, err2)
}

func onOff(on bool) uper.Enum { return either[uper.Enum](on, "on", "off") }

// byDuplex returns the two arms of a choice between FDD's and TDD's values.
func byDuplex(cell *lte.Cell, value uper.Enum) (fdd, tdd uper.Enum) {
	return either(cell.Duplex == phy.FDD, value, ""), either(cell.Duplex == phy.TDD, value, "")
}

// startName returns a G of TS 36.213 9.1.5.
func startName(halves int) uper.Enum {
	return named("v", halves/2) + either[uper.Enum](halves%2 == 1, "dot5", "")
}

// bitmapOf returns so many subframes of a set, with its lowest bit first.
func bitmapOf(set uint64, subframes int) uper.Bits {
	bits := []byte(uper.BitsOf(set, subframes))
	slices.Reverse(bits)
	return uper.Bits(bits)
}

func (c *Cell) sib1BR(cfg *CellConfig) *msg.SystemInformationBlockType1 {
	sib, br := c.sib1(), &cfg.Cell.BR
	sib.PMax = either(cfg.Common.Power.PMax == rrc.MaxUplinkPower, nil, &cfg.Common.Power.PMax)
	sib.SchedulingInfoList = []msg.SchedulingInfo{{SiPeriodicity: named("rf", int(br.SI[0].Period)), SibMappingInfo: []uper.Enum{"sibType3"}}}
	r13 := release13(sib)
	r13.CellSelectionInfoCER13 = &msg.CellSelectionInfoCER13{QRxLevMinCER13: sib.CellSelectionInfo.QRxLevMin}
	access := extend(&r13.BandwidthReducedAccessRelatedInfoR13)
	access.SiWindowLengthBRR13, access.SiRepetitionPatternR13 = named("ms", br.SIWindow), "everyRF"
	access.SchedulingInfoListBRR13 = []msg.SchedulingInfoBRR13{{SiNarrowbandR13: int(br.SI[0].Narrowband) + 1, SiTBSR13: named("b", int(br.SI[0].Bits))}}
	access.StartSymbolBRR13, access.SiHoppingConfigCommonR13 = br.StartSymbol, onOff(br.SIHopping)
	if br.Subframes != 0 {
		extend(&access.FddDownlinkOrTddSubframeBitmapBRR13).SubframePattern40R13 = bitmapOf(br.Subframes, 40)
	}
	if br.UplinkSubframes != 0 {
		access.FddUplinkSubframeBitmapBRR13 = bitmapOf(uint64(br.UplinkSubframes), 10)
	}
	hopping := extend(&extend(&r13.NonCriticalExtension).FreqHoppingParametersDLR13)
	hopping.MpdcchPdschHoppingNBR13, hopping.MpdcchPdschHoppingOffsetR13 = named("nb", br.HoppingNarrowbands), &br.HoppingOffset
	a, b := extend(&hopping.IntervalDLHoppingConfigCommonModeAR13), extend(&hopping.IntervalDLHoppingConfigCommonModeBR13)
	a.IntervalFDDR13, a.IntervalTDDR13 = byDuplex(&cfg.Cell, named("int", br.HoppingInterval.A))
	b.IntervalFDDR13, b.IntervalTDDR13 = byDuplex(&cfg.Cell, named("int", br.HoppingInterval.B))
	return sib
}

// signalLevels adds to SIB2 what BL/CE UEs need.
func signalLevels(m *msg.RadioResourceConfigCommonSIB, cell *lte.Cell, c *lte.BRCommon) {
	const lowestRSRP = -140
	m.PcchConfigV1310 = &msg.PCCHConfigV1310{PagingNarrowBandsR13: c.PagingNarrowbands, MpdcchNumRepetitionPagingR13: named("r", c.PagingRepetitions)}
	m.PdschConfigCommonV1310 = &msg.PDSCHConfigCommonV1310{
		PdschMaxNumRepetitionCEmodeAR13: named("r", c.MaxPDSCHRepetitions.A), PdschMaxNumRepetitionCEmodeBR13: named("r", c.MaxPDSCHRepetitions.B),
	}
	m.PuschConfigCommonV1310 = &msg.PUSCHConfigCommonV1310{
		PuschMaxNumRepetitionCEmodeAR13: named("r", c.MaxPUSCHRepetitions.A), PuschMaxNumRepetitionCEmodeBR13: named("r", c.MaxPUSCHRepetitions.B),
		PuschHoppingOffsetV1310: &c.PUSCHHoppingOffset,
	}
	hopping, prach, pucch := extend(&m.FreqHoppingParametersR13), extend(&m.PrachConfigCommonV1310), extend(&m.PucchConfigCommonV1310)
	a, b, start := extend(&hopping.IntervalULHoppingConfigCommonModeAR13), extend(&hopping.IntervalULHoppingConfigCommonModeBR13), extend(&prach.MpdcchStartSFCSSRAR13)
	a.IntervalFDDR13, a.IntervalTDDR13 = byDuplex(cell, named("int", c.UplinkHoppingInterval.A))
	b.IntervalFDDR13, b.IntervalTDDR13 = byDuplex(cell, named("int", c.UplinkHoppingInterval.B))
	start.FddR13, start.TddR13 = byDuplex(cell, startName(c.RAStartHalves))
	prach.PrachHoppingOffsetR13, m.RachConfigCommon.PreambleTransMaxCER13 = &c.PRACHHoppingOffset, named("n", c.MaxPreambles)
	msg4 := [...]*uper.Enum{
		&pucch.PucchNumRepetitionCEMsg4Level0R13, &pucch.PucchNumRepetitionCEMsg4Level1R13, &pucch.PucchNumRepetitionCEMsg4Level2R13, &pucch.PucchNumRepetitionCEMsg4Level3R13,
	}
	for i, l := range c.Levels[:c.LevelCount] {
		m.RachConfigCommon.RachCELevelInfoListR13 = append(m.RachConfigCommon.RachCELevelInfoListR13, msg.RACHCELevelInfoR13{
			PreambleMappingInfoR13:  msg.RACHCELevelInfoR13PreambleMappingInfoR13{FirstPreambleR13: l.FirstPreamble, LastPreambleR13: l.LastPreamble},
			RaResponseWindowSizeR13: named("sf", l.RARWindow), MacContentionResolutionTimerR13: named("sf", l.ContentionTimer), RarHoppingConfigR13: onOff(l.RARHopping),
		})
		prach.PrachParametersListCER13 = append(prach.PrachParametersListCER13, msg.PRACHParametersCER13{
			PrachConfigIndexR13: l.ConfigIndex, PrachFreqOffsetR13: l.FrequencyOffset, PrachStartingSubframeR13: either(l.StartPeriod == 0, "", named("sf", l.StartPeriod)),
			MaxNumPreambleAttemptCER13: named("n", l.Attempts), NumRepetitionPerPreambleAttemptR13: named("n", l.Repetitions), PrachHoppingConfigR13: onOff(l.PRACHHopping),
			MpdcchNarrowbandsToMonitorR13: []int{l.Narrowbands[0] + 1}, MpdcchNumRepetitionRAR13: named("r", l.MPDCCHRepetitions),
		})
		pucch.N1PUCCHANInfoListR13, *msg4[i] = append(pucch.N1PUCCHANInfoListR13, l.N1PUCCH), named("n", l.Msg4Repetitions)
		if i > 0 {
			prach.RsrpThresholdsPrachInfoListR13 = append(prach.RsrpThresholdsPrachInfoListR13, l.Threshold-lowestRSRP)
		}
	}
}

// Page offers the PCCH message, if any, whose paging occasion is a subframe. One that send refuses waits for its next.
func (b *BR) Page(t lte.TTI, send func(message []byte) bool) {
	const maxRecords = 4 // that the TBs of DCI format 6-2 hold
	if len(b.pages) == 0 {
		return
	}
	if message, rest := paging(slices.Clone(b.pages), b.Serving, t, maxRecords); message != nil && send(message) {
		b.pages = rest
	}
}
