package rrc

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// physical performs TS 36.331 5.3.10.6.
func (a *applier) physical(m *msg.PhysicalConfigDedicated) {
	m, codebooks := a.takeLaterCSI(m)
	m = a.brOptions(a.release13(m))
	m = a.coordinated(m)
	a.refuseOthers(uper.Tree(m),
		"pdsch-ConfigDedicated", "pucch-ConfigDedicated", "pusch-ConfigDedicated", "uplinkPowerControlDedicated",
		"tpc-PDCCH-ConfigPUCCH", "tpc-PDCCH-ConfigPUSCH", "cqi-ReportConfig", "soundingRS-UL-ConfigDedicated",
		"antennaInfo", "schedulingRequestConfig", "antennaInfo-r10", "cqi-ReportConfig-r10", "cqi-ReportConfigPCell-v1250",
		"cif-Presence-r10", "antennaInfoUL-r10", "pucch-ConfigDedicated-v1020", "pusch-ConfigDedicated-v1020", "soundingRS-UL-ConfigDedicated-v1020",
		"cqi-ReportConfig-v920", "antennaInfo-v920", "csi-RS-Config-r10", "soundingRS-UL-ConfigDedicatedAperiodic-r10", "uplinkPowerControlDedicated-v1020",
		"epdcch-Config-r11", "pucch-ConfigDedicated-r13", "pusch-ConfigDedicated-r13", "ce-Mode-r13", "pdsch-ConfigDedicated-v1430", "pusch-ConfigDedicated-v1430",
		"pdsch-ConfigDedicated-v1280", "blindPDSCH-Repetition-Config-r15", "semiStaticCFI-Config-r15", "pdsch-ConfigDedicated-v1530", "cqi-ReportConfig-v1530", "must-Config-r14",
		"eimta-MainConfig-r12", "eimta-MainConfigPCell-r12", "pucch-ConfigDedicated-v1250", "uplinkPowerControlDedicated-v1250", "pusch-ConfigDedicated-v1250",
		"schedulingRequestConfig-v1020", "pucch-ConfigDedicated-v1130", "pusch-ConfigDedicated-v1130", "uplinkPowerControlDedicated-v1130", "antennaInfo-v1530",
		"soundingRS-UL-ConfigDedicated-v1310", "soundingRS-UL-ConfigDedicatedAperiodic-v1310", "pdsch-ConfigDedicated-v1310",
		"soundingRS-UL-ConfigDedicatedUpPTsExt-r13", "soundingRS-UL-ConfigDedicatedAperiodicUpPTsExt-r13",
		// Reduced candidates are among the full ones, which are all searched (TS 36.213 9.1.1, 9.1.4).
		"pdcch-CandidateReductions-r13", "additionalSpectrumEmissionCA-r10")
	a.longCovers(m)
	a.dropIdleSecondPort()
	if m.PdschConfigDedicated != nil {
		a.PHY.PA, _ = m.PdschConfigDedicated.PA.Number()
	}
	if m.CifPresenceR10 != nil {
		a.PHY.CIF = *m.CifPresenceR10
	}
	if m.CsiRSConfigR10 != nil {
		a.csiReferenceSignals(m.CsiRSConfigR10)
	}
	a.csi(m)
	a.eimta(m)
	a.laterCSI(&codebooks)
	a.antennas(m)
	if (m.AntennaInfo != nil || m.AntennaInfoR10 != nil) && !reportsRank(&a.PHY) {
		p := &a.PHY.CSI.Periodic
		p.HasRI, p.RIConfigIndex = false, 0
	}
	a.uplinkChannels(m)
	if pucch := m.PucchConfigDedicatedV1020; pucch != nil {
		a.pucchRelease10(pucch)
	}
	a.uplinkMIMO(m)
	a.bandwidthReduced(m)
	a.checkCoordinated()
	a.checkLaterCSI()
	a.checkHARQAck()
	later := a.removeSRSOverrides()
	a.powerControl(m)
	a.modulation(m)
	a.blindRepetitions(m.BlindPDSCHRepetitionConfigR15)
	a.semiStaticCFI(m.SemiStaticCFIConfigR15)
	a.sounding(m, later)
	if config := m.SchedulingRequestConfig; config != nil {
		a.PHY.SR = a.schedulingRequest(config.Setup)
	}
	a.secondPort(m)
	a.antennaSelection(m)
	a.virtualCell(m)
}

// reportsRank reports whether a transmission mode keeps its ri-ConfigIndex.
func reportsRank(d *lte.Dedicated) bool {
	mode := d.TransmissionMode
	return mode == 3 || mode == 4 || mode == 10 || mode == 9 && d.CSI.EMIMO.ClassB() || d.CSI.ReportPMI && (mode == 8 || mode == 9 && d.CSIRS.Ports != 1)
}

// antennas applies the downlink's part of antennaInfo.
func (a *applier) antennas(m *msg.PhysicalConfigDedicated) {
	r8, r10, d := m.AntennaInfo, m.AntennaInfoR10, &a.PHY
	if r8 != nil || r10 != nil {
		defaults := lte.DefaultDedicated(a.cell.Ports)
		d.TransmissionMode, d.CodebookRestriction, d.SecondRestriction = defaults.TransmissionMode, defaults.CodebookRestriction, defaults.SecondRestriction
	}
	switch {
	case r10 != nil && r10.ExplicitValueR10 != nil:
		if a.transmissionMode(r10.ExplicitValueR10.TransmissionModeR10) {
			a.restrict(r10.ExplicitValueR10.CodebookSubsetRestrictionR10)
		}
	case r8 != nil && r8.ExplicitValue != nil:
		if a.transmissionMode(r8.ExplicitValue.TransmissionMode) {
			a.restrict(chosenBits(r8.ExplicitValue.CodebookSubsetRestriction))
		}
	}
	if r9 := m.AntennaInfoV920; r9 != nil && d.TransmissionMode == 8 {
		a.restrict(chosenBits(r9.CodebookSubsetRestrictionV920))
	}
}

// chosenBits returns the value of a choice among bit strings, if it is present.
func chosenBits[T any](choice *T) (bits uper.Bits) {
	if choice != nil {
		bits, _ = uper.Tree(choice).Children[0].Value.(uper.Bits)
	}
	return bits
}

func (a *applier) transmissionMode(name uper.Enum) bool {
	mode := a.PHY.TransmissionMode
	a.set(&mode, "transmissionMode", name)
	a.refuse(mode > lte.HighestMode, fmt.Sprint("transmission mode ", mode))
	ok := mode <= lte.HighestMode &&
		a.require(mode == 1 || mode >= 7 || a.cell.Ports > 1, "TS 36.213 7.1", "transmission mode %d needs two or four antenna ports, and the cell has one", mode) &&
		a.require(mode != 8 || a.cell.CP == phy.NormalCP, "TS 36.213 7.1", "transmission mode 8 needs the normal cyclic prefix")
	if ok {
		a.PHY.TransmissionMode = mode
	}
	return ok
}

// RestrictionBits returns the length of codebookSubsetRestriction (TS 36.213 Table 7.2-1b) in a cell with
// so many ports, or 0 if there is none.
func RestrictionBits(d *lte.Dedicated, ports int) int {
	mode := d.TransmissionMode
	if mode == 9 {
		ports = d.CSIRS.Ports
	}
	switch {
	case mode == 10 || mode == 9 && d.CSI.EMIMO.OwnsRestriction(): // the processes and resources have their own
		return 0
	case mode >= 8 && !d.CSI.ReportPMI && (mode == 8 || !d.CSI.EMIMO.ClassB()):
		return 0
	case mode >= 8 && ports == 4 && d.CSI.FourPortsR12:
		return either(mode == 8, 64, 96)
	}
	return map[int][lte.MaxCSIPorts + 1]int{
		3: {2: 2, 4: 4}, 4: {2: 6, 4: 64}, 5: {2: 4, 4: 16}, 6: {2: 4, 4: 16}, 8: {2: 6, 4: 32}, 9: {2: 6, 4: 64, 8: 109},
	}[mode][ports]
}

func (a *applier) restrict(restriction uper.Bits) {
	d := &a.PHY
	bits := RestrictionBits(d, a.cell.Ports)
	if bits == 0 || restriction == "" || !a.require(len(restriction) == bits, "TS 36.213 Table 7.2-1b",
		"codebookSubsetRestriction has %d bits; mode %v on these ports has %d", len(restriction), either[any](d.TransmissionMode == 9, "9 or 10", d.TransmissionMode), bits) {
		return
	}
	d.CodebookRestriction = restriction.Uint()
	if bits > 64 {
		d.CodebookRestriction, d.SecondRestriction = restriction[bits-lte.FirstIndexBits:].Uint(), restriction[:bits-lte.FirstIndexBits].Uint()
	}
}

func (a *applier) uplinkChannels(m *msg.PhysicalConfigDedicated) {
	if pucch := m.PucchConfigDedicated; pucch != nil {
		a.ackRepetition(pucch.AckNackRepetition.Setup)
		a.PHY.AckMultiplexing = pucch.TddAckNackFeedbackMode == "multiplexing"
	}
	if pusch := m.PuschConfigDedicated; pusch != nil {
		ack, ri, cqi := pusch.BetaOffsetACKIndex, pusch.BetaOffsetRIIndex, pusch.BetaOffsetCQIIndex
		if a.validOffsets(ack, ri, cqi) {
			a.PHY.BetaAck, a.PHY.BetaRI, a.PHY.BetaCQI = ack, ri, cqi
		}
	}
}

func (a *applier) powerControl(m *msg.PhysicalConfigDedicated) {
	if p := m.UplinkPowerControlDedicated; p != nil {
		a.PHY.Power = lte.PowerDedicated{
			P0PUSCH: p.P0UEPUSCH, P0PUCCH: p.P0UEPUCCH, SRSOffset: p.PSRSOffset, FilterCoefficient: DefaultFilterCoefficient,
			DeltaMCS: p.DeltaMCSEnabled == "en1", Accumulation: p.AccumulationEnabled, AperiodicSRSOffset: a.PHY.Power.AperiodicSRSOffset,
		}
		a.set(&a.PHY.Power.FilterCoefficient, "filterCoefficient", p.FilterCoefficient)
	}
	if p := m.UplinkPowerControlDedicatedV1020; p != nil {
		a.PHY.Power.AperiodicSRSOffset = *cmp.Or(p.PSRSOffsetApR10, new(DefaultAperiodicSRSOffset)) - DefaultAperiodicSRSOffset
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

func (a *applier) schedulingRequest(m *msg.SchedulingRequestConfigSetup) lte.SRConfig {
	if m == nil || !a.format1Resource("sr-PUCCH-ResourceIndex", m.SrPUCCHResourceIndex) {
		return lte.SRConfig{}
	}
	sr := lte.SRConfig{Enabled: true, Resource: m.SrPUCCHResourceIndex, ConfigIndex: m.SrConfigIndex, MaxTransmissions: 4}
	a.set(&sr.MaxTransmissions, "dsr-TransMax", m.DsrTransMax)
	return sr
}
