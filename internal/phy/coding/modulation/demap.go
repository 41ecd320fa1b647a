package modulation

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// certainty is, by Q_m, the most nats by which a point may outweigh its neighbour. Higher SINRs teach a decoder nothing.
// The 32 levels of 1024QAM fit in 16 bits only with less, which is still 4 dB above what its highest code rate needs.
var certainty = [MaxOrder + 1]float32{2: 24, 4: 24, 6: 24, 8: 24, 10: 15}

// The ratios are worked out in 16 bits, fineness times finer than a soft bit, and so reach about 500 nats. furthest
// limits a scaled coordinate, beyond the outermost point of any constellation.
const fineness, furthest = 4, 32000

// Demap writes the max-log soft bits of len(sinr) symbols, qm for each. z is what a matched filter gives: the unbiased
// estimate of the symbol times its SINR.
func Demap(dst []llr.Bit, z vec.Planar, sinr []float32, qm int) {
	d := Step(qm)
	limit, n := certainty[qm]/(4*d*d), len(sinr)
	dst, re, im := dst[:n*qm], z.Re[:n], z.Im[:n]
	whole := n &^ (simd.Active().Lanes() - 1)
	if whole > 0 {
		demap(dst, re, im, sinr[:whole], qm, limit, d)
	}
	if whole < n {
		demapGo(dst[whole*qm:], re[whole:], im[whole:], sinr[whole:], qm, limit, d)
	}
}

func demapGo(dst []llr.Bit, re, im, sinr []float32, qm int, limit, step float32) {
	for i, g := range sinr {
		scale := 4 * step * llr.PerNat * fineness * limit / max(g, limit)
		spacing := round(2 * step * g * scale)
		out := dst[i*qm:][:qm]
		demapAxis(out, round(re[i]*scale), spacing, qm)
		demapAxis(out[1:], round(im[i]*scale), spacing, qm)
	}
}

func round(x float32) int32 {
	const bias = furthest + 1 // makes the number positive, so that truncation rounds
	return int32(min(max(x, -furthest), furthest)+(bias+0.5)) - bias
}

// demapAxis writes every second soft bit. The slope of a ratio grows by one at each boundary between levels, and the
// next bit sees the axis folded at the boundary of this one.
func demapAxis(out []llr.Bit, u, spacing int32, qm int) {
	for bit, levels := 0, int32(1)<<(qm/2-1); bit < qm; bit, levels = bit+2, levels/2 {
		sign, distance := u>>31, max(u, -u)
		ratio := distance
		for i := int32(1); i < levels; i++ {
			ratio += max(distance-i*spacing, 0)
		}
		out[bit], u = llr.Bit((min(ratio, llr.Max)+fineness/2)/fineness^sign-sign), levels/2*spacing-distance
	}
}
