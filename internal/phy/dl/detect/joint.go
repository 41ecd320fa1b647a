package detect

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
)

// MaxJointOrder is the highest Q_m that Joint demaps: its work grows with the points of the constellation.
const MaxJointOrder = 6

// jointStride is the widest run that Joint takes.
const jointStride = 256

// Joint is the maximum-likelihood detector for two layers, in the max-log approximation. Unlike Separate it uses that
// the other layer is a constellation, and not noise.
type Joint struct {
	// pairs has a row for each pair of bits of a symbol, with the soft bit of the real axis in the lower half.
	pairs   [MaxJointOrder / 2 * jointStride]int32
	scratch [1 << (MaxJointOrder / 2) * simd.MaxLanes]float32
}

// Demap writes the soft bits of one layer at some places, and takes m and q as Separate does. qm is by layer.
func (j *Joint) Demap(dst []llr.Bit, m *Matched, q vec.Planar, layer int, qm [2]int, places []uint8) {
	n, own, other := len(q.Re), qm[layer], qm[1-layer]
	// Negating q exchanges the layers.
	joint(j.pairs[:(own/2-1)*jointStride+n], j.scratch[:], m[:], q.Re, q.Im[:n], own, float32(1-2*layer), modulation.Step(other), float32(int(1)<<(other/2-1)-1))
	for bit := 0; bit < own; bit += 2 {
		row := (*[jointStride]int32)(j.pairs[bit/2*jointStride:])
		for i, k := range places {
			out := dst[i*own+bit:][:2]
			out[0], out[1] = llr.Bit(row[k]), llr.Bit(row[k]>>16)
		}
	}
}
