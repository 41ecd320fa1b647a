package chest

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

const (
	// MBSFNPilotSymbols counts the symbols with MBSFN reference signals: 2, 6 and 10 (TS 36.211 6.10.2.2).
	MBSFNPilotSymbols = 3
	// mbsfnTaps fits in the half of the narrowest cell.
	mbsfnTaps = 16
)

// MBSFNPilots is the raw channel of one antenna at the MBSFN reference signals: on the even subcarriers, but in the
// second symbol on the odd ones.
type MBSFNPilots [MBSFNPilotSymbols]vec.Planar

// MBSFNEstimator estimates the channel of one MBSFN area, which is the sum of all its cells' and so much longer than
// that of the CRS. Across frequency it is a Wiener filter for the measured delay profile, on either side of DC.
type MBSFNEstimator struct {
	// profile is the share of the power at each delay, averaged over so many subframes. Negative delays come last.
	profile, latest []float32
	count           float32
	centre          float64

	plan   *fft.Plan
	taps   []complex64
	taper  []float32
	solver solver
	r      correlation
	// weights[x+1] estimates the subcarrier x above the first of mbsfnTaps pilots.
	weights [2*mbsfnTaps + 1][mbsfnTaps]complex64
	run     vec.Planar
	smooth  [MBSFNPilotSymbols]vec.Planar

	antennas []mbsfnChannel
}

// mbsfnChannel is a polynomial in time for each subcarrier.
type mbsfnChannel struct {
	mean, slope, bend       vec.Planar
	slopeWeight, bendWeight float32
	noise                   float32
}

// NewMBSFN returns an estimator for a cell of so many PRB.
func NewMBSFN(prb, antennas int) *MBSFNEstimator {
	width := prb * lte.SubcarriersPerRB
	size := max(1<<bits.Len(uint(width*2/3)), 128)
	e := &MBSFNEstimator{
		profile: make([]float32, size), latest: make([]float32, size), plan: fft.Must(size), taps: make([]complex64, size),
		taper: make([]float32, width/2), r: make(correlation, 2*mbsfnTaps), run: vec.NewPlanar(width / 4),
	}
	for i := range e.taper {
		e.taper[i] = float32(0.5 - 0.5*math.Cos(2*math.Pi*float64(i+1)/float64(len(e.taper)+1)))
	}
	for i := range e.smooth {
		e.smooth[i] = vec.NewPlanar(width)
	}
	for range antennas {
		e.antennas = append(e.antennas, mbsfnChannel{mean: vec.NewPlanar(width), slope: vec.NewPlanar(width), bend: vec.NewPlanar(width)})
	}
	return e
}

// Reset forgets the delay profile.
func (e *MBSFNEstimator) Reset() { e.count, e.centre = 0, 0 }

// Centre returns the delay in seconds that should lie in the middle of the extended cyclic prefix.
func (e *MBSFNEstimator) Centre() float64 { return e.centre }

// Update takes a subframe's pilots by antenna. It reports false if they are zero or absurd.
func (e *MBSFNEstimator) Update(pilots []MBSFNPilots) bool {
	if !e.learnProfile(pilots) {
		return false
	}
	e.design()
	for a := range pilots {
		e.estimate(&e.antennas[a], &pilots[a])
	}
	return true
}

// Channel writes an antenna's channel in a symbol of the subframe, and returns the power of its noise.
func (e *MBSFNEstimator) Channel(dst vec.Planar, antenna, symbol int) (noise float32) {
	const middle, spacing = 6, 4
	c, t := &e.antennas[antenna], float32(symbol-middle)/spacing
	dst.Copy(c.mean)
	dst.AddScaled(c.slope, complex(c.slopeWeight*t, 0))
	dst.AddScaled(c.bend, complex(c.bendWeight*(t*t-2.0/3), 0))
	return c.noise
}

// learnProfile sees every subcarrier: the outer symbols together stand for the moment of the middle one.
func (e *MBSFNEstimator) learnProfile(pilots []MBSFNPilots) bool {
	const memory = 16
	clear(e.latest)
	half := len(e.taper) / 2
	for a := range pilots {
		p := &pilots[a]
		for first := 0; first < 2*half; first += half {
			for i := range half {
				e.taps[2*i] = (p[0].At(first+i) + p[2].At(first+i)) * complex(e.taper[2*i]/2, 0)
				e.taps[2*i+1] = p[1].At(first+i) * complex(e.taper[2*i+1], 0)
			}
			clear(e.taps[2*half:])
			e.plan.Inverse(e.taps, e.taps)
			vec.AddNorm(e.latest, e.taps)
		}
	}
	total := sumOf(e.latest)
	if !(total > 1e-20 && total < 1e30) {
		return false
	}
	e.count = min(e.count+1, memory)
	for i, power := range e.latest {
		e.profile[i] += (power/total - e.profile[i]) / e.count
	}
	return true
}

func sumOf(values []float32) (sum float32) {
	for _, v := range values {
		sum += v
	}
	return sum
}

// design finds the weights, and the place of the cyclic prefix, for the paths that stand out of the profile's floor.
func (e *MBSFNEstimator) design() {
	const parts, standsOut, leastShare = 6, 2.5, 1e-3
	size, floor := len(e.profile), float32(1)
	for part := range slices.Chunk(e.profile[:size/parts*parts], size/parts) {
		floor = min(floor, sumOf(part)/float32(len(part)))
	}
	threshold := min(max(standsOut*floor, 1e-7), slices.Max(e.profile))
	for i, power := range e.profile {
		e.latest[i] = 0
		if power >= threshold {
			e.latest[i] = power - floor
		}
		e.taps[i] = complex(e.latest[i], 0)
	}
	e.placePrefix()
	e.plan.Forward(e.taps, e.taps)
	signal := max(float64(real(e.taps[0])), leastShare)
	for lag := range e.r {
		e.r[lag] = scale(complex128(e.taps[lag]), 1/signal)
	}
	var positions [mbsfnTaps]int
	for i := range positions {
		positions[i] = 2 * i
	}
	// The floor has 3/4 of a pilot's noise, and three symbols are averaged after the filter.
	e.r[0] = 1
	e.solver.factor(positions[:], e.r, max(float64(floor)*float64(size)/0.75/MBSFNPilotSymbols/signal, 1e-5))
	for x := range e.weights {
		var w [mbsfnTaps]complex128
		for i, position := range positions {
			w[i] = e.r.at(x - 1 - position)
		}
		e.solver.solve(w[:])
		for i, weight := range w {
			e.weights[x][i] = complex64(weight)
		}
	}
}

// placePrefix loses the least power beyond the cyclic prefix, and otherwise keeps the paths far from its ends.
func (e *MBSFNEstimator) placePrefix() {
	const steps, room, prefix = 16, 0.02, 0.25 // the last in symbols
	var costs [2*steps + 1]float64
	size := len(e.latest)
	for i, power := range e.latest {
		delay := float64((i+size/2)%size-size/2) / float64(size) / prefix
		for step := 0; power > 0 && step < len(costs); step++ {
			distance := math.Abs(delay - float64(step-steps)/(2*steps))
			costs[step] += float64(power) * (max(distance-0.5, 0) + room*distance*distance)
		}
	}
	e.centre = float64(slices.Index(costs[:], slices.Min(costs[:]))-steps) / (2 * steps) * prefix / lte.SubcarrierSpacing
}

func (e *MBSFNEstimator) estimate(c *mbsfnChannel, pilots *MBSFNPilots) {
	n := pilots[0].Len()
	var residual float64
	for s, p := range pilots {
		smooth, offset := e.smooth[s], s%2
		e.interpolate(smooth.Slice(0, n), p.Slice(0, n/2), offset)
		e.interpolate(smooth.Slice(n, 2*n), p.Slice(n/2, n), offset)
		for i := range n {
			d := p.At(i) - smooth.At(2*i+offset)
			residual += float64(real(d)*real(d) + imag(d)*imag(d))
		}
	}
	// The filter passes a share of the noise, and so takes some from the residual.
	var passed float64
	central := &e.weights[mbsfnTaps+1]
	for _, w := range central {
		passed += math.Pow(cmplx.Abs(complex128(w)), 2)
	}
	kept := max(1-2*float64(real(central[mbsfnTaps/2]))+passed, 0.1)
	first, middle, last := e.smooth[0], e.smooth[1], e.smooth[2]
	c.mean.Add(first, last)
	c.bend.Scale(c.mean, 0.5)
	c.bend.AddScaled(middle, -1)
	c.mean.Add(c.mean, middle)
	c.mean.Scale(c.mean, 1.0/3)
	c.slope.Scale(last, 0.5)
	c.slope.AddScaled(first, -0.5)
	const highestSNR = 1e5
	c.noise = max(float32(residual/float64(MBSFNPilotSymbols*n)/kept), c.mean.Energy()/float32(2*n)/highestSNR, 1e-12)
	// Each term of the polynomial counts for as much as it stands out of its noise.
	inEstimate := c.noise * float32(passed) * float32(2*n)
	c.slopeWeight, c.bendWeight = shareAbove(c.slope.Energy(), 0.6*inEstimate), shareAbove(c.bend.Energy(), 2*inEstimate)
}

func shareAbove(energy, noise float32) float32 {
	if energy <= noise {
		return 0
	}
	return 1 - noise/energy
}

// interpolate fills the subcarriers on one side of DC from pilots on every second one, from an offset on.
func (e *MBSFNEstimator) interpolate(dst, pilots vec.Planar, offset int) {
	const before = mbsfnTaps/2 - 1
	windows := pilots.Len() - mbsfnTaps + 1
	run := e.run.Slice(0, windows)
	for phase := range 2 {
		run.Clear()
		for i, w := range &e.weights[2*before+phase+1] {
			run.AddScaled(pilots.Slice(i, i+windows), w)
		}
		for i := range windows {
			dst.Set(2*(before+i)+phase+offset, run.At(i))
		}
	}
	edge := func(from, to, window int) {
		for k := from; k < to; k++ {
			var sum complex64
			for i, w := range &e.weights[k-offset-2*window+1] {
				sum += w * pilots.At(window+i)
			}
			dst.Set(k, sum)
		}
	}
	edge(0, 2*before+offset, 0)
	edge(2*(before+windows)+offset, dst.Len(), windows-1)
}
