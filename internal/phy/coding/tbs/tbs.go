// Package tbs turns an MCS into a modulation order and a transport block size
// (TS 36.213 7.1.7 and 8.6).
package tbs

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// The TBS indices with a letter follow those from 0 to 37.
const (
	Index26A = 38 + iota
	Index32A
	Index33A
	Index33B
	Index34A
	Index37A
	indices
)

// Size returns the bits of a TB that is mapped to 1 to 4 layers on 1 to 110 resource blocks. It is 0 for the few
// sizes from 100752 bits up that TS 36.213 does not translate to so many layers.
func Size(index, prb, layers int) int {
	if prb*layers <= lte.MaxPRB {
		return int(oneLayer[index][prb*layers-1])
	}
	pairs := translations[layers]
	i, found := slices.BinarySearchFunc(pairs, oneLayer[index][prb-1], func(p [2]int32, size int32) int {
		return cmp.Compare(p[0], size)
	})
	if !found {
		return 0
	}
	return int(pairs[i][1])
}

// Compact returns the bits of a TB that DCI format 1C assigns.
func Compact(index int) int { return int(compact[index]) }
