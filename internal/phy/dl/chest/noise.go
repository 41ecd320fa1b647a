package chest

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
)

// bandPRB is the width of the parts of the band that have a noise estimate of their own. The last takes the remainder.
const bandPRB = 2

// noiseMemory is how many subframes the noise is averaged over.
const noiseMemory = 8

// tiny stands in for a power of zero, far below anything in a grid of about unit level.
const tiny = 1e-12

// noise follows the noise and interference at one antenna.
type noise struct {
	// latest is what this subframe's pilots show in each band, from so many independent samples.
	latest  []float32
	samples float32
	average []float32
	count   int
	// bands is the estimate, level its mean, and precision its reciprocal at each subcarrier.
	bands     []float32
	level     float32
	precision []float32
}

func newNoise(prb int) noise {
	n := prb / bandPRB
	return noise{
		latest: make([]float32, n), average: make([]float32, n), bands: make([]float32, n),
		precision: simd.Aligned[float32](Stride)[:prb*lte.SubcarriersPerRB],
	}
}

func (n *noise) reset() { n.count, n.level = 0, 0 }

func (n *noise) rescale(ratio float32) {
	for i := range n.average {
		n.average[i] *= ratio
	}
	n.level *= ratio
}

// gather sets latest from the sums of the squared residuals at each knot.
func (n *noise) gather(residuals []float32, scale float32) {
	const knots = bandPRB * crs.PerRB
	last := len(n.latest) - 1
	for band := range last {
		r := (*[knots]float32)(residuals[band*knots:])
		n.latest[band] = (r[0] + r[1] + r[2] + r[3]) * (scale / knots)
	}
	n.latest[last] = mean(residuals[last*knots:]) * scale
}

// update makes the estimate from the latest measurement. Differences over time and between bands count only as far as
// they exceed the measurement's own scatter, so that white and steady noise gets the benefit of all the samples.
func (n *noise) update(floor float32) {
	const burstDeviations = 5
	n.count = min(n.count+1, noiseMemory)
	for i, v := range n.latest {
		n.average[i] += (v - n.average[i]) / float32(n.count)
	}
	steady, latest := max(mean(n.average), tiny), mean(n.latest)
	change := latest/steady - 1
	level := steady * (1 + change*credible(change*change, 4/(n.samples*float32(len(n.latest)))))

	var spread float32
	for _, v := range n.average {
		spread += (v/steady - 1) * (v/steady - 1) / float32(len(n.average))
	}
	colour := credible(spread, 1.5/(n.samples*float32(n.count)))
	burst := 1 + burstDeviations/float32(math.Sqrt(float64(n.samples)))
	for i, v := range n.average {
		estimate := level * (1 + colour*(v/steady-1))
		if n.latest[i] > burst*estimate {
			estimate = n.latest[i]
		}
		n.bands[i] = max(estimate, floor)
	}
	n.level = mean(n.bands)
	n.spread()
}

// spread fills the precision of each subcarrier from the bands.
func (n *noise) spread() {
	const width = bandPRB * lte.SubcarriersPerRB
	for i, v := range n.bands {
		p := 1 / v
		band := n.precision[i*width:][:width]
		for k := 0; k < width; k += 4 {
			*(*[4]float32)(band[k:]) = [4]float32{p, p, p, p}
		}
	}
	end := len(n.bands) * width
	copy(n.precision[end:], n.precision[end-width:end])
}

// credible returns the part of an observed variance that chance does not explain.
func credible(observed, chance float32) float32 {
	if observed <= chance {
		return 0
	}
	return 1 - chance/observed
}

func mean(x []float32) (sum float32) {
	for _, v := range x {
		sum += v
	}
	return sum / float32(len(x))
}

// measureNoise finds what the smoothing leaves of the pilots that lie on the knots, and returns its mean.
func (e *Estimator) measureNoise() (level float32) {
	const leastResidualGain = 0.1
	gain := max(e.smoothers[0].residualGain, leastResidualGain)
	for antenna := range e.noise {
		n := &e.noise[antenna]
		residuals := e.scratch.Re[:e.knots]
		clear(residuals)
		var rows float32
		for port := range e.cell.Ports {
			p := &e.paths[antenna*e.cell.Ports+port]
			for i, symbol := range e.pilots(p) {
				if e.between(p, symbol) == 0 {
					squareDistance(residuals, p.pilots[i], e.row(p, i))
					rows++
				}
			}
		}
		n.gather(residuals, 1/(rows*gain))
		n.samples = rows * gain * bandPRB * crs.PerRB
		level += mean(n.latest) / float32(e.antennas)
	}
	return level
}

// meanNoise is the estimate over all antennas and the whole band.
func (e *Estimator) meanNoise() (level float32) {
	for i := range e.noise {
		level += e.noise[i].level
	}
	return level / float32(e.antennas)
}

// floor is the least noise that is believed: 50 dB below the channel, which keeps detection within single precision.
func (e *Estimator) floor() float32 {
	const clean = 1e-5
	var power float32
	for i := range e.paths {
		p := &e.paths[i]
		power += p.power[e.timeline(p).slot(0)]
	}
	return max(clean*power/float32(len(e.paths)), tiny)
}

// Noise returns the power of noise and interference on a resource element of a PRB.
func (e *Estimator) Noise(antenna, prb int) float32 {
	bands := e.noise[antenna].bands
	return bands[min(prb/bandPRB, len(bands)-1)]
}

// Precision returns the reciprocal of Noise for each subcarrier, with a capacity of Stride.
func (e *Estimator) Precision(antenna int) []float32 { return e.noise[antenna].precision }
