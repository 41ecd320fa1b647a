package scfdma

import "math/cmplx"

// mixBlock is how many samples share one factor.
const mixBlock = 16

// mixer multiplies samples by a complex exponential. Unlike a general rotation it is cheap to start
// again at the same frequency, as each symbol does twice, and it finds the peak on the way.
type mixer struct {
	step float64
	// table holds the phasors of a block as (re, re) pairs and then as (-im, im) pairs. turn leads to the next block.
	table [4 * mixBlock]float32
	turn  complex64
}

// tune sets the frequency in radians a sample.
func (m *mixer) tune(step float64) {
	if step == m.step && m.turn != 0 {
		return
	}
	phasor, next := complex128(1), cmplx.Rect(1, step)
	for i := 0; i < 2*mixBlock; i += 2 {
		re, im := float32(real(phasor)), float32(imag(phasor))
		m.table[i], m.table[i+1], m.table[2*mixBlock+i], m.table[2*mixBlock+i+1] = re, re, -im, im
		phasor *= next
	}
	m.step, m.turn = step, complex64(phasor)
}

// mix sets dst[i] to src[i]·gain·exp(j(phase + i·step)), and returns the largest real or imaginary part.
func (m *mixer) mix(dst, src []complex64, gain, phase float64) (peak float32) {
	whole, src := len(dst)&^(mixBlock-1), src[:len(dst)]
	if whole > 0 {
		peak = mixBlocks(dst[:whole], src, m.table[:], complex64(cmplx.Rect(gain, phase)), m.turn)
	}
	if whole < len(dst) {
		var rest [mixBlock]complex64
		copy(rest[:], src[whole:])
		peak = max(peak, mixBlocks(rest[:], rest[:], m.table[:], complex64(cmplx.Rect(gain, phase+float64(whole)*m.step)), 0))
		copy(dst[whole:], rest[:])
	}
	return peak
}

func mixBlocksGo(dst, src []complex64, table []float32, factor, turn complex64) (peak float32) {
	for i := range dst {
		j := i % mixBlock
		v := src[i] * complex(table[2*j], table[2*mixBlock+2*j+1]) * factor
		dst[i], peak = v, max(peak, real(v), -real(v), imag(v), -imag(v))
		if j == mixBlock-1 {
			factor *= turn
		}
	}
	return peak
}
