package network

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// limitAntennas takes from a configuration the ports, SRS and identities that the UE has not claimed.
func (c Capabilities) limitAntennas(d *lte.Dedicated) {
	if !c.Has("twoAntennaPortsForPUCCH-r10") {
		d.SecondPort = nil
	}
	if !c.Has("ul-CoMP-r11") {
		d.VirtualCell, d.Power.SRSOffset = lte.VirtualCell{}, min(d.Power.SRSOffset, lastRelease10Offset)
	}
	s := &d.AntennaSelection
	if c.UplinkLayers() < 2 || !c.Has("ue-TxAntennaSelection-SRS-1T4R-r15") && (s.OneOfFour || s.Pairs > 0) {
		*s = lte.AntennaSelection{}
	}
	claimed := func(s *lte.SRSDedicated) bool {
		return int(s.Ports) <= c.UplinkLayers() && (!s.FourCombs && s.ExtraUpPTS == 0 || c.Has("srs-Enhancements-r13"))
	}
	if !claimed(&d.SRS) {
		d.SRS = lte.SRSDedicated{}
	}
	if !claimed(d.SRSFor(lte.ByGrant)) || !claimed(d.SRSFor(lte.ByAssignment)) {
		d.AperiodicSRS = lte.AperiodicSRS{}
	}
	if c.UplinkLayers() < 2 || !claimed(d.SRSFor(lte.ByFormat4)) {
		d.Format4SRS = nil
	}
}

// lastRelease10Offset is the highest pSRS-Offset without a suffix.
const lastRelease10Offset = 15

func listed(l *lte.ResourceList) []int { return l.Values[:l.Count] }

func only(l lte.ResourceList) *int { return either(l.Count > 0, &l.Values[0], nil) }

// signalAntennas completes a message with the uplink's ports, antennas and virtual identities, where there are or were any.
func signalAntennas(r *msg.RadioResourceConfigDedicated, was, d *lte.Dedicated) {
	m := r.PhysicalConfigDedicated
	signalSRS(m, was, d)
	if d.SecondPort != nil || was.SecondPort != nil {
		signalSecondPort(r, d)
	}
	if s := d.AntennaSelection; s.Enabled {
		loop := either[uper.Enum](s.ClosedLoop, "closedLoop", "openLoop")
		if m.AntennaInfoR10 != nil {
			m.AntennaInfoR10.ExplicitValueR10.UeTransmitAntennaSelection = msg.AntennaInfoDedicatedR10UeTransmitAntennaSelection{Setup: loop}
		} else {
			m.AntennaInfo.ExplicitValue.UeTransmitAntennaSelection = msg.AntennaInfoDedicatedUeTransmitAntennaSelection{Setup: loop}
		}
	}
	switch s := d.AntennaSelection; {
	case s.OneOfFour || s.Pairs > 0:
		m.AntennaInfoV1530 = &msg.AntennaInfoDedicatedV1530{Setup: &msg.AntennaInfoDedicatedV1530Setup{
			UeTxAntennaSelectionSRS1T4RConfigR15: uper.Null(s.OneOfFour), UeTxAntennaSelectionSRS2T4RNrOfPairsR15: [...]uper.Enum{2: "two", 3: "three"}[s.Pairs],
		}}
	case was.AntennaSelection.OneOfFour || was.AntennaSelection.Pairs > 0:
		m.AntennaInfoV1530 = &msg.AntennaInfoDedicatedV1530{Release: true}
	}
	if d.VirtualCell != was.VirtualCell {
		signalVirtualCell(m, d.VirtualCell)
	}
}

func signalVirtualCell(m *msg.PhysicalConfigDedicated, v lte.VirtualCell) {
	pusch, pucch := &extend(&m.PuschConfigDedicatedV1130).PuschDMRSR11, extend(&extend(&m.PucchConfigDedicatedV1130).NPUCCHParamR11)
	pusch.Release, pucch.Release = uper.Null(!v.HasPUSCH), uper.Null(!v.HasPUCCH)
	if v.HasPUSCH {
		pusch.Setup = &msg.PUSCHConfigDedicatedV1130PuschDMRSR11Setup{NPUSCHIdentityR11: int(v.PUSCH), NDMRSCSHIdentityR11: int(v.CyclicShift)}
	}
	if v.HasPUCCH {
		pucch.Setup = &msg.PUCCHConfigDedicatedV1130NPUCCHParamR11Setup{NPUCCHIdentityR11: int(v.PUCCH), N1PUCCHANR11: int(v.N1)}
	}
}

func signalSecondPort(r *msg.RadioResourceConfigDedicated, d *lte.Dedicated) {
	m, p := r.PhysicalConfigDedicated, cmp.Or(d.SecondPort, new(lte.SecondPort))
	if m.PucchConfigDedicatedV1020 == nil { // its fields are released unless they are repeated
		signalFeedback(m, &lte.PUCCHDedicated{SimultaneousPUSCH: !d.PUCCH.SimultaneousPUSCH}, &d.PUCCH)
	}
	r10 := m.PucchConfigDedicatedV1020
	r10.TwoAntennaPortActivatedPUCCHFormat1a1bR10, r10.N1PUCCHANRepP1R10 = either[uper.Enum](p.Format1a1b, "true", ""), either(d.PUCCH.Repetitions > 0, only(p.Repetition), nil)
	if format := r10.PucchFormatR10; format != nil && format.Format3R10 != nil {
		two := extend(&format.Format3R10.TwoAntennaPortActivatedPUCCHFormat3R13)
		two.Release = p.Format3.Count == 0
		if !two.Release {
			extend(&two.Setup).N3PUCCHANListP1R13 = listed(&p.Format3)
		}
	}
	selection := extend(&extend(&m.PucchConfigDedicatedV1130).N1PUCCHANCSV1130)
	selection.Release = p.Selection.Count == 0 || !uper.Null(d.PUCCH.Release10Selection)
	if !selection.Release {
		extend(&selection.Setup).N1PUCCHANCSListP1R11 = listed(&p.Selection)
	}
	m.SchedulingRequestConfigV1020 = &msg.SchedulingRequestConfigV1020{SrPUCCHResourceIndexP1R10: only(p.SR)}
	if csi := m.CqiReportConfigR10; csi != nil && csi.CqiReportPeriodicR10.Setup != nil {
		csi.CqiReportPeriodicR10.Setup.CqiPUCCHResourceIndexP1R10 = only(p.CSI)
	}
	if sps := r.SpsConfig; sps != nil && sps.SpsConfigDL.Setup != nil && p.SPS.Count > 0 {
		extend(&extend(&sps.SpsConfigDL.Setup.TwoAntennaPortActivatedR10).Setup).N1PUCCHANPersistentListP1R10 = listed(&p.SPS)
	}
	power := extend(&m.UplinkPowerControlDedicatedV1020)
	power.PSRSOffsetApR10 = new(min(d.Power.AperiodicSRSOffset+rrc.DefaultAperiodicSRSOffset, lastRelease10Offset))
	power.DeltaTxDOffsetListPUCCHR10 = &msg.DeltaTxDOffsetListPUCCHR10{
		DeltaTxDOffsetPUCCHFormat1R10: decibels(p.DeltaTxD.Format1), DeltaTxDOffsetPUCCHFormat1a1bR10: decibels(p.DeltaTxD.Format1a1b),
		DeltaTxDOffsetPUCCHFormat22a2bR10: decibels(p.DeltaTxD.Format2), DeltaTxDOffsetPUCCHFormat3R10: decibels(p.DeltaTxD.Format3),
	}
	m.UplinkPowerControlDedicatedV1130 = laterSRSOffsets(&d.Power)
	m.UplinkPowerControlDedicatedV1130.DeltaTxDOffsetListPUCCHV1130 = &msg.DeltaTxDOffsetListPUCCHV1130{DeltaTxDOffsetPUCCHFormat1bCSR11: decibels(p.DeltaTxD.Selection)}
}

func decibels(dB int) uper.Enum { return uper.Numbered("dB", float64(dB)) }
