package cellsearch

import (
	"cmp"
	"math"
	"runtime"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// Diagnosis is a reading of the samples under which a cell's MIB decodes.
type Diagnosis struct {
	// Swapped is set if I and Q must change places.
	Swapped bool
	// MaxOffset, unless 0, covers the carriers that lie further out than was searched. Cell is then on the furthest.
	MaxOffset float64
	// Rate is the true sample rate in Hz.
	Rate float64
	Cell Result
}

// farthestDiagnosed, in Hz, bounds the time spent on looking beyond the offsets that were asked for.
const farthestDiagnosed = 31e6

// usualRates, in Msps, are those of LTE tools, then round ones and others that radios offer.
var usualRates = [...]float64{
	1.92, 3.84, 5.76, 7.68, 11.52, 15.36, 19.2, 23.04, 30.72, 46.08, 61.44, 9.6, 2.88,
	2, 2.048, 2.4, 2.5, 2.56, 3, 3.2, 4, 5, 6, 6.25, 8, 10, 12, 12.5, 15, 16, 20, 25, 30, 32, 40, 50, 56,
}

// usualMistakes are ratios of the true rate to the one given.
var usualMistakes = [...]float64{2, 0.5, 0.75, 4.0 / 3, 4, 0.25, 1.5, 2.0 / 3, 3, 1.0 / 3, 1.25, 0.8, 8, 0.125, 10, 0.1}

// Diagnose tries to explain why samples hold no cell: by swapped I and Q, by a wrong sample rate, by both, or by a
// carrier far from the centre. But for the first these are quick searches, which find only strong cells, and only at
// rates at which the samples last a subframe.
func Diagnose(samples [][]complex64, config Config) (Diagnosis, bool) {
	x := slices.MaxFunc(samples, func(a, b []complex64) int { return cmp.Compare(vec.Energy(a), vec.Energy(b)) })
	if len(x) == 0 {
		return Diagnosis{}, false
	}
	x = x[max(slices.IndexFunc(x, func(v complex64) bool { return v != x[0] })-1, 0):]
	mirror := slices.Clone(x[:min(len(x), int(max(Span*config.Rate, QuickSpan*MaxRate/4)))])
	for i, v := range mirror {
		mirror[i] = complex(imag(v), real(v))
	}
	if cell, ok := try((*Searcher).Best, mirror, Config{Rate: config.Rate, MaxOffset: config.MaxOffset}); ok {
		return Diagnosis{Swapped: true, Rate: config.Rate, Cell: cell}, true
	}
	for _, rate := range otherRates(config.Rate) {
		runtime.GC() // left to itself, it would let the spent searchers grow as large as the window
		for i, reading := range [][]complex64{x, mirror} {
			if cell, ok := try((*Searcher).Quick, reading, Config{Rate: rate}); ok {
				return Diagnosis{Swapped: i == 1, Rate: rate, Cell: cell}, true
			}
		}
	}
	for i, reading := range [][]complex64{x, mirror} {
		if d, ok := beyond(reading, config); ok {
			d.Swapped = i == 1
			return d, true
		}
	}
	return Diagnosis{}, false
}

// beyond looks for carriers further out than was searched, and for a MaxOffset with which they are found.
func beyond(x []complex64, config Config) (d Diagnosis, found bool) {
	const step, drift = 100e3, 10e3
	reach := cmp.Or(config.MaxOffset, DefaultOffset)
	config.MaxOffset = min(config.Rate/2, farthestDiagnosed)
	s, err := New(config)
	if err != nil || config.MaxOffset <= reach || !LongEnough(len(x), config.Rate) {
		return d, false
	}
	// Each band gets one look, since the advice is to cover every carrier.
	samples := [][]complex64{x}
	for centre, half := range s.bands() {
		if cell, ok := s.quickBand(samples, centre, half); ok && math.Abs(cell.Offset) > max(reach, math.Abs(d.Cell.Offset)) {
			d = Diagnosis{Rate: config.Rate, Cell: cell, MaxOffset: math.Ceil((math.Abs(cell.Offset)+drift)/step) * step}
		}
	}
	if d.MaxOffset == 0 {
		return d, false
	}
	// The search that is advised lays its bands out otherwise, so it is tried too.
	for range 3 {
		config.MaxOffset = d.MaxOffset
		if _, ok := try((*Searcher).Quick, x, config); ok {
			return d, true
		}
		d.MaxOffset += step
	}
	return Diagnosis{}, false
}

// LongEnough reports whether so many samples can hold a subframe 0, which in FDD is all that a cell needs.
func LongEnough(samples int, rate float64) bool { return float64(samples+1)/rate >= ofdm.Subframe }

// otherRates lists the rates that may have been meant, the likeliest first.
func otherRates(given float64) (rates []float64) {
	// Closer than this, the search takes the difference for an error of the clock.
	const distinct = 2 * maxDrift
	add := func(rate float64) {
		rate = math.Round(rate)
		if math.Abs(rate/given-1) > distinct && !slices.Contains(rates, rate) {
			rates = append(rates, rate)
		}
	}
	for _, ratio := range usualMistakes {
		add(given * ratio)
	}
	for _, rate := range usualRates {
		add(rate * 1e6)
	}
	return rates
}

func try(search func(*Searcher, [][]complex64) ([]Result, Evidence), x []complex64, config Config) (Result, bool) {
	if !LongEnough(len(x), config.Rate) {
		return Result{}, false
	}
	s, err := New(config)
	if err != nil {
		return Result{}, false
	}
	cells, _ := search(s, [][]complex64{x})
	if len(cells) == 0 {
		return Result{}, false
	}
	return cells[0], true
}
