// Package search finds LTE cells in complex baseband samples: FDD and TDD, either cyclic prefix, at any sample rate
// from 1.14 to 250 Msps and any level. A cell is reported only once its MIB has been decoded. Each one found is
// subtracted from the samples, which uncovers the weaker cells beneath it.
package search

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/phy"
)

// Config says what to search for. Only Rate is required, and it can gain fields.
type Config struct {
	// Rate is the sample rate in Hz.
	Rate float64
	// MaxOffset is how far from the centre a carrier may lie, in Hz; 150 kHz by default. The time taken grows with it.
	MaxOffset float64
	// PCIs lists the only cells to report; if empty, any is.
	PCIs []int
}

// Result is a cell and where it lies in the samples.
type Result struct {
	phy.Cell
	// SFN is the number of one of the cell's frames, and Start the index of the sample at which that frame begins.
	SFN   int
	Start float64
	// Offset is where the carrier sits, in Hz from the centre.
	Offset float64
	// ClockPPM is by how much the sample clock runs fast, in parts per million.
	ClockPPM float64
	// SNR is that of the reference signals in dB, after those of the cells found before have been subtracted.
	SNR float64
}

// Cells returns the cells in the first 80 ms of the samples of one to eight antennas, strongest first. Half a frame
// that holds subframe 0 is enough for a strong cell. The samples are not changed, and any that are not finite count as
// zeros. It may be called from several goroutines.
func Cells(config Config, antennas ...[]complex64) ([]Result, error) {
	if len(antennas) < 1 || len(antennas) > lte.MaxAntennas {
		return nil, fmt.Errorf("cannot search %d antennas: give the samples of 1 to %d", len(antennas), lte.MaxAntennas)
	}
	searcher, err := cellsearch.New(cellsearch.Config{Rate: config.Rate, MaxOffset: config.MaxOffset, PCIs: config.PCIs})
	if err != nil {
		return nil, err
	}
	samples := make([][]complex64, len(antennas))
	for a, x := range antennas {
		if len(x) != len(antennas[0]) {
			return nil, fmt.Errorf("the antennas have %d and %d samples: give each the same number", len(antennas[0]), len(x))
		}
		samples[a] = slices.Clone(x[:min(len(x), int(cellsearch.Span*config.Rate))])
		vec.Scrub(samples[a])
	}
	found, _ := searcher.All(samples)
	var results []Result
	for _, r := range found {
		results = append(results, Result{Cell: r.Cell, SFN: r.TTI.SFN(), Start: r.Start, Offset: r.Offset, ClockPPM: r.ClockPPM, SNR: 10 * math.Log10(r.SNR)})
	}
	return results, nil
}
