package rrc

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// What Release 13 adds to an SCell: its longer lists, a PUCCH, and a carrier indicator of its own.

// somePUCCHSCell stands in SCell.PUCCHCell for pucch-Cell until the whole message is known.
const somePUCCHSCell = -1

// extendedSCellLists returns sCellToReleaseListExt and sCellToAddModListExt, given the part of the message with Release 10's lists.
func extendedSCellLists(m *msg.RRCConnectionReconfigurationV1020IEs) *msg.RRCConnectionReconfigurationV1310IEs {
	return orZero(orZero(orZero(m.NonCriticalExtension).NonCriticalExtension).NonCriticalExtension)
}

// extendedSCell applies an entry of sCellToAddModListExt as one of Release 10.
func (a *applier) extendedSCell(m *msg.SCellToAddModExtR13) {
	if m.SCellIndexR13 >= lte.CellIndices {
		a.refuse(true, fmt.Sprintf("an SCellIndex above %d", lte.CellIndices-1))
		return
	}
	r10 := msg.SCellToAddModR10{
		SCellIndexR10: m.SCellIndexR13, RadioResourceConfigCommonSCellR10: m.RadioResourceConfigCommonSCellR13,
		RadioResourceConfigDedicatedSCellR10: m.RadioResourceConfigDedicatedSCellR13, AntennaInfoDedicatedSCellV10i0: m.AntennaInfoDedicatedSCellR13,
	}
	if id := m.CellIdentificationR13; id != nil {
		r10.CellIdentificationR10, r10.DlCarrierFreqV1090 = &msg.SCellToAddModR10CellIdentificationR10{PhysCellIdR10: id.PhysCellIdR13}, &id.DlCarrierFreqR13
	}
	a.scell(&r10)
}

// crossCarrierRelease13 gives a scheduling cell the carrier indicator 0, and any other cif-InSchedulingCell.
func (a *applier) crossCarrierRelease13(s *lte.SCell, m *msg.CrossCarrierSchedulingConfigR13SchedulingCellInfoR13) {
	other := m.OtherR13
	switch {
	case other == nil:
		a.crossCarrier(s, &msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10{
			OwnR10: &msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10OwnR10{CifPresenceR10: m.OwnR13.CifPresenceR13},
		})
		s.HasIndicator = true
	case other.SchedulingCellIdR13 >= lte.CellIndices:
		a.refuse(true, fmt.Sprintf("a schedulingCellId above %d", lte.CellIndices-1))
	default:
		a.crossCarrier(s, &msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10{
			OtherR10: &msg.CrossCarrierSchedulingConfigR10SchedulingCellInfoR10OtherR10{SchedulingCellIdR10: other.SchedulingCellIdR13, PdschStartR10: other.PdschStartR13},
		})
		s.HasIndicator, s.Indicator = true, other.CifInSchedulingCellR13
	}
}

// scellPUCCHCommon applies what a PUCCH SCell has of SIB2.
func (a *applier) scellPUCCHCommon(s *lte.SCell, m *msg.RadioResourceConfigCommonSCellR10) {
	if m.PucchConfigCommonR13 != nil {
		s.Common.PUCCH = a.pucch(&s.Cell, m.PucchConfigCommonR13)
	}
	r13, p := m.UplinkPowerControlCommonSCellV1310, &s.Common.Power
	if r13 == nil {
		return
	}
	p.P0PUCCH, p.DeltaF = r13.P0NominalPUCCH, power(0, &msg.UplinkPowerControlCommon{DeltaFListPUCCH: r13.DeltaFListPUCCH}).DeltaF
	p.DeltaFFormat3, p.DeltaFSelection = Number(r13.DeltaFPUCCHFormat3R12), Number(r13.DeltaFPUCCHFormat1bCSR12)
	p.DeltaFFormat4, p.DeltaFFormat5 = Number(r13.DeltaFPUCCHFormat4R13), Number(r13.DeltaFPUCCHFormat513)
}

// scellPUCCH puts an SCell into its PUCCH group, and adds pucch-SCell to the fields in the form that they have for the PCell.
func (a *applier) scellPUCCH(s *lte.SCell, m *msg.PhysicalConfigDedicatedSCellR10, same *msg.PhysicalConfigDedicated) {
	setup := orZero(m.PucchSCell).Setup
	switch {
	case setup != nil || m.PucchSCell == nil && s.HasPUCCH():
		s.PUCCHCell = s.Index
	case m.PucchCellR13 != "":
		s.PUCCHCell = somePUCCHSCell
	default:
		s.PUCCHCell = 0
	}
	d := &s.Dedicated
	if !s.HasPUCCH() {
		d.PUCCH, d.SR, d.TPCPUCCH = lte.PUCCHDedicated{}, lte.SRConfig{}, lte.TPCConfig{}
	}
	if power := same.UplinkPowerControlDedicated; power != nil {
		power.P0UEPUCCH = d.Power.P0PUCCH
	}
	if setup == nil || !a.require(s.HasUplink && s.Common.PUCCH.DeltaShift != 0 && s.Common.Power.P0PUCCH != 0, "TS 36.331 6.3.2",
		"SCell %d has a PUCCH without an uplink, pucch-ConfigCommon or uplinkPowerControlCommonSCell-v1310", s.Index) {
		return
	}
	same.PucchConfigDedicatedR13, same.PuschConfigDedicatedR13 = setup.PucchConfigDedicatedR13, setup.PuschConfigDedicatedR13
	if sr := setup.SchedulingRequestConfigR13; sr != nil {
		same.SchedulingRequestConfig = &msg.SchedulingRequestConfig{Release: sr.Release}
		if r := sr.Setup; r != nil {
			same.SchedulingRequestConfig.Setup = &msg.SchedulingRequestConfigSetup{SrPUCCHResourceIndex: r.SrPUCCHResourceIndexR13, SrConfigIndex: r.SrConfigIndexR13, DsrTransMax: r.DsrTransMaxR13}
			same.SchedulingRequestConfigV1020 = &msg.SchedulingRequestConfigV1020{SrPUCCHResourceIndexP1R10: r.SrPUCCHResourceIndexP1R13}
		}
	}
	if tpc := setup.TpcPDCCHConfigPUCCHSCellR13; tpc != nil { // it has the RNTI of the PCell
		same.TpcPDCCHConfigPUCCH = &msg.TPCPDCCHConfig{Release: tpc.Release}
		if tpc.Setup != nil {
			same.TpcPDCCHConfigPUCCH.Setup = &msg.TPCPDCCHConfigSetup{TpcIndex: tpc.Setup.TpcIndexPUCCHSCellR13}
		}
	}
	if r13 := setup.UplinkPowerControlDedicatedR13; r13 != nil {
		d.Power.P0PUCCH, orZero(same.UplinkPowerControlDedicated).P0UEPUCCH = r13.P0UEPUCCH, r13.P0UEPUCCH
		kept := &msg.UplinkPowerControlDedicatedV1020{PSRSOffsetApR10: new(d.Power.AperiodicSRSOffset + DefaultAperiodicSRSOffset)}
		same.UplinkPowerControlDedicatedV1020 = cmp.Or(same.UplinkPowerControlDedicatedV1020, kept)
		same.UplinkPowerControlDedicatedV1020.DeltaTxDOffsetListPUCCHR10 = r13.DeltaTxDOffsetListPUCCHR10
	}
}

// pucchPRBs returns the width of the uplink that has an SCell's periodic CSI, or the widest if that cell may be yet to come.
func (a *applier) pucchPRBs(s *lte.SCell) int {
	switch s.PUCCHCell {
	case 0:
		return a.cell.ULPRB()
	case s.Index:
		return s.Cell.ULPRB()
	}
	return lte.MaxPRB
}

// formPUCCHGroups follows a whole message. A cell with pucch-Cell joins whichever PUCCH SCell there is then.
func (a *applier) formPUCCHGroups() {
	const clause = "TS 36.331 6.3.2"
	primary := 0
	if s := a.MAC.PUCCHSCell(); s != nil {
		primary = s.Index
		a.refuse(s.CrossCarrier, "a PUCCH SCell that another cell schedules")
		a.require(!a.MAC.PHR.Extended || a.MAC.PHR.Extended2, clause, "a UE with a PUCCH SCell has extendedPHR2, and not extendedPHR")
	}
	for index, s := range a.MAC.SCells {
		if s == nil || s.PUCCHCell == 0 || s.PUCCHCell == primary {
			continue
		}
		a.require(!s.HasPUCCH(), clause, "SCells %d and %d both have a PUCCH", primary, index)
		a.require(primary != 0, clause, "SCell %d has pucch-Cell, and no SCell has a PUCCH", index)
		a.MAC.SCells[index] = new(*s)
		a.MAC.SCells[index].PUCCHCell = primary
	}
	var indicators [lte.CellIndices]lte.CellSet
	for _, s := range a.MAC.SCells {
		if s == nil || !s.CrossCarrier {
			continue
		}
		by := orZero(a.MAC.SCells[s.SchedulingCell])
		a.require(by.PUCCHCell == s.PUCCHCell, "TS 36.300 7.5", "SCell %d is scheduled by cell %d, which is in the other PUCCH group", s.Index, s.SchedulingCell)
		taken := &indicators[s.SchedulingCell]
		a.require(!taken.Has(s.CIF()) && s.CIF() != by.CIF(), clause, "two cells that cell %d schedules have the carrier indicator %d", s.SchedulingCell, s.CIF())
		*taken |= 1 << s.CIF()
	}
}

// releasePUCCH performs TS 36.331 5.3.13 for a cell of a PUCCH group whose PUCCH is released.
func releasePUCCH(d *lte.Dedicated) {
	d.CoMP = withoutProcesses(d.CoMP)
	d.CSI, d.SR = withoutReports(&d.CSI), lte.SRConfig{}
	d.PUCCH.Codebook.CSIOnFormat3, d.PUCCH.Codebook.CSIOnLarge = false, false
}
