package detect

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/chest"
)

// Many detects up to four layers by unbiased MMSE. channels holds, by antenna and layer, one term of a chest.Response;
// of the antennas, only the received run and its precision are read.
func Many(dst []Layer, antennas []Antenna, channels *[lte.MaxAntennas][lte.MaxLayers][]float32, amplitude float32) {
	n := len(dst)
	for k := range antennas[0].Received.Re {
		var gram [lte.MaxLayers][lte.MaxLayers]complex128
		var matched, h [lte.MaxLayers]complex128
		for i := range antennas {
			for layer, rows := range channels[i][:n] {
				h[layer] = complex(float64(amplitude*rows[k]), float64(amplitude*rows[chest.Stride+k]))
			}
			y, precision := complex128(antennas[i].Received.At(k)), float64(antennas[i].Precision[k])
			for row := range n {
				weight := complex(real(h[row])*precision, -imag(h[row])*precision)
				matched[row] += weight * y
				for column := range n {
					gram[row][column] += weight * h[column]
				}
			}
		}
		invertPlusIdentity(&gram, n)
		for layer := range dst {
			var estimate complex128
			for column := range n {
				estimate += gram[layer][column] * matched[column]
			}
			// The diagonal of the inverse is the mean square error, 1/(1+SINR).
			gain := 1 / real(gram[layer][layer])
			dst[layer].Z.Re[k], dst[layer].Z.Im[k] = float32(real(estimate)*gain), float32(imag(estimate)*gain)
			dst[layer].SINR[k] = float32(max(gain-1, 0))
		}
	}
}

// invertPlusIdentity replaces a Gram matrix by the inverse of its sum with the identity, which needs no pivoting.
func invertPlusIdentity(m *[lte.MaxLayers][lte.MaxLayers]complex128, n int) {
	for i := range n {
		m[i][i]++
	}
	for pivot := range n {
		reciprocal := 1 / real(m[pivot][pivot])
		m[pivot][pivot] = 1
		for column, v := range m[pivot][:n] {
			m[pivot][column] = complex(real(v)*reciprocal, imag(v)*reciprocal)
		}
		for row := range n {
			if row == pivot {
				continue
			}
			factor := m[row][pivot]
			m[row][pivot] = 0
			for column := range n {
				m[row][column] -= factor * m[pivot][column]
			}
		}
	}
}
