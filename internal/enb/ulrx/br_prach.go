package ulrx

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
)

// LevelPreamble is the preamble of a BL/CE UE. Its TTI is that of the first repetition, and its Power their mean.
type LevelPreamble struct {
	Preamble
	Level int
}

// levelDetector adds up the power by delay of a CE level's repetitions.
type levelDetector struct {
	// accessDetector shares the spectra of the cell's, and has only the roots of the level's preambles.
	accessDetector
	level *occasion.Level
	// sums holds a profile for each root, and mean the noise in them, over so many repetitions.
	sums  [][]float32
	mean  float64
	count int
}

func newLevelDetector(cell *accessDetector, level *occasion.Level, config *lte.CELevel) levelDetector {
	d := levelDetector{accessDetector: *cell, level: level}
	d.roots, d.found, d.start = nil, nil, -1
	for _, r := range cell.roots {
		r.first, r.end = max(r.first, config.FirstPreamble), min(r.end, config.LastPreamble+1)
		if r.first < r.end {
			d.roots, d.sums = append(d.roots, r), append(d.sums, make([]float32, len(d.profile)))
		}
	}
	d.threshold = threshold(len(d.spectra)*level.Repetitions, falseAlarms/d.cells()) / float64(level.Repetitions)
	return d
}

// add takes the opportunity that began in a subframe, and returns what is found if that was the last repetition.
func (d *levelDetector) add(t lte.TTI) []Preamble {
	if _, n := d.level.Starts(t, 0); n > 0 {
		d.start, d.mean, d.count = t, 0, 0
		for _, sum := range d.sums {
			clear(sum)
		}
	}
	opportunities, n := d.level.At(t, 0)
	if d.start < 0 || n == 0 || d.count == d.level.Repetitions {
		return nil
	}
	var mean float64
	for i, r := range d.roots {
		mean = d.correlate(r, opportunities[0])
		for delay, power := range d.profile {
			d.sums[i][delay] += power / float32(d.level.Repetitions)
		}
	}
	d.mean, d.count, d.found = d.mean+mean/float64(d.level.Repetitions), d.count+1, d.found[:0]
	if d.count < d.level.Repetitions {
		return nil
	}
	for i, r := range d.roots {
		copy(d.profile, d.sums[i])
		d.search(r, opportunities[0], d.mean)
	}
	setSNRs(d.found, d.mean)
	return d.found
}
