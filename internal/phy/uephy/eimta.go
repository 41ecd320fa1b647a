package uephy

import "github.com/lteue/lteue/internal/lte"

// The uplink in eIMTA's flexible subframes (TS 36.213 8.0, 8.2). It goes by the commands that have come when a subframe is built.

// eachFlexible visits the UE's PHY on each serving cell that has eIMTA, with its part of a subframe.
func (u *UE) eachFlexible(sf *lte.UplinkSubframe, visit func(*UE, *lte.UplinkSubframe)) {
	config := &u.Downlink.Config().EIMTA
	if config.Cell != nil {
		visit(u, sf)
	}
	for index := 1; config.RNTI != 0 && u.aggregation != nil && index < lte.CellIndices; index++ {
		if cell := u.aggregation.cells[index]; cell != nil && sf.SCells[index] != nil && cell.Downlink.Config().EIMTA.Cell != nil {
			visit(cell, sf.SCells[index])
		}
	}
}

// isDownlink reports whether a command has made a subframe downlink for this UE.
func (u *UE) isDownlink(t lte.TTI) bool {
	structure := u.cell.Indications().At(t).Structure
	return structure != 0 && u.Downlink.Config().EIMTA.Cell != nil && structure.Frame().Kind(t) == lte.Downlink
}

// yieldToDownlink keeps PUSCH, PUCCH and SRS out of such a subframe.
func (u *UE) yieldToDownlink(sf *lte.UplinkSubframe) {
	if u.isDownlink(sf.TTI) {
		sf.Aligned, sf.PUSCH = false, nil
	}
}

// withholdSRS keeps a periodic SRS out of a subframe that may be downlink, as no command has come, unless a PUSCH shows that it is not.
// DRX does the same to it. A CSI report, which Inactive would withhold too, displaces the SRS by itself.
func (u *UE) withholdSRS(sf *lte.UplinkSubframe) {
	flexible := u.Downlink.Config().Timing.Reference.Frame().Kind(sf.TTI) == lte.Downlink
	if flexible && u.cell.Indications().At(sf.TTI).Structure == 0 && sf.PUSCH == nil && sf.CSI == nil {
		sf.Inactive = true
	}
}
