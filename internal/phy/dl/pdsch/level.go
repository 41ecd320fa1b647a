package pdsch

import (
	"math"

	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// The weights are reciprocals of the variance of a relative power: about 2.5 for each clean symbol.
const (
	// settledWeight gives the power to 1 %, and longestWeight bounds the memory.
	settledWeight = 10_000
	longestWeight = 50_000
	// glanceWeight is enough, once settled, to see a large step.
	glanceWeight = 250
)

// deviations is how many standard errors a measurement must lie from what was expected to be believed.
const deviations = 4

// measurement is a weighted mean of the power of detected symbols.
type measurement struct {
	// noise is the part of sum that had to be taken off for noise.
	sum, noise, weight float64
}

// differs reports whether the measurement rules out a power, allowing for errors in the channel and noise estimates.
func (m *measurement) differs(power float64) bool {
	const channelError, noiseError = 0.02, 0.3
	if m.weight == 0 {
		return false
	}
	mean := m.sum / m.weight
	return math.Abs(mean-power) > min(max(mean, power/2), 2*power)*(deviations/math.Sqrt(m.weight)+channelError)+noiseError*m.noise/m.weight
}

// level checks the configured power of a UE's PDSCH against what arrives, in each kind of symbol.
type level struct {
	configured      [kinds]float64
	assumed         [kinds]float64
	history, latest [kinds]measurement
	// enough is set once the latest measurement needs no more symbols.
	enough [kinds]bool
}

// expect starts on a PDSCH with the configured powers. A new configuration makes the history worthless.
func (l *level) expect(configured [kinds]float64) {
	if configured != l.configured {
		*l = level{configured: configured}
	}
	l.assumed, l.latest, l.enough = l.powers(), [kinds]measurement{}, [kinds]bool{}
}

// powers returns the configured powers, except where the history rules them out.
func (l *level) powers() [kinds]float64 {
	const furthest = 16
	power := l.configured
	for kind, m := range l.history {
		if m.differs(power[kind]) {
			power[kind] = min(max(m.sum/m.weight, power[kind]/furthest), power[kind]*furthest)
		}
	}
	return power
}

// measure takes in n symbols that were detected with the assumed power.
func (l *level) measure(kind int, symbols *detect.Layer, n int) {
	// unevenness is the variance of the power of a QAM symbol.
	const unevenness = 0.4
	m := &l.latest[kind]
	if l.enough[kind] {
		return
	}
	var sum, noise, weight float32
	for i, sinr := range symbols.SINR[:n] {
		re, im := symbols.Z.Re[i], symbols.Z.Im[i]
		w := 1 / ((unevenness*sinr+2)*sinr + 1)
		sum, noise, weight = sum+w*(re*re+im*im-sinr), noise+w*sinr, weight+w*sinr*sinr
	}
	m.sum += float64(sum) * l.assumed[kind]
	m.noise += float64(noise) * l.assumed[kind]
	m.weight += float64(weight)
	// A glance that shows a step is checked on more symbols: one in some thousands does so by chance, and would cost the TB.
	l.enough[kind] = m.weight > settledWeight || m.weight > glanceWeight && l.history[kind].weight > settledWeight && !m.differs(l.assumed[kind])
}

// learn adds the latest measurements to the history, and reports whether the assumed powers were too far off.
func (l *level) learn() (again bool) {
	const noticeable = 0.02
	for kind, m := range l.latest {
		h := &l.history[kind]
		keep := min(1, longestWeight/(h.weight+m.weight+1))
		if h.weight > m.weight/4 && m.differs(h.sum/h.weight) {
			keep = 0
		}
		*h = measurement{keep*h.sum + m.sum, keep*h.noise + m.noise, keep*h.weight + m.weight}
	}
	for kind, power := range l.powers() {
		again = again || math.Abs(power/l.assumed[kind]-1) > noticeable
	}
	return again
}

func amplitudes(power [kinds]float64) [kinds]float32 {
	return [kinds]float32{float32(math.Sqrt(power[kindA])), float32(math.Sqrt(power[kindB]))}
}
