package nbdl

import (
	"math"

	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// The channel across 180 kHz is a polynomial of low degree, so the estimator follows a mean, a slope and a curvature.
// Each is smoothed over 1, 2, 4 ... subframes at once, and the smoothing that best predicts the next NRS is used.
const (
	terms      = 3
	smoothings = 7
	// The statistics are averages over so many subframes with NRS.
	noiseMemory, powerMemory = 24, 128
)

// coefficients holds the terms of each port, on polynomials that are orthonormal over the NRS's four subcarriers.
type coefficients [nbiot.MaxPorts][terms]complex64

type estimator struct {
	seen     int
	smoothed [terms][smoothings][nbiot.MaxPorts]complex64
	misses   [terms][smoothings]float32
	best     [terms]int
	// kept is the mean power of each term after its best smoothing.
	kept  [terms]float32
	noise float32
}

func norm(v complex64) float32 { return real(v)*real(v) + imag(v)*imag(v) }

func scaled(v complex64, gain float32) complex64 { return complex(real(v)*gain, imag(v)*gain) }

// mulConj returns a·conj(b) without the detour through float64 that Go's product takes.
func mulConj(a, b complex64) complex64 {
	return complex(real(a)*real(b)+imag(a)*imag(b), imag(a)*real(b)-real(a)*imag(b))
}

const slopeNorm = 0.22360680 // 1/√20

// measure returns the coefficients of one subframe's NRS, and the noise that the difference between its slots shows.
func measure(g *nbofdm.Grid, nrs *pilots, ports int) (z coefficients, noise [nbiot.MaxPorts]float32) {
	for port := range ports {
		var h [4]complex64
		var drift complex64
		for k := range h {
			p, q := nrs[0][port][k], nrs[1][port][k]
			first, second := mulConj(g[p.element], p.value), mulConj(g[q.element], q.value)
			h[k] = scaled(first+second, 0.5)
			drift += first - second
			noise[port] += norm(first - second)
		}
		// What all subcarriers share is a frequency error or fading, and no noise.
		noise[port] = max(noise[port]-norm(drift)/4, 0) / 6
		z[port] = [terms]complex64{
			scaled(h[0]+h[1]+h[2]+h[3], 0.5),
			scaled(scaled(h[3]-h[0], 3)+h[2]-h[1], slopeNorm),
			scaled(h[0]+h[3]-h[1]-h[2], 0.5),
		}
	}
	return z, noise
}

// weight returns that of a new value in a smoothing.
func (e *estimator) weight(smoothing int) float32 {
	return 1 / float32(min(1<<smoothing, max(e.seen, 1)))
}

func (e *estimator) update(z *coefficients, noise float32, ports int) {
	e.seen++
	e.noise += (noise - e.noise) / float32(min(e.seen, noiseMemory))
	forget, share := 1/float32(min(e.seen, powerMemory)), 1/float32(ports)
	var weights [smoothings]float32
	for s := range weights {
		weights[s] = e.weight(s)
	}
	for term := range terms {
		misses, best := &e.misses[term], 0
		for s, weight := range weights {
			var missed float32
			for port := range ports {
				smoothed := &e.smoothed[term][s][port]
				miss := z[port][term] - *smoothed
				*smoothed += scaled(miss, weight)
				missed += norm(miss)
			}
			misses[s] += forget * (missed - misses[s])
			if misses[s] < misses[best] {
				best = s
			}
		}
		var kept float32
		for port := range ports {
			kept += norm(e.smoothed[term][best][port])
		}
		e.best[term] = best
		e.kept[term] += forget * (kept*share - e.kept[term])
	}
}

// power returns that of a port's NRS.
func (e *estimator) power() (sum float32) {
	for term, kept := range e.kept {
		sum += max(kept-e.left(term), 0)
	}
	return max(sum, e.noise/1000) / 4
}

// left returns the noise in a term after its best smoothing.
func (e *estimator) left(term int) float32 {
	weight := e.weight(e.best[term])
	return e.noise / 2 * weight / (2 - weight)
}

// floorNoise returns the noise, kept within 40 dB of the signal so that soft bits stay finite.
func (e *estimator) floorNoise() float32 {
	return max(e.noise, e.kept[0]/4e4, math.SmallestNonzeroFloat32*1e15)
}

// respond writes the response of each port. extra, unless nil, is an NRS that counts for this subframe alone.
func (e *estimator) respond(h *[nbiot.MaxPorts][subcarriers]complex64, extra *coefficients, pci int) {
	for port := range h {
		var c [terms]complex64
		for term := range c {
			weight := e.weight(e.best[term])
			c[term] = e.smoothed[term][e.best[term]][port]
			if extra != nil {
				c[term] += scaled(extra[port][term]-c[term], weight)
			}
			if term > 0 && e.kept[term] > 0 {
				c[term] = scaled(c[term], max(1-e.left(term)/e.kept[term], 0))
			}
		}
		for k := range h[port] {
			x := (float32(k-pci%3) - 4.5) / 3
			h[port][k] = scaled(c[0], 0.5) + scaled(c[1], 2*slopeNorm*x) + scaled(c[2], (x*x-1.25)/2)
		}
	}
}

// PortMeans returns each port's mean response in the subframe, unsmoothed, if it is sure to have an NRS.
func (sf *Subframe) PortMeans() (means [nbiot.MaxPorts]complex64, ok bool) {
	for port := range means {
		means[port] = sf.measured[port][0]
	}
	return means, sf.sure
}

// RSRP returns the NRS's mean power in one element.
func (sf *Subframe) RSRP() float64 { return float64(sf.estimator.power()) }

// SNR returns the ratio of that to the noise, in dB.
func (sf *Subframe) SNR() float64 {
	return 10 * math.Log10(max(sf.RSRP()/float64(sf.estimator.floorNoise()), 1e-4))
}

// Response returns the estimate of a port's channel.
func (sf *Subframe) Response(port int) []complex64 {
	if !sf.responded {
		extra := &sf.measured
		if sf.sure || !sf.Cell.Valid(sf.TTI) {
			extra = nil
		}
		sf.estimator.respond(&sf.response, extra, sf.Cell.PCI)
		sf.responded = true
	}
	return sf.response[port][:]
}
