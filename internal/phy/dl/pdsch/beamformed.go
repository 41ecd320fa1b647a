package pdsch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/crs"
)

// beginBeamformed gives the detector the channel of the UE-specific ports, and the precoding that leads to it.
func (r *Receiver) beginBeamformed(e *chest.Estimator, a *lte.Assignment, config *Config) error {
	r.pilots.Points = config.Points
	response, layers := r.pilots.Estimate(e, a, symbolAmplitudes(r.cell, e.Subframe().TTI, r.powers(a, config)))
	p := precoders{Precoding: lte.Precoding{Scheme: lte.Beamformed, Layers: layers}, ports: layers}
	switch layers {
	case 0:
		return ErrEmpty
	case 1:
		p = precoders{Precoding: lte.Precoding{Scheme: lte.SinglePort, Layers: 1}, ports: 1}
	case 2:
		// The response holds the sum and the difference of the layers, which this precoder undoes.
		p = precoders{Precoding: lte.Precoding{Scheme: lte.ClosedLoop, Layers: 2, Codebook: 1}, ports: 2}
	}
	r.detector.begin(e, response, p, modulations(a)[0])
	return nil
}

// powers returns those of an assignment beside the reference signals that it is detected with.
func (r *Receiver) powers(a *lte.Assignment, config *Config) [kinds]float64 {
	power := powers(r.cell.Ports, &a.Precoding, config)
	if a.Scheme == lte.Beamformed {
		return [kinds]float64{1, power[kindB] / power[kindA]}
	}
	return power
}

// symbolAmplitudes returns the amplitude of a PDSCH in each symbol of a subframe.
func symbolAmplitudes(cell *lte.Cell, t lte.TTI, power [kinds]float64) (bySymbol [lte.MaxSymbols]float32) {
	amplitude := amplitudes(power)
	for symbol := range cell.Symbols() {
		bySymbol[symbol] = amplitude[kindA]
		if !cell.IsMBSFN(t) && crs.Mask(&cell.Cell, cell.Ports, symbol) != 0 {
			bySymbol[symbol] = amplitude[kindB]
		}
	}
	return bySymbol
}
