// Package tbs turns an MCS into a modulation order and a transport block size
// (TS 36.213 7.1.7 and 8.6).
package tbs

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

const maxIndex = 33

// Implicit is the TBS index of an MCS that keeps the size of an earlier transmission.
const Implicit = -1

// Size returns the bits of a TB with TBS index 0 to 33 that is mapped to 1 to
// 4 layers on 1 to 110 resource blocks.
func Size(index, prb, layers int) int {
	if prb*layers <= lte.MaxPRB {
		return int(oneLayer[index][prb*layers-1])
	}
	pairs := translations[layers]
	i, _ := slices.BinarySearchFunc(pairs, oneLayer[index][prb-1], func(p [2]int32, size int32) int {
		return cmp.Compare(p[0], size)
	})
	return int(pairs[i][1])
}

// Compact returns the bits of a TB that DCI format 1C assigns.
func Compact(index int) int { return int(compact[index]) }

// Downlink returns Q_m and the TBS index of an MCS (Tables 7.1.7.1-1 and -1A).
func Downlink(mcs int, qam256 bool) (modulation, index int) {
	if qam256 {
		return downlink256(mcs)
	}
	switch {
	case mcs < 10:
		return 2, mcs
	case mcs < 17:
		return 4, mcs - 1
	case mcs < 29:
		return 6, mcs - 2
	}
	return 2 * (mcs - 28), Implicit
}

func downlink256(mcs int) (modulation, index int) {
	switch {
	case mcs < 5:
		return 2, 2 * mcs
	case mcs < 11:
		return 4, mcs + 5
	case mcs < 20:
		return 6, mcs + 5
	case mcs == 20:
		return 8, 25
	case mcs < 28:
		return 8, mcs + 6
	}
	return 2 * (mcs - 27), Implicit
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
