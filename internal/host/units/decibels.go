package units

import "math"

// mostDB bounds a level either way.
const mostDB = 400

// Decibels returns a ratio of powers in dB. The result is finite, even for silence.
func Decibels[T float32 | float64](ratio T) float64 { return FiniteDB(10 * math.Log10(float64(ratio))) }

// FiniteDB keeps a level within ±400 dB, as JSON and sums need. NaN counts as silence.
func FiniteDB(dB float64) float64 {
	if math.IsNaN(dB) {
		return -mostDB
	}
	return min(max(dB, -mostDB), mostDB)
}

// Amplitude returns the factor that changes a signal's level by so many dB.
func Amplitude(dB float64) float32 { return float32(math.Pow(10, dB/20)) }
