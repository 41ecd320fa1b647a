package uephy

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// aggregation is what a UE's PHY on its PCell has once it has had an SCell.
type aggregation struct {
	// cells holds the PHY on each serving cell, by ServCellIndex.
	cells [lte.CellIndices]*UE
	// report is the CSI of the latest subframe, from the cells in reporting.
	report    lte.CSIReport
	reporting lte.CellSet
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
	u.aggregation.cells[config.Index] = scell
	return nil
}

// ReleaseSCell takes an SCell away. The caller closes its PHY.
func (u *UE) ReleaseSCell(index int) {
	u.Transmitter.ReleaseSCell(index)
	if u.aggregation != nil && index > 0 {
		u.aggregation.cells[index] = nil
	}
}

// addCSI gives a subframe the CSI that is due.
func (u *UE) addCSI(sf *lte.UplinkSubframe) {
	a := u.aggregation
	if a == nil {
		sf.CSI = u.CSI.Report(sf.TTI, sf.PUSCH)
		return
	}
	var links csi.Serving
	for index, cell := range &a.cells {
		if cell != nil && (index == 0 || sf.SCells[index].Activated()) {
			links[index] = cell.CSI.Link
		}
	}
	carrier, p := uplink.UCICell(sf)
	cells, aperiodic := links.Due(sf.TTI, carrier, p)
	if !aperiodic {
		p = nil
	}
	a.reporting, a.report, sf.CSI = cells, lte.CSIReport{}, nil
	for index, cell := range &a.cells {
		if cells.Has(index) {
			csi.Append(&a.report, cell.CSI.Report(sf.TTI, p), index)
			sf.CSI = &a.report
		}
	}
}

// sentCSI tells the reporters that their latest reports were not dropped.
func (u *UE) sentCSI() {
	if u.aggregation == nil {
		u.CSI.Sent()
		return
	}
	for index, cell := range &u.aggregation.cells {
		if u.aggregation.reporting.Has(index) {
			cell.CSI.Sent()
		}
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
