// Package fft computes discrete Fourier transforms of every size 2^a·3^b·5^c, without normalising.
package fft

import "github.com/lteue/lteue/internal/dsp/vec"

// Forward sets dst[k] to the sum of src[i]·exp(-2πj·ik/n).
func (p *Plan) Forward(dst, src []complex64) {
	p.startForward(src)
	dst = p.whole(dst)
	if p.flexibleEnd() {
		last := p.allButLast()
		combineJoin(p.level, dst, &p.work, last.twiddles, len(p.work.Re), last.span, last.radix)
	} else {
		p.finish()
		vec.Join(dst, p.work)
	}
}

// Inverse sets dst[i] to the sum of src[k]·exp(+2πj·ik/n).
func (p *Plan) Inverse(dst, src []complex64) {
	// Reading the rows backwards inverts the first pass. Swapping the real and imaginary parts inverts the others.
	swapped := vec.Planar{Re: p.work.Im, Im: p.work.Re}
	gather(p.level, &swapped, p.whole(src), p.places, p.rows, p.n, -len(p.places))
	dst = p.whole(dst)
	if p.flexibleEnd() {
		last := p.allButLast()
		combineSwapJoin(p.level, dst, &p.work, last.twiddles, len(p.work.Re), last.span, last.radix)
	} else {
		p.finish()
		vec.Join(dst, swapped)
	}
}

// ForwardPlanar is Forward with planar output.
func (p *Plan) ForwardPlanar(dst vec.Planar, src []complex64) {
	p.startForward(src)
	_, _ = dst.Re[p.n-1], dst.Im[p.n-1]
	if len(p.passes) == 0 || p.padded() {
		p.finish()
		dst.Slice(0, p.n).Copy(p.work)
		return
	}
	last := p.allButLast()
	combine(p.level, &dst, &p.work, last.twiddles, len(p.work.Re), last.span, last.radix)
}

// InversePlanar is Inverse with planar input.
func (p *Plan) InversePlanar(dst []complex64, src vec.Planar) {
	vec.Join(p.staging, src)
	p.Inverse(dst, p.staging)
}

// whole returns the first Len elements of x, and panics if there are fewer.
func (p *Plan) whole(x []complex64) []complex64 { return x[:len(x):len(x)][:p.n] }

func (p *Plan) startForward(src []complex64) {
	gather(p.level, &p.work, p.whole(src), p.places, p.rows, 0, len(p.places))
}

func (p *Plan) padded() bool { return p.rows < p.width }

func (p *Plan) run(passes []pass) {
	for i := range passes {
		combine(p.level, &p.work, &p.work, passes[i].twiddles, len(p.work.Re), passes[i].span, passes[i].radix)
	}
}

func (p *Plan) allButLast() *pass {
	p.run(p.passes[:len(p.passes)-1])
	return &p.passes[len(p.passes)-1]
}

// finish leaves the result at the start of work.
func (p *Plan) finish() {
	p.run(p.passes)
	if p.padded() {
		compact(p.level, p.work.Re, p.rows)
		compact(p.level, p.work.Im, p.rows)
	}
}

// flexibleEnd reports whether the last pass has the forms that interleave or route its output.
func (p *Plan) flexibleEnd() bool {
	if len(p.passes) == 0 || p.padded() {
		return false
	}
	radix := p.passes[len(p.passes)-1].radix
	return radix == 4 || radix == 8 || radix == 16
}
