package vec

import "math/cmplx"

// Rotation maps sample i of a vector x to (x[i]-Offset)·Gain·exp(j(Phase+i·Step)). Angles are in radians.
type Rotation struct {
	Offset      complex64
	Gain        float32
	Phase, Step float64
}

// Rotate sets dst to src under r.
func Rotate(dst, src []complex64, r Rotation) {
	src = first(src, len(dst))
	var o oscillator
	o.start(r, len(dst))
	for lo := 0; lo < len(dst); lo += phasorBlock {
		rotateInterleaved(dst[lo:min(lo+phasorBlock, len(dst))], src[lo:], o.phasors(), r.Offset, o.next())
	}
}

// Rotate sets p to src under r.
func (p Planar) Rotate(src Planar, r Rotation) {
	p, src = p.first(p.Len()), src.first(p.Len())
	var o oscillator
	o.start(r, p.Len())
	for lo := 0; lo < p.Len(); lo += phasorBlock {
		hi := min(lo+phasorBlock, p.Len())
		rotatePlanar(p.Slice(lo, hi), src.Slice(lo, hi), o.phasors(), r.Offset, o.next())
	}
}

const phasorBlock = 256

// oscillator gives a rotation block by block, as one table times a factor that advances in double precision. Rounding
// errors therefore do not build up with length.
type oscillator struct {
	re, im       [phasorBlock]float32
	factor, turn complex128
}

// start prepares for n samples.
func (o *oscillator) start(r Rotation, n int) {
	const seed = 16
	o.factor, o.turn = cmplx.Rect(float64(r.Gain), r.Phase), 1
	step, table := cmplx.Rect(1, r.Step), o.phasors()
	for i := range seed {
		table.Set(i, complex64(o.turn))
		o.turn *= step
	}
	for have := seed; have < min(n, phasorBlock); have *= 2 {
		scalePlanar(table.Slice(have, 2*have), table, complex64(o.turn))
		o.turn *= o.turn
	}
}

func (o *oscillator) phasors() Planar { return Planar{o.re[:], o.im[:]} }

func (o *oscillator) next() complex64 {
	factor := o.factor
	o.factor *= o.turn
	return complex64(factor)
}
