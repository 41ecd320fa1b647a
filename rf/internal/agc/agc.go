// Package agc measures how well a signal fills a converter, and decides on the receive gain.
package agc

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// Levels are those of the loudest OFDM symbol, in dBFS. That differs by up to 8 dB between an idle and a loaded cell.
const (
	target = -20
	// At the ceiling, I and Q reach full scale at five standard deviations.
	ceiling, floor = -11, -32
	// Above saturated, clipping hides how strong the signal is.
	saturated, saturatedStep = -5, 24
	// faint leaves a converter of 12 bits some 20 dB.
	faint = -55

	fullScale   = 0.98
	largestRise = 30
	symbolRate  = 15000
	// symbolsPerReading span a radio frame, so that even in TDD some are downlink.
	symbolsPerReading = 150
	// patience is how many readings must be low before the gain rises: a change costs a subframe, and a fade may pass.
	patience = 100
)

// Reading describes 10 ms of samples.
type Reading struct {
	// Level is -Inf for exact silence, which no gain explains.
	Level float64
	// Clipped is set if full scale was reached, and not just by an impulse.
	Clipped bool
}

// Faint reports whether the converter's own noise matters.
func (r Reading) Faint() bool { return r.Level < faint }

// Meter makes a Reading of every 10 ms that it is shown.
type Meter struct {
	symbolLength int

	filled, symbols       int
	energy, loudest, peak float32
}

// NewMeter returns a meter for a sample rate in Hz.
func NewMeter(rate float64) Meter { return Meter{symbolLength: max(int(rate/symbolRate), 1)} }

// Reset forgets the samples since the last reading.
func (m *Meter) Reset() { *m = Meter{symbolLength: m.symbolLength} }

// Add takes the samples between two indices of each channel. The strongest channel counts.
func (m *Meter) Add(channels [][]complex64, from, to int) (reading Reading, ready bool) {
	for from < to {
		end := min(from+m.symbolLength-m.filled, to)
		var energy float32
		for _, x := range channels {
			energy, m.peak = max(energy, vec.Energy(x[from:end])), max(m.peak, vec.Peak(x[from:end]))
		}
		m.energy, m.filled, from = m.energy+energy, m.filled+end-from, end
		if m.filled == m.symbolLength {
			if m.energy > m.loudest { // not NaN
				m.loudest = m.energy
			}
			m.energy, m.filled, m.symbols = 0, 0, m.symbols+1
		}
	}
	if m.symbols < symbolsPerReading {
		return Reading{}, false
	}
	reading.Level = 10 * math.Log10(float64(m.loudest)/float64(m.symbolLength))
	reading.Clipped = m.peak >= fullScale && reading.Level > ceiling
	m.Reset()
	return reading, true
}

// Step returns the dB by which to change the gain, judging by one reading.
func Step(r Reading) float64 {
	switch {
	case r.Level > saturated:
		return -saturatedStep
	case r.Level > ceiling, r.Level < floor && !math.IsInf(r.Level, -1):
		return min(math.Round(target-r.Level), largestRise)
	}
	return 0
}

// Tracker is Step for a receiver at work: it lowers the gain at once, and raises it only after a second.
type Tracker struct {
	low  int
	rise float64
}

// Step returns the dB by which to change the gain after the next reading.
func (t *Tracker) Step(r Reading) float64 {
	step := Step(r)
	if step <= 0 {
		t.low = 0
		return step
	}
	t.low++
	if t.low == 1 || step < t.rise {
		t.rise = step
	}
	if t.low < patience {
		return 0
	}
	t.low = 0
	return t.rise
}
