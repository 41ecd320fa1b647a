package carrier

import (
	"math"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// paths follows the channel's power by delay, to find its first path and the best place for the FFT.
type paths struct {
	// first is the delay of the first path, and centre is that which should lie in the middle of the cyclic prefix, in seconds.
	first, centre float64
	// seen is set if a path stood out from the noise at the latest look. If none did, first and centre are older.
	seen bool

	// power has no delay in its middle, and reaches as far as the pilots tell delays apart.
	power []float32
	count float64
	plan  *fft.Plan
	taps  []complex64
	// taper, by subcarrier, keeps a strong path's sidelobes from passing for paths.
	taper []float32
}

func newPaths(prb int) *paths {
	width := prb * lte.SubcarriersPerRB
	size := 1 << bits.Len(uint(width*3/2))
	p := &paths{
		power: make([]float32, size/crs.Spacing*2+1), plan: fft.Must(size),
		taps: make([]complex64, size), taper: make([]float32, width),
	}
	for i := range p.taper {
		p.taper[i] = float32(0.54 + 0.46*math.Cos(2*math.Pi*float64(ofdm.Subcarrier(i, width))/float64(width)))
	}
	return p
}

func (p *paths) reset() {
	clear(p.power)
	p.first, p.centre, p.count = 0, 0, 0
}

func (p *paths) delay(tap float64) float64 {
	return (tap - float64(len(p.power)/2)) * ofdm.Useful / float64(len(p.taps))
}

// add takes the whole subframe that was last measured.
func (p *paths) add(m *meter) {
	const memory = 8
	p.count++
	if p.count > memory {
		p.count = memory
		for i := range p.power {
			p.power[i] *= 1 - 1.0/memory
		}
	}
	reach := len(p.power) / 2
	for _, k := range m.links {
		clear(p.taps)
		// The two symbols on either side of the one between them stand for the same moment, whatever the Doppler shift.
		symbols := crs.Symbols(m.cell.CP, k.port)
		outer, _ := crs.Offset(&m.cell, k.port, symbols[0])
		inner, _ := crs.Offset(&m.cell, k.port, symbols[1])
		for i := range k.pilots[0].Re {
			p.put(outer+i*crs.Spacing, (k.pilots[0].At(i)+k.pilots[2].At(i))*0.5)
			p.put(inner+i*crs.Spacing, k.pilots[1].At(i))
		}
		p.plan.Inverse(p.taps, p.taps)
		vec.AddNorm(p.power[:reach], p.taps[len(p.taps)-reach:])
		vec.AddNorm(p.power[reach:], p.taps)
	}
	// Another cell's reference signals leave the same few patterns again and again, however long the average.
	p.judge(min(p.count, 3)*float64(len(m.links)), ofdm.CyclicPrefix(m.cell.CP, 1))
}

func (p *paths) put(subcarrier int, v complex64) {
	p.taps[ofdm.Bin(subcarrier, len(p.taper), len(p.taps))] = complex(real(v)*p.taper[subcarrier], imag(v)*p.taper[subcarrier])
}

// judge sets first and centre from a sum of so many profiles.
func (p *paths) judge(profiles, cpLength float64) {
	const firstShare, faintest = 0.1, 1e-3
	peak := slices.Max(p.power)
	noise := p.floor() * float32(1+6/math.Sqrt(profiles)+8/profiles)
	p.seen = peak > noise
	if !p.seen {
		return
	}
	for i := 1; i < len(p.power)-1; i++ {
		if v := p.power[i]; v >= max(noise, firstShare*peak) && v >= p.power[i+1] {
			log := func(i int) float64 { return math.Log(float64(p.power[i] + faintest*v)) }
			p.first = p.delay(float64(i) + ofdm.Vertex(log(i-1), log(i), log(i+1)))
			break
		}
	}
	p.place(max(noise, faintest*peak), cpLength)
}

// floor returns the mean of the quietest part of the profile.
func (p *paths) floor() float32 {
	const parts = 4
	lowest := float32(math.MaxFloat32)
	for part := range slices.Chunk(p.power[:len(p.power)/parts*parts], len(p.power)/parts) {
		var sum float32
		for _, v := range part {
			sum += v
		}
		lowest = min(lowest, sum/float32(len(part)))
	}
	return lowest
}

// place finds the centre at which the paths above a threshold reach least beyond the cyclic prefix. Among equals it takes
// that which leaves most room for the tails of filters.
func (p *paths) place(threshold float32, cpLength float64) {
	const steps, room = 8, 0.03
	var costs [2*steps + 1]float64
	centre := func(step int) float64 { return float64(step-steps) / steps * cpLength / 2 }
	for i, v := range p.power {
		if v < threshold {
			continue
		}
		delay := p.delay(float64(i))
		for step := range costs {
			distance := math.Abs(delay-centre(step)) / cpLength
			costs[step] += float64(v) * (max(distance-0.5, 0) + room*distance*distance)
		}
	}
	p.centre = centre(slices.Index(costs[:], slices.Min(costs[:])))
}
