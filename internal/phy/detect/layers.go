package detect

import "github.com/lteue/lteue/internal/dsp/vec"

// Beam detects one layer that was sent as x on the first port and as q·x on the second, where |q| = 1 on each subcarrier.
// The length of q is Padded.
func (m *Matched) Beam(dst Layer, q vec.Planar) {
	dst = dst.Slice(0, q.Len())
	beam(dst.Z, dst.SINR, m[:], q)
}

// Separate detects two layers that were sent as x0+x1 on the first port and as q·(x0-x1) on the second, by unbiased MMSE.
func (m *Matched) Separate(dst *[2]Layer, q vec.Planar) {
	first, second := dst[0].Slice(0, q.Len()), dst[1].Slice(0, q.Len())
	separate(first.Z, second.Z, first.SINR, second.SINR, m[:], q)
}
