package modulation

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/soft"
)

// certainty is the most nats by which a point may outweigh its neighbour. Higher SINRs teach a decoder nothing, and
// with this limit even the outermost point of 256QAM stays inside the range of a soft bit.
const certainty = 24

// Demap writes the max-log soft bits of len(sinr) symbols, qm for each. z is what a matched filter gives: the unbiased
// estimate of the symbol times its SINR.
func Demap(dst []soft.Bit, z vec.Planar, sinr []float32, qm int) {
	d := Step(qm)
	demapPortable(dst, z.Re, z.Im, sinr, qm, certainty/(4*d*d), d)
}

func demapPortable(dst []soft.Bit, re, im, sinr []float32, qm int, limit, step float32) {
	for i, g := range sinr {
		scale := 4 * step * soft.PerNat * limit / max(g, limit)
		spacing := 2 * step * g * scale
		out := dst[i*qm:][:qm]
		demapAxis(out, re[i]*scale, spacing, qm)
		demapAxis(out[1:], im[i]*scale, spacing, qm)
	}
}

// demapAxis writes every second soft bit. The slope of a ratio grows by one at each boundary between levels, and the
// next bit sees the axis folded at the boundary of this one.
func demapAxis(out []soft.Bit, u, spacing float32, qm int) {
	for bit, levels := 0, 1<<(qm/2-1); bit < qm; bit, levels = bit+2, levels/2 {
		distance := math.Float32frombits(math.Float32bits(u) &^ (1 << 31))
		ratio := distance
		for i := 1; i < levels && distance > float32(i)*spacing; i++ {
			ratio += distance - float32(i)*spacing
		}
		out[bit] = soft.Max
		if ratio < soft.Max {
			out[bit] = soft.Bit(ratio + 0.5)
		}
		if u < 0 {
			out[bit] = -out[bit]
		}
		u = float32(levels/2)*spacing - distance
	}
}
