package fft

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// Demodulate takes one OFDM symbol of Len samples, without its cyclic prefix, through r and the forward transform. dst receives
// the subcarriers around DC from lowest to highest, leaving DC out; its length is even and below Len.
// If src starts some samples early, which need not be whole, the subcarriers get the phases of the true start.
// It is fastest when the length of dst and r.Step are the same as in the call before.
func (p *Plan) Demodulate(dst vec.Planar, src []complex64, r vec.Rotation, early float64) {
	if r.Step != p.step {
		p.turn(r.Step)
	}
	if len(dst.Re) != p.carriers {
		p.route(len(dst.Re))
	}
	_ = dst.Im[:len(dst.Re):len(dst.Im)]
	gatherTurned(p.level, &p.work, p.whole(src), p.places, p.rows, 0, len(p.places), -r.Offset, p.rowTurns[:])
	slope, direct := 2*math.Pi*early/float64(p.n), p.flexibleEnd()
	for i := range p.passes {
		pass := &p.passes[i]
		if i < len(p.passes)-1 || !direct {
			combine(p.level, &p.work, &p.work, pass.turned, len(p.work.Re), pass.span, pass.radix)
			continue
		}
		p.tilt(vec.Rotation{Gain: r.Gain, Phase: r.Phase, Step: slope}, pass.span)
		combineRoute(p.level, p.routes, &p.ramp, p.binTurns[:], &dst, &p.work, pass.turned, p.n, pass.span, pass.radix)
	}
	re, im := p.work.Re, p.work.Im
	for _, s := range p.strays {
		dst.Re[s.to], dst.Im[s.to] = re[s.from], im[s.from]
	}
	if !direct {
		Tilt(dst, vec.Rotation{Gain: r.Gain, Phase: r.Phase, Step: slope})
	}
}

// tilt prepares the last pass for a rotation of the subcarriers. The antennas of a symbol share it.
func (p *Plan) tilt(r vec.Rotation, span int) {
	if r != p.tilted {
		p.tilted = r
		vec.Rotate(p.binTurns[:], ones[:], vec.Rotation{Gain: r.Gain, Phase: r.Phase - r.Step*float64(p.n/2), Step: r.Step * float64(span)})
		p.ramp.Rotate(p.flat, vec.Rotation{Gain: 1, Step: r.Step})
	}
}

var ones = [maxRadix]complex64(slices.Repeat([]complex64{1}, maxRadix))

// Tilt rotates the subcarriers around DC, counting r's steps from DC.
func Tilt(symbol vec.Planar, r vec.Rotation) {
	half := symbol.Len() / 2
	lower, upper := symbol.Slice(0, half), symbol.Slice(half, 2*half)
	lower.Rotate(lower, vec.Rotation{Gain: r.Gain, Phase: r.Phase - float64(half)*r.Step, Step: r.Step})
	upper.Rotate(upper, vec.Rotation{Gain: r.Gain, Phase: r.Phase + r.Step, Step: r.Step})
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
	vec.Rotate(p.rowTurns[:], ones[:], vec.Rotation{Gain: 1, Step: step * float64(distance)})
	for i := range p.passes {
		var factors [maxRadix]complex64
		pass := &p.passes[i]
		distance /= pass.radix
		vec.Rotate(factors[:], ones[:], vec.Rotation{Gain: 1, Step: step * float64(distance)})
		turnTwiddles(p.level, pass.turned, pass.twiddles, factors[1:pass.radix])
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
