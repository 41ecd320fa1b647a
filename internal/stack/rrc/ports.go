package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// PUCCH on two antenna ports, antenna selection, and the uplink's virtual cell identities.

// changeSecondPort replaces the resources of port p1 by a changed copy.
func (a *applier) changeSecondPort(change func(*lte.SecondPort)) {
	old := *cmp.Or(a.PHY.SecondPort, new(lte.SecondPort))
	p := old
	change(&p)
	switch p {
	case old:
	case lte.SecondPort{}:
		a.PHY.SecondPort = nil
	default:
		a.PHY.SecondPort = &p
	}
}

// dropIdleSecondPort takes from port p1 what port p0 has lost, be it by a message or by the MAC's word.
func (a *applier) dropIdleSecondPort() {
	d := &a.PHY
	a.changeSecondPort(func(p *lte.SecondPort) {
		for list, used := range map[*lte.ResourceList]bool{
			&p.SR: d.SR.Enabled, &p.CSI: d.CSI.Periodic.Enabled, &p.SPS: d.SPS.Downlink.Interval > 0,
			&p.Format3: d.PUCCH.Format3.Count > 0, &p.Selection: d.PUCCH.Release10Selection,
		} {
			if !used {
				*list = lte.ResourceList{}
			}
		}
	})
}

// secondPort follows the rest of a message.
func (a *applier) secondPort(m *msg.PhysicalConfigDedicated) {
	a.changeSecondPort(func(p *lte.SecondPort) {
		if r10 := m.PucchConfigDedicatedV1020; r10 != nil {
			p.Format1a1b, p.Repetition = r10.TwoAntennaPortActivatedPUCCHFormat1a1bR10 != "", a.format1List("n1PUCCH-AN-RepP1", listOf(r10.N1PUCCHANRepP1R10))
			if format := r10.PucchFormatR10; format != nil && format.Format3R10 != nil {
				a.secondFormat3(p, format.Format3R10.TwoAntennaPortActivatedPUCCHFormat3R13)
			}
		}
		if r11 := m.PucchConfigDedicatedV1130; r11 != nil && r11.N1PUCCHANCSV1130 != nil {
			p.Selection = lte.ResourceList{}
			if setup := r11.N1PUCCHANCSV1130.Setup; setup != nil {
				p.Selection = a.format1List("n1PUCCH-AN-CS-ListP1", setup.N1PUCCHANCSListP1R11)
			}
		}
		if sr := m.SchedulingRequestConfigV1020; sr != nil {
			p.SR = a.format1List("sr-PUCCH-ResourceIndexP1", listOf(sr.SrPUCCHResourceIndexP1R10))
		}
		if r8 := m.CqiReportConfig; r8 != nil && r8.CqiReportPeriodic != nil {
			p.CSI = lte.ResourceList{}
		}
		if r10 := m.CqiReportConfigR10; r10 != nil && r10.CqiReportPeriodicR10 != nil && r10.CqiReportPeriodicR10.Setup != nil {
			p.CSI = a.listWithin("cqi-PUCCH-ResourceIndexP1", listOf(r10.CqiReportPeriodicR10.Setup.CqiPUCCHResourceIndexP1R10), 2*lte.SubcarriersPerRB)
		}
		deltaTxD(&p.DeltaTxD, m)
	})
	a.dropIdleSecondPort()
}

func (a *applier) secondFormat3(p *lte.SecondPort, m *msg.PUCCHFormat3ConfR13TwoAntennaPortActivatedPUCCHFormat3R13) {
	const perPRB = 10 // five in each slot's PRB
	switch {
	case m == nil:
	case m.Setup == nil:
		p.Format3 = lte.ResourceList{}
	default:
		p.Format3 = a.listWithin("n3PUCCH-AN-ListP1", m.Setup.N3PUCCHANListP1R13, perPRB)
	}
}

// secondSPS follows sps-ConfigDL.
func (a *applier) secondSPS(m *msg.SPSConfigDLSetup) {
	a.changeSecondPort(func(p *lte.SecondPort) {
		switch {
		case m != nil && m.TwoAntennaPortActivatedR10 == nil:
		case m == nil || m.TwoAntennaPortActivatedR10.Setup == nil:
			p.SPS = lte.ResourceList{}
		default:
			p.SPS = a.format1List("n1PUCCH-AN-PersistentListP1", m.TwoAntennaPortActivatedR10.Setup.N1PUCCHANPersistentListP1R10)
		}
	})
}

func deltaTxD(delta *lte.DeltaTxD, m *msg.PhysicalConfigDedicated) {
	if power := m.UplinkPowerControlDedicatedV1020; power != nil {
		list := cmp.Or(power.DeltaTxDOffsetListPUCCHR10, new(msg.DeltaTxDOffsetListPUCCHR10))
		delta.Format1, delta.Format1a1b = Number(list.DeltaTxDOffsetPUCCHFormat1R10), Number(list.DeltaTxDOffsetPUCCHFormat1a1bR10)
		delta.Format2, delta.Format3 = Number(list.DeltaTxDOffsetPUCCHFormat22a2bR10), Number(list.DeltaTxDOffsetPUCCHFormat3R10)
	}
	if power := m.UplinkPowerControlDedicatedV1130; power != nil {
		delta.Selection = Number(cmp.Or(power.DeltaTxDOffsetListPUCCHV1130, new(msg.DeltaTxDOffsetListPUCCHV1130)).DeltaTxDOffsetPUCCHFormat1bCSR11)
	}
}

func listOf(optional *int) []int {
	if optional == nil {
		return nil
	}
	return []int{*optional}
}

// format1List returns resources of format 1, or none if one lies outside the band.
func (a *applier) format1List(name string, resources []int) lte.ResourceList {
	for _, resource := range resources {
		if !a.format1Resource(name, resource) {
			return lte.ResourceList{}
		}
	}
	return resourceList(resources)
}

// listWithin is format1List for a format that has so many resources in the two slots of a PRB.
func (a *applier) listWithin(name string, resources []int, perPRB int) lte.ResourceList {
	for _, resource := range resources {
		if !a.require(resource/perPRB < a.cell.ULPRB(), "TS 36.211 5.4.3", "%s %d lies outside the uplink's %d PRB", name, resource, a.cell.ULPRB()) {
			return lte.ResourceList{}
		}
	}
	return resourceList(resources)
}

// antennaSelection accepts ue-TransmitAntennaSelection from any UE: srsENB sets it up whatever that can do.
func (a *applier) antennaSelection(m *msg.PhysicalConfigDedicated) {
	s, r8, r10 := &a.PHY.AntennaSelection, m.AntennaInfo, m.AntennaInfoR10
	var loop uper.Enum
	switch {
	case r10 != nil && r10.ExplicitValueR10 != nil:
		loop = r10.ExplicitValueR10.UeTransmitAntennaSelection.Setup
	case r8 != nil && r8.ExplicitValue != nil:
		loop = r8.ExplicitValue.UeTransmitAntennaSelection.Setup
	}
	if r8 != nil || r10 != nil {
		s.Enabled, s.ClosedLoop = loop != "", loop == "closedLoop"
	}
	if r15 := m.AntennaInfoV1530; r15 != nil {
		setup := cmp.Or(r15.Setup, new(msg.AntennaInfoDedicatedV1530Setup))
		s.OneOfFour = bool(setup.UeTxAntennaSelectionSRS1T4RConfigR15)
		s.Pairs = map[uper.Enum]uint8{"two": 2, "three": 3}[setup.UeTxAntennaSelectionSRS2T4RNrOfPairsR15]
	}
	if s.OneOfFour || s.Pairs > 0 {
		ports := a.PHY.PUSCH.Ports
		for trigger := range lte.SRSTriggers {
			ports = max(ports, int(a.PHY.SRSFor(trigger).Ports))
		}
		a.require(ports <= 2, "TS 36.213 8.2", "SRS antenna switching does not go with four antenna ports")
	}
}

// virtualCell applies pusch-DMRS-r11 and nPUCCH-Param-r11.
func (a *applier) virtualCell(m *msg.PhysicalConfigDedicated) {
	v := &a.PHY.VirtualCell
	if a.cell.BR.SIB1 != 0 { // which has its nPUCCH-Identity from Release 13's fields
		v = new(lte.VirtualCell)
	}
	if pusch := m.PuschConfigDedicatedV1130; pusch != nil {
		v.HasPUSCH, v.PUSCH, v.CyclicShift = false, 0, 0
		if s := pusch.PuschDMRSR11.Setup; s != nil {
			v.HasPUSCH, v.PUSCH, v.CyclicShift = true, int16(s.NPUSCHIdentityR11), int16(s.NDMRSCSHIdentityR11)
		}
	}
	if pucch := m.PucchConfigDedicatedV1130; pucch != nil && pucch.NPUCCHParamR11 != nil {
		v.HasPUCCH, v.PUCCH, v.N1 = false, 0, 0
		if s := pucch.NPUCCHParamR11.Setup; s != nil && a.format1Resource("n1PUCCH-AN-r11", s.N1PUCCHANR11) {
			v.HasPUCCH, v.PUCCH, v.N1 = true, int16(s.NPUCCHIdentityR11), int16(s.N1PUCCHANR11)
		}
	}
	a.refuse(a.cell.BR.SIB1 != 0 && *v != lte.VirtualCell{}, "a virtual cell identity of Release 11 for an LTE-M UE")
}

// laterUplink gives an SCell's virtual identities and later SRS the form that they have for the PCell.
func laterUplink(same *msg.PhysicalConfigDedicated, m *msg.PhysicalConfigDedicatedSCellR10) {
	same.PuschConfigDedicatedV1130 = m.PuschConfigDedicatedV1130
	same.UplinkPowerControlDedicatedV1130 = m.UplinkPowerControlDedicatedSCellV1130
	same.SoundingRSULConfigDedicatedV1310, same.SoundingRSULConfigDedicatedAperiodicV1310 = m.SoundingRSULConfigDedicatedV1310, m.SoundingRSULConfigDedicatedAperiodicV1310
	same.SoundingRSULConfigDedicatedUpPTsExtR13 = m.SoundingRSULConfigDedicatedUpPTsExtR13
	same.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13 = m.SoundingRSULConfigDedicatedAperiodicUpPTsExtR13
}
