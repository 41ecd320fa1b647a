package chest

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/signal/crs"
)

// delays is how many bins cover the 11.1 µs that one symbol's pilots can tell apart.
const delays = 256

// The bins are unwrapped to begin 4.6 µs before the mean delay. Paths that have not been seen yet are expected from
// 0.5 µs before it to 2.5 µs after.
const (
	earliestBin   = -106
	firstExpected = -12
	lastExpected  = 58
)

// profileMemory is how many symbols the profile is averaged over.
const profileMemory = 64

// profile measures the channel's power against delay.
type profile struct {
	window vec.Planar
	padded vec.Planar
	// power is scaled so that white noise gives its variance in each bin.
	power []float32
	count int
	// turn sums the products of neighbouring pilots: its phase gives the mean delay.
	turn complex64

	toDelay, toLag *fft.Plan
	buffer         []complex64
	sorted         []float32
	lags           correlation
}

// correlationLags spans the taps of any filter, of which those for CSI-RS in every third PRB reach farthest.
const correlationLags = (smoothingTaps + 10) * crs.Spacing

func newProfile(pilots int) *profile {
	p := &profile{
		window: vec.NewPlanar(pilots), padded: vec.NewPlanar(delays), power: make([]float32, delays),
		toDelay: fft.Must(delays), toLag: fft.Must(delays * crs.Spacing),
		buffer: make([]complex64, delays*crs.Spacing), sorted: make([]float32, delays),
		lags: make(correlation, correlationLags),
	}
	for i := range pilots {
		p.window.Re[i] = float32(1 - math.Cos(2*math.Pi*float64(i+1)/float64(pilots+1)))
	}
	p.window.Scale(p.window, complex(float32(1/math.Sqrt(float64(p.window.Energy()))), 0))
	return p
}

func (p *profile) reset() { p.count, p.turn = 0, 0 }

func (p *profile) rescale(ratio float32) {
	for i := range p.power {
		p.power[i] *= ratio
	}
	p.turn *= complex(ratio, 0)
}

// meanDelay is in bins.
func (p *profile) meanDelay() float64 {
	return -cmplx.Phase(complex128(p.turn)) / (2 * math.Pi) * delays
}

// add takes in one symbol's pilots.
func (p *profile) add(pilots vec.Planar) {
	n := pilots.Len()
	p.count = min(p.count+1, profileMemory)
	weight := 1 / float32(p.count)
	p.turn += (pilots.Slice(1, n).Dot(pilots) - p.turn) * complex(weight, 0)

	p.padded.Slice(0, n).Mul(pilots, p.window)
	// The place left for DC would show as a step in phase, and leak into every bin.
	upper := p.padded.Slice(n/2, n)
	upper.Scale(upper, complex64(cmplx.Rect(1, 2*math.Pi*p.meanDelay()/(delays*crs.Spacing))))
	p.toDelay.InversePlanar(p.buffer, p.padded)
	for i, v := range p.buffer[:delays] {
		p.power[i] += (real(v)*real(v) + imag(v)*imag(v) - p.power[i]) * weight
	}
}

// floor returns the noise in a bin. Paths fill few bins, so it follows from the lowest quarter, whose place in the gamma
// distribution is given by the approximation of Wilson and Hilferty.
func (p *profile) floor() float32 {
	const quartile = -0.674
	copy(p.sorted, p.power)
	slices.Sort(p.sorted)
	k := float64(p.count)
	root := 1 - 1/(9*k) + quartile/(3*math.Sqrt(k))
	return p.sorted[delays/4] / float32(root*root*root)
}

// correlate sets lags to the correlation from subcarrier to subcarrier, and returns the noise, for a channel of unit power.
func (p *profile) correlate() (noise float64) {
	floor := max(p.floor(), tiny)
	significant := floor * float32(1+2/math.Sqrt(float64(p.count)))
	unseen := floor / float32(2*p.count)
	centre := int(math.Round(p.meanDelay()))
	clear(p.buffer)
	var total float32
	for offset := earliestBin; offset < earliestBin+delays; offset++ {
		bin := centre + offset + len(p.buffer)
		var power float32
		if measured := p.power[bin%delays]; measured > significant {
			power = measured - floor
		}
		if offset >= firstExpected && offset <= lastExpected {
			power += unseen
		}
		p.buffer[bin%len(p.buffer)] = complex(power, 0)
		total += power
	}
	p.toLag.Forward(p.buffer, p.buffer)
	for i := range p.lags {
		p.lags[i] = scale(complex128(p.buffer[i]), 1/float64(total))
	}
	return float64(floor) * delays / float64(total)
}
