package network

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// broadcast builds the system information, and reads it back as a UE does.
func (c *Cell) broadcast() error {
	cfg := &c.cfg
	si := new(msg.SystemInformation)
	si.CriticalExtensions.SystemInformationR8 = &msg.SystemInformationR8IEs{
		SibTypeAndInfo: []msg.SystemInformationR8IEsSibTypeAndInfoItem{{Sib2: sib2(cfg)}, {Sib3: sib3()}},
	}
	if sib5 := c.sib5(); sib5 != nil {
		r8 := si.CriticalExtensions.SystemInformationR8
		r8.SibTypeAndInfo = append(r8.SibTypeAndInfo, msg.SystemInformationR8IEsSibTypeAndInfoItem{Sib5: sib5})
	}
	sib1, sibs := c.sib1(), &si.CriticalExtensions.SystemInformationR8.SibTypeAndInfo
	mbms, names := cfg.MBMS.sibs(&cfg.Cell)
	*sibs = append(*sibs, mbms...)
	sib1.SchedulingInfoList[0].SibMappingInfo = append(sib1.SchedulingInfoList[0].SibMappingInfo, names...)
	c.info = rrc.NewSystemInfo(cfg.Cell.Cell)
	c.info.Now = c.built
	build := func(c1 msg.BCCHDLSCHMessageTypeC1) ([]byte, error) {
		data, err := encodeBCCH(c1)
		if err != nil {
			return nil, err
		}
		_, err = c.info.Receive(data)
		return data, err
	}
	var err1, err2 error
	c.SIB1, err1 = build(msg.BCCHDLSCHMessageTypeC1{SystemInformationBlockType1: sib1})
	c.SI, err2 = build(msg.BCCHDLSCHMessageTypeC1{SystemInformation: si})
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	return c.broadcastBR()
}

func encodeBCCH(c1 msg.BCCHDLSCHMessageTypeC1) ([]byte, error) {
	data, err := uper.Encode(&msg.BCCHDLSCHMessage{Message: msg.BCCHDLSCHMessageType{C1: &c1}})
	if err != nil {
		return nil, fmt.Errorf("the cell's configuration cannot be signalled: %w", err)
	}
	return data, nil
}

// named returns the name of a number that may be lte.Infinite.
func named(prefix string, n int) uper.Enum {
	if n == lte.Infinite {
		return "infinity"
	}
	return uper.Numbered(prefix, n)
}

func (c *Cell) sib1() *msg.SystemInformationBlockType1 {
	const maxShortBand = 64
	cfg, core := &c.cfg, &c.network.cfg.Core
	mcc, mnc, _ := strings.Cut(core.PLMN.String(), "-")
	sib := &msg.SystemInformationBlockType1{
		CellAccessRelatedInfo: msg.SystemInformationBlockType1CellAccessRelatedInfo{
			PlmnIdentityList: []msg.PLMNIdentityInfo{{
				PlmnIdentity: msg.PLMNIdentity{Mcc: rrc.DigitValues(mcc), Mnc: rrc.DigitValues(mnc)}, CellReservedForOperatorUse: "notReserved",
			}},
			TrackingAreaCode: uper.BitsOf(uint64(c.tac()), 16), CellIdentity: uper.BitsOf(uint64(c.identity), 28),
			CellBarred: either[uper.Enum](cfg.Barred, "barred", "notBarred"), IntraFreqReselection: "allowed",
		},
		CellSelectionInfo:  msg.SystemInformationBlockType1CellSelectionInfo{QRxLevMin: -70},
		FreqBandIndicator:  min(cfg.Band, maxShortBand),
		SchedulingInfoList: []msg.SchedulingInfo{{SiPeriodicity: "rf8", SibMappingInfo: []uper.Enum{"sibType3"}}},
		SiWindowLength:     "ms20",
	}
	if c.sib5() != nil {
		sib.SchedulingInfoList[0].SibMappingInfo = append(sib.SchedulingInfoList[0].SibMappingInfo, "sibType5")
	}
	if cfg.Common.Power.PMax != rrc.MaxUplinkPower {
		sib.PMax = &cfg.Common.Power.PMax
	}
	var later msg.SystemInformationBlockType1V890IEs
	if cfg.Band > maxShortBand {
		later.LateNonCriticalExtension = &msg.SystemInformationBlockType1V8h0IEs{
			NonCriticalExtension: &msg.SystemInformationBlockType1V9e0IEs{FreqBandIndicatorV9e0: &cfg.Band},
		}
	}
	if tdd := cfg.Cell.TDD; cfg.Cell.Duplex == phy.TDD {
		sib.TddConfig = &msg.TDDConfig{SubframeAssignment: named("sa", tdd.Assignment), SpecialSubframePatterns: named("ssp", tdd.SpecialSubframe)}
		// Each prefix's last pattern is of Release 11, and has a stand-in for older UEs.
		if tdd.SpecialSubframe == lte.SpecialSubframeConfigurations(cfg.Cell.CP)-1 {
			later.NonCriticalExtension = &msg.SystemInformationBlockType1V920IEs{NonCriticalExtension: &msg.SystemInformationBlockType1V1130IEs{
				TddConfigV1130: &msg.TDDConfigV1130{SpecialSubframePatternsV1130: sib.TddConfig.SpecialSubframePatterns},
			}}
			sib.TddConfig.SpecialSubframePatterns = either[uper.Enum](cfg.Cell.CP == phy.NormalCP, "ssp5", "ssp4")
		}
	}
	if later != (msg.SystemInformationBlockType1V890IEs{}) {
		sib.NonCriticalExtension = &later
	}
	c.addHyperSFN(sib)
	addSSP10(sib, cfg.Cell.TDD)
	return sib
}

func sib2(cfg *CellConfig) *msg.SystemInformationBlockType2 {
	const maxShortEARFCN = 65535
	t := cfg.Timers
	sib := &msg.SystemInformationBlockType2{
		RadioResourceConfigCommon: radioResourcesCommon(&cfg.Cell, &cfg.Common),
		UeTimersAndConstants: msg.UETimersAndConstants{
			T300: named("ms", t.T300), T301: named("ms", t.T301), T310: named("ms", t.T310), T311: named("ms", t.T311),
			N310: named("n", t.N310), N311: named("n", t.N311),
		},
		FreqInfo:                 msg.SystemInformationBlockType2FreqInfo{AdditionalSpectrumEmission: 1},
		MbsfnSubframeConfigList:  mbsfn(&cfg.Cell),
		TimeAlignmentTimerCommon: named("sf", cfg.Common.TimeAlignmentTimer),
	}
	if cfg.Cell.UplinkPRB != 0 {
		sib.FreqInfo.UlBandwidth = named("n", cfg.Cell.UplinkPRB)
	}
	earfcn := cfg.Common.UplinkEARFCN
	if earfcn != 0 {
		sib.FreqInfo.UlCarrierFreq = new(min(earfcn, maxShortEARFCN))
	}
	if earfcn > maxShortEARFCN {
		sib.LateNonCriticalExtension = &msg.SystemInformationBlockType2V8h0IEs{
			NonCriticalExtension: &msg.SystemInformationBlockType2V9e0IEs{UlCarrierFreqV9e0: &earfcn},
		}
	}
	broadcastLargePower(sib, &cfg.Common.Power)
	if b := cfg.Barring; b != nil {
		config := &msg.ACBarringConfig{
			AcBarringFactor: uper.Enum(fmt.Sprintf("p%02d", b.Percent)), AcBarringTime: named("s", b.Time/1000), AcBarringForSpecialAC: "00000",
		}
		sib.AcBarringInfo = &msg.SystemInformationBlockType2AcBarringInfo{AcBarringForMOSignalling: config, AcBarringForMOData: config}
	}
	return sib
}

// mbsfn signals the pattern's shortest period, with an entry for each frame of it that is used.
func mbsfn(cell *lte.Cell) (list []msg.MBSFNSubframeConfig) {
	pattern := cell.MBSFN[:]
	for len(pattern) > 1 && slices.Equal(pattern[:len(pattern)/2], pattern[len(pattern)/2:]) {
		pattern = pattern[:len(pattern)/2]
	}
	for frame, mask := range pattern {
		if mask == 0 {
			continue
		}
		bits := []byte("000000")
		for i, subframe := range rrc.MBSFNSubframes(cell.Duplex) {
			bits[i] += byte(mask >> subframe & 1)
		}
		config := msg.MBSFNSubframeConfig{RadioframeAllocationPeriod: named("n", len(pattern)), RadioframeAllocationOffset: frame}
		config.SubframeAllocation.OneFrame = uper.Bits(bits)
		list = append(list, config)
	}
	return list
}

func radioResourcesCommon(cell *lte.Cell, c *lte.Common) msg.RadioResourceConfigCommonSIB {
	densities := map[int]uper.Enum{
		128: "fourT", 64: "twoT", 32: "oneT", 16: "halfT", 8: "quarterT", 4: "oneEighthT", 2: "oneSixteenthT", 1: "oneThirtySecondT",
	}
	m := msg.RadioResourceConfigCommonSIB{
		RachConfigCommon: rach(&c.RACH),
		BcchConfig:       msg.BCCHConfig{ModificationPeriodCoeff: named("n", c.ModificationCoefficient)},
		PcchConfig:       msg.PCCHConfig{DefaultPagingCycle: named("rf", c.PagingCycle), NB: densities[c.PagingDensity]},
		PrachConfig: msg.PRACHConfigSIB{RootSequenceIndex: c.PRACH.RootSequence, PrachConfigInfo: msg.PRACHConfigInfo{
			PrachConfigIndex: c.PRACH.ConfigIndex, HighSpeedFlag: c.PRACH.HighSpeed,
			ZeroCorrelationZoneConfig: c.PRACH.ZeroCorrelationZone, PrachFreqOffset: c.PRACH.FrequencyOffset,
		}},
		PdschConfigCommon: msg.PDSCHConfigCommon{ReferenceSignalPower: c.ReferenceSignalPower, PB: c.PB},
		PuschConfigCommon: msg.PUSCHConfigCommon{
			PuschConfigBasic: msg.PUSCHConfigCommonPuschConfigBasic{
				NSB: c.PUSCH.Subbands, PuschHoppingOffset: c.PUSCH.HoppingOffset, Enable64QAM: c.PUSCH.Enable64QAM,
				HoppingMode: either[uper.Enum](c.PUSCH.IntraSubframeHopping, "intraAndInterSubFrame", "interSubFrame"),
			},
			UlReferenceSignalsPUSCH: msg.ULReferenceSignalsPUSCH{
				GroupHoppingEnabled: c.PUSCH.GroupHopping, GroupAssignmentPUSCH: c.PUSCH.GroupAssignment,
				SequenceHoppingEnabled: c.PUSCH.SequenceHopping, CyclicShift: c.PUSCH.CyclicShift,
			},
		},
		PucchConfigCommon: msg.PUCCHConfigCommon{
			DeltaPUCCHShift: named("ds", c.PUCCH.DeltaShift), NRBCQI: c.PUCCH.CQIPRBs, NCSAN: c.PUCCH.NCS, N1PUCCHAN: c.PUCCH.N1,
		},
		SoundingRSULConfigCommon: msg.SoundingRSULConfigCommon{Release: uper.Null(!c.SRS.Enabled)},
		UplinkPowerControlCommon: powerCommon(&c.Power),
		UlCyclicPrefixLength:     either[uper.Enum](cell.UplinkCP == phy.NormalCP, "len1", "len2"),
	}
	if delta := c.Power.DeltaFFormat3; delta != 0 {
		m.UplinkPowerControlCommonV1020 = &msg.UplinkPowerControlCommonV1020{
			DeltaFPUCCHFormat3R10: uper.Numbered("deltaF", delta), DeltaFPUCCHFormat1bCSR10: uper.Numbered("deltaF", max(c.Power.DeltaFSelection, 1)),
		}
	}
	if c.PUSCH.Enable64QAM && !c.PUSCH.Category5Only {
		m.PuschConfigCommonV1270 = &msg.PUSCHConfigCommonV1270{Enable64QAMV1270: "true"}
	}
	if c.SRS.Enabled {
		m.SoundingRSULConfigCommon.Setup = &msg.SoundingRSULConfigCommonSetup{
			SrsBandwidthConfig: named("bw", c.SRS.BandwidthConfig), SrsSubframeConfig: named("sc", c.SRS.SubframeConfig),
			AckNackSRSSimultaneousTransmission: c.SRS.SimultaneousAck, SrsMaxUpPts: either[uper.Enum](c.SRS.MaxUpPTS, "true", ""),
		}
	}
	return m
}

func rach(c *lte.RACHConfig) msg.RACHConfigCommon {
	m := msg.RACHConfigCommon{
		PreambleInfo: msg.RACHConfigCommonPreambleInfo{NumberOfRAPreambles: named("n", c.Preambles)},
		PowerRampingParameters: msg.PowerRampingParameters{
			PowerRampingStep: named("dB", c.RampingStep), PreambleInitialReceivedTargetPower: named("dBm", c.InitialTarget),
		},
		RaSupervisionInfo: msg.RACHConfigCommonRaSupervisionInfo{
			PreambleTransMax: named("n", c.MaxTransmissions), RaResponseWindowSize: named("sf", c.RARWindow),
			MacContentionResolutionTimer: named("sf", c.ContentionTimer),
		},
		MaxHARQMsg3Tx: c.MaxMsg3,
	}
	if c.GroupA != c.Preambles {
		m.PreambleInfo.PreamblesGroupAConfig = &msg.RACHConfigCommonPreambleInfoPreamblesGroupAConfig{
			SizeOfRAPreamblesGroupA: named("n", c.GroupA), MessageSizeGroupA: named("b", c.MessageSizeGroupA),
			MessagePowerOffsetGroupB: either(math.IsInf(c.PowerOffsetGroupB, -1), "minusinfinity", uper.Numbered("dB", c.PowerOffsetGroupB)),
		}
	}
	return m
}

func powerCommon(c *lte.PowerCommon) msg.UplinkPowerControlCommon {
	delta := func(i int) uper.Enum { return uper.Numbered("deltaF", c.DeltaF[i]) }
	return msg.UplinkPowerControlCommon{
		P0NominalPUSCH: c.P0PUSCH, P0NominalPUCCH: c.P0PUCCH, DeltaPreambleMsg3: c.DeltaPreambleMsg3 / 2,
		Alpha: alphaName(c.Alpha),
		DeltaFListPUCCH: msg.DeltaFListPUCCH{
			DeltaFPUCCHFormat1: delta(0), DeltaFPUCCHFormat1b: delta(1), DeltaFPUCCHFormat2: delta(2),
			DeltaFPUCCHFormat2a: delta(3), DeltaFPUCCHFormat2b: delta(4),
		},
	}
}

func sib3() *msg.SystemInformationBlockType3 {
	sib := new(msg.SystemInformationBlockType3)
	sib.CellReselectionInfoCommon.QHyst = "dB2"
	sib.CellReselectionServingFreqInfo.CellReselectionPriority = 6
	sib.IntraFreqCellReselectionInfo = msg.SystemInformationBlockType3IntraFreqCellReselectionInfo{QRxLevMin: -70, NeighCellConfig: "01", TReselectionEUTRA: 1}
	return sib
}

func alphaName(alpha float64) uper.Enum {
	return uper.Enum(strings.Replace(fmt.Sprint("al", alpha), ".", "", 1))
}
