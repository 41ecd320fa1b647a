package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Reselection is what SIB1 and SIB3 to SIB5 tell an idle UE (TS 36.304 5.2.4.7). Levels are in dB or dBm.
type Reselection struct {
	// MinLevel is the serving cell's q-RxLevMin with P_compensation: its Srxlev is the RSRP less this.
	MinLevel int
	// Own is nil before SIB3.
	Own                                        *Layer
	Hysteresis, IntraSearch, OtherSearch, Weak int
	Others                                     []Layer
}

// Layer is a carrier whose cells may be reselected.
type Layer struct {
	// EARFCN is not set for the serving carrier, nor are the thresholds High and Low.
	EARFCN, High, Low int
	// Priority is -1 if none is broadcast.
	Priority, MinLevel, Offset int
	// Time is Treselection in subframes.
	Time        int
	CellOffsets map[int]int
	Excluded    []msg.PhysCellIdRange
}

// InRange reports whether a PCI is among those of a range.
func InRange(r msg.PhysCellIdRange, pci int) bool {
	return pci >= r.Start && pci < r.Start+max(Number(r.Range), 1)
}

// reselectionSIBs holds the latest of each.
type reselectionSIBs struct {
	sib3 *msg.SystemInformationBlockType3
	sib4 *msg.SystemInformationBlockType4
	sib5 *msg.SystemInformationBlockType5
}

func (r *reselectionSIBs) take(item *msg.SystemInformationR8IEsSibTypeAndInfoItem) {
	r.sib3, r.sib4, r.sib5 = cmp.Or(item.Sib3, r.sib3), cmp.Or(item.Sib4, r.sib4), cmp.Or(item.Sib5, r.sib5)
}

func minLevel(qRxLevMin int, pMax *int) int {
	return 2*qRxLevMin + max(*cmp.Or(pMax, new(0))-MaxUplinkPower, 0)
}

// reselection returns the parameters that have been read so far, or nil before SIB1.
func (r *reselectionSIBs) reselection(sib1 *msg.SystemInformationBlockType1) *Reselection {
	const always = 1000 // an absent threshold of search
	if sib1 == nil {
		return nil
	}
	out := &Reselection{MinLevel: minLevel(sib1.CellSelectionInfo.QRxLevMin, sib1.PMax)}
	if r.sib3 == nil {
		return out
	}
	serving, intra := &r.sib3.CellReselectionServingFreqInfo, &r.sib3.IntraFreqCellReselectionInfo
	out.Hysteresis, out.Weak = Number(r.sib3.CellReselectionInfoCommon.QHyst), 2*serving.ThreshServingLow
	out.IntraSearch, out.OtherSearch = 2**cmp.Or(intra.SIntraSearch, new(always)), 2**cmp.Or(serving.SNonIntraSearch, new(always))
	if r9 := r.sib3.SIntraSearchV920; r9 != nil {
		out.IntraSearch = 2 * r9.SIntraSearchPR9
	}
	if r9 := r.sib3.SNonIntraSearchV920; r9 != nil {
		out.OtherSearch = 2 * r9.SNonIntraSearchPR9
	}
	out.Own = &Layer{
		Priority: serving.CellReselectionPriority, MinLevel: minLevel(intra.QRxLevMin, intra.PMax), Time: 1000 * intra.TReselectionEUTRA,
		CellOffsets: map[int]int{},
	}
	if r.sib4 != nil {
		out.Own.Excluded = r.sib4.IntraFreqBlackCellList
		for _, cell := range r.sib4.IntraFreqNeighCellList {
			out.Own.CellOffsets[cell.PhysCellId] = Number(cell.QOffsetCell)
		}
	}
	for _, f := range cmp.Or(r.sib5, new(msg.SystemInformationBlockType5)).InterFreqCarrierFreqList {
		layer := Layer{
			EARFCN: f.DlCarrierFreq, High: 2 * f.ThreshXHigh, Low: 2 * f.ThreshXLow, Priority: *cmp.Or(f.CellReselectionPriority, new(-1)),
			MinLevel: minLevel(f.QRxLevMin, f.PMax), Offset: Number(f.QOffsetFreq), Time: 1000 * f.TReselectionEUTRA,
			CellOffsets: map[int]int{}, Excluded: f.InterFreqBlackCellList,
		}
		for _, cell := range f.InterFreqNeighCellList {
			layer.CellOffsets[cell.PhysCellId] = Number(cell.QOffsetCell)
		}
		out.Others = append(out.Others, layer)
	}
	return out
}
