package pmch

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Source holds the samples of the present subframe.
type Source interface {
	// MBSFNRegion fills a grid for each antenna from a symbol on. Paths of the delay centre, in seconds, are to lie in
	// the middle of the extended cyclic prefix.
	MBSFNRegion(dst []*grid.Grid, first int, centre float64)
}

// Receiver turns the PMCHs of one MBSFN area into soft bits.
type Receiver struct {
	// Meter, if set, measures each PMCH as its codeword 0.
	Meter *pdsch.SINRMeter

	prb        int
	grids      []*grid.Grid
	pilots     []chest.MBSFNPilots
	estimator  *chest.MBSFNEstimator
	area       int
	scrambling *gold.Sequence
	llrs       []llr.Bit
	// These hold one symbol. matched sums the antennas' outputs, and the real part of sinr their SINRs.
	sent, channel, product, matched, sinr vec.Planar
}

// NewReceiver returns a Receiver for a cell of so many PRB.
func NewReceiver(prb, antennas int) *Receiver {
	width := prb * lte.SubcarriersPerRB
	mostBits := modulation.MaxOrder * Symbols * width
	r := &Receiver{
		prb: prb, grids: grid.NewSet(antennas, prb), pilots: make([]chest.MBSFNPilots, antennas), estimator: chest.NewMBSFN(prb, antennas),
		scrambling: gold.NewSequence(mostBits), llrs: simd.Aligned[llr.Bit](mostBits), sent: vec.NewPlanar(width / 2),
		channel: vec.NewPlanar(width), product: vec.NewPlanar(width), matched: vec.NewPlanar(width), sinr: vec.NewPlanar(width),
	}
	for a := range r.pilots {
		for i := range r.pilots[a] {
			r.pilots[a][i] = vec.NewPlanar(width / 2)
		}
	}
	return r
}

// Demodulate returns the descrambled soft bits of subframe t, which last until the next call. Unless a PMCH is known
// to be scheduled, it first looks whether there is one. It returns nil if there is nothing to decode.
func (r *Receiver) Demodulate(source Source, t lte.TTI, f Format, scheduled bool) []llr.Bit {
	if f.Area != r.area {
		r.area = f.Area
		r.estimator.Reset()
	}
	source.MBSFNRegion(r.grids, f.Start, r.estimator.Centre())
	r.extractPilots(t)
	if !scheduled && !r.present() {
		return nil
	}
	if usable := r.estimator.Update(r.pilots); !usable {
		return nil
	}
	p := f.Coding(r.prb)
	rest := r.llrs
	if r.Meter != nil {
		*r.Meter = pdsch.SINRMeter{}
	}
	for symbol := f.Start; symbol < Symbols; symbol++ {
		n := r.match(symbol)
		if r.Meter != nil {
			r.Meter.Add(0, r.sinr.Re[:n])
		}
		modulation.Demap(rest, r.matched, r.sinr.Re[:n], p.Qm)
		rest = rest[n*p.Qm:]
	}
	r.scrambling.Init(scramblingSeed(f.Area, t), p.G)
	r.scrambling.Descramble(r.llrs[:p.G], 0)
	return r.llrs[:p.G]
}

func (r *Receiver) extractPilots(t lte.TTI) {
	for i, symbol := range pilotSymbols {
		referenceSignal(r.sent, r.area, t, symbol)
		for a, g := range r.grids {
			pilots := r.pilots[a][i]
			for k := range pilots.Re {
				pilots.Set(k, g[symbol].At(2*k+i%2))
			}
			pilots.MulConj(pilots, r.sent)
		}
	}
}

// present reports whether the area's reference signals are there, with data between them: srsENB sends them alone too.
func (r *Receiver) present() bool {
	const deviations, leastData = 2.5, 0.25
	var coherent complex64
	var pilots, data float32
	for a, g := range r.grids {
		first, last := r.pilots[a][0], r.pilots[a][len(pilotSymbols)-1]
		coherent += last.Dot(first)
		pilots += (first.Energy() + last.Energy()) / 2
		data += g[Symbols-1].Energy() / 2
	}
	share, n := coherent/complex(pilots, 0), float32(len(r.grids)*r.sent.Len())
	return n*(real(share)*real(share)+imag(share)*imag(share)) > deviations*deviations && data > leastData*pilots
}

// match combines the antennas by maximum ratio, and returns how many elements of the symbol carry data. They come first.
func (r *Receiver) match(symbol int) int {
	r.matched.Clear()
	r.sinr.Clear()
	for a, g := range r.grids {
		weight := complex(1/r.estimator.Channel(r.channel, a, symbol), 0)
		r.product.MulConj(g[symbol], r.channel)
		r.matched.AddScaled(r.product, weight)
		r.product.MulConj(r.channel, r.channel)
		r.sinr.AddScaled(r.product, weight)
	}
	first, step := dataPlaces(symbol)
	n := r.matched.Len() / step
	for i := 0; step > 1 && i < n; i++ {
		r.matched.Set(i, r.matched.At(first+i*step))
		r.sinr.Re[i] = r.sinr.Re[first+i*step]
	}
	return n
}
