package epdcch

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// NoiseMeter knows the noise on an RE from the cell-specific reference signals, as a *chest.Estimator does.
type NoiseMeter interface {
	Noise(antenna, prb int) float32
}

// plane holds the matched filter's output for each RE of a PRB pair.
type plane [lte.MaxSymbols][lte.SubcarriersPerRB]complex64

// Demodulator turns one set of one subframe at a time into soft bits.
type Demodulator struct {
	signal     *dmrs.Control
	scrambling *gold.Sequence

	subframe *grid.Subframe
	gain     float32
	layout   *Layout
	set      Set
	pairs    [MaxPRBs]pair
	// planes is by PRB and port, and ready says which have been made. A distributed set has both its ports in the first.
	planes [MaxPRBs][maxPorts]plane
	ready  [MaxPRBs][maxPorts]bool
	soft   [maxCodedBits]float32
}

// NewDemodulator returns a Demodulator for a valid cell.
func NewDemodulator(cell *lte.Cell) *Demodulator {
	return &Demodulator{signal: dmrs.NewControl(cell), scrambling: gold.NewSequence(maxCodedBits)}
}

// Begin estimates the channel of a set. The subframe and the layout must stay unchanged until the next call.
// samePrecoder says that the estimate may go on from that of the last call. Without a meter, the set's own pilots give the noise.
func (d *Demodulator) Begin(s *grid.Subframe, l *Layout, set *Set, samePrecoder bool, meter NoiseMeter) {
	samePrecoder = samePrecoder && !s.Restart && d.set == *set
	d.subframe, d.layout, d.set = s, l, *set
	clear(d.ready[:])
	for _, pilot := range l.pilots[0][:l.pilotCount] {
		s.Need(pilot.Symbol)
		s.Need(pilot.Symbol + 1)
	}
	d.signal.Begin(l.Subframe, set.ScramblingID)
	pairs := d.pairs[:set.Count]
	for i := range pairs {
		switch {
		case !samePrecoder:
			clear(pairs[i].variance[:])
		case s.Gain != d.gain:
			pairs[i].rescale(s.Gain / d.gain)
		}
		pairs[i].measure(l, d.signal, s.Antennas, int(set.PRBs[i]))
	}
	d.gain = s.Gain
	for antenna := range s.Antennas {
		if meter == nil {
			poolNoise(pairs, antenna)
		}
		for i := 0; meter != nil && i < len(pairs); i++ {
			if noise := meter.Noise(antenna, int(set.PRBs[i])); pairs[i].noise[antenna] < outlier*noise {
				pairs[i].noise[antenna] = noise
			}
		}
	}
	for port := range l.ports {
		if set.Localised || port%(l.ports/2) == 0 {
			follow(pairs, port, len(s.Antennas))
		}
	}
}

// Presence weighs the reference signals that have been seen at a place.
type Presence struct{ strength, samples float32 }

// Add takes in those of another subframe.
func (p *Presence) Add(other Presence) {
	p.strength += other.strength
	p.samples += other.samples
}

// Likely reports whether they stand out from the noise enough for a decoding to be worth its time.
func (p Presence) Likely() bool {
	const deviations = 1.5
	return p.strength > p.samples+deviations*float32(math.Sqrt(float64(p.samples)))
}

// Plain reports whether they stand out as noise does only once in 200 times.
func (p Presence) Plain() bool {
	return p.strength > p.samples+2+2.5*float32(math.Sqrt(float64(p.samples)))
}

// Presence returns that of this subframe.
func (d *Demodulator) Presence(at *Place) (p Presence) {
	both := d.layout.distributedPorts()
	ports := both[:]
	if d.set.Localised {
		ports = append(ports[:0], at.Port)
	}
	for i, eregs := range at.EREGs {
		if eregs == 0 || d.pairs[i].bases[0].count == 0 {
			continue
		}
		for _, port := range ports {
			p.Add(Presence{d.pairs[i].strength[port], float32(len(d.subframe.Antennas))})
		}
	}
	return p
}

// Demodulate returns the descrambled soft bits of a place, positive for 0, until the next call. Those of different
// subframes may be added.
func (d *Demodulator) Demodulate(at *Place) []float32 {
	l := d.layout
	masks, count := l.elements(at)
	for i, eregs := range at.EREGs {
		if eregs != 0 && !d.ready[i][at.Port] {
			d.filter(i, at.Port)
		}
	}
	d.scrambling.Init(scramblingSeed(l, &d.set), maxCodedBits)
	words, n := d.scrambling.Words(), 0
	for symbol := l.Start; symbol < l.symbols; symbol++ {
		for i := range d.set.Count {
			row := &d.planes[i][at.Port][symbol]
			for rest := masks[i][symbol]; rest != 0; rest &= rest - 1 {
				z, c := row[bits.TrailingZeros16(rest)], uint32(words[n>>6]>>(n&63))
				d.soft[n] = math.Float32frombits(math.Float32bits(real(z)) ^ c<<31)
				d.soft[n+1] = math.Float32frombits(math.Float32bits(imag(z)) ^ c>>1<<31)
				n += 2
			}
		}
	}
	return d.soft[:2*count]
}

// filter makes the plane of a PRB and port.
func (d *Demodulator) filter(i, port int) {
	l, p, out, prb := d.layout, &d.pairs[i], &d.planes[i][port], int(d.set.PRBs[i])
	d.ready[i][port] = true
	clear(out[:])
	ports := [2]int{port, port}
	if !d.set.Localised {
		ports = l.distributedPorts()
	}
	for antenna, g := range d.subframe.Antennas {
		var across [2][lte.SubcarriersPerRB]complex64
		var drifts [2]complex64
		for turn, port := range ports {
			c, b := p.matched(port, antenna, len(d.subframe.Antennas)), &p.bases[port/2]
			for k := range across[turn] {
				across[turn][k] = c[flat] + scale(c[slope], b.slope[k]) + scale(c[curve], b.curve[k])
			}
			drifts[turn] = c[drift]
		}
		for symbol := l.Start; symbol < l.symbols; symbol++ {
			d.subframe.Need(symbol)
			re := (*[lte.SubcarriersPerRB]float32)(g[symbol].Re[prb*lte.SubcarriersPerRB:])
			im := (*[lte.SubcarriersPerRB]float32)(g[symbol].Im[prb*lte.SubcarriersPerRB:])
			when, second, row := p.bases[0].drift[symbol], l.second[symbol], &out[symbol]
			moved := [2]complex64{scale(drifts[0], when), scale(drifts[1], when)}
			for k := range row {
				turn := second >> k & 1
				row[k] += mulConj(complex(re[k], im[k]), across[turn][k]+moved[turn])
			}
		}
	}
	for symbol := range l.symbols {
		for rest := l.lost(prb, symbol); rest != 0; rest &= rest - 1 {
			out[symbol][bits.TrailingZeros16(rest)] = 0
		}
	}
}
