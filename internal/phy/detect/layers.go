package detect

import "github.com/lteue/lteue/internal/dsp/vec"

// Beam detects one layer that was sent as x on the first port and as q·x on the second, where |q| = 1 on each subcarrier.
func (m *Matched) Beam(dst Layer, q vec.Planar) {
	for k := range q.Re {
		p := m.rotate(k, q)
		dst.Z.Re[k], dst.Z.Im[k], dst.SINR[k] = p.re[0], p.im[0], max(p.power[0], 0)
	}
}

// Separate detects two layers that were sent as x0+x1 on the first port and as q·(x0-x1) on the second, by unbiased MMSE.
func (m *Matched) Separate(dst *[2]Layer, q vec.Planar) {
	for k := range q.Re {
		p := m.rotate(k, q)
		coupling := p.crossRe*p.crossRe + p.crossIm*p.crossIm
		for own, crossIm := range [2]float32{p.crossIm, -p.crossIm} {
			other := 1 - own
			t := 1 / (max(p.power[other], 0) + 1)
			dst[own].Z.Re[k] = p.re[own] - t*(p.crossRe*p.re[other]-crossIm*p.im[other])
			dst[own].Z.Im[k] = p.im[own] - t*(p.crossRe*p.im[other]+crossIm*p.re[other])
			dst[own].SINR[k] = max(p.power[own]-t*coupling, 0)
		}
	}
}

// pair is one subcarrier of Matched, for the channels of two layers.
type pair struct {
	re, im, power    [2]float32
	crossRe, crossIm float32
}

// rotate turns the ports' channels a and b into the layers' a+q·b and a-q·b.
func (m *Matched) rotate(k int, q vec.Planar) pair {
	qr, qi := q.Re[k], q.Im[k]
	br, bi := qr*m[bRe+k]+qi*m[bIm+k], qr*m[bIm+k]-qi*m[bRe+k]
	cr, ci := 2*(qr*m[crossRe+k]-qi*m[crossIm+k]), 2*(qr*m[crossIm+k]+qi*m[crossRe+k])
	sum := m[aPower+k] + m[bPower+k]
	return pair{
		re:      [2]float32{m[aRe+k] + br, m[aRe+k] - br},
		im:      [2]float32{m[aIm+k] + bi, m[aIm+k] - bi},
		power:   [2]float32{sum + cr, sum - cr},
		crossRe: m[aPower+k] - m[bPower+k], crossIm: -ci,
	}
}
