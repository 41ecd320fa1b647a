package chest

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/dsp/whiten"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
)

// In subframes. The looks fall on every subframe number in turn.
const (
	lookEvery  = 17
	firstLooks = 8
	rejectFor  = 8 * lookEvery
)

// rejection decides when interference is rejected across the antennas. That costs time, and a little sensitivity in
// white noise, so it is done only while the noise is correlated between them.
type rejection struct {
	// unused is set in an estimator whose channel no detector reads, or that has more antennas than can be whitened.
	unused bool
	// hidden lists the neighbours whose CRS were cancelled on the cell's own in this subframe.
	hidden []*Estimator
	// looked is the subframe of the last look, and until the first without rejection.
	looked, until lte.TTI
	// excess is the mean over so many looks of the coherence that chance does not explain.
	excess float32
	looks  int
	// gain is the latest RejectionGain, or 1 without rejection.
	gain float32

	snapshot                           *whiten.Snapshot
	residual, signal, received, theirs *whiten.Covariance
	// control and data are for the CRS, and patchwork for other reference signals.
	control, data, patchwork whitener
}

func newRejection(cell *lte.Cell, antennas int) *rejection {
	if antennas > whiten.MaxAntennas {
		return &rejection{gain: 1, unused: true, hidden: make([]*Estimator, 0, mostCancelled)}
	}
	return &rejection{
		gain: 1, snapshot: new(whiten.Snapshot), residual: whiten.NewCovariance(antennas), signal: whiten.NewCovariance(antennas),
		received: whiten.NewCovariance(antennas), theirs: whiten.NewCovariance(antennas), hidden: make([]*Estimator, 0, mostCancelled),
		control:   newWhitener(cell, antennas, cell.Ports, 1),
		data:      newWhitener(cell, antennas, cell.Ports, MaxTerms),
		patchwork: newWhitener(cell, antennas, lte.MaxPorts, patchTerms),
	}
}

// Rejecting reports whether interference is rejected in this subframe.
func (e *Estimator) Rejecting() bool { return e.symbols > 0 && e.tti < e.rejection.until }

// watchInterference ends an Update. It looks now and then, and whenever the noise rises.
func (e *Estimator) watchInterference() {
	const (
		rise = 1.5
		// Interference that lies this far below the signal does no harm.
		harmless = 3e-4
	)
	r := e.rejection
	r.control.ready, r.data.ready = false, false
	if e.age == 0 {
		r.until, r.looks = 0, 0
	}
	if e.tti >= r.until {
		r.gain = 1
	}
	if len(r.hidden) > 0 && r.residual != nil {
		e.reject(1)
	}
	if r.unused || e.antennas == 1 || e.meanNoise() < harmless*e.level {
		return
	}
	if n := &e.noise[0]; e.age >= firstLooks && e.tti-r.looked < lookEvery && mean(n.latest) < rise*mean(n.average) {
		return
	}
	r.looked = e.tti
	if coherent := e.look(); coherent {
		e.reject(rejectFor)
	}
}

// reject turns rejection on for at least so many subframes.
func (e *Estimator) reject(subframes lte.TTI) {
	r := e.rejection
	if e.tti > r.until || r.until == 0 {
		r.control.Reset()
		r.data.Reset()
	}
	r.until = max(r.until, e.tti+subframes)
}

// look reports whether what the smoothing leaves of the pilots is correlated between the antennas.
func (e *Estimator) look() (coherent bool) {
	const (
		// The most of the signal that is taken for the transmitter's error: the EVM limit of 16QAM, and some leakage.
		ownError = 0.02
		// Smoothing distorts the channel, by up to this share of the noise.
		distortion = 0.15
		// A lower coherence is worth less than the error of its estimate costs.
		worthwhile = 0.06
		deviations = 4
		memory     = 8
	)
	r := e.rejection
	e.correlateKnots()
	r.looks = min(r.looks+1, memory)
	chance := 1 / e.noise[0].samples
	excess := r.residual.Coherence(r.signal, ownError+distortion*e.meanNoise()/e.level) - chance
	r.excess += (excess - r.excess) / float32(r.looks)
	doubt := deviations * chance / float32(math.Sqrt(float64(r.residual.Coefficients())))
	return excess > max(doubt, worthwhile) || r.excess > max(doubt/float32(math.Sqrt(float64(r.looks))), worthwhile)
}

// correlateKnots measures the covariances of the residuals and of the channel, in the bands of the noise estimate.
func (e *Estimator) correlateKnots() {
	const step = bandPRB * crs.PerRB
	r, bands := e.rejection, len(e.noise[0].bands)
	// gather adds one knot of each band, from a row of a port.
	gather := func(sum *whiten.Covariance, port, row, knot int, pilotWeight float32) {
		for antenna := range e.antennas {
			p := &e.paths[antenna*e.cell.Ports+port]
			dst, pilots, knots := r.snapshot.Antenna(antenna), p.pilots[row], e.row(p, row-len(e.pilots(p)))
			for band := range bands {
				k := band*step + knot
				dst.Re[band], dst.Im[band] = pilotWeight*pilots.Re[k]-knots.Re[k], pilotWeight*pilots.Im[k]-knots.Im[k]
			}
		}
		sum.Add(r.snapshot)
	}
	r.residual.Begin(bands)
	r.signal.Begin(bands)
	for port := range e.cell.Ports {
		p := &e.paths[port]
		gather(r.signal, port, 0, step/2, 0)
		for row, symbol := range e.pilots(p) {
			for knot := 0; knot < step && e.between(p, symbol) == 0; knot++ {
				gather(r.residual, port, row, knot, 1)
			}
		}
	}
	r.residual.Average(1)
	r.signal.Average(1)
}

// correlatePilots measures, in each PRB, the covariance of what a response leaves of the pilots of some symbols.
func (e *Estimator) correlatePilots(response *Response, from, to int) *whiten.Covariance {
	r := e.rejection
	r.residual.Begin(e.cell.PRB)
	for port := range e.cell.Ports {
		for row, symbol := range e.pilots(&e.paths[port]) {
			first, _ := crs.Offset(&e.cell.Cell, port, symbol)
			for m := 0; m < crs.PerRB && symbol >= from && symbol < to; m++ {
				for antenna := range e.antennas {
					dst, pilots := r.snapshot.Antenna(antenna).Slice(0, e.cell.PRB), e.paths[antenna*e.cell.Ports+port].pilots[row]
					for prb := range dst.Re {
						dst.Re[prb], dst.Im[prb] = pilots.Re[crs.PerRB*prb+m], pilots.Im[crs.PerRB*prb+m]
					}
					response.addEvery(dst, antenna, port, symbol, first+m*crs.Spacing, -1)
				}
				r.residual.Add(r.snapshot)
			}
		}
	}
	// The estimate has taken this share of each pilot's noise with it.
	absorbed := min(e.smoothers[0].noiseGain/float32(max(e.timelines[0].gain, 1)), 0.5)
	r.residual.Average(1 / (1 - absorbed))
	symbol := 0
	if from > 0 {
		symbol = min(lte.SlotSymbols(e.cell.CP)-2, e.symbols-1) // beyond any control region, and without CRS
	}
	e.addHidden(r.residual, symbol)
	return r.residual
}

// addEvery adds to dst, times a scale, the channel of a path at one subcarrier of each PRB.
func (r *Response) addEvery(dst vec.Planar, antenna, port, symbol, subcarrier int, scale float32) {
	terms := r.Terms(antenna, port)[subcarrier:]
	for i, w := range r.Weights(symbol) {
		re, im, w := terms[2*i*Stride:], terms[(2*i+1)*Stride:], w*scale
		for prb := range dst.Re {
			dst.Re[prb] += w * re[prb*lte.SubcarriersPerRB]
			dst.Im[prb] += w * im[prb*lte.SubcarriersPerRB]
		}
	}
}
