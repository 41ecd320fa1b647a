package dmrs

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// Points holds, by codeword, the transmission point of a PDSCH, or nil where that is quasi co-located with the CRS.
type Points [lte.MaxCodewords]*chest.Point

// pointOf returns that of a layer. Another user's layer comes from the first.
func (e *Estimator) pointOf(a *lte.Assignment, layer int) *chest.Point {
	if a.Mapping.TwoPoints && layer >= a.CodewordLayers(0) {
		return e.Points[1]
	}
	return e.Points[0]
}

// followPoints shows each point how its channel has turned from the first pair of symbols to the second. Each PRB has so many samples.
func (e *Estimator) followPoints(cell *chest.Estimator, a *lte.Assignment, l *layout, samples int) {
	for layer := 0; l.rows == maxRows && layer < a.Layers; layer++ {
		point := e.pointOf(a, layer)
		if point == nil {
			continue
		}
		var re, im float32
		for antenna := range cell.Subframe().Antennas {
			pilots := e.pilots[antenna][layer]
			for first := 0; first < samples*len(e.prbs); first += samples {
				for m := first; m < first+l.perRB; m++ {
					x, y := mulConj(pilots.At(m+l.perRB), pilots.At(m), 1)
					re, im = re+x, im+y
				}
			}
		}
		point.TakeTurn(cell, complex(re, im), l.symbols[2]-l.symbols[0], l.offsets[2]-l.offsets[0])
	}
}

// pairPoints turns two layers from two points into their sum and their difference. Those from one are so before they are filtered.
func (e *Estimator) pairPoints(a *lte.Assignment, layers, antennas int) {
	for antenna := 0; a.Mapping.TwoPoints && layers == 2 && antenna < antennas; antenna++ {
		for term := range e.response.Weights(0) {
			var paths [2]vec.Planar
			for layer := range paths {
				rows := e.response.Terms(antenna, layer)[2*term*chest.Stride:]
				paths[layer] = vec.Planar{Re: rows, Im: rows[chest.Stride:]}
			}
			for _, prb := range e.prbs {
				first, end := prb*lte.SubcarriersPerRB, (prb+1)*lte.SubcarriersPerRB
				for k := first; k < end; k++ {
					x, y := paths[0].At(k), paths[1].At(k)
					paths[0].Set(k, x+y)
					paths[1].Set(k, x-y)
				}
			}
		}
	}
}
