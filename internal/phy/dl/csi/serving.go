package csi

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// Serving holds the links of a UE's activated cells by ServCellIndex.
type Serving [lte.CellIndices]*Link

// Due returns the cells that report in an uplink subframe. p is the PUSCH that takes its UCI, on cell carrier, or nil.
// Any number can answer a request (TS 36.213 7.2.1). Otherwise one periodic report displaces the rest (7.2.2).
func (s *Serving) Due(t lte.TTI, carrier int, p *lte.PUSCH) (cells lte.CellSet, aperiodic bool) {
	for index, link := range s {
		if link == nil || p == nil || !p.CSICells.Has(index) && (p.CSICells != 0 || index != carrier) {
			continue
		}
		if link.isRequested(t, p) {
			cells |= 1 << index
		}
	}
	if cells != 0 {
		return cells, true
	}
	best := 0
	for index, link := range s {
		if link == nil {
			continue
		}
		first, kind := link.firstPeriodic(t)
		if first == nil {
			continue
		}
		// Of one priority the lowest process counts, and then the lowest cell. A cell outside mode 10 has process 1.
		if priority := (kind.priority()+1)*lte.MaxCSIProcesses - max(first.process.id, 1); priority > best {
			cells, best = 1<<index, priority
		}
	}
	return cells, false
}

// priority ranks the periodic reports of different cells.
func (t Type) priority() int {
	switch t {
	case Type7, Type8, Type9, Type10:
		return 4
	case Type3, Type5, Type6, Type11, Type2a:
		return 3
	case Type2, Type2b, Type2c:
		return 2
	case Type1, Type1a:
		return 1
	}
	return 0
}

// priorityInCell ranks the periodic reports of the CSI processes and subframe sets of one cell.
func (s *setup) priorityInCell(t Type) int {
	switch {
	case t == None:
		return 0
	case t.rankOnly():
		return t.priority()
	case t == Type2a && s.book.Kind == codebook.ClassA:
		return 2
	}
	return 1
}

// Append adds a cell's report to those of the cells with lower indices (TS 36.212 5.2.2.6).
func Append(all, report *lte.CSIReport, cell int) {
	all.Aperiodic, all.Cell = report.Aperiodic, cell
	all.RIBits += copy(all.RI[all.RIBits:], report.RI[:report.RIBits])
	all.CQIBits += copy(all.CQI[all.CQIBits:], report.CQI[:report.CQIBits])
	all.MinCQIBits += report.MinCQIBits
}
