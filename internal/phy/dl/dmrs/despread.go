package dmrs

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// despreader separates the two ports that share each pair of symbols: the odd one, and the even one that has a cover.
// Its vectors have, for each PRB in turn, the samples of all pairs.
type despreader struct {
	// sent and received are those of the first and the second symbols, and cover is the even port's sign in the first.
	sent, received [2]vec.Planar
	cover          vec.Planar
}

func newDespreader(prb int) despreader {
	room := func() vec.Planar { return vec.NewPlanar(maxRows / 2 * maxPerRB * prb) }
	return despreader{sent: [2]vec.Planar{room(), room()}, received: [2]vec.Planar{room(), room()}, cover: room()}
}

// prepare serves every antenna and pair of ports. scales is what each symbol is to be multiplied by.
func (d *despreader) prepare(s *Signal, l *layout, scales *[lte.MaxSymbols]float32) {
	n := 0
	for _, prb := range s.prbs {
		for row := 0; row < l.rows; row += 2 {
			index, _ := s.first(l, row, prb)
			scale := scales[l.symbols[row]] / 2
			for m := range l.perRB {
				for i, sent := range &d.sent {
					v := s.value(index + i*l.perRB*s.width + m)
					sent.Re[n], sent.Im[n] = scale*real(v), scale*imag(v)
				}
				d.cover.Re[n] = 1
				if s.inverted(row, prb, m) {
					d.cover.Re[n] = -1
				}
				n++
			}
		}
	}
}

func (d *despreader) despread(odd, even vec.Planar, g *grid.Grid, l *layout, prbs []int) {
	samples := l.rows / 2 * l.perRB
	for row, symbol := range l.symbols[:l.rows] {
		dst, first := d.received[row%2], row/2*l.perRB
		for m := range l.perRB {
			gather(dst.Re[first+m:], g[symbol].Re[l.offsets[row]+m*l.step:], prbs, samples)
			gather(dst.Im[first+m:], g[symbol].Im[l.offsets[row]+m*l.step:], prbs, samples)
		}
	}
	n := samples * len(prbs)
	first, second := d.received[0].Slice(0, n), d.received[1].Slice(0, n)
	first.MulConj(first, d.sent[0])
	second.MulConj(second, d.sent[1])
	odd.Slice(0, n).Add(first, second)
	first.AddScaled(second, -1)
	even.Slice(0, n).Mul(first, d.cover)
}

// gather sets every step-th element of dst to the first subcarrier of a PRB.
func gather(dst, subcarriers []float32, prbs []int, step int) {
	for i, prb := range prbs {
		dst[i*step] = subcarriers[prb*lte.SubcarriersPerRB]
	}
}
