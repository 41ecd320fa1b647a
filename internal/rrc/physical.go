package rrc

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/asn1/uper"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// maxTransmissionMode is the highest that the PHY has.
const maxTransmissionMode = 4

// physical performs TS 36.331 5.3.10.6.
func (a *applier) physical(m *msg.PhysicalConfigDedicated) {
	a.refuseOthers(uper.Tree(m),
		"pdsch-ConfigDedicated", "pucch-ConfigDedicated", "pusch-ConfigDedicated", "uplinkPowerControlDedicated",
		"tpc-PDCCH-ConfigPUCCH", "tpc-PDCCH-ConfigPUSCH", "cqi-ReportConfig", "soundingRS-UL-ConfigDedicated",
		"antennaInfo", "schedulingRequestConfig", "antennaInfo-r10", "cqi-ReportConfig-r10", "cqi-ReportConfigPCell-v1250",
		"antennaInfoUL-r10", "pucch-ConfigDedicated-v1020", "pusch-ConfigDedicated-v1020", "soundingRS-UL-ConfigDedicated-v1020",
		// These concern only DRX, or features that are refused where they are turned on.
		"cqi-ReportConfig-v920", "antennaInfo-v920", "schedulingRequestConfig-v1020", "uplinkPowerControlDedicated-v1020",
		"additionalSpectrumEmissionCA-r10", "csi-RS-ConfigNZPToReleaseList-r11", "csi-RS-ConfigZPToReleaseList-r11")
	if m.PdschConfigDedicated != nil {
		a.PHY.PA, _ = m.PdschConfigDedicated.PA.Number()
	}
	a.antennas(m)
	a.csi(m)
	a.uplinkChannels(m)
	a.uplinkRelease10(m)
	a.powerControl(m)
	if config := m.SoundingRSULConfigDedicated; config != nil {
		a.PHY.SRS = a.sounding(config.Setup)
	}
	if config := m.SchedulingRequestConfig; config != nil {
		a.PHY.SR = a.schedulingRequest(config.Setup)
	}
}

// antennas ignores ue-TransmitAntennaSelection, which srsENB sets up whatever the
// UE can do. A grant for the first antenna is an ordinary one (TS 36.212 5.3.3.2).
func (a *applier) antennas(m *msg.PhysicalConfigDedicated) {
	r8, r10 := m.AntennaInfo, m.AntennaInfoR10
	if r8 == nil && r10 == nil {
		return
	}
	defaults := lte.DefaultDedicated(a.cell.Ports)
	a.PHY.TransmissionMode, a.PHY.CodebookRestriction = defaults.TransmissionMode, defaults.CodebookRestriction
	switch {
	case r10 != nil && r10.ExplicitValueR10 != nil:
		info := r10.ExplicitValueR10
		a.transmissionMode(info.TransmissionModeR10, info.CodebookSubsetRestrictionR10)
	case r8 != nil && r8.ExplicitValue != nil:
		info := r8.ExplicitValue
		var restriction uper.Bits
		if info.CodebookSubsetRestriction != nil {
			restriction, _ = uper.Tree(info.CodebookSubsetRestriction).Children[0].Value.(uper.Bits)
		}
		a.transmissionMode(info.TransmissionMode, restriction)
	}
}

// RestrictionBits returns the length of codebookSubsetRestriction (TS 36.213 Table 7.2-1b), or 0 if there is none.
func RestrictionBits(mode, ports int) int {
	switch {
	case mode == 3:
		return ports
	case mode == 4 && ports == 2:
		return 6
	case mode == 4:
		return 64
	}
	return 0
}

func (a *applier) transmissionMode(name uper.Enum, restriction uper.Bits) {
	mode, ports := a.PHY.TransmissionMode, a.cell.Ports
	a.set(&mode, "transmissionMode", name)
	a.refuse(mode > maxTransmissionMode, fmt.Sprint("transmission mode ", mode))
	if mode > maxTransmissionMode || !a.require(mode == 1 || ports > 1, "TS 36.213 7.1",
		"transmission mode %d needs two or four antenna ports, and the cell has one", mode) {
		return
	}
	a.PHY.TransmissionMode = mode
	if bits := RestrictionBits(mode, ports); bits > 0 && restriction != "" && a.require(len(restriction) == bits, "TS 36.213 Table 7.2-1b",
		"codebookSubsetRestriction has %d bits; mode %d on %d ports has %d", len(restriction), mode, ports, bits) {
		a.PHY.CodebookRestriction = restriction.Uint()
	}
}

func (a *applier) csi(m *msg.PhysicalConfigDedicated) {
	if r8 := m.CqiReportConfig; r8 != nil {
		a.PHY.CSI.EPREOffset = 2 * r8.NomPDSCHRSEPREOffset
		a.aperiodic(r8.CqiReportModeAperiodic) // its absence releases it
		if r8.CqiReportPeriodic != nil {
			a.PHY.CSI.Periodic = a.periodic(r8.CqiReportPeriodic.Setup)
		}
	}
	if r10 := m.CqiReportConfigR10; r10 != nil {
		a.csiRelease10(r10)
	}
	if r12 := m.CqiReportConfigPCellV1250; r12 != nil {
		a.refuseOthers(uper.Tree(r12), "altCQI-Table-r12")
		a.PHY.QAM256 = r12.AltCQITableR12 == "allSubframes"
		a.refuse(r12.AltCQITableR12 != "" && !a.PHY.QAM256, "altCQI-Table-r12 for a set of subframes")
	}
}

func (a *applier) csiRelease10(m *msg.CQIReportConfigR10) {
	a.refuseOthers(uper.Tree(m), "cqi-ReportAperiodic-r10", "nomPDSCH-RS-EPRE-Offset", "cqi-ReportPeriodic-r10", "pmi-RI-Report-r9")
	a.PHY.CSI.EPREOffset = 2 * m.NomPDSCHRSEPREOffset
	if config := m.CqiReportAperiodicR10; config != nil {
		a.aperiodic(cmp.Or(config.Setup, &msg.CQIReportAperiodicR10Setup{}).CqiReportModeAperiodicR10)
	}
	if m.CqiReportPeriodicR10 == nil {
		return
	}
	a.PHY.CSI.Periodic = lte.PeriodicCSI{}
	if r10 := m.CqiReportPeriodicR10.Setup; r10 != nil {
		a.refuse(r10.CqiPUCCHResourceIndexP1R10 != nil, "cqi-PUCCH-ResourceIndexP1-r10")
		a.refuse(r10.CsiConfigIndexR10 != nil && r10.CsiConfigIndexR10.Setup != nil, "csi-ConfigIndex-r10")
		r8 := msg.CQIReportPeriodicSetup{
			CqiPUCCHResourceIndex: r10.CqiPUCCHResourceIndexR10, CqiPmiConfigIndex: r10.CqiPmiConfigIndex,
			RiConfigIndex: r10.RiConfigIndex, SimultaneousAckNackAndCQI: r10.SimultaneousAckNackAndCQI,
		}
		if subband := r10.CqiFormatIndicatorPeriodicR10.SubbandCQIR10; subband != nil {
			r8.CqiFormatIndicatorPeriodic.SubbandCQI = &msg.CQIReportPeriodicSetupCqiFormatIndicatorPeriodicSubbandCQI{K: subband.K}
		}
		a.PHY.CSI.Periodic = a.periodic(&r8)
	}
}

func (a *applier) aperiodic(name uper.Enum) {
	a.PHY.CSI.Aperiodic = 0
	if mode := Number(name); slices.Contains([]int{12, 20, 22, 30, 31}, mode) {
		a.PHY.CSI.Aperiodic = lte.CSIMode(mode)
	} else {
		a.refuse(name != "", "the aperiodic reporting mode "+string(name))
	}
}

func (a *applier) periodic(m *msg.CQIReportPeriodicSetup) lte.PeriodicCSI {
	if m == nil {
		return lte.PeriodicCSI{}
	}
	p := lte.PeriodicCSI{Enabled: true, Resource: m.CqiPUCCHResourceIndex, ConfigIndex: m.CqiPmiConfigIndex, SimultaneousAck: m.SimultaneousAckNackAndCQI}
	if subband := m.CqiFormatIndicatorPeriodic.SubbandCQI; subband != nil {
		p.SubbandCycles = subband.K
	}
	if m.RiConfigIndex != nil {
		p.HasRI, p.RIConfigIndex = true, *m.RiConfigIndex
	}
	defined := p.ConfigIndex < [...]int{phy.FDD: 542, phy.TDD: 316}[a.cell.Duplex] && p.ConfigIndex != 317
	if a.require(defined, "TS 36.213 7.2.2", "cqi-pmi-ConfigIndex %d is reserved in %s", p.ConfigIndex, a.cell.Duplex) &&
		a.require(p.RIConfigIndex < 966, "TS 36.213 Table 7.2.2-1B", "ri-ConfigIndex %d is reserved", p.RIConfigIndex) &&
		a.require(p.Resource/lte.SubcarriersPerRB < a.cell.ULPRB(), "TS 36.211 5.4.3",
			"cqi-PUCCH-ResourceIndex %d lies outside the uplink's %d PRB", p.Resource, a.cell.ULPRB()) {
		return p
	}
	return lte.PeriodicCSI{}
}

func (a *applier) uplinkChannels(m *msg.PhysicalConfigDedicated) {
	if pucch := m.PucchConfigDedicated; pucch != nil {
		a.refuse(pucch.AckNackRepetition.Setup != nil, "ackNackRepetition")
		a.PHY.AckMultiplexing = pucch.TddAckNackFeedbackMode == "multiplexing"
	}
	if pusch := m.PuschConfigDedicated; pusch != nil {
		ack, ri, cqi := pusch.BetaOffsetACKIndex, pusch.BetaOffsetRIIndex, pusch.BetaOffsetCQIIndex
		if a.require(ack < 15 && ri < 13 && cqi > 1, "TS 36.213 8.6.3",
			"of the offset indices %d (ACK), %d (RI) and %d (CQI), one is reserved", ack, ri, cqi) {
			a.PHY.BetaAck, a.PHY.BetaRI, a.PHY.BetaCQI = ack, ri, cqi
		}
	}
}

// uplinkRelease10 accepts the extensions as long as they leave one antenna on one carrier as it was.
func (a *applier) uplinkRelease10(m *msg.PhysicalConfigDedicated) {
	if info := m.AntennaInfoULR10; info != nil {
		a.refuse(info.TransmissionModeULR10 != "" && info.TransmissionModeULR10 != "tm1", "uplink MIMO (transmissionModeUL-r10)")
	}
	if srs := m.SoundingRSULConfigDedicatedV1020; srs != nil {
		a.refuse(srs.SrsAntennaPortR10 != "an1", "sounding on several antenna ports")
	}
	if pucch := m.PucchConfigDedicatedV1020; pucch != nil {
		a.refuseOthers(uper.Tree(pucch), "pucch-Format-r10")
		a.refuse(pucch.PucchFormatR10 != nil && a.cell.Duplex == phy.TDD, "pucch-Format-r10")
	}
	if pusch := m.PuschConfigDedicatedV1020; pusch != nil {
		a.refuseOthers(uper.Tree(pusch), "betaOffsetMC-r10")
	}
}

func (a *applier) powerControl(m *msg.PhysicalConfigDedicated) {
	if p := m.UplinkPowerControlDedicated; p != nil {
		a.PHY.Power = lte.PowerDedicated{
			P0PUSCH: p.P0UEPUSCH, P0PUCCH: p.P0UEPUCCH, SRSOffset: p.PSRSOffset, FilterCoefficient: DefaultFilterCoefficient,
			DeltaMCS: p.DeltaMCSEnabled == "en1", Accumulation: p.AccumulationEnabled,
		}
		a.set(&a.PHY.Power.FilterCoefficient, "filterCoefficient", p.FilterCoefficient)
	}
	if config := m.TpcPDCCHConfigPUCCH; config != nil {
		a.PHY.TPCPUCCH = tpc(config.Setup)
	}
	if config := m.TpcPDCCHConfigPUSCH; config != nil {
		a.PHY.TPCPUSCH = tpc(config.Setup)
	}
}

// DefaultFilterCoefficient is the k of a layer 3 filter that is given none.
const DefaultFilterCoefficient = 4

func tpc(m *msg.TPCPDCCHConfigSetup) lte.TPCConfig {
	if m == nil {
		return lte.TPCConfig{}
	}
	index := &m.TpcIndex
	return lte.TPCConfig{
		RNTI: lte.RNTI(m.TpcRNTI.Uint()), Index: *cmp.Or(index.IndexOfFormat3, index.IndexOfFormat3A),
		Format3A: index.IndexOfFormat3A != nil,
	}
}

func (a *applier) sounding(m *msg.SoundingRSULConfigDedicatedSetup) lte.SRSDedicated {
	if m == nil || !a.require(m.SrsConfigIndex < [...]int{phy.FDD: 637, phy.TDD: 645}[a.cell.Duplex], "TS 36.213 8.2",
		"srs-ConfigIndex %d is reserved in %s", m.SrsConfigIndex, a.cell.Duplex) {
		return lte.SRSDedicated{}
	}
	return lte.SRSDedicated{
		Enabled: true, Bandwidth: Number(m.SrsBandwidth), HoppingBandwidth: Number(m.SrsHoppingBandwidth),
		Position: m.FreqDomainPosition, Indefinite: m.Duration, ConfigIndex: m.SrsConfigIndex,
		Comb: m.TransmissionComb, CyclicShift: Number(m.CyclicShift),
	}
}

func (a *applier) schedulingRequest(m *msg.SchedulingRequestConfigSetup) lte.SRConfig {
	if m == nil || !a.require(format1Fits(a.cell, a.common.PUCCH, m.SrPUCCHResourceIndex), "TS 36.211 5.4.3",
		"sr-PUCCH-ResourceIndex %d lies outside the uplink's %d PRB", m.SrPUCCHResourceIndex, a.cell.ULPRB()) {
		return lte.SRConfig{}
	}
	sr := lte.SRConfig{Enabled: true, Resource: m.SrPUCCHResourceIndex, ConfigIndex: m.SrConfigIndex, MaxTransmissions: 4}
	a.set(&sr.MaxTransmissions, "dsr-TransMax", m.DsrTransMax)
	return sr
}
