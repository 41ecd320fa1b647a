package chest

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
)

// Stride is the distance between the rows of a Response: the widest cell, and room for a kernel to overrun.
const Stride = 1200 + 2*simd.MaxLanes

// Response is the channel at every subcarrier, as terms that each symbol weights differently.
type Response struct {
	paths   [][]float32
	ports   int
	terms   int
	weights *[lte.MaxSymbols][MaxTerms]float32
	ready   bool
	// whitener is nil unless the response goes with whitened grids.
	whitener *whitener
}

func newResponse(paths, ports, terms int) Response {
	r := Response{ports: ports}
	for range paths {
		r.paths = append(r.paths, simd.Aligned[float32](2*terms*Stride))
	}
	return r
}

// Ports returns how many ports the cell has.
func (r *Response) Ports() int { return r.ports }

// Terms returns the rows of a path, Stride apart: for each term the real parts, then the imaginary parts.
func (r *Response) Terms(antenna, port int) []float32 { return r.paths[antenna*r.ports+port] }

// Weights returns the weight of each term in a symbol. It must not be changed.
func (r *Response) Weights(symbol int) []float32 { return r.weights[symbol][:r.terms] }

// Channel fills dst with the channel of a path in one symbol, from subcarrier first up.
func (r *Response) Channel(dst vec.Planar, antenna, port, symbol, first int) {
	terms := r.Terms(antenna, port)[first:]
	var re, im [MaxTerms][]float32
	for i := range r.terms {
		re[i], im[i] = terms[2*i*Stride:], terms[(2*i+1)*Stride:]
	}
	vec.WeightedSum(dst.Re, re[:r.terms], r.Weights(symbol))
	vec.WeightedSum(dst.Im, im[:r.terms], r.Weights(symbol))
}

// At returns the channel of a path at one resource element.
func (r *Response) At(antenna, port, symbol, subcarrier int) complex64 {
	terms := r.Terms(antenna, port)[subcarrier:]
	var re, im float32
	for i, w := range r.Weights(symbol) {
		re, im = re+w*terms[2*i*Stride], im+w*terms[(2*i+1)*Stride]
	}
	return complex(re, im)
}

// Control returns the channel of the control region, which is taken to be constant over its few symbols.
func (e *Estimator) Control() *Response {
	if e.terms() == 1 && e.timelines[0].still {
		return e.Data()
	}
	return e.respond(&e.control, controlTerm, 1)
}

// Data returns the channel of the whole subframe.
func (e *Estimator) Data() *Response { return e.respond(&e.data, 0, e.terms()) }

func (e *Estimator) terms() int {
	return max(e.timelines[0].terms, e.timelines[len(e.timelines)-1].terms)
}

func (e *Estimator) respond(r *Response, first, terms int) *Response {
	if r.ready {
		return r
	}
	r.ready, r.terms, r.weights = true, terms, polynomials[e.cell.Symbols()]
	for i := range e.paths {
		p := &e.paths[i]
		for term := range terms {
			e.timeline(p).combine(e.scratch, p.history, first+term, e.knotBlocks)
			rows := r.paths[i][2*term*Stride:]
			e.interpolator.apply(vec.Planar{Re: rows[:Stride], Im: rows[Stride:][:Stride]}, e.scratch)
		}
	}
	return r
}

// Points returns how many values Sparse has: two for each resource block.
func (e *Estimator) Points() int { return e.knots }

// Sparse returns the channel of a path at every sixth subcarrier, averaged over the subframe. Each call computes it.
func (e *Estimator) Sparse(antenna, port int) vec.Planar {
	i := antenna*e.cell.Ports + port
	p := &e.paths[i]
	e.timeline(p).combine(e.sparse[i], p.history, 0, e.knotBlocks)
	return e.sparse[i].Slice(0, e.knots)
}

// Quality measures this subframe, which must have downlink symbols (TS 36.214 5.1.1 and 5.1.3). RSRP and RSRQ are those
// of port 0 at the antenna where each is best. SNR is that of a reference signal, over all antennas and ports.
func (e *Estimator) Quality() lte.Quality {
	var rsrp, rsrq, signal float32
	for i := range e.paths {
		p := &e.paths[i]
		symbols := e.pilots(p)
		var power, rssi float32
		for j, symbol := range symbols {
			power += p.pilots[j].Energy() / float32(len(symbols)*crs.PerRB*e.subframe.PRB)
			if p.port == 0 {
				rssi += e.subframe.Antennas[p.antenna][symbol].Energy() / float32(len(symbols))
			}
		}
		// Below a hundredth of the noise, the difference is chance.
		power = max(power-e.noise[p.antenna].level, power/100)
		signal += power / float32(len(e.paths))
		if p.port == 0 {
			rsrp, rsrq = max(rsrp, power), max(rsrq, float32(e.subframe.PRB)*power/max(rssi, tiny))
		}
	}
	return lte.Quality{
		RSRP: units.Decibels(max(rsrp, tiny)) - 20*math.Log10(float64(e.gain)),
		RSRQ: units.Decibels(max(rsrq, tiny)),
		SNR:  units.Decibels(max(signal/max(e.meanNoise(), tiny), tiny)),
	}
}
