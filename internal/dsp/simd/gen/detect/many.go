package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// maxLayers is lte.MaxPorts, and the most that fit the registers.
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

// mulAdd returns c plus x times an element off the diagonal.
func (h hermitian) mulAdd(row, column int, x, c lang.Complex) lang.Complex {
	if row > column {
		return x.MulConjAdd(h.upper[[2]int{column, row}], c)
	}
	return x.MulAdd(h.upper[[2]int{row, column}], c)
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
					h.upper[[2]int{row, column}] = h.mulAdd(pivot, column, scaled, h.at(row, column))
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

// many has three rows in dst for each layer. For each of four antennas it has the two parts of what was received, the
// precision, and the terms of a channel for each layer.
func many(k *lang.K) {
	byLayers(k, ownRows, func(layers int) {
		for terms := 1; terms <= 1+layers/3; terms++ {
			k.If(k.Len("weights").Equal(terms), func() { manyLoop(k, layers, terms) })
		}
	})
}

const ownRows, maxAntennas = 3, 4

func manyLoop(k *lang.K, layers, terms int) {
	dst, antennas, weights := k.Ptr("dst"), k.Ptr("antennas"), k.Ptr("weights")
	k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
		at := func(antenna, row int) lang.Ptr { return antennas.Row(antenna*(ownRows+layers) + row).Index(i) }
		channels := make([][maxAntennas]lang.Complex, layers)
		gram, matched := hermitian{upper: map[[2]int]lang.Complex{}}, []lang.Complex{}
		// A column of the Gram matrix fits the registers, and the whole does not.
		for column := range layers {
			power, sums := k.Float(1), make([]lang.Complex, column+1)
			for antenna := range maxAntennas {
				channel := at(antenna, ownRows+column).Flat()
				h := rows(channel, 0).Load().Scale(weights.Broadcast())
				for term := 1; term < terms; term++ {
					h = rows(channel, 2*term*stride).Load().ScaleAdd(weights.At(term).Broadcast(), h)
				}
				channels[column][antenna] = h
				w := h.Scale(at(antenna, 2).Load())
				power = h.Re.MulAdd(w.Re, h.Im.MulAdd(w.Im, power))
				for row := range sums {
					a, b := lang.Complex{Re: at(antenna, 0).Load(), Im: at(antenna, 1).Load()}, w
					if row < column {
						a, b = w, channels[row][antenna]
					}
					if antenna == 0 {
						sums[row] = a.MulConj(b)
					} else {
						sums[row] = a.MulConjAdd(b, sums[row])
					}
				}
			}
			for row, sum := range sums[:column] {
				gram.upper[[2]int{row, column}] = sum
			}
			gram.diagonal, matched = append(gram.diagonal, power), append(matched, sums[column])
		}
		gram.invert(k)
		for layer := range layers {
			// The diagonal of the inverse is the mean square error, 1/(1+SINR).
			gain, others := k.Float(1).Div(gram.diagonal[layer]), lang.Complex{Re: k.Float(0), Im: k.Float(0)}
			for column := range layers {
				if column != layer {
					others = gram.mulAdd(layer, column, matched[column], others)
				}
			}
			z := others.ScaleAdd(gain, matched[layer])
			for row, v := range []lang.Vec{z.Re, z.Im, k.Float(-1).Sub(gain).Max(k.Float(0))} {
				dst.Row(ownRows*layer + row).Index(i).Store(v)
			}
		}
	})
}
