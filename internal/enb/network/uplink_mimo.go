package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// occGroup is DMRS with orthogonal covers, and without group hopping (TS 36.331 Table C.1-1).
const occGroup = 101

// limitPUSCH takes from a configuration what the UE has not claimed.
func (c Capabilities) limitPUSCH(d lte.PUSCHDedicated) lte.PUSCHDedicated {
	d.Ports = min(d.Ports, c.UplinkLayers())
	if d.Ports < 2 {
		d.Ports, d.MC = 0, lte.BetaOffsets{}
	}
	d.OCC, d.NoGroupHopping = d.OCC && c.hasGroup(occGroup), d.NoGroupHopping && c.hasGroup(occGroup)
	d.IFDMA = d.IFDMA && c.Has("ul-dmrs-Enhancements-r14")
	return d
}

// signalUplinkMIMO adds the IEs in which a configuration differs from the old one.
func signalUplinkMIMO(m *msg.PhysicalConfigDedicated, old, d *lte.PUSCHDedicated) {
	if d.Ports != old.Ports {
		m.AntennaInfoULR10 = antennaInfoUL(d)
	}
	if d.MC != old.MC || d.OCC != old.OCC || d.NoGroupHopping != old.NoGroupHopping {
		dmrs := dmrsOf(d)
		m.PuschConfigDedicatedV1020 = &msg.PUSCHConfigDedicatedV1020{GroupHoppingDisabledR10: dmrs.GroupHoppingDisabledR10, DmrsWithOCCActivatedR10: dmrs.DmrsWithOCCActivatedR10}
		if d.MC != (lte.BetaOffsets{}) {
			m.PuschConfigDedicatedV1020.BetaOffsetMCR10 = &msg.PUSCHConfigDedicatedV1020BetaOffsetMCR10{
				BetaOffsetACKIndexMCR10: d.MC.Ack, BetaOffsetRIIndexMCR10: d.MC.RI, BetaOffsetCQIIndexMCR10: d.MC.CQI,
			}
		}
	}
	if d.IFDMA != old.IFDMA && m.PuschConfigDedicatedV1430 == nil {
		m.PuschConfigDedicatedV1430 = new(msg.PUSCHConfigDedicatedV1430)
	}
	if v1430 := m.PuschConfigDedicatedV1430; v1430 != nil { // whatever the IE is there for, it has this field
		v1430.UlDMRSIFDMAR14 = d.IFDMA
	}
}

// signalSCellUplinkMIMO is the same for an SCell, which has no IFDMA.
func signalSCellUplinkMIMO(m *msg.PhysicalConfigDedicatedSCellR10UlConfigurationR10, d *lte.PUSCHDedicated) {
	if d.Ports > 0 {
		m.AntennaInfoULR10 = antennaInfoUL(d)
	}
	if d.OCC || d.NoGroupHopping {
		m.PuschConfigDedicatedSCellR10 = dmrsOf(d)
	}
}

func antennaInfoUL(d *lte.PUSCHDedicated) *msg.AntennaInfoULR10 {
	return &msg.AntennaInfoULR10{
		TransmissionModeULR10:       either[uper.Enum](d.Ports > 0, "tm2", "tm1"),
		FourAntennaPortActivatedR10: either[uper.Enum](d.Ports == lte.MaxPUSCHLayers, "setup", ""),
	}
}

func dmrsOf(d *lte.PUSCHDedicated) *msg.PUSCHConfigDedicatedSCellR10 {
	return &msg.PUSCHConfigDedicatedSCellR10{
		GroupHoppingDisabledR10: either[uper.Enum](d.NoGroupHopping, "true", ""), DmrsWithOCCActivatedR10: either[uper.Enum](d.OCC, "true", ""),
	}
}
