package ulrx

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/subprb"
)

// addSubPRB takes a subframe of a PUSCH on less than a PRB. Its channel is taken to be flat, and is that of this subframe alone.
func (b *BR) addSubPRB(x *RepeatedPUSCH, guard br.Guard) {
	const slots, slotSymbols = 2, lte.MaxSymbols / 2
	b.sent.Grant = x.grant
	s := b.setup.LocateSubPRB(&b.defaults, &b.sent, b.tti)
	if x.grant.BR.Mode == lte.ModeB && b.setup.SRS.Reserved(b.tti) {
		guard.Last = max(guard.Last, 1)
	}
	var references [slots][subprb.MaxTones]complex64
	var matched [lte.MaxSymbols][subprb.MaxTones]complex64
	for slot := range references {
		s.Reference(references[slot][:], slot)
	}
	values := float64(slots * s.Tones)
	for a := range b.grids {
		var sum complex64
		var total float64
		for slot := range references {
			heard := b.grids[a][slot*slotSymbols+subprb.ReferenceSymbol][s.First:][:s.Tones]
			for k, v := range heard {
				sum += v * vec.Conj(references[slot][k])
			}
			total += float64(vec.Energy(heard))
		}
		explained, share := vec.Norm(sum)/values, slots/float64(len(b.grids))
		noise := max((total-explained)/(values-1), b.floor, tiny)
		x.noise, x.signal = x.noise+noise*share, x.signal+(explained-noise)/values*share
		x.coherent, x.terms = x.coherent+explained, x.terms+1
		for symbol := range matched {
			for k := 0; k < s.Tones && !guard.Blanks(symbol, len(matched)); k++ {
				matched[symbol][k] += b.grids[a][symbol][s.First+k] * vec.Conj(sum)
			}
		}
	}
	x.pilots += slots
	if x.levels == nil {
		x.levels = new([len(lte.RedundancyVersions)][subprb.MaxBits]float64)
	}
	s.Demodulate(&x.levels[s.RV], &matched)
}

// closeSubPRB makes soft bits of the levels, and returns the energy of the reference signals in units of noise.
func (x *RepeatedPUSCH) closeSubPRB() float64 {
	for rv := range x.levels {
		if levels := x.levels[rv][:]; slices.Max(levels) > 0 {
			x.soft[rv] = slices.Grow(x.soft[rv][:0], len(levels))[:len(levels)]
			descramble(x.soft[rv], levels, 0)
		}
	}
	return x.coherent * float64(x.pilots) / x.noise
}
