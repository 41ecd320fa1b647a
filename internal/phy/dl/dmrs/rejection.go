package dmrs

import (
	"github.com/lteue/lteue/internal/dsp/whiten"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// residuals measures the interference where the PDSCH meets it. The CRS show it wrongly where a neighbour's CRS lie on
// them, and not at all in an MBSFN subframe.
type residuals struct {
	snapshot whiten.Snapshot
	// covariances is by the antennas less one.
	covariances [whiten.MaxAntennas]*whiten.Covariance
}

func newResiduals() *residuals {
	r := new(residuals)
	for i := range r.covariances {
		r.covariances[i] = whiten.NewCovariance(i + 1)
	}
	return r
}

// whiten follows interpolate. scales is what the pilots of each symbol were multiplied by.
func (e *Estimator) whiten(cell *chest.Estimator, a *lte.Assignment, layouts *[2]layout, layers int, scales *[lte.MaxSymbols]float32) *chest.Response {
	antennas := len(cell.Subframe().Antennas)
	sum := e.residuals.covariances[antennas-1]
	sum.Begin(len(e.prbs))
	// Two symbols are despread into two ports. One that carries no layer holds nothing but interference.
	symbols, ports := 2, (layers+1)/2*2
	if a.Port == 5 {
		symbols, ports = 1, 1
	}
	var energy float32
	count := 0
	for port := range ports {
		l := &layouts[groupOfLayer(&a.Precoding, port)]
		samples := l.rows / symbols * l.perRB
		for sample := range samples {
			row := sample / l.perRB * symbols
			for antenna := range antennas {
				dst, pilots := e.residuals.snapshot.Antenna(antenna), e.pilots[antenna][port]
				for i, prb := range e.prbs {
					v := pilots.At(i*samples + sample)
					if port < layers && v != 0 { // a slot that lacks the PRB has no pilots
						v -= e.response.At(antenna, port, l.symbols[row], prb*lte.SubcarriersPerRB+l.offsets[row]+sample%l.perRB*l.step)
					}
					scale := 1 / scales[l.symbols[row]]
					dst.Re[i], dst.Im[i] = scale*real(v), scale*imag(v)
				}
				if e.Points[0] != nil {
					energy, count = energy+dst.Slice(0, len(e.prbs)).Energy(), count+len(e.prbs)
				}
			}
			sum.Add(&e.residuals.snapshot)
		}
	}
	// The estimate takes about a fifth of the noise of its own pilots with it.
	const absorbed = 0.2
	scale := float32(symbols) / (1 - absorbed*float32(layers)/float32(ports))
	if layers == 2 && !a.Mapping.TwoPoints { // they are given as their sum and their difference
		scale /= 2
	}
	if e.slots[0] != e.slots[1] {
		scale *= 2
	}
	sum.Average(scale)
	if count > 0 {
		e.Points[0].TakeNoise(cell, scale*energy/float32(count))
	}
	e.pairPoints(a, layers, antennas)
	return cell.WhitenPatchwork(e.response, sum, e.prbs)
}
