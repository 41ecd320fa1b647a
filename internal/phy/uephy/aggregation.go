package uephy

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// aggregation is what a UE's PHY on its PCell has once it has had an SCell.
type aggregation struct {
	// cells holds the PHY on each serving cell, by ServCellIndex.
	cells [lte.CellIndices]*UE
	// configs has those of the SCells, and dormant the cells whose CSI follows that of the dormant state.
	configs [lte.CellIndices]*lte.SCell
	dormant lte.CellSet
	// groups has the primary PUCCH group, and the secondary one.
	groups [2]pucchGroup
	// pucchSCell is the PHY on the PUCCH SCell, or nil.
	pucchSCell *UE
}

// pucchGroup is the CSI of a PUCCH group's activated cells in the latest subframe.
type pucchGroup struct {
	cells lte.CellSet
	// report is from the cells in reporting, unless format 4 or 5 has chosen among those of periodic.
	report    lte.CSIReport
	reporting lte.CellSet
	periodic  [lte.MaxServingCells]*lte.CSIReport
}

// SetSCell adds an SCell to the UE's PHY on its PCell, or changes it. scell is its PHY on that cell, which this configures.
func (u *UE) SetSCell(config *lte.SCell, scell *UE) error {
	if err := scell.Configure(&config.Dedicated); err != nil {
		return err
	}
	if err := u.Transmitter.SetSCell(config, scell.Transmitter); err != nil {
		return err
	}
	if u.aggregation == nil {
		u.aggregation = &aggregation{cells: [lte.CellIndices]*UE{u}}
	}
	u.aggregation.cells[config.Index], u.aggregation.configs[config.Index] = scell, config
	u.aggregation.dormant &^= 1 << config.Index
	if config.HasPUCCH() {
		u.aggregation.pucchSCell = scell
	}
	return nil
}

// ReleaseSCell takes an SCell away. The caller closes its PHY.
func (u *UE) ReleaseSCell(index int) {
	u.Transmitter.ReleaseSCell(index)
	if a := u.aggregation; a != nil && index > 0 {
		if a.pucchSCell == a.cells[index] {
			a.pucchSCell = nil
		}
		a.cells[index], a.configs[index] = nil, nil
	}
}

// addCSI gives a subframe the CSI that is due.
func (u *UE) addCSI(sf *lte.UplinkSubframe) {
	a := u.aggregation
	for _, command := range sf.CSIRS {
		if command.Cell == 0 {
			u.CSI.Activate(command.Octets)
		} else if a != nil && a.cells[command.Cell] != nil {
			a.cells[command.Cell].CSI.Activate(command.Octets)
		}
	}
	if a == nil {
		sf.CSI = u.CSI.Report(sf.TTI, sf.PUSCH)
		return
	}
	a.followDormancy(sf)
	a.addCSI(&a.groups[0], sf)
	a.groups[1].cells = 0
	if own := uplink.SecondaryGroup(sf); own != nil && a.pucchSCell != nil {
		a.addCSI(&a.groups[1], own)
	}
}

// followDormancy gives each SCell's reports the configuration of its state in a subframe.
func (a *aggregation) followDormancy(sf *lte.UplinkSubframe) {
	for index, own := range &sf.SCells {
		cell, dormant := a.cells[index], own != nil && own.Dormant
		if cell == nil || dormant == a.dormant.Has(index) {
			continue
		}
		d := &a.configs[index].Dedicated
		if dormant {
			d = a.configs[index].WhileDormant()
		}
		cell.CSI.Configure(d, d.Layers(cell.config.Category))
		a.dormant ^= 1 << index
	}
}

// addCSI does so for the primary cell of a PUCCH group.
func (a *aggregation) addCSI(g *pucchGroup, sf *lte.UplinkSubframe) {
	var links csi.Serving
	g.cells = 0
	for index, cell := range &a.cells {
		if own := sf.SCells[index]; cell != nil && (index == sf.PUCCHCell || (own.Activated() || a.dormant.Has(index)) && own.PUCCHCell == sf.PUCCHCell) {
			links[index], g.cells = cell.CSI.Link, g.cells|1<<index
		}
	}
	carrier, p := uplink.UCICell(sf)
	cells, aperiodic := links.Due(sf.TTI, carrier, p)
	if !aperiodic {
		p = nil
	}
	g.reporting, g.report, sf.CSI, sf.Periodic = cells, lte.CSIReport{}, nil, nil
	if !aperiodic && cells != 0 && a.cells[sf.PUCCHCell].Downlink.Config().PUCCH.Large.Format != 0 {
		a.addPeriodic(g, sf, &links)
		return
	}
	for index, cell := range &a.cells {
		if cells.Has(index) {
			csi.Append(&g.report, cell.CSI.Report(sf.TTI, p), index)
			sf.CSI = &g.report
		}
	}
}

// addPeriodic gives a subframe the periodic reports of all cells, of which format 4 or 5 may take several.
func (a *aggregation) addPeriodic(g *pucchGroup, sf *lte.UplinkSubframe, links *csi.Serving) {
	sf.Periodic = g.periodic[:0]
	links.ByPriority(sf.TTI, func(index int) {
		report := a.cells[index].CSI.Report(sf.TTI, nil)
		report.Cell, sf.Periodic = index, append(sf.Periodic, report)
	})
	g.report, sf.CSI = *sf.Periodic[0], &g.report
}

// sentCSI tells the reporters whose latest reports were not dropped.
func (u *UE) sentCSI(sent *uplink.Transmission) {
	a := u.aggregation
	if a == nil {
		if sent.CSIPlan(1) != nil {
			u.CSI.Sent()
		}
		return
	}
	for i := range a.groups {
		g := &a.groups[i]
		plan := sent.CSIPlan(g.cells)
		for index := 0; plan != nil && index < len(a.cells); index++ {
			if cmp.Or(plan.CSICells, g.reporting).Has(index) {
				a.cells[index].CSI.Sent()
			}
		}
	}
}

// takeSCellTPC passes on the PUCCH SCell's command in DCI format 3 or 3A, which has the PCell's TPC-PUCCH-RNTI (TS 36.212 5.3.3.1.6).
func (u *UE) takeSCellTPC(t lte.TTI) {
	if u.aggregation == nil || u.aggregation.pucchSCell == nil {
		return
	}
	scell := u.aggregation.pucchSCell
	config := scell.Downlink.Config().TPCPUCCH
	config.RNTI = u.Downlink.Config().TPCPUCCH.RNTI
	if config.Index == 0 || scell.Transmitter == nil {
		return
	}
	if dB, ok := u.cell.GroupTPC(config); ok {
		scell.GroupTPC(t, lte.KindTPCPUCCH, dB)
	}
}

// nextDueOnSCells is NextDue for the SCells. It counts the deactivated ones too.
func (u *UE) nextDueOnSCells(t lte.TTI) lte.TTI {
	next := lte.Never
	if u.aggregation == nil {
		return next
	}
	for _, cell := range u.aggregation.cells[1:] {
		if cell != nil {
			next = min(next, cell.CSI.NextDue(t))
		}
		if cell != nil && cell.Transmitter != nil {
			next = min(next, cell.Transmitter.NextDue(t+1))
		}
	}
	return next
}
