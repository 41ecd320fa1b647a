package csi

import "github.com/lteue/lteue/internal/lte"

// MaxBRCQI is the last CQI of TS 36.213 Table 7.2.3-3, which is the start of Table 7.2.3-5.
const MaxBRCQI = 10

// brRow is one of a BL/CE UE's CQI table.
type brRow struct {
	level
	// repetitions is R_CSI, or 0 where csi-NumRepetitionCE gives that.
	repetitions int
	// needed is the information that a symbol must have.
	needed float32
}

type brTable [MaxCQI + 1]brRow

// brTables is TS 36.213 Tables 7.2.3-5 and 7.2.3-6. From its CQI 2 on, the first has the rows of Table 7.2.3-1.
var brTables = func() (tables [2]brTable) {
	alternative := [MaxCQI][3]int{
		{2, 56, 32}, {2, 207, 16}, {2, 266, 4}, {2, 195, 2}, {2, 142, 1}, {2, 266, 1}, {2, 453, 1}, {2, 637, 1},
		{4, 423, 1}, {4, 557, 1}, {4, 696, 1}, {4, 845, 1}, {6, 651, 1}, {6, 780, 1}, {6, 888, 1},
	}
	for i, row := range alternative {
		usual, other := levels[lte.Table64][i], level{row[0], row[1]}
		if i == 0 {
			usual.rate = 40
		}
		tables[0][i+1], tables[1][i+1] = brRow{usual, 0, neededBy(usual)}, brRow{other, row[2], neededBy(other)}
	}
	return tables
}()

// neededBy returns the information that a level needs. Among the rows of one modulation that is linear in the code rate.
func neededBy(l level) float32 {
	s, upper := &scales[lte.Table64], 0
	for cqi := 2; cqi <= MaxCQI && (upper == 0 || s.levels[upper].rate < l.rate); cqi++ {
		if s.levels[cqi-1].modulation == l.modulation && s.levels[cqi].modulation == l.modulation {
			upper = cqi
		}
	}
	low, high := s.needed[upper-1].of(l), s.needed[upper].of(l)
	return low + (high-low)*float32(l.rate-s.levels[upper-1].rate)/float32(s.levels[upper].rate-s.levels[upper-1].rate)
}

// brTableOf returns the table that a UE reports by, and its highest CQI (TS 36.213 7.2).
func brTableOf(d *lte.BRDedicated) (table *brTable, highest int) {
	switch {
	case d.AlternativeCQI || d.QAM64 && d.CSIRepetitions > 1:
		return &brTables[1], MaxCQI
	case d.QAM64:
		return &brTables[0], MaxCQI
	}
	return &brTables[0], MaxBRCQI
}

func (r *brRow) repetitionsIn(d *lte.BRDedicated) float64 {
	if r.repetitions == 0 {
		return float64(max(d.CSIRepetitions, 1))
	}
	return float64(r.repetitions)
}

// BREfficiency returns the bits for each RE of all repetitions that a BL/CE UE's CQI stands for, and whether it is the highest.
func BREfficiency(d *lte.BRDedicated, cqi int) (bits float64, isHighest bool) {
	table, highest := brTableOf(d)
	row := &table[min(cqi, highest)]
	return float64(row.efficiency()) / row.repetitionsIn(d), cqi >= highest
}
