package detect

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// equaliserRows counts a complex weight for each of two layers and antennas, and the layers' SINRs.
const equaliserRows = 10

// Equaliser gives what Ports and Separate give on two antennas. It serves every symbol in which the channel is the same,
// for a fifth of their arithmetic. Its layout follows the SIMD level.
type Equaliser []float32

// NewEqualiser returns room for a run of so many subcarriers.
func NewEqualiser(width int) Equaliser { return simd.Aligned[float32](equaliserRows * Padded(width)) }

// Design takes a Response that has one term, and q as Separate does.
func (w Equaliser) Design(e *chest.Estimator, r *chest.Response, at Place, q vec.Planar, amplitude float32) {
	n := Padded(at.Width)
	channel := func(antenna, port int) *float32 { return start(r.Terms(antenna, port)[at.First:], chest.Stride+n) }
	_, first := e.Received(r, 0, at.Symbol)
	_, second := e.Received(r, 1, at.Symbol)
	designEqualiser(start(w, equaliserRows*n), channel(0, 0), channel(0, 1), channel(1, 0), channel(1, 1),
		start(first[at.First:], n), start(second[at.First:], n), start(q.Re, n), start(q.Im, n), amplitude*r.Weights(at.Symbol)[0], n)
}

// Apply detects a run of the design's subcarriers.
func (w Equaliser) Apply(dst *[2]Layer, e *chest.Estimator, r *chest.Response, at Place) {
	n, a, b := Padded(at.Width), &dst[0], &dst[1]
	first, _ := e.Received(r, 0, at.Symbol)
	second, _ := e.Received(r, 1, at.Symbol)
	y0, y1 := &first[at.Symbol], &second[at.Symbol]
	equalise(start(a.Z.Re, n), start(a.Z.Im, n), start(b.Z.Re, n), start(b.Z.Im, n), start(a.SINR, n), start(b.SINR, n), start(w, equaliserRows*n),
		start(y0.Re[at.First:], n), start(y0.Im[at.First:], n), start(y1.Re[at.First:], n), start(y1.Im[at.First:], n), n)
}
