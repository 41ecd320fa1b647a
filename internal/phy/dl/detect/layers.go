package detect

import "github.com/lteue/lteue/internal/dsp/vec"

// Beam detects one layer that was sent as x on the first port and as q·x on the second, where |q| = 1 on each subcarrier.
// The length of q is Padded.
func (m *Matched) Beam(dst Layer, q vec.Planar) {
	n := len(q.Re)
	beam(dst.Z.Re[:n], dst.Z.Im[:n], dst.SINR[:n], m[:], q.Re, q.Im[:n])
}

// Separate detects two layers that were sent as x0+x1 on the first port and as q·(x0-x1) on the second, by unbiased MMSE.
func (m *Matched) Separate(dst *[2]Layer, q vec.Planar) {
	n, a, b := len(q.Re), &dst[0], &dst[1]
	separate(start(a.Z.Re, n), start(a.Z.Im, n), start(b.Z.Re, n), start(b.Z.Im, n), start(a.SINR, n), start(b.SINR, n),
		&m[0], &q.Re[0], start(q.Im, n), n)
}

// start returns the start of a row, for a kernel. It panics unless there is capacity for n elements.
func start(row []float32, n int) *float32 { return &row[:n][0] }
