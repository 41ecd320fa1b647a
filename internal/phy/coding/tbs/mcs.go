package tbs

import "github.com/lteue/lteue/internal/lte"

// Implicit is the TBS index of an MCS that keeps the size of an earlier transmission.
const Implicit = -1

// span is a part of an MCS table: the TBS indices of consecutive MCSs with one modulation.
type span struct {
	modulation int
	indices    []int
}

// row is what an MCS stands for.
type row struct{ modulation, index int8 }

// rows lays spans end to end, and adds an Implicit row for each modulation up to the highest.
func rows(highest int, spans ...span) (table []row) {
	for _, s := range spans {
		for _, index := range s.indices {
			table = append(table, row{int8(s.modulation), int8(index)})
		}
	}
	for modulation := 2; modulation <= highest; modulation += 2 {
		table = append(table, row{int8(modulation), Implicit})
	}
	return table
}

func (r row) values() (modulation, index int) { return int(r.modulation), int(r.index) }

// downlink is TS 36.213 Tables 7.1.7.1-1, -1A and -1B.
var downlink = [lte.Tables][]row{
	lte.Table64: rows(6,
		span{2, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}},
		span{4, []int{9, 10, 11, 12, 13, 14, 15}},
		span{6, []int{15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26}}),
	lte.Table256: rows(8,
		span{2, []int{0, 2, 4, 6, 8}},
		span{4, []int{10, 11, 12, 13, 14, 15}},
		span{6, []int{16, 17, 18, 19, 20, 21, 22, 23, 24}},
		span{8, []int{25, 27, 28, 29, 30, 31, 32, 33}}),
	lte.Table1024: rows(10,
		span{2, []int{0, 2, 4, 6, 8}},
		span{4, []int{11, 13, 15}},
		span{6, []int{16, 18, 20, 21, 22, 23, 24}},
		span{8, []int{25, 27, 28, 29, 30, 31, 32, 33}},
		span{10, []int{Index34A, 35, 36, 37}}),
}

// The MCSs of Table 7.1.7.1-1C from FirstScaled up to LastScaled size a TB for a part of its PRBs.
const (
	FirstScaled = 44
	LastScaled  = 58
)

// wide is Table 7.1.7.1-1C.
var wide = rows(10,
	span{2, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}},
	span{4, []int{9, 10, 11, 12, 13, 14, 15}},
	span{6, []int{15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 27, 28}},
	span{8, []int{25, 27, 28, 29, 30, 31, 32, Index33A, 33}},
	span{10, []int{Index34A, 35, 36, Index37A, 37}},
	span{2, []int{0, 2}},
	span{4, []int{9, 11, 13}},
	span{6, []int{15, 17, 19, 21}},
	span{8, []int{25, 28, 30, 32}},
	span{10, []int{Index34A, 36}})

// uplink256 is Table 8.6.1-3 up to MCS 28.
var uplink256 = rows(0,
	span{2, []int{0, 2, 4, 6, 8, 10}},
	span{4, []int{11, 12, 13, 14, 16, 17, 18, 19}},
	span{6, []int{20, 21, 22, 23, 24, 25, 27, 28, 29}},
	span{8, []int{30, 31, 32, Index32A, 33, 34}})

// Downlink returns Q_m and the TBS index of an MCS of 5 bits.
func Downlink(mcs int, table lte.Table) (modulation, index int) { return downlink[table][mcs].values() }

// Wide returns Q_m and the TBS index of an MCS of 6 bits, and whether altMCS-Table-Scaling applies to it (7.1.7).
func Wide(mcs int) (modulation, index int, scaled bool) {
	modulation, index = wide[mcs].values()
	return modulation, index, mcs >= FirstScaled && mcs <= LastScaled
}

// Alternative returns the TBS index that takes the place of one, given the alternatives that hold for a DCI (7.1.7.2).
func Alternative(index int, alt lte.AltTBS) int {
	switch {
	case index == 26 && alt&lte.Alt26A != 0:
		return Index26A
	case index == 33 && alt&lte.Alt33A != 0:
		return Index33A
	case index == 33 && alt&lte.Alt33B != 0:
		return Index33B
	case index == 37 && alt&lte.Alt37A != 0:
		return Index37A
	}
	return index
}

// Uplink returns Q'_m, the TBS index and the redundancy version of an MCS
// (Table 8.6.1-1). The modulation is 0 where the index is Implicit.
func Uplink(mcs int) (modulation, index, rv int) {
	switch {
	case mcs < 11:
		return 2, mcs, 0
	case mcs < 21:
		return 4, mcs - 1, 0
	case mcs < 29:
		return 6, mcs - 2, 0
	}
	return 0, Implicit, mcs - 28
}

// Uplink256 is Uplink for Table 8.6.1-3.
func Uplink256(mcs int) (modulation, index, rv int) {
	if mcs >= len(uplink256) {
		return Uplink(mcs)
	}
	modulation, index = uplink256[mcs].values()
	return modulation, index, 0
}
