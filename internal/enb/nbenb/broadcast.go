package nbenb

import (
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/nbstack/nbmsg"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// The carrier is in band 8.
const (
	EARFCN       = 3625
	uplinkEARFCN = EARFCN + 18000
	band         = 8
)

// The link budget. With the NRS at nrsPower and a UE's noise at -125 dBm, an SNR of 20 dB is a path loss of 120 dB. There a UE
// reaches its full power on 12 tones, and the eNB gets receivedPower on each.
const (
	nrsPower      = 15
	receivedPower = -108
	ueNoise       = -125
)

// levelSNRs are the highest of each coverage level, in dB.
var levelSNRs = [nbiot.MaxLevels]int{20, 7, -3}

// plan makes the system information, and reads the cell's own configuration from it.
func (e *ENB) plan() error {
	c := &e.config
	const sixteenRepetitions = 2 // of 208 bits
	e.cell = nbiot.Cell{PCI: c.PCI, Ports: c.Ports, MIB: nbiot.MIB{Mode: c.Mode, SIB1: sixteenRepetitions}}
	switch c.Mode {
	case nbiot.InBandSamePCI:
		e.cell.CRSSequence = 18
		e.cell.Raster = nbiot.RasterOf(e.cell.CRSSequence)
	case nbiot.InBandDifferentPCI:
		e.cell.Raster = -7500
	case nbiot.GuardBand:
		e.cell.Raster = -2500
	case nbiot.Standalone:
	}
	if err := e.cell.Check(); err != nil {
		return err
	}
	for level, highest := range levelSNRs {
		e.levels[level] = newLink(c, &e.cell, min(c.SNR, float64(highest)))
	}
	e.tx = nbdl.NewTransmitter(&e.cell)
	e.broadcastSIB1()
	e.broadcast(1, &nbmsg.BCCHDLSCHMessageTypeNBC1{SystemInformationR13: &nbmsg.SystemInformationNB{
		CriticalExtensions: nbmsg.SystemInformationNBCriticalExtensions{SystemInformationR13: &nbmsg.SystemInformationNBR13IEs{
			SibTypeAndInfoR13: []nbmsg.SystemInformationNBR13IEsSibTypeAndInfoR13Item{{Sib2R13: e.sib2()}},
		}},
	}})
	return e.err
}

func encode[T any](e *ENB, message *T) []byte {
	data, err := uper.Encode(message)
	e.check(err)
	return data
}

func (e *ENB) broadcast(message int, c1 *nbmsg.BCCHDLSCHMessageTypeNBC1) {
	data := encode(e, &nbmsg.BCCHDLSCHMessageNB{Message: nbmsg.BCCHDLSCHMessageTypeNB{C1: c1}})
	_, err := e.serving.Receive(&e.cell, e.now, message, data)
	e.check(err)
	e.tx.SetBroadcast(message, data)
}

// broadcastSIB1 is repeated whenever hyperSFN-MSB changes.
func (e *ENB) broadcastSIB1() {
	core := e.Core.Config()
	mcc, mnc, _ := strings.Cut(core.PLMN.String(), "-")
	si := nbmsg.SchedulingInfoNBR13{SiPeriodicityR13: "rf64", SiRepetitionPatternR13: "every8thRF", SibMappingInfoR13: []uper.Enum{}, SiTBR13: "b328"}
	window := uper.Enum("ms160")
	switch snr := e.config.SNR; {
	case snr < -11:
		window, si.SiPeriodicityR13, si.SiRepetitionPatternR13 = "ms1600", "rf512", "every2ndRF"
	case snr < 3:
		window, si.SiPeriodicityR13, si.SiRepetitionPatternR13 = "ms640", "rf256", "every2ndRF"
	}
	sib := &nbmsg.SystemInformationBlockType1NB{
		HyperSFNMSBR13: uper.BitsOf(uint64(e.now/nbiot.MIBPeriod), 8),
		CellAccessRelatedInfoR13: nbmsg.SystemInformationBlockType1NBCellAccessRelatedInfoR13{
			PlmnIdentityListR13: []nbmsg.PLMNIdentityInfoNBR13{{
				PlmnIdentityR13: nbmsg.PLMNIdentity{Mcc: rrc.DigitValues(mcc), Mnc: rrc.DigitValues(mnc)}, CellReservedForOperatorUseR13: "notReserved",
			}},
			TrackingAreaCodeR13: uper.BitsOf(uint64(core.TAC), 16), CellIdentityR13: uper.BitsOf(uint64(1<<8+e.cell.PCI), 28),
			CellBarredR13: "notBarred", IntraFreqReselectionR13: "allowed",
		},
		CellSelectionInfoR13: nbmsg.SystemInformationBlockType1NBCellSelectionInfoR13{QRxLevMinR13: -70, QQualMinR13: -34},
		FreqBandIndicatorR13: band, SchedulingInfoListR13: []nbmsg.SchedulingInfoNBR13{si}, SiWindowLengthR13: window,
	}
	if e.cell.Mode.InBand() {
		sib.EutraControlRegionSizeR13 = "n3"
	}
	if e.cell.Mode == nbiot.InBandSamePCI {
		sib.NrsCRSPowerOffsetR13 = "dB0"
	}
	if e.config.Bitmap {
		sib.DownlinkBitmapR13 = &nbmsg.DLBitmapNBR13{SubframePattern10R13: "1101111011"}
	}
	e.broadcast(0, &nbmsg.BCCHDLSCHMessageTypeNBC1{SystemInformationBlockType1R13: sib})
}

// maxRepetitions returns R_max of a link's search spaces. Their period is twice that.
func (l *link) maxRepetitions() uper.Enum { return uper.Numbered("r", max(l.controlRepetitions(), 8)) }

func (e *ENB) sib2() *nbmsg.SystemInformationBlockType2NBR13 {
	const lowestRSRP = -140
	config := nbmsg.RadioResourceConfigCommonSIBNBR13{
		RachConfigCommonR13: nbmsg.RACHConfigCommonNBR13{
			PreambleTransMaxCER13:     "n20",
			PowerRampingParametersR13: nbmsg.PowerRampingParameters{PowerRampingStep: "dB2", PreambleInitialReceivedTargetPower: uper.Numbered("dBm", receivedPower)},
		},
		BcchConfigR13: nbmsg.BCCHConfigNBR13{ModificationPeriodCoeffR13: "n16"},
		PcchConfigR13: nbmsg.PCCHConfigNBR13{DefaultPagingCycleR13: "rf128", NBR13: "one16thT", NpdcchNumRepetitionPagingR13: e.levels[2].maxRepetitions()},
		NprachConfigR13: nbmsg.NPRACHConfigSIBNBR13{
			NprachCPLengthR13: "us266dot7", RsrpThresholdsPrachInfoListR13: []int{ueNoise + levelSNRs[1] - lowestRSRP, ueNoise + levelSNRs[2] - lowestRSRP},
		},
		NpdschConfigCommonR13:       nbmsg.NPDSCHConfigCommonNBR13{NrsPowerR13: nrsPower},
		UplinkPowerControlCommonR13: nbmsg.UplinkPowerControlCommonNBR13{P0NominalNPUSCHR13: receivedPower, AlphaR13: "al1"},
	}
	npusch := &config.NpuschConfigCommonR13
	npusch.UlReferenceSignalsNPUSCHR13.GroupHoppingEnabledR13 = e.config.GroupHopping
	for level, r := range [...]nbiot.NPRACH{
		{Period: 80, Start: 8, Offset: 36, Repetitions: 2}, {Period: 320, Start: 8, Offset: 24, Repetitions: 4}, {Period: 640, Start: 8, Offset: 12, Repetitions: 16},
	} {
		l := &e.levels[level]
		config.NprachConfigR13.NprachParametersListR13 = append(config.NprachConfigR13.NprachParametersListR13, nbmsg.NPRACHParametersNBR13{
			NprachPeriodicityR13: uper.Numbered("ms", r.Period), NprachStartTimeR13: uper.Numbered("ms", r.Start),
			NprachSubcarrierOffsetR13: uper.Numbered("n", r.Offset), NprachNumSubcarriersR13: "n12", NprachSubcarrierMSG3RangeStartR13: "one",
			MaxNumPreambleAttemptCER13: "n6", NumRepetitionsPerPreambleAttemptR13: uper.Numbered("n", r.Repetitions),
			NpdcchNumRepetitionsRAR13: l.maxRepetitions(), NpdcchStartSFCSSRAR13: "v2", NpdcchOffsetRAR13: "zero",
		})
		config.RachConfigCommonR13.RachInfoListR13 = append(config.RachConfigCommonR13.RachInfoListR13,
			nbmsg.RACHInfoNBR13{RaResponseWindowSizeR13: "pp10", MacContentionResolutionTimerR13: "pp64"})
		npusch.AckNACKNumRepetitionsMsg4R13 = append(npusch.AckNACKNumRepetitionsMsg4R13, uper.Numbered("r", l.ackRepetitions()))
	}
	if e.config.Gaps {
		config.DlGapR13 = &nbmsg.DLGapConfigNBR13{DlGapThresholdR13: "n32", DlGapPeriodicityR13: "sf128", DlGapDurationCoeffR13: "oneEighth"}
	}
	sib := &nbmsg.SystemInformationBlockType2NBR13{
		RadioResourceConfigCommonR13: config, TimeAlignmentTimerCommonR13: "infinity",
		UeTimersAndConstantsR13: nbmsg.UETimersAndConstantsNBR13{T300R13: "ms60000", T301R13: "ms25000", T310R13: "ms8000", N310R13: "n10", T311R13: "ms30000", N311R13: "n1"},
		FreqInfoR13:             nbmsg.SystemInformationBlockType2NBR13FreqInfoR13{AdditionalSpectrumEmissionR13: 1},
	}
	if e.cell.Mode != nbiot.Standalone {
		sib.FreqInfoR13.UlCarrierFreqR13 = &nbmsg.CarrierFreqNBR13{CarrierFreqR13: uplinkEARFCN, CarrierFreqOffsetR13: "v-2"}
	}
	return sib
}

// page sends each of the core's pages at the UE's first occasion that has room. It books well ahead, to come before the connections.
func (e *ENB) page() {
	const ahead, mostRecords = 500, 8
	for page, ok := e.Core.NextPage(); ok; page, ok = e.Core.NextPage() {
		if !slices.Contains(e.pages, page) {
			e.pages = append(e.pages, page)
		}
	}
	var paging nbmsg.PagingNB
	var due []epc.Page
	occasion, l := e.now+ahead, &e.levels[nbiot.MaxLevels-1]
	for _, p := range e.pages {
		edrx := rrc.EDRX{Cycle: p.Cycle, Window: p.Window, MTMSI: p.GUTI.MTMSI}
		if len(due) < mostRecords && e.serving.Paging.Occasion(&e.cell, occasion, rrc.PagingID(p.IMSI), edrx) {
			record := nbmsg.PagingRecordNBR13{UeIdentityR13: nbmsg.PagingUEIdentity{STMSI: nbrrc.STMSI(p.GUTI.MMECode, p.GUTI.MTMSI)}}
			due, paging.PagingRecordListR13 = append(due, p), append(paging.PagingRecordListR13, record)
		}
	}
	if due == nil {
		return
	}
	data := encode(e, &nbmsg.PCCHMessageNB{Message: nbmsg.PCCHMessageTypeNB{C1: &nbmsg.PCCHMessageTypeNBC1{PagingR13: new(paging)}}})
	space := e.serving.Paging.Space(occasion)
	at, ok := e.cell.NextCandidate(space, occasion, space.Max)
	d := l.whole(len(data)).dci(nbiot.N2, nbiot.PRNTI, at)
	if a, err := e.cell.Assignment(&d); ok && err == nil && e.booked.downlinkFree(at.Start, a.End) {
		e.sendDCI(&d)
		e.sendTB(a, data)
		e.pages = slices.DeleteFunc(e.pages, func(p epc.Page) bool { return slices.Contains(due, p) })
	}
}
