package search_test

import (
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/phy/search"
	"github.com/lteue/lteue/rf/recording"
)

func ExampleCells() {
	file, err := recording.Open("../../testdata/fdd6-tm1.sigmf-meta", recording.Options{})
	if err != nil {
		log.Panic(err)
	}
	defer file.Close()
	rate := file.Info().Rate
	samples := make([]complex64, int(0.08*rate))
	n, _, err := file.Read([][]complex64{samples})
	if err != nil {
		log.Panic(err)
	}

	cells, err := search.Cells(search.Config{Rate: rate}, samples[:n])
	if err != nil {
		log.Panic(err)
	}
	for _, cell := range cells {
		fmt.Printf("PCI %d: %v, %d PRB, %v prefix\n", cell.PCI, cell.Duplex, cell.PRB, cell.CP)
	}
	// Output: PCI 1: FDD, 6 PRB, normal prefix
}

func TestResultPlacesTheCell(t *testing.T) {
	s := synctest.Signal{
		Cell: synctest.TDD(synctest.Cell(404, 4, 15), 2), First: 1234, Subframes: 80, SNR: 12,
		Channel: channel.Config{Rx: 2, Offset: -98765, Clock: 55},
	}
	samples := s.Samples(t)
	samples[1][5] = complex64(complex(math.NaN(), 0))
	cells, err := search.Cells(search.Config{Rate: s.SampleRate()}, samples...)
	require.NoError(t, err)
	require.Len(t, cells, 1)
	assert.Equal(t, s.Cell.Cell, cells[0].Cell)
	assert.Equal(t, 124, cells[0].SFN)
	assert.InDelta(t, s.Start(1240), cells[0].Start, 1)
	assert.InDelta(t, s.Channel.Offset, cells[0].Offset, 20)
	assert.InDelta(t, s.Channel.Clock, cells[0].ClockPPM, 2)
	assert.InDelta(t, s.SNR, cells[0].SNR, 1)
	assert.True(t, math.IsNaN(float64(real(samples[1][5]))), "the caller's samples are left alone")
}

func TestBadArguments(t *testing.T) {
	config := search.Config{Rate: 1.92e6}
	_, err := search.Cells(config)
	require.ErrorContains(t, err, "0 antennas")
	_, err = search.Cells(config, make([]complex64, 3), make([]complex64, 4))
	require.ErrorContains(t, err, "same number")
	_, err = search.Cells(search.Config{}, nil)
	require.ErrorContains(t, err, "sample rate")
	cells, err := search.Cells(config, nil)
	require.NoError(t, err)
	assert.Empty(t, cells)
}
