package epdcch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// The precoder may change from PRB to PRB, so the channel of each PRB pair and port stands alone. It is fitted as four
// terms, and what the fit leaves over shows the noise. Each term is then averaged over the subframes that share a
// precoder, and weighted by how far it stands above its noise.
const (
	flat = iota
	slope
	curve
	drift
	terms
)

// expected is the power of each term beside the flat one, for a delay spread of 0.6 µs and a Doppler spread of 70 Hz.
var expected = [terms]float32{1, 0.05, 0.003, 0.006}

// tiny stands in for a power of zero, far below anything in a grid of about unit level.
const tiny = 1e-12

type channel [terms]complex64

// basis holds the terms, which have unit power over the pilots, for a group of ports.
type basis struct {
	pilots [dmrs.MaxPilots]dmrs.Pilot
	// count is that of the pilots, and spare what the terms leave of it.
	count, spare int
	slope, curve [lte.SubcarriersPerRB]float32
	drift        [lte.MaxSymbols]float32
}

// fit makes the basis for some pilots. With one pair of symbols there is no drift, and the curve is left to the noise.
func (b *basis) fit(pilots []dmrs.Pilot) {
	if len(pilots) == b.count && (b.count == 0 || pilots[0] == b.pilots[0] && pilots[b.count-1] == b.pilots[b.count-1]) {
		return
	}
	*b = basis{count: len(pilots), spare: max(len(pilots)-2, 0)}
	if copy(b.pilots[:], pilots) == 0 {
		return
	}
	bySubcarrier, bySymbol := func(p dmrs.Pilot) int { return p.Subcarrier }, func(p dmrs.Pilot) int { return p.Symbol }
	for k := range b.slope {
		b.slope[k] = float32(k)
	}
	normalise(b.slope[:], pilots, bySubcarrier)
	if pilots[0].Symbol == pilots[b.count-1].Symbol {
		return
	}
	b.spare = b.count - terms
	for k, v := range b.slope {
		b.curve[k] = v * v
	}
	for symbol := range b.drift {
		b.drift[symbol] = float32(symbol)
	}
	normalise(b.curve[:], pilots, bySubcarrier)
	normalise(b.drift[:], pilots, bySymbol)
}

// normalise gives a term a mean of zero and unit power over the pilots.
func normalise(term []float32, pilots []dmrs.Pilot, index func(dmrs.Pilot) int) {
	var mean, power float32
	for _, p := range pilots {
		mean += term[index(p)] / float32(len(pilots))
		power += term[index(p)] * term[index(p)] / float32(len(pilots))
	}
	for i := range term {
		term[i] = (term[i] - mean) / float32(math.Sqrt(float64(power-mean*mean)))
	}
}

// pair is what is known of one PRB pair.
type pair struct {
	bases [2]basis
	// latest is this subframe's fit by port and antenna, and average that of all subframes with its precoder.
	latest, average [maxPorts][lte.MaxAntennas]channel
	// variance is the noise on a term of the average, or 0 if there is none.
	variance [maxPorts][lte.MaxAntennas]float32
	// noise is that on an RE, by antenna.
	noise [lte.MaxAntennas]float32
	// strength is, by port, the power of the latest flat term over its noise, summed over the antennas.
	strength [maxPorts]float32
}

func norm(v complex64) float32 { return real(v)*real(v) + imag(v)*imag(v) }

func scale(v complex64, by float32) complex64 { return complex(real(v)*by, imag(v)*by) }

// mulConj stays in single precision, which the product of two complex64 does not.
func mulConj(x, y complex64) complex64 {
	return complex(real(x)*real(y)+imag(x)*imag(y), imag(x)*real(y)-real(x)*imag(y))
}

// measure fits a PRB pair's pilots, and sets its noise from them alone. Pilots that share symbols with a punctured one are left out.
func (p *pair) measure(l *Layout, signal *dmrs.Control, antennas []*grid.Grid, prb int) {
	var residual, total [lte.MaxAntennas]float32
	spare := 0
	for group := range l.ports / 2 {
		var store [dmrs.MaxPilots]dmrs.Pilot
		pilots, b := store[:0], &p.bases[group]
		for _, pilot := range l.pilots[group][:l.pilotCount] {
			if l.lost(prb, pilot.Symbol)|l.lost(prb, pilot.Symbol+1) == 0 {
				pilots = append(pilots, pilot)
			}
		}
		b.fit(pilots)
		spare += 2 * b.spare
		for antenna, g := range antennas {
			power, fitted := b.project([2]*channel{&p.latest[2*group][antenna], &p.latest[2*group+1][antenna]}, signal, g, prb)
			total[antenna] += power
			residual[antenna] += power - fitted
		}
	}
	for antenna := 0; antenna < len(antennas) && spare > 0; antenna++ {
		const cleanest = 1e-4
		p.noise[antenna] = max(2*residual[antenna]/float32(spare), cleanest*total[antenna], tiny)
	}
}

// project separates the two ports of a group and fits each. It returns their energy, and how much of it the terms explain.
func (b *basis) project(ports [2]*channel, signal *dmrs.Control, g *grid.Grid, prb int) (energy, fitted float32) {
	var sums [2]channel
	for i := range b.count {
		p := &b.pilots[i]
		first, second, cover := signal.Values(p, prb)
		k := prb*lte.SubcarriersPerRB + p.Subcarrier
		x, y := mulConj(g[p.Symbol].At(k), first), mulConj(g[p.Symbol+1].At(k), second)
		for port, v := range [...]complex64{scale(x+y, 0.5), scale(x-y, 0.5*cover)} {
			sum := &sums[port]
			energy += norm(v)
			sum[flat] += v
			sum[slope] += scale(v, b.slope[p.Subcarrier])
			sum[curve] += scale(v, b.curve[p.Subcarrier])
			sum[drift] += scale(v, b.drift[p.Symbol])
		}
	}
	share := 1 / float32(max(b.count, 1))
	for port := range sums {
		for term, v := range &sums[port] {
			ports[port][term] = scale(v, share)
			fitted += norm(v) * share
		}
	}
	return energy, fitted
}

// termNoise returns the noise on a term of the latest fit, which must have had pilots.
func (p *pair) termNoise(antenna int) float32 { return p.noise[antenna] / float32(2*p.bases[0].count) }

// outlier is how far a PRB's own noise must exceed that of others to count. It then holds something else, such as a PDSCH.
const outlier = 3.5

// poolNoise gives the PRBs that hold nothing foreign the mean of their noise.
func poolNoise(pairs []pair, antenna int) {
	var least, sum, count float32 = math.MaxFloat32, 0, 0
	for i := range pairs {
		if pairs[i].bases[0].count > 0 {
			least = min(least, pairs[i].noise[antenna])
		}
	}
	quiet := func(p *pair) bool { return p.bases[0].count > 0 && p.noise[antenna] <= outlier*least }
	for i := range pairs {
		if quiet(&pairs[i]) {
			sum, count = sum+pairs[i].noise[antenna], count+1
		}
	}
	for i := range pairs {
		if quiet(&pairs[i]) {
			pairs[i].noise[antenna] = sum / count
		}
	}
}

// surprise returns the change in a port's flat term since the average, over what noise explains.
func (p *pair) surprise(port, antenna int) float32 {
	return norm(p.latest[port][antenna][flat]-p.average[port][antenna][flat]) / (p.variance[port][antenna] + p.termNoise(antenna))
}

// follow takes the latest fit of a port into the averages, as a Kalman filter does. The channel is taken to have moved as far as
// the surprise, in one PRB or over all, exceeds its own scatter.
func follow(pairs []pair, port, antennas int) {
	const (
		scatter = 2.5
		// leastGain bounds the memory, and so what a frequency error that is too small to see can cost.
		leastGain = 1.0 / 6
	)
	var sum, count float32
	for i := range pairs {
		for antenna := 0; antenna < antennas && pairs[i].bases[0].count > 0 && pairs[i].variance[port][antenna] > 0; antenna++ {
			sum, count = sum+pairs[i].surprise(port, antenna), count+1
		}
	}
	common := sum/max(count, 1) - 1 - scatter/float32(math.Sqrt(float64(max(count, 1))))
	for i := range pairs {
		p := &pairs[i]
		p.strength[port] = 0
		for antenna := 0; antenna < antennas && p.bases[0].count > 0; antenna++ {
			latest, average, noise := &p.latest[port][antenna], &p.average[port][antenna], p.termNoise(antenna)
			p.strength[port] += norm(latest[flat]) / noise
			variance := p.variance[port][antenna]
			if !(variance > 0) {
				*average, p.variance[port][antenna] = *latest, noise
				continue
			}
			variance += (variance + noise) * max(common, p.surprise(port, antenna)-2*scatter, 0)
			gain := max(variance/(variance+noise), leastGain)
			for term := range average {
				average[term] += scale(latest[term]-average[term], gain)
			}
			p.variance[port][antenna] = (1-gain)*(1-gain)*variance + gain*gain*noise
		}
	}
}

// matched returns, for an antenna, the terms of a port's channel over the noise.
func (p *pair) matched(port, antenna, antennas int) (c channel) {
	const significant = 3
	variance := p.variance[port][antenna]
	if !(variance > 0) {
		return c
	}
	var power [terms]float32
	for other := range antennas {
		for term, v := range &p.average[port][other] {
			power[term] += norm(v) / float32(antennas)
		}
	}
	c[flat] = scale(p.average[port][antenna][flat], 1/p.noise[antenna])
	for term := slope; term < terms; term++ {
		signal := max(expected[term]*power[flat], power[term]-significant*variance)
		c[term] = scale(p.average[port][antenna][term], signal/(signal+variance)/p.noise[antenna])
	}
	return c
}

// rescale follows a step in the gain before the grid.
func (p *pair) rescale(ratio float32) {
	for antenna := range p.noise {
		p.noise[antenna] *= ratio * ratio
		for port := range p.average {
			p.variance[port][antenna] *= ratio * ratio
			for term, v := range &p.average[port][antenna] {
				p.average[port][antenna][term] = scale(v, ratio)
			}
		}
	}
}
