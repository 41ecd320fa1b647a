package detect

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// wide is the room in which more layers or antennas are detected than fit the registers. Each element of its matrices
// is a row with a value for every subcarrier of a run.
type wide struct {
	// gram is filled on and above its diagonal.
	gram              [lte.MaxLayers][lte.MaxLayers]vec.Planar
	matched, channels [lte.MaxLayers]vec.Planar
	// factor is real, scaled an element times that, and product the last term of a sum.
	factor, scaled, product vec.Planar
}

func newWide(width int) *wide {
	row := func() vec.Planar { return vec.NewPlanar(Padded(width)) }
	w := &wide{factor: row(), scaled: row(), product: row()}
	for i := range w.gram {
		w.matched[i], w.channels[i] = row(), row()
		for j := i; j < len(w.gram); j++ {
			w.gram[i][j] = row()
		}
	}
	return w
}

func (w *wide) detect(dst []Layer, antennas []Antenna, channels *Channels, weights []float32) {
	n, layers := antennas[0].Received.Len(), len(dst)
	w.product, w.scaled, w.factor = w.product.Slice(0, n), w.scaled.Slice(0, n), w.factor.Slice(0, n)
	for i := range layers {
		w.matched[i].Clear()
		for j := i; j < layers; j++ {
			w.gram[i][j].Clear()
		}
		for k := range n {
			w.gram[i][i].Re[k] = 1
		}
	}
	for i := range antennas {
		w.addAntenna(&antennas[i], channels[i][:layers], weights)
	}
	for pivot := range layers {
		w.sweep(pivot, layers)
	}
	for layer, out := range dst {
		w.scaled.Clear()
		for column := range layers {
			if column != layer {
				w.addProduct(w.scaled, w.matched[column], layer, column)
			}
		}
		// The diagonal of the inverse is the mean square error, 1/(1+SINR).
		for k, diagonal := range w.gram[layer][layer].Re[:n] {
			gain := 1 / diagonal
			out.Z.Set(k, w.matched[layer].At(k)+complex(gain*w.scaled.Re[k], gain*w.scaled.Im[k]))
			out.SINR[k] = max(-1-gain, 0)
		}
	}
}

// addAntenna adds to H^H·H and H^H·y, each weighted by the precision.
func (w *wide) addAntenna(a *Antenna, channels [][]float32, weights []float32) {
	n := w.product.Len()
	copy(w.factor.Re, a.Precision[:n])
	for column, terms := range channels {
		h := w.channels[column].Slice(0, n)
		h.Clear()
		for i, weight := range weights {
			h.AddScaled(vec.Planar{Re: terms[2*i*chest.Stride:], Im: terms[(2*i+1)*chest.Stride:]}.Slice(0, n), complex(weight, 0))
		}
		w.scaled.Mul(h, w.factor)
		w.addTimesConjugate(w.matched[column], a.Received, w.scaled)
		for row := range column + 1 {
			w.addTimesConjugate(w.gram[row][column], w.scaled, w.channels[row])
		}
	}
}

func (w *wide) addTimesConjugate(sum, x, y vec.Planar) {
	w.product.MulConj(x, y)
	sum.Slice(0, w.product.Len()).Add(sum, w.product)
}

// addProduct adds x times an element of the Hermitian matrix.
func (w *wide) addProduct(sum, x vec.Planar, row, column int) {
	if row > column {
		w.addTimesConjugate(sum, x, w.gram[column][row])
		return
	}
	w.product.Mul(x, w.gram[row][column])
	sum.Slice(0, w.product.Len()).Add(sum, w.product)
}

// sweep is one step towards the negative of the inverse. A positive definite matrix needs no exchanges.
func (w *wide) sweep(pivot, layers int) {
	n := w.product.Len()
	for k, diagonal := range w.gram[pivot][pivot].Re[:n] {
		w.factor.Re[k] = -1 / diagonal
	}
	for row := range layers {
		if row == pivot {
			continue
		}
		if row < pivot {
			w.scaled.Mul(w.factor, w.gram[row][pivot])
		} else {
			w.scaled.MulConj(w.factor, w.gram[pivot][row])
		}
		for column := row; column < layers; column++ {
			if column != pivot {
				w.addProduct(w.gram[row][column], w.scaled, pivot, column)
			}
		}
	}
	w.gram[pivot][pivot].Slice(0, n).Copy(w.factor)
	w.scaled.Scale(w.factor, -1)
	for other := range layers {
		if element := w.gram[min(other, pivot)][max(other, pivot)].Slice(0, n); other != pivot {
			element.Mul(element, w.scaled)
		}
	}
}
