package channel

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/vec"
)

const (
	sinusoids = 32
	// maxTurn is the most that a sinusoid may turn, in radians, while the gains
	// are held. The error of holding is then below -50 dB.
	maxTurn = 0.015
	maxHold = 4 * block
	// refresh is how many steps the phasors take before they are computed afresh.
	refresh = 512
)

// fading makes each path's gains as sums of sinusoids. They arrive from one
// random angle in each of equal sectors, which gives the classical spectrum
// within a single realisation.
type fading struct {
	hold, rx int
	mixing   [][]float32

	// These have an entry for each sinusoid, path and pair of antennas, in that order.
	phase, speed   []float64 // radians, and radians a sample
	phasors, steps vec.Planar

	re, im [][]float32 // the phasors by sinusoid
	scale  []float32
	sums   vec.Planar
}

func newFading(cfg Config, paths int) *fading {
	processes := paths * cfg.Tx * cfg.Rx
	f := &fading{
		hold: maxHold, rx: cfg.Rx, sums: vec.NewPlanar(processes),
		phasors: vec.NewPlanar(sinusoids * processes), steps: vec.NewPlanar(sinusoids * processes),
	}
	fastest := 2 * math.Pi * cfg.Doppler / cfg.Rate
	for f.hold > 1 && fastest*float64(f.hold) > maxTurn {
		f.hold /= 2
	}
	for _, row := range mixing(cfg) {
		narrow := make([]float32, len(row))
		for i, v := range row {
			narrow[i] = float32(v)
		}
		f.mixing = append(f.mixing, narrow)
	}
	random := rand.New(rand.NewPCG(mix(cfg.Seed), 0))
	for s := range sinusoids {
		for range processes {
			speed := fastest * math.Cos(math.Pi*(float64(s)+random.Float64())/sinusoids)
			f.steps.Set(len(f.speed), phasor(speed*float64(f.hold)))
			f.phase, f.speed = append(f.phase, 2*math.Pi*random.Float64()), append(f.speed, speed)
		}
		row := f.phasors.Slice(s*processes, (s+1)*processes)
		f.re, f.im, f.scale = append(f.re, row.Re), append(f.im, row.Im), append(f.scale, float32(1/math.Sqrt(sinusoids)))
	}
	return f
}

func phasor(angle float64) complex64 {
	sin, cos := math.Sincos(angle)
	return complex(float32(cos), float32(sin))
}

// advance gives the gains for the hold that starts at a sample. It must see every hold.
func (f *fading) advance(sample int, set func(rx, tx, path int, gain complex64)) {
	if sample/f.hold%refresh == 0 {
		for i, speed := range f.speed {
			f.phasors.Set(i, phasor(f.phase[i]+speed*float64(sample)))
		}
	} else {
		f.phasors.Mul(f.phasors, f.steps)
	}
	vec.WeightedSum(f.sums.Re, f.re, f.scale)
	vec.WeightedSum(f.sums.Im, f.im, f.scale)
	pairs := len(f.mixing)
	for pair, row := range f.mixing {
		rx, tx := pair%f.rx, pair/f.rx
		for path := 0; path*pairs < f.sums.Len(); path++ {
			var re, im float32
			for k, weight := range row {
				re += weight * f.sums.Re[path*pairs+k]
				im += weight * f.sums.Im[path*pairs+k]
			}
			set(rx, tx, path, complex(re, im))
		}
	}
}
