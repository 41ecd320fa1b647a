package vec

import "math"

// Rotation maps sample i of a vector x to (x[i]-Offset)·Gain·exp(j(Phase+i·Step)). Angles are in radians.
type Rotation struct {
	Offset      complex64
	Gain        float32
	Phase, Step float64
}

// Rotate sets dst to src under r.
func Rotate(dst, src []complex64, r Rotation) {
	rotateInterleaved(dst, first(src, len(dst)), turns(r.Phase), turns(r.Step), r.Offset, r.Gain)
}

// Rotate sets p to src under r.
func (p Planar) Rotate(src Planar, r Rotation) {
	n := len(p.Re)
	rotatePlanar(p.Re, first(p.Im, n), first(src.Re, n), first(src.Im, n), turns(r.Phase), turns(r.Step), r.Offset, r.Gain)
}

// turns returns an angle as a 64-bit fraction of a turn.
func turns(radians float64) uint64 {
	t := radians * (0.5 / math.Pi)
	return uint64(int64((t-math.Trunc(t))*(1<<63))) << 1
}
