package pdsch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// steadyWidth is the narrowest run that gets an equaliser, so that no two of a symbol share one.
const steadyWidth = maxRun / 2

// equalisers keeps the MMSE weights of two layers for the next symbols, while the channel holds still over the subframe.
type equalisers [kinds][lte.MaxPRB * lte.SubcarriersPerRB / steadyWidth]struct {
	detect.Equaliser
	designed design
}

// design is all that the weights depend on, within one PDSCH.
type design struct {
	first, width, phase int
	pilots              uint
	amplitude           float32
}

func newEqualisers() *equalisers {
	all := new(equalisers)
	for kind := range all {
		for i := range all[kind] {
			all[kind][i].Equaliser = detect.NewEqualiser(maxRun)
		}
	}
	return all
}

func (all *equalisers) forget() {
	for kind := range all {
		for i := range all[kind] {
			all[kind][i].designed.width = 0
		}
	}
}

// equalise is detect for a caller that needs only the layers, and not the matched filters' outputs.
func (d *detector) equalise(r *run, done int, amplitude float32) (layers []detect.Layer, packed bool) {
	if !d.steady || r.Width < steadyWidth {
		return d.detect(r, done, amplitude)
	}
	w, wanted := &d.equalisers[r.kind()][r.First/steadyWidth], design{r.First, r.Width, done % 2, r.pilots, amplitude}
	if w.designed != wanted {
		w.designed = wanted
		w.Design(d.estimator, d.response, r.Place, d.lanes[r.kind()].update(&d.precoders, r, done)[1][0], amplitude/2)
	}
	w.Apply((*[2]detect.Layer)(d.layers[:]), d.estimator, d.response, r.Place)
	return d.layers[:2], r.pilots == 0
}

// holdsStill reports whether the equalisers can serve the PDSCH that has begun.
func (d *detector) holdsStill() bool {
	p := &d.precoders
	return p.ports == 2 && p.Layers == 2 && p.Scheme != lte.TransmitDiversity && len(d.estimator.Subframe().Antennas) == 2 && len(d.response.Weights(0)) == 1
}
