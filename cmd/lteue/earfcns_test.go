package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rt"
)

func TestTheStrongestOfSomeEARFCNsIsChosen(t *testing.T) {
	band := synctest.NewBand(t, 1.92e6, 0)
	for earfcn, level := range map[int]float64{3000: 10, 3350: 20} {
		band.Add(earfcn, synctest.Signal{Cell: synctest.Cell(earfcn%504, 1, 6), Subframes: 200, SNR: 40}, level)
	}
	best, err := strongestCarrier(t.Context(), band, []int{3000, 3350, 3100}, rt.Config{})
	require.NoError(t, err)
	assert.Equal(t, 3350, best)
	_, err = strongestCarrier(t.Context(), band, []int{3100}, rt.Config{})
	require.ErrorContains(t, err, "no cell was found on any of the EARFCNs [3100]")
}
