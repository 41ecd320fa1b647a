// Command csi generates the kernel of internal/phy/dl/csi.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// stride is csi's stride, and maxLayers its kernelLayers.
const (
	stride    = 112
	maxLayers = 4
)

//go:generate go run .
func main() {
	lang.Generate("internal/phy/dl/csi", lang.Kernel{
		Name: "judge", Twin: true, Body: judge,
		Signature: "(merit, errs, h []float32, w []complex64, antennas, ports, layers int, floor float32)",
	})
}

// judge writes the mean square error of each layer after an MMSE receiver, and the sum of -log2(error + floor).
func judge(k *lang.K) {
	for layers := 1; layers <= maxLayers; layers++ {
		k.If(k.Int("layers").Equal(layers), func() {
			merit, errs, h, floor := k.Ptr("merit"), k.Ptr("errs"), k.Ptr("h"), k.Broadcast("floor")
			k.For(0, k.Len("merit"), k.Lanes(lang.F32), func(i lang.Int) {
				m := gram(k, h.Index(i).Flat().Var(), layers)
				m.InvertPlusIdentity(k)
				product, out := k.Float(1), errs.Index(i).Flat()
				for layer := range layers {
					e := m.At(layer, layer).Re
					out.At(layer * stride).Store(e)
					product = product.Mul(e.Add(floor))
				}
				merit.Index(i).Store(log2(k, product).Neg())
			})
		})
	}
}

// gram precodes the channel of each antenna, and sums their products.
func gram(k *lang.K, h lang.Ptr, layers int) lang.Hermitian {
	m := lang.NewHermitian(k, layers)
	k.For(0, k.Int("antennas"), 1, func(lang.Int) {
		w, effective := k.Ptr("w").Var(), make([]lang.Complex, layers)
		for layer := range effective {
			effective[layer] = lang.Complex{Re: k.Float(0), Im: k.Float(0)}.Var()
		}
		k.For(0, k.Int("ports"), 1, func(lang.Int) {
			path := lang.Planar{Re: h, Im: h.At(stride)}.Load()
			for layer, sum := range effective {
				sum.Set(path.MulAdd(w.At(layer).BroadcastComplex(), sum))
			}
			h.Advance(2 * stride)
			w.Advance(maxLayers)
		})
		m.AddProduct(effective, effective)
	})
	return m
}

// log2 is within 0.01, and rises with x.
func log2(k *lang.K, x lang.Vec) lang.Vec {
	const mantissa = 1 << 23
	bits, unit := x.As(lang.I32), k.Float(1.0/mantissa)
	fraction := bits.And(k.Splat(lang.I32, mantissa-1)).Float().Mul(unit)
	bow := fraction.NegMulAdd(fraction, fraction)
	return bow.MulAdd(k.Float(0.346), bits.Float().MulAdd(unit, k.Float(-127)))
}
