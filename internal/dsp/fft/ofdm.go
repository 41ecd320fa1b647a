package fft

import (
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// Demodulate takes one OFDM symbol of Len samples, without its prefix, through r and the forward transform. dst receives
// the subcarriers around DC from lowest to highest, leaving DC out; its length is even and below Len.
// It is fastest when that length and r.Step are the same as in the call before.
func (p *Plan) Demodulate(dst vec.Planar, src []complex64, r vec.Rotation) {
	if r.Step != p.step {
		p.turn(r.Step)
	}
	if len(dst.Re) != p.carriers {
		p.route(len(dst.Re))
	}
	_ = dst.Im[:len(dst.Re):len(dst.Im)]
	var factors [maxRadix]complex64
	start := cmplx.Rect(float64(r.Gain), r.Phase)
	for row := range p.rows {
		factors[row] = complex64(start * p.rowTurns[row])
	}
	gatherTurned(p.level, &p.work, p.whole(src), p.places, p.rows, 0, len(p.places), -r.Offset, factors[:])
	for i := range p.passes {
		if pass := &p.passes[i]; i == len(p.passes)-1 && p.flexibleEnd() {
			combineRoute(p.level, p.routes, &dst, &p.work, pass.turned, p.n, pass.span, pass.radix)
		} else {
			combine(p.level, &p.work, &p.work, pass.turned, len(p.work.Re), pass.span, pass.radix)
		}
	}
	for _, s := range p.strays {
		dst.Re[s.to], dst.Im[s.to] = p.work.Re[s.from], p.work.Im[s.from]
	}
}

// A route is where in the subcarriers one vector of bins goes, or one of these.
const (
	keep = -1
	drop = -2
)

// stray is a subcarrier that the last pass leaves in work, because its vector also holds DC or a guard band.
type stray struct{ from, to int32 }

// route works out how the bins reach the given number of subcarriers.
func (p *Plan) route(carriers int) {
	if carriers%2 != 0 || carriers >= p.n {
		panic("fft: the number of subcarriers must be even, and below the size")
	}
	p.carriers, p.strays = carriers, p.strays[:0]
	for i := range p.routes {
		p.routes[i] = drop
	}
	half := carriers / 2
	p.routeBand(p.n-half, p.n, 0)
	p.routeBand(1, half+1, half)
}

// routeBand sends the bins from lo up to hi to the subcarriers from the given one on.
func (p *Plan) routeBand(lo, hi, carrier int) {
	lanes, direct := p.level.Lanes(), p.flexibleEnd()
	for bin := lo; bin < hi; {
		to := int32(carrier + bin - lo)
		if direct && bin%lanes == 0 && bin+lanes <= hi {
			p.routes[bin/lanes] = to
			bin += lanes
			continue
		}
		p.routes[bin/lanes] = keep
		p.strays = append(p.strays, stray{int32(bin/p.rows*p.width + bin%p.rows), to})
		bin++
	}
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
