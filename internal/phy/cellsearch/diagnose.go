package cellsearch

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// Diagnosis is a reading of the samples under which a cell's MIB decodes.
type Diagnosis struct {
	// Swapped is set if I and Q must change places.
	Swapped bool
	// Rate is the true sample rate in Hz.
	Rate float64
	Cell Result
}

// usualRates, in Msps, are those of LTE tools, then round ones and others that radios offer.
var usualRates = [...]float64{
	1.92, 3.84, 5.76, 7.68, 11.52, 15.36, 19.2, 23.04, 30.72, 46.08, 61.44, 9.6, 2.88,
	2, 2.048, 2.4, 2.5, 2.56, 3, 3.2, 4, 5, 6, 6.25, 8, 10, 12, 12.5, 15, 16, 20, 25, 30, 32, 40, 50, 56,
}

// usualMistakes are ratios of the true rate to the one given.
var usualMistakes = [...]float64{2, 0.5, 0.75, 4.0 / 3, 4, 0.25, 1.5, 2.0 / 3, 3, 1.0 / 3, 1.25, 0.8, 8, 0.125, 10, 0.1}

// Diagnose tries to explain why samples hold no cell: by swapped I and Q, by a wrong sample rate, or by both. It makes
// about a hundred quick searches, so it finds only strong cells, and only at rates at which the samples last 5 ms.
func Diagnose(samples [][]complex64, config Config) (Diagnosis, bool) {
	config.PCIs = nil
	x := slices.MaxFunc(samples, func(a, b []complex64) int { return int(math.Copysign(1, float64(vec.Energy(a)-vec.Energy(b)))) })
	x = x[max(slices.IndexFunc(x, func(v complex64) bool { return v != x[0] })-1, 0):]
	rates := []float64{config.Rate}
	for _, ratio := range usualMistakes {
		rates = append(rates, math.Round(config.Rate*ratio))
	}
	for _, rate := range usualRates {
		rates = append(rates, math.Round(rate*1e6))
	}
	mirror := slices.Clone(x[:min(len(x), int(QuickSpan*MaxRate/4))])
	for i, v := range mirror {
		mirror[i] = complex(imag(v), real(v))
	}
	for i, rate := range rates {
		config.Rate = rate
		s, err := New(config)
		if err != nil || slices.Contains(rates[:i], rate) || float64(len(x))/rate*baseRate < halfLen {
			continue
		}
		// Wide offsets are tried only at the rate given, to bound the time.
		config.MaxOffset = min(config.MaxOffset, DefaultOffset)
		if i > 0 {
			if cells, _ := s.Quick([][]complex64{x}); len(cells) > 0 {
				return Diagnosis{Rate: rate, Cell: cells[0]}, true
			}
		}
		search := s.Quick
		if i == 0 {
			search = s.Best
		}
		if cells, _ := search([][]complex64{mirror}); len(cells) > 0 {
			return Diagnosis{Swapped: true, Rate: rate, Cell: cells[0]}, true
		}
	}
	return Diagnosis{}, false
}
