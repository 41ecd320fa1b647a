package detect

import "github.com/lteue/lteue/internal/dsp/vec"

// Alone detects one of two layers at some places, side by side, when the symbols of the other are known. It takes q as
// Separate does.
func (m *Matched) Alone(dst Layer, q vec.Planar, layer int, known []complex64, places []uint8) {
	// Negating q exchanges the layers.
	sign := float32(1 - 2*layer)
	for i, place := range places {
		k := int(place)
		qRe, qIm, xRe, xIm := sign*q.Re[k], sign*q.Im[k], real(known[i]), imag(known[i])
		leakRe, leakIm := m[aPower+k]-m[bPower+k], -2*(m[crossRe+k]*qIm+m[crossIm+k]*qRe)
		dst.Z.Re[i] = m[aRe+k] + m[bRe+k]*qRe + m[bIm+k]*qIm - (leakRe*xRe - leakIm*xIm)
		dst.Z.Im[i] = m[aIm+k] + m[bIm+k]*qRe - m[bRe+k]*qIm - (leakRe*xIm + leakIm*xRe)
		dst.SINR[i] = max(m[aPower+k]+m[bPower+k]+2*(m[crossRe+k]*qRe-m[crossIm+k]*qIm), 0)
	}
}
