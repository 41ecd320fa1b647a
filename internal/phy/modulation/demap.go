package modulation

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/soft"
	"github.com/lteue/lteue/internal/simd"
)

// certainty is the most nats by which a point may outweigh its neighbour. Higher SINRs teach a decoder nothing, and
// with this limit even the outermost point of 256QAM stays inside the range of a soft bit.
const certainty = 24

// furthest limits a scaled coordinate, well beyond the outermost point, so that only one sum can overflow.
const furthest = 8000

// Demap writes the max-log soft bits of len(sinr) symbols, qm for each. z is what a matched filter gives: the unbiased
// estimate of the symbol times its SINR.
func Demap(dst []soft.Bit, z vec.Planar, sinr []float32, qm int) {
	d := Step(qm)
	limit, n := certainty/(4*d*d), len(sinr)
	dst, z = dst[:n*qm], z.Slice(0, n)
	whole := n &^ (simd.Active().Lanes() - 1)
	demap(dst, z, sinr[:whole], qm, limit, d)
	if whole < n {
		demapGo(dst[whole*qm:], z.Slice(whole, n), sinr[whole:], qm, limit, d)
	}
}

func demapGo(dst []soft.Bit, z vec.Planar, sinr []float32, qm int, limit, step float32) {
	for i, g := range sinr {
		scale := 4 * step * soft.PerNat * limit / max(g, limit)
		spacing := 2 * step * g * scale
		out := dst[i*qm:][:qm]
		demapAxis(out, z.Re[i]*scale, spacing, qm)
		demapAxis(out[1:], z.Im[i]*scale, spacing, qm)
	}
}

// demapAxis writes every second soft bit. The slope of a ratio grows by one at each boundary between levels, and the
// next bit sees the axis folded at the boundary of this one.
func demapAxis(out []soft.Bit, u, spacing float32, qm int) {
	for bit, levels := 0, 1<<(qm/2-1); bit < qm; bit, levels = bit+2, levels/2 {
		distance := min(math.Float32frombits(math.Float32bits(u)&^(1<<31)), furthest)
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
