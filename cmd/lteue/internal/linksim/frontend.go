package linksim

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// FrontEnd is what a direct-conversion receiver adds to the samples.
type FrontEnd struct {
	// PhaseNoise is the oscillator's, in degrees RMS. Its spectrum is flat up to Loop Hz, and falls by 20 dB a decade from
	// there. The antennas share it.
	PhaseNoise, Loop float64
	// Q is Gain dB stronger than I, and Skew degrees from a right angle to it.
	Gain, Skew float64
	// The converter has so many Bits, and its full scale lies Backoff dB above the mean of the signal and the noise.
	Bits    int
	Backoff float64
}

// usualRadio has phase noise of -35 dBc and an image of -35 dBc.
var usualRadio = FrontEnd{PhaseNoise: 1, Loop: 100e3, Gain: 0.2, Skew: 1.5, Bits: 12, Backoff: 15}

func (f *FrontEnd) String() string {
	return fmt.Sprintf("phase noise, IQ imbalance, %d bits", f.Bits)
}

// impairment is a FrontEnd during a drop.
type impairment struct {
	random *rand.Rand
	// Each sample keeps a share of the last one's phase, and adds a random step.
	phase, kept, step float64
	// Q takes so much of I and of Q.
	fromI, fromQ float32
	// unit is the converter's least step, and most its largest value in such steps.
	unit, most float64
	turns      []complex64
}

func (f *FrontEnd) begin(rate, power float64, random *rand.Rand) *impairment {
	const degree = math.Pi / 180
	kept, gain, steps := math.Exp(-2*math.Pi*f.Loop/rate), math.Pow(10, f.Gain/20), math.Exp2(float64(f.Bits-1))
	return &impairment{
		random: rand.New(rand.NewPCG(random.Uint64(), 0)), kept: kept, step: f.PhaseNoise * degree * math.Sqrt(1-kept*kept),
		fromI: float32(gain * math.Sin(f.Skew*degree)), fromQ: float32(gain * math.Cos(f.Skew*degree)),
		unit: math.Sqrt(power) * math.Pow(10, f.Backoff/20) / steps, most: steps - 1,
	}
}

func (m *impairment) apply(antennas [][]complex64) {
	m.turns = m.turns[:0]
	for range antennas[0] {
		m.phase = m.kept*m.phase + m.step*m.random.NormFloat64()
		m.turns = append(m.turns, complex64(cmplx.Rect(1, m.phase)))
	}
	convert := func(v float32) float32 {
		return float32(m.unit * min(max(math.RoundToEven(float64(v)/m.unit), -m.most-1), m.most))
	}
	for _, x := range antennas {
		vec.Mul(x, x, m.turns)
		for i, v := range x {
			x[i] = complex(convert(real(v)), convert(m.fromI*real(v)+m.fromQ*imag(v)))
		}
	}
}
