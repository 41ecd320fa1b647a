package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
	"strings"
)

// Serving is what SIB1 and SIB2 say about a cell.
type Serving struct {
	Cell   lte.Cell
	Common lte.Common
	Access Access
	Timers Timers
	// Unusable is the first fault that leaves a UE no right way to transmit, or nil.
	Unusable *Fault
	HyperSFN HyperSFN
	// Reselection is nil before SIB1.
	Reselection *Reselection
	// Assumed is set if this is what a handover's command says of the cell. Access is then the source's.
	Assumed bool
}

// Access says who may use a cell.
type Access struct {
	// PLMNs is in the order of SIB1, which selectedPLMN-Identity counts in.
	PLMNs        []PLMN
	TrackingArea int
	CellIdentity int
	Band         int
	Barred       bool
	// ClosedGroup is csg-Indication: only a group's members may connect.
	ClosedGroup bool
	// Signalling and Data are the access class barring of what the UE originates.
	Signalling, Data *Barring
}

// PLMN is a network that shares a cell, with its digits as text.
type PLMN struct {
	MCC, MNC string
	// Reserved is cellReservedForOperatorUse.
	Reserved bool
}

func (p PLMN) String() string { return p.MCC + "-" + p.MNC }

// Permitted reports whether the UE may transmit to p: to the named network alone if
// there is one, else to a test network, or to all when nothing radiates.
func (p PLMN) Permitted(named string, all bool) bool {
	if named != "" {
		return strings.ReplaceAll(named, "-", "") == p.MCC+p.MNC
	}
	return all || p.MCC == "999" || p.String() == "001-01"
}

// Barring is AC-BarringConfig: Percent of all attempts may pass, and the rest wait for about Time subframes.
type Barring struct {
	Percent, Time int
}

// Timers is UE-TimersAndConstants. Times are in subframes.
type Timers struct {
	T300, T301, T310, T311 int
	N310, N311             int
}

// defaultTimers is TS 36.331 9.2.5, with the longest T300 and T301.
func defaultTimers() Timers {
	return Timers{T300: 2000, T301: 2000, T310: 1000, T311: 1000, N310: 1, N311: 1}
}

// MaxUplinkPower is what a UE of power class 3 may send, in dBm, without p-Max.
const MaxUplinkPower = 23

// PagingID returns UE_ID of TS 36.304 7.1: the IMSI modulo 16384, of which the PDCCH needs only the last 10 bits.
func PagingID(imsi string) (id int) {
	for i := range len(imsi) {
		id = (10*id + int(imsi[i]-'0')) % 16384
	}
	return id
}

// PagingOccasion reports whether a UE listens for paging in a subframe
// (TS 36.304 7.1 and 7.2). The id is its PagingID.
func (s *Serving) PagingOccasion(t lte.TTI, id int) bool {
	cycle := s.Common.PagingCycle
	frames, perFrame := s.pagingShares()
	if frames == 0 {
		return false
	}
	subframes := s.pagingSubframes(perFrame)
	return t.SFN()%cycle == cycle/frames*(id%frames) && t.Subframe() == subframes[id/frames%perFrame]
}

func (c *checker) sib1(s *Serving, sib *msg.SystemInformationBlockType1) {
	info := &sib.CellAccessRelatedInfo
	s.Access = Access{
		PLMNs:        c.plmns(info.PlmnIdentityList),
		TrackingArea: int(info.TrackingAreaCode.Uint()),
		CellIdentity: int(info.CellIdentity.Uint()),
		Band:         sib.FreqBandIndicator,
		Barred:       info.CellBarred == "barred",
		ClosedGroup:  info.CsgIndication,
	}
	if sib.PMax != nil {
		s.Common.Power.PMax = *sib.PMax
	}
	v1130 := new(msg.SystemInformationBlockType1V1130IEs)
	if v890 := sib.NonCriticalExtension; v890 != nil {
		if v8h0 := v890.LateNonCriticalExtension; v8h0 != nil && v8h0.NonCriticalExtension != nil {
			if band := v8h0.NonCriticalExtension.FreqBandIndicatorV9e0; band != nil {
				s.Access.Band = *band
			}
		}
		if v920 := v890.NonCriticalExtension; v920 != nil && v920.NonCriticalExtension != nil {
			v1130 = v920.NonCriticalExtension
		}
	}
	c.tdd(&s.Cell, sib.TddConfig, v1130.TddConfigV1130)
	plain, crsLess := ssp10Of(v1130)
	c.ssp10(&s.Cell, sib.TddConfig, plain, crsLess)
}

// Digits returns the digits of an identity as text.
func Digits(values []int) string {
	text := make([]byte, len(values))
	for i, v := range values {
		text[i] = '0' + byte(v)
	}
	return string(text)
}

// DigitValues is the inverse of Digits.
func DigitValues(text string) (values []int) {
	for _, digit := range text {
		values = append(values, int(digit-'0'))
	}
	return values
}

func (c *checker) plmns(list []msg.PLMNIdentityInfo) []PLMN {
	var plmns []PLMN
	mcc := ""
	for _, info := range list {
		if info.PlmnIdentity.Mcc != nil {
			mcc = Digits(info.PlmnIdentity.Mcc)
		}
		plmns = append(plmns, PLMN{MCC: mcc, MNC: Digits(info.PlmnIdentity.Mnc), Reserved: info.CellReservedForOperatorUse == "reserved"})
	}
	c.require(plmns[0].MCC != "", "TS 36.331 6.3.4", "the first PLMN of SIB1 has no MCC")
	return plmns
}

func (c *checker) tdd(cell *lte.Cell, config *msg.TDDConfig, later *msg.TDDConfigV1130) {
	if cell.Duplex == phy.FDD {
		c.expect(config == nil, "TS 36.331 6.2.2", "SIB1 has tdd-Config, but the synchronisation signals are those of FDD")
		return
	}
	if !c.require(config != nil, "TS 36.331 6.2.2", "SIB1 lacks tdd-Config, but the synchronisation signals are those of TDD") {
		return
	}
	cell.TDD = lte.TDDConfig{Known: true, Assignment: Number(config.SubframeAssignment)}
	pattern := Number(config.SpecialSubframePatterns)
	if later != nil {
		pattern = Number(later.SpecialSubframePatternsV1130)
	}
	if c.require(pattern < lte.SpecialSubframeConfigurations(cell.CP), "TS 36.211 Table 4.2-1",
		"special subframe configuration %d does not exist with the %s cyclic prefix", pattern, cell.CP) {
		cell.TDD.SpecialSubframe = pattern
	}
}

func (c *checker) sib2(s *Serving, sib *msg.SystemInformationBlockType2) {
	config, common := &sib.RadioResourceConfigCommon, &s.Common
	s.Cell.UplinkPRB = Number(sib.FreqInfo.UlBandwidth)
	if !c.expect(s.Cell.Duplex == phy.FDD || s.Cell.ULPRB() == s.Cell.PRB, "TS 36.331 6.3.1",
		"ul-Bandwidth is %d PRB, but a TDD uplink is as wide as its downlink", s.Cell.UplinkPRB) {
		s.Cell.UplinkPRB = 0
	}
	if config.UlCyclicPrefixLength == "len2" {
		s.Cell.UplinkCP = phy.ExtendedCP
	}
	for _, allocation := range sib.MbsfnSubframeConfigList {
		c.mbsfn(&s.Cell, allocation)
	}
	density, _ := config.PcchConfig.NB.Number()
	common.PagingCycle, common.PagingDensity = Number(config.PcchConfig.DefaultPagingCycle), int(32*density)
	common.ModificationCoefficient = Number(config.BcchConfig.ModificationPeriodCoeff)
	common.TimeAlignmentTimer = Number(sib.TimeAlignmentTimerCommon)
	common.ReferenceSignalPower, common.PB = config.PdschConfigCommon.ReferenceSignalPower, config.PdschConfigCommon.PB
	common.UplinkEARFCN = uplinkEARFCN(sib)
	common.RACH = c.rach(&config.RachConfigCommon)
	common.PRACH = c.prach(&s.Cell, &config.PrachConfig)
	common.PUSCH = puschCommon(&s.Cell, &config.PuschConfigCommon)
	common.PUSCH.Category5Only = common.PUSCH.Enable64QAM && config.PuschConfigCommonV1270 == nil
	common.PUCCH = c.pucch(&s.Cell, &config.PucchConfigCommon)
	common.SRS = c.srs(&s.Cell, config.SoundingRSULConfigCommon.Setup)
	common.Power = power(common.Power.PMax, &config.UplinkPowerControlCommon)
	if r10 := config.UplinkPowerControlCommonV1020; r10 != nil {
		common.Power.DeltaFFormat3 = Number(r10.DeltaFPUCCHFormat3R10)
		common.Power.DeltaFSelection = Number(r10.DeltaFPUCCHFormat1bCSR10)
	}
	largePower(&common.Power, broadcastLargePower(sib))

	t := &sib.UeTimersAndConstants
	s.Timers = Timers{Number(t.T300), Number(t.T301), Number(t.T310), Number(t.T311), Number(t.N310), Number(t.N311)}
	if info := sib.AcBarringInfo; info != nil {
		s.Access.Signalling, s.Access.Data = barring(info.AcBarringForMOSignalling), barring(info.AcBarringForMOData)
	}
}

func barring(config *msg.ACBarringConfig) *Barring {
	if config == nil {
		return nil
	}
	return &Barring{Percent: Number(config.AcBarringFactor), Time: 1000 * Number(config.AcBarringTime)}
}

func uplinkEARFCN(sib *msg.SystemInformationBlockType2) int {
	if v8h0 := sib.LateNonCriticalExtension; v8h0 != nil && v8h0.NonCriticalExtension != nil {
		if earfcn := v8h0.NonCriticalExtension.UlCarrierFreqV9e0; earfcn != nil {
			return *earfcn
		}
	}
	if sib.FreqInfo.UlCarrierFreq != nil {
		return *sib.FreqInfo.UlCarrierFreq
	}
	return 0
}

// MBSFNSubframes returns the subframe that each bit of a frame's subframeAllocation stands for.
func MBSFNSubframes(duplex phy.Duplex) []int {
	if duplex == phy.TDD {
		return []int{3, 4, 7, 8, 9}
	}
	return []int{1, 2, 3, 6, 7, 8}
}

func (c *checker) mbsfn(cell *lte.Cell, config msg.MBSFNSubframeConfig) {
	period, offset := Number(config.RadioframeAllocationPeriod), config.RadioframeAllocationOffset
	bits := config.SubframeAllocation.OneFrame + config.SubframeAllocation.FourFrames
	frames, subframes := len(bits)/6, MBSFNSubframes(cell.Duplex)
	if !c.expect(offset < period, "TS 36.331 6.3.7", "MBSFN frames have the offset %d in a period of %d, and never occur", offset, period) {
		return
	}
	c.expect(frames <= period, "TS 36.331 6.3.7", "a pattern of four MBSFN frames does not fit in a period of %d", period)
	for i := range frames * len(subframes) {
		frame, subframe := i/len(subframes), subframes[i%len(subframes)]
		if bits[i] == '0' || !cell.Frame().HasDownlink(lte.TTI(subframe)) {
			continue
		}
		for sfn := offset + frame; sfn < offset+frame+len(cell.MBSFN); sfn += max(period, frames) {
			cell.MBSFN[sfn%len(cell.MBSFN)] |= 1 << subframe
		}
	}
}

func (c *checker) rach(config *msg.RACHConfigCommon) lte.RACHConfig {
	supervision := &config.RaSupervisionInfo
	rach := lte.RACHConfig{
		Preambles:        Number(config.PreambleInfo.NumberOfRAPreambles),
		RampingStep:      Number(config.PowerRampingParameters.PowerRampingStep),
		InitialTarget:    Number(config.PowerRampingParameters.PreambleInitialReceivedTargetPower),
		MaxTransmissions: Number(supervision.PreambleTransMax),
		RARWindow:        Number(supervision.RaResponseWindowSize),
		ContentionTimer:  Number(supervision.MacContentionResolutionTimer),
		MaxMsg3:          config.MaxHARQMsg3Tx,
	}
	rach.GroupA = rach.Preambles
	if groups := config.PreambleInfo.PreamblesGroupAConfig; groups != nil {
		size := Number(groups.SizeOfRAPreamblesGroupA)
		c.expect(size <= rach.Preambles, "TS 36.321 5.1.1", "group A has %d preambles, of only %d in all", size, rach.Preambles)
		rach.GroupA, rach.MessageSizeGroupA = min(size, rach.Preambles), Number(groups.MessageSizeGroupA)
		rach.PowerOffsetGroupB, _ = groups.MessagePowerOffsetGroupB.Number()
	}
	return rach
}

func (c *checker) prach(cell *lte.Cell, config *msg.PRACHConfigSIB) lte.PRACHConfig {
	info := &config.PrachConfigInfo
	prach := lte.PRACHConfig{
		RootSequence: config.RootSequenceIndex, ConfigIndex: info.PrachConfigIndex, HighSpeed: info.HighSpeedFlag,
		ZeroCorrelationZone: info.ZeroCorrelationZoneConfig, FrequencyOffset: info.PrachFreqOffset,
	}
	if cell.Duplex == phy.TDD && !cell.TDD.Known {
		return lte.PRACHConfig{} // it cannot be checked before SIB1
	}
	schedule, err := occasion.New(cell, prach)
	ok := c.require(err == nil, "TS 36.211 5.7.1", "%v", err)
	if ok && schedule.Format == occasion.ShortFormat {
		prach.FrequencyOffset, prach.HighSpeed = 0, false // it uses neither
		ok = c.require(prach.RootSequence < 138 && prach.ZeroCorrelationZone < 7, "TS 36.211 5.7.2",
			"preamble format 4 has no rootSequenceIndex %d with zeroCorrelationZoneConfig %d", prach.RootSequence, prach.ZeroCorrelationZone)
	}
	ok = ok && c.require(!prach.HighSpeed || prach.ZeroCorrelationZone < 15, "TS 36.211 Table 5.7.2-2",
		"zeroCorrelationZoneConfig 15 is not defined with highSpeedFlag")
	if !ok {
		return lte.PRACHConfig{}
	}
	return prach
}

func puschCommon(cell *lte.Cell, config *msg.PUSCHConfigCommon) lte.PUSCHCommon {
	basic, signals := &config.PuschConfigBasic, &config.UlReferenceSignalsPUSCH
	pusch := lte.PUSCHCommon{
		Subbands: basic.NSB, HoppingOffset: basic.PuschHoppingOffset, Enable64QAM: basic.Enable64QAM,
		IntraSubframeHopping: basic.HoppingMode == "intraAndInterSubFrame",
		GroupHopping:         signals.GroupHoppingEnabled, SequenceHopping: signals.SequenceHoppingEnabled,
		GroupAssignment: signals.GroupAssignmentPUSCH, CyclicShift: signals.CyclicShift,
	}
	// An offset that leaves no room (TS 36.211 5.3.4) is no fault: commercial cells that never hop have one.
	if pusch.HoppingOffset+pusch.HoppingOffset%2+pusch.Subbands > cell.ULPRB() {
		pusch.HoppingOffset = 0
	}
	return pusch
}

func (c *checker) pucch(cell *lte.Cell, config *msg.PUCCHConfigCommon) lte.PUCCHCommon {
	pucch := lte.PUCCHCommon{DeltaShift: Number(config.DeltaPUCCHShift), CQIPRBs: config.NRBCQI, NCS: config.NCSAN, N1: config.N1PUCCHAN}
	ok := c.require(pucch.NCS%pucch.DeltaShift == 0, "TS 36.211 5.4",
		"nCS-AN %d is no multiple of deltaPUCCH-Shift %d", pucch.NCS, pucch.DeltaShift)
	ok = ok && c.require(format1Fits(cell, pucch, pucch.N1), "TS 36.211 5.4.3",
		"n1PUCCH-AN %d with nRB-CQI %d lies outside the uplink's %d PRB", pucch.N1, pucch.CQIPRBs, cell.ULPRB())
	if !ok {
		return lte.PUCCHCommon{DeltaShift: 1}
	}
	return pucch
}

// format1Fits reports whether the index m of a PUCCH resource (TS 36.211 5.4.3) is within the band.
func format1Fits(cell *lte.Cell, pucch lte.PUCCHCommon, resource int) bool {
	covers := 3 - int(cell.UplinkCP)
	m := pucch.CQIPRBs
	if mixed := covers * pucch.NCS / pucch.DeltaShift; resource >= mixed {
		m += (resource-mixed)/(covers*lte.SubcarriersPerRB/pucch.DeltaShift) + (pucch.NCS+7)/8
	}
	return m < cell.ULPRB()
}

func (c *checker) srs(cell *lte.Cell, config *msg.SoundingRSULConfigCommonSetup) lte.SRSCommon {
	if config == nil {
		return lte.SRSCommon{}
	}
	srs := lte.SRSCommon{
		Enabled: true, BandwidthConfig: Number(config.SrsBandwidthConfig), SubframeConfig: Number(config.SrsSubframeConfig),
		SimultaneousAck: config.AckNackSRSSimultaneousTransmission, MaxUpPTS: config.SrsMaxUpPts != "",
	}
	// Only up to 40 PRB can an SRS bandwidth exceed one of the six channel widths.
	width := [...]int{36, 32, 24, 20, 16, 12, 8, 4}[srs.BandwidthConfig]
	ok := c.require(width <= cell.ULPRB(), "TS 36.211 Table 5.5.3.2-1",
		"srs-BandwidthConfig %d sounds %d PRB of an uplink of %d", srs.BandwidthConfig, width, cell.ULPRB())
	ok = ok && c.require(srs.SubframeConfig < [...]int{phy.FDD: 15, phy.TDD: 14}[cell.Duplex], "TS 36.211 5.5.3.3",
		"srs-SubframeConfig %d is reserved in %s", srs.SubframeConfig, cell.Duplex)
	if !ok {
		return lte.SRSCommon{}
	}
	return srs
}

func power(pMax int, config *msg.UplinkPowerControlCommon) lte.PowerCommon {
	p := lte.PowerCommon{
		PMax: pMax, P0PUSCH: config.P0NominalPUSCH, P0PUCCH: config.P0NominalPUCCH,
		DeltaPreambleMsg3: 2 * config.DeltaPreambleMsg3,
	}
	p.Alpha, _ = config.Alpha.Number()
	f := &config.DeltaFListPUCCH
	for i, e := range []uper.Enum{f.DeltaFPUCCHFormat1, f.DeltaFPUCCHFormat1b, f.DeltaFPUCCHFormat2, f.DeltaFPUCCHFormat2a, f.DeltaFPUCCHFormat2b} {
		p.DeltaF[i] = Number(e)
	}
	return p
}
