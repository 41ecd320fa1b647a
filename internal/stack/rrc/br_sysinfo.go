package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// NewSystemInfoBR collects SIB1-BR and the SI-BR messages, given the MIB's schedulingInfoSIB1-BR; for 0 it is
// NewSystemInfo. A BCCH-DL-SCH-Message-BR is encoded as a BCCH-DL-SCH-Message is.
func NewSystemInfoBR(cell phy.Cell, sib1BR int) *SystemInfo {
	s := &SystemInfo{cell: cell, sib1BR: sib1BR}
	s.translate()
	return s
}

// Wants reports whether a SIB of an SI message, counted from 0, is missing.
func (s *SystemInfo) Wants(message int) bool {
	return message < len(s.schedule) && s.schedule[message].sibs&^s.have != 0
}

// release13 returns SIB1's extension for BL/CE UEs, or an empty one.
func release13(sib *msg.SystemInformationBlockType1) *msg.SystemInformationBlockType1V1310IEs {
	v890 := cmp.Or(sib.NonCriticalExtension, new(msg.SystemInformationBlockType1V890IEs))
	v920 := cmp.Or(v890.NonCriticalExtension, new(msg.SystemInformationBlockType1V920IEs))
	v1130 := cmp.Or(v920.NonCriticalExtension, new(msg.SystemInformationBlockType1V1130IEs))
	v1250 := cmp.Or(v1130.NonCriticalExtension, new(msg.SystemInformationBlockType1V1250IEs))
	return cmp.Or(v1250.NonCriticalExtension, new(msg.SystemInformationBlockType1V1310IEs))
}

// sib1BR returns the length of the SI windows.
func (c *checker) sib1BR(s *Serving, sib *msg.SystemInformationBlockType1) (window int) {
	const clause = "TS 36.331 6.2.2"
	v1310, br := release13(sib), &s.Cell.BR
	info := v1310.BandwidthReducedAccessRelatedInfoR13
	if !c.require(info != nil, clause, "SIB1-BR lacks bandwidthReducedAccessRelatedInfo") {
		return Number(sib.SiWindowLength)
	}
	if ce := v1310.CellSelectionInfoCER13; ce != nil {
		s.Reselection.MinLevel = minLevel(ce.QRxLevMinCER13, sib.PMax) // TS 36.304 5.2.3.2
	}
	br.StartSymbol, br.SIHopping, br.SIWindow = info.StartSymbolBRR13, info.SiHoppingConfigCommonR13 == "on", 20
	br.SIRepetition = map[uper.Enum]int{"everyRF": 1, "every2ndRF": 2, "every4thRF": 4, "every8thRF": 8}[info.SiRepetitionPatternR13]
	c.set(&br.SIWindow, "si-WindowLength-BR", info.SiWindowLengthBRR13)
	if bitmap := info.FddDownlinkOrTddSubframeBitmapBRR13; bitmap != nil {
		br.Subframes = subframeBitmap(bitmap.SubframePattern10R13+bitmap.SubframePattern40R13, 40)
		c.require(br.Subframes != 0, clause, "fdd-DownlinkOrTddSubframeBitmapBR has no valid subframe")
	}
	if bitmap := info.FddUplinkSubframeBitmapBRR13; bitmap != "" {
		br.UplinkSubframes = uint16(subframeBitmap(bitmap, 10))
		c.require(br.UplinkSubframes != 0, clause, "fdd-UplinkSubframeBitmapBR has no valid subframe")
	}
	list := info.SchedulingInfoListBRR13
	c.require(len(list) == len(sib.SchedulingInfoList), clause, "schedulingInfoList has %d entries, and schedulingInfoList-BR has %d", len(sib.SchedulingInfoList), len(list))
	for i, m := range list[:min(len(list), len(sib.SchedulingInfoList))] {
		br.SI[i] = lte.SIMessage{
			Period: uint16(Number(sib.SchedulingInfoList[i].SiPeriodicity)), Bits: uint16(Number(m.SiTBSR13)),
			Narrowband: uint16(c.narrowband(&s.Cell, "si-Narrowband", m.SiNarrowbandR13)),
		}
	}
	if v1320 := v1310.NonCriticalExtension; v1320 != nil && v1320.FreqHoppingParametersDLR13 != nil {
		h := v1320.FreqHoppingParametersDLR13
		br.HoppingNarrowbands, br.HoppingOffset = Number(h.MpdcchPdschHoppingNBR13), *cmp.Or(h.MpdcchPdschHoppingOffsetR13, new(int))
		br.HoppingInterval = lte.ByMode{A: Number(chosenEnum(h.IntervalDLHoppingConfigCommonModeAR13)), B: Number(chosenEnum(h.IntervalDLHoppingConfigCommonModeBR13))}
	}
	c.expect(!br.SIHopping || br.CommonHopping().Interval != 0, clause, "si-HoppingConfigCommon is on, but freqHoppingParametersDL is incomplete")
	return br.SIWindow
}

// subframeBitmap repeats a bit string over so many subframes, with its first bit lowest.
func subframeBitmap(pattern uper.Bits, subframes int) (set uint64) {
	for i := range subframes {
		set |= uint64(pattern[i%len(pattern)]-'0') << i
	}
	return set
}

// chosenEnum returns the value of a choice among enumerations, if it is present.
func chosenEnum[T any](choice *T) (e uper.Enum) {
	if choice != nil {
		e, _ = uper.Tree(choice).Children[0].Value.(uper.Enum)
	}
	return e
}

// narrowband returns the index of one that RRC counts from 1.
func (c *checker) narrowband(cell *lte.Cell, name string, value int) int {
	if !c.require(value <= lte.Narrowbands(cell.PRB), "TS 36.211 6.2.7", "%s is %d, but %d PRB have %d narrowbands", name, value, cell.PRB, lte.Narrowbands(cell.PRB)) {
		return 0
	}
	return value - 1
}

// startHalves returns twice the G of a search space.
func (c *checker) startHalves(name string, e uper.Enum) int {
	g, ok := e.Number()
	if !c.require(ok, "TS 36.213 9.1.5", "%s is missing or undefined", name) {
		return 2
	}
	return int(2 * g)
}

func (c *checker) sib2BR(s *Serving, sib *msg.SystemInformationBlockType2) {
	config, br := &sib.RadioResourceConfigCommon, &s.Common.BR
	c.levels(s, config)
	br.UnicastHopping = sib.UnicastFreqHoppingIndR13 != ""
	if paging := config.PcchConfigV1310; paging != nil {
		br.PagingNarrowbands = 1 + c.narrowband(&s.Cell, "paging-narrowBands", paging.PagingNarrowBandsR13)
		br.PagingRepetitions = Number(paging.MpdcchNumRepetitionPagingR13)
		if share, ok := paging.NBV1310.Number(); ok {
			br.PagingDivisor = int(1 / share)
		}
	}
	if m := config.PdschConfigCommonV1310; m != nil {
		br.MaxPDSCHRepetitions = lte.ByMode{A: Number(m.PdschMaxNumRepetitionCEmodeAR13), B: Number(m.PdschMaxNumRepetitionCEmodeBR13)}
	}
	if m := config.PuschConfigCommonV1310; m != nil {
		br.MaxPUSCHRepetitions = lte.ByMode{A: Number(m.PuschMaxNumRepetitionCEmodeAR13), B: Number(m.PuschMaxNumRepetitionCEmodeBR13)}
		br.PUSCHHoppingOffset = *cmp.Or(m.PuschHoppingOffsetV1310, new(int))
	}
	if m := config.FreqHoppingParametersR13; m != nil {
		br.UplinkHoppingInterval = lte.ByMode{A: Number(chosenEnum(m.IntervalULHoppingConfigCommonModeAR13)), B: Number(chosenEnum(m.IntervalULHoppingConfigCommonModeBR13))}
	}
	t := &sib.UeTimersAndConstants
	s.Timers.T300, s.Timers.T301, s.Timers.T310 = Number(cmp.Or(t.T300V1310, t.T300)), Number(cmp.Or(t.T301V1310, t.T301)), Number(cmp.Or(t.T310V1330, t.T310))
}

func (c *checker) levels(s *Serving, config *msg.RadioResourceConfigCommonSIB) {
	const clause, defaultAttempts, lowestRSRP = "TS 36.331 6.3.2", 3, -140
	br, rach, prach := &s.Common.BR, config.RachConfigCommon.RachCELevelInfoListR13, config.PrachConfigCommonV1310
	if !c.require(prach != nil && len(rach) > 0, clause, "SIB2 has no CE levels: rach-CE-LevelInfoList or prach-ConfigCommon-v1310 is missing") ||
		!c.require(len(rach) == len(prach.PrachParametersListCER13), clause,
			"rach-CE-LevelInfoList has %d entries, and prach-ParametersListCE has %d", len(rach), len(prach.PrachParametersListCER13)) {
		return
	}
	thresholds, pucch := prach.RsrpThresholdsPrachInfoListR13, cmp.Or(config.PucchConfigCommonV1310, new(msg.PUCCHConfigCommonV1310))
	c.expect(len(thresholds) >= len(rach)-1, clause, "%d CE levels have only %d RSRP thresholds", len(rach), len(thresholds))
	br.LevelCount, br.PRACHHoppingOffset = len(rach), *cmp.Or(prach.PrachHoppingOffsetR13, new(int))
	br.MaxPreambles = cmp.Or(Number(config.RachConfigCommon.PreambleTransMaxCER13), s.Common.RACH.MaxTransmissions)
	br.RAStartHalves = c.startHalves("mpdcch-startSF-CSS-RA", chosenEnum(prach.MpdcchStartSFCSSRAR13))
	msg4 := [...]uper.Enum{pucch.PucchNumRepetitionCEMsg4Level0R13, pucch.PucchNumRepetitionCEMsg4Level1R13, pucch.PucchNumRepetitionCEMsg4Level2R13, pucch.PucchNumRepetitionCEMsg4Level3R13}
	for i, r := range rach {
		p, l := &prach.PrachParametersListCER13[i], &br.Levels[i]
		*l = lte.CELevel{
			FirstPreamble: r.PreambleMappingInfoR13.FirstPreambleR13, LastPreamble: r.PreambleMappingInfoR13.LastPreambleR13,
			RARWindow: Number(r.RaResponseWindowSizeR13), ContentionTimer: Number(r.MacContentionResolutionTimerR13), RARHopping: r.RarHoppingConfigR13 == "on",
			ConfigIndex: p.PrachConfigIndexR13, FrequencyOffset: p.PrachFreqOffsetR13, StartPeriod: Number(p.PrachStartingSubframeR13),
			Attempts: cmp.Or(Number(p.MaxNumPreambleAttemptCER13), defaultAttempts), Repetitions: Number(p.NumRepetitionPerPreambleAttemptR13),
			PRACHHopping: p.PrachHoppingConfigR13 == "on", MPDCCHRepetitions: Number(p.MpdcchNumRepetitionRAR13), Msg4Repetitions: Number(msg4[i]),
		}
		if !c.require(l.FirstPreamble <= l.LastPreamble, clause, "CE level %d has the preambles from %d to %d", i, l.FirstPreamble, l.LastPreamble) {
			l.LastPreamble = l.FirstPreamble
		}
		for j := range l.Narrowbands {
			l.Narrowbands[j] = c.narrowband(&s.Cell, "mpdcch-NarrowbandsToMonitor", p.MpdcchNarrowbandsToMonitorR13[j%len(p.MpdcchNarrowbandsToMonitorR13)])
		}
		switch {
		case i > len(thresholds):
			l.Threshold = 2 * lowestRSRP // only stepping leads here
		case i > 0:
			l.Threshold = lowestRSRP + thresholds[i-1]
		}
		if list := pucch.N1PUCCHANInfoListR13; c.require(i < len(list), clause, "n1PUCCH-AN-InfoList has no entry for CE level %d", i) {
			l.N1PUCCH = list[i]
		}
	}
}

// pagingShares returns N and Ns of TS 36.304 7.1, which are 0 in a cell without paging.
func (s *Serving) pagingShares() (frames, perFrame int) {
	cycle := s.Common.PagingCycle
	nB := cycle * s.Common.PagingDensity / 32
	if divisor := s.Common.BR.PagingDivisor; divisor != 0 {
		nB = max(cycle/divisor, 1)
	}
	if nB == 0 {
		return 0, 0
	}
	return min(cycle, nB), max(1, nB/cycle)
}

// PagingNarrowband returns PNB of TS 36.304 7.1 for a PagingID, as an index of the cell's narrowbands. They are
// counted from the PCI's on (TS 36.211 6.8B.5).
func (s *Serving) PagingNarrowband(id int) int {
	frames, perFrame := s.pagingShares()
	pnb := id / max(frames*perFrame, 1) % max(s.Common.BR.PagingNarrowbands, 1)
	return s.Cell.OffCentreNarrowband(s.Cell.PCI + pnb)
}

// pagingSubframes lists the paging occasions by i_s. The MPDCCH of a narrow cell has its own (TS 36.304 7.2).
func (s *Serving) pagingSubframes(perFrame int) []int {
	if s.Cell.BR.SIB1 != 0 && s.Cell.PRB <= 15 {
		return narrowPagingSubframes[s.Cell.Duplex][perFrame]
	}
	return lte.PagingSubframes(s.Cell.Duplex, 32*perFrame)
}

var narrowPagingSubframes = [2][5][]int{
	phy.FDD: {1: {5}, 2: {5, 5}, 4: {5, 5, 5, 5}},
	phy.TDD: {1: {1}, 2: {1, 6}, 4: {1, 1, 6, 6}},
}
