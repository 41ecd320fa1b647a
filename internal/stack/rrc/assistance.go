package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// crsAssistance applies neighCellsCRS-Info to a cell's configuration. The two releases differ only in what is optional.
func (a *applier) crsAssistance(dst *lte.CRSAssistance, cell lte.Cell, r11 *msg.NeighCellsCRSInfoR11, r13 *msg.NeighCellsCRSInfoR13) {
	if r11 == nil && r13 == nil {
		return
	}
	var list []msg.CRSAssistanceInfoR13
	if r13 != nil {
		list = append(list, r13.Setup...)
	}
	if r11 != nil {
		for _, n := range r11.Setup {
			list = append(list, msg.CRSAssistanceInfoR13{
				PhysCellIdR13: n.PhysCellIdR11, AntennaPortsCountR13: n.AntennaPortsCountR11, MbsfnSubframeConfigListR13: n.MbsfnSubframeConfigListR11,
			})
		}
	}
	*dst = lte.CRSAssistance{}
	for i, n := range list[:min(len(list), len(dst))] {
		dst[i].PCI, cell.MBSFN = n.PhysCellIdR13, lte.MBSFNPattern{}
		a.set(&dst[i].Ports, "antennaPortsCount", n.AntennaPortsCountR13)
		for _, config := range n.MbsfnSubframeConfigListR13 {
			a.mbsfn(&cell, config)
		}
		dst[i].MBSFN = cell.MBSFN
	}
}
