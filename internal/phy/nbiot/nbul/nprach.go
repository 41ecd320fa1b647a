package nbul

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// Detection is a preamble that was heard.
type Detection struct {
	nbiot.Preamble
	// Advance is the timing advance command.
	Advance int
	// SNR is over 3.75 kHz, in dB.
	SNR, Power float64
}

const narrowSubcarriers = 48

// heardGroup is a symbol group on each subcarrier: the mean of its symbols, and the noise of that mean.
type heardGroup struct {
	means [narrowSubcarriers]complex64
	noise [narrowSubcarriers]float32
}

// occasion is an NPRACH resource under way.
type occasion struct {
	start  lte.TTI
	groups []heardGroup
	open   bool
}

// detector is the scratch space of the search for preambles.
type detector struct {
	symbol, delays *fft.Plan
	bins           []complex64
	path           []uint8
	powers         []float32
}

// delaySteps divide the 512 samples after which the hops' phases repeat.
const delaySteps = 128

func newDetector() detector {
	return detector{
		symbol: fft.Must(nbiot.NarrowSymbol), delays: fft.Must(delaySteps),
		bins: make([]complex64, nbiot.NarrowSymbol), powers: make([]float32, delaySteps),
	}
}

// watch takes the symbol groups of a level that have ended, and after the last one looks for preambles.
func (r *Receiver) watch(level int) {
	o, resource := &r.occasions[level], r.cell.NPRACH[level]
	if !o.open && resource.Occasion(r.now) == r.now {
		o.start, o.groups, o.open = r.now, o.groups[:0], true
	}
	for o.open {
		_, end := r.cell.Group(len(o.groups))
		if end > int(r.now-o.start+1)*nbofdm.Samples {
			return
		}
		o.groups = append(o.groups, r.detector.hear(r.from(o.start, end-nbiot.GroupSymbols*nbiot.NarrowSymbol)))
		if len(o.groups) >= resource.Repetitions*nbiot.GroupsPerRepetition {
			o.open = false
			r.detect(level, o)
		}
	}
}

func (d *detector) hear(x []complex64) (g heardGroup) {
	const size, symbols = nbiot.NarrowSymbol, nbiot.GroupSymbols
	if x == nil {
		return g
	}
	var energy [narrowSubcarriers]float32
	for l := range symbols {
		vec.Rotate(d.bins, x[l*size:], vec.Rotation{Gain: 1.0 / size, Phase: -math.Pi * float64(l), Step: -math.Pi / size})
		d.symbol.Forward(d.bins, d.bins)
		for k := range g.means {
			v := d.bins[(size+k-narrowSubcarriers/2)%size]
			g.means[k] += v / symbols
			energy[k] += float32(vec.Norm(v))
		}
	}
	// A frequency error leaks a strong preamble into its neighbours.
	const leak = 2e-3
	var strongest float32
	for _, e := range energy {
		strongest = max(strongest, e/symbols)
	}
	for k, e := range energy {
		g.noise[k] = max((e-symbols*float32(vec.Norm(g.means[k])))/(symbols*(symbols-1)), leak*strongest)
	}
	return g
}

func (r *Receiver) detect(level int, o *occasion) {
	d, resource := &r.detector, r.cell.NPRACH[level]
	for first := range resource.Subcarriers {
		d.path = hops(d.path[:0], r.cell.PCI, first, resource.Repetitions)
		if found, ok := d.search(&r.cell.Common, o.groups, resource.Offset+first-first%12); ok {
			found.Preamble = nbiot.Preamble{Level: level, Subcarrier: first, Start: o.start, End: r.now}
			r.news.Preambles = append(r.news.Preambles, found)
		}
	}
}

// search tries the delays and frequency errors of the preamble on path, which counts from a subcarrier.
func (d *detector) search(cell *nbiot.Common, groups []heardGroup, base int) (found Detection, ok bool) {
	// Groups are added coherently for about 25 ms.
	const stretch, reachHz, nats = 16, 150, 19
	var energy, noise, around float64
	for i, k := range d.path {
		energy += vec.Norm(groups[i].means[base+int(k)])
		noise += float64(groups[i].noise[base+int(k)])
		for _, v := range groups[i].noise[base:][:12] {
			around += float64(v) / 12
		}
	}
	count, stretches := float64(len(groups)), (len(groups)+stretch-1)/stretch
	noise = max(noise, around) / count
	length := min(len(groups), stretch)
	threshold := noise * nbofdm.Threshold(stretches, nats) * (1 + 2/count)
	if !(energy > threshold && energy > noise*(count+math.Sqrt(count))) {
		return found, false
	}
	_, period := cell.Group(0)
	seconds := float64(period) / nbofdm.Rate
	var late float64
	score := func(hz float64) float64 {
		clear(d.powers)
		for first := 0; first < len(groups); first += stretch {
			bins := d.bins[:delaySteps]
			clear(bins)
			for i, k := range d.path[first:][:length] {
				bins[k] += groups[first+i].means[base+int(k)] * nbofdm.Phasor(-hz*seconds*float64(i))
			}
			d.delays.Inverse(bins, bins)
			vec.AddNorm(d.powers, bins)
		}
		var top float32
		late, top = d.delay(cell.PreamblePrefix())
		return float64(top) / float64(length)
	}
	best := score(climb(reachHz, 0.4/seconds/float64(length), score))
	power := (best - float64(stretches)*noise) / count
	found = Detection{Advance: max(int(math.Round(late)), 0), SNR: decibels(power, noise*nbiot.GroupSymbols), Power: power}
	return found, best > threshold
}

// delay returns the peak of powers, in samples, from a little early to the end of the cyclic prefix.
func (d *detector) delay(prefix int) (late float64, top float32) {
	const step, early = nbiot.NarrowSymbol / delaySteps, 3
	at := func(i int) float64 { return float64(d.powers[(i+delaySteps)%delaySteps]) }
	best := 0
	for i := -early; i <= min(prefix/step+early, delaySteps-early-1); i++ {
		if at(i) > at(best) {
			best = i
		}
	}
	late = float64(best)
	if a, b, c := at(best-1), at(best), at(best+1); b >= a && b >= c && 2*b > a+c {
		late += (c - a) / (2*b - a - c) / 2
	}
	return late * step, float32(at(best))
}
