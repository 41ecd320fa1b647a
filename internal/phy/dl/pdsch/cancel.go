package pdsch

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// canceller is what Cancel keeps.
type canceller struct {
	bits    [codewordRun * modulation.MaxOrder]llr.Bit
	symbols [codewordRun]complex64
	// known is one layer on a run's subcarriers, and left what the antennas have without the known layers.
	known, product vec.Planar
	left           [lte.MaxAntennas]vec.Planar
}

func newCanceller() *canceller {
	c := &canceller{known: vec.NewPlanar(maxRun), product: vec.NewPlanar(maxRun)}
	for i := range c.left {
		c.left[i] = vec.NewPlanar(maxRun)
	}
	return c
}

// Cancel is Refine for a codeword of any number of layers, once the other has decoded. It takes the other's layers out, and
// detects the rest again. encode gives that codeword's coded bits, which Cancel spoils. The soft bits take all that was
// returned for the codeword so far to the new ones.
func (r *Receiver) Cancel(a *lte.Assignment, codeword int, failed func(start, end int) bool, encode func() []byte) []llr.Bit {
	if r.attenuation != nil || r.apart || a.Superposed() || a.Codewords() != 2 {
		return nil
	}
	qm, c, other := modulations(a), r.canceller, 1-codeword
	count, knownCount := a.CodewordLayers(codeword), a.CodewordLayers(other)
	if afforded := r.afford(count*qm[codeword], failed, leastPoints); !afforded {
		return nil
	}
	coded, llrs := encode(), r.codewords(a)[codeword]
	if coded == nil {
		return nil
	}
	r.scrambling[other].Scramble(coded, 0)
	r.eachFailed(count*qm[codeword], failed, func(run *run, done int) {
		n := len(run.places())
		known, bits, first := c.symbols[:n*knownCount], c.bits[:n*count*qm[codeword]], done*count*qm[codeword]
		modulation.Map(known, coded[done*knownCount*qm[other]:][:len(known)*qm[other]], qm[other])
		if r.detector.precoders.Layers == 2 {
			r.detector.matched[0].Alone(r.packed, r.matchTwo(run, done), codeword, known, run.places())
		} else {
			r.detectWithout(run, done, a, codeword, known)
		}
		modulation.Demap(c.bits[:], r.packed.Z, r.packed.SINR[:detect.Padded(n*count)], qm[codeword])
		r.scrambling[codeword].Descramble(bits, first)
		before := llrs[first:]
		if r.refiner.refined[codeword] {
			before = r.refiner.means[codeword][first:]
		}
		for i, v := range bits {
			llrs[first+i] = v - before[i]
		}
	})
	return llrs
}

// detectWithout packs the layers of a codeword, which it detects by MMSE from what the known symbols of the other leave.
func (r *Receiver) detectWithout(run *run, done int, a *lte.Assignment, codeword int, known []complex64) {
	d, c, amplitude := r.detector, r.canceller, r.refiner.amplitude[run.kind()]
	count, knownCount := a.CodewordLayers(codeword), a.CodewordLayers(1-codeword)
	first, firstKnown := codeword*knownCount, (1-codeword)*count
	x, product := c.known.Slice(0, run.Width), c.product.Slice(0, run.Width)
	var store [lte.MaxAntennas]detect.Antenna
	var channels detect.Channels
	antennas := store[:len(d.estimator.Subframe().Antennas)]
	for i := range antennas {
		g, precision := d.estimator.Received(d.response, i, run.Symbol)
		d.effectiveChannels(i, run, done)
		copy(channels[i][:], d.effective[i][first:][:count])
		antennas[i] = detect.Antenna{Received: c.left[i].Slice(0, run.Width), Precision: precision[run.First:]}
		antennas[i].Received.Copy(g[run.Symbol].Slice(run.First, run.First+run.Width))
	}
	for layer := range knownCount {
		for i, k := range run.places() {
			x.Set(int(k), known[i*knownCount+layer])
		}
		for i := range antennas {
			h := d.effective[i][firstKnown+layer]
			product.Mul(x, vec.Planar{Re: h, Im: h[chest.Stride:]}.Slice(0, run.Width))
			antennas[i].Received.AddScaled(product, complex(-amplitude, 0))
		}
	}
	d.many.Detect(d.layers[:count], antennas, &channels, amplitude)
	r.interleave(d.layers[:count], run.places())
}
