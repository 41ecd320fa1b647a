package soapy

import (
	"cmp"
	"math"
	"slices"
)

// These radios have no timestamps, and so only listen.
var (
	rtlSDRProfile = profile{
		name: "RTL-SDR", marks: []string{"rtlsdr", "rtl28"}, rates: []float64{1.92e6},
		steps:    []step{stepClock, stepRate, stepAntenna, stepFrequency, stepGain}, // the filter follows the rate
		planGain: planR82xxGain, untimed: true, wholeBuffers: true,
	}
	hackRFProfile = profile{
		name: "HackRF", marks: []string{"hackrf"}, steps: plainSteps, rates: []float64{9.6e6, 15.36e6, 19.2e6}, fastest: 20e6,
		filterMargin: 0.05, // it has no filter between 15 and 20 MHz
		planGain:     planHackRFGain, untimed: true, wholeBuffers: true,
		forgetsGain: true, // the firmware switches the amplifier off with the stream
	}
	plutoProfile = profile{
		name: "PlutoSDR", marks: []string{"plutosdr"}, steps: plainSteps, rates: []float64{1.92e6, 3.84e6},
		sustained: 5e6, gainCeiling: ad936xGainCeiling, untimed: true,
	}
)

// planHackRFGain keeps each stage to its steps. The driver's own division does not, and it reports what it was asked for.
func planHackRFGain(_ string, dB float64) ([]gainStage, float64) {
	const (
		amplifierGain, amplifierFrom = 14, 52
		lnaStep, lnaTop, lnaShare    = 8, 40, 0.6
		vgaStep                      = 2
	)
	total := vgaStep * math.Round(dB/vgaStep)
	var amplifier float64
	if total >= amplifierFrom {
		amplifier = amplifierGain
	}
	lna := min(lnaStep*math.Floor(lnaShare*(total-amplifier)/lnaStep), lnaTop)
	return []gainStage{{"AMP", amplifier}, {"LNA", lna}, {"VGA", total - amplifier - lna}}, total
}

// r82xxGains are all that the R820T and R828D tuners have, in dB.
var r82xxGains = []float64{
	0, 0.9, 1.4, 2.7, 3.7, 7.7, 8.7, 12.5, 14.4, 15.7, 16.6, 19.7, 20.7, 22.9, 25.4,
	28, 29.7, 32.8, 33.8, 36.4, 37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48, 49.6,
}

// planR82xxGain aims at the nearest step. The driver drops the fraction of a dB, the tuner
// takes its next step up from there, and the driver reports what it was asked for.
func planR82xxGain(hardware string, dB float64) ([]gainStage, float64) {
	if hardware != "R820T" && hardware != "R828D" {
		return nil, 0
	}
	nearest := slices.MinFunc(r82xxGains, func(a, b float64) int { return cmp.Compare(math.Abs(a-dB), math.Abs(b-dB)) })
	asked := math.Floor(nearest)
	i, _ := slices.BinarySearch(r82xxGains, asked)
	return []gainStage{{"TUNER", asked}}, r82xxGains[i]
}

// ad936xGainCeiling is the top of the chip's gain table for a frequency. SoapyPlutoSDR ignores a gain above it in silence.
func ad936xGainCeiling(hz float64) float64 {
	switch {
	case hz > 4e9:
		return 62
	case hz > 1.3e9:
		return 71
	}
	return 77
}
