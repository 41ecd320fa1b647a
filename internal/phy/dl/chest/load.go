package chest

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/whiten"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
)

// addHidden adds to the residuals' covariance what the neighbours send whose CRS were cancelled on the cell's own: the
// pilots cannot show that. Their load is fitted to the covariance of one symbol's other elements.
func (e *Estimator) addHidden(residual *whiten.Covariance, symbol int) {
	r := e.rejection
	if len(r.hidden) == 0 {
		return
	}
	e.subframe.Need(symbol)
	r.received.Begin(e.cell.PRB)
	pilots := crs.Mask(&e.cell.Cell, max(e.cell.Ports, 2), symbol)
	for k := range lte.SubcarriersPerRB {
		if pilots>>(k%crs.Spacing)&1 != 0 {
			continue
		}
		for antenna, g := range e.subframe.Antennas {
			dst := r.snapshot.Antenna(antenna)
			for prb := range e.cell.PRB {
				dst.Set(prb, g[symbol].At(prb*lte.SubcarriersPerRB+k))
			}
		}
		r.received.Add(r.snapshot)
	}
	r.received.Average(1)
	r.received.AddScaled(residual, -1)
	e.correlateChannels(r.signal, symbol, e)
	e.correlateChannels(r.theirs, symbol, r.hidden...)
	load := fitLoad(r.received, r.signal, r.theirs, e.cell.PRB*e.antennas*e.antennas)
	e.correlateChannels(r.theirs, symbol, r.hidden...)
	residual.AddScaled(r.theirs, float32(load))
}

// correlateChannels finds the covariance of some cells that give each element the power of one port's CRS.
func (e *Estimator) correlateChannels(dst *whiten.Covariance, symbol int, cells ...*Estimator) {
	snapshot := e.rejection.snapshot
	dst.Begin(e.cell.PRB)
	for _, cell := range cells {
		for port := range cell.cell.Ports {
			for antenna := range e.antennas {
				h := snapshot.Antenna(antenna).Slice(0, e.cell.PRB)
				h.Clear()
				cell.Data().addEvery(h, antenna, port, symbol, lte.SubcarriersPerRB/2, 1)
			}
			dst.Add(snapshot)
		}
	}
	dst.Average(float32(len(cells)))
}

// fitLoad returns the multiple of theirs that fits a covariance of so many values best, once each PRB has had its own multiple of
// the cell's. The less that tells, the nearer the result is to a full load, which is all that one antenna can assume.
// It spoils received and theirs.
func fitLoad(received, own, theirs *whiten.Covariance, values int) float64 {
	const (
		// A load has this variance beforehand, and a neighbour's p-a may double it.
		prior, most = 0.25, 2
		// The errors of neighbouring PRBs are alike, and those of the channel estimates never average out.
		alike, estimateError = 4, 0.005
	)
	doubt := estimateError*theirs.Dot(theirs) + tiny*tiny
	received.Remove(own)
	theirs.Remove(own)
	weight, shared := theirs.Dot(theirs)+tiny*tiny, theirs.Dot(received)
	doubt += alike * max(received.Dot(received)-shared*shared/weight, 0) / float64(values) / prior
	if load := (shared + doubt) / (weight + doubt); !math.IsNaN(load) {
		return min(max(load, 0), most)
	}
	return 1
}
