package fft

import (
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// Demodulate takes one OFDM symbol of Len samples, without its prefix, through r and the forward transform. dst receives
// the subcarriers around DC from lowest to highest, leaving DC out; its length is even and below Len.
// It is fastest when r.Step is the same as in the call before.
func (p *Plan) Demodulate(dst vec.Planar, src []complex64, r vec.Rotation) {
	if r.Step != p.step {
		p.turn(r.Step)
	}
	var factors [maxRadix]complex64
	start := cmplx.Rect(float64(r.Gain), r.Phase)
	for row := range p.rows {
		factors[row] = complex64(start * p.rowTurns[row])
	}
	gatherTurned(p.level, &p.work, p.whole(src), p.places, p.rows, 0, len(p.places), -r.Offset, factors[:])
	for i := range p.passes {
		combine(p.level, &p.work, &p.work, p.passes[i].turned, len(p.work.Re), p.passes[i].span, p.passes[i].radix)
	}
	p.closeGaps()
	centre(dst.Re, p.work.Re[:p.n])
	centre(dst.Im, p.work.Im[:p.n])
}

func centre(dst, bins []float32) {
	half := len(dst) / 2
	copy(dst, bins[len(bins)-half:])
	copy(dst[half:], bins[1:])
}

// turn folds a rotation into the twiddles. The number of a sample is a sum of one term for each pass, its row there
// times the distance between rows, so the rotation is a product of one factor for each pass.
func (p *Plan) turn(step float64) {
	p.step = step
	distance := len(p.places)
	powers(p.rowTurns[:p.rows], step*float64(distance))
	for _, pass := range p.passes {
		var turns [maxRadix]complex128
		var factors [maxRadix]complex64
		distance /= pass.radix
		powers(turns[:pass.radix], step*float64(distance))
		for row, turn := range turns {
			factors[row] = complex64(turn)
		}
		turnTwiddles(p.level, pass.turned, pass.twiddles, factors[1:pass.radix])
	}
}

// powers sets dst[i] to exp(j·i·angle).
func powers(dst []complex128, angle float64) {
	root, power := cmplx.Rect(1, angle), complex128(1)
	for i := range dst {
		dst[i] = power
		power *= root
	}
}

// Modulate is the reverse of Demodulate, without the rotation: dst receives Len samples.
func (p *Plan) Modulate(dst []complex64, src vec.Planar) {
	half := src.Len() / 2
	p.staging[0] = 0
	vec.Join(p.staging[1:half+1], src.Slice(half, 2*half))
	clear(p.staging[half+1 : p.n-half])
	vec.Join(p.staging[p.n-half:], src)
	p.Inverse(dst, p.staging)
}
