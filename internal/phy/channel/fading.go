package channel

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/vec"
)

const (
	sinusoids = 32
	// maxTurn is the most that a sinusoid may turn, in radians, between two knots. A straight line between them is then
	// right to -50 dB.
	maxTurn = 0.15
	// mostPieces bounds the distance between knots.
	mostPieces = 256
	// refresh is how many steps the phasors take before they are computed afresh.
	refresh = 512
)

// fading makes each path's gains as sums of sinusoids. They arrive from one
// random angle in each of equal sectors, which gives the classical spectrum
// within a single realisation.
type fading struct {
	// interval is the samples between the knots at which the gains are computed.
	interval int
	mixing   [][]float32

	// These have an entry for each sinusoid, path and pair of antennas, in that order.
	phase, speed   []float64 // radians, and radians a sample
	phasors, steps vec.Planar

	re, im [][]float32 // the phasors by sinusoid
	scale  []float32
	sums   vec.Planar
	// gains holds the last knot's, by path and pair of antennas.
	gains []complex64
}

func newFading(cfg Config, paths, piece int) *fading {
	processes := paths * cfg.Tx * cfg.Rx
	f := &fading{
		sums: vec.NewPlanar(processes), gains: make([]complex64, processes),
		phasors: vec.NewPlanar(sinusoids * processes), steps: vec.NewPlanar(sinusoids * processes),
	}
	fastest := 2 * math.Pi * cfg.Doppler / cfg.Rate
	f.interval = int(max(min(maxTurn/fastest, float64(mostPieces*piece)), 1))
	if f.interval > piece {
		f.interval -= f.interval % piece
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
			f.steps.Set(len(f.speed), phasor(speed*float64(f.interval)))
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

// advance computes the gains at a knot. It must see every knot in turn.
func (f *fading) advance(knot int) {
	if knot%refresh == 0 {
		for i, speed := range f.speed {
			f.phasors.Set(i, phasor(f.phase[i]+speed*float64(knot)*float64(f.interval)))
		}
	} else {
		f.phasors.Mul(f.phasors, f.steps)
	}
	vec.WeightedSum(f.sums.Re, f.re, f.scale)
	vec.WeightedSum(f.sums.Im, f.im, f.scale)
	for first := 0; first < len(f.gains); first += len(f.mixing) {
		for pair, row := range f.mixing {
			var re, im float32
			for k, weight := range row {
				re += weight * f.sums.Re[first+k]
				im += weight * f.sums.Im[first+k]
			}
			f.gains[first+pair] = complex(re, im)
		}
	}
}

// gain returns that of a path between a pair of antennas, numbered tx·Rx+rx, at the last knot.
func (f *fading) gain(pair, path int) complex64 { return f.gains[path*len(f.mixing)+pair] }
