package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Transmission mode 10's resources and parameter sets (TS 36.213 7.1.9, 7.1.10, 7.2.5 to 7.2.7).

// coordinated applies the fields that fill lte.CoMP, and returns the message without them.
func (a *applier) coordinated(whole *msg.PhysicalConfigDedicated) *msg.PhysicalConfigDedicated {
	m, c := *whole, *a.PHY.Lists()
	a.nonZeroPower(&c, append(m.CsiRSConfigNZPToReleaseListR11, m.CsiRSConfigNZPToReleaseListExtR13...),
		append(m.CsiRSConfigNZPToAddModListR11, m.CsiRSConfigNZPToAddModListExtR13...))
	m.CsiRSConfigNZPToReleaseListR11, m.CsiRSConfigNZPToReleaseListExtR13 = nil, nil
	m.CsiRSConfigNZPToAddModListR11, m.CsiRSConfigNZPToAddModListExtR13 = nil, nil
	zeroPower(&c, &m)
	m.CsiRSConfigZPToReleaseListR11, m.CsiRSConfigZPToAddModListR11, m.CsiRSConfigV1250 = nil, nil, nil
	if list := m.CsiRSConfigZPApListR14; list != nil {
		c.HasAperiodicZP, c.AperiodicZP, m.CsiRSConfigZPApListR14 = len(list.Setup) > 0, [4]uint16{}, nil
		for i, zero := range list.Setup {
			c.AperiodicZP[i] = uint16(zero.ResourceConfigListR11.Uint())
		}
	}
	a.parameterSets(&c, &m)
	a.csiProcesses(&c, &m)
	a.setLists(&c)
	return &m
}

// setLists keeps the pointer of lists that have not changed.
func (a *applier) setLists(c *lte.CoMP) { a.PHY.CoMP = sharedLists(a.PHY.CoMP, c) }

func sharedLists(old, c *lte.CoMP) *lte.CoMP {
	switch {
	case *c == lte.CoMP{}:
		return nil
	case old != nil && *old == *c:
		return old
	}
	return new(*c)
}

// scellCoordinated gives those fields of an SCell the form that they have for the PCell.
func scellCoordinated(m *msg.PhysicalConfigDedicatedSCellR10, same *msg.PhysicalConfigDedicated) (rest *msg.PhysicalConfigDedicatedSCellR10) {
	rest = new(*m)
	move(&same.CsiRSConfigNZPToReleaseListR11, &rest.CsiRSConfigNZPToReleaseListR11)
	move(&same.CsiRSConfigNZPToAddModListR11, &rest.CsiRSConfigNZPToAddModListR11)
	move(&same.CsiRSConfigNZPToReleaseListExtR13, &rest.CsiRSConfigNZPToReleaseListExtR13)
	move(&same.CsiRSConfigNZPToAddModListExtR13, &rest.CsiRSConfigNZPToAddModListExtR13)
	move(&same.CsiRSConfigZPToReleaseListR11, &rest.CsiRSConfigZPToReleaseListR11)
	move(&same.CsiRSConfigZPToAddModListR11, &rest.CsiRSConfigZPToAddModListR11)
	move(&same.CsiRSConfigZPApListR14, &rest.CsiRSConfigZPApListR14)
	move(&same.CsiRSConfigV1250, &rest.CsiRSConfigV1250)
	move(&same.PdschConfigDedicatedV1130, &rest.PdschConfigDedicatedV1130)
	move(&same.PdschConfigDedicatedV1310, &rest.PdschConfigDedicatedV1310)
	move(&same.PdschConfigDedicatedV1530, &rest.PdschConfigDedicatedV1530)
	move(&same.CqiReportConfigV1130, &rest.CqiReportConfigV1130)
	move(&same.CqiReportConfigV1310, &rest.CqiReportConfigV1310)
	return rest
}

func (a *applier) nonZeroPower(c *lte.CoMP, released []int, added []msg.CSIRSConfigNZPR11) {
	for _, id := range released {
		c.NZP[id-1] = lte.NZPCSIRS{}
	}
	for i := range added {
		m := &added[i]
		n := &c.NZP[*cmp.Or(m.CsiRSConfigNZPIdV1310, &m.CsiRSConfigNZPIdR11)-1]
		*n = a.nzpResource(m, n)
	}
}

// nzpResource keeps from the earlier resource what the message need not repeat.
func (a *applier) nzpResource(m *msg.CSIRSConfigNZPR11, old *lte.NZPCSIRS) lte.NZPCSIRS {
	a.refuseOthers(uper.Tree(m), "csi-RS-ConfigNZPId-r11", "antennaPortsCount-r11", "resourceConfig-r11", "subframeConfig-r11",
		"scramblingIdentity-r11", "qcl-CRS-Info-r11", "csi-RS-ConfigNZPId-v1310", "transmissionComb-r14", "frequencyDensity-r14")
	n := lte.NZPCSIRS{
		Ports: Number(m.AntennaPortsCountR11), Resource: m.ResourceConfigR11, Subframes: m.SubframeConfigR11, ScramblingID: m.ScramblingIdentityR11,
		Density: density(m.FrequencyDensityR14, m.TransmissionCombR14),
	}
	if info := m.QclCRSInfoR11; info != nil {
		n.CRS = lte.AssistedCell{PCI: info.QclScramblingIdentityR11, MBSFN: old.CRS.MBSFN}
		a.set(&n.CRS.Ports, "crs-PortsCount", info.CrsPortsCountR11)
		if list := info.MbsfnSubframeConfigListR11; list != nil {
			n.CRS.MBSFN = a.mbsfnPattern(cmp.Or(list.Setup, new(msg.CSIRSConfigNZPR11QclCRSInfoR11MbsfnSubframeConfigListR11Setup)).SubframeConfigList)
		}
	}
	return n
}

// mbsfnPattern returns the MBSFN subframes of another cell of the carrier.
func (a *applier) mbsfnPattern(list []msg.MBSFNSubframeConfig) lte.MBSFNPattern {
	cell := *a.cell
	cell.MBSFN = lte.MBSFNPattern{}
	for _, config := range list {
		a.mbsfn(&cell, config)
	}
	return cell.MBSFN
}

func zeroPower(c *lte.CoMP, m *msg.PhysicalConfigDedicated) {
	for _, id := range m.CsiRSConfigZPToReleaseListR11 {
		c.ZP[id-1] = lte.ZPCSIRS{}
	}
	for _, zero := range m.CsiRSConfigZPToAddModListR11 {
		c.ZP[zero.CsiRSConfigZPIdR11-1] = lte.ZPCSIRS{Enabled: true, Resources: uint16(zero.ResourceConfigListR11.Uint()), Subframes: zero.SubframeConfigR11}
	}
	release12 := func(zero *msg.ZeroTxPowerCSIRSR12) lte.ZPCSIRS {
		if zero == nil {
			return lte.ZPCSIRS{}
		}
		return lte.ZPCSIRS{Enabled: true, Resources: uint16(zero.ZeroTxPowerResourceConfigListR12.Uint()), Subframes: zero.ZeroTxPowerSubframeConfigR12}
	}
	later := cmp.Or(m.CsiRSConfigV1250, new(msg.CSIRSConfigV1250))
	if second := later.ZeroTxPowerCSIRS2R12; second != nil {
		c.SecondZP = release12(second.Setup)
	}
	if discovery := later.DsZeroTxPowerCSIRSR12; discovery != nil {
		clear(c.DiscoveryZP[:])
		for i, zero := range cmp.Or(discovery.Setup, new(msg.CSIRSConfigV1250DsZeroTxPowerCSIRSR12Setup)).ZeroTxPowerCSIRSListR12 {
			c.DiscoveryZP[i] = release12(&zero)
		}
	}
}

// parameterSets takes pdsch-ConfigDedicated-v1130 and qcl-Operation-v1530 out of the message. Both types of QCL are released by their absence.
func (a *applier) parameterSets(c *lte.CoMP, m *msg.PhysicalConfigDedicated) {
	typeC := c.QCL == lte.QCLTypeC
	if later := m.PdschConfigDedicatedV1530; later != nil {
		typeC, m.PdschConfigDedicatedV1530 = later.QclOperationV1530 != "", new(*later)
		m.PdschConfigDedicatedV1530.QclOperationV1530 = ""
		c.QCL = min(c.QCL, lte.QCLTypeB)
	}
	if r11 := m.PdschConfigDedicatedV1130; r11 != nil {
		c.QCL, m.PdschConfigDedicatedV1130 = lte.QCLTypeA, nil
		if r11.QclOperation == "typeB" {
			c.QCL = lte.QCLTypeB
		}
		if dmrs := r11.DmrsConfigPDSCHR11; dmrs != nil {
			s := cmp.Or(dmrs.Setup, new(msg.DMRSConfigR11Setup))
			c.HasDMRS, c.DMRS = dmrs.Setup != nil, [...]int{s.ScramblingIdentityR11, s.ScramblingIdentity2R11}
		}
		for _, id := range r11.ReMappingQCLConfigToReleaseListR11 {
			clear(c.Mappings[id-1][:])
		}
		for i := range r11.ReMappingQCLConfigToAddModListR11 {
			set := &r11.ReMappingQCLConfigToAddModListR11[i]
			a.parameterSet(&c.Mappings[set.PdschREMappingQCLConfigIdR11-1], set)
		}
	}
	if typeC {
		c.QCL = lte.QCLTypeC
	}
}

func (a *applier) parameterSet(set *[lte.MaxCodewords]lte.REMapping, m *msg.PDSCHREMappingQCLConfigR11) {
	a.refuseOthers(uper.Tree(m), "pdsch-RE-MappingQCL-ConfigId-r11", "optionalSetOfFields-r11", "csi-RS-ConfigZPId-r11",
		"qcl-CSI-RS-ConfigNZPId-r11", "codewordOneConfig-v1530")
	first := lte.REMapping{ZP: m.CsiRSConfigZPIdR11, NZP: *cmp.Or(m.QclCSIRSConfigNZPIdR11, new(int))}
	if own := m.OptionalSetOfFieldsR11; own != nil {
		a.set(&first.CRSPorts, "crs-PortsCount", own.CrsPortsCountR11)
		first.CRSShift, first.Start, first.MBSFN = own.CrsFreqShiftR11, a.pdschStart(own.PdschStartR11), set[0].MBSFN
		if list := own.MbsfnSubframeConfigListR11; list != nil {
			first.MBSFN = a.mbsfnPattern(cmp.Or(list.Setup, new(msg.PDSCHREMappingQCLConfigR11OptionalSetOfFieldsR11MbsfnSubframeConfigListR11Setup)).SubframeConfigList)
		}
	}
	set[0] = first
	if m.CodewordOneConfigV1530 == nil {
		return
	}
	set[1] = lte.REMapping{}
	if s := m.CodewordOneConfigV1530.Setup; s != nil {
		a.refuse(s.MbsfnSubframeConfigListExtV1530 != nil, "mbsfn-SubframeConfigListExt-v1530")
		set[1] = lte.REMapping{
			ZP: s.CsiRSConfigZPIdV1530, NZP: *cmp.Or(s.QclCSIRSConfigNZPIdV1530, new(int)), CRSShift: s.CrsFreqShiftV1530,
			MBSFN: a.mbsfnPattern(s.MbsfnSubframeConfigListV1530), Start: a.pdschStart(s.PdschStartV1530),
		}
		a.set(&set[1].CRSPorts, "crs-PortsCount", s.CrsPortsCountV1530)
	}
}

// pdschStart returns 0 for the values that leave the start to the serving cell (TS 36.213 7.1.6.4).
func (a *applier) pdschStart(name uper.Enum) int {
	if name == "reserved" || name == "assigned" {
		return 0
	}
	start, narrow := Number(name), a.cell.PRB <= 10
	if !a.require(narrow && start > 1 || !narrow && start < 4, "TS 36.331 6.3.2", "pdsch-Start %d does not exist in a cell of %d PRB", start, a.cell.PRB) {
		return 0
	}
	return start
}

// checkCoordinated follows a whole PhysicalConfigDedicated, since the lists refer to each other. Those that cannot be used are released.
func (a *applier) checkCoordinated() {
	d := &a.PHY
	err := csirs.CheckLists(a.cell, d)
	if !a.require(err == nil, "TS 36.331 6.3.2", "%v", err) {
		d.CoMP = nil
		for i := range d.EPDCCH.Sets {
			d.EPDCCH.Sets[i].Mapping, d.EPDCCH.Sets[i].SecondZP = 0, 0
		}
		return
	}
	if d.TransmissionMode != 10 {
		return
	}
	c, sets := d.Lists(), 0
	for i := range c.Mappings {
		for _, m := range &c.Mappings[i] {
			sets += min(m.ZP, 1)
			a.require(m.ZP == 0 || m.NZP > 0 || c.QCL == lte.QCLTypeA, "TS 36.331 6.3.2",
				"PDSCH-RE-MappingQCL-Config %d has no qcl-CSI-RS-ConfigNZPId, which QCL types B and C need", i+1)
		}
	}
	a.require(sets > 0, "TS 36.331 6.3.2", "transmission mode 10 needs a PDSCH-RE-MappingQCL-Config")
	a.checkProcesses()
}
