package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// maxLayers is lte.MaxLayers.
const maxLayers = 4

// byLayers builds body for each number of layers, and runs the one for which dst has so many rows a layer.
func byLayers(k *lang.K, rowsEach int, body func(layers int)) {
	for layers := 1; layers <= maxLayers; layers++ {
		k.If(k.Len("dst").Equal(layers*rowsEach), func() { body(layers) })
	}
}

func zero(k *lang.K) lang.Complex { return lang.Complex{Re: k.Float(0), Im: k.Float(0)}.Var() }

// precode sets the channel of each layer to the sum, over the ports, of their channels times their precoders.
func precode(k *lang.K) {
	byLayers(k, 1, func(layers int) {
		dst, terms, precoders, weights := k.Ptr("dst"), k.Ptr("terms"), k.Ptr("precoders"), k.Ptr("weights")
		k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
			sums := make([]lang.Complex, layers)
			for layer := range sums {
				sums[layer] = zero(k)
			}
			k.For(0, k.Len("terms"), 1, func(port lang.Int) {
				h, term := zero(k), terms.Row(port).Index(i).Var()
				k.For(0, k.Len("weights"), 1, func(j lang.Int) {
					h.Set(rows(term, 0).Load().ScaleAdd(weights.Index(j).Broadcast(), h))
					term.Advance(2 * stride)
				})
				const headerWords = 3
				ofPort := precoders.As(lang.I64).Index(port.Mul(2 * maxLayers * headerWords)).Flat().As(lang.F32)
				for layer, sum := range sums {
					sum.Set(h.MulAdd(lang.Planar{Re: ofPort.Row(2 * layer), Im: ofPort.Row(2*layer + 1)}.Index(i).Load(), sum))
				}
			})
			for layer, sum := range sums {
				rows(dst.Row(layer).Index(i), 0).Store(sum)
			}
		})
	})
}

// hermitian holds the diagonal of a matrix, and what lies above it.
type hermitian struct {
	diagonal []lang.Vec
	upper    map[[2]int]lang.Complex
}

func (h hermitian) at(row, column int) lang.Complex {
	if row > column {
		return h.upper[[2]int{column, row}].Conj()
	}
	return h.upper[[2]int{row, column}]
}

// invert leaves the negative of the inverse, by sweeping every pivot. A positive definite matrix needs no exchanges.
func (h hermitian) invert(k *lang.K) {
	for pivot := range h.diagonal {
		factor := k.Float(-1).Div(h.diagonal[pivot])
		for row := range h.diagonal {
			if row == pivot {
				continue
			}
			h.diagonal[row] = h.at(row, pivot).Norm().MulAdd(factor, h.diagonal[row])
			scaled := h.at(row, pivot).Scale(factor)
			for column := row + 1; column < len(h.diagonal); column++ {
				if column != pivot {
					h.upper[[2]int{row, column}] = scaled.MulAdd(h.at(pivot, column), h.at(row, column))
				}
			}
		}
		for other := range h.diagonal {
			if at := [2]int{min(other, pivot), max(other, pivot)}; other != pivot {
				h.upper[at] = h.upper[at].Scale(factor.Neg())
			}
		}
		h.diagonal[pivot] = factor
	}
}

// many has three rows in dst for each layer. For each antenna it has the two parts of what was received, the precision,
// and a channel for each layer.
func many(k *lang.K) {
	const ownRows = 3
	byLayers(k, ownRows, func(layers int) {
		dst, antennas, amplitude := k.Ptr("dst"), k.Ptr("antennas"), k.Broadcast("amplitude")
		k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
			gram, matched := hermitian{upper: map[[2]int]lang.Complex{}}, []lang.Complex{}
			for row := range layers {
				gram.diagonal, matched = append(gram.diagonal, k.Float(1).Var()), append(matched, zero(k))
				for column := range row {
					gram.upper[[2]int{column, row}] = zero(k)
				}
			}
			k.For(0, k.Len("antennas"), ownRows+layers, func(first lang.Int) {
				at := func(row int) lang.Ptr { return antennas.Row(first.Add(row)).Index(i) }
				y, precision := lang.Complex{Re: at(0).Load(), Im: at(1).Load()}, at(2).Load()
				var weighted []lang.Complex
				for column := range layers {
					h := rows(at(ownRows+column), 0).Load().Scale(amplitude)
					for row, w := range weighted {
						gram.at(row, column).Set(h.MulConjAdd(w, gram.at(row, column)))
					}
					w := h.Scale(precision)
					gram.diagonal[column].Set(h.Re.MulAdd(w.Re, h.Im.MulAdd(w.Im, gram.diagonal[column])))
					matched[column].Set(y.MulConjAdd(w, matched[column]))
					weighted = append(weighted, w)
				}
			})
			gram.invert(k)
			for layer := range layers {
				// The diagonal of the inverse is the mean square error, 1/(1+SINR).
				gain, others := k.Float(1).Div(gram.diagonal[layer]), lang.Complex{Re: k.Float(0), Im: k.Float(0)}
				for column := range layers {
					if column != layer {
						others = gram.at(layer, column).MulAdd(matched[column], others)
					}
				}
				z := others.ScaleAdd(gain, matched[layer])
				for row, v := range []lang.Vec{z.Re, z.Im, k.Float(-1).Sub(gain).Max(k.Float(0))} {
					dst.Row(ownRows*layer + row).Index(i).Store(v)
				}
			}
		})
	})
}
