package ulrx

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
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
	// sums holds a profile for each root, over so many repetitions. Each counts in units of its own mean, so that another
	// level's preamble in one of them is no more than noise. mean is that of those units.
	sums  [][]float32
	mean  float64
	count int
	// beside is set if other channels were so much stronger than the PRACH that it holds what leaks from them, which is not white.
	beside bool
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
// density is the mean power of the whole uplink's subcarriers.
func (d *levelDetector) add(t lte.TTI, density float64) []Preamble {
	if _, n := d.level.Starts(t, 0); n > 0 {
		d.start, d.mean, d.count, d.beside = t, 0, 0, false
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
			d.sums[i][delay] += power / float32(max(mean, tiny)*float64(d.level.Repetitions))
		}
	}
	d.mean, d.count, d.found = d.mean+mean/float64(d.level.Repetitions), d.count+1, d.found[:0]
	const stronger, faint = 10, -15
	d.beside = d.beside || density > stronger*mean/(occasion.PRBs*lte.SubcarriersPerRB)
	if d.count < d.level.Repetitions {
		return nil
	}
	for i, r := range d.roots {
		for delay, power := range d.sums[i] {
			d.profile[delay] = power * float32(d.mean)
		}
		d.search(r, opportunities[0], d.mean)
	}
	setSNRs(d.found, d.mean)
	// A strong preamble's correlation with another root is the same in each repetition.
	strongest := math.Inf(-1)
	for _, p := range d.found {
		strongest = max(strongest, p.Power)
	}
	return slices.DeleteFunc(d.found, func(p Preamble) bool {
		return p.Power < strongest+2*units.Decibels(sidelobes) || d.beside && p.SNR < faint
	})
}
